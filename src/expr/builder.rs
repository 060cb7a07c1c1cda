//! Builds an [`Expr`] from items in postfix order.

use super::{Entry, Expr};
use crate::error::{Result, Span};
use crate::grammar::{Grammar, Rules};
use crate::parse::{Item, Move, Sink, messages, yard};
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::scratch::{Room, Scratch};
use alloc::string::String;
use alloc::vec::Vec;

impl Grammar {
    /// Parses infix text. Names need no declaration.
    pub fn parse(&self, text: &str) -> Result<Expr> {
        let room = &mut Default::default();
        let mut builder = Builder::new(text.len(), room);
        yard::run(self.rules(), text, &mut builder)?;
        builder.outcome?;
        Ok(builder.finish(self, memory::copy(text)?))
    }

    /// Parses the formula that `text` starts with, and gives the end of its last token too.
    ///
    /// It stops at the first token that cannot continue the formula while an operator is due and
    /// no bracket is open. The rest need not be UTF-8, and its length costs nothing.
    pub fn parse_leading(&self, text: impl AsRef<[u8]>) -> Result<(Expr, usize)> {
        let (rules, text, room) = (self.rules(), text.as_ref(), &mut Default::default());
        let mut leading = Leading(rules, Builder::new(text.len(), room));
        let used = yard::run_leading(rules, text, &mut leading)?;
        rules.check_length(used)?;
        let formula = messages::utf8(&text[..used])?;
        leading.1.outcome?;
        Ok((leading.1.finish(self, memory::copy(formula)?), used))
    }
}

/// Stops as soon as a leading formula is too long.
struct Leading<'r>(&'r Rules, Builder<'r>);

impl Sink for Leading<'_> {
    fn output(&mut self, item: Item) -> Result {
        self.0.check_length(item.span.end as usize)?;
        self.1.output(item)
    }

    fn watch(&mut self, step: Move) -> Result {
        self.1.watch(step)
    }
}

pub type BuilderRoom = Room<u32, { memory::inline(128) }>;

pub struct Builder<'r> {
    entries: Vec<Entry>,
    children: Vec<u32>,
    /// The nodes that have no parent yet.
    roots: Scratch<'r, u32>,
    /// As the yard's sink, the builder stops building when memory runs out, and lets the yard read on. A syntax
    /// error is then still found.
    outcome: Result<(), OutOfMemory>,
}

impl<'r> Builder<'r> {
    /// `hint` is about the most nodes to expect. It saves regrowth on ordinary formulas.
    pub fn new(hint: usize, room: &'r mut BuilderRoom) -> Self {
        let hint = hint.min(24);
        Builder {
            entries: memory::with_capacity(hint).unwrap_or_default(),
            children: memory::with_capacity(hint).unwrap_or_default(),
            roots: Scratch::new(room),
            outcome: Ok(()),
        }
    }

    /// How many finished operands wait for an operator.
    pub fn roots(&self) -> usize {
        self.roots.len()
    }

    /// The last item of one of those operands, counted from the left.
    pub fn root(&self, position: usize) -> Item {
        self.entries[self.roots[position] as usize].item
    }

    /// Adds a node over the last `item.operands` roots.
    #[inline]
    pub fn add(&mut self, item: Item, origin: Span) -> Result {
        Ok(self.add_entry(item, origin, false)?)
    }

    #[inline]
    fn add_entry(&mut self, item: Item, origin: Span, is_bare: bool) -> Result<(), OutOfMemory> {
        let (index, first_child) = (self.entries.len() as u32, self.children.len() as u32);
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

    /// There must be exactly one root.
    pub fn finish(self, grammar: &Grammar, text: String) -> Expr {
        assert_eq!(self.roots.len(), 1);
        Expr {
            grammar: grammar.clone(),
            text,
            entries: self.entries,
            children: self.children,
            given: Vec::new(),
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
