//! The tokens that the lexer produces.

use super::item::{Item, NodeKind};
use crate::error::Span;
use crate::grammar::table::Id;

/// What the parser expects next. This decides whether `-` is a prefix or an infix operator.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Due {
    Operand,
    Operator,
}

/// The kind of a token.
///
/// `repr(u8)` stores the variant as a plain tag byte. Once the lexer is inlined into the parser, the optimiser can
/// then jump from the code that recognises a token straight to the parser's `match` arm for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Lexeme {
    Number,
    Name,
    Literal,
    /// A name that is followed by `(`.
    Function,
    Prefix,
    Infix,
    Postfix,
    /// The character that separates arguments. Outside a call it may be an infix operator, such as C's comma.
    Separator,
    Open,
    Close,
    OpenSquare,
    CloseSquare,
    Colon,
    /// The `else` of `a if c else b`.
    Else,
    /// An opening quote in a position where an operator is expected.
    Opener,
    End,
    Invalid(TokenError),
}

/// The reasons why a piece of text is not a valid token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenError {
    /// No token starts with this character.
    Unknown,
    /// The name is reserved, because RPN uses it for a prefix operator. For example, if `not` is both a prefix and
    /// an infix operator, RPN writes the prefix one as `unot`.
    Reserved,
    /// A keyword of the language that the dialect imitates, but which the dialect does not support, such as
    /// Python's `lambda`.
    Unsupported,
    /// A comment or a quotation is never closed.
    Unclosed,
    EmptyName,
    /// A quotation or a literal contains a NUL byte or invalid UTF-8.
    Content,
    /// A C literal such as `08` starts with 0, but has a digit that is not octal.
    Octal,
    /// An integer such as `007` starts with 0, which Python forbids.
    LeadingZero,
    /// A C character literal such as `'ab'` does not hold exactly one character.
    Character,
    /// The host's scanner callback, which recognises custom literals, returned a length that ends past the text or
    /// inside a UTF-8 character.
    Length,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub lexeme: Lexeme,
    /// The grammar's entry for this operator, function or constant, or `Id::NONE` if there is none.
    pub definition: Id,
    pub span: Span,
}

impl Token {
    pub fn item(self, kind: NodeKind, operands: u32) -> Item {
        Item { kind, definition: self.definition, operands, span: self.span }
    }
}
