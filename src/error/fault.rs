//! [`Fault`], the error type of calls that must not allocate even when they fail.

use super::record::Position;
use super::{Error, Span, Status};
use core::fmt::{self, Write};

/// The maximum length of a message, in bytes. With its terminating NUL, such a message exactly
/// fills the buffer in the C API's `sy_error` struct.
const CAPACITY: usize = 255;

/// A string of at most 255 bytes, stored inline. Longer text is truncated at a character boundary.
#[derive(Clone)]
pub struct InlineText {
    bytes: [u8; CAPACITY],
    len: u8,
}

impl InlineText {
    pub fn new(arguments: fmt::Arguments) -> Self {
        let mut text = InlineText { bytes: [0; CAPACITY], len: 0 };
        // Writing fails only if the text was truncated, which is acceptable here.
        let _ = text.write_fmt(arguments);
        text
    }

    pub fn as_str(&self) -> &str {
        // SAFETY: `write_str` stores whole characters only.
        unsafe { str::from_utf8_unchecked(&self.bytes[..self.len.into()]) }
    }
}

impl Write for InlineText {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let free = &mut self.bytes[self.len.into()..];
        let mut fitting = text.len().min(free.len());
        while !text.is_char_boundary(fitting) {
            fitting -= 1;
        }
        free[..fitting].copy_from_slice(&text.as_bytes()[..fitting]);
        self.len += fitting as u8;
        if fitting == text.len() { Ok(()) } else { Err(fmt::Error) }
    }
}

/// An error that holds its message inline, so that creating it and reporting it to C allocate
/// nothing. The `fault!` macro creates one.
///
/// It takes about 280 bytes, so code that may allocate uses the smaller [`Error`] instead. `?`
/// converts either type to the other.
#[derive(Clone)]
pub struct Fault {
    pub status: Status,
    pub position: Position,
    pub message: InlineText,
}

impl Fault {
    /// Builds a fault for the `fault!` macro, which you should use instead of calling this
    /// directly. The macro appends two NUL bytes to the message (`message_args!` explains why), and
    /// this function removes them.
    #[cold]
    #[inline(never)]
    pub fn new(status: Status, message: fmt::Arguments) -> Self {
        let mut message = InlineText::new(message);
        while message.as_str().as_bytes().last() == Some(&0) {
            message.len -= 1;
        }
        Fault { status, position: Position::default(), message }
    }

    /// Records which input column of a batch caused this fault. Such a fault has no position in the
    /// text, so the column's index is stored in the span.
    pub fn about_column(mut self, index: u32) -> Self {
        self.position.span = Span::of_column(index);
        self
    }
}

impl From<&Error> for Fault {
    #[cold]
    fn from(error: &Error) -> Self {
        Fault { position: error.0.position(), ..fault!(error.status(), "{}", error.message()) }
    }
}

impl From<Error> for Fault {
    #[cold]
    fn from(error: Error) -> Self {
        Fault::from(&error)
    }
}

#[doc(hidden)]
impl From<Fault> for Error {
    #[cold]
    fn from(fault: Fault) -> Self {
        let mut error = Error::new(fault.status, fault.message.as_str());
        error.0.set_position(fault.position);
        error
    }
}

impl From<crate::system::memory::OutOfMemory> for Fault {
    #[cold]
    fn from(cause: crate::system::memory::OutOfMemory) -> Self {
        Error::from(cause).into()
    }
}
