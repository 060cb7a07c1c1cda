//! Machine code for AArch64.
//!
//! `assembler` collects the bytes of a function and encodes its instructions, and `convention` names the
//! registers that calls use. Only the scalar JIT generates code for this processor.

pub mod assembler;
pub mod convention;
