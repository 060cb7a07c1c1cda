//! Replaces Rust's runtime in the small core, which is the build for firmware. It allocates with
//! `malloc`, and calls `abort` on a panic.

use super::libc;
use alloc::string::String;
use core::alloc::{GlobalAlloc, Layout};
use core::ptr;

struct Malloc;

#[global_allocator]
static ALLOCATOR: Malloc = Malloc;

/// The alignment that `malloc` gives on every target of this pointer width.
const MALLOC_ALIGNMENT: usize = 2 * size_of::<usize>();
/// The largest alignment that any allocation in this build needs. On 32-bit x86 and WebAssembly,
/// that is more than `malloc` gives.
const ALIGNMENT: usize =
    if align_of::<i128>() > MALLOC_ALIGNMENT { align_of::<i128>() } else { MALLOC_ALIGNMENT };

/// Whether the layout needs more alignment than `malloc` gives. If so, we allocate a longer block
/// and return an aligned address inside it. The byte before that address holds its distance from
/// the start of the block.
fn is_padded(layout: Layout) -> bool {
    ALIGNMENT > MALLOC_ALIGNMENT && layout.align() == ALIGNMENT
}

// SAFETY: `malloc` and `realloc` return blocks of the requested size. Each block is either aligned
// well enough already, or is padded until it is.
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
        // SAFETY: `skipped` is at least 1, and at most the padding.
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
        // SAFETY: the block came from `alloc` or `realloc`, and `size` is valid for its alignment.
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

/// Replaces `panics::caught` in the firmware build. A panic aborts there, so there is nothing to
/// catch.
pub fn caught<T>(body: impl FnOnce() -> T) -> Result<T, String> {
    Ok(body())
}

pub use caught as caught_silently;

// The precompiled `alloc` crate refers to the next two symbols in its unwinding code, so they must
// exist for linking. They never run, because nothing unwinds, and the finished library hides them
// from the host.

#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() -> ! {
    libc::abort()
}

#[unsafe(no_mangle)]
extern "C" fn _Unwind_Resume() -> ! {
    libc::abort()
}
