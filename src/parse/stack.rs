//! The yard's stack of waiting operators and open brackets.

use super::item::Item;
use super::token::Lexeme;
use crate::error::Span;
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};

/// Every bracket but a group belongs to the operator beneath it on the stack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bracket {
    Group,
    Arguments,
    Index,
    /// From `?` to `:`.
    Question,
    /// From `if` to `else`.
    If,
    /// After `in`. With `true`, it is square.
    List(bool),
}

impl Bracket {
    pub fn closer(self) -> Lexeme {
        match self {
            Bracket::Group | Bracket::Arguments | Bracket::List(false) => Lexeme::Close,
            Bracket::Index | Bracket::List(true) => Lexeme::CloseSquare,
            Bracket::Question => Lexeme::Colon,
            Bracket::If => Lexeme::Else,
        }
    }
}

/// Each entry holds what the stack's own fields were before it came.
#[derive(Clone, Copy)]
enum Entry {
    Operator(Item, u32),
    Bracket(Bracket, Span, u32, bool),
}

/// Formulas of ordinary depth never need more.
#[derive(Default)]
pub struct StackBuffer(InlineBuffer<Entry, { memory::inline(256) }>);

pub struct Stack<'r> {
    entries: Scratch<'r, Entry>,
    pub brackets: usize,
    /// The binding power of the top operator on the operand to its right; 0 if none is on top.
    pub top_power: u32,
    /// The innermost bracket holds a call's arguments.
    pub in_arguments: bool,
}

impl<'r> Stack<'r> {
    pub fn new(buffers: &'r mut StackBuffer) -> Self {
        Stack {
            entries: Scratch::new(&mut buffers.0),
            brackets: 0,
            top_power: 0,
            in_arguments: false,
        }
    }

    /// Operators and brackets together.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn push_operator(&mut self, item: Item, power: u32) -> Result<(), OutOfMemory> {
        self.entries.try_push(Entry::Operator(item, self.top_power))?;
        self.top_power = power;
        Ok(())
    }

    #[inline]
    pub fn pop_operator(&mut self) -> Item {
        let Some(Entry::Operator(item, power)) = self.entries.pop() else {
            unreachable!("an operator is on top")
        };
        self.top_power = power;
        item
    }

    #[inline]
    pub fn push_bracket(&mut self, bracket: Bracket, span: Span) -> Result<(), OutOfMemory> {
        self.entries.try_push(Entry::Bracket(bracket, span, self.top_power, self.in_arguments))?;
        (self.top_power, self.in_arguments, self.brackets) =
            (0, matches!(bracket, Bracket::Arguments | Bracket::List(_)), self.brackets + 1);
        Ok(())
    }

    /// Pops the bracket on top, if `closer` is the one that closes it.
    #[inline]
    pub fn pop_bracket(&mut self, closer: Lexeme) -> Option<Bracket> {
        let &Entry::Bracket(bracket, _, power, in_arguments) = self.entries.last()? else {
            return None;
        };
        if bracket.closer() != closer {
            return None;
        }
        self.entries.pop();
        (self.top_power, self.in_arguments, self.brackets) =
            (power, in_arguments, self.brackets - 1);
        Some(bracket)
    }

    /// The topmost operator, which at most its own bracket covers.
    pub fn owner(&mut self) -> &mut Item {
        match &mut *self.entries {
            [.., Entry::Operator(item, _)] | [.., Entry::Operator(item, _), _] => item,
            _ => unreachable!("the bracket has an operator beneath it"),
        }
    }

    pub fn innermost_bracket(&self) -> Option<(Bracket, Span)> {
        self.entries.iter().rev().find_map(|entry| match *entry {
            Entry::Bracket(bracket, span, ..) => Some((bracket, span)),
            Entry::Operator(..) => None,
        })
    }
}
