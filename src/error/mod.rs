//! Errors. An [`Error`] has a [`Status`], a message for the person who typed the formula, and
//! usually a position in that formula.
//!
//! Creating an error never aborts, even when memory has run out. The crate's `format!` builds a
//! [`Message`] (`message.rs`). If that allocation fails, the error has no message and keeps only
//! its status and position, which `record.rs` stores without the heap. Calls that promise not to
//! allocate return a [`Fault`] (`fault.rs`) instead, which holds its message inline.
//!
//! `span.rs` turns byte offsets into lines and columns, `quote.rs` makes the user's text safe to
//! show in a message, and `caret.rs` draws the offending line.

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
use record::{Position, Stored};

/// The result of every call that can fail.
pub type Result<T = (), E = Error> = core::result::Result<T, E>;

/// Why a call failed, and where in the text.
pub struct Error(Stored);

impl Error {
    /// Creates an error that has no position in a text.
    #[cold]
    pub(crate) fn new(status: Status, message: impl Into<Message>) -> Self {
        Error(Stored::new(status, message.into().0))
    }

    /// Creates an error that points at `span` in `text`.
    pub(crate) fn at(
        status: Status,
        text: &(impl AsRef<[u8]> + ?Sized),
        span: Span,
        message: impl Into<Message>,
    ) -> Self {
        Error::new(status, message).placed(text.as_ref(), span)
    }

    /// Returns this error with its position set to `span` in `text`.
    #[cold]
    pub(crate) fn placed(self, text: &[u8], span: Span) -> Self {
        self.placed_by(&mut Cursor::new(text), span)
    }

    /// Like [`placed`](Self::placed), but finds the line and the column with a cursor that the
    /// caller keeps between calls. Positioning many warnings in text order then scans the text only
    /// once. An out-of-memory error never gets a position.
    pub(crate) fn placed_by(mut self, cursor: &mut Cursor, span: Span) -> Self {
        if self.status() != Status::OutOfMemory {
            let (line, column) = cursor.advance_to(span.start);
            self.0.set_position(Position { span, line, column });
        }
        self
    }

    /// Returns a copy of the message, for use inside a longer message. If memory ran out and this
    /// error has no message, the result is [`Message::LOST`], which leaves the longer message
    /// without text too.
    pub(crate) fn wording(&self) -> Message {
        self.0.message().map_or(Message::LOST, Message::from)
    }

    /// The kind of failure.
    pub fn status(&self) -> Status {
        self.0.status()
    }

    /// Describes the error, without its position. If there was no memory for the message, this is a
    /// short description of the status.
    pub fn message(&self) -> &str {
        self.0.message().unwrap_or_else(|| Status::words(self.status() as i32))
    }

    /// The byte range of the offending token, or `None` if the error has no position.
    ///
    /// An error about one input of a batch uses the range differently: its start is the index of
    /// that input. For example, with the status [`Inexact`](Status::Inexact), it identifies the
    /// input that was rounded.
    pub fn span(&self) -> Option<Range<usize>> {
        let position = self.0.position();
        (position != Position::default()).then(|| position.span.range())
    }

    /// The line of the error, counting from 1. It is 0 if the error has no position.
    pub fn line(&self) -> u32 {
        self.0.position().line
    }

    /// The column of the error in characters, counting from 1. It is 0 if the error has no
    /// position.
    pub fn column(&self) -> u32 {
        self.0.position().column
    }

    #[allow(
        clippy::disallowed_methods,
        reason = "only Rust callers reach this, and it cannot report a failure"
    )]
    /// Formats the error for display: the message, then the offending line of the formula `text`,
    /// and a caret under the offending token.
    pub fn render(&self, text: &str) -> String {
        let excerpt = self.span().map(|span| caret::Excerpt { text: text.as_bytes(), span });
        let message = &self.message();
        caret::Report { line: self.line(), column: self.column(), message, excerpt }.to_string()
    }
}

impl Clone for Error {
    fn clone(&self) -> Self {
        let mut copy = Error::new(self.status(), self.wording());
        copy.0.set_position(self.0.position());
        copy
    }
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        self.status() == other.status()
            && self.0.position() == other.0.position()
            && self.message() == other.message()
    }
}

impl Eq for Error {}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let message = &self.message();
        caret::Report { line: self.line(), column: self.column(), message, excerpt: None }.fmt(out)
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

/// A `fmt::Error` means that memory ran out, because the library's writers fail for no other
/// reason.
#[doc(hidden)]
impl From<fmt::Error> for Error {
    fn from(_: fmt::Error) -> Self {
        OutOfMemory.into()
    }
}

/// Returns an error if a list that the caller passed has `found` items instead of the `expected`
/// number. `what` is the word for the items, such as "values" in "expected 2 values, found 3".
#[inline]
pub fn check_count(what: &str, expected: usize, found: usize) -> Result {
    #[cold]
    fn mismatch(what: &str, expected: usize, found: usize) -> Error {
        Error::new(Status::InvalidArgument, format!("expected {expected} {what}, found {found}"))
    }
    if expected == found { Ok(()) } else { Err(mismatch(what, expected, found)) }
}
