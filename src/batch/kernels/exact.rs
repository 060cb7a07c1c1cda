//! Vector versions of primitives that need no series. They give the same bits.

use super::lanes::{ROUNDER, or_binary, or_unary, power_of_two, splat};
use crate::grammar::operations::{Binary, Unary};
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};

/// Up to here, a whole number stands in the low bits of its sum with the rounder.
const LIMIT: f64 = (1_u64 << 50) as f64;

#[inline(always)]
fn truth<S: Simd>(like: f64x8<S>, holds: mask64x8<S>) -> f64x8<S> {
    holds.select(splat(like, 1.0), splat(like, 0.0))
}

#[inline(always)]
fn is_negative<S: Simd>(x: f64x8<S>) -> mask64x8<S> {
    splat(x, 1.0).copysign(x).simd_lt(0.0) & x.simd_eq(x)
}

#[inline(always)]
pub fn copysign<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    is_negative(y).select(-x.abs(), x.abs())
}

#[inline(always)]
pub fn positive_difference<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    x.simd_le(y).select(splat(x, 0.0), x - y)
}

#[inline(always)]
pub fn sign<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    x.abs().simd_gt(0.0).select(splat(x, 1.0).copysign(x), x)
}

#[inline(always)]
pub fn round<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let whole = x.abs().trunc();
    (whole + truth(x, (x.abs() - whole).simd_ge(0.5))).copysign(x)
}

#[inline(always)]
pub fn minimum<S: Simd, V: SimdFloat<S>>(x: V, y: V) -> V {
    V::from_bits(x.simd_lt(y).select(x, y).to_bits() | y.simd_lt(x).select(y, x).to_bits())
}

#[inline(always)]
pub fn minimum_of_numbers<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    x.simd_eq(x).select(y.simd_eq(y).select(minimum(x, y), x), y)
}

#[inline(always)]
pub fn bitwise<S: Simd>(operation: Binary, x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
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

#[inline(always)]
fn is_small_and_whole<S: Simd>(x: f64x8<S>) -> mask64x8<S> {
    x.trunc().simd_eq(x) & x.abs().simd_lt(LIMIT)
}

/// An integer has no negative zero.
#[inline(always)]
fn as_integer<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    x.simd_eq(0.0).select(splat(x, 0.0), x)
}

#[inline(always)]
pub fn bit_not<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    or_unary(as_integer(-x - 1.0), is_small_and_whole(x), Unary::BitNot, x)
}

#[inline(always)]
pub fn shift<S: Simd>(operation: Binary, x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    let shifted = (x * power_of_two(if operation == Binary::Shl { y } else { -y })).floor();
    let is_count = y.trunc().simd_eq(y) & y.simd_ge(0.0) & y.simd_le(64.0);
    let valid = is_small_and_whole(x) & is_count & shifted.abs().simd_le(8.0 * LIMIT);
    or_binary(as_integer(shifted), valid, operation, [x, y])
}

#[inline(always)]
pub fn ldexp<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    let valid = y.trunc().simd_eq(y) & y.abs().simd_le(1022.0);
    or_binary(x * power_of_two(y), valid, Binary::Ldexp, [x, y])
}

/// `fmod`, `mod` or floor division. It needs a fused multiply-add.
#[inline(always)]
pub fn divide<S: Simd>(operation: Binary, x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    let (top, bottom) = if operation == Binary::Fmod { (x.abs(), y.abs()) } else { (x, y) };
    // The rounded quotient is right, or one too large. Then what it leaves is exact, and on the wrong side.
    let quotient = (top / bottom).floor();
    let left = (-quotient).mul_add(bottom, top);
    let is_over = (left * splat(x, 1.0).copysign(bottom)).simd_lt(0.0);
    let result = match operation {
        Binary::FloorDiv => quotient - truth(x, is_over),
        Binary::Mod => is_over.select(left + bottom, left).copysign(y),
        _ => is_over.select(left + bottom, left).copysign(x),
    };
    // A NaN in `x` needs no help.
    let valid = !quotient.abs().simd_ge(LIMIT) & y.abs().simd_le(f64::MAX);
    or_binary(result, valid, operation, [x, y])
}
