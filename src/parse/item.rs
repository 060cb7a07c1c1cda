//! The items that the parser outputs, in postfix order.

use crate::error::Span;
use crate::grammar::Rules;
use crate::grammar::table::Id;

/// The kind of a node in a formula's syntax tree.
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
    /// A call of something other than a name, as in C's `(*f)(x)`. The first child is the callee, and the others
    /// are the arguments.
    IndirectCall = 8,
    /// A string, or a custom literal such as `$FF` that your scanner callback recognised. The library does not know
    /// its value, so you supply the value, as for a variable.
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
    /// The grammar's entry for this operator, function or constant, or `Id::NONE` if there is none.
    pub definition: Id,
    pub operands: u32,
    pub span: Span,
}

impl Item {
    /// Returns the token as it was typed. An operation without a single token of its own gets the spelling that RPN
    /// uses, such as `?:` or `[]`.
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

    /// Like [`typed`](Self::typed), but returns a quoted name without its quotes.
    pub fn token<'a>(&self, rules: &'a Rules, text: &'a str) -> &'a str {
        match self.kind {
            NodeKind::Name => rules.unquoted(text, self.span).of(text),
            _ => self.typed(rules, text),
        }
    }
}
