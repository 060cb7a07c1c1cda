//! What differs on AArch64.

pub mod assembler;
pub mod convention;
