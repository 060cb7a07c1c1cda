//! The `Sink` trait, through which the parser delivers its output.

use super::item::Item;
use crate::error::{Result, Span};

/// A step of the shunting-yard algorithm other than outputting an item. The parser reports these steps so that the
/// step-by-step trace can explain them.
#[derive(Clone, Copy)]
pub enum Move {
    Read(Span),
    /// An operator has been read, with this left binding power. It will pop the operators that bind tighter.
    Meets(Item, u32),
    /// The current token will pop every operator down to the innermost bracket.
    Ends,
    /// The operator on top of the stack has all its operands, and will be output.
    Complete,
    /// An operator is pushed, with this right binding power.
    PushOperator(Item, u32),
    PushBracket(Span),
    DiscardBracket,
    /// The bracket that was just discarded enclosed the operand that was output last.
    Grouped,
}

/// Receives the parser's output. Different sinks write RPN, build an `Expr`, evaluate the formula, or record a
/// trace.
pub trait Sink {
    /// Receives the next item in postfix order.
    fn output(&mut self, item: Item) -> Result;

    /// Called between two operands of `item`, when `done` of its operands have been output and another follows. A
    /// short-circuit operator such as `&&` uses this moment to decide whether to skip the next operand.
    ///
    /// For a call of a named function, this is also called before the first argument, with `done` equal to 0. For
    /// an ordinary infix operator such as `+`, the parser may not call it at all.
    #[inline]
    fn between(&mut self, _item: Item, _done: u32) -> Result {
        Ok(())
    }

    #[inline]
    fn watch(&mut self, _step: Move) -> Result {
        Ok(())
    }
}
