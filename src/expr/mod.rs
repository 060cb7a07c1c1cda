//! A parsed formula, [`Expr`]. It is one flat array of nodes in postfix order, so it is both the RPN and the syntax
//! tree.
//!
//! `builder` makes an `Expr` from the parser's output. `writer` makes an `Expr` from the nodes of another one, for
//! folding and derivatives. `traversal` walks the tree without recursion, and the other files analyse the tree.
//! `names` lists a formula's variables and functions. `inference` finds the type of each node, and `type_check`
//! uses those types to reject what pandas would compute differently.
//!
//! `warnings` and `suspect_constants` find likely mistakes, and `warning_messages` has the text of those warnings.
//! `excerpt` recovers the text of a subexpression, so that a message can quote it.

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
    /// The source text, followed by the text of any numbers and names that folding or
    /// differentiation added.
    pub(crate) text: String,
    /// The nodes in postfix order. There is at least one, and the last is the root.
    entries: Vec<Entry>,
    /// The indices of every node's children. The children of one node are consecutive.
    children: Vec<u32>,
    /// For each node that is an input, the kind of data that the host declared for it, such as boolean or text. The
    /// vector is indexed by node, and is empty if the host declared no kinds.
    declared_kinds: Vec<Option<inference::Kind>>,
    /// Whether infix output writes `x^2` instead of `x ^ 2`. Derivatives are written that way.
    pub(crate) has_tight_powers: bool,
}

/// The stored data of one node.
#[derive(Clone, Copy)]
struct Entry {
    pub item: Item,
    /// The span of the source that errors about this node point to. It equals `item.span`, except
    /// in a node that folding or differentiation created.
    pub origin: Span,
    /// The index in `Expr::children` at which this node's children start.
    pub first_child: u32,
    /// The index of the parent node. The root is its own parent.
    pub parent: u32,
    /// This node's position among its parent's children, counted from 0.
    pub position: u32,
    /// Whether the node was typed in infix with no brackets around it, so that precedence alone
    /// decided its parent. Most warnings apply only to such nodes.
    pub is_bare: bool,
}

/// One node of an [`Expr`].
#[derive(Clone, Copy)]
pub struct Node<'a> {
    expr: &'a Expr,
    index: u32,
}

/// How one occurrence of a name is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    /// The `x` of `x + 1`.
    Read,
    /// The `v` of `v[i]`.
    Indexed,
    /// The `x` of `x = 1`.
    Written,
    /// The `x` of `x += 1` or `x++`, which is both read and written.
    Updated,
    /// The `x` of `p.x`.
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

    /// The root of the tree, which is the operation that is evaluated last.
    pub fn root(&self) -> Node<'_> {
        Node { expr: self, index: self.entries.len() as u32 - 1 }
    }

    pub(crate) fn rules(&self) -> &Rules {
        self.grammar.rules()
    }

    /// Returns a copy of the formula that records what kind of data each input holds, such as boolean or text.
    /// `kind` is called on each name and literal, and returns the kind to declare for that node, or `None` to leave
    /// the node undeclared.
    pub(crate) fn with_declared_kinds(
        &self,
        kind: impl Fn(Node) -> Option<inference::Kind>,
    ) -> Result<Expr> {
        Ok(Expr {
            grammar: self.grammar.clone(),
            text: memory::copy(&self.text)?,
            entries: memory::collect(self.entries.iter().copied())?,
            children: memory::collect(self.children.iter().copied())?,
            declared_kinds: memory::collect(
                self.nodes().map(|node| node.usage().and_then(|_| kind(node))),
            )?,
            has_tight_powers: self.has_tight_powers,
        })
    }
}

impl<'a> Node<'a> {
    /// The node's index in [`Expr::nodes`].
    pub fn index(self) -> usize {
        self.index as usize
    }

    /// The node's syntactic category, such as a number, a name, an infix operator or a call.
    pub fn kind(self) -> NodeKind {
        self.item().kind
    }

    /// The node's token as it was typed, except that a quoted name has its quotes removed. The
    /// token of a conditional is `?:`, that of a subscript is `[]`, and that of an indirect call is
    /// `()`.
    pub fn token(self) -> &'a str {
        self.item().token(self.expr.rules(), &self.expr.text)
    }

    /// Like [`token`](Self::token), but a quoted name keeps its quotes. This is the form to use when writing the
    /// formula out, for example as RPN or infix.
    pub(crate) fn typed(self) -> &'a str {
        self.item().typed(self.expr.rules(), &self.expr.text)
    }

    /// The byte offsets of the node's token in the source.
    pub fn span(self) -> Range<usize> {
        self.origin().range()
    }

    /// The node's value if the node is a number, and otherwise `None`.
    pub fn value(self) -> Option<f64> {
        (self.kind() == NodeKind::Number)
            .then(|| number::value(self.expr.rules(), self.token().as_bytes()))
    }

    /// The node's operands or arguments, from left to right.
    pub fn children(self) -> impl DoubleEndedIterator<Item = Node<'a>> + ExactSizeIterator {
        self.child_indices().iter().map(move |&index| Node { index, ..self })
    }

    pub(crate) fn child_indices(self) -> &'a [u32] {
        &self.expr.children[self.entry().first_child as usize..][..self.operands() as usize]
    }

    pub(crate) fn child(self, position: u32) -> Node<'a> {
        Node { index: self.child_indices()[position as usize], ..self }
    }

    /// Returns the node's parent, and the node's position among that parent's children. The root
    /// has no parent.
    pub(crate) fn parent(self) -> Option<(Node<'a>, u32)> {
        let &Entry { parent, position, .. } = self.entry();
        (parent != self.index).then_some((Node { index: parent, ..self }, position))
    }

    pub(crate) fn expr(self) -> &'a Expr {
        self.expr
    }

    /// If the node is the subscript `v[i]`, returns the name `v`.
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

    /// Whether the host declared what kind of data this name holds (see `Expr::with_kinds`). A declared name is an
    /// input, even if the grammar has a constant of the same name.
    pub(crate) fn is_declared(self) -> bool {
        self.declared_kind().is_some()
    }

    pub(crate) fn declared_kind(self) -> Option<inference::Kind> {
        *self.expr.declared_kinds.get(self.index())?
    }

    pub(crate) fn is_infix_comparison(self) -> bool {
        self.kind() == NodeKind::Infix
            && matches!(self.builtin(), Some(Builtin::Strict(Strict::Binary(it))) if it.compares())
    }

    /// Whether the node continues a chain of comparisons, as the `<=` of `a < b <= c` does.
    pub(crate) fn is_link(self) -> bool {
        matches!(self.builtin(), Some(Builtin::Link(_)))
    }

    /// Whether the node is a number literal, with or without a sign.
    pub(crate) fn is_plain_number(self) -> bool {
        let is_sign = |it| it == unary(Unary::Neg) || it == IDENTITY;
        let is_signed = self.kind() == NodeKind::Prefix && self.builtin().is_some_and(is_sign);
        (if is_signed { self.child(0) } else { self }).kind() == NodeKind::Number
    }

    pub(crate) fn operands(self) -> u32 {
        self.item().operands
    }

    /// The built-in operation that the node performs. This is `None` if the node is not a built-in,
    /// or is a call with the wrong number of arguments.
    pub(crate) fn builtin(self) -> Option<Builtin> {
        let row = self.expr.rules().table.get(self.item().definition)?;
        row.builtin().filter(|_| row.accepts(self.positional_operands()))
    }

    /// Whether the node is a keyword argument, such as `axis=0`.
    pub(crate) fn is_keyword(self) -> bool {
        self.kind() == NodeKind::Prefix
            && self.expr.rules().keyword(self.item().definition).is_some()
    }

    /// The number of the node's operands, not counting keyword arguments, which always come last.
    pub(crate) fn positional_operands(self) -> u32 {
        if self.kind() != NodeKind::Call {
            return self.operands();
        }
        self.operands() - self.children().rev().take_while(|it| it.is_keyword()).count() as u32
    }

    /// Whether the node is a reduction, or is a call to a function whose definition contains a reduction.
    pub(crate) fn reduces(self) -> bool {
        self.expr.rules().does(self.item().definition).reduces(self.positional_operands())
    }

    /// Whether the node is a conditional that is written `a if c else b`.
    pub(crate) fn is_trailing_conditional(self) -> bool {
        self.kind() == NodeKind::Conditional
            && self.expr.rules().is_trailing_conditional(self.item().definition)
    }

    /// Given a child's index, returns its position in the text. The two differ only in `a if c else b`, whose
    /// children are stored as `c`, `a`, `b`. That just swaps 0 and 1, so the same function also converts in the
    /// other direction.
    pub(crate) fn text_position(self, position: u32) -> u32 {
        if position < 2 && self.is_trailing_conditional() { 1 - position } else { position }
    }

    /// The node's operation, if it is one that short-circuits: `&&`, `||` or a conditional.
    pub(crate) fn lazy(self) -> Option<Lazy> {
        match self.builtin()? {
            Builtin::Lazy(lazy) => Some(lazy),
            _ => None,
        }
    }

    /// If the node assigns to a variable, returns the variable's node.
    pub(crate) fn target(self) -> Option<Node<'a>> {
        let assigns = matches!(self.builtin(), Some(Builtin::Assignment(_)));
        assigns.then(|| self.child(0)).filter(|target| target.kind() == NodeKind::Name)
    }

    /// How this occurrence of a name or a literal is used. Any other node gives `None`.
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
