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

/// Calls of functions that are defined by formulas are expanded inline. This is the limit on the total number of
/// operations that those expansions may produce, in one formula or in one function's body.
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
    /// The type of the function's result, assuming that each parameter is an integer that may be a boolean.
    /// `typing::call` adjusts it to the actual arguments of a call.
    pub gives: ValueType,
    /// `"e"` or `"tau"`, if this function or one that it calls uses that built-in constant where the author
    /// probably meant a variable of the same name. It is kept so that a formula that calls the function can get a
    /// warning.
    pub suspect_constant: Option<&'static str>,
}

/// Frees a body and the bodies that only it refers to. A chain of definitions may be of any length, so this must
/// not recurse. It must not allocate either, because it cannot report a failure.
///
/// So the loop keeps its depth-first stack inside the bodies that it is freeing. To descend into a callee, it takes
/// the callee's list of steps, and parks the caller's remaining steps in the callee instead. It then stores the
/// callee at index 0 of the list that it took, and `displaced` holds the step that was there. The list is popped
/// from the end, so the callee comes up again last, and the same swap then restores the caller's steps.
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
    /// Declares that the body assigns this slot inside a branch of a conditional, so the slot's values from the two
    /// branches will have to be merged. The boolean says whether the slot has an initial value, as a parameter
    /// does.
    Vary(u32, bool),
    Strict(Strict, u32),
    /// Pushes the right operand of the previous comparison again. In `a < b < c`, this supplies `b` to the second
    /// comparison.
    Again,
    Call(Callback, u32),
    /// Runs the body of another function, which has its own slots.
    Enter(Shared<Formula>),
    /// Comes between two operands of `&&`, `||` or a conditional, where the machine decides whether to skip the
    /// next operand. The number is how many operands have come before this step.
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
