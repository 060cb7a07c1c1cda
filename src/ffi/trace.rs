//! The trace of the yard.

use super::arguments::{null, sized_formula};
use super::buffer::fill;
use super::error::{sy_error, sy_status};
use super::grammar::{or_math, sy_grammar};
use super::guard::guard;
use crate::error::Result;
use crate::notation::reason::Reason;
use crate::notation::trace_table;
use core::ffi::{c_char, c_void};

/// One step of the yard, and its state afterwards. The texts have no NUL, and are valid only
/// during the callback.
#[repr(C)]
pub struct sy_step {
    /// One of `sy_action`.
    pub action: u32,
    /// The first byte of the token that causes the step. At the end of the text it is empty.
    pub start: usize,
    /// The byte after its last.
    pub end: usize,
    /// The RPN so far.
    pub output: *const c_char,
    /// Its length in bytes.
    pub output_len: usize,
    /// The operator stack from bottom to top, with spaces between.
    pub stack: *const c_char,
    /// Its length in bytes.
    pub stack_len: usize,
}

/// Receives the steps of `sy_trace`. It must return normally.
pub type sy_observer = Option<unsafe extern "C" fn(data: *mut c_void, step: *const sy_step)>;

/// Calls `observe` for each step of converting infix text, up to an error if there is one.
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

/// Receives the steps of `sy_trace_reasons`. `reason` ends in a NUL, and is valid only during the callback.
pub type sy_reason_observer =
    Option<unsafe extern "C" fn(data: *mut c_void, step: *const sy_step, reason: *const c_char)>;

/// As `sy_trace`, and says why the yard took each step: in English, with tokens in backquotes.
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

/// # Safety
/// The pointers follow the header's rules.
unsafe fn trace(
    grammar: *const sy_grammar,
    text: *const c_char,
    text_len: usize,
    observe: &mut dyn FnMut(&sy_step, Reason) -> Result,
) -> Result {
    // SAFETY: the caller's promise. The observer may change or free the grammar; a clone keeps these rules alive.
    let grammar = unsafe { or_math(grammar) }.into_owned();
    // SAFETY: the caller's promise.
    let text = unsafe { sized_formula(grammar.rules(), text, text_len, "text") }?;
    crate::notation::trace::run(grammar.rules(), text, &mut |step| {
        let plain = sy_step {
            action: step.action as u32,
            start: step.span.start,
            end: step.span.end,
            output: step.output.as_ptr().cast(),
            output_len: step.output.len(),
            stack: step.stack.as_ptr().cast(),
            stack_len: step.stack.len(),
        };
        observe(&plain, step.reason)
    })
}

/// Writes the steps as a table: token, action, output, and the stack with its top first. The table
/// grows with the square of the formula, and is refused beyond 16 MiB.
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
