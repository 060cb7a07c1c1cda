//! The kernels on bits and integers, and the casts.

use super::job::{Loop, kernel};
use crate::batch::lower::code::Operation;
use crate::batch::types::Type::{self, *};
use crate::grammar::operations::Binary::{self, *};
use fearless_simd::prelude::*;
use fearless_simd::{i8x64, i16x32, i32x16, i64x8, u8x64, u16x32, u32x16, u64x8};

/// A kernel that takes two arrays lane by lane. The compiler finds the instruction, if there is one.
macro_rules! pairs {
    ($lane:ty, |$x:ident, $y:ident| $body:expr) => {
        kernel!([$lane; 64 / size_of::<$lane>()], |x, y| {
            let mut result = x;
            for (result, $y) in result.iter_mut().zip(y) {
                let $x = *result;
                *result = $body;
            }
            result
        })
    };
}

/// `is_by_constant` tells whether the second operand is one.
pub fn choose<S: Simd>(operation: Operation, lane: Type, is_by_constant: bool) -> Loop {
    match (operation, lane) {
        (Operation::Copy, _) => kernel!(u64x8<S>, |x| x),
        (Operation::Select, _) => kernel!(u64x8<S>, |mask, x, y| (mask & x) | (!mask & y)),
        (Operation::Binary(BitAnd), _) => kernel!(u64x8<S>, |x, y| x & y),
        (Operation::Binary(BitOr), _) => kernel!(u64x8<S>, |x, y| x | y),
        (Operation::Binary(BitXor), _) => kernel!(u64x8<S>, |x, y| x ^ y),
        (Operation::MulHigh, Int16) => {
            pairs!(i16, |x, y| ((i32::from(x) * i32::from(y)) >> 16) as i16)
        }
        (Operation::MulHigh, _) => pairs!(u16, |x, y| ((u32::from(x) * u32::from(y)) >> 16) as u16),
        (Operation::MulHalves, Int64) => {
            pairs!(i64, |x, y| i64::from(x as i32) * i64::from(y as i32))
        }
        (Operation::MulHalves, _) => pairs!(u64, |x, y| u64::from(x as u32) * u64::from(y as u32)),
        // A row that has no quotient is in doubt.
        (Operation::Binary(FloorDiv), Int64) => pairs!(i64, |x, y| {
            x.checked_div(y)
                .map_or(0, |quotient| quotient - i64::from(quotient * y != x && (x ^ y) < 0))
        }),
        (Operation::Binary(FloorDiv), _) => pairs!(u64, |x, y| x.checked_div(y).unwrap_or(0)),
        (Operation::Binary(operation @ (Shl | Shr)), _) => match (lane, is_by_constant) {
            (Uint16, _) => shift::<S, u16x32<S>>(operation),
            (Uint32, true) => shift::<S, u32x16<S>>(operation),
            (_, true) => shift::<S, u64x8<S>>(operation),
            (Uint32, _) if operation == Shl => pairs!(u32, |x, y| x.wrapping_shl(y)),
            (Uint32, _) => pairs!(u32, |x, y| x.wrapping_shr(y)),
            _ if operation == Shl => pairs!(u64, |x, y| x.wrapping_shl(y as u32)),
            _ => pairs!(u64, |x, y| x.wrapping_shr(y as u32)),
        },
        (Operation::Binary(Mul), Uint16) => kernel!(u16x32<S>, |x, y| x * y),
        (Operation::Binary(Mul), _) => kernel!(u32x16<S>, |x, y| x * y),
        (Operation::Binary(operation), Uint8) => unsigned::<S, u8x64<S>>(operation),
        (Operation::Binary(operation), Uint16) => unsigned::<S, u16x32<S>>(operation),
        (Operation::Binary(operation), Uint32) => unsigned::<S, u32x16<S>>(operation),
        (Operation::Binary(operation), Uint64) => unsigned::<S, u64x8<S>>(operation),
        (Operation::Binary(operation), Int8) => signed::<S, i8x64<S>>(operation),
        (Operation::Binary(operation), Int16) => signed::<S, i16x32<S>>(operation),
        (Operation::Binary(operation), Int32) => signed::<S, i32x16<S>>(operation),
        (Operation::Binary(_), Int64) => kernel!(i64x8<S>, |x, y| x.simd_lt(y).to_vector()),
        _ => unreachable!("{operation:?} has no kernel on {lane:?}"),
    }
}

fn unsigned<S: Simd, V: SimdInt<S>>(operation: Binary) -> Loop {
    match operation {
        Add => kernel!(V, |x, y| x + y),
        Sub => kernel!(V, |x, y| x - y),
        Eq => kernel!(V, |x, y| x.simd_eq(y).to_vector()),
        _ => extreme::<S, V>(operation),
    }
}

fn signed<S: Simd, V: SimdInt<S>>(operation: Binary) -> Loop {
    if operation == Lt {
        kernel!(V, |x, y| x.simd_lt(y).to_vector())
    } else {
        extreme::<S, V>(operation)
    }
}

fn extreme<S: Simd, V: SimdInt<S>>(operation: Binary) -> Loop {
    match operation {
        Min => kernel!(V, |x, y| x.min(y)),
        Max => kernel!(V, |x, y| x.max(y)),
        _ => unreachable!("{operation:?} has no kernel on integers"),
    }
}

fn shift<S: Simd, V: SimdInt<S, Element: Into<u64>>>(operation: Binary) -> Loop {
    match operation {
        Shl => {
            kernel!(V, [job, _simd; let by = job.sources[1].get::<V::Element>(0).into() as u32;] |x| x << by)
        }
        _ => {
            kernel!(V, [job, _simd; let by = job.sources[1].get::<V::Element>(0).into() as u32;] |x| x >> by)
        }
    }
}

pub fn cast<S: Simd>(from: Type, to: Type) -> Loop {
    macro_rules! casts {
        ($($from:ident $source:ty: $($to:ident $target:ty),+;)*) => {
            match (from, to) {
                $($(($from, $to) => {
                    const SIZES: [usize; 2] = [size_of::<$source>(), size_of::<$target>()];
                    const ROWS: usize = 64 / if SIZES[0] > SIZES[1] { SIZES[0] } else { SIZES[1] };
                    kernel!([$source; ROWS], |x| {
                        let mut result = [0 as $target; ROWS];
                        for row in 0..ROWS {
                            result[row] = x[row] as $target;
                        }
                        result
                    })
                })+)*
                _ => unreachable!("there is no cast from {from:?} to {to:?}"),
            }
        };
    }
    casts! {
        Int8 i8: Uint16 u16, Uint32 u32, Uint64 u64;
        Int16 i16: Uint32 u32, Uint64 u64;
        Int32 i32: Uint64 u64, Float f32;
        Int64 i64: Float f32;
        Uint8 u8: Uint16 u16, Uint32 u32, Uint64 u64;
        Uint16 u16: Uint8 u8, Uint32 u32, Uint64 u64;
        Uint32 u32: Uint8 u8, Uint16 u16, Uint64 u64;
        Uint64 u64: Uint8 u8, Uint16 u16, Uint32 u32, Float f32;
        Float f32: Double f64;
        Double f64: Float f32, Int64 i64, Uint64 u64;
    }
}
