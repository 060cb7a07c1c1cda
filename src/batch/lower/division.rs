//! Quotients and remainders of whole values. A constant divisor becomes a product and a shift, as Granlund
//! and Montgomery showed, and any other is divided by as a real wherever that is exact.

use super::builder::{Builder, Node};
use super::code::{Operation, RowFlag};
use super::conversions::small;
use super::integers::Int;
use crate::batch::types::Type::{Double, Float};
use crate::grammar::operations::Binary::*;
use crate::grammar::operations::Unary;

impl Builder {
    /// Rounded down.
    pub fn quotient(&mut self, x: Int, y: Int) -> Int {
        match y.constant() {
            Some(0) => self.require_wider_integers(),
            Some(divisor @ ..0) => {
                let x = self.negated(x);
                self.quotient_by(x, -divisor)
            }
            Some(divisor) => self.quotient_by(x, divisor),
            None => self.quotient_by_any(x, y),
        }
    }

    /// With the sign of the divisor.
    pub fn modulo(&mut self, x: Int, y: Int) -> Int {
        let (x, y) = (self.fitted(x), self.fitted(y));
        let (low, high) = ((y.low + 1).min(0), (y.high - 1).max(0));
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

    /// With the sign of the dividend.
    pub fn remainder(&mut self, x: Int, y: Int) -> Int {
        let (x, y) = (self.fitted(x), self.abs(y));
        let (sign, size) = (self.is_negative(x), self.abs(x));
        let rest = self.modulo(size, y);
        let folded = self.xor(rest.node, sign);
        let range = (x.low.max(-rest.high).min(0), x.high.min(rest.high).max(0));
        Int::new(self.wrapping(Sub, folded, sign), range)
    }

    fn quotient_by(&mut self, x: Int, divisor: i128) -> Int {
        if divisor.count_ones() == 1 {
            let count = self.int(divisor.ilog2().into());
            return self.shift(Shr, x, count);
        }
        // For a negative x, the quotient is the complement of that of its complement.
        let x = self.assume_32_bits(x);
        let sign = self.is_negative(x);
        let folded = Int::new(self.xor(x.node, sign), (0, x.high.max(!x.low)));
        let size = self.unsigned_quotient(folded, divisor as u128);
        Int::new(self.xor(size, sign), (x.low.div_euclid(divisor), x.high.div_euclid(divisor)))
    }

    fn unsigned_quotient(&mut self, x: Int, divisor: u128) -> Node {
        let (most, bits) = (x.high as u128, 8 * self.width.bytes as u32);
        if most < divisor {
            return self.int(0).node;
        }
        // 2^shift / divisor, rounded up, will do if its excess never adds up to a whole.
        let factors = (0..u128::BITS).map(|shift| (shift, (1_u128 << shift).div_ceil(divisor)));
        let mut factors = factors
            .take_while(|&(_, factor)| factor >> bits == 0)
            .filter(|&(shift, factor)| (factor * divisor - (1 << shift)) * most < 1 << shift);
        let is_short = |factor: u128| (factor * most) >> bits == 0;
        match factors.find(|&(shift, factor)| shift >= bits || is_short(factor)) {
            Some((shift, factor)) if shift < bits => {
                let factor = self.int(factor as i128);
                let product = self.low_product(x, factor);
                self.shifted(Shr, product, shift)
            }
            Some((shift, factor)) => {
                let factor = self.int(factor as i128);
                let product = self.high_product(x.node, factor.node, false);
                self.shifted(Shr, product, shift - bits)
            }
            // The factor needs one more bit than the lane has, so `x` is added once more.
            None => {
                let shift = divisor.ilog2();
                let factor = self.int(((((2 << shift) - divisor) << bits) / divisor + 1) as i128);
                let product = self.high_product(x.node, factor.node, false);
                let rest = self.wrapping(Sub, x.node, product);
                let half = self.shifted(Shr, rest, 1);
                let sum = self.wrapping(Add, half, product);
                self.shifted(Shr, sum, shift)
            }
        }
    }

    fn quotient_by_any(&mut self, x: Int, y: Int) -> Int {
        let element = match self.width.bytes {
            4 => Float,
            8 => Double,
            _ => return self.require_wider_integers(),
        };
        let by_zero = self.is_zero(y);
        self.flag(RowFlag::Overflow, by_zero);
        let are_small = x.is_within(small(element)) && y.is_within(small(element));
        let (x, y, node) = if are_small || self.width.assumes_32_bits {
            let [x, y] = [x, y].map(|it| self.within(it, small(element)));
            let [above, below] = [x, y].map(|it| self.nearest(it, element));
            let quotient = self.binary(Div, element, above, below);
            let whole =
                self.emit(Operation::Unary(Unary::Floor), element, element.size(), &[quotient]);
            (x, y, self.small_integer(whole, element))
        } else {
            let (x, y, is_signed) = self.alike(x, y);
            let (_, most) = self.integer_type(is_signed).range();
            let x = self.within(x, (-most, most));
            (x, y, self.binary(FloorDiv, self.integer_type(is_signed), x.node, y.node))
        };
        let most = x.magnitude();
        Int::new(node, (if x.is_signed() || y.is_signed() { -most } else { 0 }, most))
    }
}
