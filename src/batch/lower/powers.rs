//! Exact powers of integers, by squaring and multiplying.

use super::builder::{Builder, Node};
use super::code::RowFlag;
use super::integers::Int;
use crate::batch::types::Type::{self, Double, Float, Int32};
use crate::eval::exact;
use crate::grammar::operations::Binary::{BitAnd, Lt, Mul, Shl};

impl Builder {
    /// Computes `x` to the power `exponent`. It sets the overflow flag in the rows where the exponent is negative
    /// or the result may not fit.
    pub fn power(&mut self, x: Int, exponent: Int) -> Int {
        let exponent = self.check_within(exponent, (0, self.integer_type(false).range().1));
        match (x.constant(), exponent.constant()) {
            (_, Some(exponent)) => self.constant_power(x, exponent as u64),
            (Some(2), _) => {
                let one = self.int(1);
                self.shift(Shl, one, exponent)
            }
            _ if x.is_within((-1, 1)) => self.power_of_sign(x, exponent),
            _ if self.width.bytes < Float.size() => self.require_wider_integers(),
            _ => self.variable_power(x, exponent),
        }
    }

    fn constant_power(&mut self, x: Int, exponent: u64) -> Int {
        let mut power = self.int(1);
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            power = self.product(power, power);
            if exponent >> bit & 1 == 1 {
                power = self.product(power, x);
            }
        }
        power
    }

    /// Computes a power whose base is -1, 0 or 1. Such a power cannot overflow, so the exponent may be of any size.
    fn power_of_sign(&mut self, x: Int, exponent: Int) -> Int {
        let is_even = self.is_bit_clear(exponent, 0);
        let is_zero = self.is_zero(exponent);
        let magnitude = self.abs(x);
        let one = self.int(1);
        let power = self.select_int(is_even, magnitude, x);
        self.select_int(is_zero, one, power)
    }

    /// Computes a power whose exponent is not a constant. The integer products are not checked, and may wrap. The
    /// same products are also computed in floating point, so one check of that estimate at the end finds any
    /// overflow.
    fn variable_power(&mut self, x: Int, exponent: Int) -> Int {
        // Each bit of the exponent costs two products. So only the last-resort variant of the code, with full
        // 64-bit integers, handles exponents up to 63. The narrower variants treat an exponent above 7 as an
        // overflow.
        let largest = if self.width.assumes_32_bits { 7 } else { 63 };
        let exponent = self.check_within(exponent, (0, largest));
        let (element, limits) = match self.width.bytes {
            4 => (Float, (if x.is_signed() { Int32.range().0 } else { 0 }, Int32.range().1)),
            _ => (Double, self.integer_type(x.is_signed()).range()),
        };
        let x = self.check_within(x, limits);
        let base = (x, self.int_to_float(x, element));
        let one = (self.int(1), self.float_constant(1.0, element));
        let mut power = None;
        for bit in (0..=exponent.high.max(1).ilog2()).rev() {
            let is_clear = self.is_bit_clear(exponent, bit);
            let factor =
                (self.select_int(is_clear, one.0, base.0), self.select(is_clear, one.1, base.1));
            let square = power.map(|it| self.estimated_product(it, it, element, limits));
            power = Some(
                square.map_or(factor, |it| self.estimated_product(it, factor, element, limits)),
            );
        }
        let (power, estimate) = power.expect("the exponent has a bit");
        let magnitude = self.magnitude(estimate, element);
        // The bound is lowered slightly, to allow for the rounding errors in the estimate.
        let bound = self.float_constant(exact::double(limits.1) * (1.0 - 1e-5), element);
        let may_overflow = self.binary(Lt, element, bound, magnitude);
        self.flag(RowFlag::Overflow, may_overflow);
        power
    }

    /// Returns the wrapping integer product `x * y`, and the product of the floating-point estimates of `x` and
    /// `y`. The known range of the integer product is clamped to `limits` without a check, so the caller must set
    /// the overflow flag in the rows that exceed those limits.
    fn estimated_product(
        &mut self,
        (x, x_estimate): (Int, Node),
        (y, y_estimate): (Int, Node),
        element: Type,
        limits: (i128, i128),
    ) -> (Int, Node) {
        let most = x.magnitude().saturating_mul(y.magnitude());
        let product = Int::new(self.low_product(x, y), (limits.0.max(-most), limits.1.min(most)));
        (product, self.binary(Mul, element, x_estimate, y_estimate))
    }

    fn is_bit_clear(&mut self, x: Int, bit: u32) -> Node {
        let selector = self.int(1 << bit);
        let selected = self.bitwise(BitAnd, x, selector);
        self.is_zero(selected)
    }
}
