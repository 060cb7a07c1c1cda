//! Evaluation with nothing declared: the host is asked for each value as it is reached.
//!
//! The expression is replayed to the machine. What the machine could not work out is answered
//! here instead, and handed to it as a value.

use super::domain::Domain;
use super::double::Doubles;
use super::integer::{Integer, Integers};
use super::machine::Machine;
use super::messages;
use super::scope::Scope;
use crate::error::{Error, Result, Status, quoted};
use crate::expr::{Expr, Node, Usage};
use crate::grammar::row::{Does, Form};
use crate::parse::{NodeKind, Sink};
use crate::system::hash::{self, Map};
use crate::system::memory::TryPush;
use crate::system::scratch::{Room, Scratch};
use alloc::string::String;

/// What becomes of a result that its type cannot hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arithmetic {
    /// Reals become infinite or NaN, and integers wrap.
    Unchecked,
    /// It is an error at its operator.
    Checked,
}

/// What a resolver is asked for: a variable, a literal, an element, or a call or an operator that
/// has no meaning in the grammar.
#[derive(Debug)]
#[non_exhaustive]
pub struct Question<'a, T> {
    /// Where in the formula it is.
    pub node: Node<'a>,
    /// The node's token, or the `v` of `v[i]`.
    pub token: &'a str,
    /// The values of the node's children, or the `i` of `v[i]`.
    pub operands: &'a [T],
}

/// A value; `None` to decline; or the message of a failure, which stops the evaluation.
pub type Answer<T> = core::result::Result<Option<T>, String>;

type Resolver<'r, T> = &'r mut dyn FnMut(&Question<T>) -> Answer<T>;

impl Expr {
    /// Computes the formula, and asks `resolver` for what it does not know as that is reached.
    ///
    /// If that declines, a constant of that name applies, or else the usual error. If it fails,
    /// the error has the status [`Status::Callback`].
    pub fn calculate(
        &self,
        arithmetic: Arithmetic,
        mut resolver: impl FnMut(&Question<f64>) -> Answer<f64>,
    ) -> Result<f64> {
        if self.rules().has_callbacks {
            // As everywhere, no callback runs unless the whole formula is sound.
            run::<_, f64>(self, Doubles::new(&[], &mut Default::default()), arithmetic, None)?;
        }
        run(self, Doubles::new(&[], &mut Default::default()), arithmetic, Some(&mut resolver))
    }

    /// The same on exact 64-bit integers, as `#if` computes in GCC's preprocessor. The resolver's
    /// values are signed, and what is unsigned is given by its bits.
    pub fn calculate_integer(
        &self,
        arithmetic: Arithmetic,
        resolver: impl FnMut(&Question<i64>) -> Answer<i64>,
    ) -> Result<i64> {
        self.on_integers(arithmetic, resolver)
    }

    /// As [`calculate_integer`](Self::calculate_integer), but each value is signed or unsigned.
    pub fn calculate_typed(
        &self,
        arithmetic: Arithmetic,
        resolver: impl FnMut(&Question<Integer>) -> Answer<Integer>,
    ) -> Result<Integer> {
        self.on_integers(arithmetic, resolver)
    }

    pub(crate) fn on_integers<H: HostValue<Integer>>(
        &self,
        arithmetic: Arithmetic,
        mut resolver: impl FnMut(&Question<H>) -> Answer<H>,
    ) -> Result<H> {
        let room = &mut Default::default();
        let integers = Integers::new(arithmetic == Arithmetic::Checked, room);
        run(self, integers, arithmetic, Some(&mut resolver))
    }
}

/// The form in which the host takes and gives the values `V`.
pub trait HostValue<V>: Copy {
    fn of(value: V) -> Self;
    fn value(self) -> V;
}

impl<V: Copy> HostValue<V> for V {
    fn of(value: V) -> V {
        value
    }

    fn value(self) -> V {
        self
    }
}

impl HostValue<Integer> for i64 {
    fn of(value: Integer) -> i64 {
        value.bits
    }

    fn value(self) -> Integer {
        Integer::signed(self)
    }
}

/// With no resolver, it only looks for errors.
fn run<D: Domain, H: HostValue<D::Value>>(
    expr: &Expr,
    domain: D,
    arithmetic: Arithmetic,
    mut resolver: Option<Resolver<H>>,
) -> Result<H> {
    let (scope_room, room) = (&mut Default::default(), &mut Default::default());
    let scope = &mut Scope::new(scope_room);
    let machine = &mut Machine::new(expr.rules(), &expr.text, scope, domain, room);
    machine.is_checked = arithmetic == Arithmetic::Checked;
    if resolver.is_none() {
        machine.only_check();
    }
    // The names whose assignment has been reached. Any other is still the host's.
    let mut assigned = Map::default();
    for visit in expr.traverse() {
        let (node, item) = (visit.node, visit.node.item());
        let is_hosts = match node.usage() {
            Some(Usage::Read | Usage::Updated) => !assigned.contains_key(node.token()),
            Some(_) => true,
            None => has_no_meaning(node),
        };
        if visit.is_announced() && !is_hosts {
            machine.between(item, visit.done)?;
        }
        if machine.has_failed() {
            break;
        }
        if !visit.is_last() {
            continue;
        }
        // An element is the host's own value, as a variable is. A function's body checks itself.
        let is_checked = machine.is_checked
            && !machine.is_skipping()
            && node.kind() != NodeKind::Subscript
            && !matches!(expr.rules().does(item.definition), Does::Formula(_));
        let watched = if is_checked { machine.finite_ends(node.operands()) } else { None };
        match &mut resolver {
            _ if !is_hosts => machine.output(item).map_err(|error| at(node, error))?,
            Some(resolver) if is_asked(node) && !machine.is_skipping() => {
                ask(machine, node, resolver)?
            }
            _ => machine.supply(item, D::placeholder())?,
        }
        if let Some(ends) = watched.filter(|_| !machine.has_failed())
            && let Some(result) =
                D::as_double(machine.top(1)[0]).filter(|result| !result.is_finite())
        {
            return Err(at(node, messages::not_finite(node.builtin(), ends, result)));
        }
        if let Some(target) = node.target().filter(|_| !machine.is_skipping()) {
            hash::insert(&mut assigned, target.token(), ())?;
        }
    }
    machine.finish().map(H::of)
}

fn has_no_meaning(node: Node) -> bool {
    match node.expr().rules().table.get(node.item().definition) {
        None => node.kind() != NodeKind::Number,
        Some(row) => {
            row.accepts(node.operands())
                && (matches!(row.does, Does::Nothing) || row.form == Form::Member)
        }
    }
}

/// The `v` of `v[i]`, the `x` of `x = 1` and the `m` of `p.m` have no value of their own.
fn is_asked(node: Node) -> bool {
    !matches!(node.usage(), Some(Usage::Indexed | Usage::Written | Usage::Member))
}

fn ask<D: Domain, H: HostValue<D::Value>>(
    machine: &mut Machine<D>,
    node: Node,
    resolver: Resolver<H>,
) -> Result {
    let (rules, text, item) = (node.expr().rules(), &*node.expr().text, node.item());
    let subject = node.array().unwrap_or(node);
    let room = &mut Room::<H, 8>::default();
    let mut operands = Scratch::new(room);
    for &value in machine.top(node.operands() - u32::from(node.array().is_some())) {
        operands.try_push(H::of(value))?;
    }
    match resolver(&Question { node, token: subject.token(), operands: &operands }) {
        Ok(Some(value)) => machine.supply(item, value.value()),
        Err(message) if message.is_empty() => {
            Err(at(subject, Error::new(Status::Callback, "the host has no value for")))
        }
        Err(message) => Err(Error::at(Status::Callback, text, subject.origin(), &*message)),
        Ok(None) if node.kind().is_operand() => {
            machine.output(item).map_err(|error| at(node, error))
        }
        Ok(None) if node.array().is_some() => {
            Err(messages::no_value(rules, text, machine.scope, subject.item()))
        }
        Ok(None) if node.kind() == NodeKind::Call && rules.table.get(item.definition).is_none() => {
            Err(messages::unknown_function(rules, text, machine.scope, item.span))
        }
        Ok(None) => Err(messages::not_computable(rules, text, item)),
    }
}

/// Gives a domain's error its token and its place.
fn at(node: Node, error: Error) -> Error {
    if error.status() == Status::OutOfMemory {
        return error;
    }
    let message = format!("{} {}", error.wording(), quoted(node.token()));
    Error::at(error.status(), &*node.expr().text, node.origin(), message)
}
