//! The lexer for RPN and prefix text. It splits the text at whitespace into *words*, each of which
//! must be one token.

use crate::error::{Error, Result, Span, Status, quoted};
use crate::grammar::Rules;
use crate::grammar::characters::is_symbol;
use crate::grammar::row::Category;
use crate::grammar::table::Id;
use crate::parse::lexer::Lexer;
use crate::parse::{Due, Item, Lexeme, NodeKind, messages};
use crate::system::memory::TryPush;
use alloc::vec::Vec;

/// Converts the words of `text` to items. A function's name comes out as a variable, and `read.rs`
/// decides later which names are calls.
pub fn items(rules: &Rules, text: &str, is_prefix: bool) -> Result<Vec<Item>> {
    let words = Words { text, lexer: Lexer::new(rules, text.as_bytes()) };
    let mut items = Vec::new();
    let mut end = words.lexer.position;
    while let start = words.lexer.skip_blanks(end, Due::Operand)
        && start < text.len()
    {
        let word = words.word_at(start);
        end = word.end as usize;
        if let Some(item) = operator(rules, word.of(text), word) {
            items.try_push(item)?;
        } else if let Some((item, after)) = words.quoted_or_literal(start)? {
            items.try_push(item)?;
            end = after;
        } else if let Some([sign, number]) = words.signed_number(word) {
            let both = if is_prefix { [sign, number] } else { [number, sign] };
            both.into_iter().try_for_each(|item| items.try_push(item))?;
        } else {
            items.try_push(words.operand(word)?)?;
        }
    }
    if items.is_empty() {
        let message = "expected a number or a name, found the end of the formula";
        return Err(Error::at(
            Status::MissingOperand,
            text,
            Span::new(text.len(), text.len()),
            message,
        ));
    }
    Ok(items)
}

/// Returns the operator that `word` spells, if there is one. `span` is the word's position in the
/// text. A word that spells an operator is never read as a name or a literal.
pub fn operator(rules: &Rules, word: &str, span: Span) -> Option<Item> {
    let item = |kind, definition, operands| Item { kind, definition, operands, span };
    let row = |category| Some(rules.find(word, category)).filter(|&id| id != Id::NONE);
    let conditional = || Some(rules.conditional()).filter(|&id| id != Id::NONE);
    match (word, word.strip_prefix('u')) {
        ("?:", _) => conditional().map(|id| item(NodeKind::Conditional, id, 3)),
        _ if conditional().is_some() && row(Category::Infix) == conditional() => None,
        ("[]", _) => Some(item(NodeKind::Subscript, Id::NONE, 2)),
        ("()", _) => rules.calls_any_operand().then(|| item(NodeKind::IndirectCall, Id::NONE, 1)),
        (_, Some(spelling)) if rules.marks_prefix(spelling.as_bytes()) => Some(Item {
            span: Span { start: span.start + 1, ..span },
            ..item(NodeKind::Prefix, rules.find(spelling, Category::Prefix), 1)
        }),
        _ => (row(Category::Infix).map(|id| item(NodeKind::Infix, id, 2)))
            .or_else(|| row(Category::Postfix).map(|id| item(NodeKind::Postfix, id, 1)))
            .or_else(|| row(Category::Prefix).map(|id| item(NodeKind::Prefix, id, 1))),
    }
}

struct Words<'a> {
    text: &'a str,
    lexer: Lexer<'a>,
}

impl Words<'_> {
    /// Returns the span of the word at `start`, which ends at the next space or comment. If the word begins with an
    /// operator, the search for its end starts after that operator. So an operator is not cut short if it contains
    /// the characters that open a comment.
    fn word_at(&self, start: usize) -> Span {
        let rules = self.lexer.rules;
        let rest = &self.text[start..];
        let unmarked = rest.strip_prefix('u').unwrap_or(rest);
        let symbol = Some(unmarked.as_bytes()).filter(|_| unmarked.starts_with(is_symbol));
        let rows = symbol.into_iter().flat_map(|symbol| rules.table.candidates(symbol));
        let spellings = rows.map(|(_, row)| &*row.spelling);
        let longest = spellings.filter(|it| unmarked.starts_with(it)).map(str::len).max();
        let first = longest.map_or(start + 1, |length| self.text.len() - unmarked.len() + length);
        let mut ends = (first..self.text.len()).filter(|&at| self.text.is_char_boundary(at));
        Span::new(start, ends.find(|&at| self.ends_a_word(at)).unwrap_or(self.text.len()))
    }

    fn ends_a_word(&self, at: usize) -> bool {
        let rest = &self.text[at..];
        rest.chars().next().is_none_or(char::is_whitespace)
            || self.lexer.rules.opener(rest.as_bytes(), true).is_some()
    }

    /// Reads a quoted name, a string, or a literal that the host's scanner callback recognises, at `start`. Returns
    /// the item and the offset of its end. Such a token may contain spaces, and may be in brackets.
    fn quoted_or_literal(&self, start: usize) -> Result<Option<(Item, usize)>> {
        let bracketed = || {
            let inner = self.text[start..].starts_with('(').then_some(start + 1)?;
            let (lexeme, length) = self.lexer.custom_token(inner, Due::Operand)?;
            self.text.as_bytes()[inner + length..]
                .starts_with(b")")
                .then_some((1, (lexeme, length)))
        };
        let bare = self.lexer.custom_token(start, Due::Operand).map(|found| (0, found));
        let Some((brackets, (lexeme, length))) = bare.or_else(bracketed) else { return Ok(None) };
        let span = Span::new(start + brackets, start + brackets + length);
        let item = self.item(lexeme, Id::NONE, span)?;
        let end = span.end as usize + brackets;
        match item.filter(|_| self.ends_a_word(end)) {
            Some(item) => Ok(Some((item, end))),
            None => Err(self.not_one_token(self.word_at(start))),
        }
    }

    /// Splits a word such as `-3` into its sign and its number. This library writes `3 u-`, but
    /// people who type RPN write `-3`.
    fn signed_number(&self, word: Span) -> Option<[Item; 2]> {
        let mut lexer = word
            .of(self.text)
            .starts_with(['-', '+', '−'])
            .then(|| self.lexer.within(word.range()))?;
        let sign = lexer.next(Due::Operand);
        let number = lexer.next(Due::Operand);
        (sign.lexeme == Lexeme::Prefix && number.lexeme == Lexeme::Number && lexer.at_end())
            .then_some([sign.item(NodeKind::Prefix, 1), number.item(NodeKind::Number, 0)])
    }

    /// Reads a word that must be a number, a name, or a name in brackets.
    fn operand(&self, word: Span) -> Result<Item> {
        let inner = match word.of(self.text).as_bytes() {
            [b'(', _, .., b')'] => Span { start: word.start + 1, end: word.end - 1 },
            _ => word,
        };
        let token = self.lexer.within(inner.range()).next(Due::Operator);
        let item = self.item(token.lexeme, token.definition, token.span)?;
        let fits =
            |item: &Item| item.span == inner && (inner == word || item.kind == NodeKind::Name);
        item.filter(fits).ok_or_else(|| self.not_one_token(word))
    }

    /// Converts a lexeme to an item. Returns `None` if the lexeme is not an operand.
    fn item(&self, lexeme: Lexeme, definition: Id, span: Span) -> Result<Option<Item>> {
        let kind = match lexeme {
            Lexeme::Number => NodeKind::Number,
            Lexeme::Name => NodeKind::Name,
            Lexeme::Literal => NodeKind::Literal,
            Lexeme::Invalid(problem) => {
                return Err(messages::invalid_token(
                    self.lexer.rules,
                    self.lexer.text,
                    problem,
                    span,
                    false,
                ));
            }
            _ => return Ok(None),
        };
        Ok(Some(Item { kind, definition, operands: 0, span }))
    }

    fn not_one_token(&self, word: Span) -> Error {
        let found = quoted(word.of(self.text));
        let message =
            format!("expected one number, name or operator between spaces, found {found}");
        Error::at(Status::UnknownToken, self.text, word, message)
    }
}
