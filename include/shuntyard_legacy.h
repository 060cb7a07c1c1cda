/* The five functions of the old Wikipedia shunting-yard example, byte for byte.
 * Generated from the Rust source. Licence: MIT OR Apache-2.0.
 *
 * Every token is one character: a to z and digits are operands, + - * / % = ! are operators, and
 * A to Z are functions of 0 to 25 arguments. New code should use shuntyard.h.
 */

#ifndef SHUNTYARD_LEGACY_H
#define SHUNTYARD_LEGACY_H

#ifdef __cplusplus
extern "C" {
#endif

/* Converts `input` to RPN without spaces. `output` needs room for strlen(input) + 1 bytes, and may
 * be `input` itself. Returns 1, or prints the reason and returns 0. A NULL gives 0. */
int shunting_yard(const char *input, char *output);

/* Prints the operations of that RPN, with their operands in reverse order. Returns 1 if they come
 * to exactly one result, and else 0. A NULL gives 0. */
int execution_order(const char *input);

/* 4 for !, 3 for * / and %, 2 for + and -, 1 for =, and 0 for anything else. */
int op_preced(char c);

/* 1 for * / % + and -, and 0 for anything else. */
int op_left_assoc(char c);

/* 1 for !, 2 for the other operators, and c - 'A' for anything else. */
unsigned int op_arg_count(char c);

#ifdef __cplusplus
}
#endif

#endif /* SHUNTYARD_LEGACY_H */
