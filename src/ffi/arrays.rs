//! A program, on arrays of any shape.

use super::arguments::{array, null};
use super::batch::kind;
use super::error::{sy_error, sy_status};
use super::guard::guard;
use super::program::sy_program;
use crate::backend::batch::grid::Array;
use crate::error::{Result, check_count};
use crate::system::memory;
use core::ffi::c_void;

/// An input or an output of any shape, as NumPy has them. It starts as NumPy's own array does.
#[repr(C)]
pub struct sy_array {
    /// The item whose indices are all 0. It need not be aligned.
    pub data: *const c_void,
    /// 0 for a single value.
    pub dimensions: u32,
    /// The length of each dimension.
    pub shape: *const usize,
    /// The bytes of one step in each dimension. With NULL it is contiguous, and the last runs fastest.
    pub strides: *const isize,
    /// One of `sy_type`.
    pub r#type: u32,
}

impl sy_array {
    /// # Safety
    /// Its pointers follow the header's rules.
    unsafe fn view(&self) -> Result<Array<'_>> {
        let len = self.dimensions as usize;
        // SAFETY: the caller's promise.
        let (shape, strides) =
            unsafe { (array(self.shape, len, "shape")?, array(self.strides, len, "strides")) };
        let strides = if self.strides.is_null() { None } else { Some(strides?) };
        let view = Array { data: self.data.cast(), kind: kind(self.r#type)?, shape, strides };
        if view.len()? > 0 && self.data.is_null() { Err(null("data")) } else { Ok(view) }
    }
}

/// As `sy_eval_batch_typed`, for arrays of any shape. `arrays` holds one for each value that the
/// program takes, then the result, and then none or all of the assigned variables.
///
/// The inputs are broadcast to the result's shape, as in NumPy, and read in place. The outputs have no
/// gaps, and their dimensions lie in memory in any one order, which is the order of the rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval_arrays(
    program: *const sy_program,
    arrays: *const sy_array,
    count: usize,
    threads: u32,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules, and the counts are checked.
    unsafe {
        guard(error, || {
            let program = sy_program::shared(program)?;
            match count.checked_sub(program.width()) {
                Some(outputs @ 2..) => program.check_assigned(outputs - 1)?,
                _ => check_count("arrays", program.width() + 1, count)?,
            }
            let views =
                memory::try_collect(array(arrays, count, "arrays")?.iter().map(|it| it.view()))?;
            let (inputs, outputs) = views.split_at(program.width());
            program.eval_grid(inputs, outputs, threads)
        })
    }
}
