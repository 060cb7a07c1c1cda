//! Heap storage for frames that are too large for the stack. A frame is the array of slots that holds the
//! intermediate values of one evaluation. A program keeps its frames, so that evaluating it allocates nothing.

use crate::system::memory::{self, OutOfMemory};
use crate::system::sharing::Count;
use alloc::vec::Vec;
use core::cell::UnsafeCell;
use core::sync::atomic::Ordering::{Acquire, Release};

/// The most frames that one program keeps. An evaluation that finds them all in use allocates a temporary frame.
const KEPT_FRAMES: usize = memory::inline(16);

/// A program's reusable frames. The first is allocated with the pool. Each further frame is allocated only when an
/// evaluation finds all the earlier ones in use.
#[derive(Default)]
pub struct FramePool {
    slots: usize,
    frames: Vec<Frame>,
}

struct Frame {
    /// How many evaluations are using or trying to use the frame. The evaluation that raised this count from 0 to 1
    /// has exclusive use of `values`.
    claims: Count,
    values: UnsafeCell<Vec<f64>>,
}

// SAFETY: only the one owner of a frame touches its values. On a processor without atomics, `claims` cannot ensure
// that, but there the C header forbids concurrent calls.
unsafe impl Sync for Frame {}

/// Each evaluation writes a slot before it reads that slot, so a panic leaves nothing broken in a frame.
impl core::panic::RefUnwindSafe for Frame {}

/// Decrements a frame's `claims` count on drop, so that the frame is released even if a callback panics.
struct Claim<'a>(&'a Count);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Release);
    }
}

impl FramePool {
    /// A pool of frames with this many slots each.
    pub fn new(slots: usize) -> Result<Self, OutOfMemory> {
        let empty_frame = |_| Frame { claims: Count::new(0), values: UnsafeCell::default() };
        let mut frames = memory::collect((0..KEPT_FRAMES).map(empty_frame))?;
        *frames[0].values.get_mut() = memory::filled(0.0, slots)?;
        Ok(FramePool { slots, frames })
    }

    /// Calls `evaluate` with a frame that nobody else is using. It never waits for another thread.
    pub fn with_frame<T>(&self, evaluate: impl FnOnce(&mut [f64]) -> T) -> Result<T, OutOfMemory> {
        let mut temporary = Vec::new();
        let owned = self.frames.iter().find_map(|frame| {
            let is_owner = frame.claims.fetch_add(1, Acquire) == 0;
            let claim = Claim(&frame.claims);
            is_owner.then_some((frame, claim))
        });
        let values = match &owned {
            // SAFETY: this call owns the frame until `owned` is dropped.
            Some((frame, _)) => unsafe { &mut *frame.values.get() },
            None => &mut temporary,
        };
        if values.len() < self.slots {
            *values = memory::filled(0.0, self.slots)?;
        }
        Ok(evaluate(values))
    }
}
