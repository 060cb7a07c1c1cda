//! The vector functions that only the fast flag allows, for their last digits are not the C library's.

use super::double_double::Wide;
use super::float64::{
    self, FRAC_PI_2_LOW, LN_2_LOW, exp_wide, expm1_wide, inverse_odds, limit_magnitude, polynomial,
};
use super::lanes::{ROUNDER, or_binary, or_unary, splat};
use crate::grammar::operations::{Binary, Unary};
use core::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2};
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};

const ATAN_OF_HALF: [f64; 2] = [0.4636476090008061, 2.2698777452961687e-17];
/// Up to here, `exp` and its reciprocal are normal numbers.
const EXP_RANGE: f64 = 700.0;
/// Up to here, a square is finite.
const SQUARE_RANGE: f64 = 1e150;

/// So far from both ends of the range that no step overflows or underflows.
#[inline(always)]
fn is_moderate<S: Simd>(size: f64x8<S>) -> mask64x8<S> {
    size.simd_gt(1e-290) & size.simd_lt(1e290)
}

/// `atan2(y, x)`, and where that holds. The point is mirrored into the first octant, and then turned
/// back by the nearest of the angles whose tangents are 0, 1/2 and 1.
#[inline(always)]
fn angle<S: Simd>(y: f64x8<S>, x: f64x8<S>) -> (f64x8<S>, mask64x8<S>) {
    let (is_steep, is_left) = (y.abs().simd_gt(x.abs()), x.simd_lt(0.0));
    let (rise, run) = (is_steep.select(x, y).abs(), is_steep.select(y, x).abs());
    let (is_past_0, is_past_half) = (rise.simd_gt(run * 0.3), rise.simd_gt(run * 0.72));
    macro_rules! turn {
        ($half:expr, $one:expr) => {
            is_past_half.select(splat(x, $one), is_past_0.select(splat(x, $half), splat(x, 0.0)))
        };
    }
    let tangent = turn!(0.5, 1.0);
    let t = (-tangent).mul_add(run, rise) / tangent.mul_add(rise, run);
    let square = -t * t;
    let series = (t * square * 0.5) * polynomial(x.simd, square, const { inverse_odds::<14>(3) });
    let low = series + turn!(ATAN_OF_HALF[1], FRAC_PI_2_LOW[0] / 2.0);
    let first = turn!(ATAN_OF_HALF[0], FRAC_PI_4) + (t + low);

    let quarters = is_steep.select(splat(x, 1.0), is_left.select(splat(x, 2.0), splat(x, 0.0)));
    let rest = quarters.mul_add(FRAC_PI_2_LOW[0], (is_steep ^ is_left).select(-first, first));
    (quarters.mul_add(FRAC_PI_2, rest).copysign(y), is_moderate(run))
}

#[inline(always)]
pub fn atan2<S: Simd>(y: f64x8<S>, x: f64x8<S>) -> f64x8<S> {
    let (result, valid) = angle(y, x);
    or_binary(result, valid, Binary::Atan2, [y, x])
}

#[inline(always)]
pub fn hypot<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    let square = x.mul_add(x, y * y);
    let valid = is_moderate(square) | (x.simd_eq(0.0) & y.simd_eq(0.0));
    or_binary(square.sqrt(), valid, Binary::Hypot, [x, y])
}

#[inline(always)]
pub fn atan<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (result, valid) = angle(x, splat(x, 1.0));
    or_unary(result, valid, Unary::Atan, x)
}

#[inline(always)]
pub fn asin<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (result, valid) = angle(x, (-x).mul_add(x, 1.0).sqrt());
    or_unary(result, valid, Unary::Asin, x)
}

#[inline(always)]
pub fn acos<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (result, valid) = angle((-x).mul_add(x, 1.0).sqrt().abs(), x);
    or_unary(result, valid, Unary::Acos, x)
}

#[inline(always)]
pub fn exp2<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let power = Wide::product(x, splat(x, LN_2)).plus_tail(x * LN_2_LOW);
    or_unary(exp_wide(x.simd, power.high, power.low), x.abs().simd_lt(1100.0), Unary::Exp2, x)
}

#[inline(always)]
pub fn expm1<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let result = expm1_wide(x.simd, limit_magnitude(x.simd, x, EXP_RANGE)).rounded();
    or_unary(result.copysign(x), x.simd_lt(EXP_RANGE), Unary::Expm1, x)
}

#[inline(always)]
pub fn sinh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let grown = expm1_wide(x.simd, x.abs()).rounded();
    let result = (grown + grown / (grown + 1.0)) * 0.5;
    or_unary(result.copysign(x), x.abs().simd_lt(EXP_RANGE), Unary::Sinh, x)
}

#[inline(always)]
pub fn cosh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let grown = exp_wide(x.simd, x.abs(), splat(x, 0.0));
    or_unary((grown + grown.recip()) * 0.5, x.abs().simd_lt(EXP_RANGE), Unary::Cosh, x)
}

#[inline(always)]
pub fn log1p<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (result, valid) = float64::log1p(x.simd, x);
    or_unary(result.copysign(x), valid, Unary::Log1p, x)
}

#[inline(always)]
pub fn asinh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let beyond_one = x.abs() + x * x / (x.mul_add(x, 1.0).sqrt() + 1.0);
    let (result, _) = float64::log1p(x.simd, beyond_one);
    or_unary(result.copysign(x), x.abs().simd_lt(SQUARE_RANGE), Unary::Asinh, x)
}

#[inline(always)]
pub fn acosh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (result, _) = float64::log1p(x.simd, (x - 1.0) + x.mul_sub(x, 1.0).sqrt());
    or_unary(result, x.simd_ge(1.0) & x.simd_lt(SQUARE_RANGE), Unary::Acosh, x)
}

#[inline(always)]
pub fn atanh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (twice, _) = float64::log1p(x.simd, x.abs() * 2.0 / (-x.abs() + 1.0));
    or_unary((twice * 0.5).copysign(x), x.abs().simd_lt(1.0), Unary::Atanh, x)
}

#[inline(always)]
pub fn cbrt<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let valid = is_moderate(x.abs()) | x.simd_eq(0.0);
    or_unary(cube_root(x.abs()).copysign(x), valid, Unary::Cbrt, x)
}

/// It refines `x^(-1/3)`, which takes no division, and ends with a step of Newton's on the root itself.
#[inline(always)]
fn cube_root<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    // The upper half of a double is nearly its logarithm, scaled and offset.
    const OFFSET: f64 = 4.0 / 3.0 * (1023.0 - 0.05) * (1 << 20) as f64;
    let upper = f64x8::from_bits((x.to_bits() >> 32) | ROUNDER.to_bits()) - ROUNDER;
    let mut inverse = f64x8::from_bits(upper.mul_add(-1.0 / 3.0, ROUNDER + OFFSET).to_bits() << 32);
    for _ in 0..2 {
        let error = (-x * inverse).mul_add(inverse * inverse, 1.0);
        let series = polynomial(x.simd, error, [1.0 / 3.0, 2.0 / 9.0, 14.0 / 81.0]);
        inverse = (inverse * error).mul_add(series, inverse);
    }
    let root = x * inverse * inverse;
    let square = Wide::product(root, root);
    let excess = square.low.mul_add(root, square.high.mul_sub(root, x));
    (excess * inverse).mul_add(inverse * (-1.0 / 3.0), root)
}
