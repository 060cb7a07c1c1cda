//! The `Domain` trait, which supplies the stack machine with its values and their arithmetic. Its
//! `apply` method also defines each compound built-in, such as `clamp`, in terms of primitives.

use super::composite;
use super::machine::Machine;
use super::scope::Array;
use crate::error::Result;
use crate::grammar::Rules;
use crate::grammar::callback::Callback;
use crate::grammar::formula::IntegerLiteral;
use crate::grammar::keywords::Keywords;
use crate::grammar::operations::{Binary, Strict, Unary};
use crate::parse::{Item, number};

/// A type of values for the stack machine, with the operations on them. The values are doubles or
/// integers when a formula is evaluated, and operands of register code when it is compiled.
///
/// The errors that these methods return have no position, and their message is unfinished, as in
/// "overflow in". The caller appends the operation's token and adds the position.
pub trait Domain {
    type Value: Copy;

    /// Whether the machine must track the types of values even in a branch that is not taken. On
    /// integers, `1 ? -1 : 0u` is unsigned because of its skipped branch.
    const IS_TYPED: bool = false;
    /// Whether the values are symbolic expressions that will be written out as a formula again. If
    /// so, the machine keeps pandas' `~` as a `~`, instead of resolving it to a logical or a
    /// bitwise not.
    const IS_SYMBOLIC: bool = false;

    fn constant(number: f64) -> Self::Value;
    /// Returns whether `value` is true, or `None` if that is only known at run time.
    fn known_condition(value: Self::Value) -> Option<bool>;
    /// Returns `value` as a double, or `None` if the domain does not compute on doubles.
    fn as_double(_value: Self::Value) -> Option<f64> {
        None
    }

    fn input(&self, index: u32) -> Self::Value;
    fn element(&mut self, array: Array, index: Self::Value) -> Result<Self::Value>;

    fn unary(&mut self, operation: Unary, x: Self::Value) -> Result<Self::Value>;
    fn binary(&mut self, operation: Binary, x: Self::Value, y: Self::Value) -> Result<Self::Value>;
    fn fma(&mut self, operands: [Self::Value; 3]) -> Result<Self::Value>;
    fn call(&mut self, callback: &Callback, arguments: &[Self::Value]) -> Result<Self::Value>;

    /// Creates a local variable, and returns the number by which `load` and `store` refer to it.
    fn declare(&mut self, initial: Option<Self::Value>) -> Result<u32>;
    /// Creates a local variable for the body of a formula-defined function. The formula that calls
    /// the function cannot see this variable.
    fn declare_private(&mut self) -> Result<u32> {
        self.declare(None)
    }

    /// Called when an inlined function stores `value` in a parameter or a local variable, and
    /// returns the value to store. The variable may be read many times, so a symbolic domain uses
    /// this hook to mark the value as a shared subexpression.
    fn keep(&mut self, value: Self::Value) -> Self::Value {
        value
    }

    fn load(&mut self, local: u32) -> Result<Self::Value>;
    fn store(&mut self, local: u32, value: Self::Value) -> Result;

    /// Starts the first branch of a conditional whose condition is only known at run time. The
    /// machine then calls `begin_else` between the branches, and `join` after them.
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

    /// Converts the text of a number literal to a value.
    #[cfg_attr(not(small_core), inline(always))]
    fn number(&mut self, rules: &Rules, literal: &[u8]) -> Result<Self::Value> {
        Ok(Self::constant(number::value(rules, literal)))
    }

    /// Converts a number literal that has already been parsed, both as a double and as an exact
    /// integer. The body of a formula-defined function stores its numbers in this form.
    fn parsed_number(&mut self, value: f64, _integer: IntegerLiteral) -> Result<Self::Value> {
        Ok(Self::constant(value))
    }

    /// Converts the value of one of the grammar's constants, such as `pi`.
    fn named_constant(value: f64) -> Result<Self::Value> {
        Ok(Self::constant(value))
    }

    /// Returns a dummy value, which fills the stack in a branch that is not taken or after an
    /// error.
    fn placeholder() -> Self::Value {
        Self::constant(f64::NAN)
    }

    /// Returns a dummy result for an operation in a branch that is not taken.
    fn skip(&mut self, _operation: Strict, _operands: &[Self::Value]) -> Result<Self::Value> {
        Ok(Self::placeholder())
    }

    /// Returns the value of a conditional whose condition is known. The skipped branch can affect
    /// only the result's type.
    fn choose(taken: Self::Value, _skipped: Self::Value) -> Self::Value {
        taken
    }

    /// Fails if this domain cannot compute the operation. For example, integers have no `avg`.
    fn check_meaning(_operation: Strict) -> Result {
        Ok(())
    }

    /// Returns 0 if `x` is zero, and 1 otherwise.
    fn as_boolean(&mut self, x: Self::Value) -> Result<Self::Value> {
        self.binary(Binary::Ne, x, Self::constant(0.0))
    }

    /// Called with the result of an `&&` or an `||`, and returns it. The machine evaluates both
    /// operators as conditionals. This hook lets the compiler record that the result is a logical
    /// operation, which treats missing values differently from a conditional.
    fn logical(&mut self, result: Self::Value) -> Result<Self::Value> {
        Ok(result)
    }

    /// Whether `x` equals one of the items.
    fn is_among(&mut self, x: Self::Value, items: &[Self::Value]) -> Result<Self::Value> {
        equals_any(self, x, items)
    }

    /// Returns `array[index]`. In the `pandas` dialect, a negative index counts from the end.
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

    /// Evaluates a keyword argument such as the `axis=0` of `sum(x, axis=0)`, where `value` is the 0.
    /// The result becomes an operand of the call. By default it is `value` itself. A symbolic
    /// domain wraps the value, so that it can write `axis=` again later.
    fn keyword(&mut self, _keyword: Strict, value: Self::Value) -> Result<Self::Value> {
        Ok(value)
    }

    /// Computes an operation that consists of several primitives, such as `std(x)`, or a reduction
    /// with keyword arguments, such as `sum(x, axis=0)`.
    fn expand(
        &mut self,
        operation: Strict,
        operands: &[Self::Value],
        keywords: Keywords<Self::Value>,
    ) -> Result<Self::Value> {
        composite::compute(self, operation, operands, keywords)
    }

    /// Calls [`Machine::operate_with_options`], which evaluates the operations that the default
    /// grammar lacks. A domain may override this to make the call through a function pointer, so
    /// that the linker can drop that code from a program that uses only the default grammar.
    fn operate_with_options(
        machine: &mut Machine<Self>,
        item: Item,
        first: usize,
    ) -> Result<Self::Value>
    where
        Self: Sized,
    {
        machine.operate_with_options(item, first)
    }

    /// Computes a built-in operation from primitives. The caller has checked the number of
    /// operands.
    fn apply(&mut self, operation: Strict, operands: &[Self::Value]) -> Result<Self::Value> {
        match operation {
            Strict::Keyword(_) => self.keyword(operation, operands[0]),
            Strict::Composite(_) => self.expand(operation, operands, Keywords::NONE),
            _ => self.apply_basic(operation, operands),
        }
    }

    /// Like [`apply`](Self::apply), but `operation` must not be `Strict::Keyword` or
    /// `Strict::Composite`. The default grammar has neither.
    #[inline]
    fn apply_basic(&mut self, operation: Strict, operands: &[Self::Value]) -> Result<Self::Value> {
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
                let sum = self.apply_basic(Strict::Chain(Binary::Add), operands)?;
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
                let extreme = self.apply_basic(Strict::Chain(skipping), operands)?;
                self.binary(passing, x, extreme)
            }
            Strict::InList(is_negated) | Strict::InColumn(is_negated) => {
                let found = match operation {
                    Strict::InList(_) => self.is_among(x, &operands[1..])?,
                    _ => self.binary(Binary::In, x, operands[1])?,
                };
                if is_negated { self.apply_basic(Strict::Not, &[found]) } else { Ok(found) }
            }
            Strict::AndCompared(comparison) => {
                let holds = self.binary(comparison, operands[1], operands[2])?;
                self.binary(Binary::BitAnd, x, holds)
            }
            Strict::Sequence => Ok(operands[1]),
            Strict::Complement => {
                // The result must be NaN if `x` is not an integer, but `Invert` gives 0 there. So
                // XOR the result with `x ^ x`. That is 0 for an integer, which changes nothing, and
                // NaN otherwise.
                let inverted = self.unary(Unary::Invert, x)?;
                let zero_or_nan = self.binary(Binary::BitXor, x, x)?;
                self.binary(Binary::BitXor, inverted, zero_or_nan)
            }
            Strict::Keyword(_) | Strict::Composite(_) => unreachable!("`apply` handles these"),
        }
    }
}

/// Computes whether `x` equals any of the `items`, as `(x == a) | (x == b) | ...`.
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
