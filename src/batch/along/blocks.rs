//! Adds the blocks that vector code has computed to a reduction along an axis.

use super::accumulator::{AxisAccumulator, State};
use crate::batch::types::Type;
use crate::batch::{gather, reduce};
use crate::grammar::operations::Binary;
use core::ops::Range;
use core::slice;
use fearless_simd::Level;

/// The values that vector code has computed for one block. A missing row holds a value that changes no result.
pub struct BlockValues<'a> {
    pub level: Level,
    pub rows: Range<usize>,
    pub element: Type,
    pub values: *const u8,
    /// It has the same number of bytes for each row, and is empty if no row can be missing.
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
}

impl AxisAccumulator {
    /// # Safety
    /// The block's values are aligned, and there is one for each of its rows.
    pub unsafe fn add_block(&mut self, block: &BlockValues) {
        // SAFETY: the caller's promise is the same.
        unsafe { if self.has_long_runs() { self.add_runs(block) } else { self.add_lines(block) } }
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

    /// Adds a block in which consecutive rows go to consecutive results. A line is one such stretch of rows.
    unsafe fn add_lines(&mut self, block: &BlockValues) {
        let (mut result, mut position) = self.locate(block.rows.start);
        let mut left_in_line = self.stride - block.rows.start % self.stride;
        let mut done = 0;
        while done < block.rows.len() {
            let count = left_in_line.min(block.rows.len() - done);
            // SAFETY: these values lie within the block.
            unsafe { self.add_line(block, done..done + count, result) };
            done += count;
            left_in_line = self.stride;
            // The next line goes to the same results again, unless the reduced axis has come to its end.
            position = if position + 1 == self.len { 0 } else { position + 1 };
            result = (result + count).wrapping_sub(if position == 0 { 0 } else { self.stride });
        }
    }

    #[inline(always)]
    unsafe fn add_line(
        &mut self,
        block: &BlockValues,
        positions: Range<usize>,
        first_result: usize,
    ) {
        let operation = self.current.operation();
        let is_missing = |position: usize| {
            block.mask(position..position + 1).first().is_some_and(|&byte| byte != 0)
        };
        match &mut self.state {
            State::Subtotals(subtotals) => {
                for (subtotal, position) in subtotals[first_result..].iter_mut().zip(positions) {
                    if !is_missing(position) {
                        // SAFETY: the block has a value at this position.
                        subtotal.add_row(operation, unsafe {
                            block.element.read(block.address(position))
                        });
                    }
                }
            }
            State::Floats { values, missing } => {
                assert!(block.element == Type::Double);
                // SAFETY: the block has aligned doubles at these positions.
                let line = unsafe {
                    slice::from_raw_parts(
                        block.address(positions.start).cast::<f64>(),
                        positions.len(),
                    )
                };
                let pairs = values[first_result..].iter_mut().zip(line);
                match operation {
                    Binary::Add => pairs.for_each(|(so_far, x)| *so_far += x),
                    Binary::Mul => pairs.for_each(|(so_far, x)| *so_far *= x),
                    Binary::Min => {
                        pairs.for_each(|(so_far, &x)| *so_far = reduce::least(*so_far, x))
                    }
                    _ => pairs.for_each(|(so_far, &x)| *so_far = -reduce::least(-*so_far, -x)),
                }
                if !block.null_mask.is_empty() {
                    let masks = block.mask(positions).iter().step_by(block.mask_size());
                    missing[first_result..]
                        .iter_mut()
                        .zip(masks)
                        .for_each(|(count, &byte)| *count += usize::from(byte & 1));
                }
            }
        }
    }
}
