//! Splits a batch among threads.

use super::rows::Outcome;
use crate::system::threads;
use core::iter;
use core::ops::Range;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

/// The work that is worth a thread, in vector additions of doubles: about 100 µs.
const WORK_PER_THREAD: usize = 1 << 20;
const MAX_THREADS: usize = 256;
/// With several parts each, a thread that starts late or runs slowly does not hold up the others.
const PARTS_PER_THREAD: usize = 16;

/// How many are worth it. `most` is the caller's limit, or 0 for the number of processors.
#[inline]
pub fn count(rows: usize, cost: usize, most: u32) -> usize {
    match ((rows.saturating_mul(cost) / WORK_PER_THREAD).min(MAX_THREADS), most) {
        (..=1, _) => 1,
        (worthwhile, 0) => worthwhile.min(threads::processors()),
        (worthwhile, _) => worthwhile.min(most as usize),
    }
}

/// If it stops, all the rows before that stop have been done.
#[inline]
pub fn among(
    rows: Range<usize>,
    count: usize,
    run: impl Fn(Range<usize>) -> Outcome + Sync,
) -> Outcome {
    if count == 1 { run(rows) } else { split(rows, count, &run) }
}

fn split(
    rows: Range<usize>,
    count: usize,
    run: &(dyn Fn(Range<usize>) -> Outcome + Sync),
) -> Outcome {
    // Parts are whole vectors. Each thread is given one, and takes more as it gets to them.
    let (size, next) = (
        rows.len().div_ceil(count * PARTS_PER_THREAD).next_multiple_of(64),
        AtomicUsize::new(count),
    );
    let part = |index: usize| {
        let first = index.saturating_mul(size).saturating_add(rows.start);
        (first < rows.end).then(|| first..rows.end.min(first.saturating_add(size)))
    };
    let work = |own| {
        iter::once(own)
            .chain(iter::repeat_with(|| next.fetch_add(1, Relaxed)))
            .map_while(part)
            .try_for_each(run)
    };
    threads::each(count, work, |stop| stop.row)
}
