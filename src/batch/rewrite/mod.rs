//! Rewrites a formula with null masks or reductions into plain passes over the rows.

pub mod masks;
pub mod passes;
