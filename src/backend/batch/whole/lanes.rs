//! The loops on a block of integers. They are shaped for the compiler to vectorise.

use super::bounds::{Bounds, LARGEST_COUNT};
use super::keys::Run;
use crate::backend::batch::convert::fetch_ahead;
use crate::backend::batch::element::Type;
use crate::backend::batch::kernels::ROUNDER;
use crate::backend::batch::strided::Strided;
use crate::compile::code::Op;
use crate::grammar::operations::Binary;
use core::hint::select_unpredictable;
use core::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Shl, Shr, Sub};

/// Each byte's eight bits, as eight bytes.
static SPREAD: [[u8; 8]; 256] = {
    let (mut table, mut at) = ([[0; 8]; 256], 0);
    while at < 8 * 256 {
        table[at / 8][at % 8] = ((at / 8) >> (at % 8)) as u8 & 1;
        at += 1;
    }
    table
};

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Block<T, const ROWS: usize>(pub [T; ROWS]);

/// An integer type that holds all of a batch's values, so nothing overflows.
pub trait Lane:
    Copy
    + Ord
    + From<bool>
    + Into<i64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Not<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    fn of(value: i64) -> Self;
}

macro_rules! lanes {
    ($($integer:ty)*) => {$(
        impl Lane for $integer {
            #[inline(always)]
            fn of(value: i64) -> Self {
                value as Self
            }
        }
    )*};
}

lanes!(i8 i16 i32 i64);

impl<T: Lane, const ROWS: usize> Block<T, ROWS> {
    #[inline(always)]
    fn set(&mut self, mut value: impl FnMut(usize) -> T) {
        for row in 0..ROWS {
            self.0[row] = value(row);
        }
    }

    #[inline(always)]
    pub fn compute(&mut self, op: Op, [Block(x), Block(y), Block(z)]: [&Self; 3]) {
        // Every row has the same count.
        let count = (y[0].into() as u32).min(8 * size_of::<T>() as u32 - 1);
        match op {
            Op::Binary(operation, ..) => match operation {
                Binary::Add => self.set(|at| x[at] + y[at]),
                Binary::Sub => self.set(|at| x[at] - y[at]),
                Binary::Mul => self.set(|at| x[at] * y[at]),
                Binary::Min => self.set(|at| x[at].min(y[at])),
                Binary::Max => self.set(|at| x[at].max(y[at])),
                Binary::BitAnd => self.set(|at| x[at] & y[at]),
                Binary::BitOr => self.set(|at| x[at] | y[at]),
                Binary::BitXor => self.set(|at| x[at] ^ y[at]),
                Binary::Shl => self.set(|at| x[at] << count),
                Binary::Shr => self.set(|at| x[at] >> count),
                Binary::Eq => self.set(|at| (x[at] == y[at]).into()),
                Binary::Ne => self.set(|at| (x[at] != y[at]).into()),
                Binary::Lt => self.set(|at| (x[at] < y[at]).into()),
                _ => self.set(|at| (x[at] <= y[at]).into()),
            },
            Op::Unary(..) => self.set(|at| !x[at]),
            Op::End(_) => self.set(|at| select_unpredictable(x[at] == T::of(0), z[at], y[at])),
            _ => self.0 = *x,
        }
    }

    /// Tells whether all the counts are from 0 to `LARGEST_COUNT`.
    #[inline(always)]
    pub fn shift(&mut self, operation: Binary, Block(x): &Self, Block(counts): &Self) -> bool {
        let (zero, largest) = (T::of(0), T::of(LARGEST_COUNT.into()));
        let count =
            |at: usize| ((counts[at] & largest).into() as u32).min(8 * size_of::<T>() as u32 - 1);
        match operation {
            Binary::Shl => self.set(|at| x[at] << count(at)),
            _ => self.set(|at| x[at] >> count(at)),
        }
        counts.iter().fold(zero, |all, &it| all | it) & !largest == zero
    }

    #[inline(always)]
    pub fn spread(&mut self, bits: &[u8]) {
        for (rows, &bits) in self.0.as_chunks_mut::<8>().0.iter_mut().zip(bits) {
            *rows = SPREAD[usize::from(bits)].map(|bit| T::of(bit.into()));
        }
    }

    /// # Safety
    /// The column holds a block of 32-bit numbers, with no gaps.
    #[inline(always)]
    pub unsafe fn compare(&mut self, column: Strided, run: Run) {
        // SAFETY: the caller's promise.
        let bits = |at| unsafe { column.data.cast::<i32>().add(at).read_unaligned() };
        self.set(|at| run.holds(bits(at)).into());
    }

    /// Tells whether all the values are within the bounds, whose width is a power of two.
    ///
    /// # Safety
    /// The column holds a block of integers or booleans, with no gaps.
    #[inline(always)]
    pub unsafe fn load(&mut self, column: Strided, bounds: Bounds) -> bool {
        macro_rules! read {
            ($integer:ty, $at:expr) => {
                // SAFETY: the caller's promise.
                unsafe { column.data.cast::<$integer>().add($at).read_unaligned() }
            };
        }
        let mut reach = 0;
        fetch_ahead(column.data, ROWS * column.kind.size());
        match column.kind {
            kind if kind.size() > size_of::<T>() => unreachable!("the lanes hold every input"),
            Type::Bool => self.set(|at| (read!(u8, at) != 0).into()),
            Type::Int8 => self.set(|at| T::of(read!(i8, at).into())),
            Type::Int16 => self.set(|at| T::of(read!(i16, at).into())),
            Type::Int32 => self.set(|at| T::of(read!(i32, at).into())),
            Type::Uint8 => self.set(|at| T::of(read!(u8, at).into())),
            Type::Uint16 => self.set(|at| T::of(read!(u16, at).into())),
            Type::Uint32 => self.set(|at| T::of(read!(u32, at).into())),
            _ => self.set(|at| {
                reach |= read!(i64, at).wrapping_sub(bounds.low as i64) as u64;
                T::of(read!(i64, at))
            }),
        }
        i128::from(reach) <= bounds.high - bounds.low
    }

    /// # Safety
    /// The column has room for a block, with no gaps, and can be written.
    #[inline(always)]
    pub unsafe fn store(&self, column: Strided) {
        let (data, rows) = (column.data.cast_mut(), self.0.iter().enumerate());
        let double =
            |&it: &T| f64::from_bits(ROUNDER.to_bits().wrapping_add_signed(it.into())) - ROUNDER;
        fetch_ahead(data, ROWS * column.kind.size());
        // SAFETY: the caller's promise.
        unsafe {
            match column.kind {
                Type::Bool => {
                    rows.for_each(|(at, &it)| data.add(at).write((it != T::of(0)).into()))
                }
                Type::Float => {
                    rows.for_each(|(at, it)| Type::Float.write(data.add(4 * at), double(it)))
                }
                _ => rows.for_each(|(at, it)| Type::Double.write(data.add(8 * at), double(it))),
            }
        }
    }
}
