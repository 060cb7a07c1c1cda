//! A failure that holds its message itself, for calls that must not allocate even when they fail.

use super::record::Place;
use super::{Error, Span, Status};
use core::fmt::{self, Write};

/// The longest message, in bytes. With a NUL it fills the message of a `sy_error`.
const CAPACITY: usize = 255;

/// A text of bounded length. What does not fit is cut off between two characters.
#[derive(Clone)]
pub struct InlineText {
    bytes: [u8; CAPACITY],
    len: u8,
}

impl InlineText {
    pub fn new(arguments: fmt::Arguments) -> Self {
        let mut text = InlineText { bytes: [0; CAPACITY], len: 0 };
        // An error only says that the text was cut.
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

/// What `fault!` returns. Making one and reporting it to C allocate nothing.
///
/// It is some 280 bytes large, so the parser uses [`Error`] instead. `?` converts either into the other.
#[derive(Clone)]
pub struct Fault {
    pub status: Status,
    pub place: Place,
    pub message: InlineText,
}

impl Fault {
    /// For `fault!`, whose arguments end in two NULs.
    #[cold]
    #[inline(never)]
    pub fn new(status: Status, message: fmt::Arguments) -> Self {
        let mut message = InlineText::new(message);
        while message.as_str().as_bytes().last() == Some(&0) {
            message.len -= 1;
        }
        Fault { status, place: Place::default(), message }
    }

    /// The same fault, about one input of a batch.
    pub fn about_column(mut self, index: u32) -> Self {
        self.place.span = Span::of_column(index);
        self
    }
}

impl From<&Error> for Fault {
    #[cold]
    fn from(error: &Error) -> Self {
        Fault { place: error.0.place(), ..fault!(error.status(), "{}", error.message()) }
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
        error.0.set_place(fault.place);
        error
    }
}

impl From<crate::system::memory::OutOfMemory> for Fault {
    #[cold]
    fn from(cause: crate::system::memory::OutOfMemory) -> Self {
        Error::from(cause).into()
    }
}
