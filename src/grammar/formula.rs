//! The body of a function that is defined by a formula.
//!
//! It is bound when it is defined: every name has become a slot or a value, and every call of another
//! such function has been replaced by that one's steps. So it needs no grammar, and nothing recurses.

use super::callback::Callback;
use super::operations::{Lazy, Strict};
use alloc::vec::Vec;

/// The most operations that the calls in one definition or formula may expand to.
pub const MOST_OPERATIONS: usize = 1_000_000;

#[derive(Debug)]
pub struct Formula {
    /// They take the arguments off a stack, and leave the value there.
    pub steps: Vec<Step>,
    pub parameters: u32,
    pub slots: u32,
    /// What a call counts towards the limit.
    pub operations: usize,
    pub calls_back: bool,
    /// A callback in it is impure.
    pub has_effect: bool,
    pub gives: Gives,
}

/// When the value is a truth value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    Number,
    Truth,
    TruthOfTruths,
}

#[derive(Clone, Debug)]
pub enum Step {
    Number(f64, Whole),
    Constant(f64),
    Get(u32),
    /// Takes the top value into a slot.
    Put(u32),
    /// This slot is assigned under a condition. With `true`, it has a value by now.
    Vary(u32, bool),
    Strict(Strict, u32),
    Call(Callback, u32),
    /// So many operands of a lazy operation are done.
    Continue(Lazy, u32),
    End(Lazy),
}

/// What a number is, on integers.
#[derive(Clone, Copy, Debug)]
pub enum Whole {
    Signed(i64),
    Unsigned(u64),
    Fraction,
    TooLarge,
}
