//! The functions that generated code calls back.

use crate::eval::primitives;
use crate::grammar::callback::{Callback, CallbackFailure};
use alloc::boxed::Box;
use core::any::Any;
use core::slice;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The state of one evaluation that has callbacks.
pub struct Context<'a> {
    pub callbacks: &'a [Callback],
    /// Nothing may unwind through generated code, so a callback's panic waits here until it has returned.
    pub panic: Option<Box<dyn Any + Send>>,
    /// Generated code cannot stop early either. After a callback has failed, it runs on but calls no other callback.
    pub failure: Option<CallbackFailure>,
}

/// # Safety
/// `arguments` points to `len` values.
pub unsafe extern "C" fn call_host(
    context: &mut Context,
    callback: u32,
    arguments: *const f64,
    len: u32,
) -> f64 {
    if context.panic.is_some() || context.failure.is_some() {
        return f64::NAN;
    }
    // SAFETY: the caller's promise.
    let arguments = unsafe { slice::from_raw_parts(arguments, len as usize) };
    let callback = &context.callbacks[callback as usize];
    match catch_unwind(AssertUnwindSafe(|| callback.call(arguments))) {
        Ok(Ok(result)) => return result,
        Ok(Err(failure)) => context.failure = Some(failure),
        Err(panic) => context.panic = Some(panic),
    }
    f64::NAN
}

/// # Safety
/// `array` points to `len` values.
pub unsafe extern "C" fn element(index: f64, array: *const f64, len: u32) -> f64 {
    // SAFETY: the caller's promise.
    primitives::element(unsafe { slice::from_raw_parts(array, len as usize) }, index)
}
