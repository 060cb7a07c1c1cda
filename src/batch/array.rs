//! The caller's columns and arrays. A column is an array of one dimension.

use super::element::Element;
use crate::batch::types::Type;
use crate::error::{Error, Result, Status, check_count};
use core::marker::PhantomData;
use core::slice;

/// An input of any shape. It is broadcast to the output's, as in NumPy.
#[derive(Clone, Copy, Debug)]
pub struct Array<'a> {
    pub(crate) data: *const u8,
    pub(crate) kind: Type,
    pub(crate) role: Role,
    /// Of the caller's value that an error should name. A total that stands for none has `u32::MAX`.
    pub(crate) number: u32,
    pub(crate) shape: &'a [usize],
    /// In bytes. With none, it is contiguous and the last index runs fastest.
    pub(crate) strides: Option<&'a [isize]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Values,
    Constant,
    /// It is true where the array before it has no value.
    Gaps,
}

impl<'a> Array<'a> {
    /// `values` has an item for each place in `shape`, and the last index runs fastest.
    pub fn new<T: Element>(values: &'a [T], shape: &'a [usize]) -> Result<Self> {
        let array = Array::contiguous(values.as_ptr(), T::TYPE, shape);
        check_count("values", array.len()?, values.len()).and(Ok(array))
    }

    /// One value, which is taken as a number in the formula would be: an integer is exact beside an
    /// integer column, but is not one itself.
    pub fn constant<T: Element>(value: &'a T) -> Self {
        Array { role: Role::Constant, ..Array::contiguous(value, T::TYPE, &[]) }
    }

    /// To follow an input. It is true where that has no value.
    pub fn gaps(are_missing: &'a [bool], shape: &'a [usize]) -> Result<Self> {
        Ok(Array { role: Role::Gaps, ..Array::new(are_missing, shape)? })
    }

    pub(crate) fn contiguous<T>(data: *const T, kind: Type, shape: &'a [usize]) -> Self {
        Array {
            data: data.cast(),
            kind,
            role: Role::Values,
            number: u32::MAX,
            shape,
            strides: None,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> Result<usize> {
        let bytes =
            self.shape.iter().try_fold(self.kind.size(), |len, &axis| len.checked_mul(axis));
        match bytes.filter(|&bytes| bytes <= isize::MAX as usize) {
            Some(_) => Ok(self.shape.iter().product()),
            None => {
                let message = format!("the shape {:?} cannot fit in memory", self.shape);
                Err(Error::new(Status::InvalidArgument, message))
            }
        }
    }

    #[inline]
    pub(super) fn check_broadcast(&self, to: &[usize]) -> Result {
        let (own, mut lengths) = (self.shape, self.shape.iter().rev().zip(to.iter().rev()));
        if own.len() <= to.len() && lengths.all(|(&own, &to)| own == to || own == 1) {
            return Ok(());
        }
        let message = format!("the shape {own:?} does not broadcast to {to:?}");
        Err(Error::new(Status::InvalidArgument, message).about_column(self.number))
    }

    /// The step along the axis that is `back` from the last; 0 if it is broadcast along that.
    #[inline]
    pub(super) fn step(&self, back: usize) -> isize {
        match (self.shape.len().checked_sub(back + 1), self.strides) {
            (Some(axis), _) if self.shape[axis] == 1 => 0,
            (Some(axis), Some(strides)) => strides[axis],
            (Some(axis), None) => {
                let later = self.shape[axis + 1..].iter();
                later.fold(self.kind.size(), |step, &len| step.wrapping_mul(len.max(1))) as isize
            }
            (None, _) => 0,
        }
    }
}

/// One input of a batch.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    data: *const u8,
    kind: Type,
    stride: isize,
    /// `None` for a repeated value.
    rows: Option<usize>,
    values: PhantomData<&'a [f64]>,
}

impl<'a> Column<'a> {
    /// One value for each row.
    pub fn new(values: &'a [f64]) -> Self {
        Column::every(values, 1)
    }

    /// The same value for every row.
    pub fn repeat(value: &'a f64) -> Self {
        Column { stride: 0, rows: None, ..Column::new(slice::from_ref(value)) }
    }

    /// Every `step`-th value, from the first on; with a negative step, from the last back.
    ///
    /// # Panics
    /// If `step` is 0.
    pub fn every(values: &'a [f64], step: isize) -> Self {
        Column::typed(values, step)
    }

    /// As [`every`](Self::every), for values of another type. They are read in place.
    ///
    /// Whole values are exact. If the batch has to round one that comes from a 64-bit column, it computes
    /// all its rows, and then gives the status [`Inexact`](Status::Inexact).
    pub fn typed<T: Element>(values: &'a [T], step: isize) -> Self {
        let rows = values.len().div_ceil(step.unsigned_abs());
        let first = if step < 0 { values.len().saturating_sub(1) } else { 0 };
        let stride = if rows > 1 { step } else { 1 } * size_of::<T>() as isize;
        let data = values.as_ptr().wrapping_add(first).cast();
        Column { data, kind: T::TYPE, stride, rows: Some(rows), values: PhantomData }
    }

    /// As an array of this shape, if it has so many rows.
    pub(crate) fn array<'b>(&'b self, shape @ &[rows]: &'b [usize; 1]) -> Result<Array<'b>> {
        check_count("rows", rows, self.rows.unwrap_or(rows))?;
        let strides = Some(slice::from_ref(&self.stride));
        Ok(Array { strides, ..Array::contiguous(self.data, self.kind, shape) })
    }
}
