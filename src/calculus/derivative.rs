//! The written derivative: one pass forward through a formula's terms.

use super::messages::{self, MOST_ADDED};
use super::print::{self, Input};
use super::record::{self, Recorder};
use super::reductions::{self, Rows};
use super::terms::{Form, ONE, Role, Term, Terms, ZERO, number};
use crate::compile::code::Operand;
use crate::error::Result;
use crate::eval::derivatives::{self, Algebra, DerivativeRule, Rpn, RuleInputs, Word};
use crate::eval::machine::Machine;
use crate::eval::scope::{Array, Binding, Scope};
use crate::expr::names::Names;
use crate::expr::{Expr, Usage};
use crate::grammar::Rules;
use crate::grammar::operations::Binary;
use crate::system::errno;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

impl Expr {
    /// The derivative, as short as a person would write it: `x^3` gives `3 * x^2`.
    ///
    /// `by` is a variable, a constant's name, or an element such as `p[1]`. To compute many partials,
    /// [`compile_gradient`](Self::compile_gradient) is quicker.
    pub fn derivative(&self, by: &str) -> Result<Expr> {
        let (scope_buffer, buffers) = (&mut Default::default(), &mut Default::default());
        let scope = &mut Scope::new(scope_buffer);
        let mut inputs = declare(self, scope)?;
        let variable = variable(self.rules(), scope, by)?;
        if let Some((input, _)) = variable {
            inputs[input as usize].is_certain = true;
        }
        let machine = Machine::new(self.rules(), &self.text, scope, Recorder::default(), buffers);
        let mut sweep = ForwardSweep {
            expr: self,
            machine,
            variable,
            inputs: &inputs,
            tangents: Vec::new(),
            rows: Rows::default(),
        };
        let tangent = errno::kept(|| sweep.run())?;
        print::formula(self, &sweep.machine.domain.terms, &inputs, by, tangent)
    }
}

/// Every name is taken for an input, for any of them may be one: a constant, or a local's first value.
fn declare<'a>(expr: &'a Expr, scope: &mut Scope<'_, 'a>) -> Result<Vec<Input<'a>>> {
    let mut inputs = Vec::new();
    for node in expr.nodes().filter(|node| node.usage().is_some_and(|it| it != Usage::Member)) {
        if scope.get(node.token()).is_none() {
            let first = inputs.len() as u32;
            let is_array = node.usage() == Some(Usage::Indexed);
            scope.bind(
                node.token(),
                if is_array {
                    Binding::Array(Array { first, len: 1 })
                } else {
                    Binding::Input(first)
                },
            )?;
            let is_certain = expr.rules().constant(node.item().definition).is_some();
            inputs.try_push(Input { node, is_certain })?;
        }
    }
    for name in expr.names(Names::Variables)? {
        if let Some(Binding::Input(first) | Binding::Array(Array { first, .. })) = scope.get(name) {
            inputs[first as usize].is_certain = true;
        }
    }
    Ok(inputs)
}

/// The input, and the index if it is an array. `None` if the formula does not have it.
fn variable(rules: &Rules, scope: &Scope, by: &str) -> Result<Option<(u32, Option<i32>)>> {
    let element =
        messages::split_subscript(by).map(|(name, index)| (scope.get(name), index.trim().parse()));
    match (scope.get(by), element) {
        (Some(Binding::Input(input)), _) => Ok(Some((input, None))),
        (Some(_), _) => {
            Err(messages::bad_variable(by, "it is an array; name one element, as `[0]` after it"))
        }
        (_, Some((Some(Binding::Array(array)), Ok(index)))) => Ok(Some((array.first, Some(index)))),
        (_, Some((Some(_), _))) => {
            Err(messages::bad_variable(by, "expected an array and an integer subscript"))
        }
        _ if could_be_a_name(rules, scope, by) => Ok(None),
        _ => Err(messages::bad_variable(by, "expected one name, with no space around it")),
    }
}

/// Where names can be quoted, anything could be one. But `x, y` for the formula's `x` and `y` is a slip.
fn could_be_a_name(rules: &Rules, scope: &Scope, by: &str) -> bool {
    let name = match messages::split_subscript(by) {
        Some((name, index)) if index.trim().parse::<i32>().is_ok() => name,
        _ => by,
    };
    let is_slip =
        || name.trim().is_empty() || name.split(',').any(|it| scope.get(it.trim()).is_some());
    rules.is_name(name) || rules.has_custom_tokens && !is_slip()
}

/// A term's slope. It is exactly 0 where its guard is false, for there the term does not use the
/// variable. The chain rule keeps to the guard, or an infinite factor would make NaN of that 0.
#[derive(Clone, Copy, PartialEq)]
struct Tangent {
    value: Operand,
    guard: Operand,
}

const FLAT: Tangent = Tangent { value: ZERO, guard: ZERO };

/// It is an error only if the formula's slope depends on it.
#[derive(Clone, Copy)]
enum Trouble {
    Unknown(u32),
    TooLarge,
}

type Outcome = core::result::Result<Tangent, Trouble>;

struct ForwardSweep<'m, 'r, 'a> {
    expr: &'a Expr,
    machine: Machine<'m, 'r, 'a, Recorder>,
    variable: Option<(u32, Option<i32>)>,
    inputs: &'m [Input<'a>],
    /// By term.
    tangents: Vec<Outcome>,
    rows: Rows,
}

impl ForwardSweep<'_, '_, '_> {
    fn run(&mut self) -> Result<Operand> {
        let value = record::run(self.expr, &mut self.machine)?;
        for index in 0..self.terms().all.len() {
            let term = self.terms().all[index].clone();
            (self.terms().node, self.terms().reached_if) = (term.node, term.calls_if);
            let mut outcome = self.of_term(&term, Operand::Register(index as u32))?;
            if let Ok(Tangent { value, guard }) = outcome {
                if self.terms().size(value) as usize > self.expr.nodes().len() + MOST_ADDED {
                    outcome = Err(Trouble::TooLarge);
                } else if term.role != Role::Plain {
                    let role = if let Role::Local(name) = term.role {
                        Role::DerivativeOf(name)
                    } else {
                        Role::Shared
                    };
                    self.terms().cast(value, role);
                    self.terms().cast(guard, Role::Shared);
                }
            }
            self.tangents.try_push(outcome)?;
        }
        match self.of(value) {
            Ok(tangent) => Ok(tangent.value),
            Err(Trouble::TooLarge) => Err(messages::too_large()),
            Err(Trouble::Unknown(node)) => {
                Err(messages::no_derivative(self.expr.node(node as usize).expect("it is one")))
            }
        }
    }

    fn of(&self, x: Operand) -> Outcome {
        match x {
            Operand::Register(term) => self.tangents[term as usize],
            Operand::Input(input) if self.variable == Some((input, None)) => {
                Ok(Tangent { value: ONE, guard: ONE })
            }
            _ => Ok(FLAT),
        }
    }

    fn of_term(&mut self, term: &Term, result: Operand) -> Result<Outcome> {
        let operands = memory::collect(self.terms().operands(&term.operands).iter().copied())?;
        let tangents: &[DerivativeRule] = match term.form {
            form if reductions::is_linear(self.terms(), form) => {
                return self.of_reduction(form, &operands);
            }
            Form::Unary(operation) => &[derivatives::of_unary(operation)],
            Form::Binary(operation) => &derivatives::of_binary(operation),
            Form::Fma => &derivatives::OF_FMA,
            Form::Choice => &derivatives::OF_CHOICE,
            Form::Element(array) => return self.of_element(array, operands[0]).map(Ok),
            Form::Call(_) | Form::Opaque(_) => &[],
        };
        let mut sum = FLAT;
        // Where two operands are used in turn, as by `max`: the condition and the first one's share.
        let mut first_of_two = None;
        for (position, &operand) in operands.iter().enumerate() {
            let inner = match (tangents.get(position), self.of(operand)) {
                (Some(DerivativeRule::Flat), _) | (_, Ok(FLAT)) => continue,
                (_, Err(trouble)) => return Ok(Err(trouble)),
                (_, Ok(inner)) => inner,
            };
            let place = RuleInputs { operands: &operands, result, seed: inner.value };
            let share = match tangents.get(position) {
                Some(&DerivativeRule::Is(words)) => self.chain(words, place, inner)?,
                Some(&DerivativeRule::If(condition, words))
                    if matches!(tangents.last(), Some(DerivativeRule::Unless(..))) =>
                {
                    first_of_two = Some((
                        self.terms().evaluate_rule(condition, &place)?,
                        self.chain(words, place, inner)?,
                    ));
                    continue;
                }
                Some(&DerivativeRule::If(condition, words)) => {
                    let (condition, share) = (
                        self.terms().evaluate_rule(condition, &place)?,
                        self.chain(words, place, inner)?,
                    );
                    self.choose(condition, [share, FLAT])?
                }
                Some(&DerivativeRule::Unless(condition, words)) => {
                    let condition = self.condition(term.form, position, condition, &place)?;
                    let (first, share) = (
                        first_of_two.take().map_or(FLAT, |it| it.1),
                        self.chain(words, place, inner)?,
                    );
                    self.choose(condition, [first, share])?
                }
                _ => match self.of_call(term, position, &operands)? {
                    Some(partial) => self.chain(
                        derivatives::TIMES_X,
                        RuleInputs { operands: &[partial], ..place },
                        inner,
                    )?,
                    None => return Ok(Err(Trouble::Unknown(term.node))),
                },
            };
            sum = self.add(sum, share)?;
        }
        match first_of_two {
            Some((condition, first)) => self.choose(condition, [first, FLAT]).map(Ok),
            None => Ok(Ok(sum)),
        }
    }

    /// No one would write that `e^x` has another slope where `e` is 0.
    fn condition(
        &mut self,
        form: Form,
        position: usize,
        words: Rpn,
        place: &RuleInputs<Operand>,
    ) -> Result<Operand> {
        if let (Form::Binary(Binary::Pow), 1, Operand::Input(base)) =
            (form, position, place.operands[0])
            && self.variable != Some((base, None))
            && self.expr.rules().constant(self.inputs[base as usize].node.item().definition)
                > Some(0.0)
        {
            return Ok(ZERO);
        }
        self.terms().evaluate_rule(words, place)
    }

    /// The partial of a callback, if the term is one and has one.
    fn of_call(
        &mut self,
        term: &Term,
        position: usize,
        arguments: &[Operand],
    ) -> Result<Option<Operand>> {
        let Form::Call(callback) = term.form else { return Ok(None) };
        let partial =
            self.expr.rules().partial(&self.terms().callbacks[callback as usize], position);
        let span = self.expr.node(term.node as usize).expect("it is one").origin();
        partial.map(|partial| self.machine.apply(partial, arguments, span)).transpose()
    }

    /// The derivative of a sum or a mean.
    fn of_reduction(&mut self, form: Form, operands: &[Operand]) -> Result<Outcome> {
        let (inner, variable) = match (self.of(operands[0]), self.variable) {
            (Ok(inner), Some((input, _))) if inner != FLAT => (inner, Operand::Input(input)),
            (outcome, _) => return Ok(outcome),
        };
        let terms = &mut self.machine.domain.terms;
        let value = self.rows.reduce(terms, form, operands, inner.value, variable)?;
        Ok(Ok(Tangent { value, guard: ONE }))
    }

    fn of_element(&mut self, array: u32, index: Operand) -> Result<Tangent> {
        let Some((_, Some(wanted))) = self.variable.filter(|it| it.0 == array) else {
            return Ok(FLAT);
        };
        let indexes_from_the_end = self.expr.rules().indexes_from_the_end;
        let terms = self.terms();
        let is_it = terms.make(Form::Binary(Binary::Eq), &[index, number(wanted.into())])?;
        let tangent = Tangent { value: terms.choice(is_it, [ONE, ZERO])?, guard: is_it };
        if !indexes_from_the_end {
            return Ok(tangent);
        }
        // Counted from the two ends, they may or may not be one element.
        let other_end = if wanted < 0 { Binary::Ge } else { Binary::Lt };
        let is_unsure = terms.make(Form::Binary(other_end), &[index, ZERO])?;
        self.choose(is_unsure, [Tangent { value: number(f64::NAN), guard: ONE }, tangent])
    }

    fn chain(
        &mut self,
        words: Rpn,
        mut place: RuleInputs<Operand>,
        inner: Tangent,
    ) -> Result<Tangent> {
        let terms = self.terms();
        let is_moderate = |x: Operand| terms.known(x).is_some_and(f64::is_normal);
        let keeps_zero = words.iter().all(|word| match *word {
            Word::Operand(position) => is_moderate(place.operands[position]),
            word => !matches!(word, Word::Result),
        });
        if keeps_zero || inner.guard == ONE {
            return Ok(Tangent { value: terms.evaluate_rule(words, &place)?, ..inner }.settled());
        }
        // Under the guard, a choice by that guard is decided.
        let guarded = terms.choice(inner.guard, [inner.value, ZERO])?;
        if let Some((Form::Choice, &[condition, then, otherwise])) = terms.parts(guarded) {
            place.seed = if otherwise == ZERO {
                then
            } else if then == ZERO && condition != inner.guard {
                otherwise
            } else {
                place.seed
            };
        }
        let value = terms.evaluate_rule(words, &place)?;
        Ok(Tangent { value: terms.choice(inner.guard, [value, ZERO])?, ..inner }.settled())
    }

    fn choose(&mut self, condition: Operand, [then, otherwise]: [Tangent; 2]) -> Result<Tangent> {
        let value = self.terms().choice(condition, [then.value, otherwise.value])?;
        Ok(Tangent { value, guard: self.terms().choice(condition, [then.guard, otherwise.guard])? }
            .settled())
    }

    fn add(&mut self, a: Tangent, b: Tangent) -> Result<Tangent> {
        if a == FLAT || b == FLAT {
            return Ok(if a == FLAT { b } else { a });
        }
        let terms = self.terms();
        let guard =
            if a.guard == b.guard { a.guard } else { terms.choice(a.guard, [ONE, b.guard])? };
        Ok(Tangent { value: terms.binary(Binary::Add, a.value, b.value)?, guard }.settled())
    }

    fn terms(&mut self) -> &mut Terms {
        &mut self.machine.domain.terms
    }
}

impl Tangent {
    fn settled(self) -> Self {
        if self.value.number() == Some(0.0) { FLAT } else { self }
    }
}
