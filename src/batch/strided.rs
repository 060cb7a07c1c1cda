//! Where the values of one column are. Its rows are the places of a grid, whose first axis runs fastest.

use crate::batch::types::Type;
use crate::eval::whole::Number;

#[derive(Clone, Copy, Debug)]
pub struct Strided<'a> {
    /// The value of row 0. It need not be aligned.
    pub data: *const u8,
    pub kind: Type,
    /// The bytes of one step along each axis. There are none if it is one value.
    pub steps: &'a [isize],
}

/// So many values, so many bytes apart.
#[derive(Clone, Copy)]
pub struct Run {
    pub len: usize,
    pub stride: isize,
}

impl Strided<'_> {
    /// One bit for each axis along which it varies.
    #[inline]
    pub fn axes(&self) -> u64 {
        self.steps
            .iter()
            .rev()
            .fold(0, |axes, &step| axes << 1 | axes & 1 << 63 | u64::from(step != 0))
    }

    #[inline]
    pub fn at(&self, lengths: &[usize], mut row: usize) -> *const u8 {
        let mut data = self.data;
        for (&len, &step) in lengths.iter().zip(self.steps) {
            // In the last axis, that saves a division.
            let (later, place) = if row < len { (0, row) } else { (row / len, row % len) };
            (data, row) = (data.wrapping_offset(step.wrapping_mul(place as isize)), later);
        }
        data
    }

    /// # Safety
    /// The column has this row.
    #[inline]
    pub unsafe fn read(&self, lengths: &[usize], row: usize) -> Number {
        // SAFETY: the caller's promise.
        unsafe { self.kind.read(self.at(lengths, row)) }
    }

    /// The first rows that are evenly spaced, and then how such runs follow each other.
    #[inline]
    pub fn runs(&self, lengths: &[usize]) -> [Run; 2] {
        let (mut runs, mut at) = ([Run { len: 1, stride: 0 }; 2], 0);
        for (axis, &len) in lengths.iter().enumerate().filter(|&(_, &len)| len != 1) {
            let (stride, last) = (self.steps.get(axis).copied().unwrap_or(0), runs[at]);
            if last.len == 1 {
                runs[at] = Run { len, stride };
            } else if last.stride.checked_mul(last.len as isize) == Some(stride) {
                runs[at].len *= len;
            } else if at == 0 {
                (at, runs[1]) = (1, Run { len, stride });
            } else {
                break;
            }
        }
        runs
    }
}
