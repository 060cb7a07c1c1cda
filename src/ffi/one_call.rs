//! The functions that do their whole job in one call, so that the caller has no handle to free.

use super::arguments::{add_inputs, array, formula, null, set};
use super::buffer::fill;
use super::error::{sy_error, sy_status};
use super::grammar::{or_math, sy_grammar};
use super::guard::guard;
use crate::eval::calculate;
use crate::eval::scope::Scope;
use crate::notation::{order, rpn};
use core::ffi::c_char;

/// Converts an infix formula to reverse Polish notation (RPN): "3+4*2" gives "3 4 2 * +". Variables
/// need not be declared. `grammar` may be NULL for the "math" dialect.
///
/// The RPN goes to `out`, which has space for `cap` bytes, and `*len` receives its length. If the
/// call returns SY_ERR_BUFFER_TOO_SMALL, call again with a buffer of `*len + 1` bytes.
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

/// Lists the operations of an infix formula in the order in which they run, one on each line, as in
/// "_00 = b * c;". The arguments are the same as for `sy_to_rpn`.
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

/// Computes the value of an infix formula. To evaluate one formula many times, `sy_compile` is
/// faster.
///
/// `names` lists the `count` variables, and `values` holds their values. Both may be NULL if
/// `count` is 0. `*result` receives the value, or NaN after a failure.
///
/// Returns SY_ERR_UNKNOWN_VARIABLE if the formula reads a name that has no value. Arithmetic
/// follows IEEE 754, so "1 / 0" is an infinity and not an error.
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
            let infix = formula(rules, infix, "infix")?;
            let storage = &mut Default::default();
            let scope = &mut Scope::new(storage);
            add_inputs(scope, names, count)?;
            value = calculate::run(rules, infix, scope, array(values, scope.width(), "values")?)?;
            Ok(())
        });
        set(result, value);
        status
    }
}

/// Returns the version of the linked library, such as "1.2.3". The string is static, so do not free
/// it.
#[unsafe(no_mangle)]
pub extern "C" fn sy_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
