//! The order of a pass's rows, and the address of a row in each array.
//!
//! A row is one element of the broadcast shape. The rows are visited in the memory order of one array, called the
//! leader, which is usually the output. So a pass over column-major arrays is as quick as a pass over row-major
//! arrays.

use super::array::Array;
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::scratch::Scratch;
use alloc::vec::Vec;
use core::cmp::Reverse;

#[derive(Clone, Copy)]
pub struct Grid<'a> {
    pub rows: usize,
    /// The axes, from the fastest-varying (innermost) to the slowest. Axes of length 1 may be left out.
    pub axes: &'a [Axis],
    pub is_row_major: bool,
}

#[derive(Clone, Copy)]
pub struct Axis {
    /// Which axis of the arrays this is. Axis 0 is their last dimension.
    pub number: usize,
    pub len: usize,
}

/// A sequence of values that are evenly spaced in memory.
#[derive(Clone, Copy)]
pub struct Span {
    pub len: usize,
    /// The distance from one value to the next, in bytes.
    pub stride: isize,
}

impl<'a> Grid<'a> {
    /// Makes a grid that has the shape of `leader`, and visits the rows in the order in which `leader` stores them.
    /// `axes` is an empty buffer in which the grid stores its axes.
    pub fn following(leader: &Array, axes: &'a mut Scratch<Axis>) -> Result<Self, OutOfMemory> {
        for (number, &len) in leader.shape.iter().rev().enumerate() {
            if len != 1 {
                axes.try_push(Axis { number, len })?;
            }
        }
        if !leader.is_contiguous {
            let distance = |axis: &Axis| leader.stride(axis.number).unsigned_abs();
            axes.sort_unstable_by_key(|axis| (distance(axis), Reverse(axis.number)));
        }
        Ok(Grid { rows: leader.len, axes, is_row_major: leader.is_contiguous })
    }

    /// Whether the array is contiguous in the order of the grid's rows, with a separate element for each row. The
    /// array must broadcast to the grid.
    #[inline]
    pub fn is_dense(&self, array: &Array) -> bool {
        if self.is_row_major {
            return array.is_contiguous && array.len == self.rows;
        }
        let [inner, _] = self.spans(array);
        inner.len == self.rows && inner.stride == array.element().size() as isize
    }

    #[inline]
    pub fn address(&self, array: &Array, mut row: usize) -> *const u8 {
        if self.is_row_major && self.is_dense(array) {
            return array.data.wrapping_add(row * array.element().size());
        }
        let mut address = array.data;
        for axis in self.axes {
            // On the slowest axis, `row` is always less than the length, so this test saves a division there.
            let (rest, index) =
                if row < axis.len { (0, row) } else { (row / axis.len, row % axis.len) };
            address =
                address.wrapping_offset(array.stride(axis.number).wrapping_mul(index as isize));
            row = rest;
        }
        address
    }

    /// Describes the array's first elements, in the order in which the grid visits them, as two nested loops with
    /// constant strides. Returns `[inner, outer]`. `inner` covers as many elements as are evenly spaced, and `outer`
    /// says how many such runs follow each other at a constant distance.
    ///
    /// For example, take the first 3 columns of a row-major 10 × 5 matrix of doubles. `inner` has the length 3 and a
    /// stride of 8 bytes, and `outer` has the length 10 and a stride of 40 bytes.
    #[inline(never)]
    pub fn spans(&self, array: &Array) -> [Span; 2] {
        let mut spans = [Span { len: 1, stride: 0 }; 2];
        let mut current = 0;
        for axis in self.axes {
            let next = Span { len: axis.len, stride: array.stride(axis.number) };
            let span = spans[current];
            if span.len == 1 {
                spans[current] = next;
            } else if span.stride.checked_mul(span.len as isize) == Some(next.stride) {
                spans[current].len *= next.len;
            } else if current == 0 {
                current = 1;
                spans[current] = next;
            } else {
                break;
            }
        }
        spans
    }
}

/// Returns the shape and the strides for a new contiguous array. `axes` lists its axes from the fastest-varying to
/// the slowest, and all its other dimensions have the length 1.
pub fn dense_layout(
    element_size: usize,
    dimensions: usize,
    axes: impl Iterator<Item = Axis>,
) -> Result<(Vec<usize>, Vec<isize>), OutOfMemory> {
    let mut shape = memory::filled(1, dimensions)?;
    let mut strides = memory::filled(0, dimensions)?;
    let mut bytes = element_size;
    for axis in axes {
        shape[dimensions - 1 - axis.number] = axis.len;
        strides[dimensions - 1 - axis.number] = bytes as isize;
        bytes = bytes.saturating_mul(axis.len.max(1));
    }
    Ok((shape, strides))
}
