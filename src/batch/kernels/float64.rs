//! Vector transcendentals, within 2 ulp. docs/performance.md has the measured errors.
//!
//! Each reduces its argument to a small range and sums a Taylor series there, carrying the terms
//! that matter in double-double. Lanes outside a function's common range go to the C library one
//! by one, so special cases are C's and no lane depends on another.

use super::double_double::Wide;
use super::lanes::{EXPONENT_BIAS, ROUNDER, or_binary, or_unary, power_of_two};
use crate::grammar::operations::{Binary, Unary};
use core::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E, LOG10_2, LOG10_E};
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8, u64x8};

// What is left of each constant after the double nearest to it.
pub const LN_2_LOW: f64 = 2.3190468138462996e-17;
const LOG2_E_LOW: f64 = 2.0355273740931033e-17;
const LOG10_E_LOW: f64 = 1.098319650216765e-17;
const LOG10_2_LOW: f64 = -2.8037281277851704e-18;
const TWO_THIRDS_LOW: f64 = 3.700743415417188e-17;
pub const FRAC_PI_2_LOW: [f64; 2] = [6.123233995736766e-17, -1.4973849048591698e-33];

const SIGN: u64 = 1 << 63;

/// `1/first!`, `1/(first + step)!` and so on, each times a further `sign`.
pub const fn inverse_factorials<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let (mut terms, mut index, mut n, mut factorial) = ([0.0; N], 0, 1, sign);
    while index < N {
        factorial *= n as f64;
        if n == first + index * step {
            terms[index] = 1.0 / factorial;
            (index, factorial) = (index + 1, factorial * sign);
        }
        n += 1;
    }
    terms
}

/// `2/first`, `2/(first + 2)` and so on: the series of `2 atanh`.
pub const fn inverse_odds<const N: usize>(first: usize) -> [f64; N] {
    let (mut terms, mut index) = ([0.0; N], 0);
    while index < N {
        terms[index] = 2.0 / (first + 2 * index) as f64;
        index += 1;
    }
    terms
}

/// The polynomial with these coefficients, lowest first. Its even and odd halves run side by side.
#[inline(always)]
pub fn polynomial<S: Simd, const N: usize>(simd: S, x: f64x8<S>, terms: [f64; N]) -> f64x8<S> {
    let square = x * x;
    let (mut last, mut other) =
        (f64x8::splat(simd, terms[N - 1]), f64x8::splat(simd, terms[N - 2]));
    for &term in terms[..N - 2].iter().rev() {
        (last, other) = (other, last.mul_add(square, term));
    }
    last.mul_add(x, other)
}

#[inline(always)]
fn flip_sign<S: Simd>(x: f64x8<S>, sign: u64x8<S>) -> f64x8<S> {
    f64x8::from_bits(x.to_bits() ^ (sign & SIGN))
}

/// The sine and cosine of the distance from `|x|` to the nearest multiple of π/2.
struct Quadrant<S: Simd> {
    /// Which multiple, in the low bits.
    number: u64x8<S>,
    sin: Wide<S>,
    cos: Wide<S>,
    valid: mask64x8<S>,
}

#[inline(always)]
fn quadrant<S: Simd>(simd: S, x: f64x8<S>) -> Quadrant<S> {
    let shifted = x.abs().mul_add(FRAC_2_PI, ROUNDER);
    let k = shifted - ROUNDER;
    let correction = Wide::product(k, f64x8::splat(simd, -FRAC_PI_2_LOW[0]));
    // The fused step is exact, and its result is a multiple of the correction's last place.
    let reduced = Wide::sum(k.mul_add(-FRAC_PI_2, x.abs()), correction.high);
    let (r, low) = (reduced.high, reduced.low + k.mul_add(-FRAC_PI_2_LOW[1], correction.low));

    let square = r * r;
    let leading = Wide::sum(f64x8::splat(simd, 1.0), square * -0.5);
    let sin_series = polynomial(simd, square, const { inverse_factorials::<8>(3, 2, -1.0) });
    let cos_series = polynomial(simd, square, const { inverse_factorials::<7>(4, 2, -1.0) });
    Quadrant {
        number: shifted.to_bits(),
        sin: Wide { high: r, low: (r * square).mul_add(sin_series, low * leading.high) },
        cos: leading.plus_tail(-(square * square).mul_add(cos_series, r * low)),
        valid: x.abs().simd_lt(1e9),
    }
}

impl<S: Simd> Quadrant<S> {
    /// The sine of `|x|`, plus so many quarter turns.
    #[inline(always)]
    fn sin(&self, quarter_turns: u64) -> f64x8<S> {
        let number = self.number + quarter_turns;
        flip_sign(
            (number & 1).simd_eq(0).select(self.sin.rounded(), self.cos.rounded()),
            number << 62,
        )
    }
}

#[inline(always)]
pub fn sin<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    let quadrant = quadrant(simd, x);
    or_unary(flip_sign(quadrant.sin(0), x.to_bits()), quadrant.valid, Unary::Sin, x)
}

#[inline(always)]
pub fn cos<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    let quadrant = quadrant(simd, x);
    or_unary(quadrant.sin(1), quadrant.valid, Unary::Cos, x)
}

#[inline(always)]
pub fn tan<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    let Quadrant { number, sin, cos, valid } = quadrant(simd, x);
    let (sin, cos, even) = (sin.normalised(), cos.normalised(), (number & 1).simd_eq(0));
    let above = Wide { high: even.select(sin.high, cos.high), low: even.select(sin.low, cos.low) };
    let below = Wide { high: even.select(cos.high, sin.high), low: even.select(cos.low, sin.low) };
    let result = flip_sign(above.over(below).rounded(), x.to_bits() ^ (number << 63));
    or_unary(result, valid, Unary::Tan, x)
}

/// `k` and `p` such that `e^(x + low)` is `2^k * (1 + p)`, with `|p|` below 0.42.
#[inline(always)]
fn exp_parts<S: Simd>(simd: S, x: f64x8<S>, low: f64x8<S>) -> (f64x8<S>, Wide<S>) {
    let k = x.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    let (r, low) = (k.mul_add(-LN_2, x), k.mul_add(-LN_2_LOW, low));
    let tail = r * r * polynomial(simd, r, const { inverse_factorials::<12>(2, 1, 1.0) });
    (k, Wide { high: r, low: low.mul_add(r + tail, low) + tail })
}

/// Beyond this, `exp` has long overflowed or underflowed.
const EXP_LIMIT: f64 = 800.0;

#[inline(always)]
pub fn exp_wide<S: Simd>(simd: S, x: f64x8<S>, low: f64x8<S>) -> f64x8<S> {
    let (k, p) = exp_parts(simd, x, low);
    let mantissa = Wide::sum(f64x8::splat(simd, 1.0), p.high).plus_tail(p.low).rounded();
    // Scaling in two steps reaches the subnormals and infinity.
    let half = k.mul_add(0.5, ROUNDER) - ROUNDER;
    mantissa * power_of_two(half) * power_of_two(k - half)
}

/// Keeps a NaN.
#[inline(always)]
pub fn limit_magnitude<S: Simd>(simd: S, x: f64x8<S>, limit: f64) -> f64x8<S> {
    let x = x.simd_gt(limit).select(f64x8::splat(simd, limit), x);
    x.simd_lt(-limit).select(f64x8::splat(simd, -limit), x)
}

#[inline(always)]
pub fn exp<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    exp_wide(simd, limit_magnitude(simd, x, EXP_LIMIT), f64x8::splat(simd, 0.0))
}

/// `e^x - 1`, for `x` from -700 to 700.
#[inline(always)]
pub fn expm1_wide<S: Simd>(simd: S, x: f64x8<S>) -> Wide<S> {
    let (k, p) = exp_parts(simd, x, f64x8::splat(simd, 0.0));
    let scale = power_of_two(k);
    Wide::sum(scale - 1.0, p.high * scale).plus_tail(p.low * scale)
}

/// `t / (t + 2)`, with `t = e^(2|x|) - 1`.
#[inline(always)]
pub fn tanh<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    let above = expm1_wide(simd, limit_magnitude(simd, x.abs(), 22.0) * 2.0).normalised();
    let below = Wide::sum(above.high.max(2.0), above.high.min(2.0)).plus_tail(above.low);
    above.over(below).rounded().copysign(x)
}

/// `k` and `s` such that `ln x` is `k ln 2 + 2 atanh s`, with `|s|` below 0.172.
#[inline(always)]
fn log_parts<S: Simd>(simd: S, x: f64x8<S>) -> (f64x8<S>, Wide<S>, mask64x8<S>) {
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits() + (1.0_f64.to_bits() - LOWEST);
    let k = f64x8::from_bits((bits >> 52) | ROUNDER.to_bits()) - (ROUNDER + EXPONENT_BIAS);
    let mantissa = f64x8::from_bits((bits & ((1 << 52) - 1)) + LOWEST);
    let above = Wide { high: mantissa - 1.0, low: f64x8::splat(simd, 0.0) };
    let s = above.over(Wide::sum(f64x8::splat(simd, 1.0), mantissa));
    (k, s, x.simd_ge(f64::MIN_POSITIVE) & x.simd_le(f64::MAX))
}

/// A logarithm, by its values at 2 and at e, each in two parts.
pub struct Base {
    pub operation: Unary,
    pub of_two: [f64; 2],
    pub of_e: [f64; 2],
}

impl Base {
    pub fn of(operation: Unary) -> Self {
        let (of_two, of_e) = match operation {
            Unary::Log2 => ([1.0, 0.0], [LOG2_E, LOG2_E_LOW]),
            Unary::Log10 => ([LOG10_2, LOG10_2_LOW], [LOG10_E, LOG10_E_LOW]),
            _ => ([LN_2, LN_2_LOW], [1.0, 0.0]),
        };
        Base { operation, of_two, of_e }
    }
}

/// `ln(1 + s) - ln(1 - s)`, less its first term.
#[inline(always)]
fn log_tail<S: Simd>(simd: S, s: Wide<S>) -> f64x8<S> {
    let square = s.high * s.high;
    (s.high * square)
        .mul_add(polynomial(simd, square, const { inverse_odds::<10>(3) }), s.low * 2.0)
}

#[inline(always)]
pub fn log<S: Simd>(simd: S, x: f64x8<S>, base: &Base) -> f64x8<S> {
    let (k, s, valid) = log_parts(simd, x);
    let (high, low) = (s.high * 2.0, log_tail(simd, s));
    let tail = low.mul_add(base.of_e[0], high.mul_add(base.of_e[1], k * base.of_two[1]));
    or_unary(k.mul_add(base.of_two[0], high.mul_add(base.of_e[0], tail)), valid, base.operation, x)
}

/// `ln(1 + x)`, and where that holds.
#[inline(always)]
pub fn log1p<S: Simd>(simd: S, x: f64x8<S>) -> (f64x8<S>, mask64x8<S>) {
    let sum = x + 1.0;
    let (k, s, valid) = log_parts(simd, sum);
    let tail = k.mul_add(LN_2_LOW, log_tail(simd, s) + (x - (sum - 1.0)) / sum);
    (k.mul_add(LN_2, s.high.mul_add(2.0, tail)), valid)
}

/// `e^(y ln x)`. The product can be 700, so the logarithm needs ten more bits than a double has.
#[inline(always)]
pub fn pow<S: Simd>(simd: S, x: f64x8<S>, y: f64x8<S>) -> f64x8<S> {
    if y.simd_eq(2.0).all_true() {
        return x * x;
    }
    let (k, s, valid) = log_parts(simd, x);
    let square = s.times(s).normalised();
    let series = square.high * polynomial(simd, square.high, const { inverse_odds::<11>(5) });
    let series = Wide::sum(f64x8::splat(simd, 2.0 / 3.0), series)
        .plus_tail(square.low.mul_add(0.4, TWO_THIRDS_LOW));
    let of_mantissa =
        Wide { high: s.high * 2.0, low: s.low * 2.0 }.plus(square.times(s).times(series));
    let of_exponent = Wide::product(k, f64x8::splat(simd, LN_2)).plus_tail(k * LN_2_LOW);
    let power = of_exponent.plus(of_mantissa).scaled(y);
    let result = y.simd_eq(2.0).select(x * x, exp_wide(simd, power.high, power.low));
    or_binary(result, valid & power.high.abs().simd_le(EXP_LIMIT), Binary::Pow, [x, y])
}

/// `x^n` by squaring.
#[inline(always)]
fn wide_power<S: Simd>(simd: S, x: f64x8<S>, n: u32) -> Wide<S> {
    let mut power = Wide { high: x, low: f64x8::splat(simd, 0.0) };
    for bit in (0..n.ilog2()).rev() {
        power = power.squared();
        if n >> bit & 1 == 1 {
            power = power.scaled(x);
        }
    }
    power
}

/// `x^n` for a small `n` from 3 on. It needs no call for any `x`, so a native loop can do the same.
#[inline(always)]
pub fn whole_power<S: Simd>(simd: S, x: f64x8<S>, n: u32) -> f64x8<S> {
    let Wide { high, low } = wide_power(simd, x, if n % 2 == 1 { n - 1 } else { n / 2 });
    let (factor, tail) = if n % 2 == 1 { (x, low * x) } else { (high, (low + low) * high) };
    // A tail that is not finite would spoil an infinite result.
    high.mul_add(factor, tail.abs().simd_le(f64::MAX).select(tail, f64x8::splat(simd, 0.0)))
}

/// `x^n` for a small `n` below 0.
#[inline(always)]
pub fn negative_power<S: Simd>(simd: S, x: f64x8<S>, n: i32) -> f64x8<S> {
    let power = wide_power(simd, x, n.unsigned_abs());
    // Near the ends of the range, the low part would be lost.
    let valid = power.high.abs().simd_gt(1e-270) & power.high.abs().simd_lt(1e270);
    let one = Wide { high: f64x8::splat(simd, 1.0), low: f64x8::splat(simd, 0.0) };
    or_binary(one.over(power).rounded(), valid, Binary::Pow, [x, f64x8::splat(simd, n.into())])
}

/// `x^0.5`, which differs from a square root at -0 and at -infinity.
#[inline(always)]
pub fn half_power<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    x.simd_eq(f64::NEG_INFINITY).select(f64x8::splat(simd, f64::INFINITY), (x + 0.0).sqrt())
}
