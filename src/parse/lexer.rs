//! Cuts text into tokens, and looks each one up in the grammar.

use super::number;
use super::token::{Due, Lexeme, Token};
use crate::error::{BYTE_ORDER_MARK, Result, Span};
use crate::grammar::Rules;
use crate::grammar::characters::{decode, starts_name};
use crate::grammar::row::Category;
use crate::grammar::table::{Id, WordHash};

/// A token's kind, its row, and its end.
type Found = (Lexeme, Id, usize);

#[derive(Clone)]
pub struct Lexer<'a> {
    pub rules: &'a Rules,
    pub text: &'a [u8],
    pub position: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(rules: &'a Rules, text: &'a [u8]) -> Self {
        let mark = BYTE_ORDER_MARK.as_bytes();
        Lexer { rules, text, position: if text.starts_with(mark) { mark.len() } else { 0 } }
    }

    #[inline(always)]
    pub fn next(&mut self, due: Due) -> Result<Token> {
        let mut start = self.position;
        let (lexeme, definition, end) = loop {
            let bracket = |lexeme| (lexeme, Id::NONE, start + 1);
            break match self.byte(start) {
                None => (Lexeme::End, Id::NONE, start),
                Some(b' ') => {
                    start += 1;
                    continue;
                }
                Some(b'(') => bracket(Lexeme::Open),
                Some(b')') => bracket(Lexeme::Close),
                Some(b'0'..=b'9') => self.number(start),
                Some(b'a'..=b'z' | b'A'..=b'Z' | b'_') => self.word(start, due),
                Some(byte) => match self.lone_operator(byte, start, due) {
                    Some(found) => found,
                    None => match self.skip_spaces(start) {
                        after if after == start => self.symbol(start, due),
                        after => {
                            start = after;
                            continue;
                        }
                    },
                },
            };
        };
        self.position = end;
        Ok(Token { lexeme, definition, span: Span::new(start, end) })
    }

    /// Whether nothing but space is left.
    pub fn at_end(&self) -> bool {
        self.skip_spaces(self.position) == self.text.len()
    }

    fn byte(&self, index: usize) -> Option<u8> {
        self.text.get(index).copied()
    }

    #[inline]
    pub fn skip_spaces(&self, mut index: usize) -> usize {
        loop {
            match self.byte(index) {
                None | Some(b'!'..0x80) => return index,
                Some(b' ') => index += 1,
                Some(_) => match decode(&self.text[index..]) {
                    Some(space) if space.is_whitespace() => index += space.len_utf8(),
                    _ => return index,
                },
            }
        }
    }

    #[inline(always)]
    fn number(&self, start: usize) -> Found {
        (Lexeme::Number, Id::NONE, number::end(self.rules, self.text, start))
    }

    /// A word operator, a function or a name.
    #[inline(always)]
    fn word(&self, start: usize, due: Due) -> Found {
        let (end, hash) = self.word_end(start);
        let word = &self.text[start..end];
        let (mut lexeme, wanted) = match self.byte(self.skip_spaces(end)) {
            Some(b'(') => (Lexeme::Function, Category::Function),
            _ => (Lexeme::Name, Category::Constant),
        };
        let mut definition = Id::NONE;
        for (id, row) in self.rules.table.words(word[0], hash) {
            if row.category == wanted && self.rules.spells(row, word) {
                definition = id;
                break;
            }
            if row.category.is_operator() && self.rules.spells(row, word) {
                (lexeme, definition) = (operator(row.category), id);
                if fits(row.category, due) {
                    break;
                }
            }
        }
        match word {
            [b'u', rest @ ..] if self.rules.marks_prefix(rest) => (Lexeme::Unknown, Id::NONE, end),
            _ => (lexeme, definition, end),
        }
    }

    #[inline(always)]
    fn word_end(&self, mut end: usize) -> (usize, WordHash) {
        let mut hash = WordHash::default();
        loop {
            while let Some(byte) = self.byte(end).filter(|&byte| IN_WORD[usize::from(byte)]) {
                (end, hash) = (end + 1, hash.add(byte));
            }
            let Some(byte @ (b'.' | 0x80..)) = self.byte(end) else { return (end, hash) };
            match self.rules.rare_name_part(&self.text[end..]) {
                Some(1) => (end, hash) = (end + 1, hash.add(byte)),
                Some(length) => end += length,
                None => return (end, hash),
            }
        }
    }

    /// Most operators are one character, and what follows them could not make a longer one.
    #[inline(always)]
    fn lone_operator(&self, byte: u8, start: usize, due: Due) -> Option<Found> {
        let id = self.rules.table.single(byte, due == Due::Operand);
        let next = self.byte(start + 1)?;
        let lexeme = if due == Due::Operand { Lexeme::Prefix } else { Lexeme::Infix };
        let stands_alone = IN_WORD[usize::from(next)] || matches!(next, b' ' | b'(');
        (id != Id::NONE && stands_alone).then_some((lexeme, id, start + 1))
    }

    /// What starts with no ASCII letter or digit. Of two operators, the longer wins, and of two as
    /// long, the one that is due.
    #[inline(never)]
    fn symbol(&self, start: usize, due: Due) -> Found {
        let rest = &self.text[start..];
        match rest {
            [b'[', ..] => return (Lexeme::OpenSquare, Id::NONE, start + 1),
            [b']', ..] => return (Lexeme::CloseSquare, Id::NONE, start + 1),
            [b'.', b'0'..=b'9', ..] if !self.rules.decimal_comma => return self.number(start),
            [0x80..=0xFF, ..] if decode(rest).is_some_and(starts_name) => {
                return self.word(start, due);
            }
            _ => {}
        }
        let (mut lexeme, mut definition, mut length) = (Lexeme::Unknown, Id::NONE, 0);
        for (id, row) in self.rules.table.candidates(rest) {
            let spelling = row.spelling.as_bytes();
            if (spelling.len() > length || spelling.len() == length && fits(row.category, due))
                && rest.starts_with(spelling)
            {
                (lexeme, definition, length) = (operator(row.category), id, spelling.len());
            }
        }
        match rest[0] {
            byte if self.rules.separator().as_bytes() == [byte] => {
                (Lexeme::Separator, definition, start + 1)
            }
            _ if length > 0 => (lexeme, definition, start + length),
            b':' => (Lexeme::Colon, Id::NONE, start + 1),
            _ => (Lexeme::Unknown, Id::NONE, start + decode(rest).map_or(1, char::len_utf8)),
        }
    }
}

/// The ASCII characters of a word.
static IN_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0_u8);
    while byte.is_ascii() {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
        byte += 1;
    }
    table
};

fn fits(category: Category, due: Due) -> bool {
    (category == Category::Prefix) == (due == Due::Operand)
}

fn operator(category: Category) -> Lexeme {
    match category {
        Category::Prefix => Lexeme::Prefix,
        Category::Postfix => Lexeme::Postfix,
        _ => Lexeme::Infix,
    }
}
