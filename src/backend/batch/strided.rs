//! Where the values of one column are.

use super::element::Type;
use crate::error::Result;
use crate::system::memory::TryPush;
use alloc::vec::Vec;

/// The value of row `i` is `stride * i` bytes from `data`, and need not be aligned.
#[derive(Clone, Copy, Debug)]
pub struct Strided {
    pub data: *const u8,
    pub stride: isize,
    pub kind: Type,
}

/// One axis of an array whose rows are not evenly spaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axis {
    pub len: usize,
    pub stride: isize,
}

/// A column that the batch reads.
#[derive(Clone, Debug)]
pub struct Input {
    pub strided: Strided,
    /// Empty if the rows are evenly spaced. Otherwise the first axis runs fastest, and has that stride.
    pub axes: Vec<Axis>,
}

impl From<Strided> for Input {
    fn from(strided: Strided) -> Self {
        Input { strided, axes: Vec::new() }
    }
}

impl Input {
    /// The column that starts as `start` does and has these axes. Those that can be are merged.
    pub fn over(start: Strided, all: impl Iterator<Item = Axis>) -> Result<Self> {
        let (mut axes, mut last) = (Vec::new(), Axis { len: 1, stride: 0 });
        for next in all {
            if last.len == 1 {
                last = next;
            } else if last.stride.checked_mul(last.len as isize) == Some(next.stride) {
                last.len *= next.len;
            } else {
                axes.try_push(core::mem::replace(&mut last, next))?;
            }
        }
        if !axes.is_empty() {
            axes.try_push(last)?;
        }
        Ok(Input {
            strided: Strided { stride: axes.first().unwrap_or(&last).stride, ..start },
            axes,
        })
    }

    /// One of the axes that it was made over, given all their lengths.
    #[cfg(not(small_core))]
    pub fn along(&self, lengths: &[usize], axis: usize) -> Axis {
        let next = self.run_at(lengths[..axis].iter().product()).0;
        let stride = next.data.addr().wrapping_sub(self.strided.data.addr()) as isize;
        Axis { len: lengths[axis], stride }
    }

    #[inline]
    pub fn is_repeated(&self) -> bool {
        self.strided.stride == 0 && self.axes.is_empty()
    }

    /// The column from `row` on, and for how many rows it stays evenly spaced.
    #[inline]
    pub fn run_at(&self, row: usize) -> (Strided, usize) {
        let Some(first) = self.axes.first() else { return (self.strided.skip(row), usize::MAX) };
        let (mut data, mut rest) = (self.strided.data, row);
        for axis in &self.axes {
            data = data.wrapping_offset(axis.stride.wrapping_mul((rest % axis.len) as isize));
            rest /= axis.len;
        }
        (Strided { data, ..self.strided }, first.len - row % first.len)
    }
}

impl Strided {
    pub fn contiguous<T>(data: *const T, kind: Type) -> Self {
        Strided { data: data.cast(), stride: kind.size() as isize, kind }
    }

    #[inline]
    pub fn is_contiguous(self) -> bool {
        self.stride == self.kind.size() as isize
    }

    /// Whether a vector loop can use it as it is.
    #[cfg(not(small_core))]
    #[inline]
    pub fn holds_plain_doubles(self) -> bool {
        self.kind == Type::Double && self.is_contiguous()
    }

    /// The column without its first `rows` rows.
    #[inline]
    pub fn skip(self, rows: usize) -> Self {
        Strided { data: self.data.wrapping_offset(self.stride.wrapping_mul(rows as isize)), ..self }
    }
}
