//! The values that a formula is run on, and the built-ins in terms of primitives on them.

use super::scope::Array;
use crate::error::Result;
use crate::grammar::Rules;
use crate::grammar::callback::Callback;
use crate::grammar::formula::Whole;
use crate::grammar::operations::{Binary, Strict, Unary};
use crate::parse::number;

/// Reals or integers, to compute a formula; or operands of register code, to compile it.
///
/// An error from here has no place, and its message reads on with the operation's token.
pub trait Domain {
    type Value: Copy;

    /// Whether a value has a type, which counts even in a branch that is not taken.
    const IS_TYPED: bool = false;
    /// Whether the values will be written as a formula again, so that pandas' `~` must stay as it was typed.
    const IS_SYMBOLIC: bool = false;

    fn constant(number: f64) -> Self::Value;
    /// Whether it is true, if that is known by now.
    fn known_condition(value: Self::Value) -> Option<bool>;
    /// Its value, if it is a double that is known by now.
    fn as_double(_value: Self::Value) -> Option<f64> {
        None
    }

    fn input(&self, index: u32) -> Self::Value;
    fn element(&mut self, array: Array, index: Self::Value) -> Result<Self::Value>;

    fn unary(&mut self, operation: Unary, x: Self::Value) -> Result<Self::Value>;
    fn binary(&mut self, operation: Binary, x: Self::Value, y: Self::Value) -> Result<Self::Value>;
    fn fma(&mut self, operands: [Self::Value; 3]) -> Result<Self::Value>;
    fn call(&mut self, callback: &Callback, arguments: &[Self::Value]) -> Result<Self::Value>;

    /// Makes a local variable, and gives its number.
    fn declare(&mut self, initial: Option<Self::Value>) -> Result<u32>;
    /// The same for a local of a function's body, which the caller never sees.
    fn declare_private(&mut self) -> Result<u32> {
        self.declare(None)
    }

    /// A function's body keeps this value, and may use it many times.
    fn keep(&mut self, value: Self::Value) -> Self::Value {
        value
    }

    fn load(&mut self, local: u32) -> Result<Self::Value>;
    fn store(&mut self, local: u32, value: Self::Value) -> Result;

    /// These three frame the two branches of a condition that is not [`known_condition`](Self::known_condition).
    fn begin_then(&mut self, _condition: Self::Value) -> Result {
        unreachable!("every value is known")
    }

    fn begin_else(&mut self, _then: Self::Value) -> Result {
        unreachable!("every value is known")
    }

    fn join(
        &mut self,
        _condition: Self::Value,
        _branches: [Self::Value; 2],
    ) -> Result<Self::Value> {
        unreachable!("every value is known")
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn number(&mut self, rules: &Rules, literal: &[u8]) -> Result<Self::Value> {
        Ok(Self::constant(number::value(rules, literal)))
    }

    /// A number in a function's body.
    fn parsed_number(&mut self, value: f64, _whole: Whole) -> Result<Self::Value> {
        Ok(Self::constant(value))
    }

    /// The value of one of the grammar's constants.
    fn named_constant(value: f64) -> Result<Self::Value> {
        Ok(Self::constant(value))
    }

    /// Stands for a value in a branch that is not taken.
    fn placeholder() -> Self::Value {
        Self::constant(f64::NAN)
    }

    /// Stands for the result of an operation in such a branch.
    fn skip(&mut self, _operation: Strict, _operands: &[Self::Value]) -> Result<Self::Value> {
        Ok(Self::placeholder())
    }

    /// The value of a conditional, of whose branches `taken` is taken.
    fn choose(taken: Self::Value, _skipped: Self::Value) -> Self::Value {
        taken
    }

    /// Whether the operation has a meaning on these values.
    fn check_meaning(_operation: Strict) -> Result {
        Ok(())
    }

    /// 1 for all but zero.
    fn as_boolean(&mut self, x: Self::Value) -> Result<Self::Value> {
        self.binary(Binary::Ne, x, Self::constant(0.0))
    }

    /// `result` is that of `&&` or `||`.
    fn logical(&mut self, result: Self::Value) -> Result<Self::Value> {
        Ok(result)
    }

    /// Whether `x` equals one of the items.
    fn is_among(&mut self, x: Self::Value, items: &[Self::Value]) -> Result<Self::Value> {
        equals_any(self, x, items)
    }

    /// `array[index]`. In pandas, a negative index counts from the end.
    fn subscript(
        &mut self,
        rules: &Rules,
        array: Array,
        mut index: Self::Value,
    ) -> Result<Self::Value> {
        if rules.indexes_from_the_end {
            let is_negative = self.binary(Binary::Lt, index, Self::constant(0.0))?;
            let len = self.binary(Binary::Mul, is_negative, Self::constant(array.len.into()))?;
            index = self.binary(Binary::Add, index, len)?;
        }
        self.element(array, index)
    }

    /// The number of `operands` must suit the operation.
    #[inline]
    fn apply(&mut self, operation: Strict, operands: &[Self::Value]) -> Result<Self::Value> {
        Self::check_meaning(operation)?;
        let x = operands[0];
        match operation {
            Strict::Unary(operation) => self.unary(operation, x),
            Strict::Binary(operation) | Strict::Chain(operation) => {
                operands[1..].iter().try_fold(x, |x, &y| self.binary(operation, x, y))
            }
            Strict::Times(factor) => self.binary(Binary::Mul, x, Self::constant(factor)),
            Strict::Not => self.binary(Binary::Eq, x, Self::constant(0.0)),
            Strict::Xor => {
                let (x, y) = (self.as_boolean(x)?, self.as_boolean(operands[1])?);
                self.binary(Binary::Ne, x, y)
            }
            Strict::Avg => {
                let sum = self.apply(Strict::Chain(Binary::Add), operands)?;
                self.binary(Binary::Div, sum, Self::constant(operands.len() as f64))
            }
            Strict::Clamp => {
                let raised = self.binary(Binary::Max, x, operands[1])?;
                self.binary(Binary::Min, raised, operands[2])
            }
            Strict::Lerp => {
                let distance = self.binary(Binary::Sub, operands[1], x)?;
                let part = self.binary(Binary::Mul, distance, operands[2])?;
                self.binary(Binary::Add, x, part)
            }
            Strict::Fma => self.fma([x, operands[1], operands[2]]),
            Strict::Arrangements => {
                let choices = self.binary(Binary::Choices, x, operands[1])?;
                let orderings = self.unary(Unary::Orderings, operands[1])?;
                self.binary(Binary::Mul, choices, orderings)
            }
            Strict::HalfUp => {
                let raised = self.binary(Binary::Add, x, Self::constant(0.5))?;
                self.unary(Unary::Floor, raised)
            }
            Strict::SignOrZero => {
                let above = self.binary(Binary::Gt, x, Self::constant(0.0))?;
                let below = self.binary(Binary::Lt, x, Self::constant(0.0))?;
                self.binary(Binary::Sub, above, below)
            }
            Strict::FromFirst(passing, skipping) => {
                let extreme = self.apply(Strict::Chain(skipping), operands)?;
                self.binary(passing, x, extreme)
            }
            Strict::InList(is_negated) | Strict::InColumn(is_negated) => {
                let found = match operation {
                    Strict::InList(_) => self.is_among(x, &operands[1..])?,
                    _ => self.binary(Binary::In, x, operands[1])?,
                };
                if is_negated { self.apply(Strict::Not, &[found]) } else { Ok(found) }
            }
            Strict::AndCompared(comparison) => {
                let holds = self.binary(comparison, operands[1], operands[2])?;
                self.binary(Binary::BitAnd, x, holds)
            }
            Strict::Sequence => Ok(operands[1]),
        }
    }
}

/// With a comparison for each item.
pub fn equals_any<D: Domain + ?Sized>(
    domain: &mut D,
    x: D::Value,
    items: &[D::Value],
) -> Result<D::Value> {
    let mut found = None;
    for &item in items {
        let equals = domain.binary(Binary::Eq, x, item)?;
        found =
            Some(found.map_or(Ok(equals), |found| domain.binary(Binary::BitOr, found, equals))?);
    }
    Ok(found.unwrap_or(D::constant(0.0)))
}
