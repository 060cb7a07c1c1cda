//! What comes out of the yard.

use crate::error::Span;
use crate::grammar::Rules;
use crate::grammar::table::Id;

/// What a node of a formula is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum NodeKind {
    /// A number.
    Number = 0,
    /// A variable, a constant or a member's name.
    Name = 1,
    /// A prefix operator, with one child.
    Prefix = 2,
    /// A postfix operator, with one child.
    Postfix = 3,
    /// An infix operator, with two children.
    Infix = 4,
    /// `a ? b : c`, with three children.
    Conditional = 5,
    /// A call by name. The children are the arguments.
    Call = 6,
    /// `v[i]`, with two children.
    Subscript = 7,
    /// A call on something other than a name. That is the first child; the arguments follow.
    IndirectCall = 8,
    /// A string, or a token of the host's scanner. It gets its value as a variable does.
    Literal = 9,
}

impl NodeKind {
    pub(crate) fn is_operand(self) -> bool {
        matches!(self, NodeKind::Number | NodeKind::Name | NodeKind::Literal)
    }
}

/// One entry of the RPN: an operand, or an operation on the entries before it.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub kind: NodeKind,
    /// The operator, function or constant, if the grammar has one.
    pub definition: Id,
    pub operands: u32,
    pub span: Span,
}

impl Item {
    /// The token as typed, or the notations' name for an operation that has no single token.
    #[inline]
    pub fn typed<'a>(&self, rules: &'a Rules, text: &'a str) -> &'a str {
        match self.kind {
            NodeKind::Conditional => "?:",
            NodeKind::Subscript => "[]",
            NodeKind::IndirectCall => "()",
            _ if self.span.start == self.span.end => &rules.table[self.definition].spelling,
            _ => self.span.of(text),
        }
    }

    /// The same, but a name has no quotes.
    pub fn token<'a>(&self, rules: &'a Rules, text: &'a str) -> &'a str {
        match self.kind {
            NodeKind::Name => rules.unquoted(text, self.span).of(text),
            _ => self.typed(rules, text),
        }
    }
}
