//! Arrays of any shape as the columns of one batch. The rows are the output's items, in the order
//! in which they lie in memory.

use super::element::{Element, Type};
use super::strided::{Axis, Input, Strided};
use crate::error::{Error, Result, Status};
use crate::system::memory;
use alloc::vec::Vec;
use core::cmp::Reverse;

/// An input of any shape. It is broadcast to the output's, as in NumPy.
#[derive(Clone, Copy, Debug)]
pub struct Array<'a> {
    pub(crate) data: *const u8,
    pub(crate) kind: Type,
    pub(crate) shape: &'a [usize],
    /// In bytes. With none, it is contiguous and the last index runs fastest.
    pub(crate) strides: Option<&'a [isize]>,
}

impl<'a> Array<'a> {
    /// `values` has an item for each place in `shape`, and the last index runs fastest.
    pub fn new<T: Element>(values: &'a [T], shape: &'a [usize]) -> Result<Self> {
        let array = Array { data: values.as_ptr().cast(), kind: T::TYPE, shape, strides: None };
        crate::error::check_count("values", array.len()?, values.len()).and(Ok(array))
    }

    pub(crate) fn len(&self) -> Result<usize> {
        let len = self.shape.iter().try_fold(1_usize, |len, &axis| len.checked_mul(axis));
        let len = len.filter(|&len| len <= isize::MAX as usize / self.kind.size());
        len.ok_or_else(|| invalid(format!("the shape {:?} cannot fit in memory", self.shape)))
    }

    /// The step along the axis that is `back` from the last; 0 if it is broadcast along that.
    fn stride(&self, back: usize) -> isize {
        match (self.shape.len().checked_sub(back + 1), self.strides) {
            (Some(axis), _) if self.shape[axis] == 1 => 0,
            (Some(axis), Some(strides)) => strides[axis],
            (Some(axis), None) => {
                self.shape[axis + 1..].iter().product::<usize>() as isize
                    * self.kind.size() as isize
            }
            (None, _) => 0,
        }
    }
}

/// The output's axes that are longer than 1, from the one that runs fastest.
pub struct Grid<'a> {
    shape: &'a [usize],
    /// Each is counted back from the last.
    order: Vec<usize>,
    pub lengths: Vec<usize>,
}

impl<'a> Grid<'a> {
    /// `out` must not be empty.
    pub fn of(out: &Array<'a>) -> Result<Self> {
        let backs = (0..).zip(out.shape.iter().rev()).filter(|&(_, &len)| len > 1);
        let mut order = memory::collect(backs.map(|(back, _)| back))?;
        order.sort_unstable_by_key(|&back| (out.stride(back), Reverse(back)));
        let lengths =
            memory::collect(order.iter().map(|back| out.shape[out.shape.len() - 1 - back]))?;
        Ok(Grid { shape: out.shape, order, lengths })
    }

    pub fn input(&self, array: &Array) -> Result<Input> {
        let lengths = || array.shape.iter().rev().zip(self.shape.iter().rev());
        if array.shape.len() > self.shape.len()
            || lengths().any(|(&own, &to)| own != to && own != 1)
        {
            let (own, to) = (array.shape, self.shape);
            return Err(invalid(format!("the shape {own:?} does not broadcast to {to:?}")));
        }
        let axes = self.order.iter().zip(&self.lengths);
        let axes = axes.map(|(&back, &len)| Axis { len, stride: array.stride(back) });
        Input::over(Strided { data: array.data, stride: 0, kind: array.kind }, axes)
    }

    /// An output must be laid out as the first one is, with no gaps.
    pub fn output(&self, array: &Array) -> Result<Strided> {
        let Input { strided: column, axes } = self.input(array)?;
        match array.shape == self.shape
            && axes.is_empty()
            && (column.is_contiguous() || self.order.is_empty())
        {
            true => Ok(Strided::contiguous(array.data, array.kind)),
            false => Err(invalid("the outputs must be contiguous, and all laid out alike".into())),
        }
    }
}

fn invalid(message: alloc::string::String) -> Error {
    Error::new(Status::InvalidArgument, message)
}
