//! Which vector instructions the processor has.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use fearless_simd::Level;

/// Returns the best set of vector instructions that the processor supports.
///
/// The first detection holds a lock inside `fearless_simd`. If the host forks at that moment, the
/// lock stays held in the child for ever. So a child that finds detection under way in another
/// process does not try to detect. It uses the baseline instructions that every processor has.
pub fn best() -> Level {
    const NOT_BEGUN: u32 = 0;
    const DONE: u32 = u32::MAX;
    /// `NOT_BEGUN`, `DONE`, or the id of the process in which detection is under way.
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
