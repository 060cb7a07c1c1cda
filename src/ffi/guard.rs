//! What surrounds the body of every exported function.
//!
//! # Safety
//! Every unsafe function here accepts NULL. Any other pointer must be valid, as the header asks.

use super::arguments::exclusive;
use super::error::{Failure, SY_OK, sy_error, sy_status};
use crate::error::{Error, Fault, Result, Status};
use crate::system::{float, memory, panics};
use alloc::boxed::Box;
use core::ptr;

/// Runs the body of an exported function, and reports how it went.
#[inline]
pub unsafe fn guard(error: *mut sy_error, body: impl FnOnce() -> Result) -> sy_status {
    // SAFETY: the caller's promise.
    unsafe { sy_error::report(error, contain(body).err().as_ref()) }
}

/// The same for a call that must not allocate, even when it fails.
#[inline]
pub unsafe fn guard_faults(
    error: *mut sy_error,
    body: impl FnOnce() -> Result<(), Fault>,
) -> sy_status {
    // A fault is large, so it is reported where it arises instead of being handed out through each layer.
    let mut status = SY_OK;
    let panic = contain(|| {
        // SAFETY: the caller promises that `error` is NULL or can be written.
        status = unsafe { sy_error::report(error, body().as_ref().err()) };
        Ok(())
    });
    // SAFETY: the caller promises that `error` is NULL or can be written.
    panic.map_or_else(|panic| unsafe { panic.report(error) }, |()| status)
}

/// Keeps the host's floating-point environment out, and a panic in.
#[inline]
pub fn contain(body: impl FnOnce() -> Result) -> Result {
    float::in_default_environment(|| without_panic(body))
}

#[inline]
pub fn without_panic<E: Failure>(body: impl FnOnce() -> Result<(), E>) -> Result<(), E> {
    panics::caught_silently(body).unwrap_or_else(|cause| {
        Err(Error::new(Status::Internal, format!("internal error: {cause}")).into())
    })
}

/// The body of a constructor: `*out` gets a new handle, or NULL.
pub unsafe fn construct<T>(
    out: *mut *mut T,
    error: *mut sy_error,
    make: impl FnOnce() -> Result<T>,
) -> sy_status {
    // SAFETY: the caller's promise.
    unsafe {
        guard(error, || {
            *exclusive(out, "out")? = ptr::null_mut();
            *out = Box::into_raw(memory::boxed(make()?)?);
            Ok(())
        })
    }
}

/// `handle` must come from [`construct`].
pub unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: `construct` took the pointer from a box.
        let handle = unsafe { Box::from_raw(handle) };
        let _ = contain(|| {
            drop(handle);
            Ok(())
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        let error = contain(|| panic!("lost {}", 1)).unwrap_err();
        assert_eq!((error.status(), error.message()), (Status::Internal, "internal error: lost 1"));
    }
}
