//! The `Sink` trait, through which the parser delivers its output.

use super::item::Item;
use crate::error::{Result, Span};

/// A move of the algorithm that outputs nothing. The trace uses these to explain each step.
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

    /// Announces that `done` operands of `item` have been output, and that another follows. A short-circuit
    /// operator such as `&&` uses this moment to decide whether to skip the next operand.
    ///
    /// A call of a named function is also announced before its first argument, with `done` equal to 0. The parser
    /// may leave out the announcement for an ordinary infix operator.
    #[inline]
    fn between(&mut self, _item: Item, _done: u32) -> Result {
        Ok(())
    }

    #[inline]
    fn watch(&mut self, _step: Move) -> Result {
        Ok(())
    }
}
