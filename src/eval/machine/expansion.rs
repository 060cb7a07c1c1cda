//! A call of a function that is defined by a formula: the machine takes the steps of its body.

use super::{Machine, Tag};
use crate::error::{Result, Span};
use crate::eval::domain::Domain;
use crate::eval::messages;
use crate::grammar::formula::{Formula, MOST_OPERATIONS, Step};
use crate::grammar::operations::{Builtin, Strict};
use crate::grammar::row::Does;
use crate::grammar::typing::Boolean;
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{Room, Scratch};

#[derive(Clone, Copy)]
enum Slot<V> {
    Value(V, Tag<V>),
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
        let operands = operands.iter().map(|&value| (value, Tag::UNKNOWN));
        Ok(self.apply_tagged(function, operands, span)?.0)
    }

    /// The same as `apply`, where the operands and the result have tags.
    pub fn apply_tagged(
        &mut self,
        function: &Does,
        operands: impl IntoIterator<Item = (D::Value, Tag<D::Value>)>,
        span: Span,
    ) -> Result<(D::Value, Tag<D::Value>)> {
        let first = self.values.len();
        for (value, tag) in operands {
            self.set_tag(self.values.len(), tag)?;
            self.values.try_push(value)?;
        }
        let value = match function {
            &Does::Builtin(Builtin::Strict(operation)) => self.strict(operation, first)?,
            Does::Callback(callback) => {
                self.take_tag(first);
                self.domain.call(callback, &self.values[first..])?
            }
            Does::Formula(formula) => {
                self.count(formula, span).and_then(|()| self.expand(formula))?
            }
            _ => unreachable!("it is a strict function"),
        };
        self.values.truncate(first);
        Ok((value, self.take_tag(first)))
    }

    /// Computes an operation whose operands start at `first`, and tags its result.
    fn strict(&mut self, operation: Strict, first: usize) -> Result<D::Value> {
        match self.tag_operation(Some(Builtin::Strict(operation)), first)? {
            Some(value) => Ok(value),
            None if self.skipping > 0 => self.domain.skip(operation, &self.values[first..]),
            None => self.domain.apply(operation, &self.values[first..]),
        }
    }

    /// The arguments are on the stack.
    #[inline(never)]
    pub(super) fn call(&mut self, formula: &Formula, span: Span) -> Result<D::Value> {
        match self.count(formula, span) {
            Err(error) => Ok(self.fail(error)),
            Ok(()) if self.skipping > 0 && !D::IS_TYPED => Ok(D::placeholder()),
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
                (0..callee.slots).try_for_each(|_| {
                    slots.try_push(Slot::Value(D::placeholder(), Tag::UNKNOWN))
                })?;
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
        Ok(Some(match *step {
            Step::Number(value, whole) => {
                self.set_tag(len, Tag::Plain(Boolean::No))?;
                (0, self.domain.parsed_number(value, whole)?)
            }
            Step::Again => (0, self.last_operand),
            Step::Constant(value) => (0, D::named_constant(value)?),
            Step::Get(slot) => match slots[slot as usize] {
                Slot::Value(value, tag) => self.set_tag(len, tag).and(Ok((0, value)))?,
                Slot::Local(local) if is_skipped => {
                    (0, self.domain.load(local).unwrap_or(D::placeholder()))
                }
                Slot::Local(local) => (0, self.domain.load(local)?),
            },
            Step::Strict(operation, count) if is_skipped => {
                (count, self.strict(operation, len - count as usize)?)
            }
            Step::Strict(operation, count) => {
                let value = self.strict(operation, len - count as usize)?;
                self.last_operand = self.values[len - 1];
                (count, self.checked(Some(Builtin::Strict(operation)), count, value)?)
            }
            Step::Call(ref callback, count) => {
                let first = len - count as usize;
                self.take_tag(first);
                if is_skipped {
                    return Ok(Some((count, D::placeholder())));
                }
                let value = self.domain.call(callback, &self.values[first..])?;
                (count, self.checked(None, count, value)?)
            }
            Step::End(lazy) => {
                let count = Builtin::Lazy(lazy).arity().0;
                self.tag_operation(Some(Builtin::Lazy(lazy)), len - count as usize)?;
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
                    Slot::Value(value, _) if is_set => self.put(slot, value).and(Ok(None)),
                    _ => Ok(None),
                };
            }
        }))
    }

    fn put(&mut self, slot: &mut Slot<D::Value>, value: D::Value) -> Result {
        let tag = self.take_tag(self.values.len());
        match *slot {
            Slot::Value(..) => *slot = Slot::Value(self.domain.keep(value), tag),
            Slot::Local(local) if self.skipping == 0 => self.domain.store(local, value)?,
            Slot::Local(_) => {}
        }
        Ok(())
    }

    fn checked(&self, builtin: Option<Builtin>, count: u32, value: D::Value) -> Result<D::Value> {
        match D::as_double(value)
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
