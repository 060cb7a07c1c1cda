//! Comments, quoted names and strings: text between an opener and a closer.

use crate::system::memory::{OutOfMemory, TryClone};
use alloc::borrow::Cow;

/// What stands between a pair of quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Quotes {
    /// It counts as space. One that a line end closes also ends with the text.
    Comment = 0,
    /// A variable. Inputs, lists of names and a node's token have it without its quotes.
    Name = 1,
    /// A literal. In it, a backslash keeps the next character from closing it.
    String = 2,
    /// A literal in which a backslash is an ordinary character.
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
    /// The length of the quotation that `text` starts with, if it is closed.
    pub fn length(&self, text: &[u8]) -> Option<usize> {
        let (mut at, close) = (self.open.len(), self.close.as_bytes());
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
