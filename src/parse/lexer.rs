//! Cuts text into tokens, and looks each one up in the grammar.

use super::token::{Due, Lexeme, Token, TokenError};
use super::{number, optional};
use crate::error::{BYTE_ORDER_MARK, Span};
use crate::grammar::Rules;
use crate::grammar::characters::{decode, starts_name};
use crate::grammar::row::{Category, Form};
use crate::grammar::table::Id;
use core::ops::Range;

/// A token's kind, its entry in the grammar's table, and the position where it ends.
type Found = (Lexeme, Id, usize);

#[derive(Clone)]
pub struct Lexer<'a> {
    pub rules: &'a Rules,
    pub text: &'a [u8],
    /// The text that the fast path of `next` reads. Normally it is the same as `text`. If the grammar has comments,
    /// quotes or other tokens that the fast path cannot handle, it is empty, so that every token takes the slow
    /// path.
    plain: &'a [u8],
    /// The start of the current token. `position` is its end.
    start: u32,
    pub position: usize,
    /// The span of the previous token. It is empty at the start of the text.
    pub previous: Span,
    /// Whether the formula may be followed by other text, as in `sy_parse_leading`.
    pub is_leading: bool,
    /// Whether a line end outside brackets ends a statement, as in Python. The lexer then returns it as the
    /// operator `;`.
    reads_line_ends: bool,
    /// The number of open brackets. The lexer may read the same token more than once, and would then count a
    /// bracket twice, so the parser maintains this count instead.
    pub open_brackets: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(rules: &'a Rules, text: &'a [u8]) -> Self {
        let mark = BYTE_ORDER_MARK.as_bytes();
        let position = if text.starts_with(mark) { mark.len() } else { 0 };
        Lexer {
            rules,
            text,
            plain: if rules.has_custom_tokens { &[] } else { text },
            start: position as u32,
            position,
            previous: Span::default(),
            is_leading: false,
            reads_line_ends: false,
            open_brackets: 0,
        }
    }

    /// Creates a lexer for an infix formula. If the grammar has Python's statements, this lexer treats a line end
    /// as the end of a statement. The lexers for RPN and the other notations always treat a line end as whitespace.
    #[inline]
    pub fn for_infix(rules: &'a Rules, text: &'a [u8], is_leading: bool) -> Self {
        let reads_line_ends =
            rules.has_statements && rules.form(rules.find(";", Category::Infix)) == Form::Sequence;
        Lexer { is_leading, reads_line_ends, ..Lexer::new(rules, text) }
    }

    /// Does the same as `next`, but is not inlined. Callers outside the parser's main loop use this to save space.
    #[inline(never)]
    pub fn next_outlined(&mut self, due: Due) -> Token {
        self.next(due)
    }

    /// Consumes the next token if it is `=` and not the start of `==`.
    pub fn take_equals_sign(&mut self) -> Option<()> {
        let start = self.skip_blanks(self.position, Due::Operator);
        let is_next = self.byte(start) == Some(b'=') && self.byte(start + 1) != Some(b'=');
        is_next.then(|| self.position = start + 1)
    }

    /// Reads the next token. `due` says whether the parser expects an operand or an operator. This method is
    /// inlined into the parser and handles only the most common tokens. It leaves the others to the method `any`.
    #[cfg_attr(not(small_core), inline(always))]
    pub fn next(&mut self, due: Due) -> Token {
        let text = self.plain;
        let mut start = self.position;
        self.previous = Span { start: self.start, end: start as u32 };
        let mut byte = text.get(start).copied();
        while byte == Some(b' ') {
            start += 1;
            byte = text.get(start).copied();
        }
        self.start = start as u32;
        let found = match (byte, due) {
            _ if cfg!(small_core) => None,
            (None, _) if start == self.text.len() => {
                return self.take(start, (Lexeme::End, Id::NONE, start));
            }
            (None, _) => None,
            (Some(b'('), Due::Operand) => {
                return self.take(start, (Lexeme::Open, Id::NONE, start + 1));
            }
            (Some(b')'), Due::Operator) => {
                return self.take(start, (Lexeme::Close, Id::NONE, start + 1));
            }
            (Some(b'0'..=b'9'), Due::Operand) => return self.take(start, self.number(text, start)),
            (Some(byte), Due::Operand) if IN_WORD[usize::from(byte)] => {
                let (end, after) = self.word_end(text, start + 1);
                if after != Some(b'(') && !self.rules.may_define(&text[start..end]) {
                    return self.take(start, (Lexeme::Name, Id::NONE, end));
                }
                return self.take(start, self.word(start, end, after == Some(b'('), due));
            }
            (Some(byte), _) => {
                self.lone_operator([byte, text.get(start + 1).copied().unwrap_or(b' ')], start, due)
            }
        };
        if let Some(found) = found {
            return self.take(start, found);
        }
        let start = self.skip_blanks(start, due);
        self.start = start as u32;
        self.take(start, self.any(start, due))
    }

    #[inline]
    fn take(&mut self, start: usize, (lexeme, definition, end): Found) -> Token {
        self.position = end;
        Token { lexeme, definition, span: Span::new(start, end) }
    }

    /// Returns a lexer that sees only `part` of the text.
    pub fn within(&self, part: Range<usize>) -> Self {
        Lexer { position: part.start, ..Lexer::new(self.rules, &self.text[..part.end]) }
    }

    /// Cuts the text off after the previous token, so that the next token is the end.
    pub fn stop(&mut self) {
        self.position = self.previous.end as usize;
        (self.text, self.plain) = (&self.text[..self.position], &[]);
    }

    /// Consumes the `(` that follows a function's name, and returns its span.
    pub fn opening_bracket(&mut self) -> Span {
        let is_next = self.byte(self.position) == Some(b'(') && !self.rules.has_custom_tokens;
        let start =
            if is_next { self.position } else { self.skip_blanks(self.position, Due::Operator) };
        (self.start, self.position) = (start as u32, start + 1);
        Span::new(start, self.position)
    }

    #[inline(never)]
    fn any(&self, start: usize, due: Due) -> Found {
        let rules = self.rules;
        let rest = &self.text[start..];
        if let Some((lexeme, length)) = self.custom_token(start, due) {
            return (lexeme, Id::NONE, start + length);
        }
        // With `is_leading`, the formula may be followed by unrelated text of any length. If an operator is
        // expected and the next word or number is far longer than any operator, the formula ends before it, and its
        // exact length does not matter. So scan at most `reach` bytes, which keeps the parsing time independent of
        // the text that follows.
        let reach = if self.is_leading && due == Due::Operator {
            64 + 4 * rules.table.longest()
        } else {
            rest.len()
        };
        let bounded = self.within(start..start + reach.min(rest.len()));
        let single = |lexeme| (lexeme, Id::NONE, start + 1);
        match *rest {
            [] => (Lexeme::End, Id::NONE, start),
            [b'\n' | b'\r', ..] => (Lexeme::Infix, rules.find(";", Category::Infix), start + 1),
            [b'(', ..] => single(Lexeme::Open),
            [b')', ..] => single(Lexeme::Close),
            [b'[', ..] => single(Lexeme::OpenSquare),
            [b']', ..] => single(Lexeme::CloseSquare),
            [b'0'..=b'9', ..] if rules.c_literals => {
                let (lexeme, length) = (optional::syntax(rules).c_number)(
                    rest,
                    self.number(bounded.text, start).2 - start,
                );
                (lexeme, Id::NONE, start + length)
            }
            [b'0', ..] if rules.has_python_numbers => {
                let usual_length = self.number(bounded.text, start).2 - start;
                let (lexeme, length) =
                    (optional::syntax(rules).python_number)(&bounded.text[start..], usual_length);
                (lexeme, Id::NONE, start + length)
            }
            [b'0'..=b'9', ..] => self.number(bounded.text, start),
            [b'.', b'0'..=b'9', ..] if !rules.decimal_comma => self.number(bounded.text, start),
            _ => match decode(rest).filter(|&first| starts_name(first)) {
                Some(first) => {
                    let (end, _) = bounded.word_end(bounded.text, start + first.len_utf8());
                    let is_call = Lexer { text: bounded.text, ..*self }.is_before_bracket(end);
                    self.unless_reserved(start, bounded.word(start, end, is_call, due))
                }
                None => self.symbol(start, due),
            },
        }
    }

    /// Returns `found` unchanged, unless it is a word that the dialect reserves, such as Python's `else` or
    /// `lambda`.
    fn unless_reserved(&self, start: usize, found: Found) -> Found {
        let (_, Id::NONE, end) = found else { return found };
        match &self.text[start..end] {
            b"else" if self.rules.has_statements => (Lexeme::Else, Id::NONE, end),
            word if (self.rules.is_reserved)(word) => {
                (Lexeme::Invalid(TokenError::Unsupported), Id::NONE, end)
            }
            _ => found,
        }
    }

    /// If a quoted name, a string, or a literal that the host's scanner callback recognises begins at `start`,
    /// returns that token's kind and length.
    pub fn custom_token(&self, start: usize, due: Due) -> Option<(Lexeme, usize)> {
        self.rules
            .has_custom_tokens
            .then(|| (optional::syntax(self.rules).token)(self.rules, &self.text[start..], due))?
    }

    /// Returns the position after any whitespace and comments at `index`. If line ends separate statements, this
    /// stops at a line end outside brackets.
    #[inline(never)]
    pub fn skip_blanks(&self, mut index: usize, due: Due) -> usize {
        loop {
            let end = self.skip_spaces(index);
            if !self.rules.has_custom_tokens {
                return end;
            }
            if self.reads_line_ends
                && self.open_brackets == 0
                && let Some(offset) =
                    self.text[index..end].iter().position(|it| matches!(it, b'\n' | b'\r'))
            {
                return index + offset;
            }
            let length = match self.text[end..] {
                // A backslash joins two lines.
                [b'\\', b'\r', b'\n', ..] if self.reads_line_ends => 3,
                [b'\\', b'\n' | b'\r', ..] if self.reads_line_ends => 2,
                _ => (optional::syntax(self.rules).comment)(self.rules, &self.text[end..], due),
            };
            if length == 0 {
                return end;
            }
            index = end + length;
        }
    }

    fn is_before_bracket(&self, end: usize) -> bool {
        let rest = &self.text[self.skip_blanks(end, Due::Operator)..];
        rest.starts_with(b"(") && self.rules.opener(rest, true).is_none()
    }

    /// Whether only whitespace and comments remain.
    pub fn at_end(&self) -> bool {
        self.skip_blanks(self.position, Due::Operand) == self.text.len()
    }

    /// Whether only space and comments come before the next `;` or `)`, or the end of the statement.
    pub fn is_statement_empty(&self) -> bool {
        let next = self.skip_blanks(self.position, Due::Operand);
        matches!(self.byte(next), None | Some(b';' | b')' | b'\n' | b'\r'))
            && self.custom_token(next, Due::Operand).is_none()
    }

    fn byte(&self, index: usize) -> Option<u8> {
        self.text.get(index).copied()
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn skip_spaces(&self, mut index: usize) -> usize {
        loop {
            match self.byte(index) {
                None | Some(b'!'..0x80) => return index,
                Some(b' ') => index += 1,
                Some(_) => match space_length(&self.text[index..]) {
                    0 => return index,
                    length => index += length,
                },
            }
        }
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn number(&self, text: &[u8], start: usize) -> Found {
        (Lexeme::Number, Id::NONE, number::end(self.rules, text, start))
    }

    /// Scans the rest of a word from the position `end`. Returns the end of the word, and the first byte after it
    /// that is not whitespace.
    #[cfg_attr(not(small_core), inline(always))]
    fn word_end(&self, text: &[u8], mut end: usize) -> (usize, Option<u8>) {
        let after = loop {
            while end < text.len() && IN_WORD[usize::from(text[end])] {
                end += 1;
            }
            match text.get(end).copied() {
                after @ Some(b'('..=b'-' | b'/') => break after,
                Some(..=b' ') => break self.byte(self.skip_spaces(end)),
                Some(b'.' | 0x80..) => match self.rules.rare_name_part(&text[end..]) {
                    Some(length) => end += length,
                    None => break self.byte(self.skip_spaces(end)),
                },
                after => break after,
            }
        };
        (end, after)
    }

    /// Looks up a word, which may be an operator such as `and`, a function, a constant or a variable.
    #[inline(never)]
    fn word(&self, start: usize, end: usize, is_call: bool, due: Due) -> Found {
        let word = &self.text[start..end];
        let (lexeme, wanted) = match is_call {
            true => (Lexeme::Function, Category::Function),
            false => (Lexeme::Name, Category::Constant),
        };
        if let [b'u', rest @ ..] = word
            && self.rules.marks_words
            && self.rules.marks_prefix(rest)
        {
            return (Lexeme::Invalid(TokenError::Reserved), Id::NONE, end);
        }
        let mut found = (lexeme, Id::NONE, end);
        for (id, row) in self.rules.table.candidates(word) {
            if (row.category == wanted || row.category.is_operator())
                && self.rules.spells(row, word)
            {
                found =
                    (if row.category == wanted { lexeme } else { operator(row.category) }, id, end);
                if row.category == wanted || fits(row.category, due) {
                    break;
                }
            }
        }
        found
    }

    /// The fast path for an operator of one character. It returns `None` if the next byte could be part of a longer
    /// operator.
    #[cfg_attr(not(small_core), inline(always))]
    fn lone_operator(&self, [byte, next]: [u8; 2], start: usize, due: Due) -> Option<Found> {
        let id = self.rules.table.single(byte, next, due == Due::Operand);
        let lexeme = if due == Due::Operand { Lexeme::Prefix } else { Lexeme::Infix };
        (id != Id::NONE).then_some((lexeme, id, start + 1))
    }

    /// Reads an operator that is made of symbols. The longest match wins. If a prefix and an infix operator have
    /// the same spelling, as with `-`, the prefix operator is chosen where the parser expects an operand.
    fn symbol(&self, start: usize, due: Due) -> Found {
        let rest = &self.text[start..];
        let mut lexeme = Lexeme::Invalid(TokenError::Unknown);
        let mut definition = Id::NONE;
        let mut length = 0;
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
            _ => (
                Lexeme::Invalid(TokenError::Unknown),
                Id::NONE,
                start + decode(rest).map_or(1, char::len_utf8),
            ),
        }
    }
}

/// For each byte, whether it is an ASCII letter, a digit or an underscore.
const IN_WORD: &[bool; 256] = &{
    let mut table = [false; 256];
    let mut byte = 0_u8;
    while byte.is_ascii() {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
        byte += 1;
    }
    table
};

#[cold]
fn space_length(rest: &[u8]) -> usize {
    decode(rest).filter(|&first| crate::error::is_space(first)).map_or(0, char::len_utf8)
}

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
