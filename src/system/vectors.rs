//! Which vector instructions the processor has.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use fearless_simd::Level;

/// The first detection holds a lock, which a fork at that moment leaves held in the child for ever.
/// Such a child makes do with the instructions that every processor has.
pub fn best() -> Level {
    const NOT_BEGUN: u32 = 0;
    const DONE: u32 = u32::MAX;
    /// Between those two, the process in which it began.
    static DETECTION: AtomicU32 = AtomicU32::new(NOT_BEGUN);

    if DETECTION.load(Acquire) == DONE {
        return Level::new();
    }
    let process = std::process::id();
    match DETECTION.compare_exchange(NOT_BEGUN, process, AcqRel, Acquire) {
        Err(other) if other != process && other != DONE => Level::baseline(),
        _ => {
            let level = Level::new();
            DETECTION.store(DONE, Release);
            level
        }
    }
}
