//! The host's `errno`.

use core::ffi::c_int;

// SAFETY: this is the function behind each C library's `errno` macro.
unsafe extern "C" {
    #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__error")]
    #[cfg_attr(
        any(
            target_os = "none",
            target_os = "android",
            target_os = "netbsd",
            target_os = "openbsd"
        ),
        link_name = "__errno"
    )]
    #[cfg_attr(any(target_os = "illumos", target_os = "solaris"), link_name = "___errno")]
    #[cfg_attr(windows, link_name = "_errno")]
    safe fn __errno_location() -> *mut c_int;
}

/// Runs `body`, and puts `errno` back as it was.
pub fn kept<T>(body: impl FnOnce() -> T) -> T {
    let errno = __errno_location();
    // SAFETY: the pointer is this thread's own, and stays valid as long as the thread runs.
    let before = unsafe { errno.read() };
    let result = body();
    // SAFETY: as above.
    unsafe { errno.write(before) };
    result
}
