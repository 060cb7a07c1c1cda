//! What stands in for Rust's runtime in the small core: `malloc`, and `abort` on a panic.

use super::libc;
use alloc::string::String;
use core::alloc::{GlobalAlloc, Layout};
use core::ptr;

struct Malloc;

#[global_allocator]
static ALLOCATOR: Malloc = Malloc;

/// That of C's `max_align_t`, which `malloc` must give. Nothing in the small core needs more.
const ALIGNMENT: usize =
    if cfg!(any(target_pointer_width = "64", target_arch = "x86")) { 16 } else { 8 };

// SAFETY: the C library's allocator gives blocks of the size asked for, and so aligned.
unsafe impl GlobalAlloc for Malloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.align() > ALIGNMENT {
            ptr::null_mut()
        } else {
            libc::malloc(layout.size()).cast()
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        // SAFETY: the block came from `malloc`.
        unsafe { libc::free(block.cast()) }
    }

    unsafe fn realloc(&self, block: *mut u8, _: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        unsafe { libc::realloc(block.cast(), size).cast() }
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    libc::abort()
}

/// Nothing unwinds here, so there is nothing to catch.
pub fn caught<T>(body: impl FnOnce() -> T) -> Result<T, String> {
    Ok(body())
}

pub use caught as caught_silently;

// A prebuilt `alloc` has landing pads that name these two. Nothing unwinds, so neither ever runs,
// and neither is left visible to the host.

#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() -> ! {
    libc::abort()
}

#[unsafe(no_mangle)]
extern "C" fn _Unwind_Resume() -> ! {
    libc::abort()
}
