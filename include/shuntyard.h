/* shuntyard: parse infix formulas, convert them to RPN, and evaluate them.
 * Generated from the Rust source. Licence: MIT OR Apache-2.0.
 *
 * To convert or compute a formula once, call sy_to_rpn or sy_calculate. To evaluate it many times,
 * parse it with sy_parse, compile it with sy_compile, and then call sy_eval for one row of values
 * or sy_eval_batch for whole columns. "The host" means your program, which calls this library.
 *
 * These rules hold for every function.
 *
 * Errors
 *   A function that can fail returns a status, which is SY_OK on success. Its last argument,
 *   `error`, receives the details, and may be NULL. The library prints nothing.
 *   If an allocation fails, the call returns SY_ERR_OUT_OF_MEMORY; it never aborts. If a call has
 *   already failed for another reason, and only its error message cannot be allocated, you still
 *   get that failure's status and position, with the short message from sy_status_text.
 *
 * Pointers
 *   A NULL grammar means the "math" dialect. An array may be NULL if its count is 0. Any other NULL
 *   returns SY_ERR_NULL_POINTER, unless the function's comment allows it. A pointer that is not
 *   NULL must be valid for the length that goes with it.
 *
 * Input text
 *   Text is UTF-8. It is NUL-terminated, unless the function also takes its length. The library
 *   does not use your pointer after the call returns.
 *
 * Output text
 *   A function that returns text takes `out`, `cap` and `len`. It writes the text and a NUL to
 *   `out`, which has space for `cap` bytes and must not overlap the input. `*len` receives the
 *   length without the NUL, and `len` may be NULL. If the text does not fit, the call returns
 *   SY_ERR_BUFFER_TOO_SMALL and still sets `*len`. So to ask for the length, pass out = NULL and
 *   cap = 0. After any failure, `out` holds an empty string.
 *
 * Values
 *   Inputs are given as a list of `count` names and a list of values in the same order. A name
 *   such as "v[3]" declares an array, which takes three consecutive values. If a scalar's own name
 *   ends in "]", add "[]" so that it is not read as an array: "a[0][]" is the scalar named "a[0]".
 *
 * Handles
 *   You own each sy_grammar, sy_expr and sy_program that you create, and must free it. If creating
 *   a handle fails, `*out` is set to NULL. You may free handles in any order, but not while a call
 *   is using them. Freeing NULL does nothing.
 *
 * Threads
 *   Threads may share any handle, except a grammar while it is being changed. On a processor with
 *   no compare-and-swap, such as a Cortex-M0 or an RV32IMC, only one call may run at a time.
 *
 * Callbacks and cancellation
 *   A callback must return normally: it must not throw, call longjmp or end its thread. No function
 *   here acts on a pending pthread_cancel. If your callback reaches a cancellation point, it must
 *   disable cancellation around that point.
 *
 * Floating-point environment
 *   sy_eval and sy_eval_assigned use your rounding mode and traps, as C code would. On x86 and
 *   AArch64, every other function switches to the default environment, for its callbacks too, and
 *   restores yours when it returns. Its results therefore do not depend on your rounding mode, and
 *   it triggers no trap. On other processors, such as 32-bit ARM, you must be in the default
 *   environment when you call those functions.
 *
 * Enums
 *   An enum argument is passed as an integer. An unknown value returns SY_ERR_INVALID_ARGUMENT.
 */

#ifndef SHUNTYARD_H
#define SHUNTYARD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Converting or computing a formula in one call ------------------------------------------- */

// What a function returns if it can fail: SY_OK, or an `sy_err` value.
typedef int32_t sy_status;

// Success.
#define SY_OK 0

// The details of a failure. Declare one yourself, and pass its address as the last argument of a
// call. It needs no initialisation, and holds nothing to free.
typedef struct sy_error {
  // The status that the call returned.
  sy_status status;
  // The line of the error, counting from 1. It is 0 if the error has no position in a text.
  uint32_t line;
  // The column of the error, in characters and counting from 1.
  uint32_t column;
  // The byte offset at which the offending token starts. A batch may put the index of an input
  // here instead; see `sy_eval_arrays`.
  size_t start;
  // The byte offset just past the end of that token.
  size_t end;
  // A message that you can show to the person who typed the formula. It is valid UTF-8, and
  // NUL-terminated.
  char message[256];
} sy_error;

// The rules for parsing formulas: the operators, functions, constants and options. Wherever a
// function takes a `const sy_grammar *`, NULL stands for the "math" dialect.
//
// Changing a grammar never affects an expression or a program that was made from it earlier. A
// change that fails leaves the grammar as it was.
typedef struct sy_grammar sy_grammar;

// Converts an infix formula to reverse Polish notation (RPN): "3+4*2" gives "3 4 2 * +". Variables
// need not be declared. `grammar` may be NULL for the "math" dialect.
//
// The RPN goes to `out`, which has space for `cap` bytes, and `*len` receives its length. If the
// call returns SY_ERR_BUFFER_TOO_SMALL, call again with a buffer of `*len + 1` bytes.
sy_status sy_to_rpn(const struct sy_grammar *grammar,
                    const char *infix,
                    char *out,
                    size_t cap,
                    size_t *len,
                    struct sy_error *error);

// Lists the operations of an infix formula in the order in which they run, one on each line, as in
// "_00 = b * c;". The arguments are the same as for `sy_to_rpn`.
sy_status sy_execution_order(const struct sy_grammar *grammar,
                             const char *infix,
                             char *out,
                             size_t cap,
                             size_t *len,
                             struct sy_error *error);

// Computes the value of an infix formula. To evaluate one formula many times, `sy_compile` is
// faster.
//
// `names` lists the `count` variables, and `values` holds their values. Both may be NULL if
// `count` is 0. `*result` receives the value, or NaN after a failure.
//
// Returns SY_ERR_UNKNOWN_VARIABLE if the formula reads a name that has no value. Arithmetic
// follows IEEE 754, so "1 / 0" is an infinity and not an error.
sy_status sy_calculate(const struct sy_grammar *grammar,
                       const char *infix,
                       const char *const *names,
                       const double *values,
                       size_t count,
                       double *result,
                       struct sy_error *error);

/* ---- Errors ---------------------------------------------------------------------------------- */

// Formats an error for display: its position and message, then the line of the formula, and a
// caret under the offending token. A long line is shortened to the part around that token. The
// output does not end in a newline.
//
// `failure` is the error to format, and `text` is the formula that caused it, of `text_len` bytes.
// The last argument, `error`, reports a failure of this call itself.
sy_status sy_error_render(const struct sy_error *failure,
                          const char *text,
                          size_t text_len,
                          char *out,
                          size_t cap,
                          size_t *len,
                          struct sy_error *error);

// Returns a short description of a status, such as "missing operand". It accepts any number. The
// string is static, so do not free it.
const char *sy_status_text(sy_status status);

// The reason why a call failed. These numbers never change, but later versions may add more.
typedef enum sy_err {
  // A required pointer is NULL.
  SY_ERR_NULL_POINTER = 1,
  // An argument is invalid: for example an unknown enum value or flag, a malformed list of
  // names, or the wrong number of values.
  SY_ERR_INVALID_ARGUMENT = 2,
  // The text is not valid UTF-8.
  SY_ERR_INVALID_UTF8 = 3,
  // The output and its NUL do not fit in the caller's buffer.
  SY_ERR_BUFFER_TOO_SMALL = 4,
  // An allocation failed.
  SY_ERR_OUT_OF_MEMORY = 5,
  // The library has a bug. Please report it.
  SY_ERR_INTERNAL = 6,
  // The text is longer than the grammar's limit.
  SY_ERR_TOO_LONG = 7,
  // The formula nests deeper than the grammar's limit.
  SY_ERR_TOO_DEEP = 8,
  // The output would exceed a limit, such as 16 MiB for an indented tree or a trace table.
  SY_ERR_OUTPUT_TOO_LARGE = 9,
  // The text contains something that is not a token of the grammar.
  SY_ERR_UNKNOWN_TOKEN = 10,
  // An operand is missing, as in `1 +`.
  SY_ERR_MISSING_OPERAND = 11,
  // An operator is missing, as in `1 2`.
  SY_ERR_MISSING_OPERATOR = 12,
  // A bracket is unmatched or is closed by the wrong kind, or a `?` has no `:`.
  SY_ERR_UNBALANCED = 13,
  // An argument separator is outside any call, as in `1, 2`. Or a sequence of statements is used
  // as an argument without brackets of its own, as in `f(a; b)`.
  SY_ERR_MISPLACED_SEPARATOR = 14,
  // Non-associative operators are chained without brackets.
  SY_ERR_NOT_ASSOCIATIVE = 15,
  // An operand is of the wrong kind, as in `1 = 2`, or an array is used where a number is
  // needed.
  SY_ERR_INVALID_OPERAND = 16,
  // The formula reads a name that is not an input, a constant or a variable assigned earlier.
  SY_ERR_UNKNOWN_VARIABLE = 17,
  // The grammar has no such function.
  SY_ERR_UNKNOWN_FUNCTION = 18,
  // A function got too few or too many arguments.
  SY_ERR_ARGUMENT_COUNT = 19,
  // The formula can be parsed and converted, but a part of it cannot be computed, such as
  // `p->m`.
  SY_ERR_NOT_COMPUTABLE = 20,
  // The text is in plain RPN or prefix notation, which does not record how many arguments a call
  // has, and the number cannot be inferred. An example is `1 2 3 max`.
  SY_ERR_AMBIGUOUS_CALL = 21,
  // A change to a grammar is malformed, or conflicts with the grammar's other definitions.
  SY_ERR_INVALID_DEFINITION = 22,
  // An output overlaps an input or another output in a way that is not allowed.
  SY_ERR_OVERLAP = 23,
  // A division by zero occurred in integer arithmetic, or in checked floating-point arithmetic.
  SY_ERR_DIVISION_BY_ZERO = 24,
  // An operand is outside its operation's domain, as in `sqrt(-1)` in checked arithmetic, or
  // `1 << 64` on integers.
  SY_ERR_DOMAIN = 25,
  // A value does not fit its type: a result in checked arithmetic, an integer literal, or a
  // result for an integer output of a batch.
  SY_ERR_OVERFLOW = 26,
  // A function that your program supplied has failed, such as the scanner that recognises your
  // own literals, or the resolver that gives the values of names.
  SY_ERR_CALLBACK = 27,
  // The formula cannot be written as text that parses back to the same formula. The cause is the
  // scanner, your function for recognising your own literals, which would read the written text
  // differently.
  SY_ERR_AMBIGUOUS_TEXT = 28,
  // A warning that a part of the formula is probably a mistake.
  SY_ERR_DOUBTFUL = 29,
  // An integer was rounded, because a double cannot hold it exactly.
  SY_ERR_INEXACT = 30,
  // A part of the formula has no known derivative, or the grammar cannot express the derivative.
  SY_ERR_NOT_DIFFERENTIABLE = 31,
  // A warning that a decimal literal is too large for a signed 64-bit integer, and is therefore
  // treated as unsigned. This matters only if the formula is computed on integers.
  SY_ERR_UNSIGNED = 32,
} sy_err;

/* ---- Parsing and writing formulas ------------------------------------------------------------ */

// A parsed formula, which this header calls an expression. It is immutable, and does not need the
// text or the grammar to stay alive.
typedef struct sy_expr sy_expr;

// Parses an infix formula, which you can then inspect, convert or compile. Variables need not be
// declared: unknown names are reported only when the formula is compiled or computed.
//
// `text` has `text_len` bytes, and need not be NUL-terminated. `*out` receives the expression,
// which you free with `sy_expr_free`. After a syntax error, `error` holds the position of the
// offending token.
sy_status sy_parse(const struct sy_grammar *grammar,
                   const char *text,
                   size_t text_len,
                   struct sy_expr **out,
                   struct sy_error *error);

// Like `sy_parse`, but reads only the formula at the start of a longer text. Given "base + 4, x",
// it reads "base + 4". It stops at the first token that cannot continue the formula, provided that
// all brackets are closed and no operand is missing.
//
// `*used` receives the byte offset just past the formula's last token. `used` may be NULL. The
// rest of the text need not be UTF-8, and its length does not affect the time of the call.
sy_status sy_parse_leading(const struct sy_grammar *grammar,
                           const char *text,
                           size_t text_len,
                           struct sy_expr **out,
                           size_t *used,
                           struct sy_error *error);

// Frees an expression. Programs and other expressions that were made from it stay valid.
void sy_expr_free(struct sy_expr *expr);

// A way to write a formula. The first four can also be read.
typedef enum sy_format {
  // `3 2 5 atan2 +`
  SY_FORMAT_RPN = 0,
  // `3 2 5 2 atan2 +`: RPN with the number of arguments before each function name. Use this form for storage,
  // because plain RPN does not record how many arguments a call has.
  SY_FORMAT_RPN_COUNTED = 1,
  // `+ 3 atan2 2 5`
  SY_FORMAT_PREFIX = 2,
  // `3 + atan2(2, 5)`, with only the brackets that the tree needs.
  SY_FORMAT_INFIX = 3,
  // The execution order: one line for each operation.
  SY_FORMAT_ORDER = 4,
  // `(+ 3 (atan2 2 5))`
  SY_FORMAT_SEXPR = 5,
  // An indented tree, one line for each node, of at most 16 MiB.
  SY_FORMAT_TREE = 6,
  // JSON that has a format version and a list of the nodes, each with its position in the text.
  SY_FORMAT_JSON = 7,
  // The tree as a Graphviz graph.
  SY_FORMAT_DOT = 8,
} sy_format;

// Writes an expression as text, in a notation such as RPN, infix or JSON. `format` is an
// `sy_format` value. `out`, `cap` and `len` follow the rules for output text at the top of this
// header.
sy_status sy_expr_write(const struct sy_expr *expr,
                        uint32_t format,
                        char *out,
                        size_t cap,
                        size_t *len,
                        struct sy_error *error);

// Like `sy_parse`, but reads the notation that `format` names: SY_FORMAT_RPN,
// SY_FORMAT_RPN_COUNTED, SY_FORMAT_PREFIX or SY_FORMAT_INFIX. The other formats can only be
// written.
sy_status sy_parse_as(const struct sy_grammar *grammar,
                      uint32_t format,
                      const char *text,
                      size_t text_len,
                      struct sy_expr **out,
                      struct sy_error *error);

/* ---- Inspecting and folding an expression ---------------------------------------------------- */

// Lists the likely mistakes in a valid formula, such as "1 < x < 2" in a dialect that does not
// chain comparisons. The warnings come in the order of the text.
//
// `out` receives the first `cap` warnings, and `*count` receives the total number, which may be
// larger. `sy_error_render` can display each one. A warning has one of these statuses:
// - SY_ERR_DOUBTFUL applies however the formula is computed.
// - SY_ERR_INEXACT applies only if the formula is computed on doubles.
// - SY_ERR_UNSIGNED applies only if the formula is computed on integers.
sy_status sy_expr_warnings(const struct sy_expr *expr,
                           struct sy_error *out,
                           size_t cap,
                           size_t *count,
                           struct sy_error *error);

// Selects one of the lists of names that a formula has. A list holds each name once, in order of first use.
typedef enum sy_names {
  // The inputs that the formula needs: the variables that it reads before it assigns them, and any literals whose
  // values the host supplies.
  SY_NAMES_VARIABLES = 0,
  // The variables that the formula assigns. In `a = b = 1`, `b` is assigned first.
  SY_NAMES_ASSIGNED = 1,
  // The functions that the formula calls.
  SY_NAMES_FUNCTIONS = 2,
  // The grammar's constants that the formula reads. An input of the same name would shadow the constant.
  SY_NAMES_CONSTANTS = 3,
  // The variables that the formula subscripts, such as `t` in `t[i]`.
  SY_NAMES_ARRAYS = 4,
  // The reductions, such as `sum`, and any other functions and operators that read all the rows of a batch.
  SY_NAMES_TOTALS = 5,
} sy_names;

// Lists the names that a formula uses, such as its variables or its functions. `which` is an
// `sy_names` value that chooses the list. `*names` receives an array of `*count` strings. The
// array and the strings belong to the expression, and stay valid until it is freed.
//
// You can pass the list of variables straight to `sy_compile`, unless a variable is an array or
// its name ends in "]". See "Values" at the top of this header for how to declare those.
sy_status sy_expr_names(const struct sy_expr *expr,
                        uint32_t which,
                        const char *const **names,
                        size_t *count,
                        struct sy_error *error);

// The kind of a node in a formula's syntax tree.
typedef enum sy_node_kind {
  // A number.
  SY_NODE_KIND_NUMBER = 0,
  // A variable, a constant or a member's name.
  SY_NODE_KIND_NAME = 1,
  // A prefix operator, with one child.
  SY_NODE_KIND_PREFIX = 2,
  // A postfix operator, with one child.
  SY_NODE_KIND_POSTFIX = 3,
  // An infix operator, with two children.
  SY_NODE_KIND_INFIX = 4,
  // `a ? b : c`, with three children.
  SY_NODE_KIND_CONDITIONAL = 5,
  // A call by name. The children are the arguments.
  SY_NODE_KIND_CALL = 6,
  // `v[i]`, with two children.
  SY_NODE_KIND_SUBSCRIPT = 7,
  // A call of something other than a name, as in C's `(*f)(x)`. The first child is the callee, and the others
  // are the arguments.
  SY_NODE_KIND_INDIRECT_CALL = 8,
  // A string, or a custom literal such as `$FF` that your scanner callback recognised. The library does not know
  // its value, so you supply the value, as for a variable.
  SY_NODE_KIND_LITERAL = 9,
} sy_node_kind;

// One node of an expression's syntax tree. The pointers in it stay valid until the expression is
// freed.
typedef struct sy_node {
  // An `sy_node_kind` value.
  uint32_t kind;
  // The number of the node's operands or arguments.
  uint32_t child_count;
  // The node indices of the children, from left to right. Each is less than this node's own
  // index.
  const uint32_t *children;
  // The node's token as it was typed, not NUL-terminated. A quoted name comes without its
  // quotes. The token is "?:" for a conditional, "[]" for a subscript, and "()" for an indirect
  // call such as "(f)(x)".
  const char *token;
  // The length of `token` in bytes.
  size_t token_len;
  // The byte offset in the formula at which the token starts.
  size_t start;
  // The byte offset just past the end of the token.
  size_t end;
  // The value, if the node is a number. It is NaN for every other kind of node.
  double value;
} sy_node;

// Returns the number of nodes in an expression, or 0 if `expr` is NULL. Nodes are numbered in
// postfix order: children come before their parent, and the root is last. So one loop over the
// nodes can evaluate a formula with your own number type.
size_t sy_expr_node_count(const struct sy_expr *expr);

// Fills `*out` with the node at `index`. Returns SY_ERR_INVALID_ARGUMENT unless `index` is less
// than `sy_expr_node_count`.
sy_status sy_expr_node(const struct sy_expr *expr,
                       size_t index,
                       struct sy_node *out,
                       struct sy_error *error);

// The kind of value that an input or a node holds.
typedef enum sy_kind {
  // Any number. An input has this kind unless the host declares another.
  SY_KIND_NUMBER = 0,
  // A boolean.
  SY_KIND_TRUTH = 1,
  // Numbers that are all 0 or 1, and so may stand for booleans.
  SY_KIND_FLAG = 2,
  // A single string. The host passes it as a number, and gives each distinct string a different number.
  SY_KIND_STRING = 3,
  // A column of text, which the host passes as numbers. A row that equals one of the formula's strings gets that
  // string's number. Any other row gets a number that none of those strings has.
  SY_KIND_TEXT = 4,
  // A categorical column, whose numbers are labels and not quantities.
  SY_KIND_CATEGORY = 5,
  // A value of unknown kind, such as an empty column. It is accepted wherever any other kind is needed.
  SY_KIND_ANY = 6,
  // A member name, such as the `m` of `p.m`. It has no value of its own.
  SY_KIND_MEMBER = 7,
  // A column of integers. In the `pandas` dialect, `flags & ~mask` inverts the bits of such a column. If the formula
  // uses the column as a boolean instead, it is treated as a `Flag`.
  SY_KIND_WHOLE = 8,
} sy_kind;

// Copies an expression, and declares what sort of data each input holds, such as booleans or text.
// Warnings and folding take the kinds into account. The "pandas" dialect also uses them to refuse
// a formula for which pandas would give a different answer.
//
// `kinds[i]` is the `sy_kind` of the input `names[i]`, and both arrays have `count` entries.
// `*out` receives the new expression, which you free with `sy_expr_free`.
//
// On success, the call overwrites `kinds` to tell you what the formula requires of each input:
// - An input declared as SY_KIND_FLAG or SY_KIND_WHOLE comes back as SY_KIND_FLAG if the formula
//   uses it as a boolean, so that its values must be 0 or 1. It comes back as SY_KIND_NUMBER if
//   the formula does not rely on its values being integers.
// - An input declared as SY_KIND_ANY comes back as SY_KIND_TEXT if it is compared with a string.
sy_status sy_expr_with_kinds(const struct sy_expr *expr,
                             const char *const *names,
                             uint32_t *kinds,
                             size_t count,
                             struct sy_expr **out,
                             struct sy_error *error);

// Tells what sort of value a node computes, such as a boolean. `*kind` receives the `sy_kind` of
// the node at `index`. Ask about the last node to learn the kind of the formula's result.
//
// Only "python" and "pandas" track kinds. In other dialects every node is an SY_KIND_NUMBER,
// except a member's name, such as the "m" of "p.m". Returns SY_ERR_INVALID_ARGUMENT if there is no
// node at `index`.
sy_status sy_expr_kind(const struct sy_expr *expr,
                       size_t index,
                       uint32_t *kind,
                       struct sy_error *error);

// Folds constants: makes a new expression in which every part that can already be computed is
// replaced by its value. With x = 2, "x * 3 + y" becomes "6 + y". Folding never changes the
// formula's result, and never calls an impure callback.
//
// `names` lists the `count` variables whose `values` are known. The grammar's constants are
// replaced too. `*out` receives the new expression, which you free with `sy_expr_free`.
sy_status sy_expr_fold(const struct sy_expr *expr,
                       const char *const *names,
                       const double *values,
                       size_t count,
                       struct sy_expr **out,
                       struct sy_error *error);

// Like `sy_expr_fold`, but does not replace the `keep_count` names in `keep`. Use it when a
// variable that you will supply later has the name of a constant, such as "e".
sy_status sy_expr_fold_except(const struct sy_expr *expr,
                              const char *const *names,
                              const double *values,
                              size_t count,
                              const char *const *keep,
                              size_t keep_count,
                              struct sy_expr **out,
                              struct sy_error *error);

/* ---- Values on demand, and exact integers ---------------------------------------------------- */

// Supplies a value when evaluation reaches something that the library cannot compute itself: a
// variable, a literal that your scanner recognised, or a function or an operator for which the
// grammar has no implementation.
//
// `node->token` names what is wanted, and `operands` holds `node->child_count` values. For "v[i]",
// the token is "v" and the only operand is the index. Return one of the following:
// - SY_OK, after writing the value to `*out`.
// - SY_ERR_UNKNOWN_VARIABLE or SY_ERR_UNKNOWN_FUNCTION, if you do not know the name. The library
//   then uses a constant of that name if there is one, and otherwise reports the usual error.
// - Any other status, to stop the evaluation. The call that started the evaluation then returns
//   your status, with the node's position and whatever you wrote to `error->message`. `error` is
//   never NULL.
//
// A resolver may call the library. It must return normally.
typedef sy_status (*sy_resolver)(void *data,
                                 const struct sy_node *node,
                                 const double *operands,
                                 double *out,
                                 struct sy_error *error);

// Stop with an error at the first operation that overflows or is undefined. On doubles, that is an
// operation which turns finite operands into an infinity or a NaN. On integers, it is a signed
// overflow. The error's position is that of the operator.
#define SY_CALCULATE_CHECKED 1

// Computes an expression, and asks you for values as they are needed. Use it when the variables
// cannot be listed in advance, as with the symbols of a debugger.
//
// `resolver` is called with `data` each time that evaluation needs a value from you, such as that
// of a variable; see `sy_resolver`. If `resolver` is NULL, every such name counts as unknown.
// `flags` is 0 or SY_CALCULATE_CHECKED. `*result` receives the value, or NaN after a failure.
sy_status sy_expr_calculate(const struct sy_expr *expr,
                            sy_resolver resolver,
                            void *data,
                            uint32_t flags,
                            double *result,
                            struct sy_error *error);

// Like `sy_resolver`, for `sy_expr_calculate_integer`. Its operands and its value are signed
// integers.
typedef sy_status (*sy_integer_resolver)(void *data,
                                         const struct sy_node *node,
                                         const int64_t *operands,
                                         int64_t *out,
                                         struct sy_error *error);

// Like `sy_expr_calculate`, but computes on exact 64-bit integers, as #if does in GCC's
// preprocessor. `*result` receives the value, or 0 after a failure. If the value is unsigned, cast
// it to `uint64_t`.
//
// These are errors even without SY_CALCULATE_CHECKED: division by zero, a shift count outside 0 to
// 63, a number with a fraction, and a function that is not defined on integers.
sy_status sy_expr_calculate_integer(const struct sy_expr *expr,
                                    sy_integer_resolver resolver,
                                    void *data,
                                    uint32_t flags,
                                    int64_t *result,
                                    struct sy_error *error);

// A 64-bit integer that is either signed or unsigned.
typedef struct sy_integer {
  // The value. Cast it to `uint64_t` if `is_unsigned` is 1.
  int64_t bits;
  // 1 if the integer is unsigned, and 0 if it is signed.
  uint32_t is_unsigned;
} sy_integer;

// Like `sy_resolver`, for `sy_expr_calculate_typed`. Each operand and the value may be signed or
// unsigned. `*out` is a signed 0 when the resolver is called.
typedef sy_status (*sy_typed_resolver)(void *data,
                                       const struct sy_node *node,
                                       const struct sy_integer *operands,
                                       struct sy_integer *out,
                                       struct sy_error *error);

// Like `sy_expr_calculate_integer`, but the result and the resolver's values each say whether they
// are signed or unsigned.
sy_status sy_expr_calculate_typed(const struct sy_expr *expr,
                                  sy_typed_resolver resolver,
                                  void *data,
                                  uint32_t flags,
                                  struct sy_integer *result,
                                  struct sy_error *error);

/* ---- Compiling a formula to evaluate it many times ------------------------------------------- */

// A compiled formula, made by `sy_compile`. It does not need the expression or the grammar to stay
// alive. Any number of threads may evaluate one program at the same time.
typedef struct sy_program sy_program;

// Always interpret the program, and never generate native code.
#define SY_COMPILE_INTERPRET 1

// Generate native code at once. By default a program is interpreted until its 1000th evaluation,
// or until its batches have computed about 30,000 rows.
#define SY_COMPILE_NATIVE_NOW 2

// In a batch, call the C library for functions such as `sin` and `exp` instead of using the faster
// vector versions. Each row then matches `sy_eval` bit for bit.
#define SY_COMPILE_EXACT 4

// In a batch, do not use AVX-512.
#define SY_COMPILE_NO_AVX512 8

// In a batch, use neither AVX-512 nor AVX2.
#define SY_COMPILE_NO_AVX2 16

// Give up the last digits of accuracy for speed. Powers such as `x^5` become multiplications, a
// division by a constant becomes a multiplication by its reciprocal, and a batch uses vector
// versions of more functions.
#define SY_COMPILE_FAST 32

// In a batch, compute in `float` instead of `double`. Inputs and constants are rounded to `float`
// first. Integer arithmetic stays exact.
#define SY_COMPILE_SINGLE 64

// Make a batch report two likely mistakes: a bit operation that gives NaN, and a test for equality
// between a `float` column and a number that no `float` equals. The batch still computes all its
// rows, and then returns SY_ERR_DOUBTFUL.
#define SY_COMPILE_WARN 128

// Leave out the entries of a Jacobian or a gradient that are structurally zero.
// `sy_program_pattern` lists the entries that remain. `sy_compile` refuses this flag.
#define SY_COMPILE_SPARSE 256

// Compiles an expression into a program, for a formula that you evaluate many times.
//
// `names` lists the program's `count` inputs, in the order in which `sy_eval` will take their
// values. `flags` is 0, or SY_COMPILE_ flags combined with `|`. `*out` receives the program, which
// you free with `sy_program_free`.
//
// Returns SY_ERR_UNKNOWN_VARIABLE if the formula reads a name that is not an input, a constant or
// a variable that it has already assigned.
sy_status sy_compile(const struct sy_expr *expr,
                     const char *const *names,
                     size_t count,
                     uint32_t flags,
                     struct sy_program **out,
                     struct sy_error *error);

// Frees a program.
void sy_program_free(struct sy_program *program);

// Evaluates a program and returns its result. `values` holds the values of the inputs, in the
// order of the names that were given to `sy_compile`. It may be NULL if there are no inputs.
//
// The call takes no lock. It allocates memory once, when it generates native code. There is one
// other case. If the formula needs more than 256 intermediate values at the same time, they are
// kept in heap blocks that belong to the program, and a call allocates another block if other
// calls are using all the existing ones.
//
// Returns NaN if a required pointer is NULL or an allocation fails. To tell such a failure from a
// result that is NaN, use `sy_eval_assigned`, which returns a status.
double sy_eval(const struct sy_program *program, const double *values);

// Evaluates a program like `sy_eval`, and also reports the variables that the formula assigns,
// such as `d` in "d = x - 1; d * d".
//
// `*result` receives the formula's value, or NaN after a failure. `result` may be NULL. `assigned`
// receives the last value of each assigned variable, in the order of SY_NAMES_ASSIGNED. It may
// overlap `values`, so a formula can update its inputs in place.
//
// Returns SY_ERR_INVALID_ARGUMENT unless `assigned_count` is the number of assigned variables.
sy_status sy_eval_assigned(const struct sy_program *program,
                           const double *values,
                           double *result,
                           double *assigned,
                           size_t assigned_count,
                           struct sy_error *error);

// Evaluates a program that has one input, at the value `x`. The signature lets you pass this
// function to GSL as a `gsl_function`, or to SciPy as a `LowLevelCallable`, with the `sy_program`
// as the user data. Returns NaN if the program does not take exactly one value.
double sy_eval_unary(double x, void *program);

// The back end that evaluates a program on single values.
typedef enum sy_backend {
  // The portable interpreter.
  SY_BACKEND_INTERPRETER = 0,
  // Generated machine code.
  SY_BACKEND_NATIVE = 1,
} sy_backend;

// Tells whether `sy_eval` currently interprets the program or runs native code. Returns an
// `sy_backend` value, which is SY_BACKEND_INTERPRETER for a NULL program.
uint32_t sy_program_backend(const struct sy_program *program);

/* With GCC and Clang, sy_eval is a macro that calls the program's code directly, which saves about
 * a nanosecond. The results are the same. Define SY_NO_INLINE to call the exported function instead. */
#if defined(__GCC_ATOMIC_POINTER_LOCK_FREE) && __GCC_ATOMIC_POINTER_LOCK_FREE == 2 && !defined(SY_NO_INLINE)
#ifdef __clang__
/* The code may be generated at run time, so Clang's checks on indirect calls would reject it. */
__attribute__((no_sanitize("cfi-icall", "function")))
#endif
static inline double sy_eval_inline(const sy_program *program, const double *values) {
  typedef double (*sy_entry)(const double *, double *, const sy_program *);
  if (!program || !values) return (sy_eval)(program, values);
#ifdef __cplusplus
  const sy_entry *entry = reinterpret_cast<const sy_entry *>(program);
  return __atomic_load_n(entry, __ATOMIC_ACQUIRE)(values, nullptr, program);
#else
  const sy_entry *entry = (const sy_entry *)program;
  return __atomic_load_n(entry, __ATOMIC_ACQUIRE)(values, NULL, program);
#endif
}
#define sy_eval(...) sy_eval_inline(__VA_ARGS__)
#endif

/* ---- Batches: evaluating whole columns and arrays -------------------------------------------- */

// The type of an array's elements.
typedef enum sy_type {
  // `double`
  SY_TYPE_DOUBLE = 0,
  // `float`
  SY_TYPE_FLOAT = 1,
  // One byte. Any value other than 0 is read as 1, and any result other than 0 is written as 1.
  SY_TYPE_BOOL = 2,
  // `int8_t`
  SY_TYPE_INT8 = 3,
  // `int16_t`
  SY_TYPE_INT16 = 4,
  // `int32_t`
  SY_TYPE_INT32 = 5,
  // `int64_t`
  SY_TYPE_INT64 = 6,
  // `uint8_t`
  SY_TYPE_UINT8 = 7,
  // `uint16_t`
  SY_TYPE_UINT16 = 8,
  // `uint32_t`
  SY_TYPE_UINT32 = 9,
  // `uint64_t`
  SY_TYPE_UINT64 = 10,
} sy_type;

// Add this flag to the type of a scalar input to treat it like a number written in the formula.
// For example, take an integer scalar `k`. With the flag, "k * n" is exact integer arithmetic if
// `n` is an integer column, but `k` is a double wherever it meets no integer column. Without the
// flag, `k` itself counts as an integer column.
#define SY_TYPE_CONSTANT 256

// Marks missing values. An `sy_array` of the type `SY_TYPE_BOOL | SY_TYPE_GAPS` is the null mask
// of the array before it in the list: the mask is true wherever that array's value is missing.
#define SY_TYPE_GAPS 512

// Add this flag to the type of a one-dimensional `sy_array` to pass a lookup table. The table
// supplies all the elements of one input that was declared as an array, such as "v[65536]".
//
// Every row can index the whole table, so the table is not broadcast, and its length does not
// affect the time of a call. It must have the declared length, and must not overlap an output. It
// may also have the flag SY_TYPE_CONSTANT, and may be followed by a null mask of the same length.
#define SY_TYPE_TABLE 1024

// An input or an output of a batch, with any number of dimensions. The first four fields have the
// same layout as in NumPy's array struct.
typedef struct sy_array {
  // The address of the first element, whose indices are all 0. It need not be aligned.
  const void *data;
  // The number of dimensions, which is 0 for a scalar.
  uint32_t dimensions;
  // The length of each dimension.
  const size_t *shape;
  // For each dimension, the distance in bytes from one element to the next. NULL means that the
  // array is contiguous, in row-major order.
  const ptrdiff_t *strides;
  // An `sy_type` value. You may add SY_TYPE_CONSTANT, SY_TYPE_GAPS or SY_TYPE_TABLE to it.
  uint32_t type;
} sy_array;

// Evaluates a program on arrays of any shape and type, once for each element of the result.
//
// `arrays` holds `count` arrays, in this order:
// - the inputs, one for each value that the program takes;
// - the output for the result;
// - optionally, an output for every assigned variable, in the order of SY_NAMES_ASSIGNED.
//
// `threads` is the maximum number of threads, and 0 allows one for each processor. A small batch
// stays on the caller's thread, and so does a formula with a callback that lacks
// SY_CALLBACK_ANY_THREAD.
//
// Shapes. The inputs are read in place, and are broadcast to the result's shape as in NumPy. An
// input that is read only inside a reduction, such as `x` in "y / sum(x)", need not broadcast to
// that shape. If any other input cannot be broadcast, the call fails, and `error->start` is the
// index of that input. All outputs must be contiguous and have the same layout, which may be
// row-major or have the dimensions in any other order.
//
// Overlap. An output may be the very same array as an input, and may overlap a scalar input. Any
// other overlap returns SY_ERR_OVERLAP.
//
// Types. Arithmetic on integer arrays is exact from -2^63 to 2^64 - 1, and never wraps. Everything
// else is computed on doubles. If a 64-bit integer has to be rounded to a double, the call still
// computes all rows, and then returns SY_ERR_INEXACT. The error's `start` is the index of the
// first input that was rounded, or the index of the result if the integer came from a reduction.
// If an integer output cannot hold a result, the call returns SY_ERR_OVERFLOW, and only some rows
// have been written.
//
// Missing values. An input may be followed by its null mask; see SY_TYPE_GAPS. An output that
// depends on such an input must be followed by a null mask too. The call fills that mask, and
// writes 0 to the output in the missing rows. When `error->start` holds the index of an input, the
// masks are skipped in counting that index.
//
// Real time. To prepare for real-time use, compile with SY_COMPILE_INTERPRET or
// SY_COMPILE_NATIVE_NOW, and make one call with no rows. That call checks its arguments, and
// prepares the program for arrays of the same types, with scalars in the same positions. Later
// calls with such arrays, and with `threads` set to 1, allocate nothing, take no lock and make no
// system call, even when they fail. The manual's page on columns gives the limits of this
// guarantee.
sy_status sy_eval_arrays(const struct sy_program *program,
                         const struct sy_array *arrays,
                         size_t count,
                         uint32_t threads,
                         struct sy_error *error);

// Computes the shape that the outputs of `sy_eval_arrays` must have, so that you can allocate
// them. It is the shape to which the inputs broadcast, after reductions have removed their axes.
//
// `inputs` holds the `count` input arrays, as you will pass them to `sy_eval_arrays`. Their
// elements are not read. `outputs` is the number of outputs that you will ask for: either 1 for
// the result alone, or 1 plus the number of assigned variables. `*len` receives the number of
// dimensions, and `shape`, which has space for `cap` entries, receives the length of each.
//
// Returns SY_ERR_BUFFER_TOO_SMALL, and leaves `shape` unchanged, if `cap` is less than the number
// of dimensions. Returns SY_ERR_INVALID_ARGUMENT if the inputs do not broadcast; the error's
// `start` is then the index of an input that does not fit.
sy_status sy_program_result_shape(const struct sy_program *program,
                                  const struct sy_array *inputs,
                                  size_t count,
                                  size_t outputs,
                                  size_t *shape,
                                  size_t cap,
                                  size_t *len,
                                  struct sy_error *error);

// A one-dimensional input of a batch, with elements of any type.
typedef struct sy_typed_column {
  // The address of the value in row 0. It need not be aligned.
  const void *data;
  // The distance in bytes from one row to the next. It may be negative. A stride of 0 repeats
  // one value in every row.
  ptrdiff_t stride;
  // An `sy_type` value. You may add SY_TYPE_CONSTANT to it.
  uint32_t type;
} sy_typed_column;

// Evaluates a program on columns of any type. This is `sy_eval_arrays` for one dimension, without
// null masks or lookup tables, and it has the same rules for threads, types and overlap.
//
// `columns` holds one column of `rows` rows for each value that the program takes. `out` receives
// `rows` contiguous results, whose `sy_type` is `out_type`. `assigned` holds one pointer for each
// variable that the formula assigns, and each points to space for `rows` doubles. Set
// `assigned_count` to the number of assigned variables, or to 0 if you do not want them.
sy_status sy_eval_batch_typed(const struct sy_program *program,
                              const struct sy_typed_column *columns,
                              size_t rows,
                              void *out,
                              uint32_t out_type,
                              double *const *assigned,
                              size_t assigned_count,
                              uint32_t threads,
                              struct sy_error *error);

// A one-dimensional input of a batch, whose elements are doubles.
typedef struct sy_column {
  // The address of the value in row 0. It need not be aligned.
  const double *data;
  // The distance in bytes from one row to the next, which is 8 for a plain array. It may be
  // negative. A stride of 0 repeats one value in every row.
  ptrdiff_t stride;
} sy_column;

// Evaluates a program on columns of doubles. This is the simplest of the batch functions.
//
// `columns` holds one column of `rows` rows for each value that the program takes, and `out`
// receives `rows` results. `threads` is the maximum number of threads, and 0 allows one for each
// processor. `sy_eval_arrays` gives the full rules.
sy_status sy_eval_batch(const struct sy_program *program,
                        const struct sy_column *columns,
                        size_t rows,
                        double *out,
                        uint32_t threads,
                        struct sy_error *error);

// Like `sy_eval_batch`, but also writes the variables that the formula assigns. `assigned` holds
// one pointer for each such variable, in the order of SY_NAMES_ASSIGNED. Each points to space for
// `rows` doubles. Returns SY_ERR_INVALID_ARGUMENT unless `assigned_count` is the number of
// assigned variables.
sy_status sy_eval_batch_assigned(const struct sy_program *program,
                                 const struct sy_column *columns,
                                 size_t rows,
                                 double *out,
                                 double *const *assigned,
                                 size_t assigned_count,
                                 uint32_t threads,
                                 struct sy_error *error);

/* ---- Grammars -------------------------------------------------------------------------------- */

// Creates a grammar that you can then change. `dialect` names the rules to start from: "math",
// "c", "python", "pandas", "tinyexpr", "muparser" or "empty". `*out` receives the grammar, which you free
// with `sy_grammar_free`. Returns SY_ERR_INVALID_ARGUMENT for an unknown dialect.
sy_status sy_grammar_new(const char *dialect,
                         struct sy_grammar **out,
                         struct sy_error *error);

// Copies a grammar. Changing the copy does not affect the original, nor the reverse. `*out`
// receives the copy, which you free with `sy_grammar_free`.
sy_status sy_grammar_clone(const struct sy_grammar *grammar,
                           struct sy_grammar **out,
                           struct sy_error *error);

// Frees a grammar. Expressions and programs that were made from it stay valid.
void sy_grammar_free(struct sy_grammar *grammar);

// The options of `sy_grammar_set_option`.
typedef enum sy_option {
  // Whether "2x" means "2 * x". The value is an `sy_implicit`, and the default is
  // SY_IMPLICIT_OFF.
  SY_OPTION_IMPLICIT_MULTIPLICATION = 0,
  // If 1, then "1,5" is a number, and ";" separates arguments. The default is 0.
  SY_OPTION_DECIMAL_COMMA = 1,
  // If 1, function names and word operators such as "and" ignore case. The default is 0.
  SY_OPTION_IGNORE_CASE = 2,
  // The maximum length of a formula in bytes. The default is 64 MiB, and the limit is 1 GiB.
  SY_OPTION_MAX_LENGTH = 3,
  // The maximum nesting depth: how many brackets may be open, and how many operators may be
  // waiting for an operand, at one time. The default is 1,000,000.
  SY_OPTION_MAX_DEPTH = 4,
  // If 1, literals are read as in C: "010" is octal, an integer may end in u, l or ll, and 'A'
  // is 65. The default is 0.
  SY_OPTION_C_LITERALS = 5,
} sy_option;

// Whether two adjacent operands, as in `2x`, are read as a product, and how tightly that product binds.
typedef enum sy_implicit {
  // `2x` is an error.
  SY_IMPLICIT_OFF = 0,
  // The product binds as tightly as `*`, so `1/2x` is `(1/2)*x`.
  SY_IMPLICIT_ON = 1,
  // The product binds slightly tighter than `*`, so `1/2x` is `1/(2*x)`.
  SY_IMPLICIT_TIGHT = 2,
} sy_implicit;

// Sets an option of a grammar. `option` is an `sy_option` value; that enum says what `value` means
// for each option.
sy_status sy_grammar_set_option(struct sy_grammar *grammar,
                                uint32_t option,
                                size_t value,
                                struct sy_error *error);

// The position of an operator relative to its operands, and the associativity of an infix operator.
typedef enum sy_fixity {
  // The operator comes before its operand, as in `-a`.
  SY_FIXITY_PREFIX = 0,
  // The operator comes after its operand, as in `a!`.
  SY_FIXITY_POSTFIX = 1,
  // The operator is left-associative: `a - b - c` is `(a - b) - c`.
  SY_FIXITY_INFIX_LEFT = 2,
  // The operator is right-associative: `a ^ b ^ c` is `a ^ (b ^ c)`.
  SY_FIXITY_INFIX_RIGHT = 3,
  // The operator is not associative: `a < b < c` is an error.
  SY_FIXITY_INFIX_NONE = 4,
} sy_fixity;

// Adds an operator. It replaces an existing operator with the same spelling and the same position
// (prefix, postfix or infix). So defining an infix "-" does not affect the prefix "-".
//
// `spelling` is a sequence of symbols such as "**", or one word such as "mod". `fixity` is an
// `sy_fixity` value. `precedence` is from 0 to 10000, and a higher one binds tighter: in the
// "math" dialect, + has 110 and * has 120.
//
// `builtin` names what the operator computes: a built-in such as "add" or "sqrt", or a function
// from `sy_grammar_define_formula`. If `builtin` is NULL, formulas with the operator can be parsed
// and converted, but can be computed only with an `sy_resolver` that supplies the operator's
// value.
//
// Returns SY_ERR_INVALID_DEFINITION if the operator is malformed or conflicts with the grammar.
sy_status sy_grammar_define_operator(struct sy_grammar *grammar,
                                     const char *spelling,
                                     uint32_t fixity,
                                     uint32_t precedence,
                                     const char *builtin,
                                     struct sy_error *error);

// Pass this as `max_args` to define a function with no upper limit on its number of arguments.
#define SY_VARIADIC 4294967295

// Adds or replaces the function `name`, which takes from `min_args` to `max_args` arguments.
// `builtin` names what the function computes, as for `sy_grammar_define_operator`, and may be
// NULL.
//
// Returns SY_ERR_INVALID_DEFINITION if the function is malformed or conflicts with the grammar.
sy_status sy_grammar_define_function(struct sy_grammar *grammar,
                                     const char *name,
                                     uint32_t min_args,
                                     uint32_t max_args,
                                     const char *builtin,
                                     struct sy_error *error);

// Adds or replaces a function that is defined by a formula. `definition` gives its name,
// parameters and body, as in "gauss(x, s) = exp(-(x / s)^2 / 2)".
//
// The body can read its parameters, its own local variables and the grammar's constants. The names
// in the body are looked up during this call, so later changes to the grammar do not affect the
// function.
sy_status sy_grammar_define_formula(struct sy_grammar *grammar,
                                    const char *definition,
                                    struct sy_error *error);

// Adds or replaces a named constant. An input or a variable of the same name hides the constant.
sy_status sy_grammar_define_constant(struct sy_grammar *grammar,
                                     const char *name,
                                     double value,
                                     struct sy_error *error);

// The kinds of thing that a grammar can define. One spelling may be defined in several categories. For example,
// `-` is both a prefix and an infix operator.
typedef enum sy_category {
  // A prefix operator.
  SY_CATEGORY_PREFIX = 0,
  // A postfix operator.
  SY_CATEGORY_POSTFIX = 1,
  // An infix operator.
  SY_CATEGORY_INFIX = 2,
  // A function.
  SY_CATEGORY_FUNCTION = 3,
  // A constant.
  SY_CATEGORY_CONSTANT = 4,
} sy_category;

// Removes the operator, function or constant that is written as `spelling`. `category` is an
// `sy_category` value, which tells apart definitions such as prefix "-" and infix "-". The call
// fails if there is no such definition.
sy_status sy_grammar_remove(struct sy_grammar *grammar,
                            const char *spelling,
                            uint32_t category,
                            struct sy_error *error);

/* ---- Callbacks: your own functions and operators --------------------------------------------- */

// Computes a function or an operator that you define. `data` is the pointer that you gave with the
// definition, and `args` holds the `count` arguments.
//
// The callback runs on whichever thread evaluates the formula, and may call the library. It must
// return normally, without throwing an exception or calling longjmp.
typedef double (*sy_callback)(void *data, const double *args, size_t count);

// A host function that computes many rows of a batch in one call. `args` has `count` pointers, one
// for each argument, and each leads to `rows` values. The callback writes `rows` results to `out`,
// which overlaps no argument. A row is left out if one of its arguments is missing, or if a
// condition in the formula skips the call for that row. `rows` is always at least 1. Outside a
// batch it gets exactly one row.
//
// If the callback returns any status but SY_OK, the evaluation stops and returns that status
// (`sy_eval` returns NaN). However, SY_ERR_INEXACT, SY_ERR_DOUBTFUL and any unknown status are
// replaced by SY_ERR_CALLBACK. The callback may call the library, and it must return normally,
// without an exception or a longjmp.
typedef sy_status (*sy_block_callback)(void *data,
                                       const double *const *args,
                                       size_t count,
                                       size_t rows,
                                       double *out);

// Releases the `data` of a callback. The library calls it exactly once: when the last grammar,
// expression or program that holds the callback is freed, or at once if the definition fails. Pass
// NULL if there is nothing to release.
typedef void (*sy_destructor)(void *data);

// Promises that the callback's result depends only on its arguments. The library may then call it
// while folding or compiling, and may merge equal calls. Without this flag, the callback runs
// every time that evaluation reaches it, in order from left to right.
#define SY_CALLBACK_PURE 1

// Promises that the callback is thread-safe, so a batch may call it from several worker threads at
// the same time. Without this flag, the whole batch runs on the caller's thread.
#define SY_CALLBACK_ANY_THREAD 2

// Makes a batch finish all the impure calls of one row before it starts on the next row. An
// `sy_callback` is always called in that order, so only an impure `sy_block_callback` needs this
// flag. The cost is that in a formula with several impure calls, such as "f(x) + g(x)", the block
// callback gets only one row at a time.
#define SY_CALLBACK_ROW_ORDER 4

// Adds or replaces a function that your callback computes. The function is called `name`, and
// takes from `min_args` to `max_args` arguments. `flags` is 0, or SY_CALLBACK_ flags combined with
// `|`.
//
// `data` is passed to every call of `callback`. The library owns `data` from now on, even if this
// call fails, and releases it by calling `destroy`, which may be NULL.
sy_status sy_grammar_define_host_function(struct sy_grammar *grammar,
                                          const char *name,
                                          uint32_t min_args,
                                          uint32_t max_args,
                                          sy_callback callback,
                                          void *data,
                                          sy_destructor destroy,
                                          uint32_t flags,
                                          struct sy_error *error);

// Adds or replaces a function whose callback computes many rows of a batch in one call. The other
// arguments are the same as for `sy_grammar_define_host_function`.
sy_status sy_grammar_define_block_function(struct sy_grammar *grammar,
                                           const char *name,
                                           uint32_t min_args,
                                           uint32_t max_args,
                                           sy_block_callback callback,
                                           void *data,
                                           sy_destructor destroy,
                                           uint32_t flags,
                                           struct sy_error *error);

// Adds or replaces an operator that your callback computes. `spelling`, `fixity` and `precedence`
// are the same as for `sy_grammar_define_operator`. The other arguments are the same as for
// `sy_grammar_define_host_function`.
sy_status sy_grammar_define_host_operator(struct sy_grammar *grammar,
                                          const char *spelling,
                                          uint32_t fixity,
                                          uint32_t precedence,
                                          sy_callback callback,
                                          void *data,
                                          sy_destructor destroy,
                                          uint32_t flags,
                                          struct sy_error *error);

// Adds or replaces an operator whose callback computes many rows of a batch in one call. The
// callback can also stop the evaluation, by returning an error status. The other arguments are the
// same as for `sy_grammar_define_host_operator`.
sy_status sy_grammar_define_block_operator(struct sy_grammar *grammar,
                                           const char *spelling,
                                           uint32_t fixity,
                                           uint32_t precedence,
                                           sy_block_callback callback,
                                           void *data,
                                           sy_destructor destroy,
                                           uint32_t flags,
                                           struct sy_error *error);

/* ---- Derivatives ----------------------------------------------------------------------------- */

// Differentiates an expression symbolically: "x^3" gives "3 * x^2". The derivative is an ordinary,
// simplified expression in the same grammar, meant to be read or stored. To compute derivatives,
// prefer `sy_compile_gradient`.
//
// The derivative is taken with respect to `by`, which names a variable, a constant, or an element
// such as "p[1]". `*out` receives the new expression, which you free with `sy_expr_free`.
//
// Returns SY_ERR_NOT_DIFFERENTIABLE if a part of the formula has no known derivative, or if the
// grammar lacks a function or an operator that the derivative needs.
sy_status sy_expr_derivative(const struct sy_expr *expr,
                             const char *by,
                             struct sy_expr **out,
                             struct sy_error *error);

// Compiles a program that computes a formula's value together with its gradient.
//
// `by` lists the `by_count` inputs with respect to which the formula is differentiated. The name
// of an array stands for each of its elements, and "p[1]" stands for one element. The other
// arguments are the same as for `sy_compile`.
//
// The program's result has the same bits as with `sy_compile`. To get the gradient, call
// `sy_eval_assigned` or a batch function. For this program, their outputs for assigned variables
// receive the partial derivatives instead, in the order of `by`.
//
// Returns SY_ERR_NOT_DIFFERENTIABLE if the gradient needs a derivative that is not known, such as
// that of a callback for which you have not called `sy_grammar_define_partial`.
sy_status sy_compile_gradient(const struct sy_expr *expr,
                              const char *const *names,
                              size_t count,
                              const char *const *by,
                              size_t by_count,
                              uint32_t flags,
                              struct sy_program **out,
                              struct sy_error *error);

// Supplies a partial derivative of a callback, so that formulas which call it can be
// differentiated.
//
// `function` is the callback's name in the grammar. `partial` names the function that computes the
// derivative with respect to the argument at index `argument`, counting from 0. That function
// takes the same arguments as the callback, and may be a built-in, a callback or a formula.
sy_status sy_grammar_define_partial(struct sy_grammar *grammar,
                                    const char *function,
                                    uint32_t argument,
                                    const char *partial,
                                    struct sy_error *error);

// Compiles a program that computes several results and their Jacobian, such as the right-hand
// side of the differential equations "r = k*a*b; da = -r; db = -r; dc = r".
//
// `results` lists `result_count` variables that the formula assigns. Each result is the last value
// that is assigned to its name. `by` lists the `by_count` inputs with respect to which the results
// are differentiated, as for `sy_compile_gradient`. `by_count` may be 0. The other arguments are
// the same as for `sy_compile`.
//
// To get the results and the Jacobian, call `sy_eval_assigned` or a batch function. For this
// program, their outputs for assigned variables receive the results in the order of `results`,
// followed by the Jacobian in row-major order. No other variable is reported. The Jacobian has a
// row for each result and a column for each input value in `by`. With SY_COMPILE_SPARSE, it has
// only the entries that `sy_program_pattern` lists.
//
// Returns SY_ERR_INVALID_ARGUMENT if a result is never assigned, or if a name is given twice in
// one list. Returns SY_ERR_OUTPUT_TOO_LARGE if the Jacobian would have more than 4,194,304
// entries, or more than 16,777,216 with SY_COMPILE_SPARSE.
sy_status sy_compile_system(const struct sy_expr *expr,
                            const char *const *names,
                            size_t count,
                            const char *const *results,
                            size_t result_count,
                            const char *const *by,
                            size_t by_count,
                            uint32_t flags,
                            struct sy_program **out,
                            struct sy_error *error);

// Lists the entries of a program's Jacobian that are not structurally zero, in row-major order.
// Every other entry is 0 for all inputs. The list is the same with and without SY_COMPILE_SPARSE.
// A gradient counts as a Jacobian with a single row, numbered 0, and a program from `sy_compile`
// has no entries.
//
// `rows` and `columns` each have room for `cap` numbers, and receive the position of each entry,
// counted from 0. `*len` receives the number of entries, and `len` may be NULL.
//
// If there are more than `cap` entries, the function sets only `*len` and returns
// SY_ERR_BUFFER_TOO_SMALL. To ask for the number alone, pass NULL for both arrays and 0 for `cap`.
sy_status sy_program_pattern(const struct sy_program *program,
                             size_t *rows,
                             size_t *columns,
                             size_t cap,
                             size_t *len,
                             struct sy_error *error);

/* ---- Your own comments, quotes and literals -------------------------------------------------- */

// The meaning of the text between a pair of quotes.
typedef enum sy_quotes {
  // A comment, which counts as whitespace. If its closing delimiter is a line end, the end of the text closes it
  // too.
  SY_QUOTES_COMMENT = 0,
  // A variable's name, such as `[unit price]`. Outside the formula's text, the name has no quotes: you declare
  // the input as `unit price`, and the lists of names and a node's token report it that way too.
  SY_QUOTES_NAME = 1,
  // A string literal. A backslash escapes the next character, so that character cannot close the string.
  SY_QUOTES_STRING = 2,
  // A string literal in which a backslash is an ordinary character.
  SY_QUOTES_RAW_STRING = 3,
} sy_quotes;

// Adds a pair of delimiters for comments, quoted names or strings. `kind` is an `sy_quotes` value,
// which says how the text between `open` and `close` is read.
//
// `open` must consist of symbols, and no operator may start with it. A quoted name or a string is
// recognised only where the parser expects an operand. So if "[" opens a name, "v[1]" is still a
// subscript.
sy_status sy_grammar_define_quotes(struct sy_grammar *grammar,
                                   const char *open,
                                   const char *close,
                                   uint32_t kind,
                                   struct sy_error *error);

// Recognises your own literals. The parser calls it wherever it expects an operand, with the
// `rest_len` bytes of the formula that remain. `rest` is not NUL-terminated. Return the length in
// bytes of the literal that `rest` starts with, or 0 if there is none.
//
// The scanner may be called more than once for the same position, and on any thread that parses or
// writes a formula. It must return normally.
typedef size_t (*sy_scanner)(void *data, const char *rest, size_t rest_len);

// Sets the callback that recognises your own literals, such as "$FF" or "10k". A grammar has at
// most one scanner, and a NULL `scanner` removes it. `data` and `destroy` are the same as for
// `sy_grammar_define_host_function`.
//
// A literal that the scanner finds gets its value in the same way as a variable: from an input
// whose name is the literal's text, or from a resolver.
sy_status sy_grammar_set_scanner(struct sy_grammar *grammar,
                                 sy_scanner scanner,
                                 void *data,
                                 sy_destructor destroy,
                                 struct sy_error *error);

/* ---- Tracing the shunting-yard algorithm ----------------------------------------------------- */

// Writes a table of the steps that convert an infix formula to RPN, as textbooks show them. Its
// columns are the token, the action, the output so far, and the operator stack with its top first.
//
// `text` has `text_len` bytes. The size of the table grows with the square of the formula's
// length, and the call returns SY_ERR_OUTPUT_TOO_LARGE if it would exceed 16 MiB.
sy_status sy_trace_table(const struct sy_grammar *grammar,
                         const char *text,
                         size_t text_len,
                         char *out,
                         size_t cap,
                         size_t *len,
                         struct sy_error *error);

// What the shunting-yard algorithm does in one step.
typedef enum sy_action {
  // An operand goes to the output.
  SY_ACTION_OUTPUT = 0,
  // An operator, a function or an opening bracket goes on the stack.
  SY_ACTION_PUSH = 1,
  // The top of the stack goes to the output.
  SY_ACTION_POP = 2,
  // The opening bracket on top of the stack is dropped.
  SY_ACTION_DISCARD = 3,
} sy_action;

// One step of the shunting-yard algorithm, with the output and the operator stack after that step.
// The strings are not NUL-terminated, and are valid only until the callback returns.
typedef struct sy_step {
  // An `sy_action` value.
  uint32_t action;
  // The byte offset of the token that caused the step. For a step at the end of the formula,
  // `start` equals `end`.
  size_t start;
  // The byte offset just past the end of that token.
  size_t end;
  // The RPN that has been output so far.
  const char *output;
  // The length of `output` in bytes.
  size_t output_len;
  // The operator stack from bottom to top, separated by spaces.
  const char *stack;
  // The length of `stack` in bytes.
  size_t stack_len;
} sy_step;

// Receives one step from `sy_trace`, with the `data` that you gave. It must return normally.
typedef void (*sy_observer)(void *data, const struct sy_step *step);

// Converts an infix formula to RPN, and calls `observe` with `data` for each step of the
// algorithm. `text` has `text_len` bytes. If the formula has a syntax error, you get the steps up
// to that error, and the call then returns it.
sy_status sy_trace(const struct sy_grammar *grammar,
                   const char *text,
                   size_t text_len,
                   sy_observer observe,
                   void *data,
                   struct sy_error *error);

// Receives one step from `sy_trace_reasons`. `reason` is NUL-terminated, and is valid only until
// the callback returns.
typedef void (*sy_reason_observer)(void *data, const struct sy_step *step, const char *reason);

// Like `sy_trace`, but also explains why the algorithm took each step. The explanation is in
// English, with tokens in backquotes.
sy_status sy_trace_reasons(const struct sy_grammar *grammar,
                           const char *text,
                           size_t text_len,
                           sy_reason_observer observe,
                           void *data,
                           struct sy_error *error);

/* ---- The language of the old Wikipedia example ----------------------------------------------- */

// Converts a formula in the language of shuntyard_legacy.h, where every token is one character, to
// RPN: "a+b*c" gives "abc*+". Unlike `shunting_yard` in that header, it checks the size of the
// buffer and prints nothing.
sy_status sy_legacy_shunting_yard(const char *infix,
                                  char *out,
                                  size_t cap,
                                  size_t *len,
                                  struct sy_error *error);

// The order in which a legacy listing shows operands.
typedef enum sy_legacy_operands {
  // The RPN `ab-` is listed as `b - a`, as in the original Wikipedia example.
  SY_LEGACY_OPERANDS_REVERSED = 0,
  // The RPN `ab-` is listed as `a - b`, as in later revisions of that example.
  SY_LEGACY_OPERANDS_NATURAL = 1,
} sy_legacy_operands;

// Takes RPN that `sy_legacy_shunting_yard` produced, and lists its operations in the order in
// which they run. `operands` is an `sy_legacy_operands` value, which chooses whether each
// operation's operands are listed in natural or in reversed order.
sy_status sy_legacy_execution_order(const char *rpn,
                                    uint32_t operands,
                                    char *out,
                                    size_t cap,
                                    size_t *len,
                                    struct sy_error *error);

/* ---- The version ----------------------------------------------------------------------------- */

#define SY_VERSION "0.5.0"
#define SY_VERSION_MAJOR 0
#define SY_VERSION_MINOR 5
#define SY_VERSION_PATCH 0

// Returns the version of the linked library, such as "1.2.3". The string is static, so do not free
// it.
const char *sy_version(void);

#ifdef __cplusplus
}
#endif

#endif /* SHUNTYARD_H */
