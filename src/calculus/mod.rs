//! Differentiates formulas by the rules in `eval/derivatives.rs`, either into code or into another formula.
//!
//! `jacobian` compiles gradients and Jacobians. It uses `dependence` to find the values that have a derivative, and
//! `reverse` to sweep backwards through the register code from each result. A sweep keeps its state in `adjoints`,
//! and emits code through `guarded`. `checkpoints` picks the values that several results share, so that each is
//! differentiated only once. `stability` and `zero_factors` keep the derivatives finite where the plain chain rule
//! would give NaN.
//!
//! `derivative` writes a derivative as a formula. `record` first turns the formula into the expression graph that
//! `terms` defines. `derivative` then differentiates each term of that graph, with the help of `simplify` and
//! `reductions`, and `print` writes the resulting term in the formula's grammar.

mod adjoints;
mod checkpoints;
mod dependence;
mod derivative;
mod guarded;
pub mod jacobian;
mod messages;
mod print;
mod record;
mod reductions;
mod reverse;
mod simplify;
mod stability;
mod terms;
mod zero_factors;
