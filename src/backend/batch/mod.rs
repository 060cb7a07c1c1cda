//! Evaluation over whole columns.
//!
//! The register code runs over cache-sized blocks of rows, one vector loop for each instruction, or
//! a native loop for a whole run of them.
//! A program that cannot safely run both branches of its conditionals goes row by row instead.

pub mod columns;
pub mod element;
pub mod grid;
mod overlap;
mod rows;
pub mod strided;

#[cfg(not(small_core))]
mod blocks;
#[cfg(not(small_core))]
mod convert;
#[cfg(not(small_core))]
mod kernels;
#[cfg(not(small_core))]
mod layout;
#[cfg_attr(small_core, path = "plan_absent.rs")]
mod plan;
#[cfg(not(small_core))]
mod threads;
#[cfg(not(small_core))]
mod whole;

pub use plan::Plan;
