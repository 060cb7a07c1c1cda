//! The arrays of a call. Past the entry points, [`Array`] is the only description of one.

use super::types::{Element, Type};
use crate::error::{Fault, Result, Status, check_count};
use core::marker::PhantomData;
use core::{ptr, slice};

/// An input of any shape. It is broadcast to the shape of the output, as in NumPy.
#[derive(Clone, Copy, Debug)]
pub struct Array<'a> {
    /// The element whose indices are all 0. It need not be aligned.
    pub(crate) data: *const u8,
    /// A table has no shape here, because it takes no part in broadcasting.
    pub(crate) shape: &'a [usize],
    /// A stride in bytes for each dimension, or null if the array is contiguous in row-major order.
    strides: *const isize,
    /// The product of the shape, which saturates instead of overflowing.
    pub(crate) len: usize,
    /// Whether the elements lie side by side in row-major order.
    pub(crate) is_contiguous: bool,
    pub(crate) signature: Signature,
}

/// What a plan depends on in an array. Calls whose arrays have the same signatures share a plan.
///
/// Every call compares signatures, so one is packed into a word. The low half is a type code as C gives it. The high
/// half is the length of a table, or for any other array the [`axis_bit`] of each axis along which it varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature(u64);

// A type code is the number of an element type, plus any of the next three bits.

/// The value is typed as a number in the formula's text would be.
pub const CONSTANT: u32 = 256;
/// The array is true where the array before it has a missing value.
pub const NULL_MASK: u32 = 512;
/// The array holds all the elements of a declared array.
pub const TABLE: u32 = 1024;

/// The array is no argument of the caller's, but the result of a reduction along an axis. C cannot give this bit.
pub const INTERMEDIATE: u32 = 2048;

impl Signature {
    /// The signature of a scalar with this type code. A table gets its bit from [`Array::make_table`].
    #[inline(always)]
    pub fn from_type_code(code: u32) -> Option<Self> {
        const LAST: u32 = Type::Uint64 as u32;
        if code <= LAST {
            return Some(Signature(code.into()));
        }
        let is_valid = code & !(CONSTANT | TABLE) <= LAST || code & !(NULL_MASK | TABLE) <= LAST;
        is_valid.then_some(Signature((code & !TABLE).into()))
    }

    /// `roles` is 0, [`CONSTANT`], [`NULL_MASK`] or [`INTERMEDIATE`].
    pub fn new(element: Type, roles: u32) -> Self {
        Signature((element as u32 | roles).into())
    }

    #[inline(always)]
    pub fn element(self) -> Type {
        use Type::*;
        // The constructors let no number above 10 in. The table is padded so that the lookup needs no check.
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

    /// A scalar and a table vary along no axis.
    #[inline]
    pub fn axes(self) -> u32 {
        if self.table_len().is_some() { 0 } else { (self.0 >> 32) as u32 }
    }

    /// A table stays as it is.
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

/// Axes are numbered from the last one, as broadcasting aligns them. Those from 31 on share a bit.
#[inline]
pub fn axis_bit(axis: usize) -> u32 {
    1 << axis.min(31)
}

impl<'a> Array<'a> {
    /// `values` holds the elements of an array of this `shape`, in row-major order.
    pub fn new<T: Element>(values: &'a [T], shape: &'a [usize]) -> Result<Self> {
        let array = Array::contiguous(values.as_ptr(), T::TYPE, shape);
        array.check_size()?;
        check_count("values", array.len, values.len())?;
        Ok(array)
    }

    /// One value that is typed as a number in the formula's text would be. An integer is exact when it meets an
    /// integer column, but it does not count as an integer column itself.
    pub fn constant<T: Element>(value: &'a T) -> Self {
        Array::from_parts((&raw const *value).cast(), Signature::new(T::TYPE, CONSTANT), &[], None)
    }

    /// The null mask of the input that it follows. It is true where that input has a missing value.
    pub fn gaps(are_missing: &'a [bool], shape: &'a [usize]) -> Result<Self> {
        Ok(Array::new(are_missing, shape)?.into_null_mask())
    }

    pub(crate) fn into_null_mask(self) -> Self {
        Array { signature: Signature(self.signature.0 | u64::from(NULL_MASK)), ..self }
    }

    /// All the elements of one declared array, such as `v[256]`, as a single input that every row shares.
    /// A call then takes no time in proportion to the array's length.
    pub fn table<T: Element>(entries: &'a [T]) -> Result<Self> {
        let mut table = Array::contiguous(entries.as_ptr(), T::TYPE, &[]);
        table.signature = table.signature.into_table(table_len(&[entries.len()])?);
        Ok(table)
    }

    pub(crate) fn contiguous<T>(data: *const T, element: Type, shape: &'a [usize]) -> Self {
        Array::from_parts(data.cast(), Signature::new(element, 0), shape, None)
    }

    /// `scalar` is the signature that the array would have if it varied along no axis.
    #[inline(always)]
    pub(crate) fn from_parts(
        data: *const u8,
        scalar: Signature,
        shape: &'a [usize],
        strides: Option<&'a [isize]>,
    ) -> Self {
        assert!(strides.is_none_or(|strides| strides.len() == shape.len()));
        // The first two arms are the general one, unrolled for the shapes of short calls.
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

    /// Gives the signature the array's own axes again, after a flat plan has made it forget them.
    pub(super) fn with_own_axes(self) -> Self {
        let varying = (0..self.shape.len()).filter(|&axis| self.stride(axis) != 0);
        Array {
            signature: self
                .signature
                .with_axes(varying.fold(0, |axes, axis| axes | axis_bit(axis))),
            ..self
        }
    }

    /// Turns an array of one dimension into a table.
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

    /// How many of the program's input values the array provides.
    pub(crate) fn value_count(&self) -> usize {
        if self.is_null_mask() { 0 } else { self.signature.table_len().unwrap_or(1) as usize }
    }

    /// The bytes from one entry of a table to the next.
    #[inline]
    pub(super) fn table_stride(&self) -> isize {
        assert!(self.is_table());
        // SAFETY: a table was made from an array of one dimension.
        unsafe { self.strides.as_ref() }.map_or(self.element().size() as isize, |&stride| stride)
    }

    /// The address of a table's entry.
    #[inline]
    pub(super) fn entry(&self, position: usize) -> *const u8 {
        self.data.wrapping_offset(self.table_stride().wrapping_mul(position as isize))
    }

    /// The bytes of one step along an axis, numbered from the last. That is 0 if the array is broadcast along it.
    #[inline]
    pub(super) fn stride(&self, axis: usize) -> isize {
        let Some(dimension) = self.shape.len().checked_sub(axis + 1) else { return 0 };
        match self.strides.is_null() {
            _ if self.shape[dimension] == 1 => 0,
            // SAFETY: `from_parts` has checked that there is a stride for each dimension, and they live as long as the shape.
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

/// What an array's shape and strides say about it. The fields are those of [`Array`] and its signature.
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

    /// Adds the next slower axis.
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

/// The number by which errors name an array. Null masks are not counted, and take the number of their array.
/// An array that is not the caller's has the number `u32::MAX`.
#[cold]
pub fn column_number(arrays: &[Array], index: usize) -> u32 {
    if arrays[index].signature.is_intermediate() {
        return u32::MAX;
    }
    let is_counted = |array: &&Array| !array.is_null_mask() && !array.signature.is_intermediate();
    arrays[..=index].iter().filter(is_counted).count() as u32 - 1
}

/// One input of a batch that has one dimension.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    data: *const u8,
    element: Type,
    stride: isize,
    /// A repeated value has no number of rows.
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

    /// Describes the column as an array of this shape, or fails if it has another number of rows.
    pub(crate) fn array<'b>(&'b self, shape: &'b [usize; 1]) -> Result<Array<'b>> {
        check_count("rows", shape[0], self.rows.unwrap_or(shape[0]))?;
        let strides = Some(slice::from_ref(&self.stride));
        Ok(Array::from_parts(self.data, Signature::new(self.element, 0), shape, strides))
    }
}
