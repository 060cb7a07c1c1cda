//! A program, on arrays of any shape.

use super::arguments::{array, variant};
use super::error::{sy_error, sy_status};
use super::guard::guard;
use super::program::sy_program;
use crate::batch::array::{Array, Role};
use crate::batch::types::Type;
use crate::error::{Error, Result, Status};
use core::ffi::c_void;

/// Add this to the type of an input that is one value, to have it taken as a number in the formula would be.
/// An integer is then exact beside an integer column, but is not one itself.
pub const SY_TYPE_CONSTANT: u32 = 256;
/// Add this to SY_TYPE_BOOL in an `sy_array` that follows another, to say where that one has no value.
pub const SY_TYPE_GAPS: u32 = 512;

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

/// `name` gives that of the pointer, for an error.
#[inline]
pub(super) fn view<'a>(
    data: *const c_void,
    kind: u32,
    shape: &'a [usize],
    strides: Option<&'a [isize]>,
    name: impl FnOnce() -> crate::error::Message,
) -> Result<Array<'a>> {
    use Type::*;
    let all = [Double, Float, Bool, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64];
    let (role, kind) = match kind >> 8 << 8 {
        SY_TYPE_CONSTANT => (Role::Constant, kind - SY_TYPE_CONSTANT),
        SY_TYPE_GAPS => (Role::Gaps, kind - SY_TYPE_GAPS),
        _ => (Role::Values, kind),
    };
    let kind = variant(kind, &all, "type")?;
    match data.is_null() && !shape.contains(&0) {
        true => Err(Error::new(Status::NullPointer, format!("`{}` is NULL", name()))),
        false => Ok(Array { role, strides, ..Array::contiguous(data, kind, shape) }),
    }
}

/// Evaluates one row for each item of the result. `arrays` holds one for each value that the program takes,
/// then the result, and then none or all of the assigned variables, in the order of SY_NAMES_ASSIGNED.
///
/// The inputs are broadcast to the result's shape, as in NumPy, and read in place. The outputs have no gaps, and
/// their dimensions lie in memory in any one order, which is the order of the rows. An output may be exactly one
/// of the inputs, and may hold a single value, which is read first. Any other overlap gives SY_ERR_OVERLAP.
///
/// What comes from integer columns is exact for as long as it stays whole, from -2^63 to 2^64 - 1, and nothing
/// wraps. All else is computed on doubles. If that rounds a value of a 64-bit column, all rows are still
/// computed, and the call then gives SY_ERR_INEXACT, with the number of the first such column as the error's
/// `start`. A result that an output of integers cannot hold gives SY_ERR_OVERFLOW, and only some rows are written.
///
/// An input may be followed by its gaps; see SY_TYPE_GAPS. An output that depends on them must then be followed by
/// room for its own, and is 0 where it is missing. A total runs over the shape of the inputs that it reads, and only
/// the other inputs must broadcast to the result's. If one does not, its number is the error's `start`.
///
/// `threads` is the most to use, and 0 chooses. Small inputs stay on the caller's thread, as do callbacks
/// without SY_CALLBACK_ANY_THREAD.
///
/// A call with no rows checks its arguments, and prepares the program for arrays of those types, of which the same
/// are single values. Under SY_COMPILE_INTERPRET or SY_COMPILE_NATIVE_NOW, later calls with `threads` 1 then
/// allocate nothing, take no lock and make no system call. The manual gives the limits of that.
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
        guard(error, || {
            let program = sy_program::shared(program)?;
            let views = array(arrays, count, "arrays")?.iter().enumerate().map(|(index, it)| {
                let len = it.dimensions as usize;
                let strides = (!it.strides.is_null()).then(|| array(it.strides, len, "strides"));
                let name = || format!("arrays[{index}].data");
                view(it.data, it.r#type, array(it.shape, len, "shape")?, strides.transpose()?, name)
            });
            program.eval_any(views, threads)
        })
    }
}
