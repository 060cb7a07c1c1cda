/* The five functions of the old Wikipedia shunting-yard example, byte for byte.
 * Generated from the Rust source. Licence: MIT OR Apache-2.0.
 *
 * Every token is one character: a to z and digits are operands, + - * / % = ! are operators, and
 * A to Z are functions of 0 to 25 arguments. New code should use shuntyard.h.
 *
 * Before this header, define SY_LEGACY_NATURAL_ORDER if your copy was the later revision, which
 * prints "order:" and lists a - b as a - b; and SY_LEGACY_BOOL to keep prototypes that return bool.
 */

#ifndef SHUNTYARD_LEGACY_H
#define SHUNTYARD_LEGACY_H

#ifdef __cplusplus
extern "C" {
#endif

/* The result is bool where the host's own prototypes are likely to say so. */
#if defined(SY_LEGACY_BOOL) || (defined(SY_LEGACY_NATURAL_ORDER) && \
    (defined(bool) || defined(__cplusplus) || (defined(__STDC_VERSION__) && __STDC_VERSION__ > 201710L)))
typedef bool sy_legacy_bool;
#else
typedef int sy_legacy_bool;
#endif

/* Converts `input` to RPN without spaces. `output` needs room for strlen(input) + 1 bytes, and may
 * be `input` itself. Returns 1, or prints the reason and returns 0. A NULL gives 0. */
sy_legacy_bool shunting_yard(const char *input, char *output);

/* Prints the operations of that RPN, with their operands in reverse order. Returns 1 if they come
 * to exactly one result, and else 0. A NULL gives 0. */
sy_legacy_bool execution_order(const char *input);

/* The same with the operands in natural order. Define SY_LEGACY_NATURAL_ORDER, and do not call it. */
sy_legacy_bool sy_legacy_print_natural_order(const char *input);

#ifdef SY_LEGACY_NATURAL_ORDER
#define execution_order sy_legacy_print_natural_order
#endif

/* A host's macro takes the place of any of these three. */

#ifndef op_preced
/* 4 for !, 3 for * / and %, 2 for + and -, 1 for =, and 0 for anything else. */
int op_preced(char c);
#endif

#ifndef op_left_assoc
/* 1 for * / % + and -, and 0 for anything else. */
sy_legacy_bool op_left_assoc(char c);
#endif

#ifndef op_arg_count
/* 1 for !, 2 for the other operators, and c - 'A' for anything else. */
unsigned int op_arg_count(char c);
#endif

#ifdef __cplusplus
}
#endif

#endif /* SHUNTYARD_LEGACY_H */
