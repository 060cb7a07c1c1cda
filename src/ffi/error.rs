//! `sy_error`, which holds the details of a failure, and the functions that turn it into text.

use super::arguments::{array, set, shared};
use super::buffer::fill;
use crate::error::caret::{Excerpt, Report};
use crate::error::{Error, Fault, InlineText, Status};
use core::ffi::c_char;
use core::fmt::{self, Write};

/// What a function returns if it can fail: SY_OK, or an `sy_err` value.
pub type sy_status = i32;

/// Success.
pub const SY_OK: sy_status = 0;

/// The details of a failure. Declare one yourself, and pass its address as the last argument of a
/// call. It needs no initialisation, and holds nothing to free.
#[repr(C)]
pub struct sy_error {
    /// The status that the call returned.
    pub status: sy_status,
    /// The line of the error, counting from 1. It is 0 if the error has no position in a text.
    pub line: u32,
    /// The column of the error, in characters and counting from 1.
    pub column: u32,
    /// The byte offset at which the offending token starts. A batch may put the index of an input
    /// here instead; see `sy_eval_arrays`.
    pub start: usize,
    /// The byte offset just past the end of that token.
    pub end: usize,
    /// A message that you can show to the person who typed the formula. It is valid UTF-8, and
    /// NUL-terminated.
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

    /// Returns the message for display. The host may have written any bytes into it.
    pub(super) fn text(&self) -> LossyText {
        LossyText(self.message.map(|byte| byte as u8))
    }

    /// Writes the outcome of a call to `out`, and returns its status. `None` means success.
    ///
    /// # Safety
    /// `out` is NULL or can be written.
    #[inline]
    pub(super) unsafe fn report(out: *mut Self, failure: Option<&impl Failure>) -> sy_status {
        if let Some(failure) = failure {
            // SAFETY: the caller promises that `out` is NULL or can be written.
            return unsafe { failure.report(out) };
        }
        if !out.is_null() {
            // SAFETY: the caller promises that `out` can be written. It may be uninitialised, so
            // this only writes to it.
            unsafe {
                ((*out).status, (*out).line, (*out).column) = (SY_OK, 0, 0);
                ((*out).start, (*out).end, (*out).message[0]) = (0, 0, 0);
            }
        }
        SY_OK
    }

    /// Reports that `len` bytes of text and a NUL do not fit in `cap` bytes. Hosts routinely pass
    /// too small a buffer just to learn the size they need. So this function builds a `Fault`,
    /// which does not allocate, instead of an `Error`, which does.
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
            // SAFETY: the caller promises that `out` is NULL or can be written.
            unsafe { fault.report(out) };
        }
        status as sy_status
    }
}

/// Returns a short description of a status, such as "missing operand". It accepts any number. The
/// string is static, so do not free it.
#[unsafe(no_mangle)]
pub extern "C" fn sy_status_text(status: sy_status) -> *const c_char {
    Status::text(status).as_ptr()
}

/// Formats an error for display: its position and message, then the line of the formula, and a
/// caret under the offending token. A long line is shortened to the part around that token. The
/// output does not end in a newline.
///
/// `failure` is the error to format, and `text` is the formula that caused it, of `text_len` bytes.
/// The last argument, `error`, reports a failure of this call itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_error_render(
    failure: *const sy_error,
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
            let failure = shared(failure, "failure")?;
            let text = array(text.cast(), text_len, "text")?;
            out.check_apart(text)?;
            let message = &failure.text();
            let excerpt = Some(Excerpt { text, span: failure.start..failure.end });
            let report = Report { line: failure.line, column: failure.column, message, excerpt };
            Ok(write!(out, "{report}")?)
        })
    }
}

/// Displays the bytes before the first NUL, and replaces invalid UTF-8 with U+FFFD.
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

/// An error type that the body of an exported function can return. That is `Error`, or `Fault` in a
/// function that must not allocate.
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
        // SAFETY: the caller promises that `out` is NULL or can be written.
        unsafe { Fault::from(self).report(out) }
    }
}

impl Failure for Fault {
    #[cold]
    #[inline(never)]
    unsafe fn report(&self, out: *mut sy_error) -> sy_status {
        let mut details = sy_error {
            status: self.status as sy_status,
            line: self.position.line,
            column: self.position.column,
            start: self.position.span.start as usize,
            end: self.position.span.end as usize,
            ..sy_error::NONE
        };
        details.set_message(&self.message);
        // SAFETY: the caller promises that `out` is NULL or can be written.
        unsafe { set(out, details) };
        self.status as sy_status
    }
}
