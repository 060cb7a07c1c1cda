//! [`Message`], the text of an error. Building one never aborts when memory runs out.

use super::quote::quoted;
use super::record::Record;
use crate::system::memory::{self, OutOfMemory, Text};
use alloc::boxed::Box;
use alloc::string::String;
use core::fmt::{self, Write};

/// The result of this crate's `format!`. It holds the formatted text, or `None` if memory ran out
/// while the text was being built. A message without text is called *lost*.
///
/// Formatting a lost message returns `fmt::Error`, so any message that includes it has no text
/// either. An [`Error`](super::Error) whose message has no text still keeps its status and
/// position, and shows the short description of its status instead.
///
/// The text is stored directly in a heap-allocated [`Record`], which an `Error` can later take
/// over. A message is therefore only one pointer wide.
pub struct Message(pub(super) Option<Box<Record>>);

impl Message {
    pub const LOST: Message = Message(None);

    /// Builds a message for this crate's `format!` macro, which you should use instead of calling
    /// this directly. The macro appends two NUL bytes to the text (`message_args!` explains why),
    /// and this function removes them.
    #[cold]
    #[inline(never)]
    pub fn new(arguments: fmt::Arguments) -> Self {
        let mut text = Text::default();
        if text.write_fmt(arguments).is_err() {
            return Message::LOST;
        }
        text.0.truncate(text.0.len() - 2);
        Message(memory::boxed(Record::new(text.0)).ok())
    }

    /// Copies `template`, and replaces each placeholder. `replacements` pairs each placeholder with
    /// its text.
    pub fn substituted(template: &str, replacements: &[(&str, &str)]) -> Self {
        let mut rest = template;
        Message::from(memory::written(|out| {
            while let Some(first) = rest.chars().next() {
                let character = &rest[..first.len_utf8()];
                let found = replacements.iter().find(|(name, _)| rest.starts_with(name));
                let (read, written) = found.copied().unwrap_or((character, character));
                out.write_str(written)?;
                rest = &rest[read.len()..];
            }
            fmt::Result::Ok(())
        }))
    }

    /// Returns the text, or `OutOfMemory` if there was not enough memory to build it.
    pub fn text(&self) -> Result<&str, OutOfMemory> {
        self.0.as_ref().map(|record| &*record.message).ok_or(OutOfMemory)
    }

    /// Like [`text`](Self::text), but returns an owned string.
    pub fn into_string(self) -> Result<String, OutOfMemory> {
        self.0.map(|record| record.message).ok_or(OutOfMemory)
    }

    /// Returns the text in backquotes, shortened and made printable by [`quoted`].
    pub fn quoted(&self) -> Message {
        self.text().map_or(Message::LOST, |text| format!("{}", quoted(text)))
    }
}

impl From<&str> for Message {
    #[cold]
    #[inline(never)]
    fn from(text: &str) -> Self {
        format!("{text}")
    }
}

/// Converts the result of a function that builds a string, such as [`memory::written`]. If that
/// function failed, the message has no text, as when memory runs out.
impl<E> From<Result<String, E>> for Message {
    fn from(text: Result<String, E>) -> Self {
        Message(text.ok().and_then(|text| memory::boxed(Record::new(text)).ok()))
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.text().map_err(|OutOfMemory| fmt::Error)?)
    }
}
