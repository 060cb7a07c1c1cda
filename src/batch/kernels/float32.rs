//! Vector functions on floats, within 2 ulp. They go as those on doubles do, with shorter series.

use super::float64::{Base, FRAC_PI_2_LOW, inverse_factorials, inverse_odds};
use crate::eval::primitives;
use crate::grammar::operations::Unary;
use core::f32::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LOG2_E};
use core::f64::consts::{FRAC_PI_2, LN_2};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16};

/// Adding this rounds a number to a whole one, which then stands in the low bits of the sum.
const ROUNDER: f32 = (3 << 22) as f32;
const EXPONENT_BIAS: f32 = 127.0;

/// The nearest float, and what is left.
const fn parts(x: f64) -> [f32; 2] {
    [x as f32, (x - x as f32 as f64) as f32]
}

/// The coefficients of `x^3`, `x^5` and so on in `tanh x`, whose slope is one less its square.
const fn tanh_series<const N: usize>() -> [f64; N] {
    let (mut terms, mut n) = ([-1.0 / 3.0; N], 1);
    while n < N {
        let (mut square, mut at) = (2.0 * terms[n - 1], 0);
        while at + 2 <= n {
            (square, at) = (square + terms[at] * terms[n - 2 - at], at + 1);
        }
        (terms[n], n) = (-square / (2 * n + 3) as f64, n + 1);
    }
    terms
}

/// With these coefficients, lowest first.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f32x16<S>, terms: [f64; N]) -> f32x16<S> {
    let mut sum = f32x16::splat(x.simd, terms[N - 1] as f32);
    for &term in terms[..N - 1].iter().rev() {
        sum = sum.mul_add(x, term as f32);
    }
    sum
}

/// `result` where it is `valid`, and elsewhere the primitive's.
#[inline(always)]
fn or_unary<S: Simd>(
    result: f32x16<S>,
    valid: mask32x16<S>,
    operation: Unary,
    x: f32x16<S>,
) -> f32x16<S> {
    #[cold]
    #[inline(never)]
    fn patch(mut result: [f32; 16], valid: u64, operation: Unary, x: [f32; 16]) -> [f32; 16] {
        for lane in (0..16).filter(|lane| valid >> lane & 1 == 0) {
            result[lane] = primitives::unary(operation)(x[lane].into()) as f32;
        }
        result
    }
    match valid.all_true() {
        true => result,
        false => f32x16::load_array(
            x.simd,
            patch(result.to_array(), valid.to_bitmask(), operation, x.to_array()),
        ),
    }
}

/// `k` and `p` such that `e^x` is `2^k * p`.
#[inline(always)]
fn exp_parts<S: Simd>(x: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
    let (k, [high, low]) = (x.mul_add(LOG2_E, ROUNDER) - ROUNDER, const { parts(LN_2) });
    let r = k.mul_add(-low, k.mul_add(-high, x));
    (k, (r * r).mul_add(polynomial(r, const { inverse_factorials::<6>(2, 1, 1.0) }), r) + 1.0)
}

#[inline(always)]
fn power_of_two<S: Simd>(k: f32x16<S>) -> f32x16<S> {
    f32x16::from_bits((k + (ROUNDER + EXPONENT_BIAS)).to_bits() << 23)
}

/// Keeps a NaN.
#[inline(always)]
fn at_most<S: Simd>(x: f32x16<S>, limit: f32) -> f32x16<S> {
    x.simd_gt(limit).select(f32x16::splat(x.simd, limit), x)
}

#[inline(always)]
pub fn exp<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let (k, mantissa) = exp_parts(at_most(x.abs(), 110.0).copysign(x));
    // Scaling in two steps reaches the subnormals and infinity.
    let half = k.mul_add(0.5, ROUNDER) - ROUNDER;
    mantissa * power_of_two(half) * power_of_two(k - half)
}

#[inline(always)]
pub fn tanh<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let size = at_most(x.abs(), 10.0);
    let (square, (k, mantissa)) = (size * size, exp_parts(size + size));
    let near = (size * square).mul_add(polynomial(square, const { tanh_series::<9>() }), size);
    let far = f32x16::splat(x.simd, -2.0) / mantissa.mul_add(power_of_two(k), 1.0) + 1.0;
    size.simd_lt(0.625).select(near, far).copysign(x)
}

/// With `x` as `2^k * (1 + f)`, and `s` as `f / (2 + f)`, `ln(1 + f)` is `2 atanh s`, and `2s` is `f - sf`.
#[inline(always)]
pub fn log<S: Simd>(x: f32x16<S>, base: &Base) -> f32x16<S> {
    const LOWEST: u32 = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits() + (1.0_f32.to_bits() - LOWEST);
    let k = f32x16::from_bits((bits >> 23) | ROUNDER.to_bits()) - (ROUNDER + EXPONENT_BIAS);
    let f = f32x16::from_bits((bits & ((1 << 23) - 1)) + LOWEST) - 1.0;
    let s = f / (f + 2.0);
    let rest = s * (s * s).mul_sub(polynomial(s * s, const { inverse_odds::<4>(3) }), f);
    let (of_two, of_e) = (parts(base.of_two[0]), parts(base.of_e[0]));
    let tail = rest.mul_add(of_e[0], f.mul_add(of_e[1], k * of_two[1]));
    let valid = x.simd_ge(f32::MIN_POSITIVE) & x.simd_le(f32::MAX);
    or_unary(k.mul_add(of_two[0], f.mul_add(of_e[0], tail)), valid, base.operation, x)
}

/// The sine of `|x|` plus so many quarter turns, and where that holds.
#[inline(always)]
fn turned<S: Simd>(x: f32x16<S>, quarter_turns: u32) -> (f32x16<S>, mask32x16<S>) {
    const FIRST: [f32; 2] = parts(FRAC_PI_2);
    const THIRD: f32 = (FRAC_PI_2 - FIRST[0] as f64 - FIRST[1] as f64 + FRAC_PI_2_LOW[0]) as f32;
    let shifted = x.abs().mul_add(FRAC_2_PI, ROUNDER);
    let k = shifted - ROUNDER;
    // The first step is exact, and its result is a multiple of the correction's last place.
    let (exact, correction) = (k.mul_add(-FIRST[0], x.abs()), k * -FIRST[1]);
    let (r, rest) = (exact + correction, k.mul_add(-THIRD, k.mul_sub(-FIRST[1], correction)));
    let (square, low) = (r * r, (exact - r) + correction + rest);
    let sin = (r * square)
        .mul_add(polynomial(square, const { inverse_factorials::<4>(3, 2, -1.0) }), low)
        + r;
    let cos = square
        .mul_sub(polynomial(square, const { inverse_factorials::<5>(2, 2, -1.0) }), r * low)
        + 1.0;
    let number = shifted.to_bits() + quarter_turns;
    let chosen = (number & 1).simd_eq(0).select(sin, cos);
    (f32x16::from_bits(chosen.to_bits() ^ ((number & 2) << 30)), !x.abs().simd_ge(1e6))
}

#[inline(always)]
pub fn sin<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let (result, valid) = turned(x, 0);
    or_unary(f32x16::from_bits(result.to_bits() ^ (x.to_bits() & (1 << 31))), valid, Unary::Sin, x)
}

#[inline(always)]
pub fn cos<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let (result, valid) = turned(x, 1);
    or_unary(result, valid, Unary::Cos, x)
}

/// `x^n` for a small integer `n`, by repeated squaring.
///
/// Up to the fourth power, float32 products stay within 2 ulp. Other powers are multiplied out in
/// doubles, where no step overflows or underflows unless the result does. Native loops take the same steps.
#[inline(always)]
pub fn integer_power<S: Simd>(x: f32x16<S>, n: i32) -> f32x16<S> {
    match n {
        -1 => x.recip(),
        0 => f32x16::splat(x.simd, 1.0),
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
