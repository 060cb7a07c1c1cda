//! The domain in which the stack machine evaluates a formula on 64-bit integers, with the rules of
//! `#if` in GCC's preprocessor.
//!
//! Each operation is computed exactly in 128 bits. The result is then wrapped to 64 bits, or
//! reported as an overflow.

use super::domain::Domain;
use super::scope::Array;
use super::{exact, messages};
use crate::error::{Error, Result, Status};
use crate::grammar::Rules;
use crate::grammar::callback::Callback;
use crate::grammar::formula::IntegerLiteral;
use crate::grammar::operations::{Binary, Strict, Unary};
use crate::parse::number;
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};

/// A 64-bit integer that is either signed or unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Integer {
    pub(crate) bits: i64,
    is_unsigned: bool,
}

impl Integer {
    /// Makes a signed integer.
    pub fn signed(bits: i64) -> Self {
        Integer { bits, is_unsigned: false }
    }

    /// Makes an unsigned integer.
    pub fn unsigned(value: u64) -> Self {
        Integer { bits: value as i64, is_unsigned: true }
    }

    /// Whether the integer's type is `u64` rather than `i64`.
    pub fn is_unsigned(self) -> bool {
        self.is_unsigned
    }

    /// Returns the value after a C cast to `u64` if `is_unsigned` is true, or else to `i64`.
    fn converted(self, is_unsigned: bool) -> i128 {
        if is_unsigned { (self.bits as u64).into() } else { self.bits.into() }
    }

    /// The integer's value. An `i128` holds both the signed and the unsigned range.
    pub fn value(self) -> i128 {
        self.converted(self.is_unsigned)
    }
}

pub type LocalsBuffer = InlineBuffer<Option<Integer>, { memory::inline(32) }>;

pub struct Integers<'a> {
    is_checked: bool,
    /// The local variables. A variable is `None` until an assignment to it has run.
    locals: Scratch<'a, Option<Integer>>,
}

impl<'a> Integers<'a> {
    pub fn new(is_checked: bool, buffer: &'a mut LocalsBuffer) -> Self {
        Integers { is_checked, locals: Scratch::new(buffer) }
    }

    /// Narrows an exact result to 64 bits. An unsigned result always wraps around. A signed result
    /// wraps too, unless the arithmetic is checked, in which case overflow is an error.
    fn fit(&self, exact: i128, is_unsigned: bool) -> Result<Integer> {
        match self.is_checked && !is_unsigned && i64::try_from(exact).is_err() {
            true => Err(messages::overflow()),
            false => Ok(Integer { bits: exact as i64, is_unsigned }),
        }
    }

    fn power(&mut self, mut base: Integer, exponent: Integer) -> Result<Integer> {
        let mut rest = u64::try_from(exponent.value()).map_err(|_| messages::domain())?;
        let mut power = Integer { bits: 1, is_unsigned: base.is_unsigned || exponent.is_unsigned };
        base.is_unsigned = power.is_unsigned;
        loop {
            if rest % 2 == 1 {
                power = self.binary(Binary::Mul, power, base)?;
            }
            rest /= 2;
            if rest == 0 {
                return Ok(power);
            }
            base = self.binary(Binary::Mul, base, base)?;
        }
    }

    fn factorial(&mut self, x: Integer) -> Result<Integer> {
        // 66! and all larger factorials are multiples of 2^64, so they all wrap to 0.
        let last = u64::try_from(x.value()).map_err(|_| messages::domain())?.min(66) as i64;
        (2..=last).try_fold(Integer { bits: 1, ..x }, |product, factor| {
            self.binary(Binary::Mul, product, Integer::signed(factor))
        })
    }
}

impl Domain for Integers<'_> {
    type Value = Integer;

    const IS_TYPED: bool = true;

    fn constant(number: f64) -> Integer {
        Integer::signed(number as i64)
    }

    fn known_condition(value: Integer) -> Option<bool> {
        Some(value.bits != 0)
    }

    fn number(&mut self, rules: &Rules, literal: &[u8]) -> Result<Integer> {
        self.parsed_number(0.0, number::as_integer(rules, literal))
    }

    fn parsed_number(&mut self, _: f64, integer: IntegerLiteral) -> Result<Integer> {
        match integer {
            IntegerLiteral::Signed(value) => Ok(Integer::signed(value)),
            IntegerLiteral::Unsigned(value) => Ok(Integer::unsigned(value)),
            IntegerLiteral::Fraction => Err(not_an_integer()),
            IntegerLiteral::TooLarge => {
                Err(Error::new(Status::Overflow, "overflow: 64 bits cannot hold"))
            }
        }
    }

    fn named_constant(value: f64) -> Result<Integer> {
        match (value as i64, value as u64) {
            (bits, _) if bits as f64 == value && bits != i64::MAX => Ok(Integer::signed(bits)),
            (_, bits) if bits as f64 == value && bits != u64::MAX => Ok(Integer::unsigned(bits)),
            _ => Err(not_an_integer()),
        }
    }

    /// Finds the type of a skipped operation's result, by applying the operation to operands that
    /// have the same types but the value 1. No operation overflows or divides by zero on those.
    fn skip(&mut self, operation: Strict, operands: &[Integer]) -> Result<Integer> {
        let buffer = &mut InlineBuffer::<Integer, 3>::default();
        let mut ones = Scratch::new(buffer);
        operands.iter().try_for_each(|&operand| ones.try_push(Integer { bits: 1, ..operand }))?;
        self.apply(operation, &ones)
    }

    fn choose(taken: Integer, skipped: Integer) -> Integer {
        Integer { is_unsigned: taken.is_unsigned || skipped.is_unsigned, ..taken }
    }

    fn check_meaning(operation: Strict) -> Result {
        match operation {
            Strict::Times(1.0) => Ok(()),
            Strict::Times(_) | Strict::Avg => Err(no_meaning()),
            _ => Ok(()),
        }
    }

    fn input(&self, _: u32) -> Integer {
        unreachable!("integers come from a resolver")
    }

    fn element(&mut self, _: Array, _: Integer) -> Result<Integer> {
        unreachable!("integers come from a resolver")
    }

    fn unary(&mut self, operation: Unary, operand: Integer) -> Result<Integer> {
        let x = operand.value();
        match operation {
            Unary::Factorial => self.factorial(operand),
            Unary::Neither if x == -1 || x == -2 => Ok(Integer::signed((x == -1).into())),
            _ => {
                let exact = exact::unary(operation, x).ok_or_else(no_meaning)?;
                self.fit(exact, operand.is_unsigned && !operation.is_test())
            }
        }
    }

    fn binary(&mut self, operation: Binary, left: Integer, right: Integer) -> Result<Integer> {
        use Binary::*;
        let is_unsigned = left.is_unsigned || right.is_unsigned && !matches!(operation, Shl | Shr);
        let (x, y) = (left.converted(is_unsigned), right.converted(is_unsigned));
        let exact = match operation {
            Div | FloorDiv | Fmod | Mod | Remainder if y == 0 => {
                return Err(messages::division_by_zero());
            }
            Shl | Shr if !(0..64).contains(&right.value()) => {
                return Err(Error::new(Status::Domain, "expected a count from 0 to 63 after"));
            }
            Mul => x.wrapping_mul(y),
            Shl => x << y,
            Div => exact::divide(x, y).map_or(0, |(quotient, _)| quotient),
            Fdim => (x - y).max(0),
            CopySign if y < 0 => -x.abs(),
            CopySign => x.abs(),
            Pow => return self.power(left, right),
            _ => exact::binary(operation, x, y).ok_or_else(no_meaning)?,
        };
        self.fit(exact, is_unsigned && !operation.compares())
    }

    fn fma(&mut self, [x, y, z]: [Integer; 3]) -> Result<Integer> {
        let is_unsigned = x.is_unsigned || y.is_unsigned || z.is_unsigned;
        let [x, y, z] = [x, y, z].map(|operand| operand.converted(is_unsigned));
        self.fit(x.wrapping_mul(y).wrapping_add(z), is_unsigned)
    }

    fn call(&mut self, _: &Callback, _: &[Integer]) -> Result<Integer> {
        let message = "integers cannot pass through doubles; let the resolver compute";
        Err(Error::new(Status::NotComputable, message))
    }

    fn declare(&mut self, initial: Option<Integer>) -> Result<u32> {
        self.locals.try_push(initial)?;
        Ok(self.locals.len() as u32 - 1)
    }

    fn load(&mut self, local: u32) -> Result<Integer> {
        let unassigned = || Error::new(Status::UnknownVariable, "no assignment was reached for");
        self.locals[local as usize].ok_or_else(unassigned)
    }

    fn store(&mut self, local: u32, value: Integer) -> Result {
        self.locals[local as usize] = Some(value);
        Ok(())
    }
}

fn no_meaning() -> Error {
    Error::new(Status::NotComputable, "integer arithmetic has no")
}

fn not_an_integer() -> Error {
    Error::new(Status::NotComputable, "expected a whole number with no point or exponent, found")
}
