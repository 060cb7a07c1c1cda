//! Vector versions of primitives that need no series. They give the same bits.

use super::lanes::{ROUNDER, or_binary};
use crate::grammar::operations::Binary;
use fearless_simd::f64x8;
use fearless_simd::prelude::*;

#[inline(always)]
pub fn minimum<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    f64x8::from_bits(x.simd_lt(y).select(x, y).to_bits() | y.simd_lt(x).select(y, x).to_bits())
}

/// A whole number of up to 50 bits stands in the low bits of its sum with the rounder.
#[inline(always)]
pub fn bitwise<S: Simd>(operation: Binary, x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    const LIMIT: f64 = (1_u64 << 50) as f64;
    let (left, right) = (x + ROUNDER, y + ROUNDER);
    let are_whole = (left - ROUNDER).simd_eq(x) & (right - ROUNDER).simd_eq(y);
    let valid = are_whole & (x.abs() + y.abs()).simd_lt(LIMIT);
    let offset = ROUNDER.to_bits();
    let (left, right) = (left.to_bits() - offset, right.to_bits() - offset);
    let bits = match operation {
        Binary::BitAnd => left & right,
        Binary::BitOr => left | right,
        _ => left ^ right,
    };
    let result = f64x8::from_bits(bits + offset) - ROUNDER;
    or_binary(result, valid, operation, [x, y])
}
