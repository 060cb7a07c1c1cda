//! An error: a status, a message for the person who typed the formula, and a place.

pub mod caret;
mod quote;
mod span;
mod status;

pub use quote::{first_character, is_space, printable, printed, quoted};
pub use span::{BYTE_ORDER_MARK, Cursor, Span};
pub use status::Status;

use crate::system::memory::OutOfMemory;
use alloc::boxed::Box;
use alloc::string::{String, ToString};
use core::fmt;
use core::ops::Range;

/// The result of every call that can fail.
pub type Result<T = ()> = core::result::Result<T, Error>;

/// Why a call failed, and where in the text.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(
    // `None` is "out of memory", which must be reportable without allocating.
    Option<Box<Detail>>,
);

#[derive(Clone, PartialEq, Eq)]
struct Detail {
    status: Status,
    message: String,
    span: Option<Span>,
    line: u32,
    column: u32,
}

impl Error {
    /// An error that has no place in a text.
    #[cold]
    pub(crate) fn new(status: Status, message: impl Into<String>) -> Self {
        let message = message.into();
        Error(Some(Box::new(Detail { status, message, span: None, line: 0, column: 0 })))
    }

    /// An error about `span` of `text`.
    pub(crate) fn at(
        status: Status,
        text: &(impl AsRef<[u8]> + ?Sized),
        span: Span,
        message: impl Into<String>,
    ) -> Self {
        Error::new(status, message).placed(text.as_ref(), span)
    }

    /// The same error, about `span` of `text`.
    #[cold]
    pub(crate) fn placed(self, text: &[u8], span: Span) -> Self {
        self.placed_by(&mut Cursor::new(text), span)
    }

    /// The same, for one of many places in the order of the text.
    pub(crate) fn placed_by(mut self, cursor: &mut Cursor, span: Span) -> Self {
        if let Some(detail) = &mut self.0 {
            (detail.span, (detail.line, detail.column)) =
                (Some(span), cursor.advance_to(span.start));
        }
        self
    }

    /// The same error, about one input of a batch.
    pub(crate) fn about_column(mut self, index: u32) -> Self {
        if let Some(detail) = self.0.as_mut().filter(|_| index != u32::MAX) {
            detail.span = Some(Span { start: index, end: index + 1 });
        }
        self
    }

    /// The kind of failure.
    pub fn status(&self) -> Status {
        self.0.as_ref().map_or(Status::OutOfMemory, |detail| detail.status)
    }

    /// What was found and what was expected.
    pub fn message(&self) -> &str {
        self.0.as_ref().map_or("out of memory", |detail| &detail.message)
    }

    /// The bytes of the offending token, if the error has a place in the text. For a batch's
    /// [`Inexact`](Status::Inexact), it starts at the number of the column.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.as_ref()?.span.map(Span::range)
    }

    /// The line, from 1; 0 if the error has no place.
    pub fn line(&self) -> u32 {
        self.0.as_ref().map_or(0, |detail| detail.line)
    }

    /// The column in characters, from 1; 0 if the error has no place.
    pub fn column(&self) -> u32 {
        self.0.as_ref().map_or(0, |detail| detail.column)
    }

    /// The message, the offending line of `text`, and a caret under the place.
    pub fn render(&self, text: &str) -> String {
        let excerpt = self.span().map(|span| caret::Excerpt { text: text.as_bytes(), span });
        let (line, column, message) = (self.line(), self.column(), self.message());
        caret::Report { line, column, message, excerpt }.to_string()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (line, column, message) = (self.line(), self.column(), self.message());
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
        Error(None)
    }
}

/// The library's own writers fail only when memory runs out.
#[doc(hidden)]
impl From<fmt::Error> for Error {
    fn from(_: fmt::Error) -> Self {
        Error(None)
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
