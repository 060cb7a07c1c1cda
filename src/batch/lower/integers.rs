//! Integer values with their ranges, and their sums, comparisons and bit operations.
//!
//! All integers in one lowering of a formula, called a *variant*, have the same size. Where range analysis cannot
//! prove that a result fits that size, the code checks at run time, and sets the overflow flag in the rows that
//! fail.

use super::builder::{ALL, Builder, NONE, Node};
use super::code::{Operation, RowFlag};
use crate::batch::types::Type;
use crate::grammar::operations::Binary::{self, *};

/// An inclusive range of integers, as its least and its greatest value.
pub type Bounds = (i128, i128);

/// An integer with its known range. The value lies from `low` to `high` in every row whose overflow flag is clear.
/// If the value needs more bits than the code's integers have, `node` holds only its lowest bits.
#[derive(Clone, Copy)]
pub struct Int {
    pub node: Node,
    pub low: i128,
    pub high: i128,
}

const ZERO: Int = Int { node: NONE, low: 0, high: 0 };

impl Int {
    pub fn new(node: Node, (low, high): Bounds) -> Self {
        Int { node, low, high }
    }

    pub fn constant(self) -> Option<i128> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn is_within(self, (low, high): Bounds) -> bool {
        low <= self.low && self.high <= high
    }

    /// Whether the value may be negative.
    pub fn is_signed(self) -> bool {
        self.low < 0
    }

    /// The greatest absolute value.
    pub fn magnitude(self) -> i128 {
        self.high.max(-self.low)
    }
}

impl Builder {
    /// Returns the signed or the unsigned type of `width.bytes` bytes, which is the size of all integers in this
    /// code.
    pub fn integer_type(&self, is_signed: bool) -> Type {
        Type::integer(self.width.bytes, is_signed)
    }

    pub fn integer_bits(&self) -> u32 {
        8 * self.width.bytes as u32
    }

    pub fn int(&mut self, value: i128) -> Int {
        Int::new(self.splat(value, self.width.bytes), (value, value))
    }

    /// Emits an operation with no overflow check. The operation must give the same bits for signed and for unsigned
    /// integers.
    pub fn wrapping(&mut self, operation: Binary, x: Node, y: Node) -> Node {
        match (operation, y) {
            (Add | Sub, NONE) => x,
            _ => self.binary(operation, self.integer_type(false), x, y),
        }
    }

    /// Gives up on an operation that cannot be computed with the current integer size. It flags every row as
    /// overflowing, and asks for the code to be lowered again with wider integers. The result is a placeholder.
    pub fn require_wider_integers(&mut self) -> Int {
        self.needed_bytes = self.needed_bytes.max(2 * self.width.bytes).min(8);
        self.flag(RowFlag::Overflow, ALL);
        ZERO
    }

    /// Returns `x` with its known range narrowed to the given bounds, and emits no check. The caller must already
    /// have set the overflow flag in the rows where `x` is outside those bounds.
    pub fn assume_within(&mut self, x: Int, (low, high): Bounds) -> Int {
        let narrowed = Int::new(x.node, (x.low.max(low), x.high.min(high)));
        if narrowed.low > narrowed.high { self.require_wider_integers() } else { narrowed }
    }

    /// Sets the overflow flag in the rows where `x` is outside the bounds. Returns `x` with its range narrowed to
    /// the bounds.
    pub fn check_within(&mut self, x: Int, bounds: Bounds) -> Int {
        let narrowed = self.assume_within(x, bounds);
        if !x.is_within(bounds) {
            let outside = self.outside(x, (narrowed.low, narrowed.high));
            self.flag(RowFlag::Overflow, outside);
        }
        narrowed
    }

    /// Returns a value that is nonzero in the rows where `x` is outside the bounds. The bounds must lie within the
    /// range of `x`.
    fn outside(&mut self, x: Int, (low, high): Bounds) -> Node {
        let lowest = self.int(low);
        // If `x` can cross only one of the bounds, one signed comparison is enough. The general test below has to
        // subtract the lower bound first.
        if low != 0 && x.is_within(self.integer_type(true).range()) {
            if x.high == high {
                return self.less(x, lowest);
            } else if x.low == low {
                let highest = self.int(high);
                return self.less(highest, x);
            }
        }
        let offset = self.wrapping(Sub, x.node, lowest.node);
        let max_offset = high - low;
        if (max_offset + 1).count_ones() == 1 {
            let upper_bits = self.int(!max_offset);
            return self.and(offset, upper_bits.node);
        }
        let max_offset = self.int(max_offset);
        self.unsigned_less(max_offset.node, offset)
    }

    /// Whether the whole range of `x` fits the signed or the unsigned integer type.
    pub fn fits(&self, x: Int) -> bool {
        x.is_within(self.integer_type(x.is_signed()).range())
    }

    /// Sets the overflow flag in the rows where `x` does not fit the current integer size.
    ///
    /// Usually this emits nothing, because the operation that computed `x` has already checked its result and
    /// narrowed its known range to fit. Only constants and the results of a bitwise NOT have had no such check.
    pub fn check_fits(&mut self, x: Int) -> Int {
        self.check_within(x, self.integer_type(x.is_signed()).range())
    }

    /// Chooses one integer type for both `x` and `y`, which is signed if either may be negative. Sets the overflow
    /// flag in the rows where either does not fit that type. Returns both values with their ranges narrowed, and
    /// whether the type is signed.
    pub fn in_common_type(&mut self, x: Int, y: Int) -> (Int, Int, bool) {
        let is_signed = x.is_signed() || y.is_signed();
        let bounds = self.integer_type(is_signed).range();
        (self.check_within(x, bounds), self.check_within(y, bounds), is_signed)
    }

    /// Returns a value that is nonzero in the rows where `x < y` as unsigned integers. It is not a mask, because it
    /// need not have every bit set in those rows.
    fn unsigned_less(&mut self, x: Node, y: Node) -> Node {
        let unsigned = self.integer_type(false);
        match self.width.bytes {
            1 | 2 => self.binary(Fdim, unsigned, y, x),
            4 => {
                let larger = self.binary(Max, unsigned, x, y);
                self.xor(larger, x)
            }
            _ => self.less(Int::new(x, unsigned.range()), Int::new(y, unsigned.range())),
        }
    }

    /// The mask of the rows where `x < y`.
    pub fn less(&mut self, x: Int, y: Int) -> Node {
        if x.high < y.low {
            return ALL;
        } else if x.low >= y.high {
            return NONE;
        }
        let (x, y, _) = self.in_common_type(x, y);
        // The instruction compares signed integers. Flipping the top bit of both operands makes it order unsigned
        // integers correctly.
        let signed = self.integer_type(true);
        let (signed_min, signed_max) = signed.range();
        let bias = if x.high.max(y.high) > signed_max { self.int(signed_min) } else { ZERO };
        let [x, y] = [x, y].map(|it| self.xor(it.node, bias.node));
        self.binary(Lt, signed, x, y)
    }

    /// The mask of the rows where `x == y`.
    pub fn equal(&mut self, x: Int, y: Int) -> Node {
        if x.high < y.low || x.low > y.high {
            return NONE;
        }
        let (x, y, _) = self.in_common_type(x, y);
        self.wrapping(Eq, x.node, y.node)
    }

    pub fn is_negative(&mut self, x: Int) -> Node {
        self.less(x, ZERO)
    }

    pub fn is_zero(&mut self, x: Int) -> Node {
        self.equal(x, ZERO)
    }

    /// Computes `x + y` or `x - y`, and flags the rows that overflow. `operation` is `Add` or `Sub`.
    pub fn sum(&mut self, operation: Binary, x: Int, y: Int) -> Int {
        let [x, y] = [x, y].map(|it| self.check_fits(it));
        let (low, high) = match operation {
            Add => (x.low + y.low, x.high + y.high),
            _ => (x.low - y.high, x.high - y.low),
        };
        let sum = Int::new(self.wrapping(operation, x.node, y.node), (low, high));
        if self.fits(sum) {
            return sum;
        }
        // The range of the result does not fit. Choose the signed or the unsigned type, whichever covers more of
        // that range.
        let is_signed = -low >= high - self.integer_type(true).range().1;
        let bounds = self.integer_type(is_signed).range();
        if let Some(constant) = y.constant() {
            let added = if operation == Add { constant } else { -constant };
            self.check_within(x, (bounds.0 - added, bounds.1 - added));
            return self.assume_within(sum, bounds);
        }
        if x.constant().is_some() {
            return self.check_within(sum, bounds);
        }
        let [x, y] = [x, y].map(|it| self.check_within(it, bounds).node);
        let wrapped = match (is_signed, operation) {
            (false, Add) => self.unsigned_less(sum.node, x),
            (false, _) => self.unsigned_less(x, y),
            (true, Add) => self.signed_wrap(sum.node, x, y),
            (true, _) => self.signed_wrap(x, sum.node, y),
        };
        self.flag(RowFlag::Overflow, wrapped);
        self.assume_within(sum, bounds)
    }

    /// Detects signed overflow in the wrapping sum `total = x + y`. The result has its sign bit set in the rows
    /// that have overflowed, and is 0 elsewhere.
    fn signed_wrap(&mut self, total: Node, x: Node, y: Node) -> Node {
        let element = self.integer_type(true);
        let overflow = self.emit(Operation::SumOverflow, element, element.size(), &[total, x, y]);
        self.sign_bit(overflow)
    }

    /// Clears all bits of an integer but its highest.
    pub fn sign_bit(&mut self, x: Node) -> Node {
        let sign = self.int(self.integer_type(true).range().0);
        self.and(x, sign.node)
    }

    pub fn negated(&mut self, x: Int) -> Int {
        self.sum(Sub, ZERO, x)
    }

    /// Negates `x` in the rows where `mask` is set. It does not check for overflow.
    pub fn negated_where(&mut self, mask: Node, x: Node) -> Node {
        let complement = self.xor(x, mask);
        self.wrapping(Sub, complement, mask)
    }

    pub fn abs(&mut self, x: Int) -> Int {
        let x = self.check_fits(x);
        let is_negative = self.is_negative(x);
        let least = x.low.max(-x.high).max(0);
        Int::new(self.negated_where(is_negative, x.node), (least, x.magnitude()))
    }

    pub fn sign(&mut self, x: Int) -> Int {
        // A mask that is set is the integer -1, so `is_negative - is_positive` is the sign.
        let is_negative = self.is_negative(x);
        let is_positive = self.less(ZERO, x);
        Int::new(self.wrapping(Sub, is_negative, is_positive), (x.low.signum(), x.high.signum()))
    }

    /// The bitwise NOT.
    pub fn inverted(&mut self, x: Int) -> Int {
        Int::new(self.not(x.node), (!x.high, !x.low))
    }

    /// Computes the minimum or the maximum of two integers. `operation` is `Min` or `Max`.
    pub fn min_or_max(&mut self, operation: Binary, x: Int, y: Int) -> Int {
        let (x, y, is_signed) = self.in_common_type(x, y);
        let node = if self.width.bytes < 8 {
            self.binary(operation, self.integer_type(is_signed), x.node, y.node)
        } else {
            let takes_x = if operation == Min { self.less(x, y) } else { self.less(y, x) };
            self.select(takes_x, x.node, y.node)
        };
        let choose = if operation == Min { i128::min } else { i128::max };
        Int::new(node, (choose(x.low, y.low), choose(x.high, y.high)))
    }

    /// Computes a bit operation and the range of its result. `operation` is `BitAnd`, `BitOr` or `BitXor`.
    pub fn bitwise(&mut self, operation: Binary, x: Int, y: Int) -> Int {
        let node = self.bit_operation(operation, x.node, y.node);
        // If one operand of an AND is non-negative and fits the integer size, the result lies between 0 and that
        // operand. The other operand then needs no overflow check, because the AND would clear any high bits that
        // it has lost.
        let masks = [x, y].into_iter().filter(|&it| !it.is_signed() && self.fits(it));
        if let (BitAnd, Some(high)) = (operation, masks.map(|it| it.high).min()) {
            return Int::new(node, (0, high));
        }
        let (x, y, is_signed) = self.in_common_type(x, y);
        let largest = x.high.max(y.high).max(!x.low.min(y.low));
        let limit = (largest as u128 + 1).next_power_of_two() as i128;
        Int::new(node, (if is_signed { -limit } else { 0 }, limit - 1))
    }

    /// Emits a logical `Shl` or `Shr` with no overflow check. `count` must be less than the number of bits in an
    /// integer.
    pub fn logical_shift(&mut self, operation: Binary, x: Node, count: u32) -> Node {
        if count == 0 {
            return x;
        }
        let bytes = self.width.bytes;
        let element = Type::integer(bytes.max(2), false);
        let counts = self.splat(count.into(), element.size());
        let shifted = self.emit(Operation::Binary(operation), element, bytes, &[x, counts]);
        if bytes > 1 {
            return shifted;
        }
        // The bytes were shifted in pairs, as 16-bit elements. Clear the bits that have crossed over from the
        // neighbouring byte.
        let own_bits = self.int(if operation == Shl { 0xFF << count } else { 0xFF >> count });
        self.and(shifted, own_bits.node)
    }

    /// Emits `mask ? then : otherwise` on integers. The range of the result covers the ranges of both.
    pub fn select_int(&mut self, mask: Node, then: Int, otherwise: Int) -> Int {
        let bounds = (then.low.min(otherwise.low), then.high.max(otherwise.high));
        Int::new(self.select(mask, then.node, otherwise.node), bounds)
    }
}
