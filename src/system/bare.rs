//! What stands in for Rust's runtime in the small core: `malloc`, and `abort` on a panic.

use super::libc;
use alloc::string::String;
use core::alloc::{GlobalAlloc, Layout};
use core::ptr;

struct Malloc;

#[global_allocator]
static ALLOCATOR: Malloc = Malloc;

/// The alignment that `malloc` gives on every target of this pointer width.
const MALLOC_ALIGNMENT: usize = 2 * size_of::<usize>();
/// The most alignment that the small core ever needs. On 32-bit x86 and WebAssembly, that is more than `malloc` gives.
const ALIGNMENT: usize =
    if align_of::<i128>() > MALLOC_ALIGNMENT { align_of::<i128>() } else { MALLOC_ALIGNMENT };

/// A block that needs more alignment than `malloc` gives starts a little way into a longer block. The byte before it
/// says how far.
fn is_padded(layout: Layout) -> bool {
    ALIGNMENT > MALLOC_ALIGNMENT && layout.align() == ALIGNMENT
}

// SAFETY: the C library's allocator gives blocks of the size asked for, so aligned or else padded.
unsafe impl GlobalAlloc for Malloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.align() > ALIGNMENT {
            return ptr::null_mut();
        }
        let padding = if is_padded(layout) { ALIGNMENT } else { 0 };
        let block = libc::malloc(layout.size() + padding).cast::<u8>();
        if padding == 0 || block.is_null() {
            return block;
        }
        let skipped = ALIGNMENT - block.addr() % ALIGNMENT;
        // SAFETY: that is at least 1, and within the padding.
        unsafe {
            block.add(skipped - 1).write(skipped as u8);
            block.add(skipped)
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block came from `alloc` or `realloc`, with this alignment.
        unsafe {
            let skipped = if is_padded(layout) { *block.sub(1) } else { 0 };
            libc::free(block.sub(skipped.into()).cast())
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above, and the caller promises that the size suits the alignment.
        unsafe {
            if !is_padded(layout) {
                return libc::realloc(block.cast(), size).cast();
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, ALIGNMENT));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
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
