//! Runs the machine on terms. What is left of a formula is one pure term: every local has become the
//! term that it holds, and an assignment under a condition has become a choice.

use super::messages::{self, MOST_ADDED};
use super::terms::{Form, ONE, Role, Terms, ZERO, number};
use crate::compile::code::Operand;
use crate::error::Result;
use crate::eval::domain::Domain;
use crate::eval::machine::Machine;
use crate::eval::scope::{Array, Binding};
use crate::expr::Expr;
use crate::grammar::Rules;
use crate::grammar::callback::Callback;
use crate::grammar::operations::{Binary, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

#[derive(Default)]
pub struct Recorder {
    pub terms: Terms,
    locals: Vec<Local>,
    /// Each assignment in the open branches: the local, and what it held before.
    changes: Vec<(u32, Operand)>,
    open: Vec<Branch>,
    /// How many choices have been made for such assignments.
    merged: usize,
}

#[derive(Clone, Copy)]
struct Local {
    value: Operand,
    role: Role,
}

struct Branch {
    condition: Operand,
    reached_if: Option<Operand>,
    /// Where its changes start.
    first: usize,
    /// In the second branch: what the first left in the locals that it assigned.
    then: Vec<(u32, Operand)>,
}

/// The formula's value.
pub fn run<'a>(expr: &'a Expr, machine: &mut Machine<'_, '_, 'a, Recorder>) -> Result<Operand> {
    for visit in expr.tour() {
        let node = visit.node;
        machine.domain.terms.node = node.index() as u32;
        // Its own token can stand for what it has become, unless that would do more than compute.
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
            && !(node.lazy().is_some() && Recorder::decided(typed[0]).is_some())
        {
            let terms = &mut machine.domain.terms;
            terms.all[index as usize].as_typed = Some(terms.list(&typed)?);
        }
        if let Some(target) = node.target()
            && let Some(Binding::Local(local)) = machine.scope.get(target.token())
        {
            let local = &mut machine.domain.locals[local as usize];
            local.role = Role::Local(target.index() as u32);
            machine.domain.terms.cast(local.value, local.role);
        }
    }
    machine.finish()
}

impl Recorder {
    /// Undoes the changes from `first` on, and gives what they had left in each local.
    fn undo(&mut self, first: usize) -> Result<Vec<(u32, Operand)>> {
        let changed = self.changes[first..].iter();
        let mut left =
            memory::collect(changed.map(|&(it, _)| (it, self.locals[it as usize].value)))?;
        left.sort_unstable();
        left.dedup();
        for (local, before) in self.changes.drain(first..).rev() {
            self.locals[local as usize].value = before;
        }
        Ok(left)
    }

    fn reach(
        &mut self,
        outer: Option<Operand>,
        condition: Operand,
        branches: [Operand; 2],
    ) -> Result {
        self.terms.reached_if = outer;
        let own = self.terms.choice(condition, branches)?;
        let both = self.terms.choice(outer.unwrap_or(ONE), [own, ZERO])?;
        self.terms.cast(both, Role::Shared);
        self.terms.reached_if = Some(both);
        Ok(())
    }
}

impl Domain for Recorder {
    type Value = Operand;

    fn constant(value: f64) -> Operand {
        number(value)
    }

    fn decided(value: Operand) -> Option<bool> {
        value.number().map(|value| value != 0.0)
    }

    fn input(&self, index: u32) -> Operand {
        Operand::Input(index)
    }

    fn element(&mut self, array: Array, index: Operand) -> Result<Operand> {
        self.terms.make(Form::Element(array.first), &[index])
    }

    /// The array's length is not known.
    fn subscript(&mut self, _: &Rules, array: Array, index: Operand) -> Result<Operand> {
        self.element(array, index)
    }

    fn unary(&mut self, operation: Unary, x: Operand) -> Result<Operand> {
        self.terms.make(Form::Unary(operation), &[x])
    }

    fn binary(&mut self, operation: Binary, x: Operand, y: Operand) -> Result<Operand> {
        self.terms.make(Form::Binary(operation), &[x, y])
    }

    fn fma(&mut self, operands: [Operand; 3]) -> Result<Operand> {
        self.terms.make(Form::Fma, &operands)
    }

    fn call(&mut self, callback: &Callback, arguments: &[Operand]) -> Result<Operand> {
        self.terms.callbacks.try_push(callback.clone())?;
        let call = self.terms.make(Form::Call(self.terms.callbacks.len() as u32 - 1), arguments)?;
        Ok(if callback.pure { call } else { self.kept(call) })
    }

    fn kept(&mut self, value: Operand) -> Operand {
        self.terms.cast(value, Role::Shared);
        value
    }

    fn declare(&mut self, initial: Option<Operand>) -> Result<u32> {
        self.locals
            .try_push(Local { value: initial.unwrap_or(Self::nothing()), role: Role::Shared })?;
        Ok(self.locals.len() as u32 - 1)
    }

    fn load(&mut self, local: u32) -> Result<Operand> {
        Ok(self.locals[local as usize].value)
    }

    fn store(&mut self, local: u32, value: Operand) -> Result {
        let own = &mut self.locals[local as usize];
        if !self.open.is_empty() {
            self.changes.try_push((local, own.value))?;
        }
        own.value = value;
        self.terms.cast(value, own.role);
        Ok(())
    }

    fn begin_then(&mut self, condition: Operand) -> Result {
        let (reached_if, first) = (self.terms.reached_if, self.changes.len());
        self.open.try_push(Branch { condition, reached_if, first, then: Vec::new() })?;
        self.reach(reached_if, condition, [ONE, ZERO])
    }

    fn begin_else(&mut self, _: Operand) -> Result {
        let mut branch = self.open.pop().expect("a conditional is open");
        branch.then = self.undo(branch.first)?;
        self.reach(branch.reached_if, branch.condition, [ZERO, ONE])?;
        Ok(self.open.try_push(branch)?)
    }

    fn join(&mut self, condition: Operand, branches: [Operand; 2]) -> Result<Operand> {
        let branch = self.open.pop().expect("a conditional is open");
        let sides = [branch.then, self.undo(branch.first)?];
        self.terms.reached_if = branch.reached_if;
        let mut changed = memory::collect(sides.iter().flatten().map(|&(local, _)| local))?;
        changed.sort_unstable();
        changed.dedup();
        self.merged += changed.len();
        if self.merged > MOST_ADDED {
            return Err(messages::too_large());
        }
        for local in changed {
            let values =
                sides.each_ref().map(|side| match side.binary_search_by_key(&local, |it| it.0) {
                    Ok(at) => side[at].1,
                    Err(_) => self.locals[local as usize].value,
                });
            // Each of these repeats the condition.
            let condition = self.kept(condition);
            let value = self.terms.choice(condition, values)?;
            self.store(local, value)?;
        }
        self.terms.choice(condition, branches)
    }
}
