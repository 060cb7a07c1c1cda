//! Executable memory.
//!
//! A program owns whole pages, which are writable only while it is copied in and executable only
//! after. A mapping for each program would soon use up the host's 65,530, so pages are handed out
//! from chunks that stay mapped. The chunks' bitmaps are the library's only shared mutable state;
//! they take no lock, so a `fork` cannot leave them held.

use super::mapping;
use core::ptr::null_mut;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use core::sync::atomic::{AtomicPtr, AtomicU64};

/// The page size of x86-64.
const PAGE: usize = 4096;
const CHUNK_PAGES: usize = u64::BITS as usize;
const CACHE_LINE: usize = 64;

struct Chunk {
    base: AtomicPtr<u8>,
    /// One bit for each page in use.
    used: AtomicU64,
}

/// Room for 1 GiB of code. Programs that come after that stay interpreted.
static CHUNKS: [Chunk; 4096] =
    [const { Chunk { base: AtomicPtr::new(null_mut()), used: AtomicU64::new(0) } }; 4096];

pub struct Pages {
    base: *mut u8,
    len: usize,
    /// Where in the pages the code starts.
    offset: usize,
    /// The chunk and its bits, unless the code is so large that it has its own mapping.
    claim: Option<(&'static Chunk, u64)>,
}

// SAFETY: the pages belong to this value alone, and are read-only once it is made.
unsafe impl Send for Pages {}
// SAFETY: as above.
unsafe impl Sync for Pages {}

impl Pages {
    /// `None` if memory is short, or executable memory is denied.
    pub fn new(code: &[u8]) -> Option<Self> {
        let count = code.len().div_ceil(PAGE);
        let len = count * PAGE;
        let (base, claim) = match count {
            ..=CHUNK_PAGES => {
                claim(count).map(|(base, chunk, bits)| (base, Some((chunk, bits))))?
            }
            _ => (mapping::map(len)?, None),
        };
        // If all programs began at the top of a page, they would fight over the same cache sets.
        let offset = base.addr() / PAGE % ((len - code.len()) / CACHE_LINE + 1) * CACHE_LINE;
        let pages = Pages { base, len, offset, claim };
        // SAFETY: the pages are ours, nothing runs in them yet, and the code fits after `offset`.
        unsafe {
            mapping::make_writable(base, len).then_some(())?;
            base.add(offset).copy_from_nonoverlapping(code.as_ptr(), code.len());
            mapping::make_executable(base, len).then_some(pages)
        }
    }

    /// The first byte of the code, aligned to a cache line.
    pub fn start(&self) -> *const u8 {
        self.base.wrapping_add(self.offset)
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        match self.claim {
            Some((chunk, bits)) => {
                // SAFETY: the pages are ours until their bits are cleared, and nothing runs in them.
                unsafe { mapping::discard(self.base, self.len) };
                chunk.used.fetch_and(!bits, Release);
            }
            // SAFETY: the mapping is ours, and nothing runs in it.
            None => unsafe { mapping::unmap(self.base, self.len) },
        }
    }
}

/// Takes the first run of `count` free pages.
fn claim(count: usize) -> Option<(*mut u8, &'static Chunk, u64)> {
    let run = u64::MAX >> (CHUNK_PAGES - count);
    let first_free = |used: u64| match used {
        u64::MAX => None,
        _ => (0..=CHUNK_PAGES - count).find(|first| used & run << first == 0),
    };
    for chunk in &CHUNKS {
        let base = chunk.mapped()?;
        let mut used = chunk.used.load(Acquire);
        while let Some(first) = first_free(used) {
            match chunk.used.compare_exchange(used, used | run << first, AcqRel, Acquire) {
                Ok(_) => return Some((base.wrapping_add(first * PAGE), chunk, run << first)),
                Err(now) => used = now,
            }
        }
    }
    None
}

impl Chunk {
    fn mapped(&self) -> Option<*mut u8> {
        let base = self.base.load(Acquire);
        if !base.is_null() {
            return Some(base);
        }
        let fresh = mapping::map(CHUNK_PAGES * PAGE)?;
        Some(self.base.compare_exchange(base, fresh, AcqRel, Acquire).map_or_else(
            |theirs| {
                // SAFETY: another thread mapped the chunk first, so no one has seen our mapping.
                unsafe { mapping::unmap(fresh, CHUNK_PAGES * PAGE) };
                theirs
            },
            |_| fresh,
        ))
    }
}
