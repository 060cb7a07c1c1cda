//! Chooses the kernel for an operation on integers or masks, and for a cast.
//!
//! Lowering emits only the combinations of operation and element type that are listed here. For example, it
//! adds signed integers as unsigned ones, which gives the same bits.

use super::args::{KernelFn, VECTOR_BYTES, kernel};
use crate::batch::lower::code::Operation;
use crate::batch::types::Type::{self, *};
use crate::grammar::operations::Binary::{self, *};
use fearless_simd::prelude::*;
use fearless_simd::{i8x64, i16x32, i32x16, i64x8, u8x64, u16x32, u32x16, u64x8};

/// Makes a kernel from an expression on two scalars. The compiler vectorises the loop if the processor has a
/// suitable instruction.
macro_rules! elementwise {
    ($element:ty, |$x:ident, $y:ident| $body:expr) => {
        kernel!([$element; VECTOR_BYTES / size_of::<$element>()], |x, y| {
            let mut result = x;
            for (result, $y) in result.iter_mut().zip(y) {
                let $x = *result;
                *result = $body;
            }
            result
        })
    };
}

/// Returns the kernel for an operation on integers or masks. `has_constant` tells whether the second operand is a
/// constant.
pub fn for_integers<S: Simd>(operation: Operation, element: Type, has_constant: bool) -> KernelFn {
    match (operation, element) {
        (Operation::Copy, _) => kernel!(u64x8<S>, |x| x),
        (Operation::Select, _) => kernel!(u64x8<S>, |mask, x, y| (mask & x) | (!mask & y)),
        // A sum has overflowed if its sign differs from the signs of both terms.
        (Operation::SumOverflow, _) => kernel!(u64x8<S>, |sum, x, y| (sum ^ x) & (sum ^ y)),
        (Operation::MulHigh, Int16) => {
            elementwise!(i16, |x, y| ((i32::from(x) * i32::from(y)) >> 16) as i16)
        }
        (Operation::MulHigh, _) => {
            elementwise!(u16, |x, y| ((u32::from(x) * u32::from(y)) >> 16) as u16)
        }
        (Operation::MulHalves, Int64) => {
            elementwise!(i64, |x, y| i64::from(x as i32) * i64::from(y as i32))
        }
        (Operation::MulHalves, _) => {
            elementwise!(u64, |x, y| u64::from(x as u32) * u64::from(y as u32))
        }
        (Operation::Binary(operation @ (Shl | Shr)), _) => {
            shift::<S>(operation, element, has_constant)
        }
        (Operation::Binary(operation), _) => binary::<S>(operation, element),
        _ => unreachable!("{operation:?} has no kernel on {element:?}"),
    }
}

fn binary<S: Simd>(operation: Binary, element: Type) -> KernelFn {
    match (operation, element) {
        (BitAnd, _) => kernel!(u64x8<S>, |x, y| x & y),
        (BitOr, _) => kernel!(u64x8<S>, |x, y| x | y),
        (BitXor, _) => kernel!(u64x8<S>, |x, y| x ^ y),
        // If the divisor is 0 or the quotient overflows, any result will do, because other instructions set that
        // row's overflow flag.
        (FloorDiv, Int64) => elementwise!(i64, |x, y| floor_quotient(x, y).unwrap_or(0)),
        (FloorDiv, _) => elementwise!(u64, |x, y| x.checked_div(y).unwrap_or(0)),
        (Fdim, Uint8) => kernel!(u8x64<S>, |x, y| x.max(y) - y),
        (Fdim, _) => kernel!(u16x32<S>, |x, y| x.max(y) - y),
        (Mul, Uint16) => kernel!(u16x32<S>, |x, y| x * y),
        (Mul, _) => kernel!(u32x16<S>, |x, y| x * y),
        (_, Uint8) => unsigned::<S, u8x64<S>>(operation),
        (_, Uint16) => unsigned::<S, u16x32<S>>(operation),
        (_, Uint32) => unsigned::<S, u32x16<S>>(operation),
        (_, Uint64) => unsigned::<S, u64x8<S>>(operation),
        (_, Int8) => signed::<S, i8x64<S>>(operation),
        (_, Int16) => signed::<S, i16x32<S>>(operation),
        (_, Int32) => signed::<S, i32x16<S>>(operation),
        (Lt, Int64) => kernel!(i64x8<S>, |x, y| x.simd_lt(y).to_vector()),
        _ => unreachable!("{operation:?} has no kernel on {element:?}"),
    }
}

#[inline(always)]
fn floor_quotient(x: i64, y: i64) -> Option<i64> {
    let truncated = x.checked_div(y)?;
    let was_rounded_up = truncated * y != x && (x ^ y) < 0;
    Some(truncated - i64::from(was_rounded_up))
}

fn unsigned<S: Simd, V: SimdInt<S>>(operation: Binary) -> KernelFn {
    match operation {
        Add => kernel!(V, |x, y| x + y),
        Sub => kernel!(V, |x, y| x - y),
        Eq => kernel!(V, |x, y| x.simd_eq(y).to_vector()),
        _ => min_or_max::<S, V>(operation),
    }
}

fn signed<S: Simd, V: SimdInt<S>>(operation: Binary) -> KernelFn {
    match operation {
        Lt => kernel!(V, |x, y| x.simd_lt(y).to_vector()),
        _ => min_or_max::<S, V>(operation),
    }
}

fn min_or_max<S: Simd, V: SimdInt<S>>(operation: Binary) -> KernelFn {
    match operation {
        Min => kernel!(V, |x, y| x.min(y)),
        Max => kernel!(V, |x, y| x.max(y)),
        _ => unreachable!("{operation:?} has no kernel on integers"),
    }
}

/// Returns the kernel for a shift. Not every combination is needed: lowering shifts 16-bit elements only by a
/// constant, and shifts signed elements only to the right and by a constant.
fn shift<S: Simd>(operation: Binary, element: Type, has_constant: bool) -> KernelFn {
    match (operation, element) {
        (_, Uint16) => shift_by_constant::<S, u16x32<S>>(operation),
        (_, Int16) => right_shift_by_constant::<S, i16x32<S>>(),
        (_, Int32) => right_shift_by_constant::<S, i32x16<S>>(),
        (_, Uint32) if has_constant => shift_by_constant::<S, u32x16<S>>(operation),
        _ if has_constant => shift_by_constant::<S, u64x8<S>>(operation),
        (Shl, Uint32) => elementwise!(u32, |x, y| x.wrapping_shl(y)),
        (_, Uint32) => elementwise!(u32, |x, y| x.wrapping_shr(y)),
        (Shl, _) => elementwise!(u64, |x, y| x.wrapping_shl(y as u32)),
        _ => elementwise!(u64, |x, y| x.wrapping_shr(y as u32)),
    }
}

fn shift_by_constant<S: Simd, V: SimdInt<S, Element: Into<i128>>>(operation: Binary) -> KernelFn {
    if operation == Shr {
        return right_shift_by_constant::<S, V>();
    }
    kernel!(V, [args; let count: i128 = args.constant::<V::Element>().into();] |x| x << count as u32)
}

/// Returns the kernel for a right shift by a constant. The shift is arithmetic if the elements are signed.
fn right_shift_by_constant<S: Simd, V: SimdInt<S, Element: Into<i128>>>() -> KernelFn {
    kernel!(V, [args; let count: i128 = args.constant::<V::Element>().into();] |x| x >> count as u32)
}

pub fn for_cast<S: Simd>(from: Type, to: Type) -> KernelFn {
    // Each line of the table names a source type, and then the types that it can be cast to.
    macro_rules! casts {
        ($($from:ident $source:ty: $($to:ident $target:ty),+;)*) => {
            match (from, to) {
                $($(($from, $to) => {
                    const SIZES: [usize; 2] = [size_of::<$source>(), size_of::<$target>()];
                    const WIDER: usize = if SIZES[0] > SIZES[1] { SIZES[0] } else { SIZES[1] };
                    const ROWS: usize = VECTOR_BYTES / WIDER;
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
