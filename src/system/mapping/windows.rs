//! Maps pages and changes their protection, on Windows.
//!
//! # Safety
//! The unsafe functions must be given whole pages that came from `map`. No code may be running in
//! those pages, and no reference may point into them.

use core::ptr::null_mut;

const MEM_COMMIT: u32 = 0x1000;
const MEM_RESERVE: u32 = 0x2000;
const MEM_DECOMMIT: u32 = 0x4000;
const MEM_RELEASE: u32 = 0x8000;
const PAGE_READWRITE: u32 = 0x04;
const PAGE_EXECUTE_READ: u32 = 0x20;
const THIS_PROCESS: isize = -1;

#[link(name = "kernel32")]
unsafe extern "system" {
    fn VirtualAlloc(base: *mut u8, len: usize, kind: u32, protection: u32) -> *mut u8;
    fn VirtualProtect(base: *mut u8, len: usize, protection: u32, old: &mut u32) -> i32;
    fn VirtualFree(base: *mut u8, len: usize, kind: u32) -> i32;
    fn FlushInstructionCache(process: isize, base: *const u8, len: usize) -> i32;
}

pub fn page_size() -> usize {
    4096
}

/// Maps `len` bytes of new, writable pages.
pub fn map(len: usize) -> Option<*mut u8> {
    // SAFETY: a new allocation touches no memory that is in use.
    let base = unsafe { VirtualAlloc(null_mut(), len, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE) };
    (!base.is_null()).then_some(base)
}

pub unsafe fn make_writable(base: *mut u8, len: usize) -> bool {
    // SAFETY: the caller passes whole pages from `map` that are not in use.
    unsafe {
        !VirtualAlloc(base, len, MEM_COMMIT, PAGE_READWRITE).is_null()
            && VirtualProtect(base, len, PAGE_READWRITE, &mut 0) != 0
    }
}

pub unsafe fn make_executable(base: *mut u8, len: usize) -> bool {
    // SAFETY: the caller passes whole pages from `map` that are not in use.
    unsafe { VirtualProtect(base, len, PAGE_EXECUTE_READ, &mut 0) != 0 }
}

/// Makes new code visible to all threads, by flushing the instruction cache.
pub unsafe fn publish(code: *const u8, len: usize) -> bool {
    // SAFETY: the range lies in mapped pages, and flushing changes no memory.
    unsafe { FlushInstructionCache(THIS_PROCESS, code, len) != 0 }
}

/// Returns the pages' physical memory to the system, but keeps their addresses reserved.
pub unsafe fn discard(base: *mut u8, len: usize) {
    // SAFETY: the caller passes whole pages from `map` that are not in use.
    unsafe { VirtualFree(base, len, MEM_DECOMMIT) };
}

pub unsafe fn unmap(base: *mut u8, _: usize) {
    // SAFETY: the caller passes whole pages from `map` that are not in use.
    unsafe { VirtualFree(base, 0, MEM_RELEASE) };
}
