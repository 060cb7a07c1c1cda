//! The body of a function that is defined by a formula.
//!
//! It is bound when it is defined: every name has become a slot or a value, and a call of another such
//! function shares that one's body. So it needs no grammar, and can never reach itself.

use super::callback::Callback;
use super::operations::{Lazy, Strict};
use super::typing::ValueType;
use crate::system::sharing::Shared;
use alloc::vec::Vec;
use core::{fmt, mem};

/// The most operations that the calls in one definition or formula may expand to.
pub const MOST_OPERATIONS: usize = 1_000_000;

pub struct Formula {
    /// They take the arguments off a stack, and leave the value there.
    pub steps: Vec<Step>,
    pub parameters: u32,
    pub slots: u32,
    /// What a call counts towards the limit.
    pub operations: usize,
    /// How many steps a call takes, with those of its own calls.
    pub length: usize,
    pub calls_back: bool,
    /// A callback in it is impure.
    pub has_effect: bool,
    pub has_reduction: bool,
    /// The type of the body, as `typing::call` takes it.
    pub gives: ValueType,
    /// A constant that the body or one of its callees reads, and that was probably meant as a variable.
    pub suspect_constant: Option<&'static str>,
}

/// A chain of definitions may be of any length, so the callees are freed in a loop, which allocates nothing.
///
/// To enter a callee, the loop parks its remaining steps in that callee, and puts the callee beneath the callee's
/// own steps. It comes back to them when those are gone.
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
    /// Takes the top value into a slot.
    Put(u32),
    /// This slot is assigned under a condition. With `true`, it has a value by now.
    Vary(u32, bool),
    Strict(Strict, u32),
    /// The right operand of the comparison just made, once more.
    Again,
    Call(Callback, u32),
    /// Takes the steps of another body, on slots of its own.
    Enter(Shared<Formula>),
    /// So many operands of a lazy operation are done.
    Continue(Lazy, u32),
    End(Lazy),
}

/// What a number is, on integers.
#[derive(Clone, Copy, Debug)]
pub enum IntegerLiteral {
    Signed(i64),
    Unsigned(u64),
    Fraction,
    TooLarge,
}
