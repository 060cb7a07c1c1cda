//! Executable memory.
//!
//! A program owns whole pages, which are writable only until it is copied in and executable only
//! after. A mapping for each program would soon use up the host's 65,530, so pages are handed out
//! from chunks that stay mapped. The chunks' bitmaps are the library's only shared mutable state;
//! they take no lock, so a `fork` cannot leave them held.
//!
//! Changing a page's protection is most of what a short formula's native code costs. So a page that has never
//! been used is writable already, and so is a free one of the first chunk, which also stays in memory. Any
//! other free page stays executable, so that the kernel keeps it one mapping with its neighbours.

use super::mapping;
use core::ptr::{self, null_mut};
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicPtr, AtomicU64};

/// Programs that come after so much code stay interpreted.
const MOST_BYTES: usize = 1 << 30;
const CHUNK_PAGES: usize = u64::BITS as usize;
const CACHE_LINE: usize = 64;

struct Chunk {
    base: AtomicPtr<u8>,
    /// One bit for each page in use.
    used: AtomicU64,
    /// One for each that may not be writable. Only the page's owner changes it.
    sealed: AtomicU64,
}

/// Enough for the smallest pages.
static CHUNKS: [Chunk; 4096] = [const {
    Chunk { base: AtomicPtr::new(null_mut()), used: AtomicU64::new(0), sealed: AtomicU64::new(0) }
}; 4096];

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
        let page = mapping::page_size();
        let count = code.len().div_ceil(page);
        let len = count * page;
        let (base, claim) = match count {
            ..=CHUNK_PAGES => {
                claim(count, page).map(|(base, chunk, bits)| (base, Some((chunk, bits))))?
            }
            _ => (mapping::map(len)?, None),
        };
        // If all programs began at the top of a page, they would fight over the same cache sets.
        let offset = base.addr() / page % ((len - code.len()) / CACHE_LINE + 1) * CACHE_LINE;
        let pages = Pages { base, len, offset, claim };
        let is_sealed =
            claim.is_some_and(|(chunk, bits)| chunk.sealed.fetch_or(bits, Relaxed) & bits != 0);
        // SAFETY: the pages are ours, nothing runs in them yet, and the code fits after `offset`.
        unsafe {
            (!is_sealed || mapping::make_writable(base, len)).then_some(())?;
            base.add(offset).copy_from_nonoverlapping(code.as_ptr(), code.len());
            let is_ready =
                mapping::make_executable(base, len) && mapping::publish(pages.start(), code.len());
            is_ready.then_some(pages)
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
                unsafe {
                    if ptr::eq(chunk, &CHUNKS[0]) && mapping::make_writable(self.base, self.len) {
                        chunk.sealed.fetch_and(!bits, Relaxed);
                    } else {
                        mapping::discard(self.base, self.len);
                    }
                }
                chunk.used.fetch_and(!bits, Release);
            }
            // SAFETY: the mapping is ours, and nothing runs in it.
            None => unsafe { mapping::unmap(self.base, self.len) },
        }
    }
}

/// Takes the first run of `count` free pages.
fn claim(count: usize, page: usize) -> Option<(*mut u8, &'static Chunk, u64)> {
    let run = u64::MAX >> (CHUNK_PAGES - count);
    let first_free = |used: u64| match used {
        u64::MAX => None,
        _ => (0..=CHUNK_PAGES - count).find(|first| used & run << first == 0),
    };
    for chunk in CHUNKS.iter().take(MOST_BYTES / (CHUNK_PAGES * page)) {
        let base = chunk.mapped(CHUNK_PAGES * page)?;
        let mut used = chunk.used.load(Acquire);
        while let Some(first) = first_free(used) {
            match chunk.used.compare_exchange(used, used | run << first, AcqRel, Acquire) {
                Ok(_) => return Some((base.wrapping_add(first * page), chunk, run << first)),
                Err(now) => used = now,
            }
        }
    }
    None
}

impl Chunk {
    fn mapped(&self, len: usize) -> Option<*mut u8> {
        let base = self.base.load(Acquire);
        if !base.is_null() {
            return Some(base);
        }
        let fresh = mapping::map(len)?;
        Some(self.base.compare_exchange(base, fresh, AcqRel, Acquire).map_or_else(
            |theirs| {
                // SAFETY: another thread mapped the chunk first, so no one has seen our mapping.
                unsafe { mapping::unmap(fresh, len) };
                theirs
            },
            |_| fresh,
        ))
    }
}
