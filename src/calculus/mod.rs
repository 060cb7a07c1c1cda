//! Derivatives, by the slopes of `eval/derivatives.rs`.
//!
//! `gradient` goes back through register code, and adds more of it. `derivative` runs the machine on
//! `terms`, goes forward through those with `simplify`, and has `print` make a formula of the result.

mod derivative;
mod edges;
pub mod gradient;
mod messages;
mod print;
mod record;
mod simplify;
mod terms;
