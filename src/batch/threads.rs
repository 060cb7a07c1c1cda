//! Splits a batch among threads.

use super::accumulator::{self, Accumulator};
use super::rows::Outcome;
use crate::system::sharing::OnceBox;
use crate::system::{memory, threads};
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
    if count == 1 { run(rows) } else { split(rows, count, 64, &run) }
}

/// The same for totals, whose bits do not depend on the number of threads.
pub fn totalling(
    rows: usize,
    count: usize,
    totals: &mut [Accumulator],
    run: &(dyn Fn(Range<usize>, &mut [Accumulator]) -> Outcome + Sync),
) -> Outcome {
    if count == 1 {
        return accumulator::by_chunks(rows, totals, run);
    }
    let (chunks, chunk) = accumulator::chunks(rows);
    let done = memory::collect((0..chunks).map(|_| OnceBox::new()))?;
    split(0..chunks, count, 1, &|mut numbers| {
        numbers.try_for_each(|number| {
            let mut own = memory::collect(totals.iter().map(Accumulator::fresh))?;
            run(chunk(number), &mut own)?;
            _ = done[number].set(memory::boxed(own)?);
            Ok(())
        })
    })?;
    for later in done.iter().filter_map(OnceBox::get) {
        totals.iter_mut().zip(later).for_each(|(total, later)| total.merge(later));
    }
    Ok(())
}

/// Parts are multiples of `unit`.
fn split(
    rows: Range<usize>,
    count: usize,
    unit: usize,
    run: &(dyn Fn(Range<usize>) -> Outcome + Sync),
) -> Outcome {
    // Each thread is given one part, and takes more as it gets to them.
    let (size, next) = (
        rows.len().div_ceil(count * PARTS_PER_THREAD).next_multiple_of(unit),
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
