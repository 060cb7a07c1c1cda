//! The five symbols of the old example. They print through the C library's `stdout`, so that their
//! output keeps its place among the host's own.

use crate::legacy::Failure;
use crate::legacy::{Operands, convert, listing, tokens};
use crate::system::{cancellation, libc};
use core::ffi::{CStr, c_char, c_int, c_uint};
use core::fmt;

/// The header declares this itself, as `int` or as `bool`. Either reads a 0 or a 1 alike.
type sy_legacy_bool = c_int;

// As literals these would share one section with all our messages, and a linker would keep them all.
static UNKNOWN: [u8; 18] = *b"Unknown token %c\n\0";
static SEPARATOR: [u8; 44] = *b"Error: separator or parentheses mismatched\n\0";
static MEMORY: [u8; 22] = *b"Error: out of memory\n\0";
static BRACKETS: [u8; 31] = *b"Error: parentheses mismatched\n\0";

/// Converts `input` to RPN without spaces. `output` needs room for strlen(input) + 1 bytes, and may
/// be `input` itself. Returns 1, or prints the reason and returns 0. A NULL gives 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shunting_yard(
    input: *const c_char,
    output: *mut c_char,
) -> sy_legacy_bool {
    if input.is_null() || output.is_null() {
        return 0;
    }
    // SAFETY: `input` ends in a NUL and `output` is as long. The yard never writes ahead of where
    // it has read, and only raw pointers are used, so the two may be one buffer.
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

/// Prints the operations of that RPN, with their operands in reverse order. Returns 1 if they come
/// to exactly one result, and else 0. A NULL gives 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn execution_order(input: *const c_char) -> sy_legacy_bool {
    // SAFETY: `input` is NULL or ends in a NUL.
    unsafe { print_order(input, Operands::Reversed) }
}

/// The same with the operands in natural order. Define SY_LEGACY_NATURAL_ORDER, and do not call it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_legacy_print_natural_order(input: *const c_char) -> sy_legacy_bool {
    // SAFETY: `input` is NULL or ends in a NUL.
    unsafe { print_order(input, Operands::Natural) }
}

/// On Windows the host may have another C runtime, with a buffer of its own, so ours is left empty.
fn printing<T>(print: impl FnOnce() -> T) -> T {
    let result = cancellation::put_off(print);
    #[cfg(windows)]
    // SAFETY: NULL stands for every stream. The runtimes have no one name for `stdout`.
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

/// 4 for !, 3 for * / and %, 2 for + and -, 1 for =, and 0 for anything else.
#[unsafe(no_mangle)]
pub extern "C" fn op_preced(c: c_char) -> c_int {
    tokens::precedence(c as u8).into()
}

/// 1 for * / % + and -, and 0 for anything else.
#[unsafe(no_mangle)]
pub extern "C" fn op_left_assoc(c: c_char) -> sy_legacy_bool {
    tokens::is_left_associative(c as u8).into()
}

/// 1 for !, 2 for the other operators, and c - 'A' for anything else.
#[unsafe(no_mangle)]
pub extern "C" fn op_arg_count(c: c_char) -> c_uint {
    tokens::operand_count(c as u8)
}
