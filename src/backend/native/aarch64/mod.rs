//! What differs on AArch64.

pub mod assembler;
mod convention;
pub mod scalar;
