//! Pages of memory, on Windows.
//!
//! # Safety
//! The unsafe functions take whole pages from `map` that nothing runs in or refers to.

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

/// The pages are writable.
pub fn map(len: usize) -> Option<*mut u8> {
    // SAFETY: a new allocation touches no memory that is in use.
    let base = unsafe { VirtualAlloc(null_mut(), len, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE) };
    (!base.is_null()).then_some(base)
}

pub unsafe fn make_writable(base: *mut u8, len: usize) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        !VirtualAlloc(base, len, MEM_COMMIT, PAGE_READWRITE).is_null()
            && VirtualProtect(base, len, PAGE_READWRITE, &mut 0) != 0
    }
}

pub unsafe fn make_executable(base: *mut u8, len: usize) -> bool {
    // SAFETY: the caller's promise.
    unsafe { VirtualProtect(base, len, PAGE_EXECUTE_READ, &mut 0) != 0 }
}

/// Makes sure that every thread would run these bytes as they now are.
pub unsafe fn publish(code: *const u8, len: usize) -> bool {
    // SAFETY: the caller's promise.
    unsafe { FlushInstructionCache(THIS_PROCESS, code, len) != 0 }
}

/// Gives the memory back, and keeps the addresses.
pub unsafe fn discard(base: *mut u8, len: usize) {
    // SAFETY: the caller's promise.
    unsafe { VirtualFree(base, len, MEM_DECOMMIT) };
}

pub unsafe fn unmap(base: *mut u8, _: usize) {
    // SAFETY: the caller's promise.
    unsafe { VirtualFree(base, 0, MEM_RELEASE) };
}
