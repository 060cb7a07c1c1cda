//! Executable memory for generated code.
//!
//! Each program owns whole pages. They are writable while its code is copied in, and executable
//! afterwards, but never both. Linux allows a process about 65,530 mappings, and one mapping per
//! program would soon use them up. So pages come from chunks of 64 pages, which stay mapped. The
//! chunks' bitmaps are updated atomically and without a lock, so a `fork` at any moment is safe.
//!
//! For a short formula, most of the cost of native code is the system calls that change a page's
//! protection. Reusing an executable page takes two such calls: one to make it writable, and one to
//! make it executable again. We avoid the first where we can. A page that has never been used
//! starts out writable. A page of the first chunk is made writable as soon as it is freed, and
//! stays in memory. A freed page of any other chunk stays executable like its neighbours, so that
//! the kernel need not split their mapping.

use super::mapping;
use core::ptr::{self, null_mut};
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicPtr, AtomicU64};

/// The limit on the total size of the chunks. Once they are full, new programs stay interpreted.
const MOST_BYTES: usize = 1 << 30;
const CHUNK_PAGES: usize = u64::BITS as usize;
const CACHE_LINE: usize = 64;

/// A mapping of `CHUNK_PAGES` pages. `base` is null until the chunk is first needed.
struct Chunk {
    base: AtomicPtr<u8>,
    /// One bit for each page in use.
    used: AtomicU64,
    /// One bit for each page that may have been made executable, and so must be made writable again
    /// before it is reused. Only the current owner of a page changes its bit.
    sealed: AtomicU64,
}

/// There are enough chunks to reach `MOST_BYTES` with the smallest page size, 4 KiB.
static CHUNKS: [Chunk; 4096] = [const {
    Chunk { base: AtomicPtr::new(null_mut()), used: AtomicU64::new(0), sealed: AtomicU64::new(0) }
}; 4096];

/// The executable pages that hold one piece of generated code. Dropping this value releases them.
pub struct Pages {
    base: *mut u8,
    len: usize,
    /// Where in the pages the code starts.
    offset: usize,
    /// The chunk that the pages belong to, and their bits in its bitmaps. This is `None` if the
    /// code is too large for a chunk and has a mapping of its own.
    claim: Option<(&'static Chunk, u64)>,
}

// SAFETY: the pages belong to this value alone, and are read-only once it is made.
unsafe impl Send for Pages {}
// SAFETY: as above.
unsafe impl Sync for Pages {}

impl Pages {
    /// Copies `code` into executable pages. Returns `None` if memory is short, or if the system
    /// forbids executable memory.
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
        // Vary where the code starts. If every program began at the start of a page, they would all
        // compete for the same cache sets.
        let spare_lines = (len - code.len()) / CACHE_LINE;
        let offset = base.addr() / page % (spare_lines + 1) * CACHE_LINE;
        let pages = Pages { base, len, offset, claim };
        let is_sealed =
            claim.is_some_and(|(chunk, bits)| chunk.sealed.fetch_or(bits, Relaxed) & bits != 0);
        // SAFETY: the pages are ours, nothing runs in them yet, and the code fits after `offset`.
        unsafe {
            if is_sealed && !mapping::make_writable(base, len) {
                return None;
            }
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

/// Reserves the first `count` consecutive free pages of `page` bytes each. Returns their address,
/// their chunk, and their bits in that chunk's bitmaps.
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
    /// Returns the chunk's address, and maps the chunk if this is its first use.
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
