//! Pages of memory, on Linux.
//!
//! # Safety
//! The unsafe functions take whole pages from `map` that nothing runs in or refers to.

use core::ptr::null_mut;
use libc::{
    MADV_DONTNEED, MAP_ANONYMOUS, MAP_FAILED, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE,
};

#[cfg(target_arch = "aarch64")]
pub use super::instruction_cache::publish;

/// ARM kernels have pages of 4, 16 or 64 KiB.
pub fn page_size() -> usize {
    // SAFETY: it has no precondition, and does not fail for this name.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// The pages are writable.
pub fn map(len: usize) -> Option<*mut u8> {
    // SAFETY: a new anonymous mapping touches no memory that is in use.
    let base = unsafe {
        libc::mmap(null_mut(), len, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
    };
    (base != MAP_FAILED).then_some(base.cast())
}

pub unsafe fn make_writable(base: *mut u8, len: usize) -> bool {
    // SAFETY: the caller's promise.
    unsafe { libc::mprotect(base.cast(), len, PROT_READ | PROT_WRITE) == 0 }
}

pub unsafe fn make_executable(base: *mut u8, len: usize) -> bool {
    // SAFETY: the caller's promise.
    unsafe { libc::mprotect(base.cast(), len, PROT_READ | PROT_EXEC) == 0 }
}

/// An x86-64 keeps its instructions in step with memory by itself.
#[cfg(target_arch = "x86_64")]
pub unsafe fn publish(_: *const u8, _: usize) -> bool {
    true
}

/// Gives the memory back, and keeps the addresses.
pub unsafe fn discard(base: *mut u8, len: usize) {
    // SAFETY: the caller's promise.
    unsafe { libc::madvise(base.cast(), len, MADV_DONTNEED) };
}

pub unsafe fn unmap(base: *mut u8, len: usize) {
    // SAFETY: the caller's promise.
    unsafe { libc::munmap(base.cast(), len) };
}
