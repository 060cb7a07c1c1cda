//! The arrays of a call. Past the entry points, [`Array`] is the only description of one.

use super::types::{Element, Type};
use crate::error::{Fault, Result, Status, check_count};
use core::marker::PhantomData;
use core::slice;

/// An input of any shape. It is broadcast to the shape of the output, as in NumPy.
#[derive(Clone, Copy, Debug)]
pub struct Array<'a> {
    /// The element whose indices are all 0. It need not be aligned.
    pub(crate) data: *const u8,
    /// A table has no shape here, because it takes no part in broadcasting.
    pub(crate) shape: &'a [usize],
    /// The strides are in bytes. An array without strides is contiguous, in row-major order.
    strides: Option<&'a [isize]>,
    /// The product of the shape, which saturates instead of overflowing.
    pub(crate) len: usize,
    /// Whether the elements lie side by side in row-major order.
    pub(crate) is_contiguous: bool,
    pub(crate) signature: Signature,
}

/// What a plan depends on in an array. Calls whose arrays have the same signatures share a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    pub element: Type,
    pub role: Role,
    /// The number of entries if the array is a table, and otherwise 0.
    pub table_len: u32,
    /// The [`axis_bit`] of each axis along which the array varies. A scalar has none.
    pub axes: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Values,
    /// The value is typed as a number in the formula's text would be.
    Constant,
    /// The array is true where the array before it has a missing value.
    NullMask,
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
        Array::from_parts((&raw const *value).cast(), T::TYPE, Role::Constant, &[], None)
    }

    /// The null mask of the input that it follows. It is true where that input has a missing value.
    pub fn gaps(are_missing: &'a [bool], shape: &'a [usize]) -> Result<Self> {
        let mut mask = Array::new(are_missing, shape)?;
        mask.signature.role = Role::NullMask;
        Ok(mask)
    }

    /// All the elements of one declared array, such as `v[256]`, as a single input that every row shares.
    /// A call then takes no time in proportion to the array's length.
    pub fn table<T: Element>(entries: &'a [T]) -> Result<Self> {
        let mut table = Array::contiguous(entries.as_ptr(), T::TYPE, &[]);
        table.signature.table_len = table_len(&[entries.len()])?;
        Ok(table)
    }

    pub(crate) fn contiguous<T>(data: *const T, element: Type, shape: &'a [usize]) -> Self {
        Array::from_parts(data.cast(), element, Role::Values, shape, None)
    }

    /// If there are `strides`, there must be one for each dimension.
    #[inline(always)]
    pub(crate) fn from_parts(
        data: *const u8,
        element: Type,
        role: Role,
        shape: &'a [usize],
        strides: Option<&'a [isize]>,
    ) -> Self {
        let mut len = 1_usize;
        let mut axes = 0;
        let mut is_contiguous = true;
        for (axis, dimension) in (0..shape.len()).rev().enumerate() {
            if shape[dimension] != 1 {
                let stride = strides.map(|strides| strides[dimension]);
                let contiguous_stride = len.wrapping_mul(element.size()) as isize;
                is_contiguous &= stride.is_none_or(|stride| stride == contiguous_stride);
                axes |= if stride == Some(0) { 0 } else { axis_bit(axis) };
                len = len.saturating_mul(shape[dimension]);
            }
        }
        let signature = Signature { element, role, table_len: 0, axes };
        Array { data, shape, strides, len, is_contiguous, signature }
    }

    /// Turns an array of one dimension into a table.
    #[cold]
    pub(crate) fn make_table(&mut self) -> Result<(), Fault> {
        self.signature.table_len = table_len(self.shape)?;
        self.signature.axes = 0;
        self.shape = &[];
        self.len = 1;
        Ok(())
    }

    #[inline]
    pub(crate) fn element(&self) -> Type {
        self.signature.element
    }

    #[inline]
    pub(crate) fn is_table(&self) -> bool {
        self.signature.table_len > 0
    }

    #[inline]
    pub(crate) fn is_null_mask(&self) -> bool {
        self.signature.role == Role::NullMask
    }

    /// How many of the program's input values the array provides.
    pub(crate) fn value_count(&self) -> usize {
        if self.is_null_mask() { 0 } else { self.signature.table_len.max(1) as usize }
    }

    /// The bytes from one entry of a table to the next.
    #[inline]
    pub(super) fn table_stride(&self) -> isize {
        self.strides.map_or(self.element().size() as isize, |strides| strides[0])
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
        match self.strides {
            _ if self.shape[dimension] == 1 => 0,
            Some(strides) => strides[dimension],
            None => {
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
#[cold]
pub fn column_number(arrays: &[Array], index: usize) -> u32 {
    arrays[..=index].iter().filter(|array| !array.is_null_mask()).count() as u32 - 1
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
        Ok(Array::from_parts(self.data, self.element, Role::Values, shape, strides))
    }
}
