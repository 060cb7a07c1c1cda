//! The batch functions, which evaluate a program on whole arrays. A column is an array with one
//! dimension. Every function here converts its arguments to the batch engine's `Array`.

use super::arguments::{array, set};
use super::error::{sy_error, sy_status};
use super::guard::guard_faults;
use super::program::sy_program;
use crate::batch::array::{self as engine, Array, Signature};
use crate::batch::call::check_count;
use crate::batch::types::Type;
use crate::batch::with_arrays;
use crate::error::{Fault, Result, Status};
use crate::program::Program;
use crate::system::memory::{OutOfMemory, TryPush};
use crate::system::scratch::Scratch;
use core::ffi::c_void;
use core::ptr::NonNull;
use core::slice;

/// Add this flag to the type of a scalar input to treat it like a number written in the formula.
/// For example, take an integer scalar `k`. With the flag, "k * n" is exact integer arithmetic if
/// `n` is an integer column, but `k` is a double wherever it meets no integer column. Without the
/// flag, `k` itself counts as an integer column.
pub const SY_TYPE_CONSTANT: u32 = 256;
/// Marks missing values. An `sy_array` of the type `SY_TYPE_BOOL | SY_TYPE_GAPS` is the null mask
/// of the array before it in the list: the mask is true wherever that array's value is missing.
pub const SY_TYPE_GAPS: u32 = 512;
/// Add this flag to the type of a one-dimensional `sy_array` to pass a lookup table. The table
/// supplies all the elements of one input that was declared as an array, such as "v[65536]".
///
/// Every row can index the whole table, so the table is not broadcast, and its length does not
/// affect the time of a call. It must have the declared length, and must not overlap an output. It
/// may also have the flag SY_TYPE_CONSTANT, and may be followed by a null mask of the same length.
pub const SY_TYPE_TABLE: u32 = 1024;

const _: () = assert!(
    SY_TYPE_CONSTANT == engine::CONSTANT
        && SY_TYPE_GAPS == engine::NULL_MASK
        && SY_TYPE_TABLE == engine::TABLE
);

const DOUBLE: u32 = Type::Double as u32;

/// An input or an output of a batch, with any number of dimensions. The first four fields have the
/// same layout as in NumPy's array struct.
#[repr(C)]
pub struct sy_array {
    /// The address of the first element, whose indices are all 0. It need not be aligned.
    pub data: *const c_void,
    /// The number of dimensions, which is 0 for a scalar.
    pub dimensions: u32,
    /// The length of each dimension.
    pub shape: *const usize,
    /// For each dimension, the distance in bytes from one element to the next. NULL means that the
    /// array is contiguous, in row-major order.
    pub strides: *const isize,
    /// An `sy_type` value. You may add SY_TYPE_CONSTANT, SY_TYPE_GAPS or SY_TYPE_TABLE to it.
    pub r#type: u32,
}

/// A one-dimensional input of a batch, with elements of any type.
#[repr(C)]
pub struct sy_typed_column {
    /// The address of the value in row 0. It need not be aligned.
    pub data: *const c_void,
    /// The distance in bytes from one row to the next. It may be negative. A stride of 0 repeats
    /// one value in every row.
    pub stride: isize,
    /// An `sy_type` value. You may add SY_TYPE_CONSTANT to it.
    pub r#type: u32,
}

/// A one-dimensional input of a batch, whose elements are doubles.
#[repr(C)]
pub struct sy_column {
    /// The address of the value in row 0. It need not be aligned.
    pub data: *const f64,
    /// The distance in bytes from one row to the next, which is 8 for a plain array. It may be
    /// negative. A stride of 0 repeats one value in every row.
    pub stride: isize,
}

/// Evaluates a program on arrays of any shape and type, once for each element of the result.
///
/// `arrays` holds `count` arrays, in this order:
/// - the inputs, one for each value that the program takes;
/// - the output for the result;
/// - optionally, an output for every assigned variable, in the order of SY_NAMES_ASSIGNED.
///
/// `threads` is the maximum number of threads, and 0 allows one for each processor. A small batch
/// stays on the caller's thread, and so does a formula with a callback that lacks
/// SY_CALLBACK_ANY_THREAD.
///
/// Shapes. The inputs are read in place, and are broadcast to the result's shape as in NumPy. An
/// input that is read only inside a reduction, such as `x` in "y / sum(x)", need not broadcast to
/// that shape. If any other input cannot be broadcast, the call fails, and `error->start` is the
/// index of that input. All outputs must be contiguous and have the same layout, which may be
/// row-major or have the dimensions in any other order.
///
/// Overlap. An output may be the very same array as an input, and may overlap a scalar input. Any
/// other overlap returns SY_ERR_OVERLAP.
///
/// Types. Arithmetic on integer arrays is exact from -2^63 to 2^64 - 1, and never wraps. Everything
/// else is computed on doubles. If a 64-bit integer has to be rounded to a double, the call still
/// computes all rows, and then returns SY_ERR_INEXACT. The error's `start` is the index of the
/// first input that was rounded, or the index of the result if the integer came from a reduction.
/// If an integer output cannot hold a result, the call returns SY_ERR_OVERFLOW, and only some rows
/// have been written.
///
/// Missing values. An input may be followed by its null mask; see SY_TYPE_GAPS. An output that
/// depends on such an input must be followed by a null mask too. The call fills that mask, and
/// writes 0 to the output in the missing rows. When `error->start` holds the index of an input, the
/// masks are skipped in counting that index.
///
/// Real time. To prepare for real-time use, compile with SY_COMPILE_INTERPRET or
/// SY_COMPILE_NATIVE_NOW, and make one call with no rows. That call checks its arguments, and
/// prepares the program for arrays of the same types, with scalars in the same positions. Later
/// calls with such arrays, and with `threads` set to 1, allocate nothing, take no lock and make no
/// system call, even when they fail. The manual's page on columns gives the limits of this
/// guarantee.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval_arrays(
    program: *const sy_program,
    arrays: *const sy_array,
    count: usize,
    threads: u32,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        guard_faults(error, || {
            let program = sy_program::shared(program)?;
            let given = array(arrays, count, "arrays")?;
            with_arrays(count, |mut arrays| {
                convert_arrays(given, &mut arrays)?;
                program.run_batch(&mut arrays, threads)
            })
        })
    }
}

/// Computes the shape that the outputs of `sy_eval_arrays` must have, so that you can allocate
/// them. It is the shape to which the inputs broadcast, after reductions have removed their axes.
///
/// `inputs` holds the `count` input arrays, as you will pass them to `sy_eval_arrays`. Their
/// elements are not read. `outputs` is the number of outputs that you will ask for: either 1 for
/// the result alone, or 1 plus the number of assigned variables. `*len` receives the number of
/// dimensions, and `shape`, which has space for `cap` entries, receives the length of each.
///
/// Returns SY_ERR_BUFFER_TOO_SMALL, and leaves `shape` unchanged, if `cap` is less than the number
/// of dimensions. Returns SY_ERR_INVALID_ARGUMENT if the inputs do not broadcast; the error's
/// `start` is then the index of an input that does not fit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_program_result_shape(
    program: *const sy_program,
    inputs: *const sy_array,
    count: usize,
    outputs: usize,
    shape: *mut usize,
    cap: usize,
    len: *mut usize,
    error: *mut sy_error,
) -> sy_status {
    // SAFETY: the pointers follow the header's rules, and no more than `cap` lengths are written.
    unsafe {
        guard_faults(error, || {
            set(len, 0);
            let program = sy_program::shared(program)?;
            let given = array(inputs, count, "inputs")?;
            array(shape, cap, "shape")?;
            if outputs != 1 {
                check_count("outputs", 1 + program.assigned(), outputs)?;
            }
            let lengths = with_arrays(count, |mut arrays| {
                convert_arrays(given, &mut arrays)?;
                program.shape_of_outputs(&arrays, outputs)
            })?;
            set(len, lengths.len());
            if lengths.len() > cap {
                return Err(fault!(
                    Status::BufferTooSmall,
                    "the result has {} dimensions, but the buffer holds {cap}",
                    lengths.len()
                ));
            }
            for (axis, &length) in lengths.iter().enumerate() {
                shape.add(axis).write(length);
            }
            Ok(())
        })
    }
}

/// Checks the caller's arrays, and fills `arrays` with the batch engine's description of each.
///
/// # Safety
/// The pointers in the arrays follow the header's rules.
#[inline(always)]
unsafe fn convert_arrays<'a>(
    given: &'a [sy_array],
    arrays: &mut Scratch<Array<'a>>,
) -> Result<(), Fault> {
    // Most calls pass only scalars and columns. So first try a loop that handles nothing else and
    // builds no error message, which makes a short call quicker. The small core (the build for
    // firmware) leaves that loop out to save space. The loop's error is `None` for an array that it
    // cannot handle, and any error leads to the general loop.
    // SAFETY: the caller's promise is the same.
    let plain = |index: usize| unsafe { given[index].as_plain_column() }.ok_or(None);
    if !cfg!(small_core) && arrays.fill_with::<Option<OutOfMemory>>(given.len(), plain).is_ok() {
        return Ok(());
    }
    // SAFETY: the caller's promise is the same.
    unsafe { convert_any_arrays(given, arrays) }
}

/// Does the work of [`convert_arrays`] for arrays of any kind, and reports any that is invalid.
///
/// # Safety
/// The same as for [`convert_arrays`].
#[inline(never)]
unsafe fn convert_any_arrays<'a>(
    given: &'a [sy_array],
    arrays: &mut Scratch<Array<'a>>,
) -> Result<(), Fault> {
    arrays.fill_with(given.len(), |index| {
        let given = &given[index];
        let dimensions = given.dimensions as usize;
        // SAFETY: the shape and the strides are each NULL, or have one item for each dimension.
        let (shape, strides) = unsafe {
            let shape = array(given.shape, dimensions, "shape")?;
            let has_strides = !given.strides.is_null();
            (shape, has_strides.then(|| slice::from_raw_parts(given.strides, dimensions)))
        };
        let name = PointerName::Item("arrays", index, ".data");
        convert_array(given.data, given.r#type, shape, strides, name)
    })?;
    for (array, given) in arrays.iter_mut().zip(given) {
        if given.r#type & SY_TYPE_TABLE != 0 {
            array.make_table()?;
        }
    }
    Ok(())
}

impl sy_array {
    /// Converts a valid scalar or a valid array of one dimension. Returns `None` for any other
    /// array, for a null mask or a lookup table, and whenever `data` is NULL.
    ///
    /// # Safety
    /// The array's pointers follow the header's rules.
    #[inline(always)]
    unsafe fn as_plain_column(&self) -> Option<Array<'_>> {
        let signature = Signature::from_plain_type_code(self.r#type)?;
        let data = NonNull::new(self.data.cast_mut())?.as_ptr().cast();
        if self.dimensions != 1 {
            return (self.dimensions == 0).then(|| Array::from_parts(data, signature, &[], None));
        }
        // SAFETY: the shape and the strides are each NULL, or have one item.
        let (len, stride) = unsafe { (self.shape.as_ref()?, self.strides.as_ref()) };
        Some(Array::from_parts(data, signature, slice::from_ref(len), stride.map(slice::from_ref)))
    }
}

/// Evaluates a program on columns of any type. This is `sy_eval_arrays` for one dimension, without
/// null masks or lookup tables, and it has the same rules for threads, types and overlap.
///
/// `columns` holds one column of `rows` rows for each value that the program takes. `out` receives
/// `rows` contiguous results, whose `sy_type` is `out_type`. `assigned` holds one pointer for each
/// variable that the formula assigns, and each points to space for `rows` doubles. Set
/// `assigned_count` to the number of assigned variables, or to 0 if you do not want them.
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
        guard_faults(error, || {
            let program = sy_program::shared(program)?;
            let assigned = if assigned_count == 0 {
                &[]
            } else {
                assigned_outputs(program, assigned, assigned_count)?
            };
            eval_columns(program, columns, rows, Outputs { out, out_type, assigned }, threads)
        })
    }
}

/// Evaluates a program on columns of doubles. This is the simplest of the batch functions.
///
/// `columns` holds one column of `rows` rows for each value that the program takes, and `out`
/// receives `rows` results. `threads` is the maximum number of threads, and 0 allows one for each
/// processor. `sy_eval_arrays` gives the full rules.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sy_eval_batch(
    program: *const sy_program,
    columns: *const sy_column,
    rows: usize,
    out: *mut f64,
    threads: u32,
    error: *mut sy_error,
) -> sy_status {
    let outputs = Outputs { out: out.cast(), out_type: DOUBLE, assigned: &[] };
    // SAFETY: the pointers follow the header's rules.
    unsafe {
        guard_faults(error, || {
            eval_columns(sy_program::shared(program)?, columns, rows, outputs, threads)
        })
    }
}

/// Like `sy_eval_batch`, but also writes the variables that the formula assigns. `assigned` holds
/// one pointer for each such variable, in the order of SY_NAMES_ASSIGNED. Each points to space for
/// `rows` doubles. Returns SY_ERR_INVALID_ARGUMENT unless `assigned_count` is the number of
/// assigned variables.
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
        guard_faults(error, || {
            let program = sy_program::shared(program)?;
            let assigned = assigned_outputs(program, assigned, assigned_count)?;
            let outputs = Outputs { out: out.cast(), out_type: DOUBLE, assigned };
            eval_columns(program, columns, rows, outputs, threads)
        })
    }
}

/// Checks that the caller gave one output for each assigned variable, and returns those outputs.
///
/// # Safety
/// `assigned` is NULL or has `count` pointers.
unsafe fn assigned_outputs<'a>(
    program: &Program,
    assigned: *const *mut f64,
    count: usize,
) -> Result<&'a [*mut f64], Fault> {
    check_count("places for assigned variables", program.assigned(), count)?;
    // SAFETY: the caller promises that `assigned` is NULL or has `count` pointers.
    Ok(unsafe { array(assigned, count, "assigned")? })
}

/// Where a batch on columns writes its result and its assigned variables.
#[derive(Clone, Copy)]
struct Outputs<'a> {
    out: *mut c_void,
    out_type: u32,
    assigned: &'a [*mut f64],
}

/// Gives `eval_columns` one way to read both `sy_column` and `sy_typed_column`.
trait CColumn {
    /// Returns the column's data, stride and type.
    fn parts(&self) -> (*const c_void, &isize, u32);
}

impl CColumn for sy_column {
    fn parts(&self) -> (*const c_void, &isize, u32) {
        (self.data.cast(), &self.stride, DOUBLE)
    }
}

impl CColumn for sy_typed_column {
    fn parts(&self) -> (*const c_void, &isize, u32) {
        (self.data, &self.stride, self.r#type)
    }
}

/// The shared body of the three `sy_eval_batch` functions. It turns each column into an array with
/// one dimension, and runs the batch.
///
/// # Safety
/// The pointers follow the header's rules.
unsafe fn eval_columns(
    program: &Program,
    columns: *const impl CColumn,
    rows: usize,
    Outputs { out, out_type, assigned }: Outputs,
    threads: u32,
) -> Result<(), Fault> {
    if rows == 0 && columns.is_null() && program.width() > 0 {
        return Ok(());
    }
    // SAFETY: the header asks for one column for each value that the program takes.
    let columns = unsafe { array(columns, program.width(), "columns")? };
    let shape = &[rows];
    with_arrays(columns.len() + 1 + assigned.len(), |mut arrays| {
        for (index, (data, stride, type_code)) in columns.iter().map(CColumn::parts).enumerate() {
            let name = PointerName::Item("columns", index, ".data");
            let strides = Some(slice::from_ref(stride));
            arrays.try_push(convert_array(data, column_type(type_code)?, shape, strides, name)?)?;
        }
        let name = PointerName::Plain("out");
        arrays.try_push(convert_array(out, column_type(out_type)?, shape, None, name)?)?;
        for (index, column) in assigned.iter().enumerate() {
            let name = PointerName::Item("assigned", index, "");
            arrays.try_push(convert_array(column.cast(), DOUBLE, shape, None, name)?)?;
        }
        // SAFETY: by the header's rules, every column has `rows` rows and the outputs can be written.
        unsafe { program.run_batch(&mut arrays, threads) }
    })
}

/// Checks the type of a column. Tables and null masks are refused, because the functions on columns
/// expect exactly one column for each value that the program takes.
#[inline(always)]
fn column_type(type_code: u32) -> Result<u32, Fault> {
    if type_code & (SY_TYPE_TABLE | SY_TYPE_GAPS) == 0 {
        return Ok(type_code);
    }
    Err(fault!(
        Status::InvalidArgument,
        "the type {type_code} is unknown here; tables and null masks need `sy_eval_arrays`"
    ))
}

/// How an error message names a pointer that is NULL.
#[derive(Clone, Copy)]
enum PointerName {
    /// An argument, such as `out`.
    Plain(&'static str),
    /// An item of a list. The three fields are the parts of a name such as `columns[2].data`.
    Item(&'static str, usize, &'static str),
}

/// Checks one of the caller's arrays, and returns the batch engine's description of it. This
/// function ignores SY_TYPE_TABLE, which `convert_any_arrays` handles.
#[inline(always)]
fn convert_array<'a>(
    data: *const c_void,
    type_code: u32,
    shape: &'a [usize],
    strides: Option<&'a [isize]>,
    name: PointerName,
) -> Result<Array<'a>, Fault> {
    let Some(signature) = Signature::from_type_code(type_code) else {
        return Err(fault!(Status::InvalidArgument, "unknown type {type_code}"));
    };
    if data.is_null() && !shape.contains(&0) {
        return Err(match name {
            PointerName::Plain(name) => fault!(Status::NullPointer, "`{name}` is NULL"),
            PointerName::Item(list, index, field) => {
                fault!(Status::NullPointer, "`{list}[{index}]{field}` is NULL")
            }
        });
    }
    Ok(Array::from_parts(data.cast(), signature, shape, strides))
}
