//! Words for a status, an error and the version.

use super::arguments::{array, shared};
use super::buffer::fill;
use super::error::{sy_error, sy_status};
use crate::error::Status;
use crate::error::caret::{Excerpt, Report};
use core::ffi::c_char;
use core::fmt::Write;

/// The library's version, such as "1.2.3". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn sy_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// A few words for a status, also for an unknown one. The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn sy_status_text(status: sy_status) -> *const c_char {
    Status::text(status).as_ptr()
}

/// Writes `failure` for a person: its place and message, the line of `text`, and a caret. A long
/// line is cut to the part around the place. There is no final newline.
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
            let (failure, text) =
                (shared(failure, "failure")?, array(text.cast(), text_len, "text")?);
            out.check_apart(text)?;
            let message = &failure.text();
            let excerpt = Some(Excerpt { text, span: failure.start..failure.end });
            Ok(write!(
                out,
                "{}",
                Report { line: failure.line, column: failure.column, message, excerpt }
            )?)
        })
    }
}
