//! A program, on whole columns.

use super::Program;
use crate::backend::batch::Plan;
use crate::backend::batch::columns::{Column, Table};
use crate::backend::batch::element::{Element, Type};
use crate::backend::batch::grid::{Array, Grid};
use crate::backend::batch::strided::{Input, Strided};
use crate::error::{Error, Result, Status, check_count};
use crate::system::{errno, memory};
use alloc::boxed::Box;
use alloc::vec::Vec;

impl Program {
    /// Evaluates one row for each place in `out`. `columns[i]` gives value `i` of every row.
    ///
    /// `threads` is the most to use; 0 chooses. Small inputs stay on the caller's thread.
    pub fn eval_batch(&self, columns: &[Column], out: &mut [f64], threads: u32) -> Result {
        self.eval_columns(columns, out, &mut [], threads)
    }

    /// As [`eval_batch`](Self::eval_batch), into `f64`, `f32` or `bool`. Any value but 0 is true.
    pub fn eval_batch_typed<T: Element>(
        &self,
        columns: &[Column],
        out: &mut [T],
        threads: u32,
    ) -> Result {
        self.eval_columns(columns, out, &mut [], threads)
    }

    /// As [`eval_batch`](Self::eval_batch), and fills one column for each assigned variable.
    pub fn eval_batch_assigned(
        &self,
        columns: &[Column],
        out: &mut [f64],
        assigned: &mut [&mut [f64]],
        threads: u32,
    ) -> Result {
        self.check_assigned(assigned.len())?;
        self.eval_columns(columns, out, assigned, threads)
    }

    fn eval_columns<T: Element>(
        &self,
        columns: &[Column],
        out: &mut [T],
        assigned: &mut [&mut [f64]],
        threads: u32,
    ) -> Result {
        let rows = out.len();
        check_count("columns", self.width(), columns.len())?;
        columns.iter().try_for_each(|column| column.check_rows(rows))?;
        assigned.iter().try_for_each(|column| check_count("rows", rows, column.len()))?;
        let inputs = memory::collect(columns.iter().map(|column| column.strided.into()))?;
        let assigned =
            assigned.iter_mut().map(|it| Strided::contiguous(it.as_mut_ptr(), Type::Double));
        let out = Strided::contiguous(out.as_mut_ptr(), T::TYPE);
        let outputs = memory::collect([out].into_iter().chain(assigned))?;
        // SAFETY: every column has `rows` values, and is borrowed for the length of this call.
        unsafe { self.eval_strided(inputs, outputs, &[rows], threads) }
    }

    /// Evaluates one row for each place in `shape`, to which the inputs are broadcast. In `out` the
    /// last index runs fastest.
    pub fn eval_arrays<T: Element>(
        &self,
        inputs: &[Array],
        shape: &[usize],
        out: &mut [T],
        threads: u32,
    ) -> Result {
        check_count("arrays", self.width(), inputs.len())?;
        let out = Array { data: out.as_mut_ptr().cast(), ..Array::new(out, shape)? };
        // SAFETY: every array has the values of its shape, and is borrowed for the length of this call.
        unsafe { self.eval_grid(inputs, &[out], threads) }
    }

    /// # Safety
    /// As for `eval_strided`, where each array has the values of its shape.
    pub(crate) unsafe fn eval_grid(
        &self,
        inputs: &[Array],
        outputs: &[Array],
        threads: u32,
    ) -> Result {
        if outputs[0].len()? == 0 {
            return Ok(());
        }
        let grid = Grid::of(&outputs[0])?;
        let inputs = memory::try_collect(inputs.iter().map(|array| grid.input(array)))?;
        let outputs = memory::try_collect(outputs.iter().map(|array| grid.output(array)))?;
        // SAFETY: the caller's promise.
        unsafe { self.eval_strided(inputs, outputs, &grid.lengths, threads) }
    }

    /// The rows are the places of a grid with these `lengths`, of which the first runs fastest.
    ///
    /// # Safety
    /// There is one input for each value. The outputs are contiguous: the result, and then none or all
    /// of the assigned variables. All have a value for each row, and nothing else writes them meanwhile.
    pub(crate) unsafe fn eval_strided(
        &self,
        inputs: Vec<Input>,
        outputs: Vec<Strided>,
        lengths: &[usize],
        threads: u32,
    ) -> Result {
        if !outputs.iter().all(|output| output.kind.can_be_written()) {
            let message = "a batch writes doubles, floats or booleans, and no integers";
            return Err(Error::new(Status::InvalidArgument, message));
        }
        let rows = lengths.iter().product();
        if rows == 0 {
            return Ok(());
        }
        // SAFETY: the caller's promise.
        let mut table = unsafe { Table::new(inputs, outputs, rows)? };
        // A block computes both branches of a conditional, and lanes beyond the last row.
        #[cfg(not(small_core))]
        errno::kept(|| self.run_suited(&mut table, lengths, threads))?;
        #[cfg(small_core)]
        errno::kept(|| self.run_table(&mut table, threads))?;
        table.check_exact()
    }

    pub(super) fn plan(&self) -> Result<&Plan> {
        self.plan.get_or_try_init(|| Plan::new(&self.code).map(Box::new))
    }

    pub(super) fn run_table(&self, table: &mut Table, threads: u32) -> Result {
        let one_row = |values: &[f64], assigned: &mut [f64]| self.run(values, assigned);
        self.plan()?.run(&self.code, self.flags, table.whole(), threads, &one_row)
    }
}
