//! What formulas mean.
//!
//! `primitives` says what each operation computes, `exact` what it gives on integers, `slopes` how it changes,
//! and `machine` what names, assignment and laziness do. On `real` values the machine is `calculate`, and on registers it is the compiler.
//! `resolve` runs it on `real` or `integer` values that the host gives on demand.

pub mod calculate;
pub mod constant;
mod define;
pub mod derivatives;
mod digamma;
pub mod domain;
mod double;
pub mod exact;
pub mod fold;
pub mod integer;
pub mod machine;
mod messages;
pub mod primitives;
pub mod resolve;
pub mod scope;
pub mod set;
