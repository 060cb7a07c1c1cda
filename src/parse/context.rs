//! A snapshot of the parser's state, for the code that handles uncommon syntax and the code that writes error
//! messages.

use super::item::NodeKind;
use super::stack::Stack;
use super::token::{Lexeme, Token};
use crate::error::{Message, Span};
use crate::grammar::Rules;

/// The parser's state at the current token.
pub struct Context<'a> {
    pub rules: &'a Rules,
    pub text: &'a [u8],
    pub token: Token,
    /// The span of the previous token. It is empty at the start of the text.
    pub previous: Span,
    /// The kind of the item that was output last. That item is the root of the most recent operand, such as the `+`
    /// of `(a + b)`.
    pub last: NodeKind,
    pub stack: &'a Stack<'a>,
}

impl Context<'_> {
    pub fn typed(&self) -> &[u8] {
        self.token.span.of(self.text)
    }

    /// Returns the text of the previous token. Where an operand is expected, that is the operator, bracket or
    /// separator that is waiting for it.
    pub fn awaiting(&self) -> &[u8] {
        self.previous.of(self.text)
    }

    /// Returns the dialect's advice on what to type instead of the current token.
    pub fn dialect_hint(&self) -> Option<Message> {
        (self.rules.hint_for_token)(self.rules, self.text, self.token.span)
    }

    pub fn is_at_a_line_end(&self) -> bool {
        matches!(self.typed(), b"\n" | b"\r")
    }

    /// Whether the current token can start the second factor of an implicit product, such as the `x` of `2x`. Two
    /// numbers side by side are never a product, because `1 000` more likely means a thousand.
    pub fn is_at_a_factor(&self) -> bool {
        match self.token.lexeme {
            Lexeme::Number => self.last != NodeKind::Number || self.previous.of(self.text) == b")",
            lexeme => matches!(lexeme, Lexeme::Name | Lexeme::Function | Lexeme::Open),
        }
    }
}
