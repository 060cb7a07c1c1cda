//! From a formula to its value.
//!
//! `primitives` says what each operation computes, and `machine` what a formula means. Run on
//! numbers, the machine is `calculate`; run on registers, it is the compiler. The interpreter,
//! `native` and `batch` are the back ends of the register code.

mod allocate;
pub mod batch;
pub mod calculate;
mod code;
mod compile;
mod domain;
mod faults;
pub mod fold;
mod interpret;
mod libm;
mod machine;
mod native;
mod primitives;
pub mod program;
pub mod scope;
mod steps;
