//! Emits code that runs only if a run-time condition, called its guard, is true.
//!
//! A *guard* is a boolean operand that is defined on every path. Code "under a guard" is emitted as the body of
//! `if guard { ... }`. Consecutive pieces of code under the same guard share one such conditional.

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

/// A term of a derivative that applies only under a run-time condition, `guard`. Where `guard` is false, the term
/// counts as exactly 0, and `value` must not be read because it may not have been computed.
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
    /// The condition of the `if` into which code is currently being emitted, or `ALWAYS` if no `if` is open.
    open_guard: Operand,
}

impl<'m, 'r, 'a> Emitter<'m, 'r, 'a> {
    pub fn new(machine: Machine<'m, 'r, 'a, Compiler>) -> Self {
        Emitter { machine, open_guard: ALWAYS }
    }

    pub fn code(&self) -> &Code {
        &self.machine.domain.code
    }

    /// Makes the code that is emitted next run only where `guard` is true. If an `if` on that same guard is already
    /// open, it is reused. Any other open `if` is closed first.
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

    /// Closes the `if` that `enter` has opened, if there is one. Returns an operand that equals `value` where the
    /// condition of that `if` is true, and 0 elsewhere.
    fn leave(&mut self, value: Operand) -> Result<Operand> {
        match core::mem::replace(&mut self.open_guard, ALWAYS) {
            ALWAYS => Ok(value),
            guard => {
                self.machine.domain.begin_else(value)?;
                self.machine.domain.join(guard, [value, Operand::ZERO])
            }
        }
    }

    /// Emits `term.guard ? term.value : 0`, and returns its result. Code that is emitted afterwards runs
    /// unconditionally.
    pub fn or_zero(&mut self, term: Guarded) -> Result<Operand> {
        self.enter(term.guard)?;
        self.leave(term.value)
    }

    /// Emits the boolean `guard && condition` if `expected` is true, or `guard && !condition` if it is false.
    /// `condition` is read only where `guard` is true.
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

    /// Emits the sum of two terms, each of which counts as 0 where its guard is false.
    ///
    /// If both have the same guard, so does the sum. Otherwise `needs_guard` decides. If it is true, the sum's
    /// guard is `first.guard || second.guard`. If it is false, the sum is unconditional, and is simply 0 where
    /// neither guard holds.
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
