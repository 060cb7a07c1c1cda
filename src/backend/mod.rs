//! The three ways to run register code, and the `Program` that chooses among them.

pub mod batch;
pub mod flags;
mod interpreter;
mod native;
pub mod program;
