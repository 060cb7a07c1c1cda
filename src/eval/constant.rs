//! Constants, as the compiler and constant folding compute them.
//!
//! A constant may end up in double, float32 or integer arithmetic, depending on the column types of
//! a later batch. So each constant is computed in all three. For example, `1 << 60` is NaN on
//! doubles, but exact when it is added to an integer column.

use super::{exact, primitives};
use crate::grammar::formula::IntegerLiteral;
use crate::grammar::operations::{Binary, Unary};
use crate::grammar::typing::{self, ValueType};

#[derive(Clone, Copy, Debug)]
pub struct Constant {
    pub double: f64,
    /// The value in float32. If the program is compiled for single precision, each step was rounded
    /// to float32. Otherwise this is `double`, rounded once.
    pub float: f32,
    /// The exact value, if the constant is an integer. Its magnitude may reach 2^64, so that
    /// `2^64 - 1` can be computed exactly.
    pub integer: Option<i128>,
}

impl Constant {
    pub fn of(double: f64) -> Self {
        Constant { double, float: double as f32, integer: exact::of(double) }
    }

    /// Converts a number literal. `digits` is its exact integer value, which `double` may have
    /// rounded.
    pub fn of_literal(double: f64, digits: IntegerLiteral) -> Self {
        let integer = match digits {
            IntegerLiteral::Signed(integer) => Some(integer.into()),
            IntegerLiteral::Unsigned(integer) => Some(integer.into()),
            IntegerLiteral::Fraction | IntegerLiteral::TooLarge => None,
        };
        Self::new(double, None, integer)
    }

    /// Whether the float32 value and the exact integer value can both be derived from `double`.
    /// Only then can a literal with the value `double` replace the constant without loss. For
    /// example, this is false for `2^53 + 1`, which a double cannot hold.
    pub fn is_plain(self) -> bool {
        let implied = Constant::of(self.double);
        let is_same_float = implied.float.to_bits() == self.float.to_bits()
            || implied.float.is_nan() && self.float.is_nan();
        is_same_float && implied.integer == self.integer
    }

    pub fn value_type(self) -> ValueType {
        let integer = self.integer.filter(|it| it <= exact::RANGE.end());
        ValueType::constant(integer.is_some(), integer.is_some_and(|it| it < 0))
    }

    pub fn unary(operation: Unary, x: Self, is_single: bool) -> Self {
        let function = primitives::unary(operation);
        let double = function(x.double);
        let float = is_single.then(|| function(x.float.into()) as f32);
        // `Neither` turns the bitwise result of `~a & ~b`, -1 or -2, into the logical result, 1 or 0.
        // Its integer version leaves the value unchanged. So if the double has changed, discard the
        // integer result, and let `new` derive it from the double.
        let is_logical = operation == Unary::Neither && double > x.double;
        let is_exact = typing::unary(operation, INTEGER).arithmetic.is_integer() && !is_logical;
        let integer = x.integer.filter(|_| is_exact).and_then(|x| exact::unary(operation, x));
        Self::new(double, float, integer)
    }

    pub fn binary(operation: Binary, x: Self, y: Self, is_single: bool) -> Self {
        let function = primitives::binary(operation);
        let float = is_single.then(|| match operation {
            Binary::NextAfter => primitives::next_float(x.float, y.float),
            _ => function(x.float.into(), y.float.into()) as f32,
        });
        let is_exact = typing::binary(operation, INTEGER, INTEGER).arithmetic.is_integer();
        let operands = x.integer.zip(y.integer).filter(|_| is_exact);
        let integer = operands.and_then(|(x, y)| exact::binary(operation, x, y));
        Self::new(function(x.double, y.double), float, integer)
    }

    fn new(double: f64, float: Option<f32>, integer: Option<i128>) -> Self {
        let implied = Constant::of(double);
        let integer = integer.filter(|integer| integer.unsigned_abs() <= 1 << 64);
        Constant {
            double,
            float: float.unwrap_or(implied.float),
            integer: integer.or(implied.integer),
        }
    }
}

const INTEGER: ValueType = ValueType::of(typing::Numeric::Integer);
