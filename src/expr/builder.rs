//! Builds an [`Expr`] from items in postfix order.

use super::{Entry, Expr};
use crate::error::{Result, Span};
use crate::grammar::{Grammar, Rules};
use crate::parse::{Item, Move, Sink, messages, yard};
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};
use alloc::string::String;
use alloc::vec::Vec;

impl Grammar {
    /// Parses infix text. Variables and functions need not be declared first.
    pub fn parse(&self, text: &str) -> Result<Expr> {
        let buffer = &mut Default::default();
        let mut builder = Builder::new(text.len(), buffer);
        yard::run(self.rules(), text, &mut builder)?;
        builder.outcome?;
        Ok(builder.finish(self, memory::copy(text)?))
    }

    /// Parses a formula at the start of a longer text. Returns the formula, and the byte offset at
    /// which its last token ends.
    ///
    /// Parsing stops when an operator is expected, no bracket is open, and the next token cannot
    /// continue the formula. The rest of the text is not read, so it may be of any length and need
    /// not be UTF-8.
    pub fn parse_leading(&self, text: impl AsRef<[u8]>) -> Result<(Expr, usize)> {
        let rules = self.rules();
        let text = text.as_ref();
        let buffer = &mut Default::default();
        let mut leading = LengthLimited { rules, builder: Builder::new(text.len(), buffer) };
        let used = yard::run_leading(rules, text, &mut leading)?;
        rules.check_length(used)?;
        let formula = messages::utf8(&text[..used])?;
        leading.builder.outcome?;
        Ok((leading.builder.finish(self, memory::copy(formula)?), used))
    }
}

/// A builder that fails as soon as the formula exceeds the grammar's length limit. `parse_leading`
/// needs this, because it cannot know the formula's length in advance.
struct LengthLimited<'r> {
    rules: &'r Rules,
    builder: Builder<'r>,
}

impl Sink for LengthLimited<'_> {
    fn output(&mut self, item: Item) -> Result {
        self.rules.check_length(item.span.end as usize)?;
        self.builder.output(item)
    }

    fn watch(&mut self, step: Move) -> Result {
        self.builder.watch(step)
    }
}

pub type BuilderBuffer = InlineBuffer<u32, { memory::inline(128) }>;

/// Collects items in postfix order, and links each operation to its operands.
pub struct Builder<'r> {
    entries: Vec<Entry>,
    children: Vec<u32>,
    /// A stack of the nodes that have no parent yet.
    roots: Scratch<'r, u32>,
    /// Records whether memory ran out. In that case the builder ignores further items but lets the
    /// parser continue, so that a syntax error is still reported.
    outcome: Result<(), OutOfMemory>,
}

impl<'r> Builder<'r> {
    /// Makes an empty builder. `hint` estimates the number of nodes. Reserving space for them saves reallocation in
    /// ordinary formulas.
    pub fn new(hint: usize, buffer: &'r mut BuilderBuffer) -> Self {
        let hint = hint.min(24);
        Builder {
            entries: memory::with_capacity(hint).unwrap_or_default(),
            children: memory::with_capacity(hint).unwrap_or_default(),
            roots: Scratch::new(buffer),
            outcome: Ok(()),
        }
    }

    /// The number of finished subtrees that are not yet operands of an operation.
    pub fn roots(&self) -> usize {
        self.roots.len()
    }

    /// Returns the item at the root of one of the subtrees that have no parent yet. `position` counts those
    /// subtrees from the left.
    pub fn root(&self, position: usize) -> Item {
        self.entries[self.roots[position] as usize].item
    }

    /// Adds a node whose children are the last `item.operands` finished subtrees.
    #[inline]
    pub fn add(&mut self, item: Item, origin: Span) -> Result {
        Ok(self.add_entry(item, origin, false)?)
    }

    #[inline]
    fn add_entry(&mut self, item: Item, origin: Span, is_bare: bool) -> Result<(), OutOfMemory> {
        let index = self.entries.len() as u32;
        let first_child = self.children.len() as u32;
        let first_root = self.roots.len() - item.operands as usize;
        for (position, &child) in (0..).zip(&self.roots[first_root..]) {
            let entry = &mut self.entries[child as usize];
            (entry.parent, entry.position) = (index, position);
            self.children.try_push(child)?;
        }
        self.roots.truncate(first_root);
        self.roots.try_push(index)?;
        self.entries.try_push(Entry {
            item,
            origin,
            first_child,
            parent: index,
            position: 0,
            is_bare,
        })
    }

    /// Returns the finished formula. All the nodes must form one tree by now.
    pub fn finish(self, grammar: &Grammar, text: String) -> Expr {
        assert_eq!(self.roots.len(), 1);
        Expr {
            grammar: grammar.clone(),
            text,
            entries: self.entries,
            children: self.children,
            declared_kinds: Vec::new(),
            has_tight_powers: false,
        }
    }
}

impl Sink for Builder<'_> {
    #[inline]
    fn output(&mut self, item: Item) -> Result {
        if self.outcome.is_ok() {
            self.outcome = self.add_entry(item, item.span, true);
        }
        Ok(())
    }

    #[inline]
    fn watch(&mut self, step: Move) -> Result {
        if let (Move::Grouped, Some(last)) = (step, self.entries.last_mut()) {
            last.is_bare = false;
        }
        Ok(())
    }
}
