//! The folder of the processor that the library is built for.

#[cfg(target_arch = "aarch64")]
pub use super::aarch64::*;
#[cfg(target_arch = "x86_64")]
pub use super::x86_64::*;
