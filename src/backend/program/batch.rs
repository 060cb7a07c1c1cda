//! A program, on whole columns.

use super::Program;
use crate::backend::batch::Plan;
use crate::backend::batch::columns::{Column, Strided, Table};
use crate::error::{Result, check_count};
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

    fn eval_columns(
        &self,
        columns: &[Column],
        out: &mut [f64],
        assigned: &mut [&mut [f64]],
        threads: u32,
    ) -> Result {
        let rows = out.len();
        check_count("columns", self.width(), columns.len())?;
        columns.iter().try_for_each(|column| column.check_rows(rows))?;
        assigned.iter().try_for_each(|column| check_count("rows", rows, column.len()))?;
        let inputs = memory::collect(columns.iter().map(|column| column.strided))?;
        let assigned = memory::collect(assigned.iter_mut().map(|column| column.as_mut_ptr()))?;
        // SAFETY: every column has `rows` values, and is borrowed for the length of this call.
        unsafe { self.eval_strided(inputs, rows, out.as_mut_ptr(), &assigned, threads) }
    }

    /// # Safety
    /// There is one input for each value, and `assigned` is empty or has one column for each
    /// assigned variable. All have `rows` values, and nothing else writes them during the call.
    pub(crate) unsafe fn eval_strided(
        &self,
        inputs: Vec<Strided>,
        rows: usize,
        out: *mut f64,
        assigned: &[*mut f64],
        threads: u32,
    ) -> Result {
        if rows == 0 {
            return Ok(());
        }
        // SAFETY: the caller's promise.
        let table = unsafe { Table::new(inputs, rows, out, assigned)? };
        let plan = self.plan.get_or_try_init(|| Plan::new(&self.code).map(Box::new))?;
        let one_row = |values: &[f64], assigned: &mut [f64]| self.run(values, assigned);
        // A block computes both branches of a conditional, and lanes beyond the last row.
        errno::kept(|| plan.run(&self.code, self.flags, table.whole(), threads, &one_row))
    }
}
