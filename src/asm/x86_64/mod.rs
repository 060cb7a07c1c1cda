//! Machine code for x86-64.
//!
//! `opcodes` lists the instructions as data. `assembler` collects the bytes of functions, and encodes
//! general-purpose and SSE instructions. `vector` adds the AVX2 and AVX-512 encodings for the batch JIT.
//! `convention` names the registers that calls use, and on Windows `unwind` describes each function's
//! stack frame to the system.

pub mod assembler;
pub mod convention;
pub mod opcodes;
#[cfg(windows)]
pub mod unwind;
pub mod vector;
