//! What differs on x86-64.

#![allow(clippy::useless_conversion, reason = "`dynasm!` converts every register number")]

pub mod assembler;
mod convention;
mod opcodes;
pub mod scalar;
#[cfg(windows)]
pub mod unwind;
pub mod vector;
