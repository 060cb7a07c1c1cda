//! A call of a function that is defined by a formula: the machine takes the steps of its body.

use super::Machine;
use crate::error::{Result, Span};
use crate::eval::domain::Domain;
use crate::eval::messages;
use crate::grammar::formula::{Formula, MOST_OPERATIONS, Step};
use crate::grammar::operations::Builtin;
use crate::grammar::row::Does;
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{Room, Scratch};

#[derive(Clone, Copy)]
enum Slot<V> {
    Value(V),
    /// One of the domain's, which knows how to assign under a condition.
    Local(u32),
}

impl<D: Domain> Machine<'_, '_, '_, D> {
    /// Applies a function, which takes the values of all its operands, outside any formula.
    /// `span` is the place to blame.
    pub fn apply(
        &mut self,
        function: &Does,
        operands: &[D::Value],
        span: Span,
    ) -> Result<D::Value> {
        match function {
            &Does::Builtin(Builtin::Strict(operation)) => self.domain.apply(operation, operands),
            Does::Callback(callback) => self.domain.call(callback, operands),
            Does::Formula(formula) => {
                self.count(formula, span)?;
                operands.iter().try_for_each(|&operand| self.values.try_push(operand))?;
                self.expand(formula)
            }
            _ => unreachable!("it is a strict function"),
        }
    }

    /// The arguments are on the stack.
    #[inline(never)]
    pub(super) fn call(&mut self, formula: &Formula, span: Span) -> Result<D::Value> {
        match self.count(formula, span) {
            Err(error) => Ok(self.fail(error)),
            Ok(()) if self.skipping > 0 && !D::IS_TYPED => Ok(D::nothing()),
            Ok(()) => self.expand(formula),
        }
    }

    fn count(&mut self, formula: &Formula, span: Span) -> Result {
        self.expanded += formula.operations;
        match self.expanded > MOST_OPERATIONS {
            true => Err(messages::expands_too_far(self.text, span)),
            false => Ok(()),
        }
    }

    fn expand(&mut self, formula: &Formula) -> Result<D::Value> {
        let rooms =
            (&mut Room::<_, { memory::inline(64) }>::default(), &mut Room::<_, 2>::default());
        // For each call that is under way: the steps that it has left, and where its slots start.
        let (mut slots, mut calls) = (Scratch::new(rooms.0), Scratch::new(rooms.1));
        let mut callee = Some(formula);
        loop {
            if let Some(callee) = callee.take() {
                calls.try_push((&callee.steps[..], slots.len()))?;
                (0..callee.slots).try_for_each(|_| slots.try_push(Slot::Value(D::nothing())))?;
            }
            let Some((steps, first)) = calls.last_mut() else { return Ok(self.pop()) };
            match steps.split_off_first() {
                Some(Step::Enter(formula)) => callee = Some(formula),
                Some(step) => {
                    if let Some((operands, value)) = self.take(step, &mut slots[*first..])? {
                        self.values.truncate(self.values.len() - operands as usize);
                        self.values.try_push(value)?;
                    }
                }
                None => {
                    slots.truncate(*first);
                    calls.pop();
                }
            }
        }
    }

    /// If the step gives a value: how many it takes the place of, and the value.
    fn take(
        &mut self,
        step: &Step,
        slots: &mut [Slot<D::Value>],
    ) -> Result<Option<(u32, D::Value)>> {
        let (is_skipped, len) = (self.skipping > 0, self.values.len());
        let top = |count: u32| &self.values[len - count as usize..];
        Ok(Some(match *step {
            Step::Number(value, whole) => (0, self.domain.bound(value, whole)?),
            Step::Again => (0, self.last_operand),
            Step::Constant(value) => (0, D::named(value)?),
            Step::Get(slot) => match slots[slot as usize] {
                Slot::Value(value) => (0, value),
                Slot::Local(local) if is_skipped => {
                    (0, self.domain.load(local).unwrap_or(D::nothing()))
                }
                Slot::Local(local) => (0, self.domain.load(local)?),
            },
            Step::Strict(operation, count) if is_skipped => {
                (count, self.domain.skip(operation, top(count))?)
            }
            Step::Call(_, count) if is_skipped => (count, D::nothing()),
            Step::Strict(operation, count) => {
                let value = self.domain.apply(operation, top(count))?;
                self.last_operand = self.values[len - 1];
                (count, self.checked(Some(Builtin::Strict(operation)), count, value)?)
            }
            Step::Call(ref callback, count) => {
                let value = self.domain.call(callback, top(count))?;
                (count, self.checked(None, count, value)?)
            }
            Step::End(lazy) => {
                let count = Builtin::Lazy(lazy).arity().0;
                (count, self.end_lazy(lazy, len - count as usize)?)
            }
            Step::Enter(_) => unreachable!("`expand` takes it"),
            Step::Continue(lazy, done) => return self.continue_lazy(lazy, done).and(Ok(None)),
            Step::Put(slot) => {
                let value = self.pop();
                return self.put(&mut slots[slot as usize], value).and(Ok(None));
            }
            Step::Vary(slot, is_set) => {
                let slot = &mut slots[slot as usize];
                return match core::mem::replace(slot, Slot::Local(self.domain.declare_private()?)) {
                    Slot::Value(value) if is_set => self.put(slot, value).and(Ok(None)),
                    _ => Ok(None),
                };
            }
        }))
    }

    fn put(&mut self, slot: &mut Slot<D::Value>, value: D::Value) -> Result {
        match *slot {
            Slot::Value(_) => *slot = Slot::Value(self.domain.kept(value)),
            Slot::Local(local) if self.skipping == 0 => self.domain.store(local, value)?,
            Slot::Local(_) => {}
        }
        Ok(())
    }

    fn checked(&self, builtin: Option<Builtin>, count: u32, value: D::Value) -> Result<D::Value> {
        match D::real(value)
            .filter(|it| self.is_checked && !it.is_finite())
            .zip(self.finite_ends(count))
        {
            Some((result, ends)) => Err(messages::not_finite(builtin, ends, result)),
            None => Ok(value),
        }
    }

    fn pop(&mut self) -> D::Value {
        self.values.pop().expect("the body is sound")
    }
}
