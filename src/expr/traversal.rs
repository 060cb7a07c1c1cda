//! The one way to walk an [`Expr`] as a tree. It neither recurses nor allocates.

use super::{Expr, Node};
use crate::error::Result;
use crate::parse::{NodeKind, Sink};

/// A stop on the way round the tree. A node is visited before its first child, and after each.
#[derive(Clone, Copy)]
pub struct Visit<'a> {
    pub node: Node<'a>,
    /// How many of its children have been walked.
    pub done: u32,
}

impl<'a> Visit<'a> {
    pub fn entering(node: Node<'a>) -> Self {
        Visit { node, done: 0 }
    }

    pub fn is_first(self) -> bool {
        self.done == 0
    }

    pub fn is_last(self) -> bool {
        self.done == self.node.operands()
    }

    /// Whether the yard would call `Sink::between` here.
    pub fn is_announced(self) -> bool {
        if self.is_first() { self.node.kind() == NodeKind::Call } else { !self.is_last() }
    }

    /// Tells `sink` what the yard would tell it here.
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

    /// The next stop, passing over the child that is due.
    pub fn skip_child(self) -> Option<Self> {
        Some(Visit { done: self.done + 1, ..self })
    }

    /// The next stop, passing over all that is left of this node.
    pub fn leave(self) -> Option<Self> {
        self.node.parent().map(|(node, position)| Visit { node, done: position + 1 })
    }
}

impl Expr {
    pub(crate) fn traverse(&self) -> impl Iterator<Item = Visit<'_>> {
        core::iter::successors(Some(Visit::entering(self.root())), |visit| visit.next())
    }

    /// Tells `sink` what the yard would tell it of this formula.
    pub(crate) fn replay(&self, sink: &mut impl Sink) -> Result {
        self.traverse().try_for_each(|visit| visit.replay(sink))
    }
}
