//! Which overlaps among a batch's columns are allowed.

use super::strided::{Axis, Input, Strided};
use crate::error::{Error, Result, Status};
use crate::system::memory;
use core::ops::Range;

/// An output may be exactly one of the inputs. With any other overlap, a row's result would depend
/// on the order in which rows are done.
pub fn check(inputs: &[Input], outputs: &[Strided], rows: usize) -> Result {
    let mut written = memory::with_capacity(outputs.len())?;
    for &output in outputs {
        written.push(extent(&output.into(), rows)?);
    }
    written.sort_unstable_by_key(|output| output.start);
    if written.windows(2).any(|pair| pair[1].start < pair[0].end) {
        return Err(Error::new(Status::Overlap, "two output columns overlap"));
    }
    for (index, whole) in inputs.iter().enumerate().filter(|(_, it)| !it.is_repeated() && rows > 1)
    {
        let (input, is_even) = (whole.strided, whole.axes.is_empty());
        let (read, step) =
            (extent(whole, rows)?, if is_even { input.stride.unsigned_abs() } else { 1 });
        let nearby = &written[written.partition_point(|output| output.end <= read.start)..];
        for output in nearby.iter().take_while(|output| output.start < read.end) {
            // The first row that ends after the output starts. A wide stride may step over it.
            let passed = (output.start + 1).saturating_sub(read.start + input.kind.size());
            let first = read.start.saturating_add(passed.next_multiple_of(step));
            if first < output.end && !(is_even && input.is_contiguous() && read == *output) {
                let message = format!(
                    "an output overlaps column {index} without being that column; copy one of them"
                );
                return Err(Error::new(Status::Overlap, message));
            }
        }
    }
    Ok(())
}

/// The addresses from the column's lowest byte to its highest.
fn extent(Input { strided, axes }: &Input, rows: usize) -> Result<Range<usize>> {
    let only = [Axis { len: rows, stride: strided.stride }];
    let (mut lowest, mut bytes) = (strided.data.addr(), strided.kind.size());
    for axis in if axes.is_empty() { &only[..] } else { axes } {
        let reach = axis.stride.unsigned_abs().saturating_mul(axis.len - 1);
        lowest = lowest.wrapping_sub(if axis.stride < 0 { reach } else { 0 });
        bytes = bytes.saturating_add(reach);
    }
    match bytes <= isize::MAX as usize {
        true => Ok(lowest..lowest.saturating_add(bytes)),
        false => {
            Err(Error::new(Status::InvalidArgument, format!("{rows} rows cannot fit in memory")))
        }
    }
}
