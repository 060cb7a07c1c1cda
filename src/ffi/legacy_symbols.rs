//! The five functions of the old Wikipedia example, under their original names. They print through
//! the C library's `stdout`, so that their output stays in order with the host's own.

use crate::legacy::Failure;
use crate::legacy::{Operands, convert, listing, tokens};
use crate::system::{cancellation, libc};
use core::ffi::{CStr, c_char, c_int, c_uint};
use core::fmt;

/// The C header has its own definition of this type, which is `int` or `bool` depending on the
/// host's macros. These functions return only 0 or 1, which a caller reads correctly as either
/// type.
type sy_legacy_bool = c_int;

// These messages are statics so that each gets its own linker section. As string literals they
// would share one section with all the library's other messages, and an application that calls only
// the legacy functions would link all of those too.
static UNKNOWN: [u8; 18] = *b"Unknown token %c\n\0";
static SEPARATOR: [u8; 44] = *b"Error: separator or parentheses mismatched\n\0";
static MEMORY: [u8; 22] = *b"Error: out of memory\n\0";
static BRACKETS: [u8; 31] = *b"Error: parentheses mismatched\n\0";

/// Converts the formula `input` to RPN without spaces. `output` needs space for strlen(input) + 1
/// bytes, and may be `input` itself. Returns 1 on success. For a malformed formula it prints the
/// reason and returns 0. It also returns 0 if either pointer is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shunting_yard(
    input: *const c_char,
    output: *mut c_char,
) -> sy_legacy_bool {
    if input.is_null() || output.is_null() {
        return 0;
    }
    // SAFETY: `input` is NUL-terminated, and `output` is at least as long. The two may be the same
    // buffer, because the conversion never writes ahead of where it has read, and uses only raw
    // pointers.
    unsafe {
        let mut end = output;
        let result = convert::run(
            CStr::from_ptr(input).count_bytes(),
            |at| *input.add(at) as u8,
            |byte| {
                end.write(byte as c_char);
                end = end.add(1);
            },
        );
        if let Err(failure) = &result {
            let (format, token): (&[u8], _) = match *failure {
                Failure::UnknownToken(at) => (&UNKNOWN, *input.add(at)),
                Failure::StraySeparator(_) => (&SEPARATOR, 0),
                Failure::OutOfMemory => (&MEMORY, 0),
                _ => (&BRACKETS, 0),
            };
            printing(|| libc::printf(format.as_ptr().cast(), c_int::from(token)));
        }
        end.write(0);
        result.is_ok().into()
    }
}

/// Takes RPN that `shunting_yard` produced, and prints its operations in the order in which they
/// run. As in the original Wikipedia example, the operands are reversed, so "ab-" is printed as
/// "b - a". Returns 1 if the RPN leaves exactly one result. Returns 0 otherwise, or if `input` is
/// NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn execution_order(input: *const c_char) -> sy_legacy_bool {
    // SAFETY: `input` is NULL or ends in a NUL.
    unsafe { print_order(input, Operands::Reversed) }
}

/// Like `execution_order`, but prints the operands in their natural order. Do not call it by this
/// name: define SY_LEGACY_NATURAL_ORDER, and `execution_order` then refers to it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_legacy_print_natural_order(input: *const c_char) -> sy_legacy_bool {
    // SAFETY: `input` is NULL or ends in a NUL.
    unsafe { print_order(input, Operands::Natural) }
}

/// Runs `print` with thread cancellation disabled. On Windows it also flushes the output, because
/// the host may use another C runtime, whose `stdout` has a separate buffer.
fn printing<T>(print: impl FnOnce() -> T) -> T {
    let result = cancellation::put_off(print);
    #[cfg(windows)]
    // SAFETY: `fflush` accepts NULL, and then flushes every stream. That avoids naming `stdout`,
    // whose symbol differs between runtimes.
    unsafe {
        libc::fflush(core::ptr::null_mut());
    }
    result
}

unsafe fn print_order(input: *const c_char, operands: Operands) -> c_int {
    struct Stdout;

    impl fmt::Write for Stdout {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            // SAFETY: the precision keeps `printf` within the text, which is a few bytes.
            unsafe { libc::printf(c"%.*s".as_ptr(), text.len() as c_int, text.as_ptr()) };
            Ok(())
        }
    }
    if input.is_null() {
        return 0;
    }
    // SAFETY: `input` ends in a NUL.
    let rpn = unsafe { CStr::from_ptr(input) }.to_bytes();
    printing(|| listing::write(rpn, operands, &mut Stdout)).is_ok().into()
}

/// Returns an operator's precedence: 4 for !, 3 for * / and %, 2 for + and -, and 1 for =. Returns
/// 0 for any other character.
#[unsafe(no_mangle)]
pub extern "C" fn op_preced(c: c_char) -> c_int {
    tokens::precedence(c as u8).into()
}

/// Returns 1 for the left-associative operators * / % + and -, and 0 for any other character.
#[unsafe(no_mangle)]
pub extern "C" fn op_left_assoc(c: c_char) -> sy_legacy_bool {
    tokens::is_left_associative(c as u8).into()
}

/// Returns the number of operands: 1 for !, and 2 for the other operators. For any other character
/// it returns c - 'A', which is the number of arguments of the functions A to Z.
#[unsafe(no_mangle)]
pub extern "C" fn op_arg_count(c: c_char) -> c_uint {
    tokens::operand_count(c as u8)
}
