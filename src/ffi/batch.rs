//! A program, on columns: arrays of one dimension.

use super::arguments::array;
use super::arrays::view;
use super::error::{sy_error, sy_status};
use super::guard::guard;
use super::program::sy_program;
use crate::batch::types::Type;
use crate::error::Result;
use crate::program::Program;
use core::ffi::c_void;
use core::slice;

const DOUBLE: u32 = Type::Double as u32;

/// One input of a batch, of any type.
#[repr(C)]
pub struct sy_typed_column {
    /// The value of row 0. It need not be aligned.
    pub data: *const c_void,
    /// The bytes from one row to the next; 0 repeats one value. May be negative.
    pub stride: isize,
    /// One of `sy_type`.
    pub r#type: u32,
}

/// One input of a batch, of doubles.
#[repr(C)]
pub struct sy_column {
    /// The value of row 0. It need not be aligned.
    pub data: *const f64,
    /// The bytes from one row to the next: 8 if contiguous, 0 to repeat one value. May be negative.
    pub stride: isize,
}

/// `sy_eval_arrays` for one dimension of `rows` rows. There is one column for each value that the program takes.
/// The outputs are contiguous, and `assigned_count` is 0 if the assigned variables are not wanted.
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
            let program = sy_program::shared(program)?;
            if assigned_count > 0 {
                program.check_assigned(assigned_count)?;
            }
            let assigned = array(assigned, assigned_count, "assigned")?;
            batch(
                program,
                columns,
                |it| (it.data, &it.stride, it.r#type),
                rows,
                (out, out_type),
                assigned,
                threads,
            )
        })
    }
}

/// The same for doubles alone, with no assigned variables.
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
            batch(
                sy_program::shared(program)?,
                columns,
                of_doubles,
                rows,
                (out.cast(), DOUBLE),
                &[],
                threads,
            )
        })
    }
}

/// As `sy_eval_batch`, with all the assigned variables. `assigned_count` must be their number.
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
            let program = sy_program::shared(program)?;
            program.check_assigned(assigned_count)?;
            let assigned = array(assigned, assigned_count, "assigned")?;
            batch(program, columns, of_doubles, rows, (out.cast(), DOUBLE), assigned, threads)
        })
    }
}

fn of_doubles(column: &sy_column) -> (*const c_void, &isize, u32) {
    (column.data.cast(), &column.stride, DOUBLE)
}

/// `parts` gives a column's data, stride and type.
unsafe fn batch<T>(
    program: &Program,
    columns: *const T,
    parts: impl Fn(&T) -> (*const c_void, &isize, u32),
    rows: usize,
    (out, out_type): (*mut c_void, u32),
    assigned: &[*mut f64],
    threads: u32,
) -> Result {
    if rows == 0 && columns.is_null() && program.width() > 0 {
        return Ok(());
    }
    // SAFETY: the caller passes on pointers that follow the header's rules.
    let (columns, shape) = (unsafe { array(columns, program.width(), "columns")? }, &[rows]);
    let inputs = columns.iter().map(parts).enumerate().map(|(index, (data, stride, kind))| {
        view(data, kind, shape, Some(slice::from_ref(stride)), || format!("columns[{index}].data"))
    });
    let assigned = assigned.iter().enumerate().map(|(index, column)| {
        view(column.cast(), DOUBLE, shape, None, || format!("assigned[{index}]"))
    });
    let outputs = [view(out, out_type, shape, None, || "out".into())].into_iter().chain(assigned);
    // SAFETY: as above.
    unsafe { program.eval_any(inputs.chain(outputs), threads) }
}
