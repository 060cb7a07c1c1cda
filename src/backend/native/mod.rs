//! The native back end. `generate` makes a function of a whole program, in the instructions that its processor's
//! folder has. That of x86-64 also makes vector loops for a batch.

#[cfg(all(native, target_arch = "aarch64"))]
mod aarch64;
#[cfg(native)]
mod executable;
#[cfg(native)]
mod generate;
#[cfg(native)]
mod helpers;
#[cfg(all(not(small_core), not(all(native, target_arch = "x86_64"))))]
mod loops_absent;
#[cfg(native)]
mod place;
#[cfg(native)]
mod processor;
#[cfg(native)]
mod runtime;
#[cfg_attr(not(native), path = "tier_absent.rs")]
mod tier;
#[cfg(all(native, target_arch = "x86_64"))]
mod x86_64;

#[cfg(all(not(small_core), not(all(native, target_arch = "x86_64"))))]
pub use loops_absent::{Loop, Loops};
pub use tier::Tier;
#[cfg(all(native, target_arch = "x86_64"))]
pub use x86_64::vector::{Loop, Loops};
