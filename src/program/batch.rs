//! A program, on whole columns.

use super::Program;
use crate::batch::array::{Array, Column, Role};
use crate::batch::element::Element;
use crate::batch::query::Batches;
use crate::batch::table::COLUMNS;
use crate::batch::types::Type;
use crate::error::{Error, Result, Status, check_count};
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
        self.check_inputs(inputs)?;
        let out = Array { data: out.as_mut_ptr().cast(), ..Array::new(out, shape)? };
        // SAFETY: every array has the values of its shape, and is borrowed for the length of this call.
        unsafe { self.eval_any(inputs.iter().copied().chain([out]).map(Ok), threads) }
    }

    /// The same, where an input may be followed by its [`gaps`](Array::gaps). `are_missing` is true for each
    /// result that depends on one, and that result is 0.
    pub fn eval_arrays_with_gaps<T: Element>(
        &self,
        inputs: &[Array],
        shape: &[usize],
        out: &mut [T],
        are_missing: &mut [bool],
        threads: u32,
    ) -> Result {
        self.check_inputs(inputs)?;
        let out = Array { data: out.as_mut_ptr().cast(), ..Array::new(out, shape)? };
        let gaps =
            Array { data: are_missing.as_mut_ptr().cast(), ..Array::gaps(are_missing, shape)? };
        // SAFETY: every array has the values of its shape, and is borrowed for the length of this call.
        unsafe { self.eval_any(inputs.iter().copied().chain([out, gaps]).map(Ok), threads) }
    }

    fn check_inputs(&self, inputs: &[Array]) -> Result {
        check_count(
            "arrays",
            self.width(),
            inputs.iter().filter(|it| it.role != Role::Gaps).count(),
        )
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
    /// Each array has the values of its shape, and nothing else writes them meanwhile.
    #[inline]
    pub(crate) unsafe fn eval_any<'a>(
        &self,
        given: impl Iterator<Item = Result<Array<'a>>>,
        threads: u32,
    ) -> Result {
        let room = &mut Room::<_, COLUMNS>::default();
        let (mut arrays, mut values) = (Scratch::<Array>::new(room), 0_u32);
        for array in given {
            let array = array?;
            if array.role != Role::Gaps {
                values += 1;
            } else if array.kind != Type::Bool
                || arrays.last().is_none_or(|it| it.role == Role::Gaps)
            {
                return Err(Error::new(
                    Status::InvalidArgument,
                    "gaps must be booleans, and follow their array",
                ));
            }
            arrays.try_push(Array { number: values - 1, ..array })?;
        }
        // SAFETY: the caller's promise.
        unsafe { self.eval_all(&arrays, values as usize, threads) }
    }

    /// `values` counts the arrays that are not gaps.
    #[inline(never)]
    unsafe fn eval_all(&self, arrays: &[Array], values: usize, threads: u32) -> Result {
        match values.checked_sub(self.width()) {
            Some(outputs @ 2..) => self.check_assigned(outputs - 1)?,
            _ => check_count("arrays", self.width() + 1, values)?,
        }
        let make =
            || Ok::<_, Error>(crate::system::memory::boxed(Batches::new(&self.code, self.flags))?);
        let (batches, eval) =
            (self.batches.get_or_try_init(make)?, &|values: &[f64], assigned: &mut [f64]| {
                self.run(values, assigned)
            });
        // SAFETY: the promise of the caller of `eval_any`, and the count has been checked. A block computes both
        // branches of a conditional, which may set `errno`.
        errno::kept(|| unsafe { batches.run(&self.code, arrays, threads, eval) })
    }
}
