//! Double-double arithmetic on vectors: about twice the precision, as the sum of two doubles.
//! It needs a fused multiply-add.

use fearless_simd::prelude::*;

pub struct Wide<S: Simd> {
    pub high: S::f64s,
    pub low: S::f64s,
}

impl<S: Simd> Clone for Wide<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Simd> Copy for Wide<S> {}

impl<S: Simd> Wide<S> {
    /// Exact if `large` is zero, or its exponent is at least that of `small`.
    #[inline(always)]
    pub fn sum(large: S::f64s, small: S::f64s) -> Self {
        let high = large + small;
        Wide { high, low: (large - high) + small }
    }

    /// Exact unless it overflows or underflows.
    #[inline(always)]
    pub fn product(x: S::f64s, y: S::f64s) -> Self {
        let high = x * y;
        Wide { high, low: x.mul_sub(y, high) }
    }

    /// Adds something that is far smaller than `high`.
    #[inline(always)]
    pub fn plus_tail(self, tail: S::f64s) -> Self {
        Wide { high: self.high, low: self.low + tail }
    }

    /// With the condition of [`sum`](Self::sum).
    #[inline(always)]
    pub fn plus(self, smaller: Self) -> Self {
        Self::sum(self.high, smaller.high).plus_tail(self.low + smaller.low)
    }

    #[inline(always)]
    pub fn scaled(self, factor: S::f64s) -> Self {
        let product = Self::product(self.high, factor);
        Wide { high: product.high, low: self.low.mul_add(factor, product.low) }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let product = self.scaled(other.high);
        Wide { high: product.high, low: self.high.mul_add(other.low, product.low) }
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
    pub fn rounded(self) -> S::f64s {
        self.high + self.low
    }
}
