//! A program, on whole columns.

use super::Program;
use crate::backend::batch::Plan;
use crate::backend::batch::columns::{Column, Table};
use crate::backend::batch::element::{Element, Type};
use crate::backend::batch::strided::Strided;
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
        let inputs = memory::collect(columns.iter().map(|column| column.strided))?;
        let assigned = memory::collect(assigned.iter_mut().map(|column| column.as_mut_ptr()))?;
        let out = Strided::contiguous(out.as_mut_ptr(), T::TYPE);
        // SAFETY: every column has `rows` values, and is borrowed for the length of this call.
        unsafe { self.eval_strided(inputs, rows, out, &assigned, threads) }
    }

    /// # Safety
    /// There is one input for each value, and `assigned` is empty or has one column for each
    /// assigned variable. All have `rows` values, and nothing else writes them during the call.
    /// `out` is contiguous.
    pub(crate) unsafe fn eval_strided(
        &self,
        inputs: Vec<Strided>,
        rows: usize,
        out: Strided,
        assigned: &[*mut f64],
        threads: u32,
    ) -> Result {
        if !out.kind.can_be_written() {
            let message = "a batch writes doubles, floats or booleans, and no integers";
            return Err(Error::new(Status::InvalidArgument, message));
        }
        if rows == 0 {
            return Ok(());
        }
        let assigned = assigned.iter().map(|&column| Strided::contiguous(column, Type::Double));
        let outputs = memory::collect([out].into_iter().chain(assigned))?;
        // SAFETY: the caller's promise.
        let table = unsafe { Table::new(inputs, outputs, rows)? };
        let plan = self.plan.get_or_try_init(|| Plan::new(&self.code).map(Box::new))?;
        let one_row = |values: &[f64], assigned: &mut [f64]| self.run(values, assigned);
        // A block computes both branches of a conditional, and lanes beyond the last row.
        errno::kept(|| plan.run(&self.code, self.flags, table.whole(), threads, &one_row))?;
        table.check_exact()
    }
}
