//! Turns a formula into one side-effect-free expression graph, whose nodes are called *terms*. It does so by
//! symbolic execution: the stack machine runs the formula, with terms instead of numbers as its values.
//!
//! Each local variable is replaced by the term that it holds. An assignment inside a conditional becomes the term
//! `reached ? new_value : old_value`, where `reached` is the condition under which the assignment runs.

use super::terms::{Form, ONE, Role, Terms, ZERO, number};
use crate::compile::code::Operand;
use crate::error::Result;
use crate::eval::composite;
use crate::eval::domain::Domain;
use crate::eval::machine::Machine;
use crate::eval::scope::{Array, Binding};
use crate::expr::Expr;
use crate::grammar::Rules;
use crate::grammar::callback::Callback;
use crate::grammar::keywords::Keywords;
use crate::grammar::operations::{Binary, Builtin, Strict, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

#[derive(Default)]
pub struct Recorder {
    pub terms: Terms,
    locals: Vec<Local>,
    open: Vec<Branch>,
}

#[derive(Clone, Copy)]
struct Local {
    value: Operand,
    role: Role,
}

struct Branch {
    condition: Operand,
    reached_if: Option<Operand>,
}

/// Executes the formula symbolically to build its expression graph, and returns the term for the formula's value.
pub fn run<'a>(expr: &'a Expr, machine: &mut Machine<'_, '_, 'a, Recorder>) -> Result<Operand> {
    for visit in expr.traverse() {
        let node = visit.node;
        machine.domain.terms.node = node.index() as u32;
        // Remember the node's original operands, so that the term can later be printed as the user typed it. That
        // is only safe if the node has no side effect.
        let is_pure = expr.rules().does(node.item().definition).is_pure() || node.lazy().is_some();
        let typed =
            match visit.is_last() && is_pure && !machine.has_failed() && !machine.is_skipping() {
                true => Some(memory::collect(machine.top(node.operands()).iter().copied())?),
                false => None,
            };
        let first_new = machine.domain.terms.all.len();
        visit.replay(machine)?;
        if machine.has_failed() || !visit.is_last() {
            continue;
        }
        if let (Some(typed), &[Operand::Register(index)]) = (typed, machine.top(1))
            && index as usize >= first_new
            && !(node.lazy().is_some() && Recorder::known_condition(typed[0]).is_some())
        {
            let terms = &mut machine.domain.terms;
            terms.all[index as usize].as_typed = Some(terms.list(&typed)?);
        }
        if let Some(target) = node.target()
            && let Some(Binding::Local(local)) = machine.scope.get(target.token())
        {
            let local = &mut machine.domain.locals[local as usize];
            local.role = Role::Local(target.index() as u32);
            machine.domain.terms.give_role(local.value, local.role);
        }
    }
    machine.finish()
}

impl Recorder {
    fn reach(
        &mut self,
        outer: Option<Operand>,
        condition: Operand,
        branches: [Operand; 2],
    ) -> Result {
        self.terms.reached_if = outer;
        let own = self.terms.choice(condition, branches)?;
        let both = self.terms.choice(outer.unwrap_or(ONE), [own, ZERO])?;
        self.terms.give_role(both, Role::Shared);
        self.terms.reached_if = Some(both);
        Ok(())
    }
}

impl Domain for Recorder {
    type Value = Operand;

    const IS_SYMBOLIC: bool = true;

    fn constant(value: f64) -> Operand {
        number(value)
    }

    fn known_condition(value: Operand) -> Option<bool> {
        value.number().map(|value| value != 0.0)
    }

    fn input(&self, index: u32) -> Operand {
        Operand::Input(index)
    }

    fn element(&mut self, array: Array, index: Operand) -> Result<Operand> {
        self.terms.make(Form::Element(array.first), &[index])
    }

    /// Records a subscript. A negative subscript cannot be turned into a position from the start, because the
    /// array's length is not known here, so it is left as it is.
    fn subscript(&mut self, _: &Rules, array: Array, index: Operand) -> Result<Operand> {
        self.element(array, index)
    }

    fn unary(&mut self, operation: Unary, x: Operand) -> Result<Operand> {
        self.terms.make(Form::Unary(operation), &[x])
    }

    fn binary(&mut self, operation: Binary, x: Operand, y: Operand) -> Result<Operand> {
        self.terms.make(Form::Binary(operation), &[x, y])
    }

    fn keyword(&mut self, keyword: Strict, value: Operand) -> Result<Operand> {
        self.terms.make_opaque(keyword, &[value])
    }

    fn expand(
        &mut self,
        operation: Strict,
        operands: &[Operand],
        keywords: Keywords<Operand>,
    ) -> Result<Operand> {
        match Builtin::Strict(operation).reduces(operands.len() as u32 - keywords.count) {
            true => self.terms.make_opaque(operation, operands),
            false => composite::compute(self, operation, operands, keywords),
        }
    }

    fn fma(&mut self, operands: [Operand; 3]) -> Result<Operand> {
        self.terms.make(Form::Fma, &operands)
    }

    fn call(&mut self, callback: &Callback, arguments: &[Operand]) -> Result<Operand> {
        self.terms.callbacks.try_push(callback.clone())?;
        let call = self.terms.make(Form::Call(self.terms.callbacks.len() as u32 - 1), arguments)?;
        Ok(if callback.pure { call } else { self.keep(call) })
    }

    fn keep(&mut self, value: Operand) -> Operand {
        self.terms.give_role(value, Role::Shared);
        value
    }

    fn declare(&mut self, initial: Option<Operand>) -> Result<u32> {
        self.locals.try_push(Local {
            value: initial.unwrap_or(Self::placeholder()),
            role: Role::Shared,
        })?;
        Ok(self.locals.len() as u32 - 1)
    }

    fn load(&mut self, local: u32) -> Result<Operand> {
        Ok(self.locals[local as usize].value)
    }

    fn store(&mut self, local: u32, value: Operand) -> Result {
        let own = &mut self.locals[local as usize];
        own.value = match self.terms.reached_if {
            Some(reached) => self.terms.choice(reached, [value, own.value])?,
            None => value,
        };
        self.terms.give_role(own.value, own.role);
        Ok(())
    }

    fn begin_then(&mut self, condition: Operand) -> Result {
        let reached_if = self.terms.reached_if;
        self.open.try_push(Branch { condition, reached_if })?;
        self.reach(reached_if, condition, [ONE, ZERO])
    }

    fn begin_else(&mut self, _: Operand) -> Result {
        let &Branch { condition, reached_if } = self.open.last().expect("a conditional is open");
        self.reach(reached_if, condition, [ZERO, ONE])
    }

    fn join(&mut self, condition: Operand, branches: [Operand; 2]) -> Result<Operand> {
        self.terms.reached_if = self.open.pop().expect("a conditional is open").reached_if;
        self.terms.choice(condition, branches)
    }
}
