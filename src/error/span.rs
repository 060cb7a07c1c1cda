//! A place in a text.

use core::ops::Range;

/// Editors put this before a text. It is no part of the formula, and takes no column.
pub const BYTE_ORDER_MARK: &str = "\u{FEFF}";

/// Byte offsets into the text. The length limit keeps them within 32 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Span { start: start as u32, end: end as u32 }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Its part of a `str`, or of bytes.
    #[inline]
    pub fn of<T: core::ops::Index<Range<usize>> + ?Sized>(self, text: &T) -> &T::Output {
        &text[self.range()]
    }

    /// The empty span at this one's start, for an operator that is implied and not typed.
    pub fn before(self) -> Span {
        Span { start: self.start, end: self.start }
    }

    /// Where it starts, from 1 and in characters. A line ends at LF, CR LF or a lone CR.
    pub fn line_and_column(self, text: &[u8]) -> (u32, u32) {
        let before = &text[..self.start as usize];
        let (mut line, mut column, mut previous) = (1, 1, 0);
        for &byte in before.strip_prefix(BYTE_ORDER_MARK.as_bytes()).unwrap_or(before) {
            match (previous, byte) {
                (b'\r', b'\n') | (_, 0x80..0xC0) => {}
                (_, b'\r' | b'\n') => (line, column) = (line + 1, 1),
                _ => column += 1,
            }
            previous = byte;
        }
        (line, column)
    }
}
