//! Takes the blocks of rows that vector code has computed, and adds them to a reduction along an axis.

use super::accumulator::{AxisAccumulator, IntegerLanes, State};
use crate::batch::accumulator::{greatest, least};
use crate::batch::types::Type;
use crate::batch::{gather, reduce};
use crate::grammar::operations::Binary;
use core::ops::Range;
use core::slice;
use fearless_simd::{Level, dispatch};

/// The values that vector code has computed for one block. A missing row holds a neutral value, such as 0 for a
/// sum.
pub struct BlockValues<'a> {
    pub level: Level,
    pub rows: Range<usize>,
    pub element: Type,
    pub values: *const u8,
    /// The null mask, which is nonzero in the missing rows. Each row takes `null_mask.len() / rows.len()` bytes. The
    /// mask is empty if no row can be missing.
    pub null_mask: &'a [u8],
}

impl BlockValues<'_> {
    /// The part of the null mask for these positions in the block.
    fn mask(&self, positions: Range<usize>) -> &[u8] {
        let size = self.mask_size();
        &self.null_mask[positions.start * size..positions.end * size]
    }

    fn mask_size(&self) -> usize {
        self.null_mask.len() / self.rows.len()
    }

    fn address(&self, position: usize) -> *const u8 {
        self.values.wrapping_add(position * self.element.size())
    }

    /// Returns the values at these positions in the block.
    ///
    /// # Safety
    /// `T` is the block's element type, and the positions lie within the block.
    #[inline(always)]
    unsafe fn line<T>(&self, positions: Range<usize>) -> &[T] {
        // SAFETY: the block's values are aligned, and the caller promises the rest.
        unsafe { slice::from_raw_parts(self.address(positions.start).cast(), positions.len()) }
    }

    /// Whether the block can take the vectorised path for integers, which accumulates in [`IntegerLanes`]. The block
    /// must have no null mask, because that path does not count missing rows. That path also cannot compute a
    /// product, nor the minimum or maximum of values above `i64::MAX`.
    #[inline(always)]
    fn suits_lanes(&self, operation: Binary) -> bool {
        let fits = || match operation {
            Binary::Add => true,
            Binary::Min | Binary::Max => {
                if self.element != Type::Uint64 {
                    return true;
                }
                // SAFETY: the element type is `u64`, and these positions are the whole block.
                let values = unsafe { self.line::<u64>(0..self.rows.len()) };
                values.iter().fold(0, |all_bits, x| all_bits | x) <= i64::MAX as u64
            }
            _ => false,
        };
        self.null_mask.is_empty() && !self.element.is_float() && fits()
    }
}

impl AxisAccumulator {
    /// Adds each row of the block to the result that it belongs to.
    ///
    /// # Safety
    /// The block's values are aligned, and there is one for each of its rows.
    pub unsafe fn add_block(&mut self, block: &BlockValues) {
        match self.has_long_runs {
            // SAFETY: the caller's promise is the same.
            true => unsafe { self.add_runs(block) },
            // SAFETY: the caller's promise is the same.
            false => dispatch!(block.level, _simd => unsafe { self.add_lines(block) }),
        }
    }

    /// Adds a block in which consecutive rows go to the same result.
    unsafe fn add_runs(&mut self, block: &BlockValues) {
        let (mut result, mut position) = self.locate(block.rows.start);
        let mut done = 0;
        while done < block.rows.len() {
            let count = (self.len - position).min(block.rows.len() - done);
            let masked_bytes = gather::count(block.level, block.mask(done..done + count));
            let present = count - masked_bytes.checked_div(block.mask_size()).unwrap_or(0);
            if present > 0 {
                self.current.count(present);
                let positions = position..position + count;
                // SAFETY: these values lie within the block.
                unsafe {
                    reduce::add(
                        block.level,
                        &mut self.current,
                        block.element,
                        None,
                        block.address(done),
                        positions,
                    )
                };
            }
            self.end_run_at(result, position + count);
            done += count;
            result += 1;
            position = 0;
        }
    }

    /// Adds a block in which consecutive rows go to consecutive results, as in `sum(x, axis=0)` on a row-major
    /// matrix. It works one *line* at a time. A line is a stretch of up to `stride` values that have the same index
    /// along the reduced axis, such as `x[i, :]` in that example.
    #[inline(always)]
    unsafe fn add_lines(&mut self, block: &BlockValues) {
        let (mut result, mut position) = self.locate(block.rows.start);
        // The vectorised integer sum adds 32-bit values, or the 32-bit halves of larger ones, into `i64` totals.
        // Those totals cannot overflow if the reduced axis has at most `i32::MAX` rows.
        let uses_lanes =
            self.len <= i32::MAX as usize && block.suits_lanes(self.current.operation());
        let mut left_in_line = self.stride - block.rows.start % self.stride;
        let mut done = 0;
        while done < block.rows.len() {
            let count = left_in_line.min(block.rows.len() - done);
            // SAFETY: these values lie within the block.
            unsafe { self.add_line(block, done..done + count, result, uses_lanes) };
            done += count;
            left_in_line = self.stride;
            // In `sum(x, axis=0)`, `x[i + 1, :]` goes to the same results as `x[i, :]`, so step back by `stride`
            // results. But at the end of the reduced axis, carry on to the next `stride` results instead.
            position = if position + 1 == self.len { 0 } else { position + 1 };
            result = (result + count).wrapping_sub(if position == 0 { 0 } else { self.stride });
        }
    }

    /// Adds the values at these `positions` of the block to the results from `first_result` on, one value to each.
    #[inline(always)]
    unsafe fn add_line(
        &mut self,
        block: &BlockValues,
        positions: Range<usize>,
        first_result: usize,
        uses_lanes: bool,
    ) {
        let operation = self.current.operation();
        let mask = block.mask(positions.clone());
        match &mut self.state {
            State::Floats { values, missing } => {
                assert!(block.element == Type::Double);
                // SAFETY: the block has aligned doubles at these positions.
                combine_floats(operation, &mut values[first_result..], unsafe {
                    block.line(positions)
                });
                let counts = &mut missing[first_result..];
                match block.mask_size() {
                    0 => {}
                    1 => count_missing::<1>(counts, mask),
                    2 => count_missing::<2>(counts, mask),
                    4 => count_missing::<4>(counts, mask),
                    _ => count_missing::<8>(counts, mask),
                }
            }
            State::Subtotals { lanes, .. } if uses_lanes => {
                macro_rules! by_element {
                    ($($name:ident $type:ty),*) => {
                        match block.element {
                            // SAFETY: the block has aligned values of this type at these positions.
                            $(Type::$name => combine_integers::<$type>(operation, lanes, first_result, unsafe { block.line(positions) }),)*
                            _ => unreachable!("the elements are integers"),
                        }
                    };
                }
                by_element!(Int8 i8, Uint8 u8, Int16 i16, Uint16 u16, Int32 i32, Uint32 u32, Int64 i64, Uint64 u64)
            }
            // SAFETY: the block has values at these positions.
            State::Subtotals { .. } => unsafe { self.add_each_row(block, positions) },
        }
    }

    #[inline(never)]
    unsafe fn add_each_row(&mut self, block: &BlockValues, positions: Range<usize>) {
        for position in positions {
            let is_missing =
                block.mask(position..position + 1).first().is_some_and(|&byte| byte != 0);
            // SAFETY: the block has a value at this position.
            let value = unsafe { block.element.read(block.address(position)) };
            self.add_row(block.rows.start + position, (!is_missing).then_some(value));
        }
    }
}

#[inline(always)]
fn combine_floats(operation: Binary, results: &mut [f64], line: &[f64]) {
    // A vector store is slow if it crosses a cache line, so the long loop starts at an aligned result.
    let head = results.as_ptr().align_offset(64).min(line.len());
    combine_each_float(operation, results, &line[..head]);
    combine_each_float(operation, &mut results[head..], &line[head..]);
}

#[inline(always)]
fn combine_each_float(operation: Binary, results: &mut [f64], line: &[f64]) {
    let pairs = results.iter_mut().zip(line);
    match operation {
        Binary::Add => pairs.for_each(|(so_far, x)| *so_far += x),
        Binary::Mul => pairs.for_each(|(so_far, x)| *so_far *= x),
        Binary::Min => pairs.for_each(|(so_far, &x)| *so_far = least(*so_far, x)),
        _ => pairs.for_each(|(so_far, &x)| *so_far = greatest(*so_far, x)),
    }
}

#[inline(always)]
fn combine_integers<T: Copy + Into<i128>>(
    operation: Binary,
    lanes: &mut IntegerLanes,
    first: usize,
    line: &[T],
) {
    let pairs = lanes.lower[first..].iter_mut().zip(line.iter().map(|&x| x.into()));
    match operation {
        Binary::Min => pairs.for_each(|(so_far, x)| *so_far = (*so_far).min(x as i64)),
        Binary::Max => pairs.for_each(|(so_far, x)| *so_far = (*so_far).max(x as i64)),
        _ if size_of::<T>() < size_of::<i64>() => pairs.for_each(|(so_far, x)| *so_far += x as i64),
        _ => pairs.zip(&mut lanes.upper[first..]).for_each(|((lower, x), upper)| {
            *lower += i64::from(x as u32);
            *upper += (x >> 32) as i64;
        }),
    }
}

/// Adds 1 to the count of each row that is missing. `mask` has `SIZE` bytes for each row, which are all ones if the
/// row is missing.
#[inline(always)]
fn count_missing<const SIZE: usize>(counts: &mut [usize], mask: &[u8]) {
    let rows = mask.as_chunks::<SIZE>().0;
    counts
        .iter_mut()
        .zip(rows)
        .for_each(|(count, bytes)| *count += usize::from(*bytes != [0; SIZE]));
}
