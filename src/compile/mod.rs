//! From an expression to register code, which every back end runs.

pub mod allocate;
pub mod code;
pub mod compiler;
pub mod fast;
pub mod flags;
pub mod streamline;
