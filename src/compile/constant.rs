//! A constant, as each kind of arithmetic reads it. `1 << 60` is NaN on doubles, but exact beside an integer.

use crate::eval::{primitives, whole};
use crate::grammar::operations::{Binary, Unary};

#[derive(Clone, Copy, Debug)]
pub struct Constant {
    pub double: f64,
    /// What it comes to on floats. That is worked out only for a batch that will compute on them.
    pub float: f32,
    /// It may be as large as 2^64, for the sake of `2^64 - 1`.
    pub whole: Option<i128>,
}

impl Constant {
    pub fn of(double: f64) -> Self {
        Constant { double, float: double as f32, whole: whole::of(double) }
    }

    /// Whether its double tells all.
    pub fn is_plain(self) -> bool {
        let told = Constant::of(self.double);
        let is_same_float = told.float.to_bits() == self.float.to_bits()
            || told.float.is_nan() && self.float.is_nan();
        is_same_float && told.whole == self.whole
    }

    pub fn unary(operation: Unary, x: Self, is_single: bool) -> Self {
        let function = primitives::unary(operation);
        let whole = x.whole.and_then(|x| whole::unary(operation, x));
        Self::new(function(x.double), is_single.then(|| function(x.float.into()) as f32), whole)
    }

    pub fn binary(operation: Binary, x: Self, y: Self, is_single: bool) -> Self {
        let function = primitives::binary(operation);
        let float = is_single.then(|| match operation {
            Binary::NextAfter => primitives::next_float(x.float, y.float),
            _ => function(x.float.into(), y.float.into()) as f32,
        });
        let whole = x.whole.zip(y.whole).and_then(|(x, y)| whole::binary(operation, x, y));
        Self::new(function(x.double, y.double), float, whole)
    }

    fn new(double: f64, float: Option<f32>, whole: Option<i128>) -> Self {
        let told = Constant::of(double);
        let whole = whole.filter(|whole| whole.unsigned_abs() <= 1 << 64);
        Constant { double, float: float.unwrap_or(told.float), whole: whole.or(told.whole) }
    }
}
