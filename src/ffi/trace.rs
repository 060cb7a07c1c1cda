//! The functions that show the shunting-yard algorithm step by step.

use super::arguments::{null, sized_formula};
use super::buffer::fill;
use super::error::{sy_error, sy_status};
use super::grammar::{or_math, sy_grammar};
use super::guard::guard;
use crate::error::Result;
use crate::notation::reason::Reason;
use crate::notation::trace_table;
use core::ffi::{c_char, c_void};

/// One step of the shunting-yard algorithm, with the output and the operator stack after that step.
/// The strings are not NUL-terminated, and are valid only until the callback returns.
#[repr(C)]
pub struct sy_step {
    /// An `sy_action` value.
    pub action: u32,
    /// The byte offset of the token that caused the step. For a step at the end of the formula,
    /// `start` equals `end`.
    pub start: usize,
    /// The byte offset just past the end of that token.
    pub end: usize,
    /// The RPN that has been output so far.
    pub output: *const c_char,
    /// The length of `output` in bytes.
    pub output_len: usize,
    /// The operator stack from bottom to top, separated by spaces.
    pub stack: *const c_char,
    /// The length of `stack` in bytes.
    pub stack_len: usize,
}

/// Receives one step from `sy_trace`, with the `data` that you gave. It must return normally.
pub type sy_observer = Option<unsafe extern "C" fn(data: *mut c_void, step: *const sy_step)>;

/// Converts an infix formula to RPN, and calls `observe` with `data` for each step of the
/// algorithm. `text` has `text_len` bytes. If the formula has a syntax error, you get the steps up
/// to that error, and the call then returns it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_trace(
    grammar: *const sy_grammar,
    text: *const c_char,
    text_len: usize,
    observe: sy_observer,
    data: *mut c_void,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules, and the host gave `observe` for `data`.
    unsafe {
        guard(error, || {
            let observe = observe.ok_or_else(|| null("observe"))?;
            trace(grammar, text, text_len, &mut |step, _| {
                observe(data, step);
                Ok(())
            })
        })
    }
}

/// Receives one step from `sy_trace_reasons`. `reason` is NUL-terminated, and is valid only until
/// the callback returns.
pub type sy_reason_observer =
    Option<unsafe extern "C" fn(data: *mut c_void, step: *const sy_step, reason: *const c_char)>;

/// Like `sy_trace`, but also explains why the algorithm took each step. The explanation is in
/// English, with tokens in backquotes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_trace_reasons(
    grammar: *const sy_grammar,
    text: *const c_char,
    text_len: usize,
    observe: sy_reason_observer,
    data: *mut c_void,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules, and the host gave `observe` for `data`.
    unsafe {
        guard(error, || {
            let observe = observe.ok_or_else(|| null("observe"))?;
            trace(grammar, text, text_len, &mut |step, reason| {
                observe(data, step, format!("{reason}\0").text()?.as_ptr().cast());
                Ok(())
            })
        })
    }
}

/// The shared body of `sy_trace` and `sy_trace_reasons`.
///
/// # Safety
/// The pointers follow the header's rules.
unsafe fn trace(
    grammar: *const sy_grammar,
    text: *const c_char,
    text_len: usize,
    observe: &mut dyn FnMut(&sy_step, Reason) -> Result,
) -> Result {
    // SAFETY: the caller promises that the handle is NULL or live. The observer may change or free
    // it, so this takes a clone, which keeps the current rules alive.
    let grammar = unsafe { or_math(grammar) }.into_owned();
    // SAFETY: the caller promises that `text` is NULL or has `text_len` readable bytes.
    let text = unsafe { sized_formula(grammar.rules(), text, text_len, "text") }?;
    crate::notation::trace::run(grammar.rules(), text, &mut |step| {
        let c_step = sy_step {
            action: step.action as u32,
            start: step.span.start,
            end: step.span.end,
            output: step.output.as_ptr().cast(),
            output_len: step.output.len(),
            stack: step.stack.as_ptr().cast(),
            stack_len: step.stack.len(),
        };
        observe(&c_step, step.reason)
    })
}

/// Writes a table of the steps that convert an infix formula to RPN, as textbooks show them. Its
/// columns are the token, the action, the output so far, and the operator stack with its top first.
///
/// `text` has `text_len` bytes. The size of the table grows with the square of the formula's
/// length, and the call returns SY_ERR_OUTPUT_TOO_LARGE if it would exceed 16 MiB.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_trace_table(
    grammar: *const sy_grammar,
    text: *const c_char,
    text_len: usize,
    out: *mut c_char,
    cap: usize,
    len: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        fill(out, cap, len, error, |out| {
            let grammar = or_math(grammar);
            let rules = grammar.rules();
            let text = sized_formula(rules, text, text_len, "text")?;
            out.check_apart(text.as_bytes())?;
            trace_table::write(rules, text, out)
        })
    }
}
