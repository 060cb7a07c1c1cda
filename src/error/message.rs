//! The text of an error, which is built without ever aborting.

use super::quote::quoted;
use super::record::Record;
use crate::system::memory::{self, OutOfMemory, Text};
use alloc::boxed::Box;
use alloc::string::String;
use core::fmt::{self, Write};

/// What this crate's `format!` returns: a text, or nothing if memory ran out.
///
/// A lost message fails to display, so every message that quotes it is lost as well. An [`Error`](super::Error)
/// that is made from a lost message keeps its status and place, and shows the status's short text.
///
/// The text is stored in the record that an error will need, so a message is one pointer wide.
pub struct Message(pub(super) Option<Box<Record>>);

impl Message {
    pub const LOST: Message = Message(None);

    /// For `format!`, whose arguments end in two NULs.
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

    /// `template`, with each placeholder replaced by the text that is paired with it.
    pub fn substituted(template: &str, replacements: &[(&str, &str)]) -> Self {
        let mut rest = template;
        Message::from(memory::written(|out| {
            while let Some(first) = rest.chars().next() {
                let own = &rest[..first.len_utf8()];
                let found = replacements.iter().find(|(name, _)| rest.starts_with(name));
                let (read, written) = found.copied().unwrap_or((own, own));
                out.write_str(written)?;
                rest = &rest[read.len()..];
            }
            fmt::Result::Ok(())
        }))
    }

    /// The text, for a caller that must fail if it was lost.
    pub fn text(&self) -> Result<&str, OutOfMemory> {
        self.0.as_ref().map(|record| &*record.message).ok_or(OutOfMemory)
    }

    /// The same, as a string of its own.
    pub fn into_string(self) -> Result<String, OutOfMemory> {
        self.0.map(|record| record.message).ok_or(OutOfMemory)
    }

    /// The text as [`quoted`] shows it.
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

/// For a text that was built with [`memory::written`] or the like.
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
