//! A program, on whole columns.

use super::arguments::{array, null, variant};
use super::error::{sy_error, sy_status};
use super::guard::guard;
use super::program::sy_program;
use crate::backend::batch::element::Type;
use crate::backend::batch::strided::{Input, Strided};
use crate::backend::program::Program;
use crate::error::Result;
use crate::system::memory;
use alloc::vec::Vec;
use core::ffi::c_void;

/// One input of a batch.
#[repr(C)]
pub struct sy_column {
    /// The value of row 0. It need not be aligned.
    pub data: *const f64,
    /// The bytes from one row to the next: 8 if contiguous, 0 to repeat one value. May be negative.
    pub stride: isize,
}

/// One input of a batch, of any type. It is read in place.
#[repr(C)]
pub struct sy_typed_column {
    /// The value of row 0. It need not be aligned.
    pub data: *const c_void,
    /// The bytes from one row to the next; 0 repeats one value. May be negative.
    pub stride: isize,
    /// One of `sy_type`.
    pub r#type: u32,
}

/// Evaluates `rows` rows into `out`. There is one column for each value that the program takes.
///
/// `out` may be exactly one of the columns, and may hold a repeated value, which is read first.
/// Any other overlap gives SY_ERR_OVERLAP. `threads` is the most to use, and 0 chooses. Small
/// inputs stay on the caller's thread, as do callbacks without SY_CALLBACK_ANY_THREAD.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval_batch(
    program: *const sy_program,
    columns: *const sy_column,
    rows: usize,
    out: *mut f64,
    threads: u32,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        guard(error, || {
            let out = Strided::contiguous(out, Type::Double);
            batch(sy_program::shared(program)?, columns, rows, out, &[], threads)
        })
    }
}

/// As `sy_eval_batch`, and fills one contiguous column for each assigned variable, in the order of
/// SY_NAMES_ASSIGNED. `assigned_count` must be the length of that list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval_batch_assigned(
    program: *const sy_program,
    columns: *const sy_column,
    rows: usize,
    out: *mut f64,
    assigned: *const *mut f64,
    assigned_count: usize,
    threads: u32,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        guard(error, || {
            let (program, out) =
                (sy_program::shared(program)?, Strided::contiguous(out, Type::Double));
            program.check_assigned(assigned_count)?;
            batch(
                program,
                columns,
                rows,
                out,
                array(assigned, assigned_count, "assigned")?,
                threads,
            )
        })
    }
}

/// As `sy_eval_batch_assigned`, for columns of any type. `out_type` is SY_TYPE_DOUBLE, SY_TYPE_FLOAT
/// or SY_TYPE_BOOL. `assigned_count` may be 0 if those values are not wanted.
///
/// Values are computed as doubles. If a 64-bit integer has to be rounded for that, all rows are
/// still computed, and the call then gives SY_ERR_INEXACT, with the number of the first such column
/// as the error's `start`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval_batch_typed(
    program: *const sy_program,
    columns: *const sy_typed_column,
    rows: usize,
    out: *mut c_void,
    out_type: u32,
    assigned: *const *mut f64,
    assigned_count: usize,
    threads: u32,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        guard(error, || {
            let (program, out) =
                (sy_program::shared(program)?, Strided::contiguous(out, kind(out_type)?));
            if assigned_count > 0 {
                program.check_assigned(assigned_count)?;
            }
            batch(
                program,
                columns,
                rows,
                out,
                array(assigned, assigned_count, "assigned")?,
                threads,
            )
        })
    }
}

pub(super) fn kind(number: u32) -> Result<Type> {
    use Type::*;
    let all = [Double, Float, Bool, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64];
    variant(number, &all, "type")
}

trait AnyColumn {
    fn strided(&self) -> Result<Strided>;
}

impl AnyColumn for sy_column {
    fn strided(&self) -> Result<Strided> {
        Ok(Strided { data: self.data.cast(), stride: self.stride, kind: Type::Double })
    }
}

impl AnyColumn for sy_typed_column {
    fn strided(&self) -> Result<Strided> {
        Ok(Strided { data: self.data.cast(), stride: self.stride, kind: kind(self.r#type)? })
    }
}

unsafe fn batch(
    program: &Program,
    columns: *const impl AnyColumn,
    rows: usize,
    out: Strided,
    assigned: &[*mut f64],
    threads: u32,
) -> Result {
    if rows == 0 {
        return Ok(());
    }
    // SAFETY: the caller passes on pointers that follow the header's rules.
    let columns = unsafe { array(columns, program.width(), "columns")? };
    let inputs: Vec<Input> =
        memory::try_collect(columns.iter().map(|it| it.strided().map(Input::from)))?;
    if let Some(index) = inputs.iter().position(|column| column.strided.data.is_null()) {
        return Err(null(&format!("columns[{index}].data")));
    }
    if let Some(index) = assigned.iter().position(|column| column.is_null()) {
        return Err(null(&format!("assigned[{index}]")));
    }
    if out.data.is_null() {
        return Err(null("out"));
    }
    let assigned = assigned.iter().map(|&column| Strided::contiguous(column, Type::Double));
    let outputs = memory::collect([out].into_iter().chain(assigned))?;
    // SAFETY: as above; no pointer is NULL, and the counts are the program's.
    unsafe { program.eval_strided(inputs, outputs, &[rows], threads) }
}
