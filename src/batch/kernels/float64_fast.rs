//! The functions on vectors of doubles that are used only with `Flags::FAST`. They are accurate to 3 ulp, so their
//! last digits differ from the C library's.

use super::double_double::DoubleDouble;
use super::float64::{ROUNDER, exp_of_double_double, expm1_as_double_double, log1p_where_valid};
use super::lanes::{
    FRAC_PI_2_LOW, LN_2_LOW, at_least, atanh_series, or_binary, or_unary, shallow_polynomial, splat,
};
use crate::grammar::operations::{Binary, Unary};
use core::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2};
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};

/// `atan(1/2)`, as the nearest double and the remainder.
const ATAN_OF_HALF: [f64; 2] = [0.4636476090008061, 2.2698777452961687e-17];
/// Up to this magnitude, `exp` and its reciprocal are normal numbers.
const EXP_RANGE: f64 = 700.0;
/// Up to this magnitude, a square is finite.
const SQUARE_RANGE: f64 = 1e150;

/// Tells whether a magnitude is far enough from both ends of the range of doubles that no intermediate result
/// overflows or underflows.
#[inline(always)]
fn is_moderate<S: Simd>(magnitude: f64x8<S>) -> mask64x8<S> {
    magnitude.simd_gt(1e-290) & magnitude.simd_lt(1e290)
}

/// Returns `atan(rise / run)`, for `0 <= rise <= run`.
///
/// Of the three angles whose tangents are 0, 1/2 and 1, it picks one near the result. It rotates the point
/// `(run, rise)` back by that angle, so that the series is needed only for the small angle that remains.
#[inline(always)]
fn angle_in_first_octant<S: Simd>(rise: f64x8<S>, run: f64x8<S>) -> f64x8<S> {
    let is_beyond_zero = rise.simd_gt(run * 0.3);
    let is_beyond_half = rise.simd_gt(run * 0.72);
    // Selects 0, `$at_half` or `$at_one`, according to whether the chosen angle has the tangent 0, 1/2 or 1. This
    // is a macro because a closure would be compiled without the vector instruction set.
    macro_rules! for_nearest_angle {
        ($at_half:expr, $at_one:expr) => {{
            let lower = is_beyond_zero.select(splat(run, $at_half), splat(run, 0.0));
            is_beyond_half.select(splat(run, $at_one), lower)
        }};
    }
    let tangent = for_nearest_angle!(0.5, 1.0);
    let t = (-tangent).mul_add(run, rise) / tangent.mul_add(rise, run);
    // The series of `atan` is that of `atanh` with alternating signs.
    let minus_square = -t * t;
    let series = (t * minus_square * 0.5)
        * shallow_polynomial(minus_square, const { atanh_series::<14>(3) });
    let low = series + for_nearest_angle!(ATAN_OF_HALF[1], FRAC_PI_2_LOW[0] / 2.0);
    for_nearest_angle!(ATAN_OF_HALF[0], FRAC_PI_4) + (t + low)
}

/// Returns `atan2(y, x)`, and the lanes in which that result is valid.
#[inline(always)]
fn atan2_where_valid<S: Simd>(y: f64x8<S>, x: f64x8<S>) -> (f64x8<S>, mask64x8<S>) {
    let is_steep = y.abs().simd_gt(x.abs());
    let is_left = x.simd_lt(0.0);
    let run = is_steep.select(y, x).abs();
    let from_nearest_axis = angle_in_first_octant(is_steep.select(x, y).abs(), run);
    let offset = (is_steep ^ is_left).select(-from_nearest_axis, from_nearest_axis);
    let quarter_turns =
        is_steep.select(splat(x, 1.0), is_left.select(splat(x, 2.0), splat(x, 0.0)));
    let angle = quarter_turns.mul_add(FRAC_PI_2, quarter_turns.mul_add(FRAC_PI_2_LOW[0], offset));
    (angle.copysign(y), is_moderate(run))
}

#[inline(always)]
pub fn atan2<S: Simd>(y: f64x8<S>, x: f64x8<S>) -> f64x8<S> {
    let (result, valid) = atan2_where_valid(y, x);
    or_binary(result, valid, Binary::Atan2, [y, x])
}

#[inline(always)]
pub fn atan<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (result, valid) = atan2_where_valid(x, splat(x, 1.0));
    or_unary(result, valid, Unary::Atan, x)
}

#[inline(always)]
pub fn asin<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (result, valid) = atan2_where_valid(x, (-x).mul_add(x, 1.0).sqrt());
    or_unary(result, valid, Unary::Asin, x)
}

#[inline(always)]
pub fn acos<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (result, valid) = atan2_where_valid((-x).mul_add(x, 1.0).sqrt().abs(), x);
    or_unary(result, valid, Unary::Acos, x)
}

#[inline(always)]
pub fn hypot<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    let square = x.mul_add(x, y * y);
    let is_origin = x.simd_eq(0.0) & y.simd_eq(0.0);
    or_binary(square.sqrt(), is_moderate(square) | is_origin, Binary::Hypot, [x, y])
}

#[inline(always)]
pub fn exp2<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let log_of_result = DoubleDouble::product(x, splat(x, LN_2)).plus_tail(x * LN_2_LOW);
    or_unary(exp_of_double_double(log_of_result), x.abs().simd_lt(1100.0), Unary::Exp2, x)
}

#[inline(always)]
pub fn expm1<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let result = expm1_as_double_double(at_least(x, -EXP_RANGE)).rounded();
    or_unary(result.copysign(x), x.simd_lt(EXP_RANGE), Unary::Expm1, x)
}

/// Returns `sinh x`, from `2 sinh |x| = t + t / (t + 1)` with `t = e^|x| - 1`.
#[inline(always)]
pub fn sinh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let t = expm1_as_double_double(x.abs()).rounded();
    let result = (t + t / (t + 1.0)) * 0.5;
    or_unary(result.copysign(x), x.abs().simd_lt(EXP_RANGE), Unary::Sinh, x)
}

#[inline(always)]
pub fn cosh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let exponential = exp_of_double_double(DoubleDouble::exactly(x.abs()));
    let result = (exponential + exponential.recip()) * 0.5;
    or_unary(result, x.abs().simd_lt(EXP_RANGE), Unary::Cosh, x)
}

#[inline(always)]
pub fn log1p<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (result, valid) = log1p_where_valid(x);
    or_unary(result.copysign(x), valid, Unary::Log1p, x)
}

#[inline(always)]
pub fn asinh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    // This is `√(x² + 1) - 1`, rewritten to avoid cancellation for small `x`.
    let root_minus_1 = x * x / (x.mul_add(x, 1.0).sqrt() + 1.0);
    let (result, _) = log1p_where_valid(x.abs() + root_minus_1);
    or_unary(result.copysign(x), x.abs().simd_lt(SQUARE_RANGE), Unary::Asinh, x)
}

#[inline(always)]
pub fn acosh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (result, _) = log1p_where_valid((x - 1.0) + x.mul_sub(x, 1.0).sqrt());
    or_unary(result, x.simd_ge(1.0) & x.simd_lt(SQUARE_RANGE), Unary::Acosh, x)
}

#[inline(always)]
pub fn atanh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (twice_result, _) = log1p_where_valid(x.abs() * 2.0 / (-x.abs() + 1.0));
    or_unary((twice_result * 0.5).copysign(x), x.abs().simd_lt(1.0), Unary::Atanh, x)
}

#[inline(always)]
pub fn cbrt<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let valid = is_moderate(x.abs()) | x.simd_eq(0.0);
    or_unary(positive_cbrt(x.abs()).copysign(x), valid, Unary::Cbrt, x)
}

/// Returns the cube root of a positive `x`. It first refines an estimate of `x^(-1/3)`, because that needs no
/// division. It then computes the root from that estimate, and improves the root by one Newton step.
#[inline(always)]
fn positive_cbrt<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    /// Read as an integer, the upper 32 bits of a double `x` are about `2^20 (log2 x + 1023 - 0.05)`, where 1023 is
    /// the exponent bias and 0.05 centres the error. So the upper 32 bits of `x^(-1/3)` are about
    /// `OFFSET - upper / 3`.
    const OFFSET: f64 = 4.0 / 3.0 * (1023.0 - 0.05) * (1 << 20) as f64;
    let upper = f64x8::from_bits((x.to_bits() >> 32) | ROUNDER.to_bits()) - ROUNDER;
    let mut inverse = f64x8::from_bits(upper.mul_add(-1.0 / 3.0, ROUNDER + OFFSET).to_bits() << 32);
    for _ in 0..2 {
        let error = (-x * inverse).mul_add(inverse * inverse, 1.0);
        // This is the binomial series of `((1 - error)^(-1/3) - 1) / error`.
        let series = shallow_polynomial(error, [1.0 / 3.0, 2.0 / 9.0, 14.0 / 81.0]);
        inverse = (inverse * error).mul_add(series, inverse);
    }
    let root = x * inverse * inverse;
    let square = DoubleDouble::product(root, root);
    let excess = square.low.mul_add(root, square.high.mul_sub(root, x));
    (excess * inverse).mul_add(inverse * (-1.0 / 3.0), root)
}
