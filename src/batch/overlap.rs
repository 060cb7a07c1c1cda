//! Which overlaps among a batch's columns are allowed.

use super::array::Array;
use super::strided::Strided;
use crate::error::{Error, Result, Status};
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{Room, Scratch};

/// An output may be exactly one of the inputs, and this tells whether one is. With any other overlap, a row's
/// result would depend on the order in which rows are done. A single value is read before anything is written.
pub fn check(
    inputs: &[Strided],
    outputs: &[Strided],
    arrays: &[Array],
    lengths: &[usize],
    rows: usize,
) -> Result<bool> {
    let room = &mut Room::<_, { memory::inline(64) }>::default();
    let (mut written, mut is_in_place) = (Scratch::new(room), false);
    for output in outputs {
        written.try_push((
            output.data.addr(),
            output.data.addr().saturating_add(rows * output.kind.size()),
        ))?;
    }
    written.sort_unstable();
    if written.windows(2).any(|pair| pair[1].0 < pair[0].1) {
        return Err(Error::new(Status::Overlap, "two output columns overlap"));
    }
    for (index, input) in inputs.iter().enumerate().filter(|(_, it)| !it.steps.is_empty()) {
        let (read @ (start, end), size) = (extent(input, lengths, rows)?, input.kind.size());
        let nearby = &written[written.partition_point(|output| output.1 <= start)..];
        for &output in nearby.iter().take_while(|output| output.0 < end) {
            let [run, _] = input.runs(lengths);
            let step = if run.len == rows { run.stride.unsigned_abs() } else { 1 };
            // The first row that ends after the output starts. A wide stride may step over it.
            let passed = (output.0 + 1).saturating_sub(start + size);
            if run.len == rows && run.stride == size as isize && read == output {
                is_in_place = true;
            } else if start.saturating_add(passed.next_multiple_of(step)) < output.1 {
                let message = format!(
                    "an output overlaps column {} without being that column; copy one of them",
                    arrays[index].number
                );
                return Err(Error::new(Status::Overlap, message));
            }
        }
    }
    Ok(is_in_place)
}

/// The address of the column's lowest byte, and that after its highest.
fn extent(column: &Strided, lengths: &[usize], rows: usize) -> Result<(usize, usize)> {
    let (mut lowest, mut bytes) = (column.data.addr(), column.kind.size());
    for (&step, &len) in column.steps.iter().zip(lengths) {
        let reach = step.unsigned_abs().saturating_mul(len - 1);
        lowest = lowest.wrapping_sub(if step < 0 { reach } else { 0 });
        bytes = bytes.saturating_add(reach);
    }
    match bytes <= isize::MAX as usize {
        true => Ok((lowest, lowest.saturating_add(bytes))),
        false => {
            Err(Error::new(Status::InvalidArgument, format!("{rows} rows cannot fit in memory")))
        }
    }
}
