//! Evaluation over whole columns.
//!
//! A call with gaps or totals is a `query` of several passes, and any other is one. A pass's arrays are checked into a `table`, and `plan` finds the plan for their types. That runs typed code over
//! `blocks` of rows. A row that is left in doubt goes to the `reference`, which defines every result.

mod accumulator;
pub mod array;
pub mod element;
mod notes;
mod overlap;
mod plan;
pub mod query;
mod reference;
mod rewrite;
mod rows;
mod strided;
pub mod table;
pub mod types;
mod typing;

#[cfg(not(small_core))]
mod blocks;
#[cfg(not(small_core))]
mod gather;
#[cfg(not(small_core))]
#[cfg_attr(not(all(native, target_arch = "x86_64")), path = "jit/absent.rs")]
mod jit;
#[cfg(not(small_core))]
mod kernels;
#[cfg(not(small_core))]
mod layout;
#[cfg(not(small_core))]
mod lower;
#[cfg(not(small_core))]
mod reduce;
#[cfg(not(small_core))]
mod threads;
#[cfg_attr(small_core, path = "vectors_absent.rs")]
mod vectors;

#[cfg(test)]
mod tests;
