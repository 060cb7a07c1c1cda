//! An error: a status, a message for the person who typed the formula, and a place.

pub mod caret;
mod status;

pub use status::Status;

use crate::grammar::characters::BYTE_ORDER_MARK;
use crate::parse::Span;
use crate::system::memory::OutOfMemory;
use std::fmt::{self, Write};
use std::ops::Range;

/// The result of every call that can fail.
pub type Result<T = ()> = std::result::Result<T, Error>;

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
    #[cold]
    pub(crate) fn at(status: Status, text: &str, span: Span, message: impl Into<String>) -> Self {
        let (line, column) = line_and_column(&text[..span.start as usize]);
        let message = message.into();
        Error(Some(Box::new(Detail { status, message, span: Some(span), line, column })))
    }

    /// The kind of failure.
    pub fn status(&self) -> Status {
        self.0.as_ref().map_or(Status::OutOfMemory, |detail| detail.status)
    }

    /// What was found and what was expected.
    pub fn message(&self) -> &str {
        self.0.as_ref().map_or("out of memory", |detail| &detail.message)
    }

    /// The bytes of the offending token, if the error has a place in the text.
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

/// The position just after `before`. A line ends at LF, CR LF or a lone CR.
fn line_and_column(before: &str) -> (u32, u32) {
    let before = before.strip_prefix(BYTE_ORDER_MARK).unwrap_or(before);
    let ends = before.bytes().filter(|byte| matches!(byte, b'\n' | b'\r')).count();
    let line_start = before.rfind(['\n', '\r']).map_or(0, |end| end + 1);
    let line = 1 + ends - before.matches("\r\n").count();
    (line as u32, 1 + before[line_start..].chars().count() as u32)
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

impl std::error::Error for Error {}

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

/// Shows the user's text in a message: in backquotes, printable, and short enough that any
/// message fits the 256 bytes of the C error.
pub fn quoted(text: &str) -> impl fmt::Display {
    struct Quoted<'a>(&'a str);

    impl fmt::Display for Quoted<'_> {
        fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
            out.write_char('`')?;
            for (offset, character) in self.0.char_indices() {
                if offset >= 40 {
                    out.write_str("...")?;
                    break;
                }
                out.write_char(caret::printable(character))?;
            }
            out.write_char('`')
        }
    }
    Quoted(text)
}
