//! Evaluates register code on one row of doubles.
//!
//! `bytecode` translates register code for the `interpreter`, which runs on every target. `tier` counts a program's
//! evaluations, and once the program is hot it asks `jit` for a native function with the same results. `frames`
//! holds the working memory of programs that are too large for the stack.

pub mod bytecode;
mod frames;
pub mod interpreter;
#[cfg(native)]
mod jit;
#[cfg_attr(not(native), path = "tier_absent.rs")]
pub mod tier;
