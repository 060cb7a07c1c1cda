//! The Rust entry points for evaluating a program on whole arrays.

use super::Program;
use crate::batch::array::{Array, Column};
use crate::batch::cache::Compiled;
use crate::batch::types::{Element, Type};
use crate::batch::{shapes, with_arrays};
use crate::error::{Fault, Result, check_count};
use crate::system::errno;
use crate::system::memory::TryPush;
use alloc::vec::Vec;

impl Program {
    /// Broadcasts the inputs to `shape`, and evaluates the formula once for each element. The results go to `out`
    /// in row-major order. `threads` is the maximum number of threads, and 0 means one for each processor.
    ///
    /// If `T` is an integer type that cannot hold a result, the status is [`Overflow`](crate::Status::Overflow). A
    /// call with an empty shape such as `[0]` computes nothing, but prepares the program for later calls with the
    /// same input types.
    pub fn eval_arrays<T: Element>(
        &self,
        inputs: &[Array],
        shape: &[usize],
        out: &mut [T],
        threads: u32,
    ) -> Result {
        let outputs = [writable(out, shape)?];
        // SAFETY: the output is borrowed exclusively, and has the elements of its shape.
        unsafe { self.eval_into(inputs, &outputs, threads) }
    }

    /// Like [`eval_arrays`](Self::eval_arrays), but with missing values. In `inputs`, an array may be followed by a
    /// [null mask](Array::gaps) that marks its missing values. If result `i` depends on a missing value, then
    /// `are_missing[i]` is set to true and `out[i]` to 0.
    pub fn eval_arrays_with_gaps<T: Element>(
        &self,
        inputs: &[Array],
        shape: &[usize],
        out: &mut [T],
        are_missing: &mut [bool],
        threads: u32,
    ) -> Result {
        let null_mask = writable(are_missing, shape)?.into_null_mask();
        let outputs = [writable(out, shape)?, null_mask];
        // SAFETY: the outputs are borrowed exclusively, and have the elements of their shape.
        unsafe { self.eval_into(inputs, &outputs, threads) }
    }

    /// The shape that the result has for these inputs, which is what [`eval_arrays`](Self::eval_arrays) needs.
    /// It is the shape to which the inputs broadcast, once reductions have removed their axes.
    pub fn result_shape(&self, inputs: &[Array]) -> Result<Vec<usize>> {
        Ok(self.shape_of_outputs(inputs, 1)?)
    }

    /// Returns the one shape that all the output arrays of a batch must have. `outputs` is how many outputs the
    /// caller wants, counting the result first and then the assigned variables.
    pub(crate) fn shape_of_outputs(
        &self,
        inputs: &[Array],
        outputs: usize,
    ) -> Result<Vec<usize>, Fault> {
        shapes::result_shape(self.batch_code()?, inputs, outputs)
    }

    /// Evaluates one row for each element of `out`. `columns[i]` holds the program's input `i` for every row.
    ///
    /// `threads` is the most threads to use, and 0 means one for each processor. A small batch stays on the caller's
    /// thread.
    pub fn eval_batch(&self, columns: &[Column], out: &mut [f64], threads: u32) -> Result {
        self.eval_columns(columns, out, &mut [], threads)
    }

    /// Like [`eval_batch`](Self::eval_batch), for an output of any element type.
    pub fn eval_batch_typed<T: Element>(
        &self,
        columns: &[Column],
        out: &mut [T],
        threads: u32,
    ) -> Result {
        self.eval_columns(columns, out, &mut [], threads)
    }

    /// Like [`eval_batch`](Self::eval_batch), and also fills one column for each assigned variable.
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
        with_arrays(columns.len() + 1 + assigned.len(), |mut arrays| {
            for column in columns {
                arrays.try_push(column.array(shape)?)?;
            }
            arrays.try_push(Array::contiguous(out.as_mut_ptr(), T::TYPE, shape))?;
            for column in assigned.iter_mut() {
                check_count("rows", shape[0], column.len())?;
                arrays.try_push(Array::contiguous(column.as_mut_ptr(), Type::Double, shape))?;
            }
            // SAFETY: every column has that many rows and is borrowed, and the outputs are borrowed exclusively.
            Ok(unsafe { self.run_batch(&mut arrays, threads) }?)
        })
    }

    /// # Safety
    /// The outputs have the elements of their shapes, and can be written.
    unsafe fn eval_into(&self, inputs: &[Array], outputs: &[Array], threads: u32) -> Result {
        // The inputs and the outputs are passed on as one list. So check the number of inputs here, or surplus
        // inputs would be mistaken for outputs and written to.
        check_count("arrays", self.width(), inputs.iter().map(Array::value_count).sum())?;
        with_arrays(inputs.len() + outputs.len(), |mut arrays| {
            inputs.iter().chain(outputs).try_for_each(|&array| arrays.try_push(array))?;
            // SAFETY: each input borrows the elements of its shape, and the caller promises the rest.
            Ok(unsafe { self.run_batch(&mut arrays, threads) }?)
        })
    }

    /// Every batch, from C or from Rust, enters the engine here.
    ///
    /// # Safety
    /// Each array has the elements of its shape, the outputs can be written, and nobody else writes to any of the
    /// arrays during the call.
    #[cfg_attr(small_core, inline(never))]
    #[cfg_attr(not(small_core), inline(always))]
    pub(crate) unsafe fn run_batch(&self, arrays: &mut [Array], threads: u32) -> Result<(), Fault> {
        let eval = &|values: &[f64], assigned: &mut [f64]| self.run(values, assigned);
        let program = Compiled { code: self.batch_code()?, flags: self.flags, eval };
        // Restore `errno` afterwards. A batch computes both branches of a conditional, so a math function could set
        // it even in the branch that is not taken.
        let _saved = errno::Saved::new();
        // SAFETY: the cache is this program's own, and the caller promises the rest.
        unsafe { self.plans.run(program, arrays, threads) }
    }
}

/// Checks that `values` fits `shape`, and wraps it as an output array. The array's pointer is taken from the `&mut`
/// borrow, because Rust forbids writing through a pointer from a shared borrow.
fn writable<'a, T: Element>(values: &mut [T], shape: &'a [usize]) -> Result<Array<'a>> {
    Array::new(values, shape)?;
    Ok(Array::contiguous(values.as_mut_ptr(), T::TYPE, shape))
}
