//! Declarations of the C library's functions that any build may call. The math functions are in
//! `libm.rs`.

use core::ffi::{c_char, c_int};

// SAFETY: these are the signatures of C99 and POSIX.
#[cfg_attr(target_env = "msvc", link(name = "legacy_stdio_definitions"))]
unsafe extern "C" {
    pub fn strnlen(text: *const c_char, most: usize) -> usize;
    #[cfg_attr(not(feature = "legacy-symbols"), expect(dead_code))]
    pub fn printf(format: *const c_char, ...) -> c_int;
    #[cfg(all(windows, feature = "legacy-symbols"))]
    pub fn fflush(stream: *mut core::ffi::c_void) -> c_int;
}

// SAFETY: these are the signatures of C99.
#[cfg(small_core)]
unsafe extern "C" {
    pub safe fn abort() -> !;
    pub safe fn malloc(size: usize) -> *mut core::ffi::c_void;
    pub fn realloc(block: *mut core::ffi::c_void, size: usize) -> *mut core::ffi::c_void;
    pub fn free(block: *mut core::ffi::c_void);
}
