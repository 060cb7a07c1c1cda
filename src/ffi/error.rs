//! `sy_error`: the details of a failure.

use super::arguments::set;
use crate::error::{Error, Status};
use alloc::string::String;
use alloc::vec::Vec;
use core::ffi::c_char;
use core::fmt::{self, Write};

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

    /// The message, whatever a host may have left in it.
    pub(super) fn text(&self) -> String {
        let bytes = self.message.iter().take_while(|&&byte| byte != 0).map(|&byte| byte as u8);
        String::from_utf8_lossy(&Vec::from_iter(bytes)).into_owned()
    }

    /// # Safety
    /// `out` is NULL or can be written.
    #[inline]
    pub(super) unsafe fn report(out: *mut Self, error: Option<&Error>) -> sy_status {
        if let Some(error) = error {
            // SAFETY: the caller's promise.
            return unsafe { Self::report_failure(out, error) };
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

    #[cold]
    unsafe fn report_failure(out: *mut Self, error: &Error) -> sy_status {
        let (span, line, column) = (error.span().unwrap_or(0..0), error.line(), error.column());
        let details = Self::new(error.status(), format_args!("{}", error.message()));
        // SAFETY: as for `report`.
        unsafe { set(out, sy_error { line, column, start: span.start, end: span.end, ..details }) };
        error.status() as sy_status
    }

    /// Asking for a size is routine, so this makes no `Error`, which would allocate.
    ///
    /// # Safety
    /// `out` is NULL or can be written.
    pub(super) unsafe fn report_too_small(out: *mut Self, len: usize, cap: usize) -> sy_status {
        if !out.is_null() {
            let message =
                format_args!("the output needs {len} bytes and a NUL, but the buffer holds {cap}");
            // SAFETY: the caller's promise.
            unsafe { out.write(Self::new(Status::BufferTooSmall, message)) };
        }
        Status::BufferTooSmall as sy_status
    }

    fn new(status: Status, message: fmt::Arguments) -> Self {
        struct Message([u8; 256], usize);

        impl Write for Message {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                text.chars().try_for_each(|character| {
                    let room = self.0[..255].get_mut(self.1..self.1 + character.len_utf8());
                    self.1 += character.encode_utf8(room.ok_or(fmt::Error)?).len();
                    Ok(())
                })
            }
        }
        let mut text = Message([0; 256], 0);
        // A message that is too long is cut between characters.
        let _ = text.write_fmt(message);
        let message = text.0.map(|byte| byte as c_char);
        sy_error { status: status as sy_status, message, ..Self::NONE }
    }
}
