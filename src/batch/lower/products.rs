//! Products and shifts of integers.

use super::builder::{Builder, Node};
use super::code::{Operation, RowFlag};
use super::integers::{Bounds, Int};
use crate::batch::types::Type::{Double, Float, Int32, Int64, Uint16, Uint32, Uint64};
use crate::eval::exact;
use crate::grammar::operations::Binary::{self, *};

/// When the code uses 8-bit integers, this decides how to handle `x * constant` if the product may overflow. With a
/// constant of smaller magnitude than this, the product is checked at run time. Any other constant overflows on
/// nearly any data, so the code is lowered again with wider integers straight away.
const MAX_CHECKED_BYTE_FACTOR: i128 = 16;

/// Returns the range of `operation(x, y)`. The operation must be monotonic in each operand, so that its extremes
/// lie among the four combinations of the operands' bounds.
fn corners(x: Int, y: Int, operation: fn(i128, i128) -> i128) -> Bounds {
    let results = [x.low, x.high].map(|x| [y.low, y.high].map(|y| operation(x, y)));
    let include = |(low, high): Bounds, &result: &i128| (low.min(result), high.max(result));
    results.as_flattened().iter().fold((i128::MAX, i128::MIN), include)
}

impl Builder {
    /// Sets the overflow flag in the rows where `x` is too wide to be an operand of a product or a quotient.
    /// Normally `x` only has to fit the current integer size. But if that size is 64 bits and
    /// `width.assumes_32_bits` is set, `x` must fit 32 bits, because few processors multiply or divide vectors of
    /// 64-bit integers.
    pub fn assume_32_bits(&mut self, x: Int) -> Int {
        let is_assumed = self.width.bytes == 8 && self.width.assumes_32_bits;
        let needs_no_check = x.is_within(Uint32.range()) || x.constant().is_some();
        if is_assumed && !needs_no_check {
            self.check_within(x, if x.is_signed() { Int32 } else { Uint32 }.range())
        } else {
            self.check_fits(x)
        }
    }

    pub fn product(&mut self, x: Int, y: Int) -> Int {
        match (x.constant(), y.constant()) {
            (Some(factor), _) => return self.product_by_constant(y, factor),
            (_, Some(factor)) => return self.product_by_constant(x, factor),
            _ => {}
        }
        let [x, y] = [x, y].map(|it| self.assume_32_bits(it));
        let range = corners(x, y, i128::saturating_mul);
        if self.fits(Int::new(x.node, range)) {
            return Int::new(self.low_product(x, y), range);
        }
        let (x, y, is_signed) = self.in_common_type(x, y);
        let low = self.low_product(x, y);
        let mut bounds = self.integer_type(is_signed).range();
        let wrapped = if self.width.bytes <= 2 {
            // The product fits if its upper half is just the sign extension of its lower half.
            let high = self.high_product(x.node, y.node, is_signed);
            let sign = self.is_negative(Int::new(low, bounds));
            self.xor(high, sign)
        } else {
            // Overflow is detected by estimating the product in floating point, which for 4-byte integers is
            // float32. The conversion to float32 is fast only from signed 32-bit integers, so keep the bounds
            // within the range of that type.
            if self.width.bytes == 4 {
                bounds.1 = Int32.range().1;
            }
            self.product_may_exceed(x, y, bounds)
        };
        self.flag(RowFlag::Overflow, wrapped);
        self.assume_within(Int::new(low, range), bounds)
    }

    /// Returns a value that is nonzero in the rows where `x * y` may be outside `bounds`. The test uses a
    /// floating-point estimate of the product, so it also reports products that are just inside the bounds. That is
    /// harmless: a false overflow only makes slower code compute those rows again.
    fn product_may_exceed(&mut self, x: Int, y: Int, bounds: Bounds) -> Node {
        let element = if self.width.bytes == 4 { Float } else { Double };
        let may_be_negative = (x.is_signed() || y.is_signed()) && x.node != y.node;
        let [x, y] = [x, y].map(|it| self.check_within(it, bounds));
        let [x, y] = [x, y].map(|it| self.int_to_float(it, element));
        let mut estimate = self.binary(Mul, element, x, y);
        if may_be_negative {
            estimate = self.magnitude(estimate, element);
        }
        // Non-negative floating-point numbers have the same order as their bit patterns. So an integer subtraction
        // gives a negative result where the estimate exceeds the limit. The limit is lowered by one part in a
        // million, to allow for the estimate's rounding error.
        let limit = self.float_constant(exact::double(bounds.1) * (1.0 - 1e-6), element);
        let margin = self.wrapping(Sub, limit, estimate);
        self.sign_bit(margin)
    }

    fn product_by_constant(&mut self, x: Int, factor: i128) -> Int {
        if factor == 0 {
            return self.int(0);
        }
        let is_shift = factor.count_ones() == 1 && factor.ilog2() < self.integer_bits();
        let x = if is_shift { self.check_fits(x) } else { self.assume_32_bits(x) };
        let y = self.int(factor);
        let range = corners(x, y, i128::saturating_mul);
        let is_large_for_bytes = self.width.bytes == 1 && factor.abs() >= MAX_CHECKED_BYTE_FACTOR;
        if is_large_for_bytes && !is_shift && !self.fits(Int::new(x.node, range)) {
            return self.require_wider_integers();
        }
        let (low, high) = self.integer_type(range.0 < 0).range();
        let ends = [low / factor, high / factor];
        let x = self.check_within(x, (ends[0].min(ends[1]), ends[0].max(ends[1])));
        let node = if is_shift {
            self.logical_shift(Shl, x.node, factor.ilog2())
        } else {
            self.low_product(x, y)
        };
        Int::new(node, corners(x, y, i128::saturating_mul))
    }

    /// Returns the wrapping product `x * y`, which is the lower half of the double-width product. It does not check
    /// for overflow.
    pub fn low_product(&mut self, x: Int, y: Int) -> Node {
        match (self.width.bytes, y.constant()) {
            (1, Some(factor)) => self.byte_product(x.node, factor as u8),
            (1, None) => self.require_wider_integers().node,
            (2 | 4, _) => self.wrapping(Mul, x.node, y.node),
            _ if x.is_within(Int32.range()) && y.is_within(Int32.range()) => {
                self.emit(Operation::MulHalves, Int64, 8, &[x.node, y.node])
            }
            _ => {
                let mut sum = self.product_of_lower_halves(x.node, y.node);
                for (x, y) in [(x, y), (y, x)] {
                    if !x.is_within(Uint32.range()) {
                        let upper = self.upper_half(x.node);
                        let term = self.product_of_lower_halves(upper, y.node);
                        let term = self.logical_shift(Shl, term, 32);
                        sum = self.wrapping(Add, sum, term);
                    }
                }
                sum
            }
        }
    }

    /// Multiplies bytes by a constant. x86 has no instruction that multiplies bytes, so this uses shifts or 16-bit
    /// products.
    fn byte_product(&mut self, x: Node, factor: u8) -> Node {
        if factor.count_ones() == 2 {
            let [lower, upper] = [factor.trailing_zeros(), factor.ilog2()].map(|bit| match bit {
                1 => self.wrapping(Add, x, x),
                _ => self.logical_shift(Shl, x, bit),
            });
            return self.wrapping(Add, lower, upper);
        }
        // Multiply pairs of bytes as 16-bit elements, twice. The first product gives the right lower byte. The
        // second gives the right upper byte, because its operand's lower byte has been cleared.
        let factor = self.splat(factor.into(), Uint16.size());
        let [lower_bytes, upper_bytes] = [0x00FF, 0xFF00].map(|it| self.splat(it, Uint16.size()));
        let upper = self.and(x, upper_bytes);
        let [lower, upper] =
            [x, upper].map(|it| self.emit(Operation::Binary(Mul), Uint16, 1, &[it, factor]));
        let lower = self.and(lower, lower_bytes);
        self.or(lower, upper)
    }

    /// Returns the upper half of the double-width product `x * y`. `is_signed` may be true only for 16-bit
    /// integers.
    pub fn high_product(&mut self, x: Node, y: Node, is_signed: bool) -> Node {
        match self.width.bytes {
            1 => self.require_wider_integers().node,
            2 => self.emit(Operation::MulHigh, self.integer_type(is_signed), 2, &[x, y]),
            4 => self.high_product_32(x, y),
            _ => self.high_product_64(x, y),
        }
    }

    /// Returns the upper half of an unsigned 32-bit product. Each 64-bit lane holds two rows, so the even and the
    /// odd rows are multiplied separately and then merged.
    fn high_product_32(&mut self, x: Node, y: Node) -> Node {
        let [x_upper, y_upper] = [x, y].map(|it| self.upper_half(it));
        let lower = self.product_of_lower_halves(x, y);
        let lower = self.upper_half(lower);
        let upper = self.product_of_lower_halves(x_upper, y_upper);
        let upper_bits = self.constant(!0 << 32);
        let upper = self.and(upper, upper_bits);
        self.or(lower, upper)
    }

    /// Returns the upper half of an unsigned 64-bit product, by long multiplication with 32-bit digits.
    fn high_product_64(&mut self, x: Node, y: Node) -> Node {
        let [x_upper, y_upper] = [x, y].map(|it| self.upper_half(it));
        let lowest = self.product_of_lower_halves(x, y);
        let carry = self.upper_half(lowest);
        let first_cross = self.product_of_lower_halves(x_upper, y);
        let first_cross = self.wrapping(Add, first_cross, carry);
        let lower_bits = self.constant(!0 >> 32);
        let middle_digit = self.and(first_cross, lower_bits);
        let second_cross = self.product_of_lower_halves(x, y_upper);
        let second_cross = self.wrapping(Add, second_cross, middle_digit);
        let highest = self.product_of_lower_halves(x_upper, y_upper);
        [first_cross, second_cross].into_iter().fold(highest, |sum, cross| {
            let carry = self.upper_half(cross);
            self.wrapping(Add, sum, carry)
        })
    }

    /// The unsigned product of the lower 32 bits of 64-bit lanes.
    fn product_of_lower_halves(&mut self, x: Node, y: Node) -> Node {
        self.emit(Operation::MulHalves, Uint64, self.width.bytes, &[x, y])
    }

    /// Shifts each 64-bit lane right by 32 bits.
    fn upper_half(&mut self, x: Node) -> Node {
        if let Some(bits) = self.bits(x) {
            return self.constant(bits >> 32);
        }
        let count = self.constant(32);
        self.emit(Operation::Binary(Shr), Uint64, self.width.bytes, &[x, count])
    }

    /// Computes `x << count` if `operation` is `Shl`, or `x >> count` if it is `Shr`. A right shift keeps the sign,
    /// and a left shift is checked for overflow.
    pub fn shift(&mut self, operation: Binary, x: Int, count: Int) -> Int {
        let x = self.check_fits(x);
        let max_count = i128::from(self.integer_bits()) - 1;
        match (operation, count.constant()) {
            (Shl, Some(count @ 0..64)) => return self.product_by_constant(x, 1 << count),
            (Shr, Some(count)) if count > max_count => {
                return Int::new(self.is_negative(x), (x.low >> 64, x.high >> 64));
            }
            // AVX2 has shifts by a variable count only for 32-bit and 64-bit elements.
            (_, None) if self.width.bytes < 4 => return self.require_wider_integers(),
            _ => {}
        }
        let count = self.check_within(count, (0, max_count));
        if operation == Shr {
            let range = corners(x, count, |x, count| x >> count);
            return Int::new(self.arithmetic_shift(x, count), range);
        }
        let range = corners(x, count, |x, count| x << count);
        let shifted = Int::new(self.wrapping(Shl, x.node, count.node), range);
        let bounds = self.integer_type(shifted.is_signed()).range();
        if !shifted.is_within(bounds) {
            let restored = self.arithmetic_shift(Int::new(shifted.node, bounds), count);
            let lost_bits = self.xor(restored, x.node);
            self.flag(RowFlag::Overflow, lost_bits);
        }
        self.assume_within(shifted, bounds)
    }

    /// Shifts right, and fills with copies of the sign.
    fn arithmetic_shift(&mut self, x: Int, count: Int) -> Node {
        let Some(constant) = count.constant().map(|it| it as u32) else {
            // Complement the negative values, which makes them non-negative. Then shift logically, and complement
            // those values again.
            let sign = self.is_negative(x);
            let non_negative = self.xor(x.node, sign);
            let shifted = self.wrapping(Shr, non_negative, count.node);
            return self.xor(shifted, sign);
        };
        if !x.is_signed() || constant == 0 {
            return self.logical_shift(Shr, x.node, constant);
        }
        if let 2 | 4 = self.width.bytes {
            let count = self.int(constant.into());
            return self.binary(Shr, self.integer_type(true), x.node, count.node);
        }
        // AVX2 has no arithmetic shift for 8-bit or 64-bit elements. So shift logically, and then extend the sign
        // with `(shifted ^ sign) - sign`, where `sign` has one bit set, at the position to which the sign bit has
        // moved. If a later AND clears the upper bits, `simplify_masking` can remove that XOR and subtraction.
        let shifted = self.logical_shift(Shr, x.node, constant);
        let sign = self.int(1 << (self.integer_bits() - 1 - constant));
        let flipped = self.xor(shifted, sign.node);
        self.wrapping(Sub, flipped, sign.node)
    }
}
