//! `sy_error`: the details of a failure.

use super::arguments::set;
use crate::error::{Error, Fault, InlineText, Status};
use core::ffi::c_char;
use core::fmt;

/// SY_OK, or one of `sy_err`.
pub type sy_status = i32;

/// Success.
pub const SY_OK: sy_status = 0;

/// The details of a failure. It is the caller's, and needs no set-up and no freeing.
#[repr(C)]
pub struct sy_error {
    /// What the call returned.
    pub status: sy_status,
    /// From 1; 0 if the error has no place in a text.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
    /// The first byte of the offending token.
    pub start: usize,
    /// The byte after its last.
    pub end: usize,
    /// For the person who typed the formula. Valid UTF-8, ended by a NUL.
    pub message: [c_char; 256],
}

impl sy_error {
    pub(super) const NONE: Self =
        sy_error { status: SY_OK, line: 0, column: 0, start: 0, end: 0, message: [0; 256] };

    pub(super) fn set_message(&mut self, message: &InlineText) {
        self.message = [0; 256];
        for (slot, byte) in self.message.iter_mut().zip(message.as_str().bytes()) {
            *slot = byte as c_char;
        }
    }

    /// The message, whatever a host may have left in it.
    pub(super) fn text(&self) -> LossyText {
        LossyText(self.message.map(|byte| byte as u8))
    }

    /// # Safety
    /// `out` is NULL or can be written.
    #[inline]
    pub(super) unsafe fn report(out: *mut Self, failure: Option<&impl Failure>) -> sy_status {
        if let Some(failure) = failure {
            // SAFETY: the caller's promise.
            return unsafe { failure.report(out) };
        }
        if !out.is_null() {
            // SAFETY: the caller's promise. Nothing is read, for it may be uninitialised.
            unsafe {
                ((*out).status, (*out).line, (*out).column) = (SY_OK, 0, 0);
                ((*out).start, (*out).end, (*out).message[0]) = (0, 0, 0);
            }
        }
        SY_OK
    }

    /// Asking for a size is routine, so this makes no `Error`, which would allocate.
    ///
    /// # Safety
    /// `out` is NULL or can be written.
    pub(super) unsafe fn report_too_small(out: *mut Self, len: usize, cap: usize) -> sy_status {
        let status = Status::BufferTooSmall;
        if !out.is_null() {
            let fault = fault!(
                status,
                "the output needs {len} bytes and a NUL, but the buffer holds {cap}"
            );
            // SAFETY: the caller's promise.
            unsafe { fault.report(out) };
        }
        status as sy_status
    }
}

/// Displays the bytes before the first NUL, with U+FFFD for what is not UTF-8.
pub struct LossyText([u8; 256]);

impl fmt::Display for LossyText {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let bytes = self.0.split(|&byte| byte == 0).next().unwrap_or_default();
        bytes.utf8_chunks().try_for_each(|chunk| {
            out.write_str(chunk.valid())?;
            out.write_str(if chunk.invalid().is_empty() { "" } else { "\u{FFFD}" })
        })
    }
}

/// What the body of an exported function can fail with: an `Error`, or a `Fault` if it must not allocate.
pub trait Failure: From<Error> {
    /// Writes the details to `out`, and returns the status.
    ///
    /// # Safety
    /// `out` is NULL or can be written.
    unsafe fn report(&self, out: *mut sy_error) -> sy_status;
}

impl Failure for Error {
    #[cold]
    #[inline(never)]
    unsafe fn report(&self, out: *mut sy_error) -> sy_status {
        // SAFETY: the caller's promise.
        unsafe { Fault::from(self).report(out) }
    }
}

impl Failure for Fault {
    #[cold]
    #[inline(never)]
    unsafe fn report(&self, out: *mut sy_error) -> sy_status {
        let mut details = sy_error {
            status: self.status as sy_status,
            line: self.place.line,
            column: self.place.column,
            start: self.place.span.start as usize,
            end: self.place.span.end as usize,
            ..sy_error::NONE
        };
        details.set_message(&self.message);
        // SAFETY: the caller's promise.
        unsafe { set(out, details) };
        self.status as sy_status
    }
}
