//! Checks how the inputs of the last pass overlap its outputs.
//!
//! An output may be exactly one of the inputs, and may lie over a scalar input. With any other overlap, a row's
//! result would depend on the order in which the rows are computed.

use super::array::{Array, column_number};
use super::call::{Call, ON_STACK, with_buffer};
use super::grid::Grid;
use super::pass::Source;
use crate::error::{Fault, Result, Status};
use crate::system::memory::TryPush;
use crate::system::scratch::Scratch;

/// The addresses of an array's lowest byte, and of the byte after its highest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Extent {
    start: usize,
    end: usize,
}

/// Returns whether an output is also an input. A scalar input that an output would overwrite is moved into `copies`,
/// which must last as long as the pass. The grid must have rows.
#[inline(always)]
pub fn check(call: &mut Call, copies: &mut Scratch<u64>) -> Result<bool, Fault> {
    // Nearly always there is one output, and every input lies wholly before or after it.
    if let [output] = &call.arrays[call.pass.first_output..] {
        let written = Extent::of_elements(output, output.len);
        let is_apart = |source: &Source| match *source {
            Source::Array(index) | Source::Entry(index, _) => {
                let input = &call.arrays[index as usize];
                let len = if input.signature.axes == 0 { 1 } else { input.len };
                let read = Extent::of_elements(input, len);
                let has_simple_extent = (input.is_contiguous || len == 1) && !input.is_table();
                has_simple_extent && (read.end <= written.start || written.end <= read.start)
            }
            _ => true,
        };
        if call.pass.sources.iter().all(is_apart) {
            return Ok(false);
        }
    }
    check_closely(call, copies)
}

#[inline(never)]
fn check_closely(call: &mut Call, copies: &mut Scratch<u64>) -> Result<bool, Fault> {
    let pass = call.pass;
    with_buffer::<_, _, ON_STACK>(pass.outputs.len(), |mut outputs| {
        for output in &call.arrays[pass.first_output..] {
            outputs.try_push(Extent::of_elements(output, output.len))?;
        }
        outputs.sort_unstable();
        if outputs.windows(2).any(|pair| pair[1].start < pair[0].end) {
            return Err(fault!(Status::Overlap, "two output columns overlap"));
        }
        let mut is_in_place = false;
        for &source in &pass.sources {
            let (Source::Array(index) | Source::Entry(index, _)) = source else { continue };
            let index = index as usize;
            match overlap(&call.arrays[index], &call.grid, &outputs)? {
                Overlap::None => {}
                Overlap::Scalar => move_scalar(call, index, copies)?,
                Overlap::Identical => is_in_place = true,
                Overlap::Harmful => {
                    let column = column_number(call.arrays, index);
                    return Err(fault!(
                        Status::Overlap,
                        "an output overlaps column {column} without being that column; copy one of them"
                    ));
                }
            }
        }
        Ok(is_in_place)
    })
}

enum Overlap {
    None,
    Scalar,
    Identical,
    Harmful,
}

/// `outputs` are sorted, and do not overlap each other.
fn overlap(input: &Array, grid: &Grid, outputs: &[Extent]) -> Result<Overlap, Fault> {
    let read = Extent::of(input, grid)?;
    let not_before = &outputs[outputs.partition_point(|output| output.end <= read.start)..];
    for &output in not_before.iter().take_while(|output| output.start < read.end) {
        if input.is_table() {
            return Ok(Overlap::Harmful);
        } else if input.signature.axes == 0 {
            return Ok(Overlap::Scalar);
        } else if read == output && grid.is_dense(input) {
            return Ok(Overlap::Identical);
        }
        // A wide stride may step over the output. So find the first value that ends after the output starts.
        let [span, _] = grid.spans(input);
        let stride = if span.len == grid.rows { span.stride.unsigned_abs() } else { 1 };
        let passed = (output.start + 1).saturating_sub(read.start + input.element().size());
        if read.start.saturating_add(passed.next_multiple_of(stride)) < output.end {
            return Ok(Overlap::Harmful);
        }
    }
    Ok(Overlap::None)
}

#[cold]
fn move_scalar(call: &mut Call, index: usize, copies: &mut Scratch<u64>) -> Result<(), Fault> {
    // The buffer gets its final size at once, so that it never moves.
    if copies.is_empty() {
        copies.fill_to(call.pass.first_output, 0)?;
    }
    let scalar = &mut call.arrays[index];
    let copy = copies.as_mut_ptr().wrapping_add(index).cast::<u8>();
    // SAFETY: the array has a value because the grid has rows, and no element is larger than the copy.
    unsafe { scalar.data.copy_to(copy, scalar.element().size()) };
    scalar.data = copy;
    Ok(())
}

impl Extent {
    /// The extent of `len` elements that lie side by side.
    #[inline(always)]
    fn of_elements(array: &Array, len: usize) -> Self {
        let start = array.data.addr();
        Extent { start, end: start.saturating_add(len.wrapping_mul(array.element().size())) }
    }

    fn of(array: &Array, grid: &Grid) -> Result<Self, Fault> {
        let mut start = array.data.addr();
        let mut bytes = array.element().size();
        let mut extend = |stride: isize, len: usize| {
            let reach = stride.unsigned_abs().saturating_mul(len - 1);
            start = start.wrapping_sub(if stride < 0 { reach } else { 0 });
            bytes = bytes.saturating_add(reach);
        };
        if array.is_table() {
            extend(array.table_stride(), array.signature.table_len as usize);
        }
        for axis in grid.axes.iter() {
            extend(array.stride(axis.number), axis.len);
        }
        if bytes > isize::MAX as usize {
            return Err(fault!(Status::InvalidArgument, "{} rows cannot fit in memory", grid.rows));
        }
        Ok(Extent { start, end: start.saturating_add(bytes) })
    }
}
