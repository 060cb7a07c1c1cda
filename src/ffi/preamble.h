/* shuntyard: infix formulas in; RPN, an execution order or a value out.
 * Generated from the Rust source by cbindgen. Licence: MIT OR Apache-2.0.
 *
 * Start with sy_to_rpn and sy_calculate. These rules hold for every function:
 *
 * Failure   A function that can fail returns a status, SY_OK on success. Its last argument, which
 *           may be NULL, receives the details. Nothing is ever printed.
 * Pointers  A NULL grammar means the math dialect. An array may be NULL if its count is 0. Any
 *           other NULL that is not said to be allowed gives SY_ERR_NULL_POINTER. A pointer that is
 *           not NULL must be valid for the length that goes with it.
 * Text in   UTF-8, ended by a NUL unless a length goes with it. It is not kept after the call.
 * Text out  goes to `out`, which has room for `cap` bytes and must not overlap the input. `len`
 *           may be NULL; it gets the full length without the NUL, also on SY_ERR_BUFFER_TOO_SMALL,
 *           which is what out = NULL and cap = 0 gives. After a failure `out` is an empty string.
 * Values    values[i] belongs to names[i], except that a name such as "v[3]" takes three
 *           consecutive values. `count` is the number of names.
 * Handles   belong to the caller, and are NULL after a failure. Free them in any order, but not
 *           while a call is using them; freeing NULL does nothing.
 * Threads   may share any handle, except a grammar while it is being changed.
 * Enums     come in as integers, and an unknown value gives SY_ERR_INVALID_ARGUMENT.
 */
