//! The legacy language, with the manners of the `sy_` functions.

use super::arguments::{formula, variant};
use super::buffer::fill;
use super::error::{sy_error, sy_status};
use crate::grammar::Grammar;
use crate::legacy::{self, Operands};
use core::ffi::c_char;

/// Converts the one-character language of shuntyard_legacy.h: "a+b*c" gives "abc*+".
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
            let infix = formula(Grammar::math().rules(), infix, "infix")?;
            out.check_apart(infix.as_bytes())?;
            legacy::write_rpn(infix, out)
        })
    }
}

/// Lists the operations of that language's RPN. `operands` is one of `sy_legacy_operands`.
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
            let rpn = formula(Grammar::math().rules(), rpn, "rpn")?;
            out.check_apart(rpn.as_bytes())?;
            legacy::write_order(
                rpn,
                variant(operands, &[Operands::Reversed, Operands::Natural], "operand order")?,
                out,
            )
        })
    }
}
