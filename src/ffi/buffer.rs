//! Text on its way into the caller's buffer.

use super::arguments::{null, set};
use super::error::{sy_error, sy_status};
use super::guard::contain;
use crate::error::{Error, Result, Status};
use core::ffi::c_char;
use core::fmt;

/// Counts all that is written, and stores as much as fits.
pub struct Buffer {
    out: *mut u8,
    cap: usize,
    len: usize,
}

impl Buffer {
    /// Refuses an input that the output would overwrite while it is read.
    #[inline]
    pub fn check_apart(&self, input: &[u8]) -> Result {
        let (input, out) = (input.as_ptr_range(), self.out.addr());
        if self.cap > 0
            && out < input.end.addr()
            && input.start.addr() < out.saturating_add(self.cap)
        {
            return Err(Error::new(Status::Overlap, "`out` overlaps the input text"));
        }
        Ok(())
    }
}

impl fmt::Write for Buffer {
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = self.len.saturating_add(text.len());
        if end < self.cap {
            // SAFETY: `out` has room for `cap` bytes, and does not overlap the input.
            unsafe {
                match text.as_bytes() {
                    &[byte] => self.out.add(self.len).write(byte),
                    bytes => {
                        self.out.add(self.len).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
                    }
                }
            }
        }
        self.len = end;
        Ok(())
    }
}

/// The body of a function that gives text.
///
/// # Safety
/// `out` is NULL or has room for `cap` bytes; `len` and `error` are NULL or can be written.
#[inline]
pub unsafe fn fill(
    out: *mut c_char,
    cap: usize,
    len: *mut usize,
    error: *mut sy_error,
    write: impl FnOnce(&mut Buffer) -> Result,
) -> sy_status {
    let mut buffer = Buffer { out: out.cast(), cap, len: 0 };
    let result =
        contain(|| if out.is_null() && cap > 0 { Err(null("out")) } else { write(&mut buffer) });
    let fits = result.is_ok() && buffer.len < cap;
    // SAFETY: the caller's promise; the NUL goes within `cap`.
    unsafe {
        if !out.is_null() && cap > 0 {
            out.add(if fits { buffer.len } else { 0 }).write(0);
        }
        set(len, if result.is_ok() { buffer.len } else { 0 });
        match result {
            Ok(()) if !fits => sy_error::report_too_small(error, buffer.len, cap),
            result => sy_error::report(error, result.err().as_ref()),
        }
    }
}
