//! Splits text roughly into operands, so that a hint can repeat what the user typed.
//!
//! The text has a syntax error, so the real parser cannot be used. This file recognises only words, quotations and
//! brackets. An operand is a sequence of those with no space or operator between them, such as `x`, `(a + b)` or
//! `v[i].clip(0, 1)`.

use super::characters::continues_name;
use super::quotes::Quotes;
use super::row::Category;
use super::rules::Rules;
use crate::error::is_space;
use crate::system::memory::TryPush;
use crate::system::scratch::{InlineBuffer, Scratch};
use core::iter;

/// The length in bytes of the longest operand that a hint repeats from the user's text. A longer one would be
/// truncated in the message.
pub const LONGEST_OPERAND: usize = 28;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// A word, or some text in quotes. `outer_pieces` also uses this shape for a longer operand, such as `f(a, b)`.
    Operand,
    Open,
    Close,
    /// A space or a comment.
    Blank,
    /// An operator such as `and`, or any other single character.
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

/// Returns the longest prefix of `bytes` that is valid UTF-8 and has at most `limit` bytes.
pub fn valid_start(bytes: &[u8], limit: usize) -> &str {
    let bytes = &bytes[..bytes.len().min(limit)];
    let valid = str::from_utf8(bytes).map_or_else(|error| error.valid_up_to(), str::len);
    str::from_utf8(&bytes[..valid]).unwrap_or_default()
}

/// Splits `text` into words, quotations, brackets, blanks and symbols.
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

/// Returns the length of the name or the number at the start of `text`, including any dots in it.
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

/// Returns the operands and symbols of `text` that are outside all brackets. The iteration stops at an unmatched
/// bracket.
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

/// Returns the operand at the start of `text`, with its sign and its exponents. For `-x^2 + 1`, that is `-x^2`. The
/// result is `None` if the operand is too long to show in a hint.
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

/// The constructs that are still open at the end of a text. Each field is the position where a construct starts.
#[derive(Clone, Copy, Default)]
pub struct Unfinished {
    /// The start of the last operand. If the text does not end with an operand, this is the end of the text.
    pub operand: usize,
    /// The start of the current argument of a call, or 0 if no bracket is open.
    pub argument: usize,
    /// The start of the operand that contains the innermost open bracket. In `1 + f(a, b`, this is the position of
    /// `f`.
    pub enclosing: Option<usize>,
}

/// Finds the constructs that are open at the end of `text`. Returns `None` if a closing bracket is unmatched, or if
/// memory runs out.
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

/// Returns the operand at the end of `text`, unless it is too long to show.
pub fn last_operand<'a>(rules: &Rules, text: &'a [u8]) -> Option<&'a str> {
    let text = str::from_utf8(text).ok()?.trim_end_matches(' ');
    let operand = &text[unfinished(rules, text)?.operand..];
    (1..=LONGEST_OPERAND).contains(&operand.len()).then_some(operand)
}

/// Returns `operand` without its outer pair of round brackets, if it has such a pair.
pub fn unbracketed<'a>(rules: &Rules, operand: &'a str) -> &'a str {
    let inside =
        operand.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).map(str::trim_ascii);
    let is_balanced = |text: &&str| {
        outer_pieces(rules, text).last().is_some_and(|piece| piece.end() == text.len())
    };
    inside.filter(is_balanced).unwrap_or(operand)
}
