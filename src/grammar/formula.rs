//! The body of a function that is defined by a formula, as code for a small stack machine.
//!
//! All names are resolved when the function is defined. A variable becomes a numbered slot, a constant becomes its
//! value, and a call of another such function becomes a pointer to that function's body. So a body needs no grammar
//! when it runs, and it cannot be recursive.

use super::callback::Callback;
use super::operations::{Lazy, Strict};
use super::typing::ValueType;
use crate::system::sharing::Shared;
use alloc::vec::Vec;
use core::{fmt, mem};

/// The most operations that all the calls in one definition or formula may expand to.
pub const MOST_OPERATIONS: usize = 1_000_000;

pub struct Formula {
    /// The code of the body. It pops the arguments off the stack, and leaves the function's value there.
    pub steps: Vec<Step>,
    pub parameters: u32,
    pub slots: u32,
    /// How many operations one call counts towards [`MOST_OPERATIONS`].
    pub operations: usize,
    /// How many steps one call executes, including the steps of the functions that it calls.
    pub length: usize,
    pub calls_back: bool,
    /// Whether the body calls an impure callback.
    pub has_effect: bool,
    pub has_reduction: bool,
    /// The type of the body's value, in the form that `typing::call` expects.
    pub gives: ValueType,
    /// The name of a constant, such as `e`, that the body or one of its callees reads and that was probably meant
    /// as a variable.
    pub suspect_constant: Option<&'static str>,
}

/// Frees a body and the bodies that only it refers to. A chain of definitions may be of any length, so this must
/// not recurse. It must not allocate either, because it cannot report a failure.
///
/// The loop uses the callees' own memory as its stack. To descend into a callee, it swaps its remaining steps with
/// the callee's steps, and stores the callee at the bottom of the steps that it now holds. When it reaches the
/// callee again there, it swaps the remaining steps back.
impl Drop for Formula {
    fn drop(&mut self) {
        let mut steps = mem::take(&mut self.steps);
        let mut displaced = None;
        while let Some(step) = displaced.take().or_else(|| steps.pop()) {
            let Step::Enter(callee) = step else { continue };
            let Some(mut callee) = Shared::into_box(callee) else { continue };
            if callee.value.steps.is_empty() {
                continue;
            }
            mem::swap(&mut steps, &mut callee.value.steps);
            if !callee.value.steps.is_empty() {
                displaced =
                    Some(mem::replace(&mut steps[0], Step::Enter(Shared::from_box(callee))));
            }
        }
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Formula").field("parameters", &self.parameters).finish_non_exhaustive()
    }
}

pub enum Step {
    Number(f64, IntegerLiteral),
    Constant(f64),
    Get(u32),
    /// Pops the top value, and stores it in this slot.
    Put(u32),
    /// Declares that this slot is about to be assigned inside a conditional. The boolean says whether the slot
    /// already has a value.
    Vary(u32, bool),
    Strict(Strict, u32),
    /// Pushes the right operand of the previous comparison again, for a chain such as `a < b < c`.
    Again,
    Call(Callback, u32),
    /// Runs the body of another function, which has its own slots.
    Enter(Shared<Formula>),
    /// Says that this many operands of a short-circuit operation have been evaluated, so the next may have to be
    /// skipped.
    Continue(Lazy, u32),
    End(Lazy),
}

/// The value of a number literal in integer arithmetic, or the reason why it has none.
#[derive(Clone, Copy, Debug)]
pub enum IntegerLiteral {
    Signed(i64),
    Unsigned(u64),
    Fraction,
    TooLarge,
}
