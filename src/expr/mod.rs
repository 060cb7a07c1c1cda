//! A parsed formula: one flat array in postfix order, which is both the RPN and the tree.

pub mod builder;
mod excerpt;
pub mod inference;
pub mod names;
mod suspect_constants;
pub mod traversal;
mod type_check;
mod warning_messages;
mod warnings;
pub mod writer;

use crate::error::{Result, Span};
use crate::grammar::operations::{Assignment, Builtin, IDENTITY, Lazy, Strict, Unary, unary};
use crate::grammar::{Grammar, Rules};
use crate::parse::{Item, NodeKind, number};
use crate::system::memory;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

/// A parsed formula. It is immutable, and owns its text and a snapshot of its grammar.
#[derive(Clone)]
pub struct Expr {
    pub(crate) grammar: Grammar,
    /// The source, followed by the literals that folding made.
    pub(crate) text: String,
    /// Never empty. The last is the root.
    entries: Vec<Entry>,
    /// The children of all nodes, each node's side by side.
    children: Vec<u32>,
    /// By node, what the host has said that an input holds. Most often it is empty.
    given: Vec<Option<inference::Kind>>,
    /// Its infix has `x^2` and not `x ^ 2`, as a derivative's has.
    pub(crate) has_tight_powers: bool,
}

#[derive(Clone, Copy)]
struct Entry {
    pub item: Item,
    /// Where in the source it came from. Only for a folded literal is that not the item's span.
    pub origin: Span,
    pub first_child: u32,
    /// The root is its own parent.
    pub parent: u32,
    /// Which of its parent's children it is.
    pub position: u32,
    /// It was typed in infix, with no brackets of its own: precedence alone gave it its place.
    pub is_bare: bool,
}

/// One node of an [`Expr`].
#[derive(Clone, Copy)]
pub struct Node<'a> {
    expr: &'a Expr,
    index: u32,
}

/// What a formula does with a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Read,
    /// `v[i]`
    Indexed,
    /// `x = 1`
    Written,
    /// `x += 1`
    Updated,
    /// `p.x`
    Member,
}

impl Expr {
    /// The nodes in postfix order: children come before their parent, and the root is last.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_>> + ExactSizeIterator {
        (0..self.entries.len() as u32).map(|index| Node { expr: self, index })
    }

    /// The node at `index` of [`nodes`](Self::nodes).
    pub fn node(&self, index: usize) -> Option<Node<'_>> {
        (index < self.entries.len()).then_some(Node { expr: self, index: index as u32 })
    }

    /// The operation that is done last.
    pub fn root(&self) -> Node<'_> {
        Node { expr: self, index: self.entries.len() as u32 - 1 }
    }

    pub(crate) fn rules(&self) -> &Rules {
        self.grammar.rules()
    }

    /// A copy in which the names and literals hold what `kind` says, if it says anything.
    pub(crate) fn with_declared_kinds(
        &self,
        kind: impl Fn(Node) -> Option<inference::Kind>,
    ) -> Result<Expr> {
        Ok(Expr {
            grammar: self.grammar.clone(),
            text: memory::copy(&self.text)?,
            entries: memory::collect(self.entries.iter().copied())?,
            children: memory::collect(self.children.iter().copied())?,
            given: memory::collect(self.nodes().map(|node| node.usage().and_then(|_| kind(node))))?,
            has_tight_powers: self.has_tight_powers,
        })
    }
}

impl<'a> Node<'a> {
    /// Its position in [`Expr::nodes`].
    pub fn index(self) -> usize {
        self.index as usize
    }

    /// What it is.
    pub fn kind(self) -> NodeKind {
        self.item().kind
    }

    /// The token as typed, but a name has no quotes; `?:`, `[]` or `()` for a conditional, a
    /// subscript or an indirect call.
    pub fn token(self) -> &'a str {
        self.item().token(self.expr.rules(), &self.expr.text)
    }

    /// The token as the notations write it.
    pub(crate) fn typed(self) -> &'a str {
        self.item().typed(self.expr.rules(), &self.expr.text)
    }

    /// The bytes of its token in the source.
    pub fn span(self) -> Range<usize> {
        self.origin().range()
    }

    /// The value, if it is a number.
    pub fn value(self) -> Option<f64> {
        (self.kind() == NodeKind::Number)
            .then(|| number::value(self.expr.rules(), self.token().as_bytes()))
    }

    /// Its operands or arguments, from left to right.
    pub fn children(self) -> impl DoubleEndedIterator<Item = Node<'a>> + ExactSizeIterator {
        self.child_indices().iter().map(move |&index| Node { index, ..self })
    }

    pub(crate) fn child_indices(self) -> &'a [u32] {
        &self.expr.children[self.entry().first_child as usize..][..self.operands() as usize]
    }

    pub(crate) fn child(self, position: u32) -> Node<'a> {
        Node { index: self.child_indices()[position as usize], ..self }
    }

    /// Its parent, and which of the parent's children it is.
    pub(crate) fn parent(self) -> Option<(Node<'a>, u32)> {
        let &Entry { parent, position, .. } = self.entry();
        (parent != self.index).then_some((Node { index: parent, ..self }, position))
    }

    pub(crate) fn expr(self) -> &'a Expr {
        self.expr
    }

    /// The `v`, if it is `v[i]`.
    pub(crate) fn array(self) -> Option<Node<'a>> {
        self.children().next().filter(|first| first.usage() == Some(Usage::Indexed))
    }

    pub(crate) fn item(self) -> Item {
        self.entry().item
    }

    pub(crate) fn origin(self) -> Span {
        self.entry().origin
    }

    pub(crate) fn is_bare(self) -> bool {
        self.entry().is_bare
    }

    /// The host has said what it holds, so it is an input even if a constant has its name.
    pub(crate) fn is_declared(self) -> bool {
        self.declared_kind().is_some()
    }

    pub(crate) fn declared_kind(self) -> Option<inference::Kind> {
        *self.expr.given.get(self.index())?
    }

    pub(crate) fn is_infix_comparison(self) -> bool {
        self.kind() == NodeKind::Infix
            && matches!(self.builtin(), Some(Builtin::Strict(Strict::Binary(it))) if it.compares())
    }

    pub(crate) fn is_link(self) -> bool {
        matches!(self.builtin(), Some(Builtin::Link(_)))
    }

    /// A number, with or without a sign.
    pub(crate) fn is_plain_number(self) -> bool {
        let is_sign = |it| it == unary(Unary::Neg) || it == IDENTITY;
        let is_signed = self.kind() == NodeKind::Prefix && self.builtin().is_some_and(is_sign);
        (if is_signed { self.child(0) } else { self }).kind() == NodeKind::Number
    }

    pub(crate) fn operands(self) -> u32 {
        self.item().operands
    }

    /// What it means, unless it is a call with a wrong number of arguments.
    pub(crate) fn builtin(self) -> Option<Builtin> {
        let row = self.expr.rules().table.get(self.item().definition)?;
        row.builtin().filter(|_| row.accepts(self.operands()))
    }

    pub(crate) fn lazy(self) -> Option<Lazy> {
        match self.builtin()? {
            Builtin::Lazy(lazy) => Some(lazy),
            _ => None,
        }
    }

    /// The name that it assigns, if it does.
    pub(crate) fn target(self) -> Option<Node<'a>> {
        let assigns = matches!(self.builtin(), Some(Builtin::Assignment(_)));
        assigns.then(|| self.child(0)).filter(|target| target.kind() == NodeKind::Name)
    }

    /// How it is used, if it is a name or a literal.
    pub(crate) fn usage(self) -> Option<Usage> {
        if self.kind() != NodeKind::Name {
            return (self.kind() == NodeKind::Literal).then_some(Usage::Read);
        }
        let Some((parent, position)) = self.parent() else { return Some(Usage::Read) };
        Some(match (parent.builtin(), position) {
            (Some(Builtin::Assignment(Assignment::Plain)), 0) => Usage::Written,
            (Some(Builtin::Assignment(_)), 0) => Usage::Updated,
            (Some(Builtin::Member), 1) => Usage::Member,
            (_, 0) if parent.kind() == NodeKind::Subscript => Usage::Indexed,
            _ => Usage::Read,
        })
    }

    fn entry(self) -> &'a Entry {
        &self.expr.entries[self.index as usize]
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_list().entries(self.nodes()).finish()
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:?} {:?} {:?}", self.kind(), self.token(), self.child_indices())
    }
}
