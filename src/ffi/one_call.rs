//! The functions that take text and give an answer, with no handle to free.

use super::arguments::{add_inputs, array, formula, null, set};
use super::buffer::fill;
use super::error::{sy_error, sy_status};
use super::grammar::{or_math, sy_grammar};
use super::guard::guard;
use crate::eval::calculate;
use crate::eval::scope::Scope;
use crate::notation::{order, rpn};
use core::ffi::c_char;

/// Converts infix to RPN: "3+4*2" gives "3 4 2 * +". Names need no declaration.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_to_rpn(
    grammar: *const sy_grammar,
    infix: *const c_char,
    out: *mut c_char,
    cap: usize,
    len: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        fill(out, cap, len, error, |out| {
            let grammar = or_math(grammar);
            let rules = grammar.syntax();
            let infix = formula(rules, infix, "infix")?;
            out.check_apart(infix.as_bytes())?;
            rpn::convert(rules, infix, out)
        })
    }
}

/// Lists a formula's operations in the order they run, one on each line.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_execution_order(
    grammar: *const sy_grammar,
    infix: *const c_char,
    out: *mut c_char,
    cap: usize,
    len: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        fill(out, cap, len, error, |out| {
            let grammar = or_math(grammar);
            let infix = formula(grammar.rules(), infix, "infix")?;
            out.check_apart(infix.as_bytes())?;
            order::write(&grammar.parse(infix)?, out)
        })
    }
}

/// Computes a formula once. After a failure `*result` is NaN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_calculate(
    grammar: *const sy_grammar,
    infix: *const c_char,
    names: *const *const c_char,
    values: *const f64,
    count: usize,
    result: *mut f64,
    error: *mut sy_error,
) -> sy_status {
    let mut value = f64::NAN;
    // SAFETY: the pointers follow the header's rules. `result` may be one of `values`, so it is
    // written last.
    unsafe {
        let status = guard(error, || {
            if result.is_null() {
                return Err(null("result"));
            }
            let grammar = or_math(grammar);
            let rules = grammar.rules();
            let (infix, room) = (formula(rules, infix, "infix")?, &mut Default::default());
            let scope = &mut Scope::new(room);
            add_inputs(scope, names, count)?;
            value = calculate::run(rules, infix, scope, array(values, scope.width(), "values")?)?;
            Ok(())
        });
        set(result, value);
        status
    }
}
