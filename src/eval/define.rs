//! Defines a function from a formula, such as `f(x) = x^2 + 1`. This file checks the body, and
//! translates it to the steps that `machine/expansion.rs` executes for each call.

use super::calculate;
use super::messages;
use super::scope::{Binding, Scope};
use crate::error::{Error, Result, Span, Status, quoted};
use crate::expr::inference::{Kind, NodeTypes};
use crate::expr::{Expr, Node, Usage};
use crate::grammar::Grammar;
use crate::grammar::formula::{Formula, MOST_OPERATIONS, Step};
use crate::grammar::meaning::Meaning;
use crate::grammar::operations::{Assignment, Builtin, Strict};
use crate::grammar::row::Does;
use crate::grammar::typing::ValueType;
use crate::parse::head;
use crate::parse::{NodeKind, number};
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use crate::system::sharing::Shared;
use alloc::vec::Vec;
use core::fmt::Write;

impl Grammar {
    /// Adds or replaces a function, from a definition such as `gauss(x, s) = exp(-(x / s)^2 / 2)`.
    ///
    /// The body can use its parameters, its own local variables, and the grammar's constants and
    /// functions. Names are resolved now, so later changes to the grammar do not affect the
    /// function. If the function replaces an older one, a call of that name in the body goes to the
    /// older one.
    pub fn define_formula(&mut self, definition: &str) -> Result {
        self.rules().check_length(definition.len())?;
        let head = head::read(self.rules(), definition)?;
        let name = head.name.of(definition);
        let names = memory::collect(head.parameters.iter().map(|span| span.of(definition)))?;
        // Replace the head, `f(x) =`, with spaces, so that positions in the body are also positions
        // in the definition.
        let body = memory::written(|out| {
            let blank = |byte| if matches!(byte, b'\n' | b'\r') { char::from(byte) } else { ' ' };
            definition[..head.end].bytes().try_for_each(|byte| out.write_char(blank(byte)))?;
            out.write_str(&definition[head.end..])
        })?;
        let placed = |error: Error| match error.span() {
            Some(span)
                if error.status() == Status::UnknownFunction
                    && definition[span.clone()] == *name =>
            {
                messages::calls_itself(definition, Span::new(span.start, span.end))
            }
            Some(span) => error.placed(definition.as_bytes(), Span::new(span.start, span.end)),
            None => error,
        };
        let formula = bind(self, &body, &names, &head.parameters).map_err(placed)?;
        let count = formula.parameters;
        self.define_function(name, count..=count, Meaning::formula(formula))
            .map_err(|error| error.placed(definition.as_bytes(), head.name))
    }
}

/// Checks and translates a function's body. `names` are the parameters, and `spans` their positions
/// in the definition.
fn bind(grammar: &Grammar, body: &str, names: &[&str], spans: &[Span]) -> Result<Shared<Formula>> {
    let buffers = &mut Default::default();
    let mut scope = Scope::new(buffers);
    for (&name, &span) in names.iter().zip(spans) {
        if scope.get(name).is_some() {
            let message = format!("the parameter {} is named twice", quoted(name));
            return Err(Error::at(Status::InvalidDefinition, body, span, message));
        }
        scope.bind(name, Binding::Input(0))?;
    }
    let expr = grammar.parse(body)?;
    calculate::check(grammar.rules(), body, &scope, &[0.0])?;
    let mut binder = Binder::default();
    names.iter().try_for_each(|name| binder.slot(name, true).map(drop))?;
    (0..names.len() as u32).rev().try_for_each(|slot| binder.prologue.try_push(Step::Put(slot)))?;
    binder.run(&expr)?;
    let declared = expr.with_declared_kinds(|node| scope.get(node.token()).and(Some(Kind::Any)))?;
    let gives = NodeTypes::of(&declared)?.value_type(declared.root());
    binder.finish(names.len() as u32, gives, declared.suspect_constant()?)
}

/// Translates a function's body to steps, and gives each variable a numbered slot.
#[derive(Default)]
struct Binder<'a> {
    /// The steps that initialise the slots. They run before `steps`, which compute the body.
    prologue: Vec<Step>,
    steps: Vec<Step>,
    names: Map<&'a str, Slot>,
    slots: u32,
    operations: usize,
    /// How many steps one run of the body executes, including the steps of the functions that it
    /// calls.
    length: usize,
    /// How many conditional branches enclose the current node.
    depth: u32,
}

#[derive(Clone, Copy)]
struct Slot {
    number: u32,
    /// Whether the variable has a value on entry. A parameter has one, and so does a local that
    /// shadows a constant.
    is_set: bool,
    is_assigned_in_branch: bool,
}

impl<'a> Binder<'a> {
    fn run(&mut self, expr: &'a Expr) -> Result {
        for visit in expr.traverse() {
            let node = visit.node;
            if let Some(lazy) = node.lazy().filter(|_| !visit.is_first()) {
                self.depth = self.depth + u32::from(visit.done == 1) - u32::from(visit.is_last());
                if !visit.is_last() {
                    self.push(Step::Continue(lazy, visit.done))?;
                }
            }
            if node.is_link() && visit.done == 1 {
                self.push(Step::Again)?;
            }
            if visit.is_last() {
                self.node(node)?;
            }
            if self.cost() > MOST_OPERATIONS {
                return Err(messages::expands_too_far(&expr.text, node.origin()));
            }
        }
        Ok(())
    }

    /// Returns the size of the body with all calls inlined, for comparison with `MOST_OPERATIONS`.
    /// It is the number of operations, or an eighth of the number of steps if that is larger. Steps
    /// must count too, because nested calls that only pass their arguments along perform no
    /// operations, yet can take exponential time.
    fn cost(&self) -> usize {
        self.operations.max(self.length / 8)
    }

    fn push(&mut self, step: Step) -> Result {
        self.length += 1;
        Ok(self.steps.try_push(step)?)
    }

    fn operation(&mut self, step: Step) -> Result {
        self.operations += 1;
        self.push(step)
    }

    fn node(&mut self, node: Node<'a>) -> Result {
        let rules = node.expr().rules();
        let count = node.operands();
        match (self.names.get(node.token()), rules.does(node.item().definition)) {
            _ if node.kind() == NodeKind::Number => {
                let literal = node.token().as_bytes();
                self.push(Step::Number(
                    number::value(rules, literal),
                    number::as_integer(rules, literal),
                ))
            }
            _ if node.usage() == Some(Usage::Written) => Ok(()),
            (Some(slot), _) if node.usage().is_some() => self.push(Step::Get(slot.number)),
            (_, &Does::Constant(value)) => self.push(Step::Constant(value)),
            (_, &Does::Builtin(Builtin::Strict(it))) => self.operation(Step::Strict(it, count)),
            (_, &Does::Builtin(Builtin::Link(it))) => {
                self.operation(Step::Strict(Strict::AndCompared(it), 3))
            }
            (_, &Does::Builtin(Builtin::Lazy(lazy))) => self.operation(Step::End(lazy)),
            (_, &Does::Builtin(Builtin::Assignment(assignment))) => self.assign(node, assignment),
            (_, Does::Callback(callback)) => self.operation(Step::Call(callback.clone(), count)),
            (_, Does::Formula(formula)) => self.enter(formula),
            _ => Err(messages::not_computable(rules, &node.expr().text, node.item())),
        }
    }

    fn assign(&mut self, node: Node<'a>, assignment: Assignment) -> Result {
        let target = node.child(0);
        let rules = node.expr().rules();
        let mut slot = match self.names.get(target.token()) {
            Some(&slot) => slot,
            None => {
                let shadowed = rules.constant(target.item().definition);
                let slot = self.slot(target.token(), shadowed.is_some())?;
                // A local that shadows a constant, as in `c && (pi = 3); pi`, starts with the
                // constant's value. But in integer arithmetic, loading `pi` is an error. So load it
                // only if the initial value can be observed: when the assignment is inside a
                // branch, or reads the old value as `+=` does.
                if let Some(value) =
                    shadowed.filter(|_| self.depth > 0 || assignment != Assignment::Plain)
                {
                    self.prologue.try_push(Step::Constant(value))?;
                    self.prologue.try_push(Step::Put(slot.number))?;
                }
                slot
            }
        };
        if self.depth > 0 && !slot.is_assigned_in_branch {
            slot.is_assigned_in_branch = true;
            hash::insert(&mut self.names, target.token(), slot)?;
            self.prologue.try_push(Step::Vary(slot.number, slot.is_set))?;
        }
        let is_postfix = node.kind() == NodeKind::Postfix;
        if is_postfix {
            self.push(Step::Get(slot.number))?;
        }
        if let Assignment::ByOne(_) = assignment {
            self.push(Step::Constant(1.0))?;
        }
        if let Assignment::Compound(operation) | Assignment::ByOne(operation) = assignment {
            self.operation(Step::Strict(Strict::Binary(operation), 2))?;
        }
        self.push(Step::Put(slot.number))?;
        if is_postfix { Ok(()) } else { self.push(Step::Get(slot.number)) }
    }

    fn slot(&mut self, name: &'a str, is_set: bool) -> Result<Slot> {
        let slot = Slot { number: self.slots, is_set, is_assigned_in_branch: false };
        self.slots += 1;
        Ok(hash::insert(&mut self.names, name, slot).and(Ok(slot))?)
    }

    fn enter(&mut self, callee: &Shared<Formula>) -> Result {
        self.operations += callee.operations;
        self.length += callee.length;
        Ok(self.steps.try_push(Step::Enter(callee.clone()))?)
    }

    fn finish(
        self,
        parameters: u32,
        gives: ValueType,
        suspect_constant: Option<&'static str>,
    ) -> Result<Shared<Formula>> {
        // If the body is only a call without arguments, as in `f() = g()`, share the callee's body.
        // A long chain of such calls would otherwise take time that `length` does not count.
        if let ([], [Step::Enter(callee)]) = (&*self.prologue, &*self.steps) {
            return Ok(callee.clone());
        }
        let operations = self.cost();
        let length = self.prologue.len() + self.length;
        let slots = self.slots;
        let steps = memory::collect(self.prologue.into_iter().chain(self.steps))?;
        let calls_back = steps.iter().any(|step| match step {
            Step::Call(..) => true,
            step => matches!(step, Step::Enter(callee) if callee.calls_back),
        });
        let has_effect = steps.iter().any(|step| match step {
            Step::Call(callback, _) => !callback.pure,
            step => matches!(step, Step::Enter(callee) if callee.has_effect),
        });
        let has_reduction = steps.iter().any(|step| match step {
            Step::Strict(Strict::Keyword(_), _) => true,
            Step::Strict(operation, count) => Builtin::Strict(*operation).reduces(*count),
            step => matches!(step, Step::Enter(callee) if callee.has_reduction),
        });
        Ok(Shared::new(Formula {
            steps,
            parameters,
            slots,
            operations,
            length,
            calls_back,
            has_effect,
            has_reduction,
            gives,
            suspect_constant,
        })?)
    }
}
