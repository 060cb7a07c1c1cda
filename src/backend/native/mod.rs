//! The native back end: two generators of x86-64 over one assembler. `scalar` makes a function of a
//! whole program, and `vector` makes loops for a batch.

#![allow(clippy::useless_conversion, reason = "`dynasm!` converts every register number")]

#[cfg(native)]
mod assembler;
#[cfg(native)]
mod executable;
#[cfg_attr(not(native), path = "scalar/absent.rs")]
mod scalar;
#[cfg(all(native, windows))]
mod unwind;
#[cfg(not(small_core))]
#[cfg_attr(not(native), path = "vector/absent.rs")]
mod vector;

pub use scalar::Tier;
#[cfg(not(small_core))]
pub use vector::{Loop, Loops};
