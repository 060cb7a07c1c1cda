//! All that depends on the system. The rest of the library stands on this.

pub mod hash;
pub mod libm;
pub mod memory;
#[cfg(native)]
pub mod pages;
