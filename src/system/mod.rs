//! All that depends on the system. The rest of the library needs only this, `core` and `alloc`.
//!
//! With `--cfg small_core` there is no `std`, and nothing but a C library is assumed.
//!
//! Nothing here, or anywhere in the library, waits on a lock that outlives a call. A host may fork
//! while another thread is inside, and the child would wait for ever.

#[cfg(small_core)]
pub mod bare;
#[cfg(any(not(small_core), feature = "legacy-symbols"))]
pub mod cancellation;
pub mod errno;
pub mod float;
pub mod hash;
#[cfg(all(native, target_arch = "aarch64"))]
mod instruction_cache;
pub mod libc;
pub mod libm;
#[cfg(native)]
#[cfg_attr(windows, path = "mapping/windows.rs")]
#[cfg_attr(not(windows), path = "mapping/linux.rs")]
mod mapping;
pub mod memory;
pub mod nesting;
#[cfg(native)]
pub mod pages;
#[cfg(not(small_core))]
pub mod panics;
#[cfg(not(small_core))]
mod processors;
pub mod scratch;
#[cfg(not(small_core))]
mod secret;
pub mod sharing;
#[cfg(not(small_core))]
pub mod threads;
#[cfg(not(small_core))]
pub mod vectors;

#[cfg(small_core)]
pub use bare as panics;
