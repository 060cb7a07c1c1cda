//! What comes out of the yard, and the sink that takes it.

use crate::error::Result;
use crate::grammar::Rules;
use crate::grammar::table::Id;
use std::ops::Range;

/// Byte offsets into the text. The length limit keeps them within 32 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    #[inline]
    pub fn new(start: usize, end: usize) -> Self {
        Span { start: start as u32, end: end as u32 }
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn of(self, text: &str) -> &str {
        &text[self.range()]
    }

    /// The empty span at this one's start, for an operator that is implied and not typed.
    pub fn before(self) -> Span {
        Span { start: self.start, end: self.start }
    }
}

/// What a node of a formula is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum NodeKind {
    /// A literal.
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
    pub fn token<'a>(&self, rules: &'a Rules, text: &'a str) -> &'a str {
        match self.kind {
            NodeKind::Conditional => "?:",
            NodeKind::Subscript => "[]",
            NodeKind::IndirectCall => "()",
            _ if self.span.start == self.span.end => &rules.table[self.definition].spelling,
            _ => self.span.of(text),
        }
    }
}

/// A step of the yard that puts nothing out.
#[derive(Clone, Copy)]
pub enum Move {
    Read(Span),
    PushOperator(Item),
    PushBracket(Span),
    DiscardBracket,
}

/// Takes the yard's output: to write RPN, build an `Expr`, compute, or trace.
pub trait Sink {
    /// The next item in postfix order.
    fn output(&mut self, item: Item) -> Result;

    /// `done` operands of `item` have been put out, and another follows. This is where a lazy
    /// operator decides. A call by name is also announced with none done; a strict built-in
    /// may not be announced at all.
    #[inline(always)]
    fn between(&mut self, _item: Item, _done: u32) -> Result {
        Ok(())
    }

    #[inline(always)]
    fn watch(&mut self, _step: Move) -> Result {
        Ok(())
    }
}
