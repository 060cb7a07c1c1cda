//! What comes out of the lexer.

use super::item::{Item, NodeKind};
use crate::error::Span;
use crate::grammar::table::Id;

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
    /// A character that starts no token, or a name that is reserved.
    Unknown,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub lexeme: Lexeme,
    /// The operator, function or constant, if the grammar has one.
    pub definition: Id,
    pub span: Span,
}

impl Token {
    pub fn item(self, kind: NodeKind, operands: u32) -> Item {
        Item { kind, definition: self.definition, operands, span: self.span }
    }
}
