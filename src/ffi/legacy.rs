//! Safer versions of the functions in Wikipedia's old C example of the shunting-yard algorithm.
//! They read the same language, but follow the usual `sy_` rules: they return a status, check the
//! size of the buffer, and print nothing.

use super::arguments::{formula, variant};
use super::buffer::fill;
use super::error::{sy_error, sy_status};
use crate::grammar::Grammar;
use crate::legacy::{self, Operands};
use core::ffi::c_char;

/// Converts a formula in the language of shuntyard_legacy.h, where every token is one character, to
/// RPN: "a+b*c" gives "abc*+". Unlike `shunting_yard` in that header, it checks the size of the
/// buffer and prints nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_legacy_shunting_yard(
    infix: *const c_char,
    out: *mut c_char,
    cap: usize,
    len: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        fill(out, cap, len, error, |out| {
            let infix = formula(Grammar::bare_math().rules(), infix, "infix")?;
            out.check_apart(infix.as_bytes())?;
            legacy::write_rpn(infix, out)
        })
    }
}

/// Takes RPN that `sy_legacy_shunting_yard` produced, and lists its operations in the order in
/// which they run. `operands` is an `sy_legacy_operands` value, which chooses whether each
/// operation's operands are listed in natural or in reversed order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_legacy_execution_order(
    rpn: *const c_char,
    operands: u32,
    out: *mut c_char,
    cap: usize,
    len: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        fill(out, cap, len, error, |out| {
            let rpn = formula(Grammar::bare_math().rules(), rpn, "rpn")?;
            out.check_apart(rpn.as_bytes())?;
            let orders = &[Operands::Reversed, Operands::Natural];
            legacy::write_order(rpn, variant(operands, orders, "operand order")?, out)
        })
    }
}
