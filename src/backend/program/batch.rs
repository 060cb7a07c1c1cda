//! A program, on whole columns.

use super::Program;
use crate::backend::batch::array::{Array, Column};
use crate::backend::batch::element::Element;
use crate::backend::batch::table::{COLUMNS, Table};
use crate::compile::types::Type;
use crate::error::{Result, check_count};
use crate::system::errno;
use crate::system::memory::TryPush;
use crate::system::scratch::{Room, Scratch};

impl Program {
    /// Evaluates one row for each place in `shape`, to which the inputs are broadcast. In `out` the
    /// last index runs fastest. `threads` is the most to use; 0 chooses.
    ///
    /// A result that is no integer of the type `T`, if that is one, gives [`Overflow`](crate::Status::Overflow).
    /// A call with no rows prepares the program for inputs of these types.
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
        unsafe { self.eval_any(inputs.iter().copied().chain([out]).map(Ok), threads) }
    }

    /// Evaluates one row for each place in `out`. `columns[i]` gives value `i` of every row.
    ///
    /// `threads` is the most to use; 0 chooses. Small inputs stay on the caller's thread.
    pub fn eval_batch(&self, columns: &[Column], out: &mut [f64], threads: u32) -> Result {
        self.eval_columns(columns, out, &mut [], threads)
    }

    /// As [`eval_batch`](Self::eval_batch), into any type that [`eval_arrays`](Self::eval_arrays) takes.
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
        check_count("columns", self.width(), columns.len())?;
        let shape = &[out.len()];
        let out = Ok(Array::contiguous(out.as_mut_ptr(), T::TYPE, shape));
        let assigned = assigned.iter_mut().map(|column| {
            check_count("rows", shape[0], column.len())?;
            Ok(Array::contiguous(column.as_mut_ptr(), Type::Double, shape))
        });
        let arrays = columns.iter().map(|column| column.array(shape)).chain([out]).chain(assigned);
        // SAFETY: every column has the values of that shape, and is borrowed for the length of this call.
        unsafe { self.eval_any(arrays, threads) }
    }

    /// Every batch comes through here.
    ///
    /// # Safety
    /// There is an array for each value, one for the result, and then none or one for each assigned variable.
    /// Each has the values of its shape, and nothing else writes them meanwhile.
    #[inline]
    pub(crate) unsafe fn eval_any<'a>(
        &self,
        given: impl Iterator<Item = Result<Array<'a>>>,
        threads: u32,
    ) -> Result {
        let room = &mut Room::<_, COLUMNS>::default();
        let mut arrays = Scratch::new(room);
        for array in given {
            arrays.try_push(array?)?;
        }
        // SAFETY: the caller's promise.
        unsafe { self.eval_all(&arrays, threads) }
    }

    #[inline(never)]
    unsafe fn eval_all(&self, arrays: &[Array], threads: u32) -> Result {
        let eval = &|values: &[f64], assigned: &mut [f64]| self.run(values, assigned);
        // A block computes both branches of a conditional, which may set `errno`.
        let run = |table: &Table| {
            errno::kept(|| self.plans.run(&self.code, self.flags, table, threads, eval))
        };
        // SAFETY: the promise of the caller of `eval_any`.
        unsafe { Table::with(arrays, self.width(), run) }
    }
}
