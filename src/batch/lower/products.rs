//! Products, powers and shifts of whole values.

use super::builder::{Builder, Node};
use super::code::{Operation, RowFlag};
use super::integers::Int;
use crate::batch::types::Type::{self, Double, Float, Int32, Uint32, Uint64};
use crate::eval::whole;
use crate::grammar::operations::Binary::{self, *};

/// The least and the greatest of an operation that is monotonic in each operand.
fn corners(x: Int, y: Int, operation: fn(i128, i128) -> i128) -> (i128, i128) {
    let all = [x.low, x.high].map(|x| [y.low, y.high].map(|y| operation(x, y)));
    all.as_flattened()
        .iter()
        .fold((i128::MAX, i128::MIN), |(low, high), &it| (low.min(it), high.max(it)))
}

impl Builder {
    /// As an operand of a product or a quotient.
    pub fn assume_32_bits(&mut self, x: Int) -> Int {
        let is_short = x.is_within(Uint32.range()) || x.constant().is_some();
        match self.width.bytes == 8 && self.width.assumes_32_bits && !is_short {
            true => self.within(x, if x.is_signed() { Int32 } else { Uint32 }.range()),
            false => self.fitted(x),
        }
    }

    pub fn product(&mut self, x: Int, y: Int) -> Int {
        let (x, y) = if x.constant().is_some() { (y, x) } else { (x, y) };
        if let Some(factor) = y.constant() {
            return self.multiple(x, factor);
        }
        let (x, y) = (self.assume_32_bits(x), self.assume_32_bits(y));
        let range = corners(x, y, i128::saturating_mul);
        if self.fits(Int::new(x.node, range)) {
            return Int::new(self.low_product(x, y), range);
        }
        let (x, y, is_signed) = self.alike(x, y);
        let (low, mut limits) = (self.low_product(x, y), self.integer_type(is_signed).range());
        let wrapped = if self.width.bytes <= 2 {
            let high = self.high_product(x.node, y.node, is_signed);
            let sign = self.is_negative(Int::new(low, limits));
            self.xor(high, sign)
        } else {
            // An estimate is close enough, if it may doubt a few more rows.
            let element = if self.width.bytes == 4 { Float } else { Double };
            let held = if element == Float { Int32.range() } else { limits };
            let [x, y] = [x, y].map(|it| self.within(it, held));
            let [x, y] = [x, y].map(|it| self.nearest(it, element));
            let estimate = self.binary(Mul, element, x, y);
            limits.1 = limits.1.min(held.1);
            let (size, most) =
                (self.magnitude(estimate, element), whole::double(limits.1) * (1.0 - 1e-6));
            let most = self.number(most, element);
            self.binary(Lt, element, most, size)
        };
        self.flag(RowFlag::Overflow, wrapped);
        self.clipped(Int::new(low, range), limits)
    }

    fn multiple(&mut self, x: Int, factor: i128) -> Int {
        if factor == 0 {
            return self.int(0);
        }
        let is_shift = factor.count_ones() == 1 && factor.ilog2() < 8 * self.width.bytes as u32;
        let (x, y) =
            (if is_shift { self.fitted(x) } else { self.assume_32_bits(x) }, self.int(factor));
        let (low, high) = self.integer_type(corners(x, y, i128::saturating_mul).0 < 0).range();
        let ends = [low / factor, high / factor];
        let x = self.within(x, (ends[0].min(ends[1]), ends[0].max(ends[1])));
        let node = if is_shift {
            self.shifted(Shl, x.node, factor.ilog2())
        } else {
            self.low_product(x, y)
        };
        Int::new(node, corners(x, y, i128::saturating_mul))
    }

    /// The lowest bits of the product.
    pub fn low_product(&mut self, x: Int, y: Int) -> Node {
        match self.width.bytes {
            1 => self.require_wider_integers().node,
            2 | 4 => self.wrapping(Mul, x.node, y.node),
            _ if x.is_within(Int32.range()) && y.is_within(Int32.range()) => {
                self.emit(Operation::MulHalves, Type::Int64, 8, &[x.node, y.node])
            }
            _ => {
                let mut sum = self.of_halves(x.node, y.node);
                for (x, y) in [(x, y), (y, x)] {
                    if !x.is_within(Uint32.range()) {
                        let upper = self.upper_half(x.node);
                        let part = self.of_halves(upper, y.node);
                        let part = self.shifted(Shl, part, 32);
                        sum = self.wrapping(Add, sum, part);
                    }
                }
                sum
            }
        }
    }

    /// The bits of the product that the lane has no room for. Only 16 bits may be signed.
    pub fn high_product(&mut self, x: Node, y: Node, is_signed: bool) -> Node {
        match self.width.bytes {
            1 => self.require_wider_integers().node,
            2 => self.emit(Operation::MulHigh, self.integer_type(is_signed), 2, &[x, y]),
            4 => {
                let (upper, odd) = ([x, y].map(|it| self.upper_half(it)), self.constant(!0 << 32));
                let (first, second) = (self.of_halves(x, y), self.of_halves(upper[0], upper[1]));
                let (first, second) = (self.upper_half(first), self.and(second, odd));
                self.or(first, second)
            }
            _ => {
                let (upper, even) = ([x, y].map(|it| self.upper_half(it)), self.constant(!0 >> 32));
                let lowest = self.of_halves(x, y);
                let (carry, first) = (self.upper_half(lowest), self.of_halves(upper[0], y));
                let first = self.wrapping(Add, first, carry);
                let (kept, second) = (self.and(first, even), self.of_halves(x, upper[1]));
                let second = self.wrapping(Add, second, kept);
                let highest = self.of_halves(upper[0], upper[1]);
                [first, second].into_iter().fold(highest, |sum, part| {
                    let carry = self.upper_half(part);
                    self.wrapping(Add, sum, carry)
                })
            }
        }
    }

    // With lanes of 32 bits, these two take the rows in pairs.

    fn of_halves(&mut self, x: Node, y: Node) -> Node {
        self.emit(Operation::MulHalves, Uint64, self.width.bytes, &[x, y])
    }

    fn upper_half(&mut self, x: Node) -> Node {
        match (self.bits(x), self.constant(32)) {
            (Some(bits), _) => self.constant(bits >> 32),
            (None, count) => {
                self.emit(Operation::Binary(Shr), Uint64, self.width.bytes, &[x, count])
            }
        }
    }

    /// A real, without its sign.
    pub fn magnitude(&mut self, x: Node, element: Type) -> Node {
        let sign = self.number(-0.0, element);
        let others = self.not(sign);
        self.and(x, others)
    }

    pub fn power(&mut self, x: Int, exponent: u64) -> Int {
        let mut power = self.int(1);
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            power = self.product(power, power);
            if exponent >> bit & 1 == 1 {
                power = self.product(power, x);
            }
        }
        power
    }

    /// `Shl` or `Shr`.
    pub fn shift(&mut self, operation: Binary, x: Int, count: Int) -> Int {
        let (x, most) = (self.fitted(x), 8 * self.width.bytes as i128 - 1);
        match (operation, count.constant()) {
            (Shl, Some(count @ 0..64)) => return self.multiple(x, 1 << count),
            (Shr, Some(count)) if count > most => {
                return Int::new(self.is_negative(x), (x.low >> 64, x.high >> 64));
            }
            (_, None) if self.width.bytes < 4 => return self.require_wider_integers(),
            _ => {}
        }
        let count = self.within(count, (0, most));
        if operation == Shr {
            let range = corners(x, count, |x, count| x >> count);
            return Int::new(self.shifted_down(x, count), range);
        }
        let (low, high) = corners(x, count, |x, count| x << count);
        let (node, limits) =
            (self.wrapping(Shl, x.node, count.node), self.integer_type(low < 0).range());
        if !Int::new(node, (low, high)).is_within(limits) {
            let back = self.shifted_down(Int::new(node, limits), count);
            let lost = self.xor(back, x.node);
            self.flag(RowFlag::Overflow, lost);
        }
        self.clipped(Int::new(node, (low, high)), limits)
    }

    fn shifted_down(&mut self, x: Int, count: Int) -> Node {
        let sign = self.is_negative(x);
        let folded = self.xor(x.node, sign);
        let moved = match count.constant() {
            Some(count) => self.shifted(Shr, folded, count as u32),
            None => self.wrapping(Shr, folded, count.node),
        };
        self.xor(moved, sign)
    }
}
