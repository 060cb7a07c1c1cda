//! Cuts text into tokens, and looks each one up in the grammar.

use super::{Span, messages, number};
use crate::error::Result;
use crate::grammar::Rules;
use crate::grammar::characters::{BYTE_ORDER_MARK, continues_name, same_bytes, starts_name};
use crate::grammar::row::{Category, Row};
use crate::grammar::table::{Id, WordHash};

/// What the reader expects next. It decides whether `-` is prefix or infix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Due {
    Operand,
    Operator,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexeme {
    Number,
    Name,
    /// A name that `(` follows.
    Function,
    Prefix,
    Infix,
    Postfix,
    /// The character between arguments. Elsewhere it may be an infix operator.
    Separator,
    Open,
    Close,
    OpenSquare,
    CloseSquare,
    Colon,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub lexeme: Lexeme,
    /// The operator, function or constant, if the grammar has one.
    pub definition: Id,
    pub span: Span,
}

/// As much of a token as an error message needs.
#[derive(Clone, Copy)]
pub struct Seen {
    pub lexeme: Lexeme,
    pub span: Span,
}

pub struct Lexer<'a> {
    pub rules: &'a Rules,
    pub text: &'a str,
    position: usize,
}

/// Whether the lexer would read all of `text` as one name, were it no word operator.
pub fn is_name(rules: &Rules, text: &str) -> bool {
    text.starts_with(starts_name) && Lexer::new(rules, text).name_end(0) == text.len()
}

impl<'a> Lexer<'a> {
    #[inline]
    pub fn new(rules: &'a Rules, text: &'a str) -> Self {
        let position = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        Lexer { rules, text, position }
    }

    /// A lexer for one part of the text.
    pub fn within(rules: &'a Rules, text: &'a str, span: Span) -> Self {
        Lexer { rules, text: &text[..span.end as usize], position: span.start as usize }
    }

    #[inline(always)]
    pub fn next(&mut self, due: Due) -> Result<Token> {
        let mut start = self.position;
        while self.byte(start) == Some(b' ') {
            start += 1;
        }
        let (lexeme, definition, end) = match self.common(start, due) {
            Some(found) => found,
            None => {
                start = self.skip_spaces(start);
                self.any(start, due)?
            }
        };
        self.position = end;
        Ok(Token { lexeme, definition, span: Span::new(start, end) })
    }

    /// A short cut for the tokens that make up most formulas. `any` would give the same.
    #[inline(always)]
    fn common(&self, start: usize, due: Due) -> Option<(Lexeme, Id, usize)> {
        let Some(byte) = self.byte(start) else { return Some((Lexeme::End, Id::NONE, start)) };
        match due {
            _ if byte == b'(' => Some((Lexeme::Open, Id::NONE, start + 1)),
            Due::Operand if byte.is_ascii_alphabetic() && byte != b'u' => {
                self.plain_word(start, byte)
            }
            Due::Operand if byte.is_ascii_digit() => Some(self.number(start)),
            Due::Operator if byte == b')' => Some((Lexeme::Close, Id::NONE, start + 1)),
            _ => {
                let id = self.rules.table.single(byte, due == Due::Operand);
                let stands_alone = self.byte(start + 1).is_some_and(|next| {
                    next.is_ascii_alphanumeric() || matches!(next, b' ' | b'(')
                });
                let lexeme = if due == Due::Operand { Lexeme::Prefix } else { Lexeme::Infix };
                (id != Id::NONE && stands_alone).then_some((lexeme, id, start + 1))
            }
        }
    }

    /// An ASCII word that is plainly complete, and is no operator.
    #[inline(always)]
    fn plain_word(&self, start: usize, first: u8) -> Option<(Lexeme, Id, usize)> {
        let (mut end, mut hash) = (start + 1, WordHash::default().add(first));
        while let Some(byte) = self.byte(end).filter(u8::is_ascii_alphanumeric) {
            (end, hash) = (end + 1, hash.add(byte));
        }
        let after = if self.byte(end) == Some(b' ') { end + 1 } else { end };
        let (lexeme, category) = match self.byte(after) {
            None | Some(b')'..=b'-' | b'/' | b':'..=b'?' | b'^') => {
                (Lexeme::Name, Category::Constant)
            }
            Some(b'(') => (Lexeme::Function, Category::Function),
            _ => return None,
        };
        let id = self.rules.table.first(hash);
        let is_it = |row: &Row| {
            row.category == category
                && same_bytes(row.spelling.as_bytes(), &self.text.as_bytes()[start..end])
        };
        (id == Id::NONE || is_it(&self.rules.table[id])).then_some((lexeme, id, end))
    }

    #[inline(never)]
    fn any(&self, start: usize, due: Due) -> Result<(Lexeme, Id, usize)> {
        let single = |lexeme| Ok((lexeme, Id::NONE, start + 1));
        match self.byte(start) {
            None => Ok((Lexeme::End, Id::NONE, start)),
            Some(b'a'..=b'z' | b'A'..=b'Z' | b'_') => self.word(start, due),
            Some(b'(') => single(Lexeme::Open),
            Some(b')') => single(Lexeme::Close),
            Some(b'[') => single(Lexeme::OpenSquare),
            Some(b']') => single(Lexeme::CloseSquare),
            Some(b'0'..=b'9') => Ok(self.number(start)),
            Some(b'.') if self.starts_fraction(start) => Ok(self.number(start)),
            Some(0x80..) if self.text[start..].starts_with(starts_name) => self.word(start, due),
            Some(_) => self.symbol(start, due),
        }
    }

    #[inline(always)]
    fn number(&self, start: usize) -> (Lexeme, Id, usize) {
        (Lexeme::Number, Id::NONE, number::end(self.rules, self.text.as_bytes(), start))
    }

    pub fn back_to(&mut self, span: Span) {
        self.position = span.start as usize;
    }

    /// Whether nothing but space is left.
    pub fn at_end(&self) -> bool {
        self.skip_spaces(self.position) == self.text.len()
    }

    #[inline(always)]
    fn byte(&self, index: usize) -> Option<u8> {
        self.text.as_bytes().get(index).copied()
    }

    fn starts_fraction(&self, point: usize) -> bool {
        !self.rules.decimal_comma && self.byte(point + 1).is_some_and(|byte| byte.is_ascii_digit())
    }

    #[inline(always)]
    fn skip_spaces(&self, mut index: usize) -> usize {
        loop {
            match self.byte(index) {
                None | Some(b'!'..0x80) => return index,
                Some(b' ') => index += 1,
                Some(_) => return self.text.len() - self.text[index..].trim_start().len(),
            }
        }
    }

    #[inline(always)]
    fn name_end(&self, mut index: usize) -> usize {
        loop {
            match self.byte(index) {
                Some(b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_') => index += 1,
                Some(b'.' | 0x80..) => match self.rare_name_part(index) {
                    Some(length) => index += length,
                    None => return index,
                },
                _ => return index,
            }
        }
    }

    /// The length of the inner dot or non-ASCII letter at `index`.
    #[inline(never)]
    fn rare_name_part(&self, index: usize) -> Option<usize> {
        let rest = &self.text[index..];
        match rest.strip_prefix('.') {
            Some(after) => {
                (after.starts_with(continues_name) && self.rules.dotted_names()).then_some(1)
            }
            None => rest.chars().next().filter(|&c| continues_name(c)).map(char::len_utf8),
        }
    }

    /// A word operator, a function or a name.
    #[inline(always)]
    fn word(&self, start: usize, due: Due) -> Result<(Lexeme, Id, usize)> {
        let end = self.name_end(start);
        let word = &self.text.as_bytes()[start..end];
        let (mut lexeme, wanted) = match self.byte(self.skip_spaces(end)) {
            Some(b'(') => (Lexeme::Function, Category::Function),
            _ => (Lexeme::Name, Category::Constant),
        };
        let mut definition = Id::NONE;
        for (id, row) in self.rules.table.candidates(word) {
            if (row.category == wanted || row.category.is_operator())
                && self.rules.spells(row, word)
            {
                definition = id;
                if row.category == wanted {
                    break;
                }
                lexeme = operator(row.category);
                if fits(row.category, due) {
                    break;
                }
            }
        }
        if word[0] == b'u' && self.is_marked_prefix(start, end) {
            return Err(messages::reserved_name(self.text, Span::new(start, end)));
        }
        Ok((lexeme, definition, end))
    }

    /// RPN writes a prefix word that is also infix as `u` and the word, so no name may look so.
    fn is_marked_prefix(&self, start: usize, end: usize) -> bool {
        let word = &self.text[start + 1..end];
        self.rules.has(word, Category::Prefix) && self.rules.follows_operand(word)
    }

    /// The longest operator symbol here; of two as long, the one that is due.
    #[inline(always)]
    fn symbol(&self, start: usize, due: Due) -> Result<(Lexeme, Id, usize)> {
        let rest = &self.text.as_bytes()[start..];
        let (mut lexeme, mut definition, mut length) = (Lexeme::End, Id::NONE, 0);
        for (id, row) in self.rules.table.candidates(rest) {
            let spelling = row.spelling.as_bytes();
            if (spelling.len() > length || spelling.len() == length && fits(row.category, due))
                && rest.starts_with(spelling)
            {
                (lexeme, definition, length) = (operator(row.category), id, spelling.len());
            }
        }
        if rest[0] == self.rules.separator().as_bytes()[0] {
            Ok((Lexeme::Separator, definition, start + 1))
        } else if length > 0 {
            Ok((lexeme, definition, start + length))
        } else if rest[0] == b':' {
            Ok((Lexeme::Colon, Id::NONE, start + 1))
        } else {
            Err(messages::unknown_character(self.rules, self.text, start))
        }
    }
}

#[inline(always)]
fn fits(category: Category, due: Due) -> bool {
    (category == Category::Prefix) == (due == Due::Operand)
}

#[inline(always)]
fn operator(category: Category) -> Lexeme {
    match category {
        Category::Prefix => Lexeme::Prefix,
        Category::Postfix => Lexeme::Postfix,
        _ => Lexeme::Infix,
    }
}
