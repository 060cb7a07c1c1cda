//! What formulas mean.
//!
//! `primitives` says what each operation computes, and `machine` what names, assignment and
//! laziness do. Run on numbers, the machine is `calculate`; run on registers, it is the compiler.

pub mod calculate;
pub mod domain;
pub mod fold;
pub mod machine;
mod messages;
pub mod primitives;
mod real;
pub mod scope;
