//! Maps pages and changes their protection, on Linux.
//!
//! # Safety
//! The unsafe functions must be given whole pages that came from `map`. No code may be running in
//! those pages, and no reference may point into them.

use core::ptr::null_mut;
use libc::{
    MADV_DONTNEED, MAP_ANONYMOUS, MAP_FAILED, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE,
};

#[cfg(target_arch = "aarch64")]
pub use super::instruction_cache::publish;

/// Asks the kernel for the page size, which on ARM may be 4, 16 or 64 KiB.
pub fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions, and cannot fail for `_SC_PAGESIZE`.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Maps `len` bytes of new, writable pages.
pub fn map(len: usize) -> Option<*mut u8> {
    // SAFETY: a new anonymous mapping touches no memory that is in use.
    let base = unsafe {
        libc::mmap(null_mut(), len, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
    };
    (base != MAP_FAILED).then_some(base.cast())
}

pub unsafe fn make_writable(base: *mut u8, len: usize) -> bool {
    // SAFETY: the caller passes whole pages from `map` that are not in use.
    unsafe { libc::mprotect(base.cast(), len, PROT_READ | PROT_WRITE) == 0 }
}

pub unsafe fn make_executable(base: *mut u8, len: usize) -> bool {
    // SAFETY: the caller passes whole pages from `map` that are not in use.
    unsafe { libc::mprotect(base.cast(), len, PROT_READ | PROT_EXEC) == 0 }
}

/// Makes new code visible to all threads. There is nothing to do on x86-64, whose instruction cache
/// follows writes to memory.
#[cfg(target_arch = "x86_64")]
pub unsafe fn publish(_: *const u8, _: usize) -> bool {
    true
}

/// Returns the pages' physical memory to the system, but keeps their addresses reserved.
pub unsafe fn discard(base: *mut u8, len: usize) {
    // SAFETY: the caller passes whole pages from `map` that are not in use.
    unsafe { libc::madvise(base.cast(), len, MADV_DONTNEED) };
}

pub unsafe fn unmap(base: *mut u8, len: usize) {
    // SAFETY: the caller passes whole pages from `map` that are not in use.
    unsafe { libc::munmap(base.cast(), len) };
}
