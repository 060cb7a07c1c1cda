//! Writes text into a buffer that the caller provides, by the header's rules for output text.

use super::arguments::{null, set};
use super::error::{sy_error, sy_status};
use super::guard::contain;
use crate::error::{Error, Result, Status};
use core::ffi::c_char;
use core::fmt;

/// The caller's buffer. It stores text only while that fits, but counts every byte, so that the
/// caller can be told the size that is needed.
pub struct Buffer {
    out: *mut u8,
    cap: usize,
    len: usize,
}

impl Buffer {
    /// Refuses an input that overlaps this buffer, because writing would destroy text not yet read.
    #[inline]
    pub fn check_apart(&self, input: &[u8]) -> Result {
        let input = input.as_ptr_range();
        let start = self.out.addr();
        let end = start.saturating_add(self.cap);
        let overlaps = self.cap > 0 && start < input.end.addr() && input.start.addr() < end;
        if overlaps {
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
            // SAFETY: `out` has space for `cap` bytes, and does not overlap the input.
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

/// Runs the body of an exported function that returns text. `write` produces the text, and this
/// function then adds the NUL, sets `*len` and reports the outcome.
///
/// # Safety
/// `out` is NULL or has space for `cap` bytes; `len` and `error` are NULL or can be written.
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
    // SAFETY: the caller promises that each pointer is NULL or can be written, and the NUL is
    // written within `cap` bytes.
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
