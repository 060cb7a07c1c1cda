//! A rough reading of text, for hints that repeat the user's own operands.
//!
//! Such text usually does not parse, so this knows only words, quotations and brackets. An operand is
//! a run of those with nothing between them, such as `x`, `(a + b)` or `v[i].clip(0, 1)`.

use super::characters::continues_name;
use super::quotes::Quotes;
use super::row::Category;
use super::rules::Rules;
use crate::error::is_space;
use crate::system::memory::TryPush;
use crate::system::scratch::{InlineBuffer, Scratch};
use core::iter;

/// A longer operand is not repeated in a hint, because a message would show only its start.
pub const LONGEST_OPERAND: usize = 28;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// A word or a quotation. From `outer_pieces`, a whole operand.
    Operand,
    Open,
    Close,
    /// A space or a comment.
    Blank,
    /// A word operator, or any other character.
    Symbol,
}

#[derive(Clone, Copy)]
pub struct Piece<'a> {
    pub shape: Shape,
    pub start: usize,
    pub text: &'a str,
}

impl Piece<'_> {
    pub fn end(self) -> usize {
        self.start + self.text.len()
    }
}

/// The longest start of `bytes` that is UTF-8 and has at most `limit` bytes.
pub fn valid_start(bytes: &[u8], limit: usize) -> &str {
    let bytes = &bytes[..bytes.len().min(limit)];
    let valid = str::from_utf8(bytes).map_or_else(|error| error.valid_up_to(), str::len);
    str::from_utf8(&bytes[..valid]).unwrap_or_default()
}

/// Every piece of `text`, in order.
pub fn pieces<'a>(rules: &'a Rules, text: &'a str) -> impl Iterator<Item = Piece<'a>> {
    let mut end = 0;
    iter::from_fn(move || {
        let start = end;
        let (shape, length) = first_piece(rules, &text[start..])?;
        end += length;
        Some(Piece { shape, start, text: text.get(start..end)? })
    })
}

fn first_piece(rules: &Rules, text: &str) -> Option<(Shape, usize)> {
    let first = text.chars().next()?;
    if let Some(pair) = rules.opener(text.as_bytes(), false) {
        let shape = if pair.kind == Quotes::Comment { Shape::Blank } else { Shape::Operand };
        return Some((shape, pair.length(text.as_bytes())?));
    }
    let word = &text[..word_length(rules, text)];
    let is_operator = rules.follows_operand(word) || rules.has(word, Category::Prefix);
    Some(match first {
        '(' | '[' => (Shape::Open, 1),
        ')' | ']' => (Shape::Close, 1),
        _ if is_space(first) => (Shape::Blank, first.len_utf8()),
        _ if word.is_empty() => (Shape::Symbol, first.len_utf8()),
        _ => (if is_operator { Shape::Symbol } else { Shape::Operand }, word.len()),
    })
}

/// A word is a name or a number, with all its dots.
fn word_length(rules: &Rules, text: &str) -> usize {
    let is_number = text.trim_start_matches('.').starts_with(|it: char| it.is_ascii_digit());
    let continues = |&(at, character): &(usize, char)| match character {
        '.' => true,
        '@' => at == 0 && rules.has_at_names,
        ',' => is_number && rules.decimal_comma,
        '+' | '-' => is_number && text[..at].ends_with(['e', 'E']),
        _ => continues_name(character),
    };
    text.char_indices().find(|it| !continues(it)).map_or(text.len(), |(at, _)| at)
}

/// The operands and symbols that are outside all brackets. They end before a bracket that has no partner.
pub fn outer_pieces<'a>(rules: &'a Rules, text: &'a str) -> impl Iterator<Item = Piece<'a>> {
    let mut pieces = pieces(rules, text).peekable();
    iter::from_fn(move || {
        let first = pieces.find(|piece| piece.shape != Shape::Blank)?;
        let mut depth = match first.shape {
            Shape::Close => return None,
            Shape::Symbol => return Some(first),
            shape => usize::from(shape == Shape::Open),
        };
        let mut end = first.end();
        while let Some(piece) =
            pieces.next_if(|it| depth > 0 || matches!(it.shape, Shape::Operand | Shape::Open))
        {
            depth += usize::from(piece.shape == Shape::Open);
            depth -= usize::from(piece.shape == Shape::Close);
            end = piece.end();
        }
        let text = &text[first.start..end];
        (depth == 0).then_some(Piece { shape: Shape::Operand, start: first.start, text })
    })
}

/// The operand that `text` starts with, with its sign and its exponents, if it is short.
pub fn first_factor<'a>(rules: &'a Rules, text: &'a [u8]) -> Option<&'a str> {
    let text = valid_start(text, 2 * LONGEST_OPERAND).trim_start_matches(' ');
    let mut end = 0;
    let mut is_operand_due = true;
    for piece in outer_pieces(rules, text) {
        match (piece.shape, piece.text) {
            (Shape::Operand, _) if is_operand_due => {
                end = piece.end();
                is_operand_due = false;
            }
            (_, "-" | "+" | "*") if is_operand_due => {}
            (_, "^") => is_operand_due = true,
            (_, "*") if text[piece.start..].starts_with("**") => is_operand_due = true,
            _ => break,
        }
    }
    (1..=LONGEST_OPERAND).contains(&end).then(|| &text[..end])
}

/// What is unfinished at the end of a text. Each field is the position at which that part starts.
#[derive(Clone, Copy, Default)]
pub struct Unfinished {
    /// The operand that reaches the end, which is empty if there is none.
    pub operand: usize,
    /// The argument, or else the whole text.
    pub argument: usize,
    /// The operand that the innermost open bracket is part of.
    pub enclosing: Option<usize>,
}

/// `None` if a bracket closes that was never opened, or if memory runs out.
pub fn unfinished(rules: &Rules, text: &str) -> Option<Unfinished> {
    let buffer = &mut InlineBuffer::<_, 16>::default();
    let mut outer = Scratch::new(buffer);
    let mut current = Unfinished::default();
    for piece in pieces(rules, text) {
        let end = piece.end();
        match piece.shape {
            Shape::Operand => {}
            Shape::Open => {
                outer.try_push(current).ok()?;
                let enclosing = Some(current.operand);
                current = Unfinished { operand: end, argument: end, enclosing };
            }
            Shape::Close => current = outer.pop()?,
            _ if piece.text == rules.separator() => {
                current = Unfinished { operand: end, argument: end, ..current };
            }
            Shape::Blank | Shape::Symbol => current.operand = end,
        }
    }
    Some(current)
}

/// The operand that `text` ends with, if it is short.
pub fn last_operand<'a>(rules: &Rules, text: &'a [u8]) -> Option<&'a str> {
    let text = str::from_utf8(text).ok()?.trim_end_matches(' ');
    let operand = &text[unfinished(rules, text)?.operand..];
    (1..=LONGEST_OPERAND).contains(&operand.len()).then_some(operand)
}

/// `operand` without the round brackets that enclose all of it.
pub fn unbracketed<'a>(rules: &Rules, operand: &'a str) -> &'a str {
    let inside =
        operand.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).map(str::trim_ascii);
    let is_balanced = |text: &&str| {
        outer_pieces(rules, text).last().is_some_and(|piece| piece.end() == text.len())
    };
    inside.filter(is_balanced).unwrap_or(operand)
}
