//! Whole values in lanes: their ranges, sums, order and bits.

use super::builder::{ALL, Builder, NONE, Node};
use super::code::{Operation, RowFlag};
use crate::batch::types::Type;
use crate::grammar::operations::Binary::{self, *};

/// The lane holds the lowest bits of a value that, in every row not in doubt, is from `low` to `high`.
#[derive(Clone, Copy)]
pub struct Int {
    pub node: Node,
    pub low: i128,
    pub high: i128,
}

impl Int {
    pub fn new(node: Node, (low, high): (i128, i128)) -> Self {
        Int { node, low, high }
    }

    pub fn constant(self) -> Option<i128> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn is_within(self, (low, high): (i128, i128)) -> bool {
        low <= self.low && self.high <= high
    }

    pub fn is_signed(self) -> bool {
        self.low < 0
    }

    pub fn magnitude(self) -> i128 {
        self.high.max(-self.low)
    }
}

impl Builder {
    pub fn integer_type(&self, is_signed: bool) -> Type {
        Type::integer(self.width.bytes, is_signed)
    }

    pub fn int(&mut self, value: i128) -> Int {
        Int::new(self.splat(value, self.width.bytes), (value, value))
    }

    /// An operation for which the sign does not matter.
    pub fn wrapping(&mut self, operation: Binary, x: Node, y: Node) -> Node {
        match (operation, y) {
            (Add | Sub, NONE) => x,
            _ => self.binary(operation, self.integer_type(false), x, y),
        }
    }

    /// Puts every row in doubt, and asks for wider lanes.
    pub fn require_wider_integers(&mut self) -> Int {
        self.needed = self.needed.max(2 * self.width.bytes).min(8);
        self.flag(RowFlag::Overflow, ALL);
        self.int(0)
    }

    /// `x`, now that the rows in which it is out of this range are in doubt.
    pub fn clipped(&mut self, x: Int, (low, high): (i128, i128)) -> Int {
        let kept = Int::new(x.node, (x.low.max(low), x.high.min(high)));
        if kept.low > kept.high { self.require_wider_integers() } else { kept }
    }

    /// Puts the rows in doubt in which `x` is out of this range.
    pub fn within(&mut self, x: Int, (low, high): (i128, i128)) -> Int {
        let kept = self.clipped(x, (low, high));
        if !x.is_within((low, high)) {
            let (start, span) = (self.int(kept.low), kept.high - kept.low);
            let offset = self.wrapping(Sub, x.node, start.node);
            let beyond = if span & (span + 1) == 0 {
                let upper = self.int(!span);
                self.and(offset, upper.node)
            } else {
                let span = self.int(span);
                self.below(span.node, offset)
            };
            self.flag(RowFlag::Overflow, beyond);
        }
        kept
    }

    pub fn fits(&self, x: Int) -> bool {
        x.is_within(self.integer_type(x.is_signed()).range())
    }

    /// Only a constant or a bitwise not can fail to fit as it comes.
    pub fn fitted(&mut self, x: Int) -> Int {
        self.within(x, self.integer_type(x.is_signed()).range())
    }

    /// Both in a lane of one signedness, and whether it has a sign.
    pub fn alike(&mut self, x: Int, y: Int) -> (Int, Int, bool) {
        let is_signed = x.is_signed() || y.is_signed();
        let range = self.integer_type(is_signed).range();
        (self.within(x, range), self.within(y, range), is_signed)
    }

    /// Some bit is set where `x < y`, without their signs.
    fn below(&mut self, x: Node, y: Node) -> Node {
        if self.width.bytes == 8 {
            let any = self.integer_type(false).range();
            return self.less(Int::new(x, any), Int::new(y, any));
        }
        let larger = self.binary(Max, self.integer_type(false), x, y);
        self.xor(larger, x)
    }

    pub fn less(&mut self, x: Int, y: Int) -> Node {
        if x.high < y.low || x.low >= y.high {
            return if x.high < y.low { ALL } else { NONE };
        }
        let ((x, y, _), signed) = (self.alike(x, y), self.integer_type(true));
        let has_top_bit = x.high.max(y.high) > signed.range().1;
        let bias = if has_top_bit { self.int(signed.range().0).node } else { NONE };
        let (x, y) = (self.xor(x.node, bias), self.xor(y.node, bias));
        self.binary(Lt, signed, x, y)
    }

    pub fn equal(&mut self, x: Int, y: Int) -> Node {
        if x.high < y.low || x.low > y.high {
            return NONE;
        }
        let (x, y, _) = self.alike(x, y);
        self.wrapping(Eq, x.node, y.node)
    }

    pub fn is_negative(&mut self, x: Int) -> Node {
        self.less(x, Int::new(NONE, (0, 0)))
    }

    pub fn is_zero(&mut self, x: Int) -> Node {
        self.equal(x, Int::new(NONE, (0, 0)))
    }

    /// `Add` or `Sub`.
    pub fn sum(&mut self, operation: Binary, x: Int, y: Int) -> Int {
        let (x, y) = (self.fitted(x), self.fitted(y));
        let (low, high) = match operation {
            Add => (x.low + y.low, x.high + y.high),
            _ => (x.low - y.high, x.high - y.low),
        };
        let sum = Int::new(self.wrapping(operation, x.node, y.node), (low, high));
        if self.fits(sum) {
            return sum;
        }
        // The lane that loses less of the range.
        let is_signed = -low >= high - self.integer_type(true).range().1;
        let range = self.integer_type(is_signed).range();
        if let Some(known) = y.constant() {
            let added = if operation == Add { known } else { -known };
            self.within(x, (range.0 - added, range.1 - added));
            return self.clipped(sum, range);
        }
        if x.constant().is_some() {
            return self.within(sum, range);
        }
        let (x, y) = (self.within(x, range), self.within(y, range));
        let wrapped = match (is_signed, operation) {
            (false, Add) => self.below(sum.node, x.node),
            (false, _) => self.below(x.node, y.node),
            (true, _) => {
                let other = if operation == Add { sum.node } else { x.node };
                let (first, second) = (self.xor(x.node, sum.node), self.xor(y.node, other));
                let (both, sign) = (self.and(first, second), self.int(range.0));
                self.and(both, sign.node)
            }
        };
        self.flag(RowFlag::Overflow, wrapped);
        self.clipped(sum, range)
    }

    pub fn negated(&mut self, x: Int) -> Int {
        self.sum(Sub, Int::new(NONE, (0, 0)), x)
    }

    pub fn abs(&mut self, x: Int) -> Int {
        let x = self.fitted(x);
        let sign = self.is_negative(x);
        let folded = self.xor(x.node, sign);
        Int::new(self.wrapping(Sub, folded, sign), (x.low.max(-x.high).max(0), x.magnitude()))
    }

    pub fn sign(&mut self, x: Int) -> Int {
        let (negative, positive) = (self.is_negative(x), self.less(Int::new(NONE, (0, 0)), x));
        Int::new(self.wrapping(Sub, negative, positive), (x.low.signum(), x.high.signum()))
    }

    pub fn inverted(&mut self, x: Int) -> Int {
        Int::new(self.not(x.node), (!x.high, !x.low))
    }

    /// `Min` or `Max`.
    pub fn extreme(&mut self, operation: Binary, x: Int, y: Int) -> Int {
        let (x, y, is_signed) = self.alike(x, y);
        let node = if self.width.bytes < 8 {
            self.binary(operation, self.integer_type(is_signed), x.node, y.node)
        } else {
            let takes_x = if operation == Min { self.less(x, y) } else { self.less(y, x) };
            self.select(takes_x, x.node, y.node)
        };
        let choose = if operation == Min { i128::min } else { i128::max };
        Int::new(node, (choose(x.low, y.low), choose(x.high, y.high)))
    }

    /// `BitAnd`, `BitOr` or `BitXor`.
    pub fn bitwise(&mut self, operation: Binary, x: Int, y: Int) -> Int {
        let node = self.on_bits(operation, x.node, y.node);
        // Such an operand clears all the higher bits, so the other need not fit.
        let masks = [x, y].into_iter().filter(|&it| !it.is_signed() && self.fits(it));
        if let (BitAnd, Some(high)) = (operation, masks.map(|it| it.high).min()) {
            return Int::new(node, (0, high));
        }
        let (x, y, is_signed) = self.alike(x, y);
        let end =
            ((x.high.max(y.high).max(!x.low.min(y.low)) + 1) as u128).next_power_of_two() as i128;
        Int::new(node, (if is_signed { -end } else { 0 }, end - 1))
    }

    /// `Shl` or `Shr` of the bits, by less than the lane has.
    pub fn shifted(&mut self, operation: Binary, x: Node, count: u32) -> Node {
        let (bytes, element) = (self.width.bytes, Type::integer(self.width.bytes.max(2), false));
        let by = self.splat(count.into(), element.size());
        let moved = match count {
            0 => return x,
            _ => self.emit(Operation::Binary(operation), element, bytes, &[x, by]),
        };
        if bytes > 1 {
            return moved;
        }
        // Bytes are shifted in pairs.
        let own = self.int(if operation == Shl { 0xFF << count } else { 0xFF >> count });
        self.and(moved, own.node)
    }

    pub fn choice(&mut self, mask: Node, then: Int, otherwise: Int) -> Int {
        let range = (then.low.min(otherwise.low), then.high.max(otherwise.high));
        Int::new(self.select(mask, then.node, otherwise.node), range)
    }
}
