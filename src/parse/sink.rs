//! What takes the yard's output.

use super::item::Item;
use crate::error::{Result, Span};

/// A step of the yard that puts nothing out.
#[derive(Clone, Copy)]
pub enum Move {
    Read(Span),
    /// An operator has come, with this power on its left. It pops those that pull harder.
    Meets(Item, u32),
    /// The token pops all down to the innermost bracket.
    Ends,
    /// The operator on top has all its operands.
    Complete,
    /// With its pull.
    PushOperator(Item, u32),
    PushBracket(Span),
    DiscardBracket,
    /// That bracket was around the operand that was put out last.
    Grouped,
}

/// Takes the yard's output: to write RPN, build an `Expr`, compute, or trace.
pub trait Sink {
    /// The next item in postfix order.
    fn output(&mut self, item: Item) -> Result;

    /// `done` operands of `item` have been put out, and another follows. This is where a lazy
    /// operator decides. A call by name is also announced with none done. A plain infix operator
    /// need not be announced.
    #[inline]
    fn between(&mut self, _item: Item, _done: u32) -> Result {
        Ok(())
    }

    #[inline]
    fn watch(&mut self, _step: Move) -> Result {
        Ok(())
    }
}
