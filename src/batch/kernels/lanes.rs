//! Helpers that the float32 and the double vector functions share: series, constants, and the fallback to the
//! scalar function. That fallback computes each lane whose argument is outside the range that the vector code
//! handles.

use crate::batch::lower::code::Operation;
use crate::eval::primitives;
use crate::grammar::operations::{Binary, Unary};
use core::f64::consts::{LN_2, LOG2_E, LOG10_2, LOG10_E};
use fearless_simd::prelude::*;

// Each of these `_LOW` constants is the true mathematical constant minus the double nearest to it. For π/2, that
// difference is itself split into two doubles.
pub const LN_2_LOW: f64 = 2.3190468138462996e-17;
const LOG2_E_LOW: f64 = 2.0355273740931033e-17;
const LOG10_E_LOW: f64 = 1.098319650216765e-17;
const LOG10_2_LOW: f64 = -2.8037281277851704e-18;
pub const FRAC_PI_2_LOW: [f64; 2] = [6.123233995736766e-17, -1.4973849048591698e-33];

/// The base of a logarithm, given by the logarithms of 2 and of e to that base. Each of the two is stored as
/// `[high, low]`, whose sum is more precise than one double.
pub struct LogBase {
    pub operation: Unary,
    pub log_of_two: [f64; 2],
    pub log_of_e: [f64; 2],
}

impl LogBase {
    pub fn of(operation: Unary) -> Self {
        let (log_of_two, log_of_e) = match operation {
            Unary::Log2 => ([1.0, 0.0], [LOG2_E, LOG2_E_LOW]),
            Unary::Log10 => ([LOG10_2, LOG10_2_LOW], [LOG10_E, LOG10_E_LOW]),
            _ => ([LN_2, LN_2_LOW], [1.0, 0.0]),
        };
        LogBase { operation, log_of_two, log_of_e }
    }
}

/// Returns the Taylor coefficients `sign/first!`, `sign²/(first + step)!`, `sign³/(first + 2 step)!` and so on.
pub const fn inverse_factorials<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let mut terms = [0.0; N];
    let mut signed_factorial = sign;
    let mut index = 0;
    let mut n = 1;
    while index < N {
        signed_factorial *= n as f64;
        if n == first + index * step {
            terms[index] = 1.0 / signed_factorial;
            signed_factorial *= sign;
            index += 1;
        }
        n += 1;
    }
    terms
}

/// Returns `2/first`, `2/(first + 2)` and so on, which are the Taylor coefficients of `2 atanh x`.
pub const fn atanh_series<const N: usize>(first: usize) -> [f64; N] {
    let mut terms = [0.0; N];
    let mut index = 0;
    while index < N {
        terms[index] = 2.0 / (first + 2 * index) as f64;
        index += 1;
    }
    terms
}

/// Returns a vector of the same type as `like`, with `number` in every lane.
#[inline(always)]
pub fn splat<S: Simd, V: SimdBase<S> + ExtractToken<S = S>>(like: V, number: V::Element) -> V {
    V::splat(like.token(), number)
}

/// Evaluates the polynomial with these coefficients, of which the first is the constant term.
///
/// The even and the odd terms are summed separately. That rounds a little more than Horner's rule does, but halves
/// the chain of dependent operations, which is what limits the speed of most vector functions.
#[inline(always)]
pub fn shallow_polynomial<S, V, const N: usize>(x: V, coefficients: [f64; N]) -> V
where
    S: Simd,
    V: SimdFloat<S, Element: Float> + ExtractToken<S = S>,
{
    let square = x * x;
    let mut upper = splat(x, Float::nearest(coefficients[N - 1]));
    let mut lower = splat(x, Float::nearest(coefficients[N - 2]));
    for &coefficient in coefficients[..N - 2].iter().rev() {
        (upper, lower) = (lower, upper.mul_add(square, splat(x, Float::nearest(coefficient))));
    }
    upper.mul_add(x, lower)
}

/// Returns the lesser of `x` and `limit`, or NaN if `x` is NaN. The processor's minimum instruction is not used,
/// because on some targets it would drop the NaN.
#[inline(always)]
pub fn at_most<S: Simd, V: SimdBase<S> + ExtractToken<S = S>>(x: V, limit: V::Element) -> V {
    x.simd_gt(limit).select(splat(x, limit), x)
}

/// Returns the greater of `x` and `limit`, or NaN if `x` is NaN.
#[inline(always)]
pub fn at_least<S: Simd, V: SimdBase<S> + ExtractToken<S = S>>(x: V, limit: V::Element) -> V {
    x.simd_lt(limit).select(splat(x, limit), x)
}

/// Returns `pow(x, 0.5)`. That is the square root except in two cases: it gives +0 for -0, and +infinity for
/// -infinity.
#[inline(always)]
pub fn half_power<S: Simd, V: SimdFloat<S, Element: Float> + ExtractToken<S = S>>(x: V) -> V {
    let infinity = splat(x, Float::nearest(f64::INFINITY));
    x.simd_eq(-infinity).select(infinity, (x + splat(x, Float::nearest(0.0))).sqrt())
}

/// Returns `result`, which is an exponential of `x`, in the lanes where `|x|` is at most `limit` or is NaN. In the
/// other lanes it returns infinity for a positive `x`, and 0 for a negative one. This is quicker than clamping `x`
/// first, because the exponential can start without waiting for the clamp.
#[inline(always)]
pub fn or_saturated<S: Simd, V: SimdFloat<S, Element: Float> + ExtractToken<S = S>>(
    result: V,
    x: V,
    limit: f64,
) -> V {
    let limit = splat(x, Float::nearest(limit));
    let result = x.simd_gt(limit).select(splat(x, Float::nearest(f64::INFINITY)), result);
    x.simd_lt(-limit).select(splat(x, Float::nearest(0.0)), result)
}

/// The element of a floating-point vector: `f32` or `f64`.
pub trait Float: Copy + Into<f64> {
    fn nearest(x: f64) -> Self;
}

impl Float for f32 {
    fn nearest(x: f64) -> f32 {
        x as f32
    }
}

impl Float for f64 {
    fn nearest(x: f64) -> f64 {
        x
    }
}

/// Returns `result` in the lanes where `valid` is set. The other lanes are recomputed one at a time, by applying
/// the scalar version of `operation` to `x`.
#[inline(always)]
pub fn or_unary<S: Simd, V: SimdFloat<S, Element: Float>>(
    result: V,
    valid: V::Mask,
    operation: Unary,
    x: V,
) -> V {
    or_scalar(result, valid, Operation::Unary(operation), [x, x])
}

/// Returns `result` in the lanes where `valid` is set. The other lanes are recomputed one at a time, by applying
/// the scalar version of `operation` to the operands.
#[inline(always)]
pub fn or_binary<S: Simd, V: SimdFloat<S, Element: Float>>(
    result: V,
    valid: V::Mask,
    operation: Binary,
    operands: [V; 2],
) -> V {
    or_scalar(result, valid, Operation::Binary(operation), operands)
}

#[inline(always)]
fn or_scalar<S: Simd, V: SimdFloat<S, Element: Float>>(
    result: V,
    valid: V::Mask,
    operation: Operation,
    operands: [V; 2],
) -> V {
    if valid.all_true() {
        return result;
    }
    // `recompute` needs addresses, so give it copies. The originals can then stay in registers on the common path.
    let mut lanes = result;
    let [x, y] = operands;
    recompute(lanes.as_mut_slice(), valid.to_bitmask(), operation, x.as_slice(), y.as_slice());
    lanes
}

/// Overwrites each lane of `result` whose bit in `valid` is 0, by applying the scalar version of `operation` to
/// that lane of `x` and `y`.
#[cold]
#[inline(never)]
fn recompute<T: Float>(result: &mut [T], valid: u64, operation: Operation, x: &[T], y: &[T]) {
    for lane in (0..result.len()).filter(|lane| valid >> lane & 1 == 0) {
        result[lane] = T::nearest(match operation {
            Operation::Unary(unary) => primitives::unary(unary)(x[lane].into()),
            Operation::Binary(binary) => primitives::binary(binary)(x[lane].into(), y[lane].into()),
            _ => unreachable!("{operation:?} has no scalar fallback"),
        });
    }
}
