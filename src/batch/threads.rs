//! Divides the rows of a pass among threads.

use super::accumulator::{self, Accumulator, Chunks, Subtotal};
use super::call::{Call, Outcome};
use crate::system::sharing::OnceBox;
use crate::system::{memory, threads};
use alloc::vec::Vec;
use core::iter;
use core::ops::Range;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

/// The amount of work that justifies one thread, counted in additions of doubles. It takes about 100 µs.
const WORK_PER_THREAD: usize = 1 << 20;
const MOST_THREADS: usize = 256;
/// The rows are cut into this many parts for each thread, so that a thread that starts late or runs slowly does not
/// hold up the others.
const PARTS_PER_THREAD: usize = 16;

/// Whether the rows are enough work for a second thread. `cost` is the cost of one row, in additions of doubles.
#[inline(always)]
pub fn are_worthwhile(rows: usize, cost: usize) -> bool {
    rows.saturating_mul(cost) >= 2 * WORK_PER_THREAD
}

/// The most rows for which [`are_worthwhile`] is false.
pub fn most_rows_for_one(cost: usize) -> usize {
    (2 * WORK_PER_THREAD - 1) / cost
}

/// How many threads are worth starting for the rows. `cost` is the cost of one row, in additions of doubles.
#[inline(always)]
pub fn count(call: &Call, rows: usize, cost: usize) -> usize {
    let worthwhile = (rows.saturating_mul(cost) / WORK_PER_THREAD).min(MOST_THREADS);
    if !are_worthwhile(rows, cost)
        || !call.code.callbacks.iter().all(|callback| callback.any_thread)
    {
        return 1;
    }
    worthwhile.min(if call.threads == 0 { processors() } else { call.threads as usize })
}

/// Returns the number of processors. The answer is cached, because on Linux finding it takes some twenty system
/// calls.
fn processors() -> usize {
    static PROCESSORS: AtomicUsize = AtomicUsize::new(0);
    if PROCESSORS.load(Relaxed) == 0 {
        PROCESSORS.store(threads::processors(), Relaxed);
    }
    PROCESSORS.load(Relaxed)
}

/// Computes the rows on `count` threads. If this fails with a `Stop`, all the rows before `Stop::row` have been
/// computed.
#[inline(always)]
pub fn among(
    rows: Range<usize>,
    count: usize,
    compute: impl Fn(Range<usize>) -> Outcome + Sync,
) -> Outcome {
    /// The length of each part is a multiple of this many rows, so that every part starts on a vector boundary.
    const ROWS_IN_A_VECTOR: usize = 64;
    if count == 1 { compute(rows) } else { divide(rows, count, ROWS_IN_A_VECTOR, &compute) }
}

/// Adds all the rows to the accumulators, on `count` threads. The results do not depend on `count`.
#[inline(always)]
pub fn reducing(
    rows: usize,
    count: usize,
    accumulators: &mut [Accumulator],
    add_rows: impl Fn(Range<usize>, &mut [Accumulator]) -> Outcome + Sync,
) -> Outcome {
    if count == 1 {
        return accumulator::by_chunks(rows, accumulators, add_rows);
    }
    reduce_in_parallel(Chunks::of(rows), count, accumulators, &add_rows)
}

type AddRows<'a> = &'a (dyn Fn(Range<usize>, &mut [Accumulator]) -> Outcome + Sync);

#[inline(never)]
fn reduce_in_parallel(
    chunks: Chunks,
    count: usize,
    accumulators: &mut [Accumulator],
    add_rows: AddRows,
) -> Outcome {
    let unfinished =
        (0..).map_while(|number| chunks.get(number)).map(|rows| (rows, OnceBox::new()));
    let chunks: Vec<(_, OnceBox<Vec<Subtotal>>)> = memory::collect(unfinished)?;
    divide(0..chunks.len(), count.min(chunks.len()), 1, &|numbers| {
        let mut own = memory::collect(accumulators.iter().map(Accumulator::emptied))?;
        for (rows, subtotals) in &chunks[numbers] {
            add_rows(rows.clone(), &mut own)?;
            let finished = memory::collect(own.iter_mut().map(Accumulator::end_chunk))?;
            // No other thread computes this chunk, so its `OnceBox` is still empty and `set` cannot fail.
            let _ = subtotals.set(memory::boxed(finished)?);
        }
        Ok(())
    })?;
    for subtotals in chunks.iter().filter_map(|(_, subtotals)| subtotals.get()) {
        for (accumulator, subtotal) in accumulators.iter_mut().zip(subtotals) {
            accumulator.merge(subtotal);
        }
    }
    Ok(())
}

/// Cuts the range into parts whose lengths are multiples of `unit`, and computes them on `count` threads. Each
/// thread starts with a part of its own, and then repeatedly takes the next part that no thread has taken.
#[inline(never)]
fn divide(
    range: Range<usize>,
    count: usize,
    unit: usize,
    compute: &(dyn Fn(Range<usize>) -> Outcome + Sync),
) -> Outcome {
    let part_len = range.len().div_ceil(count * PARTS_PER_THREAD).next_multiple_of(unit);
    let part = |number: usize| {
        let first = number.saturating_mul(part_len).saturating_add(range.start);
        (first < range.end).then(|| first..range.end.min(first.saturating_add(part_len)))
    };
    let next_free = AtomicUsize::new(count);
    let work = |own_part| {
        let free_parts = iter::repeat_with(|| next_free.fetch_add(1, Relaxed));
        let outcome = iter::once(own_part).chain(free_parts).map_while(part).try_for_each(compute);
        // After an error, move the counter past the end. The other threads then finish their current parts and take
        // no more.
        outcome.inspect_err(|_| next_free.store(usize::MAX / 2, Relaxed))
    };
    threads::each(count, work, |stop| stop.row)
}
