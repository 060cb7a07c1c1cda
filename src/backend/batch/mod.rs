//! Evaluation over whole columns.
//!
//! The register code runs over cache-sized blocks of rows, one vector loop for each instruction.
//! A program that cannot safely run both branches of its conditionals goes row by row instead.

mod blocks;
pub mod columns;
mod kernels;
mod rows;
mod threads;
mod transcendental;
mod wide;

pub use columns::Column;

use super::program::Program;
use crate::error::{Result, check_count};
use crate::system::memory;
use alloc::vec::Vec;
use columns::{Strided, Table};

/// How a program runs in batches. It depends on the program alone, so a row's result never
/// depends on the size of the batch.
pub struct Plan {
    /// `None` to go row by row.
    blocks: Option<blocks::Layout>,
    /// A rough cost of one row, in units of one addition.
    cost: usize,
}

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
        let plan = self.plan()?;
        let threads = if self.code.callbacks.iter().all(|callback| callback.any_thread) {
            threads
        } else {
            1
        };
        threads::split(&table, plan.cost, threads, |part| match &plan.blocks {
            Some(layout) => blocks::run(&self.code, layout, self.flags, part),
            None => rows::run(self, part),
        })
    }

    fn plan(&self) -> Result<&Plan> {
        if let Some(plan) = self.plan.get() {
            return Ok(plan);
        }
        let blocks = blocks::Layout::new(&self.code)?;
        let cost = threads::cost(&self.code, blocks.is_some());
        Ok(self.plan.get_or_init(|| Plan { blocks, cost }))
    }
}
