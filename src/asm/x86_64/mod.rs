//! What differs on x86-64.

pub mod assembler;
pub mod convention;
pub mod opcodes;
#[cfg(windows)]
pub mod unwind;
