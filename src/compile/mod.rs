//! From an expression to register code, which every back end runs, and from that to a batch's typed code.

pub mod allocate;
pub mod classes;
pub mod code;
pub mod compiler;
pub mod constant;
pub mod fast;
pub mod gaps;
#[cfg(not(small_core))]
pub mod lanes;
pub mod totals;
pub mod types;
