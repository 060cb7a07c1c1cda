//! The wrappers in which the body of every exported function runs. They set up the floating-point
//! environment, keep panics from unwinding into C, and turn a `Result` into a status.
//!
//! # Safety
//! Every unsafe function here accepts NULL. Any other pointer must be valid, as the header asks.

use super::arguments::exclusive;
use super::error::{Failure, SY_OK, sy_error, sy_status};
use crate::error::{Error, Fault, Result, Status};
use crate::system::{float, memory, panics};
use alloc::boxed::Box;
use core::ptr;

/// Runs the body of an exported function, writes the outcome to `error`, and returns the status.
#[inline]
pub unsafe fn guard(error: *mut sy_error, body: impl FnOnce() -> Result) -> sy_status {
    // SAFETY: the caller promises that `error` is NULL or can be written.
    unsafe { sy_error::report(error, contain(body).err().as_ref()) }
}

/// Like [`guard`], for a function that must not allocate even when it fails. Its body returns a
/// `Fault`, which holds its message inline.
#[inline]
pub unsafe fn guard_faults(
    error: *mut sy_error,
    body: impl FnOnce() -> Result<(), Fault>,
) -> sy_status {
    // A `Fault` is large, and returning it through the wrappers in `contain` would copy it several
    // times. So the closure writes it to `error` itself, and only a panic comes back as an `Err`.
    let mut status = SY_OK;
    let panic = contain(|| {
        // SAFETY: the caller promises that `error` is NULL or can be written.
        status = unsafe { sy_error::report(error, body().as_ref().err()) };
        Ok(())
    });
    // SAFETY: the caller promises that `error` is NULL or can be written.
    panic.map_or_else(|panic| unsafe { panic.report(error) }, |()| status)
}

/// Runs `body` in the default floating-point environment, and turns a panic into an error.
#[inline]
pub fn contain(body: impl FnOnce() -> Result) -> Result {
    float::in_default_environment(|| without_panic(body))
}

/// Runs `body`, and turns a panic into an error with the status `Internal`.
#[inline]
pub fn without_panic<E: Failure>(body: impl FnOnce() -> Result<(), E>) -> Result<(), E> {
    panics::caught_silently(body).unwrap_or_else(|cause| {
        Err(Error::new(Status::Internal, format!("internal error: {cause}")).into())
    })
}

/// Runs the body of a function that creates a handle. `*out` receives the handle, or NULL on
/// failure.
pub unsafe fn construct<T>(
    out: *mut *mut T,
    error: *mut sy_error,
    make: impl FnOnce() -> Result<T>,
) -> sy_status {
    // SAFETY: the caller promises that `out` and `error` are each NULL or can be written.
    unsafe {
        guard(error, || {
            *exclusive(out, "out")? = ptr::null_mut();
            *out = Box::into_raw(memory::boxed(make()?)?);
            Ok(())
        })
    }
}

/// Frees a handle, which must be NULL or come from [`construct`].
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
