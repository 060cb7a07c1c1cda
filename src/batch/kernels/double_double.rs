//! Double-double arithmetic on vectors: about twice the precision, as the sum of two doubles.
//! It needs a fused multiply-add.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

#[derive(Clone, Copy)]
pub struct Wide<S: Simd> {
    pub high: f64x8<S>,
    pub low: f64x8<S>,
}

impl<S: Simd> Wide<S> {
    /// Exact if `large` is zero, or its exponent is at least that of `small`.
    #[inline(always)]
    pub fn sum(large: f64x8<S>, small: f64x8<S>) -> Self {
        let high = large + small;
        Wide { high, low: (large - high) + small }
    }

    /// Exact unless it overflows or underflows.
    #[inline(always)]
    pub fn product(x: f64x8<S>, y: f64x8<S>) -> Self {
        let high = x * y;
        Wide { high, low: x.mul_sub(y, high) }
    }

    /// Adds something that is far smaller than `high`.
    #[inline(always)]
    pub fn plus_tail(self, tail: f64x8<S>) -> Self {
        Wide { high: self.high, low: self.low + tail }
    }

    /// With the condition of [`sum`](Self::sum).
    #[inline(always)]
    pub fn plus(self, smaller: Self) -> Self {
        Self::sum(self.high, smaller.high).plus_tail(self.low + smaller.low)
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64x8<S>) -> Self {
        let product = Self::product(self.high, factor);
        Wide { high: product.high, low: self.low.mul_add(factor, product.low) }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let product = self.scaled(other.high);
        Wide { high: product.high, low: self.high.mul_add(other.low, product.low) }
    }

    #[inline(always)]
    pub fn squared(self) -> Self {
        Self::product(self.high, self.high).plus_tail((self.low + self.low) * self.high)
    }

    /// Both must be normalised.
    #[inline(always)]
    pub fn over(self, divisor: Self) -> Self {
        let reciprocal = divisor.high.recip();
        let high = self.high * reciprocal;
        let rest =
            (-high).mul_add(divisor.high, self.high) + (-high).mul_add(divisor.low, self.low);
        Wide { high, low: rest * reciprocal }
    }

    /// Moves all of `low` that fits into `high`.
    #[inline(always)]
    pub fn normalised(self) -> Self {
        Self::sum(self.high, self.low)
    }

    #[inline(always)]
    pub fn rounded(self) -> f64x8<S> {
        self.high + self.low
    }
}
