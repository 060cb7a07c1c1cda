//! The caller's columns.

use super::element::{Element, Type};
use super::overlap;
use super::strided::{Input, Strided};
use crate::error::{Error, Result, Status, check_count};
use crate::system::memory;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::Range;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;
#[cfg(not(small_core))]
use {super::strided::Axis, crate::system::memory::TryPush, core::mem};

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
        let strided = Strided { stride: 0, ..Strided::contiguous(value, Type::Double) };
        Column { strided, rows: None, values: PhantomData }
    }

    /// Every `step`-th value, from the first on; with a negative step, from the last back.
    ///
    /// # Panics
    /// If `step` is 0.
    pub fn every(values: &'a [f64], step: isize) -> Self {
        Column::typed(values, step)
    }

    /// As [`every`](Self::every), for values of another type. They are read in place.
    ///
    /// If the batch has to round a 64-bit integer, it computes all its rows, and then gives the
    /// status [`Inexact`](Status::Inexact).
    pub fn typed<T: Element>(values: &'a [T], step: isize) -> Self {
        let rows = values.len().div_ceil(step.unsigned_abs());
        let first = if step < 0 { values.len().saturating_sub(1) } else { 0 };
        let stride = if rows > 1 { step } else { 1 } * size_of::<T>() as isize;
        let strided =
            Strided { data: values.as_ptr().wrapping_add(first).cast(), stride, kind: T::TYPE };
        Column { strided, rows: Some(rows), values: PhantomData }
    }

    pub(crate) fn check_rows(&self, rows: usize) -> Result {
        check_count("rows", rows, self.rows.unwrap_or(rows))
    }
}

/// Columns that are known to be valid, and to overlap in no harmful way.
pub struct Table {
    inputs: Vec<Input>,
    /// The result, and then the assigned variables if the caller wants them.
    outputs: Vec<Strided>,
    rows: usize,
    /// The repeated inputs point here: they are read before anything is written.
    _repeated: Vec<[u8; 8]>,
    /// And those that `precompute` has added, here.
    #[cfg(not(small_core))]
    precomputed: Vec<Vec<f64>>,
    /// The first input in which an integer was rounded, or `usize::MAX`.
    inexact: AtomicUsize,
}

// SAFETY: threads reach the columns only through parts, which have no row in common.
unsafe impl Sync for Table {}

impl Table {
    /// # Safety
    /// `rows` is not 0, all columns have so many values, and nothing else writes them while the
    /// table lives. The outputs are contiguous, and of types that can be written.
    pub unsafe fn new(mut inputs: Vec<Input>, outputs: Vec<Strided>, rows: usize) -> Result<Self> {
        overlap::check(&inputs, &outputs, rows)?;
        let is_repeated = |input: &Input| input.is_repeated() || rows == 1;
        let mut repeated =
            memory::filled([0; 8], inputs.iter().filter(|it| is_repeated(it)).count())?;
        for (Input { strided: input, .. }, copy) in
            inputs.iter_mut().filter(|it| is_repeated(it)).zip(&mut repeated)
        {
            // SAFETY: every column has a row 0, and no type is larger than the copy.
            unsafe { input.data.copy_to(copy.as_mut_ptr(), input.kind.size()) };
            (input.data, input.stride) = (copy.as_ptr(), 0);
        }
        Ok(Table {
            inputs,
            outputs,
            rows,
            _repeated: repeated,
            #[cfg(not(small_core))]
            precomputed: Vec::new(),
            inexact: AtomicUsize::new(usize::MAX),
        })
    }

    pub fn whole(&self) -> Part<'_> {
        Part { table: self, rows: 0..self.rows }
    }

    /// Whether every value that was read is exact.
    pub fn check_exact(&self) -> Result {
        match self.inexact.load(Relaxed) {
            usize::MAX => Ok(()),
            index => Err(Error::new(
                Status::Inexact,
                format!("column {index} holds an integer that a double cannot, so it was rounded"),
            )
            .about_column(index)),
        }
    }
}

#[cfg(not(small_core))]
impl Table {
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// Has `compute` fill so many values, as the outputs of a table that lacks one axis of this one's
    /// grid. Those then become further inputs of this one.
    pub fn precompute(
        &mut self,
        lengths: &[usize],
        axis: usize,
        values: usize,
        compute: impl FnOnce(&mut Table, &[usize]) -> Result,
    ) -> Result {
        assert_eq!(lengths.iter().product::<usize>(), self.rows);
        let (others, rows) =
            ((0..lengths.len()).filter(|&it| it != axis), self.rows / lengths[axis]);
        let inputs = memory::try_collect(self.inputs.iter().map(|input| {
            Input::over(input.strided, others.clone().map(|other| input.along(lengths, other)))
        }))?;
        let mut results = memory::filled(0.0, values)?;
        let columns = results.chunks_exact_mut(rows);
        let columns = columns.map(|it| Strided::contiguous(it.as_mut_ptr(), Type::Double));
        // SAFETY: each input is a part of one of this table's, and the outputs are new, of so many rows.
        let mut part = unsafe { Table::new(inputs, memory::collect(columns)?, rows)? };
        let fewer = memory::collect(others.map(|other| lengths[other]))?;
        compute(&mut part, &fewer)?;
        self.inexact.fetch_min(part.inexact.into_inner(), Relaxed);

        self.precomputed.try_push(results)?;
        for output in part.outputs {
            let axes = lengths.iter().enumerate().scan(output.stride, |next, (at, &len)| {
                let stride = if at == axis { 0 } else { mem::replace(next, *next * len as isize) };
                Some(Axis { len, stride })
            });
            self.inputs.try_push(Input::over(output, axes)?)?;
        }
        Ok(())
    }
}

/// Some rows of a table, which one thread reads and writes.
pub struct Part<'a> {
    table: &'a Table,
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

    #[inline]
    pub fn inputs(&self) -> &[Input] {
        &self.table.inputs
    }

    /// The result, and then the assigned variables if the caller wants them.
    #[inline]
    pub fn outputs(&self) -> &[Strided] {
        &self.table.outputs
    }

    /// # Safety
    /// The row is one of the part's.
    #[inline]
    pub unsafe fn read(&self, input: usize, row: usize) -> f64 {
        let column = self.inputs()[input].run_at(row).0;
        // SAFETY: the caller's promise.
        let (value, is_exact) = unsafe { column.kind.read(column.data) };
        if !is_exact {
            self.note_inexact(input);
        }
        value
    }

    #[cold]
    pub fn note_inexact(&self, input: usize) {
        #[cfg(not(small_core))]
        self.table.inexact.fetch_min(input, Relaxed);
        // The small core has one thread, and perhaps no instruction for that.
        #[cfg(small_core)]
        self.table.inexact.store(input.min(self.table.inexact.load(Relaxed)), Relaxed);
    }
}
