//! What the rare paths of the yard are told about where it stands.

use super::item::NodeKind;
use super::stack::Stack;
use super::token::{Lexeme, Token};
use crate::error::{Message, Span};
use crate::grammar::Rules;

/// The facts about the place that the yard has come to.
pub struct Context<'a> {
    pub rules: &'a Rules,
    pub text: &'a [u8],
    pub token: Token,
    /// The token before; empty at the start.
    pub previous: Span,
    /// The root of the operand that was finished last.
    pub last: NodeKind,
    pub stack: &'a Stack<'a>,
}

impl Context<'_> {
    pub fn typed(&self) -> &[u8] {
        self.token.span.of(self.text)
    }

    /// The operator, bracket or separator that waits for an operand; empty at the start.
    pub fn awaiting(&self) -> &[u8] {
        self.previous.of(self.text)
    }

    /// The dialect's advice on what to type instead of the token.
    pub fn dialect_hint(&self) -> Option<Message> {
        (self.rules.hint_for_token)(self.rules, self.text, self.token.span)
    }

    pub fn is_at_a_line_end(&self) -> bool {
        matches!(self.typed(), b"\n" | b"\r")
    }

    /// Two numbers side by side are never a product: `1 000` is more likely a thousand.
    pub fn is_at_a_factor(&self) -> bool {
        match self.token.lexeme {
            Lexeme::Number => self.last != NodeKind::Number || self.previous.of(self.text) == b")",
            lexeme => matches!(lexeme, Lexeme::Name | Lexeme::Function | Lexeme::Open),
        }
    }
}
