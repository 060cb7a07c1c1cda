//! The arrays of a call. The C and Rust entry points convert every argument to an [`Array`], and the rest of the
//! batch engine uses only that type.

use super::types::{Element, Type};
use crate::error::{Fault, Result, Status, check_count};
use core::marker::PhantomData;
use core::{ptr, slice};

/// An input of any shape. It is broadcast to the shape of the output, as in NumPy.
#[derive(Clone, Copy, Debug)]
pub struct Array<'a> {
    /// The element whose indices are all 0. It need not be aligned.
    pub(crate) data: *const u8,
    /// The length of each dimension. It is empty for a lookup table, which takes no part in broadcasting.
    pub(crate) shape: &'a [usize],
    /// A stride in bytes for each dimension, or null if the array is contiguous in row-major order.
    strides: *const isize,
    /// The product of the shape, which saturates instead of overflowing.
    pub(crate) len: usize,
    /// Whether the elements lie side by side in row-major order.
    pub(crate) is_contiguous: bool,
    pub(crate) signature: Signature,
}

/// The properties of an array for which compiled code (a plan) is specialised. They are the element type, the role
/// (ordinary array, constant, null mask or lookup table), and the axes along which the array varies, meaning that it
/// is not broadcast along them. Calls whose arrays have the same signatures share a plan.
///
/// Every call compares signatures, so each is packed into 64 bits. The low half is the type code of the C interface.
/// For a lookup table, the high half is its length. For any other array, the high half has the [`axis_bit`] of each
/// axis along which the array varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature(u64);

// In the C interface, a type code is the number of an element type, combined by bitwise OR with the flags `CONSTANT`,
// `NULL_MASK` and `TABLE` as needed.

const LAST_TYPE: u32 = Type::Uint64 as u32;

/// The array is a scalar that is typed like a number written in the formula. Like a Python scalar in NumPy, it adapts
/// to the type of the other operand.
pub const CONSTANT: u32 = 256;
/// The array is a null mask. It is true where the preceding array of the call has a missing value.
pub const NULL_MASK: u32 = 512;
/// The array is a lookup table. It holds all the elements of an input that was declared as an array, such as
/// `v[256]`.
pub const TABLE: u32 = 1024;

/// The array holds the result of a reduction along an axis, which the engine has computed itself. This bit is
/// internal, and a type code from C that has it is rejected.
pub const INTERMEDIATE: u32 = 2048;

impl Signature {
    /// Returns the signature of a scalar with this type code, or `None` if the code is invalid. The [`TABLE`] bit is
    /// valid but is left out of the result, because a table's signature also needs the length. [`Array::make_table`]
    /// adds both later.
    #[inline(always)]
    pub fn from_type_code(code: u32) -> Option<Self> {
        let is_valid =
            code & !(CONSTANT | TABLE) <= LAST_TYPE || code & !(NULL_MASK | TABLE) <= LAST_TYPE;
        is_valid.then_some(Signature((code & !TABLE).into()))
    }

    /// Like [`from_type_code`](Self::from_type_code), but also returns `None` for a null mask or a lookup table.
    #[inline(always)]
    pub fn from_plain_type_code(code: u32) -> Option<Self> {
        (code & !CONSTANT <= LAST_TYPE).then_some(Signature(code.into()))
    }

    /// The signature of a scalar of the type `element`. `roles` is 0, [`CONSTANT`], [`NULL_MASK`] or
    /// [`INTERMEDIATE`].
    pub fn new(element: Type, roles: u32) -> Self {
        Signature((element as u32 | roles).into())
    }

    #[inline(always)]
    pub fn element(self) -> Type {
        use Type::*;
        // The constructors ensure that the element type's number is at most 10. The array is padded to 16 entries, so
        // that indexing it needs no bounds check.
        const ELEMENTS: [Type; 16] = [
            Double, Float, Bool, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64, Double,
            Double, Double, Double, Double,
        ];
        ELEMENTS[self.0 as usize % ELEMENTS.len()]
    }

    pub fn is_intermediate(self) -> bool {
        self.0 as u32 & INTERMEDIATE != 0
    }

    pub fn is_constant(self) -> bool {
        self.0 as u32 & CONSTANT != 0
    }

    #[inline]
    pub fn is_null_mask(self) -> bool {
        self.0 as u32 & NULL_MASK != 0
    }

    #[inline]
    pub fn table_len(self) -> Option<u32> {
        (self.0 as u32 & TABLE != 0).then_some((self.0 >> 32) as u32)
    }

    /// The [`axis_bit`] of each axis along which the array varies. This is 0 for a scalar and for a lookup table.
    #[inline]
    pub fn axes(self) -> u32 {
        if self.table_len().is_some() { 0 } else { (self.0 >> 32) as u32 }
    }

    /// Replaces the set of axes along which the array varies. The signature of a lookup table is returned unchanged.
    #[inline]
    pub fn with_axes(self, axes: u32) -> Self {
        if self.table_len().is_some() { self } else { self.with_high_half(axes) }
    }

    fn into_table(self, len: u32) -> Self {
        Signature(self.0 | u64::from(TABLE)).with_high_half(len)
    }

    #[inline(always)]
    fn with_high_half(self, half: u32) -> Self {
        Signature(u64::from(self.0 as u32) | u64::from(half) << 32)
    }
}

/// The bit that stands for an axis in a set of axes. Axis 0 is the last dimension, because broadcasting aligns shapes
/// at their ends. Axis 31 and all higher axes share one bit.
#[inline]
pub fn axis_bit(axis: usize) -> u32 {
    1 << axis.min(31)
}

impl<'a> Array<'a> {
    /// An array of this `shape`, whose elements are `values` in row-major order.
    pub fn new<T: Element>(values: &'a [T], shape: &'a [usize]) -> Result<Self> {
        let array = Array::contiguous(values.as_ptr(), T::TYPE, shape);
        array.check_size()?;
        check_count("values", array.len, values.len())?;
        Ok(array)
    }

    /// A scalar that is typed like a number written in the formula. For example, if `k` is an integer constant, then
    /// `n * k` is computed in exact integers when `n` is an integer column. But `k * k` on its own is computed in
    /// floating point, as `3 * 3` would be.
    pub fn constant<T: Element>(value: &'a T) -> Self {
        Array::from_parts((&raw const *value).cast(), Signature::new(T::TYPE, CONSTANT), &[], None)
    }

    /// A null mask for the preceding array in the list of inputs. It is true where that input has a missing value.
    pub fn gaps(are_missing: &'a [bool], shape: &'a [usize]) -> Result<Self> {
        Ok(Array::new(are_missing, shape)?.into_null_mask())
    }

    pub(crate) fn into_null_mask(self) -> Self {
        Array { signature: Signature(self.signature.0 | u64::from(NULL_MASK)), ..self }
    }

    /// A lookup table, which passes all the elements of an input that was declared as an array, such as `v[256]`.
    /// Every row sees the same `entries`. Passing one table instead of 256 separate inputs makes the time of a call
    /// independent of the array's length.
    pub fn table<T: Element>(entries: &'a [T]) -> Result<Self> {
        let mut table = Array::contiguous(entries.as_ptr(), T::TYPE, &[]);
        table.signature = table.signature.into_table(table_len(&[entries.len()])?);
        Ok(table)
    }

    pub(crate) fn contiguous<T>(data: *const T, element: Type, shape: &'a [usize]) -> Self {
        Array::from_parts(data.cast(), Signature::new(element, 0), shape, None)
    }

    /// Describes an array of any layout. `scalar` is the signature that one element would have on its own, which
    /// gives the element type and flags such as [`CONSTANT`]. This function completes that signature with the axes
    /// along which the array varies.
    #[inline(always)]
    pub(crate) fn from_parts(
        data: *const u8,
        scalar: Signature,
        shape: &'a [usize],
        strides: Option<&'a [isize]>,
    ) -> Self {
        assert!(strides.is_none_or(|strides| strides.len() == shape.len()));
        // The first two arms give the same result as `Layout::of`, but save its loop for the most common shapes.
        let layout = match *shape {
            [] => Layout::SCALAR,
            [len] => Layout::SCALAR.with_axis(0, len, strides.map(|strides| strides[0]), scalar),
            _ => Layout::of(scalar, shape, strides),
        };
        Array {
            data,
            shape,
            strides: strides.map_or(ptr::null(), <[isize]>::as_ptr),
            len: layout.len,
            is_contiguous: layout.is_contiguous,
            signature: scalar.with_high_half(layout.axes),
        }
    }

    /// Restores the signature's set of varying axes, by recomputing it from the shape and the strides. This is needed
    /// because the plan cache simplifies signatures in place: it may replace that set with a single bit that says
    /// only whether the array varies at all.
    pub(super) fn with_own_axes(self) -> Self {
        let varying = (0..self.shape.len()).filter(|&axis| self.stride(axis) != 0);
        Array {
            signature: self
                .signature
                .with_axes(varying.fold(0, |axes, axis| axes | axis_bit(axis))),
            ..self
        }
    }

    /// Turns a one-dimensional array into a lookup table.
    #[cold]
    pub(crate) fn make_table(&mut self) -> Result<(), Fault> {
        self.signature = self.signature.into_table(table_len(self.shape)?);
        self.shape = &[];
        self.len = 1;
        Ok(())
    }

    #[inline]
    pub(crate) fn element(&self) -> Type {
        self.signature.element()
    }

    #[inline]
    pub(crate) fn is_table(&self) -> bool {
        self.signature.table_len().is_some()
    }

    #[inline]
    pub(crate) fn is_null_mask(&self) -> bool {
        self.signature.is_null_mask()
    }

    /// How many of the program's input values the array provides: one for an ordinary array, one for each entry of a
    /// lookup table, and none for a null mask.
    pub(crate) fn value_count(&self) -> usize {
        if self.is_null_mask() { 0 } else { self.signature.table_len().unwrap_or(1) as usize }
    }

    /// The distance in bytes from one entry of a lookup table to the next.
    #[inline]
    pub(super) fn table_stride(&self) -> isize {
        assert!(self.is_table());
        // SAFETY: a table is made from an array of one dimension, so `strides` is null or points to one stride.
        unsafe { self.strides.as_ref() }.map_or(self.element().size() as isize, |&stride| stride)
    }

    /// The address of an entry of a lookup table.
    #[inline]
    pub(super) fn entry(&self, position: usize) -> *const u8 {
        self.data.wrapping_offset(self.table_stride().wrapping_mul(position as isize))
    }

    /// The stride in bytes along an axis, where axis 0 is the last dimension. It is 0 if the array is broadcast along
    /// that axis.
    #[inline]
    pub(super) fn stride(&self, axis: usize) -> isize {
        let Some(dimension) = self.shape.len().checked_sub(axis + 1) else { return 0 };
        match self.strides.is_null() {
            _ if self.shape[dimension] == 1 => 0,
            // SAFETY: `from_parts` has checked that there is a stride for each dimension, and the strides live as
            // long as the shape.
            false => unsafe { *self.strides.add(dimension) },
            true => {
                let faster = self.shape[dimension + 1..].iter();
                faster.fold(self.element().size(), |bytes, &len| bytes.wrapping_mul(len)) as isize
            }
        }
    }

    #[inline]
    pub(super) fn broadcasts_to(&self, shape: &[usize]) -> bool {
        let mut lengths = self.shape.iter().rev().zip(shape.iter().rev());
        self.shape.len() <= shape.len() && lengths.all(|(&own, &other)| own == other || own == 1)
    }

    #[inline]
    pub(super) fn check_size(&self) -> Result<(), Fault> {
        if self.len.saturating_mul(self.element().size()) <= isize::MAX as usize {
            return Ok(());
        }
        Err(fault!(Status::InvalidArgument, "the shape {:?} cannot fit in memory", self.shape))
    }
}

/// The properties that follow from an array's shape and strides. [`Array`] and [`Signature`] describe the fields.
#[derive(Clone, Copy)]
struct Layout {
    len: usize,
    axes: u32,
    is_contiguous: bool,
}

impl Layout {
    const SCALAR: Layout = Layout { len: 1, axes: 0, is_contiguous: true };

    #[inline(always)]
    fn of(signature: Signature, shape: &[usize], strides: Option<&[isize]>) -> Self {
        (0..shape.len()).rev().enumerate().fold(Layout::SCALAR, |layout, (axis, dimension)| {
            layout.with_axis(axis, shape[dimension], strides.map(|it| it[dimension]), signature)
        })
    }

    /// Extends the layout by one axis. Axes must be added from the last dimension to the first.
    #[inline(always)]
    fn with_axis(
        self,
        axis: usize,
        len: usize,
        stride: Option<isize>,
        signature: Signature,
    ) -> Self {
        let contiguous_stride = || self.len.wrapping_mul(signature.element().size()) as isize;
        let (axis_bit, is_contiguous) = match stride {
            _ if len == 1 => return self,
            None => (axis_bit(axis), true),
            Some(0) => (0, false),
            Some(stride) => (axis_bit(axis), stride == contiguous_stride()),
        };
        Layout {
            len: self.len.saturating_mul(len),
            axes: self.axes | axis_bit,
            is_contiguous: self.is_contiguous && is_contiguous,
        }
    }
}

fn table_len(shape: &[usize]) -> Result<u32, Fault> {
    match *shape {
        [len] if (1..=u32::MAX as usize).contains(&len) => Ok(len as u32),
        _ => Err(fault!(
            Status::InvalidArgument,
            "a table must have one dimension, as long as the declared array, but has the shape {shape:?}"
        )),
    }
}

/// Returns the "column" number by which error messages refer to the array at `index`. Null masks are not counted, and
/// share the number of the array before them. So `[x, mask of x, y]` are numbered 0, 0 and 1. An intermediate array,
/// which the engine made and the caller never sees, has the number `u32::MAX`.
#[cold]
pub fn column_number(arrays: &[Array], index: usize) -> u32 {
    if arrays[index].signature.is_intermediate() {
        return u32::MAX;
    }
    let is_counted = |array: &&Array| !array.is_null_mask() && !array.signature.is_intermediate();
    arrays[..=index].iter().filter(is_counted).count() as u32 - 1
}

/// One input of a one-dimensional batch.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    data: *const u8,
    element: Type,
    stride: isize,
    /// The number of rows. This is `None` for a repeated value, which fits any number of rows.
    rows: Option<usize>,
    values: PhantomData<&'a [f64]>,
}

impl<'a> Column<'a> {
    /// A column with one value for each row.
    pub fn new(values: &'a [f64]) -> Self {
        Column::every(values, 1)
    }

    /// A column with the same value in every row.
    pub fn repeat(value: &'a f64) -> Self {
        Column { stride: 0, rows: None, ..Column::new(slice::from_ref(value)) }
    }

    /// A column of every `step`-th value, starting at the first. A negative step starts at the last.
    ///
    /// # Panics
    /// If `step` is 0.
    pub fn every(values: &'a [f64], step: isize) -> Self {
        Column::typed(values, step)
    }

    /// Like [`every`](Self::every), for values of any element type. The values are read in place.
    ///
    /// Integers are exact. If the batch has to round an integer from a 64-bit column, it still computes all its
    /// rows, and then returns the status [`Inexact`](Status::Inexact).
    pub fn typed<T: Element>(values: &'a [T], step: isize) -> Self {
        let rows = values.len().div_ceil(step.unsigned_abs());
        let first = if step < 0 { values.len().saturating_sub(1) } else { 0 };
        let stride = if rows > 1 { step } else { 1 } * size_of::<T>() as isize;
        let data = values.as_ptr().wrapping_add(first).cast();
        Column { data, element: T::TYPE, stride, rows: Some(rows), values: PhantomData }
    }

    /// Describes the column as an array of this shape. Fails if the column's number of rows differs from
    /// `shape[0]`.
    pub(crate) fn array<'b>(&'b self, shape: &'b [usize; 1]) -> Result<Array<'b>> {
        check_count("rows", shape[0], self.rows.unwrap_or(shape[0]))?;
        let strides = Some(slice::from_ref(&self.stride));
        Ok(Array::from_parts(self.data, Signature::new(self.element, 0), shape, strides))
    }
}
