//! Depth-first traversal of an [`Expr`]. It follows the nodes' parent links, so it neither recurses
//! nor allocates.

use super::{Expr, Node};
use crate::error::Result;
use crate::parse::{NodeKind, Sink};

/// One step of a traversal. A node is visited before its first child and again after each child, so
/// `a + b` has three visits to `+`, and one each to `a` and `b`.
#[derive(Clone, Copy)]
pub struct Visit<'a> {
    pub node: Node<'a>,
    /// How many of the node's children have been traversed.
    pub done: u32,
}

impl<'a> Visit<'a> {
    /// The first visit to `node`.
    pub fn entering(node: Node<'a>) -> Self {
        Visit { node, done: 0 }
    }

    pub fn is_first(self) -> bool {
        self.done == 0
    }

    pub fn is_last(self) -> bool {
        self.done == self.node.operands()
    }

    /// Whether the parser would notify its consumer at this point of the formula, by calling `Sink::between`. It
    /// does so between two operands of a node, and before the first argument of a call.
    pub fn is_announced(self) -> bool {
        if self.is_first() { self.node.kind() == NodeKind::Call } else { !self.is_last() }
    }

    /// Makes the calls on `sink` that the parser would make at this point of the formula.
    #[inline]
    pub fn replay(self, sink: &mut impl Sink) -> Result {
        if self.is_announced() {
            sink.between(self.node.item(), self.done)?;
        }
        if self.is_last() { sink.output(self.node.item()) } else { Ok(()) }
    }

    #[inline]
    pub fn next(self) -> Option<Self> {
        if self.is_last() {
            self.leave()
        } else {
            Some(Visit::entering(self.node.child(self.done)))
        }
    }

    /// Returns the next visit, skipping the child that would be entered now.
    pub fn skip_child(self) -> Option<Self> {
        Some(Visit { done: self.done + 1, ..self })
    }

    /// Returns the next visit to the parent, skipping the rest of this node. At the root it returns
    /// `None`.
    pub fn leave(self) -> Option<Self> {
        self.node.parent().map(|(node, position)| Visit { node, done: position + 1 })
    }

    /// Like `next`, but visits the children in the order in which they are written. The two orders differ only for
    /// `a if c else b`, whose first child is `c`.
    pub fn next_in_text_order(self) -> Option<Self> {
        match self.is_last() {
            true => self.leave_in_text_order(),
            false => Some(Visit::entering(self.node.child(self.node.text_position(self.done)))),
        }
    }

    pub fn leave_in_text_order(self) -> Option<Self> {
        let (node, position) = self.node.parent()?;
        Some(Visit { node, done: node.text_position(position) + 1 })
    }
}

impl Expr {
    pub(crate) fn traverse_in_text_order(&self) -> impl Iterator<Item = Visit<'_>> {
        core::iter::successors(Some(Visit::entering(self.root())), |visit| {
            visit.next_in_text_order()
        })
    }

    pub(crate) fn traverse(&self) -> impl Iterator<Item = Visit<'_>> {
        core::iter::successors(Some(Visit::entering(self.root())), |visit| visit.next())
    }

    /// Sends the formula's items to `sink`, just as the parser would if it read the text again.
    pub(crate) fn replay(&self, sink: &mut impl Sink) -> Result {
        self.traverse().try_for_each(|visit| visit.replay(sink))
    }
}
