//! Vector versions of the primitives that need no approximation. They give the same bits as
//! [`primitives`](crate::eval::primitives).

use super::float64::{ROUNDER, power_of_two};
use super::lanes::{or_binary, or_unary, splat};
use crate::grammar::operations::{Binary, Unary};
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};

/// A double that holds an integer below this magnitude can be converted to integer bits by adding [`ROUNDER`],
/// which leaves the integer in the low bits of the sum's mantissa.
const INTEGER_LIMIT: f64 = (1_u64 << 50) as f64;

#[inline(always)]
fn one_where<S: Simd>(like: f64x8<S>, condition: mask64x8<S>) -> f64x8<S> {
    condition.select(splat(like, 1.0), splat(like, 0.0))
}

/// Returns the mask of the lanes whose sign bit is set, except for NaNs. The sign of a NaN differs between back
/// ends and must not affect a result, so a NaN counts as positive.
#[inline(always)]
fn is_negative<S: Simd>(x: f64x8<S>) -> mask64x8<S> {
    splat(x, 1.0).copysign(x).simd_lt(0.0) & x.simd_eq(x)
}

#[inline(always)]
pub fn copysign<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    is_negative(y).select(-x.abs(), x.abs())
}

#[inline(always)]
pub fn fdim<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    x.simd_le(y).select(splat(x, 0.0), x - y)
}

#[inline(always)]
pub fn sign<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    x.abs().simd_gt(0.0).select(splat(x, 1.0).copysign(x), x)
}

/// Rounds to the nearest integer. Ties are rounded away from zero.
#[inline(always)]
pub fn round<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let truncated = x.abs().trunc();
    (truncated + one_where(x, (x.abs() - truncated).simd_ge(0.5))).copysign(x)
}

/// Returns the lesser operand. It gives NaN if either is NaN, and it takes -0 to be less than 0.
#[inline(always)]
pub fn minimum<S: Simd, V: SimdFloat<S>>(x: V, y: V) -> V {
    // The two selections differ only if an operand is NaN, or if the operands are zeros of opposite sign. The OR of
    // their bits is then NaN or -0, as required.
    V::from_bits(x.simd_lt(y).select(x, y).to_bits() | y.simd_lt(x).select(y, x).to_bits())
}

/// Returns the lesser operand, and ignores an operand that is NaN.
#[inline(always)]
pub fn fmin<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    x.simd_eq(x).select(y.simd_eq(y).select(minimum(x, y), x), y)
}

/// Computes `&`, `|` or xor on doubles that hold integers.
#[inline(always)]
pub fn bitwise<S: Simd>(operation: Binary, x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    let shifted_x = x + ROUNDER;
    let shifted_y = y + ROUNDER;
    let are_integers = (shifted_x - ROUNDER).simd_eq(x) & (shifted_y - ROUNDER).simd_eq(y);
    let valid = are_integers & (x.abs() + y.abs()).simd_lt(INTEGER_LIMIT);
    // Subtracting the bit pattern of `ROUNDER` leaves each integer in two's complement.
    let left = shifted_x.to_bits() - ROUNDER.to_bits();
    let right = shifted_y.to_bits() - ROUNDER.to_bits();
    let bits = match operation {
        Binary::BitAnd => left & right,
        Binary::BitOr => left | right,
        _ => left ^ right,
    };
    let result = f64x8::from_bits(bits + ROUNDER.to_bits()) - ROUNDER;
    or_binary(result, valid, operation, [x, y])
}

#[inline(always)]
fn is_small_integer<S: Simd>(x: f64x8<S>) -> mask64x8<S> {
    x.trunc().simd_eq(x) & x.abs().simd_lt(INTEGER_LIMIT)
}

/// Turns -0 into 0, because an integer has only one zero.
#[inline(always)]
fn without_negative_zero<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    x.simd_eq(0.0).select(splat(x, 0.0), x)
}

#[inline(always)]
pub fn bit_not<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    or_unary(without_negative_zero(-x - 1.0), is_small_integer(x), Unary::BitNot, x)
}

/// Computes `<<` or `>>` on doubles that hold integers.
#[inline(always)]
pub fn shift<S: Simd>(operation: Binary, x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    let shifted = (x * power_of_two(if operation == Binary::Shl { y } else { -y })).floor();
    let is_shift_count = y.trunc().simd_eq(y) & y.simd_ge(0.0) & y.simd_le(64.0);
    let fits_53_bits = shifted.abs().simd_le(8.0 * INTEGER_LIMIT);
    let valid = is_small_integer(x) & is_shift_count & fits_53_bits;
    or_binary(without_negative_zero(shifted), valid, operation, [x, y])
}

#[inline(always)]
pub fn ldexp<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    let valid = y.trunc().simd_eq(y) & y.abs().simd_le(1022.0);
    or_binary(x * power_of_two(y), valid, Binary::Ldexp, [x, y])
}

/// Computes `fmod`, `mod` or floor division. It needs a fused multiply-add.
#[inline(always)]
pub fn divide<S: Simd>(operation: Binary, x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    let dividend = if operation == Binary::Fmod { x.abs() } else { x };
    let divisor = if operation == Binary::Fmod { y.abs() } else { y };
    // The division rounds, so `quotient` is either the true floor or one too large. If it is too large, `remainder`
    // is exact, and its sign is opposite to the divisor's.
    let quotient = (dividend / divisor).floor();
    let remainder = (-quotient).mul_add(divisor, dividend);
    let is_too_large = (remainder * splat(x, 1.0).copysign(divisor)).simd_lt(0.0);
    let result = match operation {
        Binary::FloorDiv => quotient - one_where(x, is_too_large),
        Binary::Mod => is_too_large.select(remainder + divisor, remainder).copysign(y),
        _ => is_too_large.select(remainder + divisor, remainder).copysign(x),
    };
    // Lanes that are not `valid` are recomputed by the slow scalar function. A NaN in `x` counts as valid, because
    // the vector code above already gives NaN for it.
    let valid = !quotient.abs().simd_ge(INTEGER_LIMIT) & y.abs().simd_le(f64::MAX);
    or_binary(result, valid, operation, [x, y])
}
