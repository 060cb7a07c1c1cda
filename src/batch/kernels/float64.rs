//! The mathematical functions and powers on vectors of doubles that are used even without `Flags::FAST`. They are
//! accurate to 2 ulp, and docs/performance.md has the measured errors.
//!
//! Each function reduces its argument to a short interval and sums a Taylor series there, with the leading terms in
//! double-double arithmetic. A lane whose argument is outside the range that the vector code handles goes to the C
//! library. So special cases are treated as in C, and no lane's result depends on another lane.

use super::double_double::DoubleDouble;
use super::lanes::{
    FRAC_PI_2_LOW, LN_2_LOW, LogBase, at_most, atanh_series, inverse_factorials, or_binary,
    or_saturated, or_unary, shallow_polynomial, splat,
};
use crate::grammar::operations::{Binary, Unary};
use core::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8, u64x8};

/// 1.5 * 2^52. Adding this constant to a small number rounds that number to an integer, and leaves the integer in
/// the low bits of the sum's mantissa.
pub const ROUNDER: f64 = (3_u64 << 51) as f64;
const EXPONENT_BIAS: f64 = 1023.0;
const FRACTION_BITS: u32 = 52;
const SIGN_BIT: u64 = 1 << 63;
/// A bound on the magnitude of the argument of `exp`. Well before this bound, the result overflows or underflows.
const EXP_LIMIT: f64 = 800.0;

/// Returns `2^k`, after rounding `k` to an integer. That integer must lie between -1022 and 1023.
#[inline(always)]
pub fn power_of_two<S: Simd>(k: f64x8<S>) -> f64x8<S> {
    f64x8::from_bits((k + (ROUNDER + EXPONENT_BIAS)).to_bits() << FRACTION_BITS)
}

/// Negates `x` in the lanes where the top bit of `sign` is set.
#[inline(always)]
fn flip_sign<S: Simd>(x: f64x8<S>, sign: u64x8<S>) -> f64x8<S> {
    f64x8::from_bits(x.to_bits() ^ (sign & SIGN_BIT))
}

// Trigonometric functions.

/// An angle `|x|`, written as a number of quarter turns plus a remainder, with the remainder's sine and cosine.
struct ReducedAngle<S: Simd> {
    /// The number of quarter turns, in the low bits of each lane. The higher bits are to be ignored.
    quarter_turns: u64x8<S>,
    sin: DoubleDouble<S>,
    cos: DoubleDouble<S>,
    /// The lanes in which `x` is small enough for the remainder to be accurate.
    valid: mask64x8<S>,
}

impl<S: Simd> ReducedAngle<S> {
    #[inline(always)]
    fn of(x: f64x8<S>) -> Self {
        let shifted = x.abs().mul_add(FRAC_2_PI, ROUNDER);
        let k = shifted - ROUNDER;
        let correction = DoubleDouble::product(k, splat(x, -FRAC_PI_2_LOW[0]));
        // The fused multiply-add has no rounding error, and its result is a multiple of the ulp of
        // `correction.high`. Because of that, `DoubleDouble::sum` is exact here, whichever operand is larger.
        let remainder = DoubleDouble::sum(k.mul_add(-FRAC_PI_2, x.abs()), correction.high);
        let r = remainder.high;
        let low = remainder.low + k.mul_add(-FRAC_PI_2_LOW[1], correction.low);

        let square = r * r;
        let cos_leading = DoubleDouble::sum(splat(x, 1.0), square * -0.5);
        let sin_series = shallow_polynomial(square, const { inverse_factorials::<8>(3, 2, -1.0) });
        let cos_series = shallow_polynomial(square, const { inverse_factorials::<7>(4, 2, -1.0) });
        let sin_tail = (r * square).mul_add(sin_series, low * cos_leading.high);
        ReducedAngle {
            quarter_turns: shifted.to_bits(),
            sin: DoubleDouble { high: r, low: sin_tail },
            cos: cos_leading.plus_tail(-(square * square).mul_add(cos_series, r * low)),
            valid: x.abs().simd_lt(1e9),
        }
    }

    /// Returns the sine of the angle after it has been advanced by `extra_turns` quarter turns.
    #[inline(always)]
    fn sin(&self, extra_turns: u64) -> f64x8<S> {
        let turns = self.quarter_turns + extra_turns;
        let unsigned = (turns & 1).simd_eq(0).select(self.sin.rounded(), self.cos.rounded());
        flip_sign(unsigned, turns << 62)
    }
}

#[inline(always)]
pub fn sin<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let angle = ReducedAngle::of(x);
    or_unary(flip_sign(angle.sin(0), x.to_bits()), angle.valid, Unary::Sin, x)
}

#[inline(always)]
pub fn cos<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let angle = ReducedAngle::of(x);
    or_unary(angle.sin(1), angle.valid, Unary::Cos, x)
}

#[inline(always)]
pub fn tan<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let angle = ReducedAngle::of(x);
    let sin = angle.sin.normalised();
    let cos = angle.cos.normalised();
    // An odd number of quarter turns gives `-cos / sin`.
    let is_even = (angle.quarter_turns & 1).simd_eq(0);
    let numerator = DoubleDouble {
        high: is_even.select(sin.high, cos.high),
        low: is_even.select(sin.low, cos.low),
    };
    let denominator = DoubleDouble {
        high: is_even.select(cos.high, sin.high),
        low: is_even.select(cos.low, sin.low),
    };
    let sign = x.to_bits() ^ (angle.quarter_turns << 63);
    let result = flip_sign(numerator.divided_by(denominator).rounded(), sign);
    or_unary(result, angle.valid, Unary::Tan, x)
}

// Exponentials.

/// Returns the integer `k` and the `p` such that `e^x = 2^k (1 + p)` and `|p| < 0.42`.
#[inline(always)]
fn exp_parts<S: Simd>(x: DoubleDouble<S>) -> (f64x8<S>, DoubleDouble<S>) {
    let k = x.high.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    let r = k.mul_add(-LN_2, x.high);
    let low = k.mul_add(-LN_2_LOW, x.low);
    let tail = r * r * shallow_polynomial(r, const { inverse_factorials::<12>(2, 1, 1.0) });
    (k, DoubleDouble { high: r, low: low.mul_add(r + tail, low) + tail })
}

/// Returns `e^x`, for `|x|` up to [`EXP_LIMIT`].
#[inline(always)]
pub fn exp_of_double_double<S: Simd>(x: DoubleDouble<S>) -> f64x8<S> {
    let (k, p) = exp_parts(x);
    let mantissa = DoubleDouble::sum(splat(k, 1.0), p.high).plus_tail(p.low).rounded();
    // Multiply by `2^k` in two steps, so that the result can be subnormal or infinite even though each factor is a
    // normal number. The low bits of `both` hold the sum of the two factors' exponent fields.
    let both = (k + (ROUNDER + 2.0 * EXPONENT_BIAS)).to_bits();
    let first = both >> 1 << FRACTION_BITS;
    let second = (both << FRACTION_BITS) - first;
    mantissa * f64x8::from_bits(first) * f64x8::from_bits(second)
}

#[inline(always)]
pub fn exp<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    or_saturated(exp_of_double_double(DoubleDouble::exactly(x)), x, EXP_LIMIT)
}

/// Returns `e^x - 1`, for `|x|` up to 700.
#[inline(always)]
pub fn expm1_as_double_double<S: Simd>(x: f64x8<S>) -> DoubleDouble<S> {
    let (k, p) = exp_parts(DoubleDouble::exactly(x));
    let scale = power_of_two(k);
    DoubleDouble::sum(scale - 1.0, p.high * scale).plus_tail(p.low * scale)
}

/// Returns `tanh x`, from `tanh |x| = t / (t + 2)` with `t = e^(2|x|) - 1`. The argument is capped at 22, where the
/// result has already rounded to 1.
#[inline(always)]
pub fn tanh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let t = expm1_as_double_double(at_most(x.abs(), 22.0) * 2.0).normalised();
    let t_plus_2 = DoubleDouble::sum(t.high.max(2.0), t.high.min(2.0)).plus_tail(t.low);
    t.divided_by(t_plus_2).rounded().copysign(x)
}

// Logarithms.

/// A logarithm, written as `ln x = k ln 2 + 2 atanh s`, with an integer `k` and `|s| < 0.172`.
struct ReducedLog<S: Simd> {
    k: f64x8<S>,
    s: DoubleDouble<S>,
    /// The lanes in which `x` is positive and normal.
    valid: mask64x8<S>,
}

impl<S: Simd> ReducedLog<S> {
    #[inline(always)]
    fn of(x: f64x8<S>) -> Self {
        const LEAST_MANTISSA: u64 = FRAC_1_SQRT_2.to_bits();
        // This splits `x` into a power of two and a mantissa between √½ and √2. Adding the offset carries into the
        // exponent field exactly where the mantissa of `x` is √2 or more.
        let bits = x.to_bits() + (1.0_f64.to_bits() - LEAST_MANTISSA);
        let shifted_exponent = f64x8::from_bits((bits >> FRACTION_BITS) | ROUNDER.to_bits());
        let mantissa = f64x8::from_bits((bits & ((1 << FRACTION_BITS) - 1)) + LEAST_MANTISSA);
        let denominator = DoubleDouble::sum(splat(x, 1.0), mantissa);
        ReducedLog {
            k: shifted_exponent - (ROUNDER + EXPONENT_BIAS),
            s: DoubleDouble::exactly(mantissa - 1.0).divided_by(denominator),
            valid: x.simd_ge(f64::MIN_POSITIVE) & x.simd_le(f64::MAX),
        }
    }
}

/// Returns `2 atanh s` without its leading term, `2 * s.high`.
#[inline(always)]
fn log_tail<S: Simd>(s: DoubleDouble<S>) -> f64x8<S> {
    let square = s.high * s.high;
    (s.high * square)
        .mul_add(shallow_polynomial(square, const { atanh_series::<10>(3) }), s.low * 2.0)
}

#[inline(always)]
pub fn log<S: Simd>(x: f64x8<S>, base: &LogBase) -> f64x8<S> {
    let ReducedLog { k, s, valid } = ReducedLog::of(x);
    let LogBase { operation, log_of_two, log_of_e } = *base;
    let leading = s.high * 2.0;
    let tail = log_tail(s).mul_add(log_of_e[0], leading.mul_add(log_of_e[1], k * log_of_two[1]));
    or_unary(k.mul_add(log_of_two[0], leading.mul_add(log_of_e[0], tail)), valid, operation, x)
}

/// Returns `ln(1 + x)`, and the lanes in which that result is valid.
#[inline(always)]
pub fn log1p_where_valid<S: Simd>(x: f64x8<S>) -> (f64x8<S>, mask64x8<S>) {
    let sum = x + 1.0;
    let rounding_error = x - (sum - 1.0);
    let ReducedLog { k, s, valid } = ReducedLog::of(sum);
    let tail = k.mul_add(LN_2_LOW, log_tail(s) + rounding_error / sum);
    (k.mul_add(LN_2, s.high.mul_add(2.0, tail)), valid)
}

// Powers.

/// Returns `x^y`, computed as `e^(y ln x)`. The product `y ln x` can reach 700, which magnifies its rounding error
/// in the result. So the logarithm is computed with ten more bits than a double has.
#[inline(always)]
pub fn pow<S: Simd>(x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    /// The true 2/3 minus the double nearest to it.
    const TWO_THIRDS_LOW: f64 = 3.700743415417188e-17;
    if y.simd_eq(2.0).all_true() {
        return x * x;
    }
    let ReducedLog { k, s, valid } = ReducedLog::of(x);
    let square = s.times(s).normalised();
    let higher_terms =
        square.high * shallow_polynomial(square.high, const { atanh_series::<11>(5) });
    let series = DoubleDouble::sum(splat(x, 2.0 / 3.0), higher_terms)
        .plus_tail(square.low.mul_add(0.4, TWO_THIRDS_LOW));
    let twice_s = DoubleDouble { high: s.high * 2.0, low: s.low * 2.0 };
    let log_of_mantissa = twice_s.plus(square.times(s).times(series));
    let log_of_scale = DoubleDouble::product(k, splat(x, LN_2)).plus_tail(k * LN_2_LOW);
    let log_of_result = log_of_scale.plus(log_of_mantissa).scaled(y);
    let result = y.simd_eq(2.0).select(x * x, exp_of_double_double(log_of_result));
    or_binary(result, valid & log_of_result.high.abs().simd_le(EXP_LIMIT), Binary::Pow, [x, y])
}

/// Returns `x^n` for a positive `n`, by repeated squaring.
#[inline(always)]
fn power_as_double_double<S: Simd>(x: f64x8<S>, n: u32) -> DoubleDouble<S> {
    let mut power = DoubleDouble::exactly(x);
    for bit in (0..n.ilog2()).rev() {
        power = power.squared();
        if n >> bit & 1 == 1 {
            power = power.scaled(x);
        }
    }
    power
}

/// Returns `x^n` for a small `n` of at least 3. This never falls back to the C library, so the batch JIT can emit
/// the same operations.
#[inline(always)]
pub fn integer_power<S: Simd>(x: f64x8<S>, n: u32) -> f64x8<S> {
    // The power so far is `high + low`. Multiplying it by the last factor gives a main product and a small
    // correction, `tail`. One fused multiply-add combines the two, so that the result is rounded only once.
    let is_odd = n % 2 == 1;
    let DoubleDouble { high, low } = power_as_double_double(x, if is_odd { n - 1 } else { n / 2 });
    let last_factor = if is_odd { x } else { high };
    let tail = if is_odd { low * x } else { (low + low) * high };
    // A tail that is not finite would turn an infinite result into NaN.
    high.mul_add(last_factor, tail.abs().simd_le(f64::MAX).select(tail, splat(x, 0.0)))
}

/// Returns `x^n` for a small negative `n`.
#[inline(always)]
pub fn negative_power<S: Simd>(x: f64x8<S>, n: i32) -> f64x8<S> {
    let power = power_as_double_double(x, n.unsigned_abs());
    let result = DoubleDouble::exactly(splat(x, 1.0)).divided_by(power).rounded();
    // If the power is near overflow or underflow, the low half of a double-double would be lost. Those lanes use
    // the scalar function.
    let valid = power.high.abs().simd_gt(1e-270) & power.high.abs().simd_lt(1e270);
    or_binary(result, valid, Binary::Pow, [x, splat(x, n.into())])
}
