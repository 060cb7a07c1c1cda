//! Quotients and remainders of integers.
//!
//! Division by a constant becomes a multiplication and a shift, as Granlund and Montgomery showed. Any other
//! division is done in floating point wherever that is exact.

use super::builder::{Builder, Node};
use super::code::{Operation, RowFlag};
use super::floats::convertible_by_addition;
use super::integers::Int;
use crate::batch::types::Type::{Double, Float};
use crate::grammar::operations::Binary::*;
use crate::grammar::operations::Unary;

impl Builder {
    /// The quotient, rounded down.
    pub fn quotient(&mut self, x: Int, y: Int) -> Int {
        match y.constant() {
            Some(0) => self.require_wider_integers(),
            Some(divisor @ ..0) => {
                let x = self.negated(x);
                self.quotient_by_constant(x, -divisor)
            }
            Some(divisor) => self.quotient_by_constant(x, divisor),
            None => self.quotient_by_variable(x, y),
        }
    }

    /// The remainder that has the sign of the divisor.
    pub fn modulo(&mut self, x: Int, y: Int) -> Int {
        let [x, y] = [x, y].map(|it| self.check_fits(it));
        let low = (y.low + 1).min(0);
        let high = (y.high - 1).max(0);
        let node = if y.constant().is_some_and(|it| it.count_ones() == 1) {
            let mask = self.int(high);
            self.and(x.node, mask.node)
        } else {
            let quotient = self.quotient(x, y);
            let multiple = self.low_product(quotient, y);
            self.wrapping(Sub, x.node, multiple)
        };
        Int::new(node, (low, if x.is_signed() { high } else { high.min(x.high) }))
    }

    /// The remainder that has the sign of the dividend.
    pub fn remainder(&mut self, x: Int, y: Int) -> Int {
        let x = self.check_fits(x);
        let divisor = self.abs(y);
        let is_negative = self.is_negative(x);
        let dividend = self.abs(x);
        let magnitude = self.modulo(dividend, divisor);
        let range = (x.low.max(-magnitude.high).min(0), x.high.min(magnitude.high).max(0));
        Int::new(self.negated_where(is_negative, magnitude.node), range)
    }

    /// Computes `floor(x / divisor)` for a positive constant `divisor`.
    fn quotient_by_constant(&mut self, x: Int, divisor: i128) -> Int {
        if divisor.count_ones() == 1 {
            let count = self.int(divisor.ilog2().into());
            return self.shift(Shr, x, count);
        }
        // For a negative `x`, `floor(x / d)` equals `!(!x / d)`, where `!` is bitwise NOT. `!x` is not negative, so
        // an unsigned division is enough.
        let x = self.assume_32_bits(x);
        let sign = self.is_negative(x);
        let non_negative = Int::new(self.xor(x.node, sign), (0, x.high.max(!x.low)));
        let quotient = self.unsigned_quotient(non_negative, divisor as u128);
        Int::new(self.xor(quotient, sign), (x.low.div_euclid(divisor), x.high.div_euclid(divisor)))
    }

    fn unsigned_quotient(&mut self, x: Int, divisor: u128) -> Node {
        let bits = self.integer_bits();
        if (x.high as u128) < divisor {
            return self.int(0).node;
        }
        if let Some((factor, shift)) = reciprocal(divisor, x.high as u128, bits) {
            let factor = self.int(factor as i128);
            let product = if shift < bits {
                self.low_product(x, factor)
            } else {
                self.high_product(x.node, factor.node, false)
            };
            return self.logical_shift(Shr, product, shift % bits);
        }
        // The division is done by multiplying by a scaled reciprocal, but here no reciprocal of `bits` bits is
        // accurate enough. So use one of `bits + 1` bits. `factor` holds all but its top bit, and the effect of
        // that top bit is to add `x` to the upper half of the product. The sum `x + product` could overflow, so
        // half of it is computed instead, as `(x - product) / 2 + product`.
        let shift = divisor.ilog2();
        let factor = self.int(((((2 << shift) - divisor) << bits) / divisor + 1) as i128);
        let product = self.high_product(x.node, factor.node, false);
        let difference = self.wrapping(Sub, x.node, product);
        let half = self.logical_shift(Shr, difference, 1);
        let average = self.wrapping(Add, half, product);
        self.logical_shift(Shr, average, shift)
    }

    fn quotient_by_variable(&mut self, x: Int, y: Int) -> Int {
        let element = match self.width.bytes {
            4 => Float,
            8 => Double,
            _ => return self.require_wider_integers(),
        };
        let by_zero = self.is_zero(y);
        self.flag(RowFlag::Overflow, by_zero);
        let small = convertible_by_addition(element);
        let are_small = x.is_within(small) && y.is_within(small);
        if are_small || self.width.assumes_32_bits {
            let [x, y] = [x, y].map(|it| self.check_within(it, small));
            let [dividend, divisor] = [x, y].map(|it| self.int_to_float(it, element));
            let ratio = self.binary(Div, element, dividend, divisor);
            let floor =
                self.emit(Operation::Unary(Unary::Floor), element, element.size(), &[ratio]);
            return with_quotient_range(self.small_float_to_integer(floor, element), x, y);
        }
        let (x, y, is_signed) = self.in_common_type(x, y);
        let element = self.integer_type(is_signed);
        // The most negative integer is excluded, because its quotient by -1 overflows.
        let (_, max) = element.range();
        let x = self.check_within(x, (-max, max));
        with_quotient_range(self.binary(FloorDiv, element, x.node, y.node), x, y)
    }
}

/// Returns `quotient`, which is `floor(x / y)`, as an integer with a known range. The range is wide enough for all
/// values that `x` and `y` can have.
fn with_quotient_range(quotient: Node, x: Int, y: Int) -> Int {
    let low = if x.is_signed() || y.is_signed() { -x.magnitude() } else { 0 };
    Int::new(quotient, (low, x.magnitude()))
}

/// Finds a `factor` and a `shift` such that `(x * factor) >> shift` equals `x / divisor` for every `x` up to `max`.
/// The factor has at most `bits` bits.
///
/// The caller computes only one half of the double-width product. So either the whole product must fit the lower
/// `bits` bits, or `shift` must be at least `bits`, so that only the upper half matters.
fn reciprocal(divisor: u128, max: u128, bits: u32) -> Option<(u128, u32)> {
    let candidates = (0..u128::BITS).map(|shift| ((1_u128 << shift).div_ceil(divisor), shift));
    candidates.take_while(|&(factor, _)| factor >> bits == 0).find(|&(factor, shift)| {
        // The factor was rounded up. Its error must be too small to change any quotient.
        let is_exact = (factor * divisor - (1 << shift)) * max < 1 << shift;
        is_exact && (shift >= bits || (factor * max) >> bits == 0)
    })
}
