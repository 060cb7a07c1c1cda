//! Runs a call of a function that was defined by a formula, such as `f(x) = x^2 + 1`. The machine
//! expands the call inline, by executing the stored steps of the function's body.

use super::{Machine, Tag};
use crate::error::{Result, Span};
use crate::eval::domain::Domain;
use crate::eval::messages;
use crate::grammar::formula::{Formula, MOST_OPERATIONS, Step};
use crate::grammar::operations::{Builtin, Strict};
use crate::grammar::row::Does;
use crate::grammar::typing::Boolean;
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};

/// A parameter or a local variable of a function that is being expanded.
#[derive(Clone, Copy)]
enum Slot<V> {
    /// The variable is never assigned inside a branch, so the slot simply holds its latest value.
    Value(V, Tag<V>),
    /// The variable is assigned inside a branch of a conditional. Only the `Domain` can merge the
    /// values from two branches, so the variable is stored there. The number identifies it to
    /// `Domain::load` and `Domain::store`.
    Local(u32),
}

impl<D: Domain> Machine<'_, '_, '_, D> {
    /// Calls `function` on the values in `operands`, for a caller that is not feeding a formula to
    /// the machine. The function must not short-circuit or assign. An error is reported at `span`.
    pub fn apply(
        &mut self,
        function: &Does,
        operands: &[D::Value],
        span: Span,
    ) -> Result<D::Value> {
        let operands = operands.iter().map(|&value| (value, Tag::UNKNOWN));
        Ok(self.apply_tagged(function, operands, span)?.0)
    }

    /// Like [`apply`](Self::apply), but each operand and the result comes with a [`Tag`], which
    /// tells a later `~` or `&` whether to be logical or bitwise.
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
                self.count_operations(formula, span).and_then(|()| self.expand(formula))?
            }
            _ => unreachable!("the caller passes no function that short-circuits or assigns"),
        };
        self.values.truncate(first);
        Ok((value, self.take_tag(first)))
    }

    /// Computes an operation whose operands are `self.values[first..]`. It also records the
    /// result's [`Tag`], which says whether the result is a boolean.
    fn strict(&mut self, operation: Strict, first: usize) -> Result<D::Value> {
        match self.tag_operation(Some(Builtin::Strict(operation)), first)? {
            Some(value) => Ok(value),
            None => self.apply_strict(operation, first),
        }
    }

    /// Evaluates a call of `formula`, whose arguments are on top of the stack.
    #[inline(never)]
    pub(super) fn call(&mut self, formula: &Formula, span: Span) -> Result<D::Value> {
        match self.count_operations(formula, span) {
            Err(error) => Ok(self.fail(error)),
            Ok(()) if self.skip_depth > 0 && !D::IS_TYPED => Ok(D::placeholder()),
            Ok(()) => self.expand(formula),
        }
    }

    /// Adds the size of `formula` to the total number of operations inlined so far, and fails if
    /// the total exceeds the limit. Without a limit, functions that each call the previous one
    /// twice would expand exponentially.
    fn count_operations(&mut self, formula: &Formula, span: Span) -> Result {
        self.expanded_operations += formula.operations;
        match self.expanded_operations > MOST_OPERATIONS {
            true => Err(messages::expands_too_far(self.text, span)),
            false => Ok(()),
        }
    }

    /// Executes the body of `formula`, which pops its arguments, and returns the result. Nested
    /// calls use an explicit stack, so this function does not recurse.
    fn expand(&mut self, formula: &Formula) -> Result<D::Value> {
        let slots_buffer = &mut InlineBuffer::<_, { memory::inline(64) }>::default();
        let calls_buffer = &mut InlineBuffer::<_, 2>::default();
        let mut slots = Scratch::new(slots_buffer);
        // Each active call has an entry: its remaining steps, and the index of its first slot.
        let mut calls = Scratch::new(calls_buffer);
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
                    if let Some((operands, value)) = self.execute(step, &mut slots[*first..])? {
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

    /// Executes one step of a body. If the step has a result, this returns the number of operands
    /// to pop and the result to push.
    fn execute(
        &mut self,
        step: &Step,
        slots: &mut [Slot<D::Value>],
    ) -> Result<Option<(u32, D::Value)>> {
        let is_skipped = self.skip_depth > 0;
        let len = self.values.len();
        Ok(Some(match *step {
            Step::Number(value, integer) => {
                self.set_tag(len, Tag::Plain(Boolean::No))?;
                (0, self.domain.parsed_number(value, integer)?)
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
                (count, self.check_finite(Some(Builtin::Strict(operation)), count, value)?)
            }
            Step::Call(ref callback, count) => {
                let first = len - count as usize;
                self.take_tag(first);
                if is_skipped {
                    return Ok(Some((count, D::placeholder())));
                }
                let value = self.domain.call(callback, &self.values[first..])?;
                (count, self.check_finite(None, count, value)?)
            }
            Step::End(lazy) => {
                let count = Builtin::Lazy(lazy).arity().0;
                self.tag_operation(Some(Builtin::Lazy(lazy)), len - count as usize)?;
                (count, self.end_lazy(lazy, len - count as usize)?)
            }
            Step::Enter(_) => unreachable!("`expand` enters nested calls itself"),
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

    /// Stores `value`, which was just popped, in a parameter or a local variable.
    fn put(&mut self, slot: &mut Slot<D::Value>, value: D::Value) -> Result {
        let tag = self.take_tag(self.values.len());
        match *slot {
            Slot::Value(..) => *slot = Slot::Value(self.domain.keep(value), tag),
            Slot::Local(local) if self.skip_depth == 0 => self.domain.store(local, value)?,
            Slot::Local(_) => {}
        }
        Ok(())
    }

    /// Returns `value`, the result of an operation on the top `count` values. With checked
    /// arithmetic, an infinity or NaN from finite operands is an error instead.
    fn check_finite(
        &self,
        builtin: Option<Builtin>,
        count: u32,
        value: D::Value,
    ) -> Result<D::Value> {
        let bad_result = D::as_double(value).filter(|it| self.is_checked && !it.is_finite());
        match bad_result.zip(self.finite_operands(count)) {
            Some((result, operands)) => Err(messages::not_finite(builtin, operands, result)),
            None => Ok(value),
        }
    }

    fn pop(&mut self) -> D::Value {
        self.values.pop().expect("the body was checked when it was defined")
    }
}
