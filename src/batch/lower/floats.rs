//! Floating-point values: their constants, their conversions to and from integers, and the operations that
//! are built from other instructions.
//!
//! Few processors convert between vectors of 64-bit integers and doubles. Such a conversion is done by adding
//! a power of two so large that the integer appears in the lowest bits of the sum's mantissa.

use super::builder::{Builder, Node};
use super::code::{Operation, RowFlag, float_value};
use super::integers::{Bounds, Int};
use crate::batch::types::Type::{self, Double, Float, Int32, Int64, Uint64};
use crate::eval::exact;
use crate::grammar::operations::Binary::{self, *};
use crate::grammar::operations::Unary;

/// The range of integers that can be converted to or from this floating-point type without a conversion
/// instruction. The trick is to add a large constant, `conversion_bias`, so that the integer appears in the lowest
/// bits of the sum's mantissa.
pub fn convertible_by_addition(element: Type) -> Bounds {
    let limit = if element == Float { 1 << 21 } else { 1 << 50 };
    (-limit, limit - 1)
}

/// The range in which this floating-point type holds every integer exactly.
pub fn exact_integers(element: Type) -> Bounds {
    let limit = 1 << if element == Float { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
    (-limit, limit)
}

impl Builder {
    /// A floating-point constant of this type.
    pub fn float_constant(&mut self, value: f64, element: Type) -> Node {
        match element {
            Float => self.splat((value as f32).to_bits().into(), element.size()),
            _ => self.constant(value.to_bits()),
        }
    }

    /// Returns 1.5 * 2^52 for doubles, or 1.5 * 2^23 for float32. Floating-point values near this bias are exactly
    /// 1 apart. So adding a small integer of either sign to the bias changes its bit pattern by that same integer.
    fn conversion_bias(&mut self, element: Type) -> Node {
        self.float_constant(3.0 * exact::double(exact_integers(element).1) / 4.0, element)
    }

    /// Converts between floating-point types.
    pub fn convert(&mut self, x: Node, from: Type, to: Type) -> Node {
        match self.bits(x) {
            _ if from == to => x,
            Some(bits) => self.float_constant(float_value(bits, from), to),
            None => self.emit(Operation::Cast(from), to, to.size(), &[x]),
        }
    }

    /// Converts an integer to the nearest floating-point value, and does not flag the rounding.
    pub fn int_to_float(&mut self, x: Int, element: Type) -> Node {
        self.int_to_float_with_check(x, element).0
    }

    /// Converts an integer to the nearest floating-point value, and flags the rows in which a double cannot hold
    /// that integer exactly.
    pub fn int_to_float_flagged(&mut self, x: Int, element: Type) -> Node {
        let (result, check) = self.int_to_float_with_check(x, element);
        if let Some([expected, found]) = check.filter(|_| !x.is_within(exact_integers(Double))) {
            let differs = self.binary(Ne, Double, expected, found);
            self.flag(RowFlag::Rounded, differs);
        }
        result
    }

    /// Converts an integer to floating point. If the integer may be large, this also returns a pair of doubles that
    /// the caller can compare to detect rounding. The two are equal in just those rows where a double holds the
    /// integer exactly.
    fn int_to_float_with_check(&mut self, x: Int, element: Type) -> (Node, Option<[Node; 2]>) {
        if let Some(value) = x.constant().filter(|&it| exact::is_double(it)) {
            return (self.float_constant(exact::double(value), element), None);
        }
        let x = self.check_fits(x);
        if element == Float && x.is_within(Int32.range()) {
            let narrow = self.resize(x.node, x.is_signed(), Int32.size());
            return (self.emit(Operation::Cast(Int32), Float, Float.size(), &[narrow]), None);
        }
        let wide = self.resize(x.node, x.is_signed(), Int64.size());
        if x.is_within(convertible_by_addition(Double)) {
            let bias = self.conversion_bias(Double);
            let biased = self.binary(Add, Uint64, wide, bias);
            let double = self.binary(Sub, Double, biased, bias);
            return (self.convert(double, Double, element), None);
        }
        let [upper, lower] = self.halves_as_doubles(wide, x.is_signed());
        let sum = self.binary(Add, Double, upper, lower);
        let check = [lower, self.binary(Sub, Double, sum, upper)];
        if element == Double {
            return (sum, Some(check));
        }
        // `sum` has already been rounded to a double, so narrowing it to float32 would round twice. Convert the
        // integer directly instead.
        let from = Type::integer(Int64.size(), x.is_signed());
        (self.emit(Operation::Cast(from), Float, Float.size(), &[wide]), Some(check))
    }

    /// Returns two doubles whose exact sum is the 64-bit integer `x`.
    ///
    /// The upper 32 bits of `x` are written into the mantissa of 2^84, and the lower 32 bits into the mantissa of
    /// 2^52. Both 2^84 and 2^52 are then subtracted from the first double, so that they cancel in the sum.
    fn halves_as_doubles(&mut self, x: Node, is_signed: bool) -> [Node; 2] {
        let [upper_power, lower_power] = [84, 52].map(|exponent| (1_u128 << exponent) as f64);
        // A signed `x` is made unsigned by flipping its sign bit, which is bit 31 of the upper half. That adds
        // 2^63, so `excess` includes 2^63 too.
        let sign_bit = u64::from(is_signed) << 31;
        let excess =
            self.float_constant(upper_power + lower_power + (sign_bit << 32) as f64, Double);

        let count = self.constant(32);
        let upper = self.binary(Shr, Uint64, x, count);
        let upper_exponent = self.constant(upper_power.to_bits() | sign_bit);
        let upper = self.xor(upper, upper_exponent);

        let lower_bits = self.constant(u32::MAX.into());
        let lower = self.and(x, lower_bits);
        let lower_exponent = self.constant(lower_power.to_bits());
        [self.binary(Sub, Double, upper, excess), self.or(lower, lower_exponent)]
    }

    /// Converts a floating-point value to an integer of the same size. The value must be an integer that is
    /// [`convertible_by_addition`].
    pub fn small_float_to_integer(&mut self, x: Node, element: Type) -> Node {
        let bias = self.conversion_bias(element);
        let biased = self.binary(Add, element, x, bias);
        self.binary(Sub, Type::integer(element.size(), false), biased, bias)
    }

    /// Sets the overflow flag in the rows where the floating-point `x` is not an integer within the bounds.
    pub fn check_is_integer(&mut self, x: Node, element: Type, (low, high): Bounds) {
        let [low, end] = [low, high + 1].map(|it| self.float_constant(exact::double(it), element));
        let truncated = self.emit(Operation::Unary(Unary::Trunc), element, element.size(), &[x]);
        for (comparison, left, right) in [(Ne, truncated, x), (Lt, x, low), (Le, end, x)] {
            let fails = self.binary(comparison, element, left, right);
            let fails = self.boolean(fails);
            self.flag(RowFlag::Overflow, fails);
        }
    }

    /// Converts a floating-point value to the integer type `to`, and sets the overflow flag in the rows where
    /// that type cannot hold it.
    pub fn float_to_integer(&mut self, x: Node, from: Type, to: Type) -> Node {
        let element = if to.size() < from.size() { from } else { Double };
        let x = self.convert(x, from, element);
        self.check_is_integer(x, element, to.range());
        if to.size() == element.size() {
            return self.emit(Operation::Cast(Double), to, to.size(), &[x]);
        }
        let wide = self.small_float_to_integer(x, element);
        self.resize(wide, true, to.size())
    }

    /// The absolute value of a floating-point value.
    pub fn magnitude(&mut self, x: Node, element: Type) -> Node {
        let sign_bit = self.float_constant(-0.0, element);
        let other_bits = self.not(sign_bit);
        self.and(x, other_bits)
    }

    /// A unary operation on a floating-point value. A predicate such as `IsNan` gives a mask.
    pub fn float_unary(&mut self, operation: Unary, element: Type, x: Node) -> Node {
        let [zero, sign_bit, infinity] =
            [0.0, -0.0, f64::INFINITY].map(|it| self.float_constant(it, element));
        match operation {
            Unary::Neg => self.xor(x, sign_bit),
            Unary::Abs => self.magnitude(x, element),
            Unary::IsNan => self.binary(Ne, element, x, x),
            Unary::IsInf | Unary::IsFinite => {
                let comparison = if operation == Unary::IsInf { Eq } else { Lt };
                let magnitude = self.magnitude(x, element);
                self.binary(comparison, element, magnitude, infinity)
            }
            Unary::SignBit => {
                let has_sign = self.binary(Lt, Type::integer(element.size(), true), x, zero);
                let is_number = self.binary(Eq, element, x, x);
                self.and(has_sign, is_number)
            }
            _ => self.emit(Operation::Unary(operation), element, element.size(), &[x]),
        }
    }

    /// Replaces the double `x` by a float32, so that a comparison of `x` with float32 values can be done in float32
    /// and still give the same answers. For example, in `y < x`, `x` is rounded up to a float32. `operation` is the
    /// comparison, and `is_left` tells whether `x` is its left operand.
    pub fn float_bound(&mut self, operation: Binary, x: Node, is_left: bool) -> Node {
        let nearest = self.convert(x, Double, Float);
        let widened = self.convert(nearest, Float, Double);
        let (is_wrong, replacement) = if matches!(operation, Eq | Ne) {
            (self.binary(Ne, Double, widened, x), self.float_constant(f64::NAN, Float))
        } else {
            // An ordering comparison needs `x` rounded in one particular direction. If rounding to nearest went the
            // other way, step to the adjacent float32.
            let rounds_up = is_left == (operation == Le);
            let [smaller, larger] = if rounds_up { [widened, x] } else { [x, widened] };
            let direction = if rounds_up { f64::INFINITY } else { f64::NEG_INFINITY };
            let direction = self.float_constant(direction, Float);
            let is_wrong = self.binary(Lt, Double, smaller, larger);
            (is_wrong, self.binary(NextAfter, Float, nearest, direction))
        };
        let is_wrong = self.resize(is_wrong, true, Float.size());
        self.select(is_wrong, replacement, nearest)
    }
}
