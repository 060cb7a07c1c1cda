/* The five functions of the old Wikipedia shunting-yard example, with exactly the same output.
 * Generated from the Rust source. Licence: MIT OR Apache-2.0.
 *
 * Every token is one character: a to z and digits are operands, + - * / % = ! are operators, and
 * A to Z are functions of 0 to 25 arguments. New code should use shuntyard.h.
 *
 * Two macros adapt this header to your copy of the example. Define them before you include it.
 * - SY_LEGACY_NATURAL_ORDER selects the later revision, which prints "order:" and lists the
 *   operands of a - b in that order. The original lists them as b - a.
 * - SY_LEGACY_BOOL declares the functions as returning bool instead of int.
 */

#ifndef SHUNTYARD_LEGACY_H
#define SHUNTYARD_LEGACY_H

#ifdef __cplusplus
extern "C" {
#endif

/* The return type should match any prototypes that you already have. It is bool if you define
 * SY_LEGACY_BOOL, or if you select the later revision and bool is available. Otherwise it is int. */
#if defined(SY_LEGACY_BOOL) || (defined(SY_LEGACY_NATURAL_ORDER) && \
    (defined(bool) || defined(__cplusplus) || (defined(__STDC_VERSION__) && __STDC_VERSION__ > 201710L)))
typedef bool sy_legacy_bool;
#else
typedef int sy_legacy_bool;
#endif

/* Converts the formula `input` to RPN without spaces. `output` needs space for strlen(input) + 1
 * bytes, and may be `input` itself. Returns 1 on success. For a malformed formula it prints the
 * reason and returns 0. It also returns 0 if either pointer is NULL. */
sy_legacy_bool shunting_yard(const char *input, char *output);

/* Takes RPN that `shunting_yard` produced, and prints its operations in the order in which they
 * run. As in the original Wikipedia example, the operands are reversed, so "ab-" is printed as
 * "b - a". Returns 1 if the RPN leaves exactly one result. Returns 0 otherwise, or if `input` is
 * NULL. */
sy_legacy_bool execution_order(const char *input);

/* Like `execution_order`, but prints the operands in their natural order. Do not call it by this
 * name: define SY_LEGACY_NATURAL_ORDER, and `execution_order` then refers to it. */
sy_legacy_bool sy_legacy_print_natural_order(const char *input);

#ifdef SY_LEGACY_NATURAL_ORDER
#define execution_order sy_legacy_print_natural_order
#endif

/* If you have defined one of the next three names as a macro, its declaration is skipped. */

#ifndef op_preced
/* Returns an operator's precedence: 4 for !, 3 for * / and %, 2 for + and -, and 1 for =. Returns
 * 0 for any other character. */
int op_preced(char c);
#endif

#ifndef op_left_assoc
/* Returns 1 for the left-associative operators * / % + and -, and 0 for any other character. */
sy_legacy_bool op_left_assoc(char c);
#endif

#ifndef op_arg_count
/* Returns the number of operands: 1 for !, and 2 for the other operators. For any other character
 * it returns c - 'A', which is the number of arguments of the functions A to Z. */
unsigned int op_arg_count(char c);
#endif

#ifdef __cplusplus
}
#endif

#endif /* SHUNTYARD_LEGACY_H */
