//! Describes comments, quoted names and strings, each of which is text between an opening and a closing delimiter.

use crate::system::memory::{OutOfMemory, TryClone};
use alloc::borrow::Cow;

/// The meaning of the text between a pair of quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Quotes {
    /// A comment, which counts as whitespace. If its closing delimiter is a line end, the end of the text closes it
    /// too.
    Comment = 0,
    /// A variable's name, such as `[unit price]`. Outside the formula's text, the name has no quotes: you declare
    /// the input as `unit price`, and the lists of names and a node's token report it that way too.
    Name = 1,
    /// A string literal. A backslash escapes the next character, so that character cannot close the string.
    String = 2,
    /// A string literal in which a backslash is an ordinary character.
    RawString = 3,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pair {
    pub open: Cow<'static, str>,
    pub close: Cow<'static, str>,
    pub kind: Quotes,
}

impl TryClone for Pair {
    fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(Pair { open: self.open.try_clone()?, close: self.close.try_clone()?, kind: self.kind })
    }
}

impl Pair {
    /// Returns the length of the quotation at the start of `text`, including its delimiters, or `None` if it is
    /// never closed.
    pub fn length(&self, text: &[u8]) -> Option<usize> {
        let mut at = self.open.len();
        let close = self.close.as_bytes();
        if self.kind == Quotes::Comment && matches!(close, b"\n" | b"\r" | b"\r\n") {
            let line = text[at..].iter().take_while(|byte| !matches!(byte, b'\n' | b'\r'));
            return Some(at + line.count());
        }
        loop {
            match *text.get(at)? {
                first if first == close[0] && text[at..].starts_with(close) => {
                    return Some(at + close.len());
                }
                b'\\' if self.kind == Quotes::String => at += 2,
                _ => at += 1,
            }
        }
    }
}
