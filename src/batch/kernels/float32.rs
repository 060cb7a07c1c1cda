//! The mathematical functions and powers on float32 vectors. They are accurate to 2 ulp, and treat special cases as
//! C does.
//!
//! Each function reduces its argument to a short interval and evaluates a polynomial there. Where a polynomial's
//! coefficients are written out as numbers, they are a minimax fit, which minimises the function's relative error
//! on the interval that the comment names. The other polynomials are Taylor series.
//!
//! A lane whose argument is out of range falls back to the scalar function. The test for a valid lane is often
//! written as "not out of range", which is true for NaN. A NaN then stays in the vector code, where it propagates,
//! so a column with many NaNs is not slow.

use super::float64;
use super::lanes::{
    FRAC_PI_2_LOW, LogBase, at_least, at_most, atanh_series, inverse_factorials, or_binary,
    or_saturated, or_unary, shallow_polynomial, splat,
};
use crate::grammar::operations::{Binary, Unary};
use core::f32::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LOG2_E};
use core::f64::consts::{FRAC_PI_2, LN_2};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, i32x16, mask32x16, u32x16};

/// 1.5 * 2^23. Adding this constant to a small number rounds that number to an integer, and leaves the integer in
/// the low bits of the sum's mantissa.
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

/// Returns `(1 + p) * 2^k` for an integer `k` from -250 to 250. It multiplies by two smaller powers of two, so that
/// the result can be subnormal or infinite even though each factor is a normal number.
#[inline(always)]
fn scale_one_plus<S: Simd>(p: f32x16<S>, k: f32x16<S>) -> f32x16<S> {
    // The low bits of `both` hold `k` plus twice the bias, which is the sum of the two factors' exponent fields. The
    // first factor takes half of that sum, and the second takes the rest.
    let both = (k + (ROUNDER + 2.0 * EXPONENT_BIAS)).to_bits();
    let first = both >> 1 << FRACTION_BITS;
    let second = f32x16::from_bits((both << FRACTION_BITS) - first);
    let first = f32x16::from_bits(first);
    p.mul_add(first, first) * second
}

// Exponentials and hyperbolic functions.

/// Returns the integer `k` and the remainder `r` such that `x = k ln 2 + r` and `|r| < 0.347`.
#[inline(always)]
fn reduce_by_ln_2<S: Simd>(x: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
    let k = x.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    (k, k.mul_add(-LN_2_PARTS[1], k.mul_add(-LN_2_PARTS[0], x)))
}

/// Returns `e^r - 1`, where `r` is a remainder that [`reduce_by_ln_2`] has returned.
#[inline(always)]
fn expm1_reduced<S: Simd>(r: f32x16<S>) -> f32x16<S> {
    (r * r).mul_add(polynomial(r, const { inverse_factorials::<6>(2, 1, 1.0) }), r)
}

#[inline(always)]
pub fn exp<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// The coefficients of a polynomial in `r` that approximates `(e^r - 1 - r) / r²` for `|r| < 0.347`.
    const FIT: [f64; 5] = [0.49999994, 0.16666521, 0.041668262, 0.008368684, 0.0013821333];
    let (k, r) = reduce_by_ln_2(x);
    let result = scale_one_plus((r * r).mul_add(shallow_polynomial(r, FIT), r), k);
    // Beyond ±110 the result is infinite or 0. Within that limit, `k` is in the range that `scale_one_plus` handles.
    or_saturated(result, x, 110.0)
}

#[inline(always)]
pub fn exp2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// The coefficients of a polynomial in `r` that approximates `(2^r - 1) / r` for `|r| <= 1/2`.
    const FIT: [f64; 6] = [LN_2, 0.24022648, 0.055503596, 0.009618499, 0.001339097, 0.00015329309];
    let k = (x + ROUNDER) - ROUNDER;
    let r = x - k;
    // Beyond ±160 the result is infinite or 0. Within that limit, `k` is in the range that `scale_one_plus` handles.
    or_saturated(scale_one_plus(r * polynomial(r, FIT), k), x, 160.0)
}

#[inline(always)]
pub fn expm1<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    // From 89 up the result overflows, and from -20 down it rounds to -1.
    let (k, r) = reduce_by_ln_2(at_least(at_most(x, 89.0), -20.0));
    // Half of the result is computed first, because `2^k` may overflow where the result does not.
    let half_scale = power_of_two(k - 1.0);
    let half = half_scale.mul_add(expm1_reduced(r), half_scale - 0.5);
    x.abs().simd_lt(TINY).select(x, half + half)
}

/// The parts from which `sinh x` and `cosh x` can be computed without a division. The argument is split as
/// `|x| = k ln 2 + r`, with an integer `k` and a small remainder `r`.
///
/// `rising` and `falling` are the powers of two in `e^|x|` and `e^-|x|`. They are scaled to give half of the
/// result, which the caller then doubles. That keeps them finite wherever the result is finite.
struct Hyperbolic<S: Simd> {
    /// `2^k / 4`.
    rising: f32x16<S>,
    /// `2^-k / 4`. Here `k` is capped at 40, beyond which this term is negligible beside `rising`.
    falling: f32x16<S>,
    r: f32x16<S>,
    sinh_r_minus_r: f32x16<S>,
    cosh_r_minus_1: f32x16<S>,
}

impl<S: Simd> Hyperbolic<S> {
    #[inline(always)]
    fn of(x: f32x16<S>) -> Self {
        /// The coefficients of a polynomial in `r²` that approximates `(sinh r - r) / r³` for `|r| < 0.347`.
        const SINH_FIT: [f64; 3] = [0.16666667, 0.008333175, 0.00019974116];
        /// The coefficients of a polynomial in `r²` that approximates `(cosh r - 1) / r²` for `|r| < 0.347`.
        const COSH_FIT: [f64; 3] = [0.5, 0.04166646, 0.0013935426];
        // From 89.5 up, both `sinh` and `cosh` overflow.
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

#[inline(always)]
pub fn tanh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// The coefficients of a polynomial in `x²` that approximates `(tanh x - x) / x³` for `|x| <= 0.75`.
    const SMALL_FIT: [f64; 6] =
        [-0.33333316, 0.1333272, -0.053894535, 0.021457793, -0.0076658125, 0.0017417567];
    /// The coefficients of a polynomial in `r` that approximates `(2^r - 1) / r` for `|r| <= 1/2`.
    #[allow(clippy::approx_constant, reason = "the fit is better with this than with ln 2")]
    const EXP2_FIT: [f64; 5] = [0.693147, 0.24022247, 0.055507112, 0.009671296, 0.0013269437];
    let magnitude = x.abs();
    let small = odd_polynomial(magnitude, SMALL_FIT);
    // For larger arguments, use `1 - 2 / (e^(2x) + 1)`. Near zero that formula would lose digits, but from 0.75 up it
    // damps the error of the exponential. So a rough `e^(2x) = 2^k 2^r` is enough.
    let shifted = magnitude.mul_add(2.0 * LOG2_E, ROUNDER + EXPONENT_BIAS);
    let k = shifted - (ROUNDER + EXPONENT_BIAS);
    let r = magnitude.mul_sub(2.0 * LOG2_E, k);
    // The low bits of `shifted` hold `k` plus the bias. Moving them to the exponent field gives `2^k`.
    let power = f32x16::from_bits(shifted.to_bits() << FRACTION_BITS);
    let denominator = (power * r).mul_add(shallow_polynomial(r, EXP2_FIT), power + 1.0);
    let large = splat(x, -2.0) / denominator + 1.0;
    // Above 10 the result rounds to 1. Select 1 there, because for a large `x` the exponent of `power` overflows.
    let large = magnitude.simd_gt(10.0).select(splat(x, 1.0), large);
    magnitude.simd_lt(0.75).select(small, large).copysign(x)
}

// Logarithms and inverse hyperbolic functions.

/// Returns the integer `k` for which `x / 2^k` lies between √½ and √2, given a positive normal `x`.
#[inline(always)]
fn nearest_exponent<S: Simd>(x: f32x16<S>) -> i32x16<S> {
    (x.to_bits() - FRAC_1_SQRT_2.to_bits()).cast_signed() >> FRACTION_BITS
}

/// Returns `x / 2^k`, by subtracting `k` from the exponent field. Both `x` and the result must be normal numbers.
#[inline(always)]
fn lower_exponent<S: Simd>(x: f32x16<S>, k: i32x16<S>) -> f32x16<S> {
    f32x16::from_bits(x.to_bits() - (k.cast_unsigned() << FRACTION_BITS))
}

/// Returns the logarithm of `x` to this base. It writes `x` as `2^k (1 + f)`, and sets `s = f / (2 + f)`. Then
/// `ln(1 + f) = 2 atanh s`, and the first term of that series is `2s = f - sf`.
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
    /// The coefficients of a polynomial in `f` that approximates `(ln(1 + f) - f) / f²` for `1 + f` from √½ to √2.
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
    // The limit 1e37 keeps `1 + x` below 2^126, as `log_of_sum` requires.
    let valid = !(x.simd_le(-1.0) | x.simd_gt(1e37));
    or_unary(log_of_sum(splat(x, 1.0), x).copysign(x), valid, Unary::Log1p, x)
}

#[inline(always)]
pub fn asinh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// The coefficients of a polynomial in `x²` that approximates `(asinh x - x) / x³` for `|x| <= 0.55`.
    const FIT: [f64; 5] = [-0.16666614, 0.074974135, -0.044229228, 0.02741315, -0.011982353];
    let magnitude = x.abs();
    let large = log_of_sum(x.mul_add(x, 1.0).sqrt(), magnitude);
    let result = magnitude.simd_lt(0.55).select(odd_polynomial(magnitude, FIT), large);
    or_unary(result.copysign(x), !magnitude.simd_gt(SQUARE_LIMIT), Unary::Asinh, x)
}

#[inline(always)]
pub fn acosh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// The coefficients of a polynomial in `d` that approximates `(acosh(1 + d) / √(2d) - 1) / d` for `d` from 0 to
    /// 1/2.
    const FIT: [f64; 5] = [-0.08333322, 0.0187466, -0.0055478397, 0.0017599371, -0.00041307096];
    let d = x - 1.0;
    let is_small = d.simd_lt(0.5);
    // The formulas for small and for large `x` share one square root. For `x < 1` its argument is negative, which
    // gives the required NaN.
    let root = is_small.select(d + d, x.mul_sub(x, 1.0)).sqrt();
    let small = (root * d).mul_add(polynomial(d, FIT), root);
    let result = is_small.select(small, log_of_sum(x, root));
    or_unary(result, !x.simd_gt(SQUARE_LIMIT), Unary::Acosh, x)
}

/// Returns `atanh x`. With `a = |x|`, it finds an integer `k` and a small `s` such that
/// `(1 + a) / (1 - a) = 2^k (1 + s) / (1 - s)`. Then `atanh a = (k ln 2) / 2 + atanh s`.
#[inline(always)]
pub fn atanh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// The coefficients of a polynomial in `s²` that approximates `(atanh s - s) / s³` for `|s| <= 0.3`.
    const FIT: [f64; 4] = [0.3333328, 0.20005569, 0.14104068, 0.13398194];
    /// The estimate of `k` below is a fixed-point number, and this constant, 1/5, is added to it before its
    /// fraction is dropped. Adding 1/2 would round to nearest, so 1/5 favours rounding down. Rounding up makes `s`
    /// negative, and a negative `s` must stay small because it cancels digits in the final sum.
    const ROUNDING: u32 = (1 << FRACTION_BITS) / 5;
    let a = x.abs();
    // The bit pattern of a float32 is roughly its base-2 logarithm in fixed point, plus an offset. So the
    // difference of two patterns estimates `log2((1 + a) / (1 - a))`.
    let k = ((a + 1.0).to_bits() - (splat(x, 1.0) - a).to_bits() + ROUNDING) >> FRACTION_BITS;
    let power = f32x16::from_bits((k << FRACTION_BITS) + ONE_BITS);
    let sum = power + 1.0;
    let difference = splat(x, 1.0) - power;
    let s = a.mul_add(sum, difference) / a.mul_add(difference, sum);
    let k: f32x16<S> = k.cast_signed().to_float();
    let result = k.mul_add(LN_2_PARTS[0] / 2.0, odd_polynomial(s, FIT));
    // For the last few float32 values below 1, `sum = 2^k + 1` would not be exact, so those lanes use the scalar
    // function.
    or_unary(result.copysign(x), !a.simd_gt(0.9999997), Unary::Atanh, x)
}

// Trigonometric functions and their inverses.

/// An angle `|x|`, written as a number of quarter turns plus a remainder `r + low` of about π/4 at most.
struct ReducedAngle<S: Simd> {
    /// The number of quarter turns, in the low bits of each lane. The higher bits are to be ignored.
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
        // The next line has no rounding error, and its result, `exact`, is a multiple of the ulp of `correction`.
        // Because of that, `(exact - r) + correction` below is exactly the rounding error of the sum `r`.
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
        /// The coefficients of a polynomial in `r²` that approximates `(sin r - r) / r³` for `|r| <= 0.83`. That is a
        /// little more than π/4, because the number of quarter turns is computed with a rounded 2/π.
        const SIN_FIT: [f64; 3] = [-0.1666665, 0.008331838, -0.00019473334];
        /// The coefficients of a polynomial in `r²` that approximates `(cos r - 1) / r²` for `|r| <= 0.83`.
        const COS_FIT: [f64; 4] = [-0.5, 0.041666638, -0.0013886951, 2.4392224e-5];
        let ReducedAngle { r, low, .. } = *self;
        let square = r * r;
        let sin = (r * square).mul_add(polynomial(square, SIN_FIT), low) + r;
        let cos = square.mul_sub(polynomial(square, COS_FIT), r * low) + 1.0;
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
    /// The coefficients of a polynomial in `r²` that approximates `(tan r - r) / r³` for `|r| <= 0.824`. That
    /// interval is a little wider than π/4, because rounding in the argument reduction can leave a slightly larger
    /// remainder.
    const FIT: [f64; 7] =
        [0.3333337, 0.13331972, 0.054137006, 0.020891385, 0.011828516, -0.0011419537, 0.0049700723];
    let ReducedAngle { quarter_turns, r, low, valid } = ReducedAngle::of(x);
    let square = r * r;
    let tail = (r * square).mul_add(polynomial(square, FIT), low.mul_add(square, low));
    let tangent = r + tail;
    // After an odd number of quarter turns, the result is `-1 / tan r`. One Newton step on that reciprocal corrects
    // for the rounding error of `tangent`.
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
    // π/2 is split into `LEADING + REST`. `LEADING` has so few bits that adding `t` to it is exact wherever the
    // result is below 1.
    const LEADING: f32 = 1.5;
    const REST: f32 = (FRAC_PI_2 - LEADING as f64) as f32;
    let tail = (t * square).mul_add(polynomial(square, coefficients), quarter_turns * REST);
    quarter_turns.mul_add(LEADING, t) + tail
}

/// The coefficients of a polynomial in `s²` that approximates `(asin s - s) / s³` for `|s| <= 1/2`.
const ASIN_FIT: [f64; 5] = [0.16666752, 0.074953094, 0.04546915, 0.024184778, 0.042158306];

/// Reduces the argument of `asin` or `acos` to a value `s` with `|s| <= 1/2`, where the polynomial [`ASIN_FIT`] is
/// accurate. Returns two things: the mask of the lanes where `|x| > 1/2`, and the square `s²`.
///
/// For `|x| <= 1/2`, `s` is `x`. Otherwise `s² = (1 - |x|) / 2`, so that `acos |x| = 2 asin s`.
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

/// The coefficients of a polynomial in `t²` that approximates `(atan t - t) / t³` for `|t| <= 1`.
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

/// Returns `atan2(y, x)`. It measures the angle from the nearest axis, so that the tangent `t` of that smaller
/// angle is at most 1 in magnitude.
#[inline(always)]
pub fn atan2<S: Simd>(y: f32x16<S>, x: f32x16<S>) -> f32x16<S> {
    let is_steep = y.abs().simd_gt(x.abs());
    // The tangent of the angle from the nearest axis is `|y| / x` for the x axis. For the y axis it is `-x / |y|`,
    // because a positive `x` makes the angle smaller. In both cases a negative `x` flips the sign.
    let slope = is_steep.select(-x, y.abs()) / is_steep.select(y.abs(), x);
    let is_left = x.to_bits().cast_signed().simd_lt(0);
    let on_x_axis = is_left.select(splat(x, 2.0), splat(x, 0.0));
    let quarter_turns = is_steep.select(splat(x, 1.0), on_x_axis);
    // Where `|y| = |x|`, the division may have been 0/0 or ∞/∞. Two zeros count as a point on the x axis, and two
    // infinities as a point on a diagonal.
    let of_equals = x.simd_eq(0.0).select(x, splat(x, 1.0).copysign(x));
    let t = y.abs().simd_eq(x.abs()).select(of_equals, slope);
    offset_angle(quarter_turns, t, t * t, ATAN_FIT).copysign(y)
}

// Roots and powers.

#[inline(always)]
pub fn hypot<S: Simd>(x: f32x16<S>, y: f32x16<S>) -> f32x16<S> {
    let sum = x.abs() + y.abs();
    let may_underflow = sum.simd_lt(1.0 / SQUARE_LIMIT) & sum.simd_gt(0.0);
    // The operands are tested separately, because `hypot(∞, NaN)` must be infinite, and a test of their sum would
    // see only the NaN.
    let may_overflow = x.abs().simd_gt(SQUARE_LIMIT) | y.abs().simd_gt(SQUARE_LIMIT);
    or_binary(x.mul_add(x, y * y).sqrt(), !(may_underflow | may_overflow), Binary::Hypot, [x, y])
}

/// Returns the cube root. It first refines an estimate of `|x|^(-1/3)`, because that needs no division. It then
/// computes the root from that estimate, and improves the root by one Newton step.
#[inline(always)]
pub fn cbrt<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    /// Read as an integer, the bit pattern of a float32 `a` is about `2^23 (log2 a + 127 - 0.05)`, where 127 is the
    /// exponent bias and 0.05 centres the error. So the bit pattern of `a^(-1/3)` is about `OFFSET - bits / 3`.
    const OFFSET: f32 = 4.0 / 3.0 * (EXPONENT_BIAS - 0.05) * (1 << FRACTION_BITS) as f32;
    let a = x.abs();
    let bits: f32x16<S> = a.to_bits().cast_signed().to_float();
    let estimate =
        f32x16::from_bits(bits.mul_add(-1.0 / 3.0, OFFSET).to_int::<i32x16<S>>().cast_unsigned());
    let error = (a * estimate).mul_add(-estimate * estimate, 1.0);
    // This is the binomial series of `((1 - error)^(-1/3) - 1) / error`.
    let series = polynomial(error, [1.0 / 3.0, 2.0 / 9.0, 14.0 / 81.0]);
    let inverse = (estimate * error).mul_add(series, estimate);
    let root = a * (inverse * inverse);
    let excess = (root * root).mul_sub(root, a);
    let result = excess.mul_add(inverse * inverse * (-1.0 / 3.0), root);
    // For an `x` near the subnormal range, `excess` would underflow and lose digits, so those lanes use the scalar
    // function.
    let is_too_small = a.simd_lt(1e-36) & a.simd_gt(0.0);
    or_unary(result.copysign(x), !(is_too_small | a.simd_gt(f32::MAX)), Unary::Cbrt, x)
}

/// Returns `x^n` for a small integer `n`, by repeated squaring.
///
/// Up to the fourth power, float32 products stay within 2 ulp. Other powers are multiplied out in doubles, where no
/// step overflows or underflows unless the result does. The batch JIT emits the same operations, so that it gives
/// the same bits.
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

/// Returns `x^y`. A lane whose exponent is a small integer uses `integer_power`, so the result has the same bits
/// whether the exponent is a variable or a constant.
#[inline(always)]
pub fn pow<S: Simd>(x: f32x16<S>, y: f32x16<S>) -> f32x16<S> {
    let is_small_integer = y.trunc().simd_eq(y) & y.abs().simd_le(32.0);
    let mut result =
        if is_small_integer.all_true() { x } else { general_power(x, y, is_small_integer) };
    // Handle the lanes whose exponent is a small integer. Each iteration takes the exponent of the first pending
    // lane, and computes the power for all lanes that have that same exponent.
    let mut pending = is_small_integer.to_bitmask();
    while pending != 0 {
        let n = y.to_array()[pending.trailing_zeros() as usize % 16];
        result = y.simd_eq(n).select(integer_power(x, n as i32), result);
        pending &= !y.simd_eq(n).to_bitmask();
    }
    result
}

/// Returns `x^y` for any exponent. The result in the `ignored` lanes is unspecified.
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
    /// The coefficients of a polynomial in `f` that approximates `log2(1 + f) / f` for `1 + f` from √½ to √2.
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
    /// The coefficients of a polynomial in `r` that approximates `(2^r - 1) / r` for `|r| <= 1/2`.
    const EXP2_FIT: [f64; 6] = [
        0.6931472028555655,
        0.2402264791368048,
        0.05550332470452725,
        0.009618437350796562,
        0.0013398874611741426,
        0.00015353363909646216,
    ];
    // This is the base-2 logarithm of the result. Beyond ±200, the result is infinite or 0 as a float32 anyway.
    let logarithm = (y * f.mul_add(shallow_polynomial(f, LOG2_FIT), k)).min(200.0).max(-200.0);
    let r = logarithm - ((logarithm + float64::ROUNDER) - float64::ROUNDER);
    r.mul_add(shallow_polynomial(r, EXP2_FIT), 1.0) * float64::power_of_two(logarithm - r)
}
