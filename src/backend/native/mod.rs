//! The native back end.

#![allow(clippy::useless_conversion, reason = "`dynasm!` converts every register number")]

#[cfg(native)]
mod assembler;
#[cfg(native)]
mod convention;
#[cfg(native)]
mod executable;
#[cfg(native)]
mod fuse;
#[cfg(native)]
mod generate;
#[cfg(native)]
mod helpers;
#[cfg(not(small_core))]
#[cfg_attr(not(native), path = "loops_absent.rs")]
mod loops;
#[cfg(native)]
mod runtime;
#[cfg_attr(not(native), path = "tier_absent.rs")]
mod tier;
#[cfg(all(native, windows))]
mod unwind;
#[cfg(native)]
mod usage;
#[cfg(native)]
mod vector;

#[cfg(not(small_core))]
pub use loops::Loops;
pub use tier::Tier;
