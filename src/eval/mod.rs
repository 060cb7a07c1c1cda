//! The evaluation of formulas: the arithmetic of each operation, the stack machine that applies the
//! operations, and constant folding.
//!
//! Three files define the operations. `primitives` computes them on doubles, `exact` computes them
//! on integers, and `derivatives` gives their derivatives. `machine` adds variables, assignments
//! and short-circuit operators, and looks names up in a `scope`.
//!
//! The machine is generic over a `domain`, which supplies the values and their arithmetic. The
//! domains here are `double`, `integer` and the constants of `fold`. The compiler is one more
//! domain, whose values are registers.
//!
//! There are four entry points. `calculate` evaluates text while parsing it, `resolve` evaluates an
//! `Expr` and asks the host for each unknown name, `fold` folds constants, and `define` turns a
//! formula into a function. `messages` words the errors of all four, and `optional` keeps
//! unused code out of small programs.

pub mod calculate;
pub mod composite;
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
mod optional;
pub mod primitives;
pub mod resolve;
pub mod scope;
pub mod set;
