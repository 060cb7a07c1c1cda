//! Emits code that runs only where a guard holds.
//!
//! A *guard* is a boolean operand that is defined on every path. Code under a guard goes into the first branch of a
//! conditional on that guard. Consecutive pieces of code under the same guard share one conditional.

use crate::compile::code::{Code, Operand};
use crate::compile::compiler::Compiler;
use crate::error::Result;
use crate::eval::derivatives::{Algebra, Rpn, RuleInputs};
use crate::eval::domain::Domain;
use crate::eval::machine::Machine;
use crate::grammar::operations::{Binary, Unary};

/// The guard that never holds.
pub const NEVER: Operand = Operand::ZERO;
/// The guard that always holds.
pub const ALWAYS: Operand = Operand::ONE;

/// A term of a derivative. Where `guard` is 0 the term counts as exactly 0, and `value` must not be read.
#[derive(Clone, Copy)]
pub struct Guarded {
    pub value: Operand,
    pub guard: Operand,
}

impl Guarded {
    pub const ONE: Guarded = Guarded { value: Operand::ONE, guard: ALWAYS };
}

pub struct Emitter<'m, 'r, 'a> {
    pub machine: Machine<'m, 'r, 'a, Compiler>,
    /// The guard under which code is now being added.
    open_guard: Operand,
}

impl<'m, 'r, 'a> Emitter<'m, 'r, 'a> {
    pub fn new(machine: Machine<'m, 'r, 'a, Compiler>) -> Self {
        Emitter { machine, open_guard: ALWAYS }
    }

    pub fn code(&self) -> &Code {
        &self.machine.domain.code
    }

    /// Puts the code that follows under `guard`.
    pub fn enter(&mut self, guard: Operand) -> Result {
        if guard != self.open_guard {
            self.leave(Operand::ZERO)?;
            self.open_guard = guard;
            if guard != ALWAYS {
                self.machine.domain.begin_then(guard)?;
            }
        }
        Ok(())
    }

    /// Closes the open guard. The result is `value` where that guard holds, and 0 elsewhere.
    fn leave(&mut self, value: Operand) -> Result<Operand> {
        match core::mem::replace(&mut self.open_guard, ALWAYS) {
            ALWAYS => Ok(value),
            guard => {
                self.machine.domain.begin_else(value)?;
                self.machine.domain.join(guard, [value, Operand::ZERO])
            }
        }
    }

    /// The term's value where its guard holds, and 0 elsewhere. No guard is open afterwards.
    pub fn or_zero(&mut self, term: Guarded) -> Result<Operand> {
        self.enter(term.guard)?;
        self.leave(term.value)
    }

    /// Returns a guard that holds where `guard` holds and the truth of `condition` equals `expected`.
    pub fn narrow(
        &mut self,
        guard: Operand,
        condition: Operand,
        expected: bool,
    ) -> Result<Operand> {
        if let Some(known) = Compiler::known_condition(condition) {
            return Ok(if known == expected { guard } else { NEVER });
        }
        self.enter(guard)?;
        let comparison = if expected { Binary::Ne } else { Binary::Eq };
        let holds = self.binary(comparison, condition, Operand::ZERO)?;
        self.leave(holds)
    }

    /// Emits the sum of two terms. If their guards differ, each term counts as 0 outside its own guard. The sum's
    /// guard then holds where either guard does if `needs_guard` is true, and everywhere if it is false.
    pub fn add(&mut self, first: Guarded, second: Guarded, needs_guard: bool) -> Result<Guarded> {
        if first.guard == second.guard {
            self.enter(first.guard)?;
            let value = self.binary(Binary::Add, first.value, second.value)?;
            return Ok(Guarded { value, ..first });
        }
        let [x, y] = [self.or_zero(first)?, self.or_zero(second)?];
        let guard = match needs_guard && first.guard != ALWAYS && second.guard != ALWAYS {
            true => self.binary(Binary::Max, first.guard, second.guard)?,
            false => ALWAYS,
        };
        Ok(Guarded { value: self.binary(Binary::Add, x, y)?, guard })
    }

    /// The product of two terms, which is defined where both guards hold.
    pub fn multiply(&mut self, first: Guarded, second: Guarded) -> Result<Guarded> {
        let guard = self.narrow(first.guard, second.guard, true)?;
        self.enter(guard)?;
        Ok(Guarded { value: self.binary(Binary::Mul, first.value, second.value)?, guard })
    }

    /// Emits `condition ? then : otherwise`, where each of the three is an RPN expression from a derivative rule.
    pub fn choose_rule(
        &mut self,
        [condition, then, otherwise]: [Rpn; 3],
        inputs: &RuleInputs<Operand>,
    ) -> Result<Operand> {
        let condition = self.evaluate_rule(condition, inputs)?;
        if let Some(known) = Compiler::known_condition(condition) {
            return self.evaluate_rule(if known { then } else { otherwise }, inputs);
        }
        self.machine.domain.begin_then(condition)?;
        let then = self.evaluate_rule(then, inputs)?;
        self.machine.domain.begin_else(then)?;
        let otherwise = self.evaluate_rule(otherwise, inputs)?;
        self.machine.domain.join(condition, [then, otherwise])
    }
}

impl Algebra for Emitter<'_, '_, '_> {
    type Value = Operand;

    fn number(number: f64) -> Operand {
        Compiler::constant(number)
    }

    fn unary(&mut self, operation: Unary, x: Operand) -> Result<Operand> {
        self.machine.domain.unary(operation, x)
    }

    fn binary(&mut self, operation: Binary, x: Operand, y: Operand) -> Result<Operand> {
        // The derivative rules apply `and` only to booleans, so one false operand decides the result.
        match (operation, x, y) {
            (Binary::BitAnd, NEVER, _) | (Binary::BitAnd, _, NEVER) => Ok(NEVER),
            _ => self.machine.domain.binary(operation, x, y),
        }
    }
}
