//! Double-double arithmetic on vectors. A number is the unevaluated sum of two doubles, which gives
//! about twice the precision of one. The arithmetic needs a fused multiply-add.

use super::lanes::splat;
use fearless_simd::f64x8;
use fearless_simd::prelude::*;

#[derive(Clone, Copy)]
pub struct DoubleDouble<S: Simd> {
    pub high: f64x8<S>,
    pub low: f64x8<S>,
}

impl<S: Simd> DoubleDouble<S> {
    #[inline(always)]
    pub fn exactly(x: f64x8<S>) -> Self {
        Self { high: x, low: splat(x, 0.0) }
    }

    /// Adds two doubles. The sum is exact if `large` is zero, or if its exponent is at least that of `small`.
    #[inline(always)]
    pub fn sum(large: f64x8<S>, small: f64x8<S>) -> Self {
        let high = large + small;
        Self { high, low: (large - high) + small }
    }

    /// Multiplies two doubles. The product is exact unless it overflows or underflows.
    #[inline(always)]
    pub fn product(x: f64x8<S>, y: f64x8<S>) -> Self {
        let high = x * y;
        Self { high, low: x.mul_sub(y, high) }
    }

    /// Adds `tail` to the low part only, so `tail` must be far smaller than the high part.
    #[inline(always)]
    pub fn plus_tail(self, tail: f64x8<S>) -> Self {
        Self { high: self.high, low: self.low + tail }
    }

    /// Adds two numbers. As in [`sum`](Self::sum), `self.high` must be zero or have an exponent at least that of
    /// `smaller.high`.
    #[inline(always)]
    pub fn plus(self, smaller: Self) -> Self {
        Self::sum(self.high, smaller.high).plus_tail(self.low + smaller.low)
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64x8<S>) -> Self {
        let product = Self::product(self.high, factor);
        Self { high: product.high, low: self.low.mul_add(factor, product.low) }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let product = self.scaled(other.high);
        Self { high: product.high, low: self.high.mul_add(other.low, product.low) }
    }

    #[inline(always)]
    pub fn squared(self) -> Self {
        Self::product(self.high, self.high).plus_tail((self.low + self.low) * self.high)
    }

    /// Divides two numbers. Both must be [normalised](Self::normalised), which means that `low` is no larger than
    /// the rounding error of `high`.
    #[inline(always)]
    pub fn divided_by(self, divisor: Self) -> Self {
        let reciprocal = divisor.high.recip();
        let high = self.high * reciprocal;
        let remainder =
            (-high).mul_add(divisor.high, self.high) + (-high).mul_add(divisor.low, self.low);
        Self { high, low: remainder * reciprocal }
    }

    /// Returns the same number with `high` rounded to the nearest double, so that `low` holds only the rounding
    /// error.
    #[inline(always)]
    pub fn normalised(self) -> Self {
        Self::sum(self.high, self.low)
    }

    #[inline(always)]
    pub fn rounded(self) -> f64x8<S> {
        self.high + self.low
    }
}
