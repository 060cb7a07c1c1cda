//! Puts the operands of `a if c else b` in the order in which they are evaluated.
//!
//! The algorithm outputs operands in the order of the text, `a c b`. Every sink expects a conditional's
//! condition first, `c a b`. So in a grammar with that form, the output is recorded, rearranged, and then
//! passed on. The record is a linked list, which makes each rearrangement take constant time.

use super::item::{Item, NodeKind};
use super::sink::{Move, Sink};
use super::yard;
use crate::error::Result;
use crate::grammar::Rules;
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};

/// Parses `text`, and passes the rearranged output to `sink`. Returns the end of the formula's last token.
pub fn parse_and_reorder(
    rules: &Rules,
    text: &[u8],
    is_leading: bool,
    sink: &mut dyn Sink,
) -> Result<usize> {
    let buffers = &mut RecordingBuffers::default();
    let mut recording = Recording::new(rules, buffers)?;
    let end = yard::parse_in_text_order(rules, text, is_leading, &mut recording)?;
    recording.replay(sink).and(Ok(end))
}

/// A recorded call of one of the methods of [`Sink`].
#[derive(Clone, Copy)]
enum Event {
    /// A dummy event at the head of the list.
    Start,
    Output(Item),
    Between(Item, u32),
    Grouped,
}

#[derive(Clone, Copy)]
struct Entry {
    event: Event,
    next: usize,
}

#[derive(Default)]
struct RecordingBuffers {
    entries: InlineBuffer<Entry, { memory::inline(64) }>,
    operands: InlineBuffer<usize, { memory::inline(32) }>,
}

struct Recording<'a> {
    rules: &'a Rules,
    entries: Scratch<'a, Entry>,
    /// The index of the entry that is last in the linked list.
    last: usize,
    /// A stack with one element for each finished operand that no operator has consumed yet. The element is the
    /// index of the list entry just before that operand's first entry, which is the link to change in order to move
    /// the operand.
    operands: Scratch<'a, usize>,
}

impl<'a> Recording<'a> {
    fn new(rules: &'a Rules, buffers: &'a mut RecordingBuffers) -> Result<Self> {
        let entries = Scratch::new(&mut buffers.entries);
        let operands = Scratch::new(&mut buffers.operands);
        let mut recording = Recording { rules, entries, last: 0, operands };
        recording.append(Event::Start)?;
        Ok(recording)
    }

    fn replay(&self, sink: &mut (impl Sink + ?Sized)) -> Result {
        let mut index = 0;
        for _ in 0..self.entries.len() {
            let Entry { event, next } = self.entries[index];
            match event {
                Event::Start => {}
                Event::Output(item) => sink.output(item)?,
                Event::Between(item, done) => sink.between(item, done)?,
                Event::Grouped => sink.watch(Move::Grouped)?,
            }
            index = next;
        }
        Ok(())
    }

    #[inline(never)]
    fn append(&mut self, event: Event) -> Result {
        let index = self.entries.len();
        self.entries.try_push(Entry { event, next: 0 })?;
        self.entries[self.last].next = index;
        self.last = index;
        Ok(())
    }

    /// For `a if c else b`, turns the `a c` at the end of the list into `c a`. It also inserts a `Between` event
    /// after `c`, at which the sink decides which branch to evaluate.
    fn move_condition_first(&mut self, conditional: Item) -> Result {
        let &[.., before_branch, end_of_branch] = &*self.operands else {
            unreachable!("a branch and a condition have been read")
        };
        let start_of_branch = self.entries[before_branch].next;
        self.entries[before_branch].next = self.entries[end_of_branch].next;
        self.append(Event::Between(conditional, 1))?;
        self.entries[self.last].next = start_of_branch;
        self.last = end_of_branch;
        Ok(())
    }
}

impl Sink for Recording<'_> {
    fn output(&mut self, item: Item) -> Result {
        self.rules.check_length(item.span.end as usize)?;
        // `operands` records where each finished operand starts. An operation starts where its first operand does,
        // so keep that element and pop the others. A call of a named function has one extra element, which
        // `between` pushed before the first argument.
        let is_named_call = item.kind == NodeKind::Call && !item.span.range().is_empty();
        match item.operands as usize + usize::from(is_named_call) {
            0 => self.operands.try_push(self.last)?,
            parts => self.operands.truncate(self.operands.len() + 1 - parts),
        }
        self.append(Event::Output(item))
    }

    fn between(&mut self, item: Item, done: u32) -> Result {
        match (done, self.rules.is_trailing_conditional(item.definition)) {
            (0, _) => self.operands.try_push(self.last)?,
            (1, true) => return Ok(()),
            (_, true) => self.move_condition_first(item)?,
            _ => {}
        }
        self.append(Event::Between(item, done))
    }

    fn watch(&mut self, step: Move) -> Result {
        if let Move::Grouped = step { self.append(Event::Grouped) } else { Ok(()) }
    }
}
