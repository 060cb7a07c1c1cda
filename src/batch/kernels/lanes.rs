//! What the vector functions share: whole numbers in the bits of a double, and the way out for a
//! lane that is beyond a function's common range.

use crate::eval::primitives;
use crate::grammar::operations::{Binary, Unary};
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};

/// Adding this rounds a number to a whole one, which then stands in the low bits of the sum.
pub const ROUNDER: f64 = (3_u64 << 51) as f64;
pub const EXPONENT_BIAS: f64 = 1023.0;

#[inline(always)]
pub fn splat<S: Simd>(like: f64x8<S>, number: f64) -> f64x8<S> {
    f64x8::splat(like.simd, number)
}

/// `2^k`, with `k` rounded to a whole number.
#[inline(always)]
pub fn power_of_two<S: Simd>(k: f64x8<S>) -> f64x8<S> {
    f64x8::from_bits((k + (ROUNDER + EXPONENT_BIAS)).to_bits() << 52)
}

/// `result` where it is `valid`, and elsewhere `scalar` of that lane of the operands.
#[inline(always)]
fn patched<S: Simd>(
    mut result: f64x8<S>,
    valid: mask64x8<S>,
    [x, y]: [f64x8<S>; 2],
    scalar: impl Fn(f64, f64) -> f64,
) -> f64x8<S> {
    #[cold]
    #[inline(never)]
    fn patch(
        result: &mut [f64],
        valid: u64,
        x: &[f64],
        y: &[f64],
        scalar: &dyn Fn(f64, f64) -> f64,
    ) {
        for lane in (0..result.len()).filter(|lane| valid >> lane & 1 == 0) {
            result[lane] = scalar(x[lane], y[lane]);
        }
    }
    if !valid.all_true() {
        // The copies keep the common path's values in registers.
        let (mut lanes, x, y) = (result, x, y);
        patch(lanes.as_mut_slice(), valid.to_bitmask(), x.as_slice(), y.as_slice(), &scalar);
        result = lanes;
    }
    result
}

#[inline(always)]
pub fn or_unary<S: Simd>(
    result: f64x8<S>,
    valid: mask64x8<S>,
    operation: Unary,
    x: f64x8<S>,
) -> f64x8<S> {
    patched(result, valid, [x, x], move |x, _| primitives::unary(operation)(x))
}

#[inline(always)]
pub fn or_binary<S: Simd>(
    result: f64x8<S>,
    valid: mask64x8<S>,
    operation: Binary,
    operands: [f64x8<S>; 2],
) -> f64x8<S> {
    patched(result, valid, operands, move |x, y| primitives::binary(operation)(x, y))
}
