//! Everything that depends on the operating system, the C library or the processor. The rest of the
//! library needs only this module, `core` and `alloc`.
//!
//! Four files replace standard types that abort when memory runs out: `memory.rs` for vectors,
//! boxes and strings, `scratch.rs` for stacks that start inline, `sharing.rs` for reference counts,
//! and `hash.rs` for hash maps. Others keep a call from disturbing the host program: `float.rs`,
//! `errno.rs`, `cancellation.rs`, `panics.rs` and `nesting.rs`. `pages.rs` provides executable
//! memory for native code, on top of `mapping/` and `instruction_cache.rs`. Batches use
//! `threads.rs`, `processors.rs` and `vectors.rs`. `libc.rs` and `libm.rs` declare the C functions
//! that we call.
//!
//! The "small core" is the build for firmware, selected by `--cfg small_core`. It has no `std` and
//! assumes only a C library. `bare.rs` supplies its allocator and its panic handler.
//!
//! The library never waits on a lock that outlives a call. If the host forked while another thread
//! held such a lock, the child process would wait for that lock for ever.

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
pub mod sharing;
#[cfg(not(small_core))]
pub mod threads;
#[cfg(not(small_core))]
pub mod vectors;

#[cfg(small_core)]
pub use bare as panics;
