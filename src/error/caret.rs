//! Draws an error with its source line and a caret.

use super::InlineText;
use super::quote::printable_characters;
use super::span::BYTE_ORDER_MARK;
use core::fmt::{self, Write};
use core::ops::Range;
use unicode_width::UnicodeWidthStr;

/// A long line is shortened for display. At most this many bytes are shown before the offending
/// span, this many inside it, and this many after it.
const CONTEXT: usize = 48;

/// Displays an error's position and message, followed by the excerpt if there is one.
pub struct Report<'a> {
    /// The line number, or 0 if the error has no position.
    pub line: u32,
    pub column: u32,
    pub message: &'a dyn fmt::Display,
    pub excerpt: Option<Excerpt<'a>>,
}

/// Displays the line of `text` that contains `span`, with carets under the span. Both fields may
/// come from a C caller, so the text may be invalid UTF-8 and the span may lie outside it.
pub struct Excerpt<'a> {
    pub text: &'a [u8],
    pub span: Range<usize>,
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.line == 0 {
            return write!(out, "{}", self.message);
        }
        write!(out, "line {}, column {}: {}", self.line, self.column, self.message)?;
        self.excerpt.as_ref().map_or(Ok(()), |excerpt| write!(out, "\n{excerpt}"))
    }
}

impl fmt::Display for Excerpt<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
        let (before, rest) = self.text.split_at(self.span.start.min(self.text.len()));
        // Look only near the span. Scanning a whole long line for each of many warnings would take
        // quadratic time.
        let before = &before[before.len().saturating_sub(2 * CONTEXT)..];
        let rest = &rest[..rest.len().min(3 * CONTEXT)];
        let before = before.rsplit(is_line_end).next().unwrap_or_default();
        let before = before.strip_prefix(BYTE_ORDER_MARK.as_bytes()).unwrap_or(before);
        let rest = rest.split(is_line_end).next().unwrap_or_default();

        let first = boundary(before, before.len().saturating_sub(CONTEXT));
        let marked = boundary(rest, self.span.len().min(CONTEXT));
        let last = boundary(rest, marked + CONTEXT);
        let ellipsis = |cut: bool| if cut { "..." } else { "" };

        let lead = InlineText::new(format_args!(
            "  {}{}",
            ellipsis(first > 0),
            Printable(&before[first..])
        ));
        let lead = lead.as_str();
        let token = InlineText::new(format_args!("{}", Printable(&rest[..marked])));
        writeln!(out, "{lead}{}{}", Printable(&rest[..last]), ellipsis(last < rest.len()))?;
        write!(out, "{:1$}", "", lead.width())?;
        (0..token.as_str().width().max(1)).try_for_each(|_| out.write_char('^'))
    }
}

/// Rounds `offset` up to the next UTF-8 character boundary in `bytes`.
fn boundary(bytes: &[u8], offset: usize) -> usize {
    let offset = offset.min(bytes.len());
    offset + bytes[offset..].iter().take(3).take_while(|&byte| byte & 0xC0 == 0x80).count()
}

/// Displays bytes as printable characters. An unprintable byte becomes U+FFFD, which takes three
/// bytes. So even in the worst case, `CONTEXT` bytes of input fit in the 255 bytes of an
/// `InlineText`.
struct Printable<'a>(&'a [u8]);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        printable_characters(self.0).try_for_each(|character| out.write_char(character))
    }
}
