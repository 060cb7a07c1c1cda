//! An error: a status, a message for the person who typed the formula, and a place.
//!
//! Making an error never aborts. `format!` builds a [`Message`], which is lost if memory runs out, and the
//! [`Error`] then keeps its status and place without the heap. A [`Fault`] holds its whole message inline, for
//! the calls that promise not to allocate.

pub mod caret;
mod fault;
mod message;
mod quote;
mod record;
mod span;
mod status;

pub use fault::{Fault, InlineText};
pub use message::Message;
pub use quote::{first_character, is_space, printable, printed, quoted};
pub use span::{BYTE_ORDER_MARK, Cursor, Span};
pub use status::Status;

use crate::system::memory::OutOfMemory;
use alloc::string::{String, ToString};
use core::fmt;
use core::ops::Range;
use record::{Place, Stored};

/// The result of every call that can fail.
pub type Result<T = (), E = Error> = core::result::Result<T, E>;

/// Why a call failed, and where in the text.
pub struct Error(Stored);

impl Error {
    /// An error that has no place in a text.
    #[cold]
    pub(crate) fn new(status: Status, message: impl Into<Message>) -> Self {
        Error(Stored::new(status, message.into().0))
    }

    /// An error about `span` of `text`.
    pub(crate) fn at(
        status: Status,
        text: &(impl AsRef<[u8]> + ?Sized),
        span: Span,
        message: impl Into<Message>,
    ) -> Self {
        Error::new(status, message).placed(text.as_ref(), span)
    }

    /// The same error, about `span` of `text`.
    #[cold]
    pub(crate) fn placed(self, text: &[u8], span: Span) -> Self {
        self.placed_by(&mut Cursor::new(text), span)
    }

    /// The same, for one of many places in the order of the text. Running out of memory has no place.
    pub(crate) fn placed_by(mut self, cursor: &mut Cursor, span: Span) -> Self {
        if self.status() != Status::OutOfMemory {
            let (line, column) = cursor.advance_to(span.start);
            self.0.set_place(Place { span, line, column });
        }
        self
    }

    /// The message, to quote in another. If it was lost, then the other is lost too.
    pub(crate) fn wording(&self) -> Message {
        self.0.message().map_or(Message::LOST, Message::from)
    }

    /// The kind of failure.
    pub fn status(&self) -> Status {
        self.0.status()
    }

    /// What was found and what was expected. If there was no memory for that, it is a few words for the status.
    pub fn message(&self) -> &str {
        self.0.message().unwrap_or_else(|| Status::words(self.status() as i32))
    }

    /// The bytes of the offending token, if the error has a place in the text. For a batch's
    /// [`Inexact`](Status::Inexact), it starts at the number of the column.
    pub fn span(&self) -> Option<Range<usize>> {
        let place = self.0.place();
        (place != Place::default()).then(|| place.span.range())
    }

    /// The line, from 1; 0 if the error has no place.
    pub fn line(&self) -> u32 {
        self.0.place().line
    }

    /// The column in characters, from 1; 0 if the error has no place.
    pub fn column(&self) -> u32 {
        self.0.place().column
    }

    /// The message, the offending line of `text`, and a caret under the place.
    #[allow(
        clippy::disallowed_methods,
        reason = "only Rust callers reach this, and it cannot report a failure"
    )]
    pub fn render(&self, text: &str) -> String {
        let excerpt = self.span().map(|span| caret::Excerpt { text: text.as_bytes(), span });
        let (line, column, message) = (self.line(), self.column(), &self.message());
        caret::Report { line, column, message, excerpt }.to_string()
    }
}

impl Clone for Error {
    fn clone(&self) -> Self {
        let mut copy = Error::new(self.status(), self.wording());
        copy.0.set_place(self.0.place());
        copy
    }
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        (self.status(), self.0.place(), self.message())
            == (other.status(), other.0.place(), other.message())
    }
}

impl Eq for Error {}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (line, column, message) = (self.line(), self.column(), &self.message());
        caret::Report { line, column, message, excerpt: None }.fmt(out)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:?}: {self}", self.status())
    }
}

impl core::error::Error for Error {}

#[doc(hidden)]
impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Error(Stored::new(Status::OutOfMemory, None))
    }
}

/// The library's own writers fail only when memory runs out.
#[doc(hidden)]
impl From<fmt::Error> for Error {
    fn from(_: fmt::Error) -> Self {
        OutOfMemory.into()
    }
}

/// Checks that the caller gave as many of `what` as are needed.
#[inline]
pub fn check_count(what: &str, expected: usize, found: usize) -> Result {
    #[cold]
    fn mismatch(what: &str, expected: usize, found: usize) -> Error {
        Error::new(Status::InvalidArgument, format!("expected {expected} {what}, found {found}"))
    }
    if expected == found { Ok(()) } else { Err(mismatch(what, expected, found)) }
}
