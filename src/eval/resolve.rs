//! Evaluates an `Expr` whose names were not declared in advance. A callback from the host, the
//! *resolver*, supplies each unknown value when evaluation reaches it.
//!
//! This file replays the expression to the stack machine node by node. For a node that the machine
//! cannot evaluate, such as a variable or an unknown function, it asks the resolver and pushes the
//! answer onto the machine's stack.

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
use crate::system::scratch::{InlineBuffer, Scratch};
use alloc::string::String;

/// What happens when an operation overflows, or has no valid result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arithmetic {
    /// A floating-point result becomes infinite or NaN, and an integer wraps around.
    Unchecked,
    /// Evaluation stops with an error that points at the operator.
    Checked,
}

/// A request for one value, which the library passes to your resolver callback during evaluation.
/// It asks for a variable, a string or custom literal, an array element, or the result of a call or
/// an operator that the grammar cannot compute.
#[derive(Debug)]
#[non_exhaustive]
pub struct Question<'a, T> {
    /// The node whose value is needed.
    pub node: Node<'a>,
    /// The node's token. For `v[i]` it is the array's name, `v`.
    pub token: &'a str,
    /// The values of the node's children. For `v[i]` it is only the index, `i`.
    pub operands: &'a [T],
}

/// A resolver's reply. `Ok(Some(value))` supplies the value, `Ok(None)` says that the resolver does
/// not know it, and `Err(message)` stops the evaluation.
pub type Answer<T> = core::result::Result<Option<T>, String>;

type Resolver<'r, T> = &'r mut dyn FnMut(&Question<T>) -> Answer<T>;

impl Expr {
    /// Evaluates the formula on doubles, and calls `resolver` for each unknown value when
    /// evaluation reaches it.
    ///
    /// If the resolver returns `Ok(None)` for a name, the grammar's constant of that name is used.
    /// Without such a constant, the result is the usual error for an unknown name. If the resolver
    /// returns `Err`, the error has the status [`Status::Callback`].
    pub fn calculate(
        &self,
        arithmetic: Arithmetic,
        mut resolver: impl FnMut(&Question<f64>) -> Answer<f64>,
    ) -> Result<f64> {
        if self.rules().has_callbacks {
            // Check the whole formula first, so that no callback runs for a formula with an error.
            run::<_, f64>(self, Doubles::new(&[], &mut Default::default()), arithmetic, None)?;
        }
        run(self, Doubles::new(&[], &mut Default::default()), arithmetic, Some(&mut resolver))
    }

    /// Like [`calculate`](Self::calculate), but on exact 64-bit integers, with the rules of `#if`
    /// in GCC's preprocessor. The resolver's answers count as signed. An unsigned operand or result
    /// is passed as the `i64` with the same bits.
    pub fn calculate_integer(
        &self,
        arithmetic: Arithmetic,
        resolver: impl FnMut(&Question<i64>) -> Answer<i64>,
    ) -> Result<i64> {
        self.on_integers(arithmetic, resolver)
    }

    /// Like [`calculate_integer`](Self::calculate_integer), but each value is an [`Integer`], which
    /// says whether it is signed or unsigned.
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
        let buffer = &mut Default::default();
        let integers = Integers::new(arithmetic == Arithmetic::Checked, buffer);
        run(self, integers, arithmetic, Some(&mut resolver))
    }
}

/// Converts between `V`, the type that the evaluator computes with, and `Self`, the type that the
/// host's resolver callback sees. For example, the callback may use a plain `i64` while the
/// evaluator uses [`Integer`].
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

/// Evaluates `expr` in `domain`. If `resolver` is `None`, this only checks the formula for errors.
fn run<D: Domain, H: HostValue<D::Value>>(
    expr: &Expr,
    domain: D,
    arithmetic: Arithmetic,
    mut resolver: Option<Resolver<H>>,
) -> Result<H> {
    let scope_buffer = &mut Default::default();
    let buffer = &mut Default::default();
    let scope = &mut Scope::new(scope_buffer);
    let machine = &mut Machine::new(expr.rules(), &expr.text, scope, domain, buffer);
    machine.is_checked = arithmetic == Arithmetic::Checked;
    if resolver.is_none() {
        machine.only_check();
    }
    // The names that the formula has assigned so far. The resolver supplies all other names.
    let mut assigned = Map::default();
    for visit in expr.traverse() {
        let node = visit.node;
        let item = visit.node.item();
        let bypasses_machine = match node.usage() {
            Some(Usage::Read | Usage::Updated) => !assigned.contains_key(node.token()),
            Some(_) => true,
            None => is_unknown_operation(node),
        };
        if visit.is_announced() && !bypasses_machine {
            machine.between(item, visit.done)?;
        }
        if machine.has_failed() {
            break;
        }
        if !visit.is_last() {
            continue;
        }
        // Checked arithmetic reports an infinite or NaN result as an error, but two kinds of node
        // are exempt here. An array element is an input, so it may be NaN. A call of a function
        // that is defined by a formula has each step checked by the machine itself.
        let is_checked = machine.is_checked
            && !machine.is_skipping()
            && node.kind() != NodeKind::Subscript
            && !matches!(expr.rules().does(item.definition), Does::Formula(_));
        let finite_operands =
            if is_checked { machine.finite_operands(node.operands()) } else { None };
        match &mut resolver {
            _ if !bypasses_machine => {
                machine.output(item).map_err(|error| error_at(node, error))?
            }
            Some(resolver) if needs_value(node) && !machine.is_skipping() => {
                ask(machine, node, resolver)?
            }
            _ => machine.supply(item, D::placeholder())?,
        }
        if let Some(operands) = finite_operands.filter(|_| !machine.has_failed())
            && let Some(result) =
                D::as_double(machine.top(1)[0]).filter(|result| !result.is_finite())
        {
            return Err(error_at(node, messages::not_finite(node.builtin(), operands, result)));
        }
        if let Some(target) = node.target().filter(|_| !machine.is_skipping()) {
            hash::insert(&mut assigned, target.token(), ())?;
        }
    }
    machine.finish().map(H::of)
}

/// Whether the node is an operation that only the host's resolver can compute: an unknown function,
/// a subscript, a member access, or an operator that was defined with syntax only and no
/// computation.
fn is_unknown_operation(node: Node) -> bool {
    match node.expr().rules().table.get(node.item().definition) {
        None => node.kind() != NodeKind::Number,
        Some(row) => {
            row.accepts(node.operands())
                && (matches!(row.does, Does::Nothing) || row.form == Form::Member)
        }
    }
}

/// Whether the resolver should be asked for this node. It is not asked for the `v` of `v[i]`, the
/// `x` of `x = 1` or the `m` of `p.m`, because those names are never read as values.
fn needs_value(node: Node) -> bool {
    !matches!(node.usage(), Some(Usage::Indexed | Usage::Written | Usage::Member))
}

/// Asks the resolver for the value of `node`, and pushes the answer in place of the node's
/// operands.
fn ask<D: Domain, H: HostValue<D::Value>>(
    machine: &mut Machine<D>,
    node: Node,
    resolver: Resolver<H>,
) -> Result {
    let rules = node.expr().rules();
    let text = &*node.expr().text;
    let item = node.item();
    let subject = node.array().unwrap_or(node);
    let buffer = &mut InlineBuffer::<H, 8>::default();
    let mut operands = Scratch::new(buffer);
    for &value in machine.top(node.operands() - u32::from(node.array().is_some())) {
        operands.try_push(H::of(value))?;
    }
    match resolver(&Question { node, token: subject.token(), operands: &operands }) {
        Ok(Some(value)) => machine.supply(item, value.value()),
        Err(message) if message.is_empty() => {
            Err(error_at(subject, Error::new(Status::Callback, "the host has no value for")))
        }
        Err(message) => Err(Error::at(Status::Callback, text, subject.origin(), &*message)),
        Ok(None) if node.kind().is_operand() => {
            machine.output(item).map_err(|error| error_at(node, error))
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

/// Completes an arithmetic error, whose message is still unfinished, by appending the node's token
/// and adding the node's position. For example, "overflow in" becomes "overflow in `*`".
fn error_at(node: Node, error: Error) -> Error {
    if error.status() == Status::OutOfMemory {
        return error;
    }
    let message = format!("{} {}", error.wording(), quoted(node.token()));
    Error::at(error.status(), &*node.expr().text, node.origin(), message)
}
