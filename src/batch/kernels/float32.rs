//! The functions and powers on float32 vectors. They are within 2 ulp, and have C's special cases.
//!
//! Each function reduces its argument to a short interval and evaluates a polynomial there. The
//! coefficients that are written out are minimax fits, which minimise the relative error of the function
//! on the interval that their comment names. The others are Taylor coefficients.
//!
//! A test of validity is often written as "not out of range". A NaN then stays in the vector code, where it
//! propagates, so a column with many NaNs is not slow.

use super::float64;
use super::lanes::{
    FRAC_PI_2_LOW, LogBase, at_least, at_most, atanh_series, inverse_factorials, or_binary,
    or_unary, splat,
};
use crate::grammar::operations::{Binary, Unary};
use core::f32::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LOG2_E};
use core::f64::consts::{FRAC_PI_2, LN_2};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, i32x16, mask32x16, u32x16};

/// Adding this constant rounds a number to an integer, which then stands in the low bits of the sum.
const ROUNDER: f32 = (3 << 22) as f32;
const EXPONENT_BIAS: f32 = 127.0;
const FRACTION_BITS: u32 = 23;
const SIGN_BIT: u32 = 1 << 31;
const ONE_BITS: u32 = 1.0_f32.to_bits();
/// Up to this magnitude, the sum of two squares is finite.
const SQUARE_LIMIT: f32 = 1e18;
/// Below this magnitude, `expm1 x` and `sinh x` round to `x`.
const TINY: f32 = 1e-10;

const LN_2_PARTS: [f32; 2] = split(LN_2);

/// Splits `x` into the nearest float32 and the remainder.
const fn split(x: f64) -> [f32; 2] {
    [x as f32, (x - x as f32 as f64) as f32]
}

/// Evaluates the polynomial with these coefficients, of which the first is the constant term.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f32x16<S>, coefficients: [f64; N]) -> f32x16<S> {
    let mut sum = splat(x, coefficients[N - 1] as f32);
    for &coefficient in coefficients[..N - 1].iter().rev() {
        sum = sum.mul_add(x, coefficient as f32);
    }
    sum
}

/// Evaluates `x + x³ P(x²)`, where `P` has these coefficients.
#[inline(always)]
fn odd_polynomial<S: Simd, const N: usize>(x: f32x16<S>, coefficients: [f64; N]) -> f32x16<S> {
    let square = x * x;
    (x * square).mul_add(polynomial(square, coefficients), x)
}

/// Negates `x` in the lanes where the top bit of `sign` is set.
#[inline(always)]
fn flip_sign<S: Simd>(x: f32x16<S>, sign: u32x16<S>) -> f32x16<S> {
    f32x16::from_bits(x.to_bits() ^ (sign & SIGN_BIT))
}

/// Returns `2^k` for an integer `k` from -126 to 127.
#[inline(always)]
fn power_of_two<S: Simd>(k: f32x16<S>) -> f32x16<S> {
    f32x16::from_bits((k + (ROUNDER + EXPONENT_BIAS)).to_bits() << FRACTION_BITS)
}

/// Returns `x * 2^k`. Scaling in two steps reaches the subnormals and infinity.
#[inline(always)]
fn scale<S: Simd>(x: f32x16<S>, k: f32x16<S>) -> f32x16<S> {
    let half = k.mul_add(0.5, ROUNDER) - ROUNDER;
    x * power_of_two(half) * power_of_two(k - half)
}

// Exponentials and hyperbolic functions.

/// Returns the integer `k` and the remainder `r` such that `x = k ln 2 + r` and `|r| < 0.347`.
#[inline(always)]
fn reduce_by_ln_2<S: Simd>(x: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
    let k = x.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    (k, k.mul_add(-LN_2_PARTS[1], k.mul_add(-LN_2_PARTS[0], x)))
}

/// Returns `e^r - 1` for a remainder of [`reduce_by_ln_2`].
#[inline(always)]
fn expm1_reduced<S: Simd>(r: f32x16<S>) -> f32x16<S> {
    (r * r).mul_add(polynomial(r, const { inverse_factorials::<6>(2, 1, 1.0) }), r)
}

#[inline(always)]
pub fn exp<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let (k, r) = reduce_by_ln_2(at_most(x.abs(), 110.0).copysign(x));
    scale(expm1_reduced(r) + 1.0, k)
}

#[inline(always)]
pub fn exp2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// `(2^r - 1) / r`, for `|r| <= 1/2`.
    const FIT: [f64; 6] = [LN_2, 0.24022648, 0.055503596, 0.009618499, 0.001339097, 0.00015329309];
    let x = at_least(at_most(x, 160.0), -160.0);
    let k = (x + ROUNDER) - ROUNDER;
    let r = x - k;
    scale(r.mul_add(polynomial(r, FIT), 1.0), k)
}

#[inline(always)]
pub fn expm1<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let (k, r) = reduce_by_ln_2(at_least(at_most(x, 89.0), -20.0));
    // Half of the result is computed first, because `2^k` may overflow where the result does not.
    let half_scale = power_of_two(k - 1.0);
    let half = half_scale.mul_add(expm1_reduced(r), half_scale - 0.5);
    x.abs().simd_lt(TINY).select(x, half + half)
}

/// The terms from which `sinh x` and `cosh x` follow without a division, where `|x| = k ln 2 + r`.
///
/// The scales give half of the result, so that they are finite wherever the result is.
struct Hyperbolic<S: Simd> {
    /// `2^k / 4`.
    rising: f32x16<S>,
    /// `2^-k / 4`, or a larger number where both are too small to matter.
    falling: f32x16<S>,
    r: f32x16<S>,
    sinh_r_minus_r: f32x16<S>,
    cosh_r_minus_1: f32x16<S>,
}

impl<S: Simd> Hyperbolic<S> {
    #[inline(always)]
    fn of(x: f32x16<S>) -> Self {
        /// `(sinh r - r) / r³` in `r²`, for `|r| < 0.347`.
        const SINH_FIT: [f64; 3] = [0.16666667, 0.008333175, 0.00019974116];
        /// `(cosh r - 1) / r²` in `r²`, for `|r| < 0.347`.
        const COSH_FIT: [f64; 3] = [0.5, 0.04166646, 0.0013935426];
        let (k, r) = reduce_by_ln_2(at_most(x.abs(), 89.5));
        let square = r * r;
        Hyperbolic {
            rising: power_of_two(k - 2.0),
            falling: power_of_two(splat(x, -2.0) - k.min(40.0)),
            r,
            sinh_r_minus_r: r * square * polynomial(square, SINH_FIT),
            cosh_r_minus_1: square * polynomial(square, COSH_FIT),
        }
    }
}

#[inline(always)]
pub fn sinh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let Hyperbolic { rising, falling, r, sinh_r_minus_r, cosh_r_minus_1 } = Hyperbolic::of(x);
    let sum = rising + falling;
    let difference = rising - falling;
    let tail = sum.mul_add(sinh_r_minus_r, difference * cosh_r_minus_1);
    let half = sum.mul_add(r, tail) + difference;
    x.abs().simd_lt(TINY).select(x, (half + half).copysign(x))
}

#[inline(always)]
pub fn cosh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let Hyperbolic { rising, falling, r, sinh_r_minus_r, cosh_r_minus_1 } = Hyperbolic::of(x);
    let sinh_r = r + sinh_r_minus_r;
    let falling_term = falling.mul_add(cosh_r_minus_1 - sinh_r, falling);
    let half = rising.mul_add(cosh_r_minus_1 + sinh_r, falling_term) + rising;
    half + half
}

/// Returns the Taylor coefficients of `x³`, `x⁵` and so on in `tanh x`. They follow from `tanh' = 1 - tanh²`.
const fn tanh_series<const N: usize>() -> [f64; N] {
    let mut terms = [-1.0 / 3.0; N];
    let mut n = 1;
    while n < N {
        let mut term_of_square = 2.0 * terms[n - 1];
        let mut index = 0;
        while index + 2 <= n {
            term_of_square += terms[index] * terms[n - 2 - index];
            index += 1;
        }
        terms[n] = -term_of_square / (2 * n + 3) as f64;
        n += 1;
    }
    terms
}

#[inline(always)]
pub fn tanh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let magnitude = at_most(x.abs(), 10.0);
    let small = odd_polynomial(magnitude, const { tanh_series::<9>() });
    // This is `1 - 2 / (e^2x + 1)`, which would lose digits near zero.
    let (k, r) = reduce_by_ln_2(magnitude + magnitude);
    let large = splat(x, -2.0) / (expm1_reduced(r) + 1.0).mul_add(power_of_two(k), 1.0) + 1.0;
    magnitude.simd_lt(0.625).select(small, large).copysign(x)
}

// Logarithms and inverse hyperbolic functions.

/// Returns the integer `k` for which `x / 2^k` lies between √½ and √2, given a positive normal `x`.
#[inline(always)]
fn nearest_exponent<S: Simd>(x: f32x16<S>) -> i32x16<S> {
    (x.to_bits() - FRAC_1_SQRT_2.to_bits()).cast_signed() >> FRACTION_BITS
}

/// Returns `x / 2^k`, provided that both it and `x` are normal.
#[inline(always)]
fn lower_exponent<S: Simd>(x: f32x16<S>, k: i32x16<S>) -> f32x16<S> {
    f32x16::from_bits(x.to_bits() - (k.cast_unsigned() << FRACTION_BITS))
}

/// With `x = 2^k (1 + f)` and `s = f / (2 + f)`, this uses `ln(1 + f) = 2 atanh s` and `2s = f - sf`.
#[inline(always)]
pub fn log<S: Simd>(x: f32x16<S>, base: &LogBase) -> f32x16<S> {
    let exponent = nearest_exponent(x);
    let k: f32x16<S> = exponent.to_float();
    let f = lower_exponent(x, exponent) - 1.0;
    let s = f / (f + 2.0);
    let beyond_f = s * (s * s).mul_sub(polynomial(s * s, const { atanh_series::<4>(3) }), f);
    let log_of_two = split(base.log_of_two[0]);
    let log_of_e = split(base.log_of_e[0]);
    let tail = beyond_f.mul_add(log_of_e[0], f.mul_add(log_of_e[1], k * log_of_two[1]));
    let result = k.mul_add(log_of_two[0], f.mul_add(log_of_e[0], tail));
    let valid = x.simd_ge(f32::MIN_POSITIVE) & x.simd_le(f32::MAX);
    or_unary(result, valid, base.operation, x)
}

/// Returns `ln(x + y)` without rounding the sum first. The sum must lie between `2^-126` and `2^126`.
#[inline(always)]
fn log_of_sum<S: Simd>(x: f32x16<S>, y: f32x16<S>) -> f32x16<S> {
    /// `(ln(1 + f) - f) / f²`, for `1 + f` from √½ to √2.
    const FIT: [f64; 9] = [
        -0.49999988,
        0.33333325,
        -0.25001603,
        0.20002007,
        -0.16608666,
        0.14180931,
        -0.13245304,
        0.12911023,
        -0.07624611,
    ];
    let k = nearest_exponent(x + y);
    let factor = lower_exponent(splat(x, 1.0), k);
    let f = y.mul_add(factor, x.mul_sub(factor, 1.0));
    k.to_float::<f32x16<S>>().mul_add(LN_2_PARTS[0], (f * f).mul_add(polynomial(f, FIT), f))
}

#[inline(always)]
pub fn log1p<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let valid = !(x.simd_le(-1.0) | x.simd_gt(1e37));
    or_unary(log_of_sum(splat(x, 1.0), x).copysign(x), valid, Unary::Log1p, x)
}

#[inline(always)]
pub fn asinh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// `(asinh x - x) / x³` in `x²`, for `|x| <= 0.55`.
    const FIT: [f64; 5] = [-0.16666614, 0.074974135, -0.044229228, 0.02741315, -0.011982353];
    let magnitude = x.abs();
    let large = log_of_sum(x.mul_add(x, 1.0).sqrt(), magnitude);
    let result = magnitude.simd_lt(0.55).select(odd_polynomial(magnitude, FIT), large);
    or_unary(result.copysign(x), !magnitude.simd_gt(SQUARE_LIMIT), Unary::Asinh, x)
}

#[inline(always)]
pub fn acosh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// `(acosh(1 + d) / √(2d) - 1) / d`, for `d` from 0 to 1/2.
    const FIT: [f64; 5] = [-0.08333322, 0.0187466, -0.0055478397, 0.0017599371, -0.00041307096];
    let d = x - 1.0;
    let is_small = d.simd_lt(0.5);
    // Both formulas share one square root, which also gives the NaN below 1.
    let root = is_small.select(d + d, x.mul_sub(x, 1.0)).sqrt();
    let small = (root * d).mul_add(polynomial(d, FIT), root);
    let result = is_small.select(small, log_of_sum(x, root));
    or_unary(result, !x.simd_gt(SQUARE_LIMIT), Unary::Acosh, x)
}

/// This uses `atanh a = k ln 2 / 2 + atanh s`, where `(1 + a) / (1 - a) = 2^k (1 + s) / (1 - s)`.
#[inline(always)]
pub fn atanh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// `(atanh s - s) / s³` in `s²`, for `|s| <= 0.3`.
    const FIT: [f64; 4] = [0.3333328, 0.20005569, 0.14104068, 0.13398194];
    /// This rounds `k` down more often than up. A negative `s` cancels digits, so it has to stay small.
    const ROUNDING: u32 = (1 << FRACTION_BITS) / 5;
    let a = x.abs();
    // The bits of a float are nearly its logarithm, so their difference is nearly that of the quotient.
    let k = ((a + 1.0).to_bits() - (splat(x, 1.0) - a).to_bits() + ROUNDING) >> FRACTION_BITS;
    let power = f32x16::from_bits((k << FRACTION_BITS) + ONE_BITS);
    let sum = power + 1.0;
    let difference = splat(x, 1.0) - power;
    let s = a.mul_add(sum, difference) / a.mul_add(difference, sum);
    let k: f32x16<S> = k.cast_signed().to_float();
    let result = k.mul_add(LN_2_PARTS[0] / 2.0, odd_polynomial(s, FIT));
    // For the last few floats below 1, `sum` would be rounded.
    or_unary(result.copysign(x), !a.simd_gt(0.9999997), Unary::Atanh, x)
}

// Trigonometric functions and their inverses.

/// An angle `|x|`, written as a number of quarter turns plus a remainder `r + low` of about π/4 at most.
struct ReducedAngle<S: Simd> {
    /// The number of quarter turns is in the low bits.
    quarter_turns: u32x16<S>,
    r: f32x16<S>,
    low: f32x16<S>,
    /// The lanes in which `x` is small enough for the remainder to be accurate.
    valid: mask32x16<S>,
}

impl<S: Simd> ReducedAngle<S> {
    #[inline(always)]
    fn of(x: f32x16<S>) -> Self {
        const FIRST: f32 = split(FRAC_PI_2)[0];
        const SECOND: f32 = split(FRAC_PI_2)[1];
        const THIRD: f32 = (FRAC_PI_2 - FIRST as f64 - SECOND as f64 + FRAC_PI_2_LOW[0]) as f32;
        let shifted = x.abs().mul_add(FRAC_2_PI, ROUNDER);
        let k = shifted - ROUNDER;
        // The first step is exact, and its result is a multiple of the correction's last place.
        let exact = k.mul_add(-FIRST, x.abs());
        let correction = k * -SECOND;
        let r = exact + correction;
        let rest = k.mul_add(-THIRD, k.mul_sub(-SECOND, correction));
        ReducedAngle {
            quarter_turns: shifted.to_bits(),
            r,
            low: (exact - r) + correction + rest,
            valid: !x.abs().simd_ge(1e6),
        }
    }

    /// Returns the sine of the angle after it has been advanced by `extra_turns` quarter turns.
    #[inline(always)]
    fn sin(&self, extra_turns: u32) -> f32x16<S> {
        let ReducedAngle { r, low, .. } = *self;
        let square = r * r;
        let sin_series = polynomial(square, const { inverse_factorials::<4>(3, 2, -1.0) });
        let cos_series = polynomial(square, const { inverse_factorials::<5>(2, 2, -1.0) });
        let sin = (r * square).mul_add(sin_series, low) + r;
        let cos = square.mul_sub(cos_series, r * low) + 1.0;
        let turns = self.quarter_turns + extra_turns;
        flip_sign((turns & 1).simd_eq(0).select(sin, cos), turns << 30)
    }
}

#[inline(always)]
pub fn sin<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let angle = ReducedAngle::of(x);
    or_unary(flip_sign(angle.sin(0), x.to_bits()), angle.valid, Unary::Sin, x)
}

#[inline(always)]
pub fn cos<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let angle = ReducedAngle::of(x);
    or_unary(angle.sin(1), angle.valid, Unary::Cos, x)
}

#[inline(always)]
pub fn tan<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// `(tan r - r) / r³` in `r²`, for `|r| <= 0.824`.
    const FIT: [f64; 7] =
        [0.3333337, 0.13331972, 0.054137006, 0.020891385, 0.011828516, -0.0011419537, 0.0049700723];
    let ReducedAngle { quarter_turns, r, low, valid } = ReducedAngle::of(x);
    let square = r * r;
    let tail = (r * square).mul_add(polynomial(square, FIT), low.mul_add(square, low));
    let tangent = r + tail;
    // An odd number of quarter turns gives `-1 / tangent`. A Newton step undoes the rounding of `tangent`.
    let rounding_error = (r - tangent) + tail;
    let inverse = splat(x, -1.0) / tangent;
    let residual = inverse.mul_add(rounding_error, inverse.mul_add(tangent, 1.0));
    let result = (quarter_turns & 1).simd_eq(0).select(tangent, inverse.mul_add(residual, inverse));
    or_unary(flip_sign(result, x.to_bits()), valid, Unary::Tan, x)
}

/// Returns `quarter_turns * π/2 + t + t * square * P(square)`, where `P` has these coefficients.
#[inline(always)]
fn offset_angle<S: Simd, const N: usize>(
    quarter_turns: f32x16<S>,
    t: f32x16<S>,
    square: f32x16<S>,
    coefficients: [f64; N],
) -> f32x16<S> {
    // With so short a leading part of π/2, adding `t` to it is exact wherever the result is below 1.
    const LEADING: f32 = 1.5;
    const REST: f32 = (FRAC_PI_2 - LEADING as f64) as f32;
    let tail = (t * square).mul_add(polynomial(square, coefficients), quarter_turns * REST);
    quarter_turns.mul_add(LEADING, t) + tail
}

/// `(asin s - s) / s³` in `s²`, for `|s| <= 1/2`.
const ASIN_FIT: [f64; 5] = [0.16666752, 0.074953094, 0.04546915, 0.024184778, 0.042158306];

/// Returns where `|x|` exceeds 1/2, and the square of the argument `s` for [`ASIN_FIT`].
///
/// Up to 1/2, `s` is `x`. Beyond it, `acos |x| = 2 asin s` with `s² = (1 - |x|) / 2`.
#[inline(always)]
fn reduce_sine<S: Simd>(x: f32x16<S>) -> (mask32x16<S>, f32x16<S>) {
    (x.abs().simd_gt(0.5), (x * x).min(x.abs().mul_add(-0.5, 0.5)))
}

#[inline(always)]
pub fn asin<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let (is_large, square) = reduce_sine(x);
    let t = is_large.select(square.sqrt() * -2.0, x.abs());
    let quarter_turns = is_large.select(splat(x, 1.0), splat(x, 0.0));
    offset_angle(quarter_turns, t, square, ASIN_FIT).copysign(x)
}

#[inline(always)]
pub fn acos<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let (is_large, square) = reduce_sine(x);
    let sign = is_large.select(splat(x, 1.0).copysign(x), splat(x, 0.0));
    let t = is_large.select(square.sqrt() * (sign + sign), -x);
    offset_angle(splat(x, 1.0) - sign, t, square, ASIN_FIT)
}

/// `(atan t - t) / t³` in `t²`, for `|t| <= 1`.
const ATAN_FIT: [f64; 9] = [
    -0.333333,
    0.19998534,
    -0.14264102,
    0.10951506,
    -0.08401582,
    0.05792723,
    -0.031148935,
    0.010899693,
    -0.001790404,
];

#[inline(always)]
pub fn atan<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let is_steep = x.abs().simd_gt(1.0);
    let t = is_steep.select(splat(x, -1.0) / x.abs(), x.abs());
    let quarter_turns = is_steep.select(splat(x, 1.0), splat(x, 0.0));
    offset_angle(quarter_turns, t, t * t, ATAN_FIT).copysign(x)
}

/// The angle is measured from the nearest axis, so that its tangent `t` is at most 1.
#[inline(always)]
pub fn atan2<S: Simd>(y: f32x16<S>, x: f32x16<S>) -> f32x16<S> {
    let is_steep = y.abs().simd_gt(x.abs());
    // From the y axis the angle runs the other way, and a negative `x` reverses it in either case.
    let slope = is_steep.select(-x, y.abs()) / is_steep.select(y.abs(), x);
    let is_left = x.to_bits().cast_signed().simd_lt(0);
    let on_x_axis = is_left.select(splat(x, 2.0), splat(x, 0.0));
    let quarter_turns = is_steep.select(splat(x, 1.0), on_x_axis);
    // Two zeros count as a point on the x axis, and two infinities as a point on a diagonal.
    let of_equals = x.simd_eq(0.0).select(x, splat(x, 1.0).copysign(x));
    let t = y.abs().simd_eq(x.abs()).select(of_equals, slope);
    offset_angle(quarter_turns, t, t * t, ATAN_FIT).copysign(y)
}

// Roots and powers.

#[inline(always)]
pub fn hypot<S: Simd>(x: f32x16<S>, y: f32x16<S>) -> f32x16<S> {
    let sum = x.abs() + y.abs();
    let may_underflow = sum.simd_lt(1.0 / SQUARE_LIMIT) & sum.simd_gt(0.0);
    // Each operand is tested alone, because an infinity wins over a NaN.
    let may_overflow = x.abs().simd_gt(SQUARE_LIMIT) | y.abs().simd_gt(SQUARE_LIMIT);
    or_binary(x.mul_add(x, y * y).sqrt(), !(may_underflow | may_overflow), Binary::Hypot, [x, y])
}

/// This refines an estimate of `|x|^(-1/3)`, which needs no division, and ends with a Newton step on the root.
#[inline(always)]
pub fn cbrt<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// The bits of a float are nearly its logarithm, scaled and offset.
    const OFFSET: f32 = 4.0 / 3.0 * (EXPONENT_BIAS - 0.05) * (1 << FRACTION_BITS) as f32;
    let a = x.abs();
    let bits: f32x16<S> = a.to_bits().cast_signed().to_float();
    let estimate =
        f32x16::from_bits(bits.mul_add(-1.0 / 3.0, OFFSET).to_int::<i32x16<S>>().cast_unsigned());
    let error = (a * estimate).mul_add(-estimate * estimate, 1.0);
    let series = polynomial(error, [1.0 / 3.0, 2.0 / 9.0, 14.0 / 81.0]);
    let inverse = (estimate * error).mul_add(series, estimate);
    let root = a * (inverse * inverse);
    let excess = (root * root).mul_sub(root, a);
    let result = excess.mul_add(inverse * inverse * (-1.0 / 3.0), root);
    // Near the subnormals, `excess` would lose its digits.
    let is_too_small = a.simd_lt(1e-36) & a.simd_gt(0.0);
    or_unary(result.copysign(x), !(is_too_small | a.simd_gt(f32::MAX)), Unary::Cbrt, x)
}

/// Returns `x^n` for a small integer `n`, by repeated squaring.
///
/// Up to the fourth power, float32 products stay within 2 ulp. Other powers are multiplied out in
/// doubles, where no step overflows or underflows unless the result does. Native loops take the same steps.
#[inline(always)]
pub fn integer_power<S: Simd>(x: f32x16<S>, n: i32) -> f32x16<S> {
    match n {
        -1 => x.recip(),
        0 => splat(x, 1.0),
        2 => x * x,
        3 => x * x * x,
        4 => (x * x) * (x * x),
        _ => {
            let base = x.widen();
            let mut power = base;
            for bit in (0..n.unsigned_abs().ilog2()).rev() {
                power = (power.0 * power.0, power.1 * power.1);
                if n.unsigned_abs() >> bit & 1 == 1 {
                    power = (power.0 * base.0, power.1 * base.1);
                }
            }
            if n < 0 { power.0.recip().narrow(power.1.recip()) } else { power.0.narrow(power.1) }
        }
    }
}

/// Returns `x^y`. A small integer exponent gives the same bits here as it does when it is a constant.
#[inline(always)]
pub fn pow<S: Simd>(x: f32x16<S>, y: f32x16<S>) -> f32x16<S> {
    let is_small_integer = y.trunc().simd_eq(y) & y.abs().simd_le(32.0);
    let mut result =
        if is_small_integer.all_true() { x } else { general_power(x, y, is_small_integer) };
    // Each iteration serves all the lanes that have one exponent.
    let mut pending = is_small_integer.to_bitmask();
    while pending != 0 {
        let n = y.to_array()[pending.trailing_zeros() as usize % 16];
        result = y.simd_eq(n).select(integer_power(x, n as i32), result);
        pending &= !y.simd_eq(n).to_bitmask();
    }
    result
}

/// Returns `x^y`, except in the `ignored` lanes.
#[inline(always)]
fn general_power<S: Simd>(x: f32x16<S>, y: f32x16<S>, ignored: mask32x16<S>) -> f32x16<S> {
    let a = x.abs();
    let exponent = nearest_exponent(a);
    let k = a.simd_eq(0.0).select(splat(x, f32::NEG_INFINITY), exponent.to_float()).widen();
    let f = (lower_exponent(a, exponent) - 1.0).widen();
    let wide_y = y.widen();
    let magnitude = positive_power(k.0, f.0, wide_y.0).narrow(positive_power(k.1, f.1, wide_y.1));

    let is_integer = y.trunc().simd_eq(y);
    let is_odd = is_integer & !(y * 0.5).trunc().simd_eq(y * 0.5);
    let signed = is_odd.select(magnitude.copysign(x), magnitude);
    let result = (x.simd_lt(0.0) & !is_integer).select(splat(x, f32::NAN), signed);
    let is_normal_or_zero = a.simd_ge(f32::MIN_POSITIVE) & a.simd_le(f32::MAX) | a.simd_eq(0.0);
    let valid = is_normal_or_zero & y.abs().simd_le(f32::MAX);
    or_binary(result, valid | ignored, Binary::Pow, [x, y])
}

/// Returns `(2^k (1 + f))^y` to about 27 bits. It works in doubles, because `y` magnifies the logarithm's error.
#[inline(always)]
fn positive_power<S: Simd>(k: f64x8<S>, f: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    /// `log2(1 + f) / f`, for `1 + f` from √½ to √2.
    const LOG2_FIT: [f64; 12] = [
        1.442695040939401,
        -0.7213475252305328,
        0.48089832072732674,
        -0.360672797693913,
        0.28854064004119623,
        -0.2405042977101097,
        0.20609650726688075,
        -0.17904506923439417,
        0.15899625863495048,
        -0.1569896985963562,
        0.15489086743613115,
        -0.08637093315085086,
    ];
    /// `(2^r - 1) / r`, for `|r| <= 1/2`.
    const EXP2_FIT: [f64; 6] = [
        0.6931472028555655,
        0.2402264791368048,
        0.05550332470452725,
        0.009618437350796562,
        0.0013398874611741426,
        0.00015353363909646216,
    ];
    let logarithm = (y * f.mul_add(float64::polynomial(f, LOG2_FIT), k)).min(200.0).max(-200.0);
    let r = logarithm - ((logarithm + float64::ROUNDER) - float64::ROUNDER);
    r.mul_add(float64::polynomial(r, EXP2_FIT), 1.0) * float64::power_of_two(logarithm - r)
}
