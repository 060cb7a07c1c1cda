//! The stack machine that evaluates a formula. It implements variables, assignments and short-circuit operators,
//! and leaves the arithmetic to a `Domain`.
//!
//! The machine implements `Sink`, so it receives items in postfix order from the parser or from an `Expr`. It is
//! generic over the type of its values. Direct evaluation and the compiler both run on it, so they cannot disagree
//! about what a formula computes or which error it has.
//!
//! This file handles the operations of the `math` dialect, and `options` those that only other
//! grammars have. `expansion` runs the body of a function that was defined by a formula, and `tilde`
//! handles the `~` of the `python` and `pandas` dialects.

mod expansion;
mod options;
mod tilde;

pub use tilde::Tag;

use super::domain::Domain;
use super::messages;
use super::scope::{Binding, Scope};
use crate::error::{Error, Result, Span};
use crate::grammar::Rules;
use crate::grammar::keywords::Keywords;
use crate::grammar::operations::{Assignment, Binary, Builtin, Lazy, Strict};
use crate::grammar::row::{Category, Does};
use crate::grammar::table::Id;
use crate::grammar::typing::Boolean;
use crate::parse::{Item, NodeKind, Sink};
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};
use alloc::vec::Vec;

/// Inline buffers for the machine's stacks, so that an ordinary formula needs no allocation.
pub struct MachineBuffers<V> {
    values: InlineBuffer<V, { memory::inline(256) }>,
    pending_names: InlineBuffer<Span, { memory::inline(64) }>,
    /// The size-optimised `small_core` build has no inline space for tags, to save stack. Only the `python` and
    /// `pandas` dialects use tags, and those need the heap anyway.
    tags: InlineBuffer<(usize, Tag<V>), { if cfg!(small_core) { 0 } else { 32 } }>,
}

impl<V> Default for MachineBuffers<V> {
    fn default() -> Self {
        MachineBuffers {
            values: InlineBuffer::default(),
            pending_names: InlineBuffer::default(),
            tags: InlineBuffer::default(),
        }
    }
}

/// Evaluates items in postfix order, on a stack of the values of the domain `D`.
pub struct Machine<'m, 'r, 'a, D: Domain> {
    pub rules: &'a Rules,
    text: &'a str,
    pub scope: &'m mut Scope<'r, 'a>,
    pub domain: D,
    values: Scratch<'m, D::Value>,
    /// Extra facts about some of the values on the stack, such as whether a value is a boolean. Each entry is an
    /// index into `values` and that value's [`Tag`], sorted by index. Only the `python` and `pandas` dialects use
    /// tags.
    tags: Scratch<'m, (usize, Tag<D::Value>)>,
    has_tags: bool,
    /// Whether each local variable holds a boolean. This is recorded only in grammars with Python's statements.
    /// There an assignment cannot be inside a branch, so the latest assignment in the text determines the type.
    local_booleans: Vec<Boolean>,
    /// The keyword arguments that have been evaluated for a reduction that has not been applied yet, such as the
    /// `axis=0` of `sum(x, axis=0)`. One set is enough: a keyword's value must be a constant, so no other reduction
    /// can be evaluated in the meantime.
    keywords: Keywords<D::Value>,
    /// The `x` of each `x = ...` and the `v` of each `v[...]` whose second operand is still being
    /// evaluated.
    pending_names: Scratch<'m, Span>,
    /// The span of the previous item, if that item was a name.
    last_name: Option<Span>,
    /// The right operand of the previous operation. The chain `a < b < c` needs `b` again for its
    /// second comparison.
    last_operand: D::Value,
    /// How many branches around the current item are not taken. While this is above 0, the machine
    /// still checks names, but computes nothing and has no side effects.
    skip_depth: u32,
    fault: Option<Fault>,
    /// How many operations the calls of formula-defined functions have expanded to so far.
    expanded_operations: usize,
    /// Whether arithmetic is checked, which makes it an error for finite operands to give an infinity or NaN. The
    /// machine makes that check only inside the bodies of functions that are defined by formulas. Its caller checks
    /// all other operations.
    pub is_checked: bool,
}

/// The first error that the machine found. The machine stops there, but the parser reads on,
/// because a syntax error later in the text takes priority.
enum Fault {
    /// This name is unknown or is an array. The fault is withdrawn if the name turns out to be the
    /// `x` of `x = 1`, or the array of `v[i]`.
    NoValue(Item),
    /// An error that no later token can withdraw.
    Certain(Error),
}

impl<'m, 'r, 'a, D: Domain> Machine<'m, 'r, 'a, D> {
    #[inline]
    pub fn new(
        rules: &'a Rules,
        text: &'a str,
        scope: &'m mut Scope<'r, 'a>,
        domain: D,
        buffers: &'m mut MachineBuffers<D::Value>,
    ) -> Self {
        Machine {
            rules,
            text,
            scope,
            domain,
            values: Scratch::new(&mut buffers.values),
            tags: Scratch::new(&mut buffers.tags),
            has_tags: rules.has_booleans && !(D::IS_SYMBOLIC && rules.has_kinds),
            local_booleans: Vec::new(),
            keywords: Keywords::NONE,
            pending_names: Scratch::new(&mut buffers.pending_names),
            last_name: None,
            last_operand: D::placeholder(),
            skip_depth: 0,
            fault: None,
            expanded_operations: 0,
            is_checked: false,
        }
    }

    /// Makes the machine look for errors without computing anything, by treating the whole formula
    /// as a branch that is not taken.
    pub fn only_check(&mut self) {
        self.skip_depth = 1;
    }

    /// Returns the formula's value or its first error. Call this after the last item.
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
        self.skip_depth > 0
    }

    pub fn has_failed(&self) -> bool {
        self.fault.is_some()
    }

    /// Returns the top `count` values of the stack, with the topmost last.
    pub fn top(&self, count: u32) -> &[D::Value] {
        &self.values[self.values.len() - count as usize..]
    }

    /// Returns the first and the last of the top `count` values, provided that all `count` are
    /// finite doubles. Checked arithmetic uses these two operands to explain an infinite or NaN
    /// result.
    pub fn finite_operands(&self, count: u32) -> Option<[f64; 2]> {
        let operands = self.top(count);
        let are_finite = operands.iter().all(|&it| D::as_double(it).is_some_and(f64::is_finite));
        are_finite.then_some([D::as_double(*operands.first()?)?, D::as_double(*operands.last()?)?])
    }

    /// Pops the operands of `item` and pushes `value` as its result, without evaluating the item.
    pub fn supply(&mut self, item: Item, value: D::Value) -> Result {
        self.values.truncate(self.values.len() - item.operands as usize);
        self.take_tag(self.values.len());
        self.push(value, (item.kind == NodeKind::Name).then_some(item.span))
    }

    fn name(&self, span: Span) -> &'a str {
        self.rules.unquoted(self.text, span).of(self.text)
    }

    /// Records an error, and returns a placeholder for the value that could not be computed.
    fn fail(&mut self, error: Error) -> D::Value {
        self.fault = Some(Fault::Certain(error));
        D::placeholder()
    }

    /// Returns the value of a name or a literal. Only the common case, an input, is inlined.
    #[cfg_attr(not(small_core), inline(always))]
    fn read(&mut self, name: Item) -> Result<D::Value> {
        let span = if name.kind == NodeKind::Name {
            self.rules.unquoted(self.text, name.span)
        } else {
            name.span
        };
        match self.scope.get(span.of(self.text.as_bytes())) {
            Some(Binding::Input(index)) if self.skip_depth == 0 => Ok(self.domain.input(index)),
            binding => self.read_constant_or_local(binding, name),
        }
    }

    #[inline]
    fn read_constant_or_local(&mut self, binding: Option<Binding>, name: Item) -> Result<D::Value> {
        if let (None, Some(value)) = (binding, self.rules.constant(name.definition)) {
            if self.has_tags && self.rules.is_boolean_constant(name.definition) {
                self.set_tag(self.values.len(), Tag::Plain(Boolean::Yes))?;
            }
            return D::named_constant(value);
        }
        match binding {
            Some(Binding::Local(local)) if self.skip_depth == 0 || D::IS_TYPED => {
                if let Some(&boolean) = self.local_booleans.get(local as usize) {
                    self.set_tag(self.values.len(), Tag::Plain(boolean))?;
                }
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

    /// Evaluates an operation that the fast paths of `output` do not cover.
    ///
    /// The fields of the `Item` are separate parameters, so that the inlined caller can keep them
    /// in registers. The small core inlines this function instead, which saves stack.
    #[cfg_attr(not(small_core), inline(never))]
    #[cfg_attr(small_core, inline(always))]
    fn output_operation(
        &mut self,
        kind: NodeKind,
        definition: Id,
        operands: u32,
        span: Span,
    ) -> Result {
        let item = Item { kind, definition, operands, span };
        if self.fault.is_some() {
            // For C's `(f)()`, the pending error is that `f` is an unknown variable, but the right error is that an
            // indirect call cannot be computed. `before_next_operand` makes that replacement before a call's first
            // argument. This call may have no arguments, so invoke it here.
            if item.kind == NodeKind::IndirectCall {
                self.before_next_operand(kind, definition, span, 1)?;
            }
            self.last_name = None;
            return Ok(());
        }
        // In a chain such as `a < b < c`, the second comparison has three operands on the stack: the result of
        // `a < b`, a copy of `b`, and `c`. `item.operands` does not count the copy.
        let is_link = matches!(self.rules.builtin(definition), Some(Builtin::Link(_)));
        let first = self.values.len() - item.operands as usize - usize::from(is_link);
        let last = self.values.last().copied();
        let value = match self.needs_options(definition) {
            true => D::operate_with_options(self, item, first)?,
            false => self.operate(item, first)?,
        };
        self.last_operand = last.unwrap_or(value);
        self.values.truncate(first);
        self.push(value, None)
    }

    /// Computes the result of `item`, whose operands are the stack's values from index `first` on.
    #[inline(always)]
    fn operate(&mut self, item: Item, first: usize) -> Result<D::Value> {
        let operands = &self.values[first..];
        let row = self.rules.table.get(item.definition);
        if let Some(row) = row.filter(|row| !row.accepts(item.operands)) {
            return Ok(self.fail(messages::argument_count(self.rules, self.text, item, row)));
        }
        match self.rules.does(item.definition) {
            _ if item.kind == NodeKind::Subscript => self.element(operands[1]),
            &Does::Builtin(Builtin::Link(it)) if self.skip_depth == 0 => {
                self.domain.apply_basic(Strict::AndCompared(it), operands)
            }
            Does::Callback(_) | Does::Builtin(Builtin::Link(_)) if self.skip_depth > 0 => {
                Ok(D::placeholder())
            }
            &Does::Builtin(Builtin::Strict(operation)) if self.skip_depth > 0 => {
                self.domain.skip(operation, operands)
            }
            &Does::Builtin(Builtin::Strict(operation)) => {
                self.domain.apply_basic(operation, operands)
            }
            Does::Callback(callback) => self.domain.call(callback, operands),
            &Does::Constant(value) => D::named_constant(value),
            &Does::Builtin(Builtin::Lazy(lazy)) => self.end_lazy(lazy, first),
            &Does::Builtin(Builtin::Assignment(assignment)) => self.assign(item, assignment, first),
            _ => Ok(self.fail(messages::not_computable(self.rules, self.text, item))),
        }
    }

    /// Reads `v[index]`. The array's name `v` was pushed onto `pending_names` before the index was evaluated.
    fn element(&mut self, index: D::Value) -> Result<D::Value> {
        match self.pending_names.pop().and_then(|name| self.scope.get(self.name(name))) {
            Some(Binding::Array(array)) if self.skip_depth == 0 => {
                self.domain.subscript(self.rules, array, index)
            }
            _ => Ok(D::placeholder()),
        }
    }

    /// Evaluates `=`, a compound assignment such as `+=`, or `++` or `--`, and returns the value of
    /// that expression.
    fn assign(&mut self, item: Item, assignment: Assignment, first: usize) -> Result<D::Value> {
        let operands = &self.values[first..];
        let old = operands[0];
        let (target, new) = match assignment {
            Assignment::Plain => (self.pending_names.pop(), operands[1]),
            Assignment::Compound(operation) => {
                (self.pending_names.pop(), self.update(operation, old, operands[1])?)
            }
            Assignment::ByOne(operation) => {
                (self.last_name, self.update(operation, old, D::constant(1.0))?)
            }
        };
        let Some(target) = target else {
            return Ok(self.fail(messages::not_computable(self.rules, self.text, item)));
        };
        let local = self.local(target)?;
        if self.skip_depth == 0 {
            self.domain.store(local, new)?;
        }
        if self.rules.has_statements {
            while self.local_booleans.len() <= local as usize {
                self.local_booleans.try_push(Boolean::Perhaps)?;
            }
            self.local_booleans[local as usize] = self.boolean_at(first);
        }
        Ok(if item.kind == NodeKind::Postfix { old } else { new })
    }

    fn update(&mut self, operation: Binary, old: D::Value, by: D::Value) -> Result<D::Value> {
        if self.skip_depth > 0 { Ok(old) } else { self.domain.binary(operation, old, by) }
    }

    /// Returns the number of the local variable that `target` names, and declares the variable if
    /// this is its first assignment in the text.
    ///
    /// That assignment may be skipped, as in `c && (x = 1)`. So a new local starts with the value
    /// of the input or constant that it shadows, or with NaN if it shadows nothing.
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

    /// Prepares for the next operand of an operation, of which `done` operands are on the stack.
    ///
    /// Assignments and subscripts remember their name here, calls check that the function exists,
    /// and short-circuit operators decide whether to skip the next operand.
    #[inline(never)]
    fn before_next_operand(
        &mut self,
        kind: NodeKind,
        definition: Id,
        span: Span,
        done: u32,
    ) -> Result {
        let item = Item { kind, definition, operands: done, span };
        // After an error, there is normally nothing more to do. The exception is a "no value" error for the name
        // just before this operator. It is cancelled below if that name turns out to be the `x` of `x = 1` or the
        // `v` of `v[i]`.
        let may_continue = match self.fault {
            Some(Fault::NoValue(name)) => Some(name.span) == self.last_name,
            Some(Fault::Certain(_)) => false,
            None => true,
        };
        let name = self.last_name.map(|span| (span, self.scope.get(self.name(span))));
        match (item.kind, self.rules.builtin(item.definition), name) {
            _ if !may_continue => {}
            (NodeKind::Subscript, _, Some((span, Some(Binding::Array(_)))))
            | (_, Some(Builtin::Assignment(Assignment::Plain)), Some((span, None))) => {
                self.fault = None;
                self.pending_names.try_push(span)?;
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
            (_, Some(Builtin::Assignment(_)), Some((span, _))) => {
                self.pending_names.try_push(span)?
            }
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

    /// Enters the next branch of `&&`, `||` or a conditional, after `done` of its operands.
    ///
    /// `a && b` is evaluated as `a ? b != 0 : 0`, and `a || b` as `a ? 1 : b != 0`. Python's `a and b` is
    /// `a ? b : a`, and its `a or b` is `a ? a : b`.
    fn continue_lazy(&mut self, lazy: Lazy, done: u32) -> Result {
        match (lazy, done, &*self.values) {
            (Lazy::And | Lazy::AndOperand | Lazy::If, 1, &[.., condition]) => {
                self.begin_then(condition)
            }
            (Lazy::Or | Lazy::OrOperand, 1, &[.., condition]) => {
                self.begin_then(condition)?;
                self.begin_else(
                    condition,
                    if lazy == Lazy::Or { D::constant(1.0) } else { condition },
                )
            }
            (Lazy::If, 2, &[.., condition, then]) => self.begin_else(condition, then),
            _ => Ok(()),
        }
    }

    /// Leaves the last branch of `&&`, `||` or a conditional, and returns the result. The operands
    /// are the stack's values from index `first` on.
    fn end_lazy(&mut self, lazy: Lazy, first: usize) -> Result<D::Value> {
        let operands = &self.values[first..];
        let condition = operands[0];
        let second = operands[1];
        // Python's `and` and `or` return one of their operands. But if both operands are booleans, treat them as
        // logical operators. That matters for missing values: `a and False` is then false even in a row where `a`
        // is missing.
        let is_logical = match lazy {
            Lazy::If => false,
            Lazy::And | Lazy::Or => true,
            Lazy::AndOperand | Lazy::OrOperand => self.boolean_at(first) == Boolean::Yes,
        };
        let branches = match lazy {
            Lazy::If => [second, operands[2]],
            Lazy::OrOperand => [condition, second],
            Lazy::AndOperand => {
                self.begin_else(condition, second)?;
                [second, if is_logical { D::constant(0.0) } else { condition }]
            }
            Lazy::Or => [D::constant(1.0), self.domain.as_boolean(second)?],
            Lazy::And => {
                let then = self.domain.as_boolean(second)?;
                self.begin_else(condition, then)?;
                [then, D::constant(0.0)]
            }
        };
        match D::known_condition(condition) {
            None if !is_logical => self.domain.join(condition, branches),
            None => self.domain.join(condition, branches).and_then(|it| self.domain.logical(it)),
            Some(false) => Ok(D::choose(branches[1], branches[0])),
            Some(true) => {
                self.skip_depth -= 1;
                Ok(D::choose(branches[0], branches[1]))
            }
        }
    }

    fn begin_then(&mut self, condition: D::Value) -> Result {
        match D::known_condition(condition) {
            None => self.domain.begin_then(condition)?,
            Some(known) => self.skip_depth += u32::from(!known),
        }
        Ok(())
    }

    fn begin_else(&mut self, condition: D::Value, then: D::Value) -> Result {
        match D::known_condition(condition) {
            None => self.domain.begin_else(then)?,
            Some(false) => self.skip_depth -= 1,
            Some(true) => self.skip_depth += 1,
        }
        Ok(())
    }
}

impl<D: Domain> Sink for Machine<'_, '_, '_, D> {
    /// This function is inlined into the parser's loop, so it handles only the common items:
    /// operands, and unary and binary primitives. `output_operation` handles the rest.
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
            _ if self.skip_depth > 0 || self.has_tags => {}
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
            _ => self.before_next_operand(item.kind, item.definition, item.span, done),
        }
    }
}
