//! What differs on x86-64.

pub mod assembler;
mod convention;
mod opcodes;
pub mod scalar;
#[cfg(windows)]
pub mod unwind;
pub mod vector;
