//! Draws an error with its source line and a caret.

use super::InlineText;
use super::quote::printable_characters;
use super::span::BYTE_ORDER_MARK;
use core::fmt::{self, Write};
use core::ops::Range;
use unicode_width::UnicodeWidthStr;

/// How many bytes of a long line are shown before, in and after the span.
const CONTEXT: usize = 48;

pub struct Report<'a> {
    /// 0 if the error has no place.
    pub line: u32,
    pub column: u32,
    pub message: &'a dyn fmt::Display,
    pub excerpt: Option<Excerpt<'a>>,
}

/// The text may be invalid UTF-8 and the span may lie outside it: both come from C callers.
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
        // Drawing one of many warnings must not cost the whole of a long line.
        let before = &before[before.len().saturating_sub(2 * CONTEXT)..];
        let rest = &rest[..rest.len().min(3 * CONTEXT)];
        let before = before.rsplit(is_line_end).next().unwrap_or_default();
        let before = before.strip_prefix(BYTE_ORDER_MARK.as_bytes()).unwrap_or(before);
        let rest = rest.split(is_line_end).next().unwrap_or_default();

        let first = boundary(before, before.len().saturating_sub(CONTEXT));
        let marked = boundary(rest, self.span.len().min(CONTEXT));
        let last = boundary(rest, marked + CONTEXT);
        let ellipsis = |cut: bool| if cut { "..." } else { "" };

        let lead =
            InlineText::new(format_args!("  {}{}", ellipsis(first > 0), Shown(&before[first..])));
        let lead = lead.as_str();
        let token = InlineText::new(format_args!("{}", Shown(&rest[..marked])));
        writeln!(out, "{lead}{}{}", Shown(&rest[..last]), ellipsis(last < rest.len()))?;
        write!(out, "{:1$}", "", lead.width())?;
        (0..token.as_str().width().max(1)).try_for_each(|_| out.write_char('^'))
    }
}

/// The first offset from `offset` on that does not split a character.
fn boundary(bytes: &[u8], offset: usize) -> usize {
    let offset = offset.min(bytes.len());
    offset + bytes[offset..].iter().take(3).take_while(|&byte| byte & 0xC0 == 0x80).count()
}

/// Bytes as printable characters. Each byte takes at most three, so `CONTEXT` bytes fit in an `InlineText`.
struct Shown<'a>(&'a [u8]);

impl fmt::Display for Shown<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        printable_characters(self.0).try_for_each(|character| out.write_char(character))
    }
}
