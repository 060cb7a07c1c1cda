//! Which overlaps among a batch's columns are allowed.

use super::strided::Strided;
use crate::error::{Error, Result, Status};
use crate::system::memory;
use core::ops::Range;

/// An output may be exactly one of the inputs. With any other overlap, a row's result would depend
/// on the order in which rows are done.
pub fn check(inputs: &[Strided], outputs: &[Strided], rows: usize) -> Result {
    let mut written = memory::with_capacity(outputs.len())?;
    for &output in outputs {
        written.push(extent(output, rows)?);
    }
    written.sort_unstable_by_key(|output| output.start);
    if written.windows(2).any(|pair| pair[1].start < pair[0].end) {
        return Err(Error::new(Status::Overlap, "two output columns overlap"));
    }
    for (index, &input) in inputs.iter().enumerate().filter(|(_, it)| it.stride != 0 && rows > 1) {
        let (read, step) = (extent(input, rows)?, input.stride.unsigned_abs());
        let nearby = &written[written.partition_point(|output| output.end <= read.start)..];
        for output in nearby.iter().take_while(|output| output.start < read.end) {
            // The first row that ends after the output starts. A wide stride may step over it.
            let passed = (output.start + 1).saturating_sub(read.start + input.kind.size());
            let first = read.start.saturating_add(passed.next_multiple_of(step));
            if first < output.end && !(input.is_contiguous() && read == *output) {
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
fn extent(column: Strided, rows: usize) -> Result<Range<usize>> {
    let lowest = column.skip(if column.stride < 0 { rows - 1 } else { 0 }).data.addr();
    let bytes = column.stride.unsigned_abs().checked_mul(rows - 1);
    match bytes.and_then(|bytes| bytes.checked_add(column.kind.size())) {
        Some(bytes) if bytes <= isize::MAX as usize => Ok(lowest..lowest.saturating_add(bytes)),
        _ => Err(Error::new(Status::InvalidArgument, format!("{rows} rows cannot fit in memory"))),
    }
}
