//! What stands in for Rust's runtime in the small core: `malloc`, and `abort` on a panic.

use super::libc;
use alloc::string::String;
use core::alloc::{GlobalAlloc, Layout};
use core::ptr;

struct Malloc;

#[global_allocator]
static ALLOCATOR: Malloc = Malloc;

/// What `malloc` must give for a double. Nothing in the small core needs more.
const ALIGNMENT: usize = align_of::<f64>();

// SAFETY: the C library's allocator gives blocks of the size asked for, aligned for a double.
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
