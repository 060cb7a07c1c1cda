//! Evaluates a program on arrays of any shape, and on columns, which are arrays of one dimension.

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
use crate::system::memory::TryPush;
use crate::system::scratch::Scratch;
use core::ffi::c_void;
use core::slice;

/// Add this to the type of an input that is a single value, to have it typed as a number in the formula's text would
/// be. An integer is then exact when it meets an integer column, but does not count as an integer column itself.
pub const SY_TYPE_CONSTANT: u32 = 256;
/// Add this to SY_TYPE_BOOL to make an `sy_array` the null mask of the array before it. The mask is true where that
/// array has a missing value.
pub const SY_TYPE_GAPS: u32 = 512;
/// Add this to the type of an `sy_array` with one dimension, to make it stand for all the elements of one declared
/// array such as `v[65536]`. Every row sees the whole table, so the table takes no part in broadcasting, and its
/// length does not affect the time of a call. It must have the declared length, and must not overlap an output.
/// It may be combined with SY_TYPE_CONSTANT, and may be followed by a null mask of the same length.
pub const SY_TYPE_TABLE: u32 = 1024;

const _: () = assert!(
    SY_TYPE_CONSTANT == engine::CONSTANT
        && SY_TYPE_GAPS == engine::NULL_MASK
        && SY_TYPE_TABLE == engine::TABLE
);

const DOUBLE: u32 = Type::Double as u32;

/// An input or an output of any shape. Its first fields are those of NumPy's own array.
#[repr(C)]
pub struct sy_array {
    /// The element whose indices are all 0. It need not be aligned.
    pub data: *const c_void,
    /// The number of dimensions, which is 0 for a single value.
    pub dimensions: u32,
    /// The length of each dimension.
    pub shape: *const usize,
    /// The bytes of one step in each dimension. NULL means contiguous, in row-major order.
    pub strides: *const isize,
    /// One of `sy_type`, to which SY_TYPE_CONSTANT, SY_TYPE_GAPS or SY_TYPE_TABLE may be added.
    pub r#type: u32,
}

/// One input of a batch, of any type.
#[repr(C)]
pub struct sy_typed_column {
    /// The value of row 0. It need not be aligned.
    pub data: *const c_void,
    /// The bytes from one row to the next. It may be negative, and 0 repeats one value.
    pub stride: isize,
    /// One of `sy_type`, to which SY_TYPE_CONSTANT may be added.
    pub r#type: u32,
}

/// One input of a batch, of doubles.
#[repr(C)]
pub struct sy_column {
    /// The value of row 0. It need not be aligned.
    pub data: *const f64,
    /// The bytes from one row to the next: 8 for a plain array. It may be negative, and 0 repeats one value.
    pub stride: isize,
}

/// Evaluates one row for each element of the result. `arrays` holds one array for each value that the program takes,
/// then the result, and then none or all of the assigned variables, in the order of SY_NAMES_ASSIGNED.
///
/// The inputs are broadcast to the result's shape, as in NumPy, and are read in place. The outputs must be contiguous
/// and laid out alike, in row-major order or with their dimensions in any other order. An output may be exactly one of
/// the inputs, and may lie over an input that is a single value. Any other overlap returns SY_ERR_OVERLAP.
///
/// Arithmetic on integer columns is exact from -2^63 to 2^64 - 1, and never wraps. Everything else is computed on
/// doubles. If that rounds a value of a 64-bit column, all rows are still computed, and the call then returns
/// SY_ERR_INEXACT. The error's `start` is the number of the first such column, or the number of the result if the
/// rounded value came from a reduction. Null masks are not counted in these numbers. If an integer output cannot hold
/// a result, the call returns SY_ERR_OVERFLOW, and only some rows have been written.
///
/// An input may be followed by its null mask; see SY_TYPE_GAPS. An output that depends on such an input must be
/// followed by a null mask too, and is 0 where it is missing. A reduction runs over the shape of the inputs that it
/// reads, so only the other inputs must broadcast to the result's shape. If one does not, its number is the error's
/// `start`.
///
/// `threads` is the most threads to use, and 0 means one for each processor. A small batch stays on the caller's
/// thread, and so does a formula with a callback that lacks SY_CALLBACK_ANY_THREAD.
///
/// A call with no rows checks its arguments, and prepares the program for arrays of those types, with single values in
/// the same positions. Under SY_COMPILE_INTERPRET or SY_COMPILE_NATIVE_NOW, later calls with `threads` set to 1 then
/// allocate nothing, take no lock and make no system call, even when they fail. The manual gives the limits of that.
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
                describe_all(given, &mut arrays)?;
                program.run_batch(&mut arrays, threads)
            })
        })
    }
}

/// Tells which shape the outputs of `sy_eval_arrays` must have for these inputs. That is the shape to which the inputs
/// broadcast, once reductions have removed their axes. `inputs` are as for `sy_eval_arrays`, without the outputs, and
/// their values are not read. `outputs` is 1 for the result alone, or else 1 plus the number of assigned variables.
///
/// `*len` gets the number of dimensions, and `shape` their lengths. If `cap` is less than that number, the call returns
/// SY_ERR_BUFFER_TOO_SMALL and writes no lengths. Shapes that do not broadcast return SY_ERR_INVALID_ARGUMENT, with the
/// number of a column that does not fit as the error's `start`.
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
                describe_all(given, &mut arrays)?;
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
            lengths.iter().enumerate().for_each(|(at, &length)| shape.add(at).write(length));
            Ok(())
        })
    }
}

/// # Safety
/// The pointers in the arrays follow the header's rules.
#[inline(never)]
unsafe fn describe_all<'a>(
    given: &'a [sy_array],
    arrays: &mut Scratch<Array<'a>>,
) -> Result<(), Fault> {
    let mut all_type_bits = 0;
    arrays.fill_with(
        given.len(),
        #[inline(always)]
        |index| {
            let given = &given[index];
            let dimensions = given.dimensions as usize;
            all_type_bits |= given.r#type;
            // SAFETY: the shape and the strides are each NULL, or have one item for each dimension.
            let (shape, strides) = unsafe {
                let shape = array(given.shape, dimensions, "shape")?;
                (
                    shape,
                    (!given.strides.is_null())
                        .then(|| slice::from_raw_parts(given.strides, dimensions)),
                )
            };
            describe(given.data, given.r#type, shape, strides, Name::Item("arrays", index, ".data"))
        },
    )?;
    if all_type_bits & SY_TYPE_TABLE != 0 {
        let tables =
            arrays.iter_mut().zip(given).filter(|(_, given)| given.r#type & SY_TYPE_TABLE != 0);
        tables.into_iter().try_for_each(|(array, _)| array.make_table())?;
    }
    Ok(())
}

/// Like `sy_eval_arrays`, for one dimension of `rows` rows. There is one column for each value that the program takes.
/// The outputs are contiguous. Set `assigned_count` to 0 if you do not want the assigned variables.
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
                all_assigned(program, assigned, assigned_count)?
            };
            eval_columns(program, columns, rows, Outputs { out, out_type, assigned }, threads)
        })
    }
}

/// Like `sy_eval_batch_typed`, for doubles only and without the assigned variables.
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

/// Like `sy_eval_batch`, and also writes all the assigned variables. `assigned_count` must be their number.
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
            let assigned = all_assigned(program, assigned, assigned_count)?;
            eval_columns(
                program,
                columns,
                rows,
                Outputs { out: out.cast(), out_type: DOUBLE, assigned },
                threads,
            )
        })
    }
}

/// # Safety
/// `assigned` is NULL or has `count` pointers.
unsafe fn all_assigned<'a>(
    program: &Program,
    assigned: *const *mut f64,
    count: usize,
) -> Result<&'a [*mut f64], Fault> {
    check_count("places for assigned variables", program.assigned(), count)?;
    // SAFETY: the caller's promise is the same.
    Ok(unsafe { array(assigned, count, "assigned")? })
}

#[derive(Clone, Copy)]
struct Outputs<'a> {
    out: *mut c_void,
    out_type: u32,
    assigned: &'a [*mut f64],
}

/// The two structs in which C describes a column.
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
            let name = Name::Item("columns", index, ".data");
            arrays.try_push(describe(
                data,
                plain_type(type_code)?,
                shape,
                Some(slice::from_ref(stride)),
                name,
            )?)?;
        }
        arrays.try_push(describe(out, plain_type(out_type)?, shape, None, Name::Plain("out"))?)?;
        for (index, column) in assigned.iter().enumerate() {
            arrays.try_push(describe(
                column.cast(),
                DOUBLE,
                shape,
                None,
                Name::Item("assigned", index, ""),
            )?)?;
        }
        // SAFETY: by the header's rules, every column has `rows` rows and the outputs can be written.
        unsafe { program.run_batch(&mut arrays, threads) }
    })
}

/// Refuses the types that would not stand for exactly one value of the program.
#[inline(always)]
fn plain_type(type_code: u32) -> Result<u32, Fault> {
    if type_code & (SY_TYPE_TABLE | SY_TYPE_GAPS) == 0 {
        return Ok(type_code);
    }
    Err(fault!(
        Status::InvalidArgument,
        "the type {type_code} is unknown here; tables and null masks need `sy_eval_arrays`"
    ))
}

/// The name of a pointer, for a message.
#[derive(Clone, Copy)]
enum Name {
    Plain(&'static str),
    /// A list, an index into it, and a field.
    Item(&'static str, usize, &'static str),
}

/// Checks one of C's arrays, and turns it into the engine's description. It leaves SY_TYPE_TABLE to the caller.
#[inline(always)]
fn describe<'a>(
    data: *const c_void,
    type_code: u32,
    shape: &'a [usize],
    strides: Option<&'a [isize]>,
    name: Name,
) -> Result<Array<'a>, Fault> {
    let Some(signature) = Signature::from_type_code(type_code) else {
        return Err(fault!(Status::InvalidArgument, "unknown type {type_code}"));
    };
    if data.is_null() && !shape.contains(&0) {
        return Err(match name {
            Name::Plain(name) => fault!(Status::NullPointer, "`{name}` is NULL"),
            Name::Item(list, index, field) => {
                fault!(Status::NullPointer, "`{list}[{index}]{field}` is NULL")
            }
        });
    }
    Ok(Array::from_parts(data.cast(), signature, shape, strides))
}
