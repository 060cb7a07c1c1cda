//! Between integers and reals. Few processors convert vectors of 64 bits, so that is done by adding.

use super::builder::{Builder, Node};
use super::code::{Operation, RowFlag, real};
use super::integers::Int;
use crate::batch::types::Type::{self, Double, Float, Int32, Int64, Uint64};
use crate::eval::whole;
use crate::grammar::operations::Binary::*;
use crate::grammar::operations::Unary;

/// The whole numbers that stand in the low bits of their sum with the lane's rounder.
pub fn small(element: Type) -> (i128, i128) {
    let end = if element == Float { 1 << 21 } else { 1 << 50 };
    (-end, end - 1)
}

/// The whole numbers of which the lane holds every one.
pub fn dense(element: Type) -> (i128, i128) {
    let end = 1 << if element == Float { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
    (-end, end)
}

impl Builder {
    pub fn number(&mut self, value: f64, element: Type) -> Node {
        match element {
            Float => self.splat((value as f32).to_bits().into(), element.size()),
            _ => self.constant(value.to_bits()),
        }
    }

    fn rounder(&mut self, element: Type) -> Node {
        self.number(3.0 * whole::double(dense(element).1) / 4.0, element)
    }

    /// From one real lane to another.
    pub fn convert(&mut self, x: Node, from: Type, to: Type) -> Node {
        match self.bits(x) {
            _ if from == to => x,
            Some(bits) => self.number(real(bits, from), to),
            None => self.emit(Operation::Cast(from), to, to.size(), &[x]),
        }
    }

    /// The nearest real, with no mark for that.
    pub fn nearest(&mut self, x: Int, element: Type) -> Node {
        self.nearest_with_check(x, element).0
    }

    /// The same, and the rows are marked in which a double cannot hold it.
    pub fn rounded(&mut self, x: Int, element: Type) -> Node {
        let (result, sides) = self.nearest_with_check(x, element);
        if let Some([exact, found]) = sides.filter(|_| !x.is_within(dense(Double))) {
            let differs = self.binary(Ne, Double, exact, found);
            self.flag(RowFlag::Rounded, differs);
        }
        result
    }

    /// Unless it is small, it also gives two doubles that are equal if a double holds it.
    fn nearest_with_check(&mut self, x: Int, element: Type) -> (Node, Option<[Node; 2]>) {
        if let Some(value) = x.constant().filter(|&it| whole::is_double(it)) {
            return (self.number(whole::double(value), element), None);
        }
        let x = self.fitted(x);
        if element == Float && x.is_within(Int32.range()) {
            let narrow = self.resize(x.node, x.is_signed(), Int32.size());
            return (self.emit(Operation::Cast(Int32), Float, Float.size(), &[narrow]), None);
        }
        let wide = self.resize(x.node, x.is_signed(), Int64.size());
        let (double, sides) = if x.is_within(small(Double)) {
            let rounder = self.rounder(Double);
            let sum = self.binary(Add, Uint64, wide, rounder);
            (self.binary(Sub, Double, sum, rounder), None)
        } else {
            let [upper, lower] = self.halves(wide, x.is_signed());
            let sum = self.binary(Add, Double, upper, lower);
            (sum, Some([lower, self.binary(Sub, Double, sum, upper)]))
        };
        match (element, sides) {
            // By way of a double, it would be rounded twice.
            (Float, Some(_)) => {
                let from = Type::integer(Int64.size(), x.is_signed());
                (self.emit(Operation::Cast(from), Float, Float.size(), &[wide]), sides)
            }
            _ => (self.convert(double, Double, element), sides),
        }
    }

    /// Two doubles whose exact sum is `x`. Each half is put in the low bits of a power of two.
    fn halves(&mut self, x: Node, is_signed: bool) -> [Node; 2] {
        let [above, below] = [84, 52].map(|bits| (1_u128 << bits) as f64);
        let sign = u64::from(is_signed) << 31;
        let offset = self.number(above + below + (sign << 32) as f64, Double);
        let [count, low_bits, above, below] =
            [32, u32::MAX.into(), above.to_bits() | sign, below.to_bits()]
                .map(|it| self.constant(it));
        let (upper, lower) = (self.binary(Shr, Uint64, x, count), self.and(x, low_bits));
        let upper = self.xor(upper, above);
        [self.binary(Sub, Double, upper, offset), self.or(lower, below)]
    }

    /// The integer, of the lane's size, of a real that is whole and [`small`].
    pub fn small_integer(&mut self, x: Node, element: Type) -> Node {
        let rounder = self.rounder(element);
        let sum = self.binary(Add, element, x, rounder);
        self.binary(Sub, Type::integer(element.size(), false), sum, rounder)
    }

    /// Puts the rows in doubt in which the real `x` is not a whole number of this range.
    pub fn check_whole(&mut self, x: Node, element: Type, (low, high): (i128, i128)) {
        let [low, end] = [low, high + 1].map(|it| self.number(whole::double(it), element));
        let whole = self.emit(Operation::Unary(Unary::Trunc), element, element.size(), &[x]);
        for (operation, x, y) in [(Ne, whole, x), (Lt, x, low), (Le, end, x)] {
            let fails = self.binary(operation, element, x, y);
            let fails = self.truth(fails);
            self.flag(RowFlag::Overflow, fails);
        }
    }

    /// A real as an integer of the type `to`. The rows in which it is not one are in doubt.
    pub fn integer(&mut self, x: Node, from: Type, to: Type) -> Node {
        let element = if to.size() < from.size() { from } else { Double };
        let x = self.convert(x, from, element);
        self.check_whole(x, element, to.range());
        if to.size() == element.size() {
            return self.emit(Operation::Cast(Double), to, to.size(), &[x]);
        }
        let wide = self.small_integer(x, element);
        self.resize(wide, true, to.size())
    }
}
