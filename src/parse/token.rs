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

/// With a tag of its own, the compiler can jump from the lexer's branch straight to the yard's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Lexeme {
    Number,
    Name,
    Literal,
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
    /// The `else` of `a if c else b`.
    Else,
    /// A quote's opener where an operator is due.
    Opener,
    End,
    Invalid(TokenError),
}

/// Why a piece of text is no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenError {
    /// A character that starts none.
    Unknown,
    /// A name that RPN needs for a prefix operator.
    Reserved,
    /// A word of the dialect's language that the dialect does not support, such as Python's `lambda`.
    Unsupported,
    /// An opener with no closer.
    Unclosed,
    EmptyName,
    /// A quotation or a literal holds a NUL, or what is not UTF-8.
    Content,
    /// `08`
    Octal,
    /// Python's numbers have no form like `007`.
    LeadingZero,
    /// `'ab'`
    Character,
    /// The scanner gave a length past the end, or inside a character.
    Length,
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
