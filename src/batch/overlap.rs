//! Checks whether a call's input arrays share memory with its output arrays.
//!
//! Two kinds of overlap are allowed. An output may be exactly the same array as an input, as in `x = x + 1`. And a
//! scalar input may lie inside an output, as in `x = x / x[0]`. Any other overlap is an error, because a row's result
//! would depend on the order in which the rows are computed.

use super::array::{Array, column_number};
use super::call::{Call, ON_STACK, with_buffer};
use super::grid::Grid;

use crate::error::{Fault, Result, Status};
use crate::system::memory::TryPush;

/// The memory that an array spans: the address of its lowest byte, and the address just past its highest byte.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Extent {
    start: usize,
    end: usize,
}

/// Checks how the call's arrays overlap, and then passes the call to `body`. The call's grid must have at least one
/// row. If an output would overwrite a scalar input, `body` gets a call that reads a copy of that scalar.
pub fn resolve<R>(call: &Call, body: impl Fn(&Call) -> Result<R, Fault>) -> Result<R, Fault> {
    let overlaps = check(call)?;
    let call = &Call { is_in_place: overlaps.is_in_place, ..*call };
    if overlaps.covers_scalar { with_copied_scalars(call, &body) } else { body(call) }
}

/// The harmless overlaps that a call has.
#[derive(Default)]
struct Overlaps {
    is_in_place: bool,
    covers_scalar: bool,
}

#[inline(never)]
fn check(call: &Call) -> Result<Overlaps, Fault> {
    let pass = call.pass;
    with_buffer::<_, _, ON_STACK>(pass.outputs.len(), |mut outputs| {
        for output in &call.arrays[pass.first_output..] {
            outputs.try_push(Extent::of(output, &call.grid)?)?;
        }
        outputs.sort_unstable();
        if outputs.windows(2).any(|pair| pair[1].start < pair[0].end) {
            return Err(fault!(Status::Overlap, "two output columns overlap"));
        }
        let mut overlaps = Overlaps::default();
        for index in pass.columns.iter().chain(&pass.shared_arrays).map(|array| array.index) {
            match overlap(&call.arrays[index], &call.grid, &outputs)? {
                Overlap::None => {}
                Overlap::Scalar => overlaps.covers_scalar = true,
                Overlap::Identical => overlaps.is_in_place = true,
                Overlap::Harmful => {
                    let column = column_number(call.arrays, index);
                    return Err(fault!(
                        Status::Overlap,
                        "an output overlaps column {column} without being that column; copy one of them"
                    ));
                }
            }
        }
        Ok(overlaps)
    })
}

enum Overlap {
    None,
    Scalar,
    Identical,
    Harmful,
}

/// Classifies how `input` overlaps the outputs. `outputs` must be sorted, and must not overlap each other.
fn overlap(input: &Array, grid: &Grid, outputs: &[Extent]) -> Result<Overlap, Fault> {
    let read = Extent::of(input, grid)?;
    let not_before = &outputs[outputs.partition_point(|output| output.end <= read.start)..];
    for &output in not_before.iter().take_while(|output| output.start < read.end) {
        if input.is_table() {
            return Ok(Overlap::Harmful);
        } else if input.signature.axes() == 0 {
            return Ok(Overlap::Scalar);
        } else if read == output && grid.is_dense(input) {
            return Ok(Overlap::Identical);
        }
        // If the input has a large stride, the whole output may lie between two of its elements. So find the first
        // input element that ends after the output starts, and test whether it starts before the output ends.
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
#[inline(never)]
fn with_copied_scalars<R>(
    call: &Call,
    body: &dyn Fn(&Call) -> Result<R, Fault>,
) -> Result<R, Fault> {
    let count = call.arrays.len();
    with_buffer::<u64, _, ON_STACK>(count, |mut copies| {
        copies.fill_to(count, 0)?;
        super::with_arrays(count, |mut arrays| {
            for (index, (&(mut array), copy)) in
                call.arrays.iter().zip(copies.iter_mut()).enumerate()
            {
                let is_scalar_input = index < call.pass.first_output
                    && array.signature.axes() == 0
                    && !array.is_table();
                if is_scalar_input && array.len > 0 {
                    let copy = (&raw mut *copy).cast::<u8>();
                    // SAFETY: the array has at least one element, and an element of any type fits in the 8 bytes of
                    // `copy`.
                    unsafe { array.data.copy_to(copy, array.element().size()) };
                    array.data = copy;
                }
                arrays.try_push(array)?;
            }
            body(&Call { arrays: &arrays, ..*call })
        })
    })
}

impl Extent {
    fn of(array: &Array, grid: &Grid) -> Result<Self, Fault> {
        let mut start = array.data.addr();
        let mut bytes = array.element().size();
        let mut extend = |stride: isize, len: usize| {
            let reach = stride.unsigned_abs().saturating_mul(len - 1);
            start = start.wrapping_sub(if stride < 0 { reach } else { 0 });
            bytes = bytes.saturating_add(reach);
        };
        if let Some(len) = array.signature.table_len() {
            extend(array.table_stride(), len as usize);
        }
        for axis in grid.axes {
            extend(array.stride(axis.number), axis.len);
        }
        if bytes > isize::MAX as usize {
            return Err(fault!(Status::InvalidArgument, "{} rows cannot fit in memory", grid.rows));
        }
        Ok(Extent { start, end: start.saturating_add(bytes) })
    }
}
