//! Operations on reals that are not instructions of their own.

use super::builder::{Builder, Node};
use super::code::Operation;
use crate::batch::types::Type::{self, Double, Float};
use crate::grammar::operations::{Binary, Binary::*, Unary};

impl Builder {
    /// It gives a mask for a test.
    pub fn real_unary(&mut self, operation: Unary, element: Type, x: Node) -> Node {
        let [zero, sign, infinity] = [0.0, -0.0, f64::INFINITY].map(|it| self.number(it, element));
        match operation {
            Unary::Neg => self.xor(x, sign),
            Unary::Abs => self.magnitude(x, element),
            Unary::Invert => self.binary(Eq, element, x, zero),
            Unary::IsNan => self.binary(Ne, element, x, x),
            Unary::IsInf | Unary::IsFinite => {
                let size = self.magnitude(x, element);
                self.binary(
                    if operation == Unary::IsInf { Eq } else { Lt },
                    element,
                    size,
                    infinity,
                )
            }
            Unary::SignBit => {
                let has_sign = self.binary(Lt, Type::integer(element.size(), true), x, zero);
                let is_number = self.binary(Eq, element, x, x);
                self.and(has_sign, is_number)
            }
            _ => self.emit(Operation::Unary(operation), element, element.size(), &[x]),
        }
    }

    /// The float that can stand for the double `x` in a comparison with any float. `is_left` tells its side.
    pub fn float_bound(&mut self, operation: Binary, x: Node, is_left: bool) -> Node {
        let nearest = self.convert(x, Double, Float);
        let back = self.convert(nearest, Float, Double);
        let (is_off, instead) = if matches!(operation, Eq | Ne) {
            (self.binary(Ne, Double, back, x), self.number(f64::NAN, Float))
        } else {
            let goes_up = is_left == (operation == Le);
            let (less, more, end) =
                if goes_up { (back, x, f64::INFINITY) } else { (x, back, f64::NEG_INFINITY) };
            let end = self.number(end, Float);
            (self.binary(Lt, Double, less, more), self.binary(NextAfter, Float, nearest, end))
        };
        let is_off = self.resize(is_off, true, Float.size());
        self.select(is_off, instead, nearest)
    }
}
