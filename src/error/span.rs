//! Byte ranges in a formula's text, and their conversion to lines and columns.

use core::ops::Range;

/// Some editors put this character at the start of a file. It is not part of the formula, and does
/// not count as a column.
pub const BYTE_ORDER_MARK: &str = "\u{FEFF}";

/// A range of bytes in the formula. A formula is at most 1 GiB long, so offsets fit in 32 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Span { start: start as u32, end: end as u32 }
    }

    /// Returns the span `index..index + 1`. An error about one input column of a batch has no
    /// position in the text, so it uses its span to carry that column's index. The index `u32::MAX`
    /// means that no column is to blame, and gives the empty span.
    pub fn of_column(index: u32) -> Self {
        index.checked_add(1).map_or(Span::default(), |end| Span { start: index, end })
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Returns the part of `text` that this span covers. `text` may be a `str` or bytes.
    #[inline]
    pub fn of<T: core::ops::Index<Range<usize>> + ?Sized>(self, text: &T) -> &T::Output {
        &text[self.range()]
    }

    /// Returns the empty span at the start of this one. It is the position of an implied operator,
    /// such as the multiplication in `2x`.
    pub fn before(self) -> Span {
        Span { start: self.start, end: self.start }
    }

    /// Returns the line and the column at which the span starts. Both count from 1, and columns
    /// count characters.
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

    /// Moves forward to the byte `offset`, and returns its line and column.
    pub fn advance_to(&mut self, offset: u32) -> (u32, u32) {
        while self.at < offset as usize {
            match self.text[self.at] {
                // A UTF-8 continuation byte belongs to a character that is already counted.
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
