//! The parser's stack of waiting operators and open brackets.

use super::item::Item;
use super::token::Lexeme;
use crate::error::Span;
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};

/// The kinds of open bracket. `Group` is a plain pair of parentheses. Every other kind encloses operands of the
/// operator directly beneath it on the stack. For example, in `f(x` the `Arguments` bracket is on top of `f`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bracket {
    Group,
    Arguments,
    Index,
    /// The middle operand of `a ? b : c`, which the parser treats as bracketed by `?` and `:`.
    Question,
    /// The condition of `a if c else b`, which the parser treats as bracketed by `if` and `else`.
    If,
    /// The list after `in`. The field is true for a square bracket, and false for a round one.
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

/// An operator or a bracket on the stack. The `u32` is the value that `Stack::top_power` had before the entry was
/// pushed, and the `bool` is the same for `Stack::in_arguments`. Popping the entry restores those values.
#[derive(Clone, Copy)]
enum Entry {
    Operator(Item, u32),
    Bracket(Bracket, Span, u32, bool),
}

/// Inline storage for the stack. Only an unusually deep formula needs the heap.
#[derive(Default)]
pub struct StackBuffer(InlineBuffer<Entry, { memory::inline(256) }>);

pub struct Stack<'r> {
    entries: Scratch<'r, Entry>,
    pub brackets: usize,
    /// The right binding power of the operator on top of the stack. It is 0 if the stack is empty or a bracket is
    /// on top.
    pub top_power: u32,
    /// Whether the innermost open bracket holds a call's arguments or the items of a list.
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

    /// Returns the number of operators and brackets on the stack.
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
        self.top_power = 0;
        self.in_arguments = matches!(bracket, Bracket::Arguments | Bracket::List(_));
        self.brackets += 1;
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
        self.top_power = power;
        self.in_arguments = in_arguments;
        self.brackets -= 1;
        Some(bracket)
    }

    /// Returns the topmost operator. It is either on top of the stack, or directly beneath the bracket that
    /// encloses its operands, as `f` is while `f(a, b` is being read.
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
