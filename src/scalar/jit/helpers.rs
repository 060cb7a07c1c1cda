//! The Rust functions that generated code calls.

use crate::eval::primitives;
use crate::grammar::callback::{Callback, CallbackFailure};
use alloc::boxed::Box;
use core::any::Any;
use core::slice;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The state that generated code passes to `call_host` during one evaluation, if the formula calls the host's
/// callbacks.
pub struct Context<'a> {
    pub callbacks: &'a [Callback],
    /// A panic must not unwind through generated code. So a callback's panic is stored here until the generated
    /// function has returned.
    pub panic: Option<Box<dyn Any + Send>>,
    /// The first failure of a callback. Generated code cannot return early, so it runs to its end, but no further
    /// callback is called.
    pub failure: Option<CallbackFailure>,
}

/// Calls the callback with the index `callback`, and catches its panic or failure.
///
/// # Safety
/// `arguments` must point to `len` values.
pub unsafe extern "C" fn call_host(
    context: &mut Context,
    callback: u32,
    arguments: *const f64,
    len: u32,
) -> f64 {
    if context.panic.is_some() || context.failure.is_some() {
        return f64::NAN;
    }
    // SAFETY: the caller guarantees that `arguments` points to `len` values.
    let arguments = unsafe { slice::from_raw_parts(arguments, len as usize) };
    let callback = &context.callbacks[callback as usize];
    match catch_unwind(AssertUnwindSafe(|| callback.call(arguments))) {
        Ok(Ok(result)) => return result,
        Ok(Err(failure)) => context.failure = Some(failure),
        Err(panic) => context.panic = Some(panic),
    }
    f64::NAN
}

/// Returns `array[index]`, or NaN if the index is not valid.
///
/// # Safety
/// `array` must point to `len` values.
pub unsafe extern "C" fn element(index: f64, array: *const f64, len: u32) -> f64 {
    // SAFETY: the caller guarantees that `array` points to `len` values.
    primitives::element(unsafe { slice::from_raw_parts(array, len as usize) }, index)
}
