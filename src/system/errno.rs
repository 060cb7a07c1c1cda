//! Saves and restores `errno`, so that the library's calls of math functions do not change it for
//! the host.

use core::ffi::c_int;
use core::hint::black_box;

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

// picolibc has no `__errno`, so the symbol is weak and its address may be null. Its math functions
// never set `errno`, so there is then nothing to restore.
#[cfg(target_os = "none")]
core::arch::global_asm!(".weak __errno");

/// Runs `body`, and puts `errno` back as it was.
pub fn kept<T>(body: impl FnOnce() -> T) -> T {
    let _saved = Saved::new();
    body()
}

/// The address and the value of this thread's `errno`. Dropping it restores the value.
pub struct Saved(Option<(*mut c_int, c_int)>);

impl Saved {
    #[inline]
    pub fn new() -> Self {
        // On bare metal the function is a weak symbol, so its address may be null. `black_box`
        // stops the compiler from assuming that it is not, and removing the check.
        let locate: Option<extern "C" fn() -> *mut c_int> = Some(__errno_location);
        let locate = if cfg!(target_os = "none") { black_box(locate) } else { locate };
        // SAFETY: the pointer is this thread's own, and stays valid as long as the thread runs.
        Saved(locate.map(|locate| locate()).map(|errno| (errno, unsafe { errno.read() })))
    }
}

impl Drop for Saved {
    #[inline]
    fn drop(&mut self) {
        if let Some((errno, value)) = self.0 {
            // SAFETY: a raw pointer cannot be sent to another thread, so this is still the same thread's `errno`.
            unsafe { errno.write(value) };
        }
    }
}
