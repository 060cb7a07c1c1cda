//! What a formula means: names, assignment and lazy evaluation, on a stack of values.
//!
//! The machine is a sink for the yard. It is generic over the values, so one-shot evaluation and
//! the compiler cannot disagree on a meaning or on an error.

mod expansion;
mod tilde;

pub use tilde::Tag;

use super::domain::Domain;
use super::messages;
use super::scope::{Binding, Scope};
use crate::error::{Error, Result, Span};
use crate::grammar::Rules;
use crate::grammar::operations::{Assignment, Binary, Builtin, Lazy, Strict};
use crate::grammar::row::{Category, Does};
use crate::grammar::table::Id;
use crate::grammar::typing::Boolean;
use crate::parse::{Item, NodeKind, Sink};
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{Room, Scratch};

/// Room for the machine's stacks.
pub struct MachineRoom<V>(
    Room<V, { memory::inline(256) }>,
    Room<Span, { memory::inline(64) }>,
    Room<(usize, Tag<V>), { memory::inline(32) }>,
);

impl<V> Default for MachineRoom<V> {
    fn default() -> Self {
        MachineRoom(Room::default(), Room::default(), Room::default())
    }
}

pub struct Machine<'m, 'r, 'a, D: Domain> {
    rules: &'a Rules,
    text: &'a str,
    pub scope: &'m mut Scope<'r, 'a>,
    pub domain: D,
    values: Scratch<'m, D::Value>,
    /// In the `pandas` dialect, the tags of some of those values, each after the value's position.
    tags: Scratch<'m, (usize, Tag<D::Value>)>,
    has_tags: bool,
    /// The names that open assignments and subscripts apply to.
    subjects: Scratch<'m, Span>,
    /// The item just put out, if it was a name.
    last_name: Option<Span>,
    /// The last operand of the last operation. A run of comparisons uses it twice.
    last_operand: D::Value,
    /// How many enclosing branches are not taken. In them names are checked, and nothing is
    /// computed or has an effect.
    skipping: u32,
    fault: Option<Fault>,
    /// How many operations the calls so far have expanded to.
    expanded: usize,
    /// In a function's body, a result that is not finite is an error.
    pub is_checked: bool,
}

/// The first fault stops the machine, but not the yard: a later syntax error is the one to report.
enum Fault {
    /// This name has no number. That is no error if `=` or `[` comes next.
    NoValue(Item),
    Certain(Error),
}

impl<'m, 'r, 'a, D: Domain> Machine<'m, 'r, 'a, D> {
    #[inline]
    pub fn new(
        rules: &'a Rules,
        text: &'a str,
        scope: &'m mut Scope<'r, 'a>,
        domain: D,
        room: &'m mut MachineRoom<D::Value>,
    ) -> Self {
        let (values, subjects) = (Scratch::new(&mut room.0), Scratch::new(&mut room.1));
        let (last_name, skipping, fault, expanded, is_checked) = (None, 0, None, 0, false);
        Machine {
            rules,
            text,
            scope,
            domain,
            values,
            tags: Scratch::new(&mut room.2),
            has_tags: rules.has_kinds && !D::IS_SYMBOLIC,
            subjects,
            last_name,
            last_operand: D::placeholder(),
            skipping,
            fault,
            expanded,
            is_checked,
        }
    }

    /// Makes the machine find errors and do nothing else.
    pub fn only_check(&mut self) {
        self.skipping = 1;
    }

    /// The formula's value, once all of it has been put out.
    #[inline]
    pub fn finish(&mut self) -> Result<D::Value> {
        match self.fault.take() {
            None => Ok(self.values[0]),
            Some(Fault::NoValue(name)) => {
                Err(messages::no_value(self.rules, self.text, self.scope, name))
            }
            Some(Fault::Certain(error)) => Err(error),
        }
    }

    pub fn is_skipping(&self) -> bool {
        self.skipping > 0
    }

    pub fn has_failed(&self) -> bool {
        self.fault.is_some()
    }

    /// The last `count` values.
    pub fn top(&self, count: u32) -> &[D::Value] {
        &self.values[self.values.len() - count as usize..]
    }

    /// The first and the last of the last `count` values, if there are any and all are finite reals.
    pub fn finite_ends(&self, count: u32) -> Option<[f64; 2]> {
        let operands = self.top(count);
        let are_finite = operands.iter().all(|&it| D::as_double(it).is_some_and(f64::is_finite));
        are_finite.then_some([D::as_double(*operands.first()?)?, D::as_double(*operands.last()?)?])
    }

    /// Takes `value` for `item`, whose operands are dropped, and does not work it out.
    pub fn supply(&mut self, item: Item, value: D::Value) -> Result {
        self.values.truncate(self.values.len() - item.operands as usize);
        self.take_tag(self.values.len());
        self.push(value, (item.kind == NodeKind::Name).then_some(item.span))
    }

    fn name(&self, span: Span) -> &'a str {
        self.rules.unquoted(self.text, span).of(self.text)
    }

    fn fail(&mut self, error: Error) -> D::Value {
        self.fault = Some(Fault::Certain(error));
        D::placeholder()
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn read(&mut self, name: Item) -> Result<D::Value> {
        let span = if name.kind == NodeKind::Name {
            self.rules.unquoted(self.text, name.span)
        } else {
            name.span
        };
        match self.scope.get(span.of(self.text.as_bytes())) {
            Some(Binding::Input(index)) if self.skipping == 0 => Ok(self.domain.input(index)),
            binding => self.read_other(binding, name),
        }
    }

    #[inline]
    fn read_other(&mut self, binding: Option<Binding>, name: Item) -> Result<D::Value> {
        if let (None, Some(value)) = (binding, self.rules.constant(name.definition)) {
            if self.has_tags && self.rules.is_truth_constant(name.definition) {
                self.set_tag(self.values.len(), Tag::Plain(Boolean::Yes))?;
            }
            return D::named_constant(value);
        }
        match binding {
            Some(Binding::Local(local)) if self.skipping == 0 || D::IS_TYPED => {
                return self.domain.load(local);
            }
            Some(Binding::Input(_) | Binding::Local(_)) => {}
            _ => self.fault = Some(Fault::NoValue(name)),
        }
        Ok(D::placeholder())
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn push(&mut self, value: D::Value, name: Option<Span>) -> Result {
        self.last_name = name;
        Ok(self.values.try_push(value)?)
    }

    #[cold]
    fn read_literal(&mut self, span: Span) -> Result {
        let value =
            self.read(Item { kind: NodeKind::Literal, definition: Id::NONE, operands: 0, span })?;
        self.push(value, None)
    }

    /// It takes the item in parts, so that the callers can keep theirs in registers.
    #[inline(never)]
    fn output_operation(
        &mut self,
        kind: NodeKind,
        definition: Id,
        operands: u32,
        span: Span,
    ) -> Result {
        let item = Item { kind, definition, operands, span };
        if self.fault.is_some() {
            // Only C's `(f)()` gets here with a doubt that the operator explains.
            if item.kind == NodeKind::IndirectCall {
                self.between_special(kind, definition, span, 1)?;
            }
            self.last_name = None;
            return Ok(());
        }
        let is_link = matches!(self.rules.builtin(definition), Some(Builtin::Link(_)));
        let first = self.values.len() - item.operands as usize - usize::from(is_link);
        let last = self.values.last().copied();
        // The steps of a defined function tag its result.
        let expands =
            || matches!(self.rules.does(definition), Does::Formula(_)) && self.skipping == 0;
        let computed = match self.has_tags && !expands() {
            true => self.tag_operation(self.rules.builtin(definition), first)?,
            false => None,
        };
        let value = computed.map_or_else(|| self.operate(item, first), Ok)?;
        self.last_operand = last.unwrap_or(value);
        self.values.truncate(first);
        self.push(value, None)
    }

    /// The operands start at `first`.
    #[inline]
    fn operate(&mut self, item: Item, first: usize) -> Result<D::Value> {
        let operands = &self.values[first..];
        let row = self.rules.table.get(item.definition);
        if let Some(row) = row.filter(|row| !row.accepts(item.operands)) {
            return Ok(self.fail(messages::argument_count(self.rules, self.text, item, row)));
        }
        match self.rules.does(item.definition) {
            _ if item.kind == NodeKind::Subscript => self.element(operands[1]),
            &Does::Builtin(Builtin::Strict(operation)) if self.skipping > 0 => {
                self.domain.skip(operation, operands)
            }
            &Does::Builtin(Builtin::Link(it)) if self.skipping == 0 => {
                self.domain.apply(Strict::AndCompared(it), operands)
            }
            Does::Callback(_) | Does::Builtin(Builtin::Link(_)) if self.skipping > 0 => {
                Ok(D::placeholder())
            }
            &Does::Builtin(Builtin::Strict(operation)) => self.domain.apply(operation, operands),
            Does::Callback(callback) => self.domain.call(callback, operands),
            Does::Formula(formula) => self.call(formula, item.span),
            &Does::Constant(value) => D::named_constant(value),
            &Does::Builtin(Builtin::Lazy(lazy)) => self.end_lazy(lazy, first),
            &Does::Builtin(Builtin::Assignment(assignment)) => self.assign(item, assignment, first),
            _ => Ok(self.fail(messages::not_computable(self.rules, self.text, item))),
        }
    }

    fn element(&mut self, index: D::Value) -> Result<D::Value> {
        match self.subjects.pop().and_then(|name| self.scope.get(self.name(name))) {
            Some(Binding::Array(array)) if self.skipping == 0 => {
                self.domain.subscript(self.rules, array, index)
            }
            _ => Ok(D::placeholder()),
        }
    }

    fn assign(&mut self, item: Item, assignment: Assignment, first: usize) -> Result<D::Value> {
        let operands = &self.values[first..];
        let old = operands[0];
        let (target, new) = match assignment {
            Assignment::Plain => (self.subjects.pop(), operands[1]),
            Assignment::Compound(operation) => {
                (self.subjects.pop(), self.update(operation, old, operands[1])?)
            }
            Assignment::ByOne(operation) => {
                (self.last_name, self.update(operation, old, D::constant(1.0))?)
            }
        };
        let Some(target) = target else {
            return Ok(self.fail(messages::not_computable(self.rules, self.text, item)));
        };
        let local = self.local(target)?;
        if self.skipping == 0 {
            self.domain.store(local, new)?;
        }
        Ok(if item.kind == NodeKind::Postfix { old } else { new })
    }

    fn update(&mut self, operation: Binary, old: D::Value, by: D::Value) -> Result<D::Value> {
        if self.skipping > 0 { Ok(old) } else { self.domain.binary(operation, old, by) }
    }

    /// A name is a local from its first assignment in the text on. Should that be skipped, it
    /// keeps the value of the input or constant that it shadows, or is NaN.
    fn local(&mut self, target: Span) -> Result<u32> {
        let name = self.name(target);
        let initial = match self.scope.get(name) {
            Some(Binding::Local(local)) => return Ok(local),
            Some(Binding::Input(index)) => Some(self.domain.input(index)),
            _ => {
                let constant = self.rules.find(target.of(self.text), Category::Constant);
                self.rules.constant(constant).and_then(|value| D::named_constant(value).ok())
            }
        };
        let local = self.domain.declare(initial)?;
        self.scope.bind(name, Binding::Local(local)).and(Ok(local))
    }

    /// The operators whose first operand is more than a value.
    #[inline(never)]
    fn between_special(&mut self, kind: NodeKind, definition: Id, span: Span, done: u32) -> Result {
        let item = Item { kind, definition, operands: done, span };
        // Whether the machine runs, or has stopped only at the name just before this operator.
        let runs_or_doubts = match self.fault {
            Some(Fault::NoValue(name)) => Some(name.span) == self.last_name,
            Some(Fault::Certain(_)) => false,
            None => true,
        };
        let name = self.last_name.map(|span| (span, self.scope.get(self.name(span))));
        match (item.kind, self.rules.builtin(item.definition), name) {
            _ if !runs_or_doubts => {}
            (NodeKind::Subscript, _, Some((span, Some(Binding::Array(_)))))
            | (_, Some(Builtin::Assignment(Assignment::Plain)), Some((span, None))) => {
                self.fault = None;
                self.subjects.try_push(span)?;
            }
            (NodeKind::IndirectCall, ..) | (_, Some(Builtin::Member), _) => {
                self.fail(messages::not_computable(self.rules, self.text, item));
            }
            _ if self.fault.is_some() => {}
            (NodeKind::Subscript, _, Some((span, _))) => {
                self.fail(messages::not_an_array(self.text, span));
            }
            (NodeKind::Call, ..) if self.rules.table.get(item.definition).is_none() => {
                self.fail(messages::unknown_function(self.rules, self.text, self.scope, item.span));
            }
            (_, Some(Builtin::Assignment(_)), Some((span, _))) => self.subjects.try_push(span)?,
            (NodeKind::Subscript, ..) | (_, Some(Builtin::Assignment(_)), None) => {
                self.fail(messages::not_computable(self.rules, self.text, item));
            }
            (_, Some(Builtin::Link(_)), _) => self.values.try_push(self.last_operand)?,
            (_, Some(Builtin::Lazy(lazy)), _) => self.continue_lazy(lazy, done)?,
            _ => {}
        }
        self.last_name = None;
        Ok(())
    }

    /// `a && b` is `a ? truth(b) : 0`, and `a || b` is `a ? 1 : truth(b)`.
    fn continue_lazy(&mut self, lazy: Lazy, done: u32) -> Result {
        match (lazy, done, &*self.values) {
            (Lazy::And | Lazy::If, 1, &[.., condition]) => self.begin_then(condition),
            (Lazy::Or, 1, &[.., condition]) => {
                self.begin_then(condition)?;
                self.begin_else(condition, D::constant(1.0))
            }
            (Lazy::If, 2, &[.., condition, then]) => self.begin_else(condition, then),
            _ => Ok(()),
        }
    }

    fn end_lazy(&mut self, lazy: Lazy, first: usize) -> Result<D::Value> {
        let operands = &self.values[first..];
        let (condition, second) = (operands[0], operands[1]);
        let branches = match lazy {
            Lazy::If => [second, operands[2]],
            Lazy::Or => [D::constant(1.0), self.domain.as_boolean(second)?],
            Lazy::And => {
                let then = self.domain.as_boolean(second)?;
                self.begin_else(condition, then)?;
                [then, D::constant(0.0)]
            }
        };
        match D::known_condition(condition) {
            None if lazy == Lazy::If => self.domain.join(condition, branches),
            None => self.domain.join(condition, branches).and_then(|it| self.domain.logical(it)),
            Some(false) => Ok(D::choose(branches[1], branches[0])),
            Some(true) => {
                self.skipping -= 1;
                Ok(D::choose(branches[0], branches[1]))
            }
        }
    }

    fn begin_then(&mut self, condition: D::Value) -> Result {
        match D::known_condition(condition) {
            None => self.domain.begin_then(condition)?,
            Some(known) => self.skipping += u32::from(!known),
        }
        Ok(())
    }

    fn begin_else(&mut self, condition: D::Value, then: D::Value) -> Result {
        match D::known_condition(condition) {
            None => self.domain.begin_else(then)?,
            Some(false) => self.skipping -= 1,
            Some(true) => self.skipping += 1,
        }
        Ok(())
    }
}

impl<D: Domain> Sink for Machine<'_, '_, '_, D> {
    /// Inlined into the yard, so only the most common items are dealt with here.
    #[cfg_attr(not(small_core), inline(always))]
    fn output(&mut self, item: Item) -> Result {
        let does = || self.rules.does(item.definition);
        match (item.operands, item.kind, &mut *self.values) {
            _ if self.fault.is_some() => {}
            (0, NodeKind::Number, _) => {
                let value = self.domain.number(self.rules, item.span.of(self.text.as_bytes()))?;
                self.set_tag(self.values.len(), Tag::Plain(Boolean::No))?;
                return self.push(value, None);
            }
            (0, NodeKind::Name, _) => {
                let value = self.read(item)?;
                return self.push(value, Some(item.span));
            }
            (0, NodeKind::Literal, _) => return self.read_literal(item.span),
            _ if self.skipping > 0 || self.has_tags => {}
            (2, _, [.., x, y]) => {
                if let &Does::Builtin(Builtin::Strict(Strict::Binary(operation))) = does() {
                    (*x, self.last_name) = (self.domain.binary(operation, *x, *y)?, None);
                    self.last_operand = *y;
                    self.values.pop();
                    return Ok(());
                }
            }
            (1, _, [.., x]) => {
                if let &Does::Builtin(Builtin::Strict(Strict::Unary(operation))) = does() {
                    (*x, self.last_name) = (self.domain.unary(operation, *x)?, None);
                    return Ok(());
                }
            }
            _ => {}
        }
        self.output_operation(item.kind, item.definition, item.operands, item.span)
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn between(&mut self, item: Item, done: u32) -> Result {
        match self.rules.does(item.definition) {
            Does::Builtin(Builtin::Strict(_)) => Ok(()),
            _ => self.between_special(item.kind, item.definition, item.span, done),
        }
    }
}
