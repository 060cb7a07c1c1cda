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

    /// What stands for one input of a batch, which has no text. `u32::MAX` stands for no input.
    pub fn of_column(index: u32) -> Self {
        index.checked_add(1).map_or(Span::default(), |end| Span { start: index, end })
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

    /// Where it starts, from 1 and in characters.
    pub fn line_and_column(self, text: &[u8]) -> (u32, u32) {
        Cursor::new(text).advance_to(self.start)
    }
}

/// Counts lines and columns, going forward through a text. A line ends at LF, CR LF or a lone CR.
pub struct Cursor<'a> {
    text: &'a [u8],
    at: usize,
    line: u32,
    column: u32,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let at =
            if text.starts_with(BYTE_ORDER_MARK.as_bytes()) { BYTE_ORDER_MARK.len() } else { 0 };
        Cursor { text, at, line: 1, column: 1 }
    }

    pub fn advance_to(&mut self, offset: u32) -> (u32, u32) {
        while self.at < offset as usize {
            match self.text[self.at] {
                0x80..0xC0 => {}
                b'\n' if self.text.get(self.at.wrapping_sub(1)) == Some(&b'\r') => {}
                b'\r' | b'\n' => (self.line, self.column) = (self.line + 1, 1),
                _ => self.column += 1,
            }
            self.at += 1;
        }
        (self.line, self.column)
    }
}
