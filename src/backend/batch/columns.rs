//! The caller's columns, and which overlaps among them are allowed.

use crate::error::{Error, Result, Status, check_count};
use crate::system::memory;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::Range;

const VALUE: usize = size_of::<f64>();

/// One input of a batch.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    pub(crate) strided: Strided,
    /// `None` for a repeated value.
    rows: Option<usize>,
    values: PhantomData<&'a [f64]>,
}

impl<'a> Column<'a> {
    /// One value for each row.
    pub fn new(values: &'a [f64]) -> Self {
        Column::every(values, 1)
    }

    /// The same value for every row.
    pub fn repeat(value: &'a f64) -> Self {
        Column { strided: Strided { data: value, stride: 0 }, rows: None, values: PhantomData }
    }

    /// Every `step`-th value, from the first on; with a negative step, from the last back.
    ///
    /// # Panics
    /// If `step` is 0.
    pub fn every(values: &'a [f64], step: isize) -> Self {
        let rows = values.len().div_ceil(step.unsigned_abs());
        let first = if step < 0 { values.len().saturating_sub(1) } else { 0 };
        let stride = if rows > 1 { step } else { 1 } * VALUE as isize;
        let strided = Strided { data: values.as_ptr().wrapping_add(first), stride };
        Column { strided, rows: Some(rows), values: PhantomData }
    }

    pub(crate) fn check_rows(&self, rows: usize) -> Result {
        check_count("rows", rows, self.rows.unwrap_or(rows))
    }
}

/// The value of row `i` is `stride * i` bytes from `data`, and need not be aligned.
#[derive(Clone, Copy, Debug)]
pub struct Strided {
    pub data: *const f64,
    pub stride: isize,
}

impl Strided {
    pub fn is_contiguous(self) -> bool {
        self.stride == VALUE as isize
    }

    pub fn at(self, row: usize) -> *const f64 {
        self.data.wrapping_byte_offset(self.stride.wrapping_mul(row as isize))
    }

    /// The lowest row's address, and the distance from one row up to the next.
    fn ascending(self, rows: usize) -> (usize, usize) {
        (self.at(if self.stride < 0 { rows - 1 } else { 0 }).addr(), self.stride.unsigned_abs())
    }
}

/// Columns that are known to be valid, and to overlap in no harmful way.
pub struct Table<'a> {
    inputs: Vec<Strided>,
    rows: usize,
    out: *mut f64,
    assigned: &'a [*mut f64],
    /// The repeated inputs point here: they are read before anything is written.
    _repeated: Vec<f64>,
}

// SAFETY: threads reach the columns only through parts, which have no row in common.
unsafe impl Sync for Table<'_> {}

impl<'a> Table<'a> {
    /// # Safety
    /// `rows` is not 0, all columns have so many values, and nothing else writes them while the
    /// table lives.
    pub unsafe fn new(
        mut inputs: Vec<Strided>,
        rows: usize,
        out: *mut f64,
        assigned: &'a [*mut f64],
    ) -> Result<Self> {
        check_overlap(&inputs, rows, assigned.iter().chain([&out]).map(|column| column.addr()))?;
        let is_repeated = |input: &Strided| input.stride == 0 || rows == 1;
        let repeated = inputs.iter().filter(|input| is_repeated(input));
        // SAFETY: every column has a row 0.
        let repeated =
            memory::collect(repeated.map(|input| unsafe { input.data.read_unaligned() }))?;
        for (input, value) in inputs.iter_mut().filter(|input| is_repeated(input)).zip(&repeated) {
            *input = Strided { data: value, stride: 0 };
        }
        Ok(Table { inputs, rows, out, assigned, _repeated: repeated })
    }

    pub fn whole(&self) -> Part<'_> {
        Part { table: self, rows: 0..self.rows }
    }
}

/// Some rows of a table, which one thread reads and writes.
pub struct Part<'a> {
    table: &'a Table<'a>,
    pub rows: Range<usize>,
}

impl Part<'_> {
    /// Piece number `index`, if it is cut into pieces of `size` rows.
    #[cfg(not(small_core))]
    pub fn piece(&self, index: usize, size: usize) -> Option<Self> {
        let first = index.saturating_mul(size).saturating_add(self.rows.start);
        let rows = first..self.rows.end.min(first.saturating_add(size));
        (!rows.is_empty()).then_some(Part { table: self.table, rows })
    }

    pub fn inputs(&self) -> &[Strided] {
        &self.table.inputs
    }

    pub fn out(&self) -> *mut f64 {
        self.table.out
    }

    /// Empty if the caller does not want them.
    pub fn assigned(&self) -> &[*mut f64] {
        self.table.assigned
    }
}

/// An output may be exactly one of the inputs. With any other overlap, a row's result would depend
/// on the order in which rows are done.
fn check_overlap(inputs: &[Strided], rows: usize, outputs: impl Iterator<Item = usize>) -> Result {
    let too_large =
        || Error::new(Status::InvalidArgument, format!("{rows} rows cannot fit in memory"));
    let extent = |step: usize| {
        let bytes = step.checked_mul(rows - 1).and_then(|bytes| bytes.checked_add(VALUE));
        bytes.filter(|&bytes| bytes <= isize::MAX as usize).ok_or_else(too_large)
    };
    let size = extent(VALUE)?;
    let mut outputs = memory::collect(outputs)?;
    outputs.sort_unstable();
    if outputs.windows(2).any(|pair| pair[1] - pair[0] < size) {
        return Err(Error::new(Status::Overlap, "two output columns overlap"));
    }
    for (index, input) in
        inputs.iter().enumerate().filter(|(_, input)| input.stride != 0 && rows > 1)
    {
        let (lowest, step) = input.ascending(rows);
        let end = lowest.saturating_add(extent(step)?);
        let nearby =
            &outputs[outputs.partition_point(|&output| output.saturating_add(size) <= lowest)..];
        for &output in nearby.iter().take_while(|&&output| output < end) {
            // The first row that ends after the output starts. A wide stride may step over it.
            let first = lowest
                .saturating_add((output + 1).saturating_sub(lowest + VALUE).next_multiple_of(step));
            if first < output.saturating_add(size) && !(input.is_contiguous() && lowest == output) {
                let message = format!(
                    "an output overlaps column {index} without being that column; copy one of them"
                );
                return Err(Error::new(Status::Overlap, message));
            }
        }
    }
    Ok(())
}
