//! Machine code: how instructions are encoded, and how the bytes become executable.
//!
//! Each processor has a folder with its assembler and its calling convention, and `processor` is an alias for the
//! folder that this build uses. `executable` copies an assembler's bytes into executable pages. The scalar JIT and
//! the batch JIT both write their code through this module, which knows nothing about formulas.

#[cfg(target_arch = "aarch64")]
pub mod aarch64;
pub mod executable;
#[cfg(target_arch = "x86_64")]
pub mod x86_64;

#[cfg(target_arch = "aarch64")]
use aarch64 as processor;
pub use processor::assembler::{Assembler, Jump};
#[cfg(target_arch = "x86_64")]
use x86_64 as processor;
