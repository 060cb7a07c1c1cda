//! Rewrites register code that uses lookup tables, null masks or reductions into code that simple loops over the rows
//! can run.
//!
//! The three rewrites run in this order, and each only if the call needs it. `tables` renumbers the inputs so that a
//! whole lookup table is one input. `masks` adds code that computes which rows are missing, and removes the branches.
//! `passes` cuts the result into several loops over the rows, called passes. For example, `x / sum(x)` needs one pass
//! for the sum and a second pass for the division.

pub mod masks;
pub mod passes;
pub mod tables;
