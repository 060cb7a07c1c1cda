//! Symbolic differentiation, which gives the derivative as a formula. It is forward-mode differentiation, in one
//! pass over the formula's terms.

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
    /// Returns the derivative as a formula, simplified as a person would write it. For example, `x^3` gives
    /// `3 * x^2`.
    ///
    /// `by` is a variable, the name of a constant, or an element such as `p[1]`. To compute the values of many
    /// partial derivatives, [`compile_gradient`](Self::compile_gradient) is faster.
    pub fn derivative(&self, by: &str) -> Result<Expr> {
        let scope_buffer = &mut Default::default();
        let buffers = &mut Default::default();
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

/// Declares every name in the formula as an input, even the names of constants and of local variables. Any of them
/// may become an input when the derivative is compiled: the host can supply an input that shadows a constant, or
/// one that gives a local variable its initial value.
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

/// Finds the input that `by` names, and the subscript if `by` is an element of an array. Returns `None` if the
/// formula does not use that name.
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

/// Decides whether `by`, which names no variable of the formula, is still a plausible name and not a mistake by the
/// caller. If the grammar has quoted names, almost any text is plausible. But a list of the formula's own
/// variables, such as `x, y`, is certainly a mistake.
fn could_be_a_name(rules: &Rules, scope: &Scope, by: &str) -> bool {
    let name = match messages::split_subscript(by) {
        Some((name, index)) if index.trim().parse::<i32>().is_ok() => name,
        _ => by,
    };
    let is_mistake =
        || name.trim().is_empty() || name.split(',').any(|it| scope.get(it.trim()).is_some());
    rules.is_name(name) || rules.has_custom_tokens && !is_mistake()
}

/// The derivative of a term, together with a condition called its *guard*.
///
/// Where the guard is false, the term does not depend on the variable, and its derivative is exactly 0. The chain
/// rule is applied only where the guard is true, because elsewhere an infinite factor could turn that 0 into NaN.
#[derive(Clone, Copy, PartialEq)]
struct Tangent {
    value: Operand,
    guard: Operand,
}

const FLAT: Tangent = Tangent { value: ZERO, guard: ZERO };

/// The reason why a subexpression could not be differentiated. It is reported as an error only if the derivative of
/// the whole formula needs the derivative of that subexpression.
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
    /// The derivative of each term that has been visited, by the term's index.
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
                    self.terms().give_role(value, role);
                    self.terms().give_role(guard, Role::Shared);
                }
            }
            self.tangents.try_push(outcome)?;
        }
        match self.of(value) {
            Ok(tangent) => Ok(tangent.value),
            Err(Trouble::TooLarge) => Err(messages::too_large()),
            Err(Trouble::Unknown(node)) => Err(messages::no_derivative(
                self.expr.node(node as usize).expect("the index is that of a node"),
            )),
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
        let rules: &[DerivativeRule] = match term.form {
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
        // An operation such as `max` selects one of its two operands by a condition, so its derivative is
        // `condition ? first : second`. The loop computes those two contributions in separate iterations. In
        // between, `first_of_two` holds the condition and the first contribution.
        let mut first_of_two = None;
        for (position, &operand) in operands.iter().enumerate() {
            let inner = match (rules.get(position), self.of(operand)) {
                (Some(DerivativeRule::Flat), _) | (_, Ok(FLAT)) => continue,
                (_, Err(trouble)) => return Ok(Err(trouble)),
                (_, Ok(inner)) => inner,
            };
            let inputs = RuleInputs { operands: &operands, result, seed: inner.value };
            let share = match rules.get(position) {
                Some(&DerivativeRule::Is(words)) => self.chain(words, inputs, inner)?,
                Some(&DerivativeRule::If(condition, words))
                    if matches!(rules.last(), Some(DerivativeRule::Unless(..))) =>
                {
                    first_of_two = Some((
                        self.terms().evaluate_rule(condition, &inputs)?,
                        self.chain(words, inputs, inner)?,
                    ));
                    continue;
                }
                Some(&DerivativeRule::If(condition, words)) => {
                    let condition = self.terms().evaluate_rule(condition, &inputs)?;
                    let share = self.chain(words, inputs, inner)?;
                    self.choose(condition, [share, FLAT])?
                }
                Some(&DerivativeRule::Unless(condition, words)) => {
                    let condition = self.condition(term.form, position, condition, &inputs)?;
                    let first = first_of_two.take().map_or(FLAT, |it| it.1);
                    let share = self.chain(words, inputs, inner)?;
                    self.choose(condition, [first, share])?
                }
                _ => match self.of_call(term, position, &operands)? {
                    Some(partial) => self.chain(
                        derivatives::TIMES_X,
                        RuleInputs { operands: &[partial], ..inputs },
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

    /// Evaluates the condition of a derivative rule. The rule for a power tests whether the base is 0. That test is
    /// left out if the base is a positive named constant, as in `e^x`, because a person would not write it.
    fn condition(
        &mut self,
        form: Form,
        position: usize,
        words: Rpn,
        inputs: &RuleInputs<Operand>,
    ) -> Result<Operand> {
        if let (Form::Binary(Binary::Pow), 1, Operand::Input(base)) =
            (form, position, inputs.operands[0])
            && self.variable != Some((base, None))
            && self.expr.rules().constant(self.inputs[base as usize].node.item().definition)
                > Some(0.0)
        {
            return Ok(ZERO);
        }
        self.terms().evaluate_rule(words, inputs)
    }

    /// If `term` calls a callback, returns the callback's partial derivative with respect to its argument at
    /// `position`, applied to `arguments`. Returns `None` if the term is not such a call, or if the host has not
    /// defined that partial derivative.
    fn of_call(
        &mut self,
        term: &Term,
        position: usize,
        arguments: &[Operand],
    ) -> Result<Option<Operand>> {
        let Form::Call(callback) = term.form else { return Ok(None) };
        let partial =
            self.expr.rules().partial(&self.terms().callbacks[callback as usize], position);
        let span =
            self.expr.node(term.node as usize).expect("the index is that of a node").origin();
        partial.map(|partial| self.machine.apply(partial, arguments, span)).transpose()
    }

    /// Returns the derivative of a sum or a mean over rows.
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
        // This is the derivative of `p[index]` with respect to `p[wanted]`, and negative subscripts count from the
        // end. If just one of the two is negative, only the array's length could tell whether they name the same
        // element. That length is unknown, so the derivative is then NaN.
        let other_end = if wanted < 0 { Binary::Ge } else { Binary::Lt };
        let is_unsure = terms.make(Form::Binary(other_end), &[index, ZERO])?;
        self.choose(is_unsure, [Tangent { value: number(f64::NAN), guard: ONE }, tangent])
    }

    fn chain(
        &mut self,
        words: Rpn,
        mut inputs: RuleInputs<Operand>,
        inner: Tangent,
    ) -> Result<Tangent> {
        let terms = self.terms();
        let is_moderate = |x: Operand| terms.known(x).is_some_and(f64::is_normal);
        let keeps_zero = words.iter().all(|word| match *word {
            Word::Operand(position) => is_moderate(inputs.operands[position]),
            word => !matches!(word, Word::Result),
        });
        if keeps_zero || inner.guard == ONE {
            return Ok(Tangent { value: terms.evaluate_rule(words, &inputs)?, ..inner }.settled());
        }
        // `inner.value`, the derivative of the operand, is used below only where `inner.guard` is true. So if it
        // has the form `guard ? d : 0`, the test is redundant and `d` alone is enough. The same holds for the
        // opposite form, `c ? 0 : d`, where the guard is the negation of `c`.
        let guarded = terms.choice(inner.guard, [inner.value, ZERO])?;
        if let Some((Form::Choice, &[condition, then, otherwise])) = terms.parts(guarded) {
            inputs.seed = if otherwise == ZERO {
                then
            } else if then == ZERO && condition != inner.guard {
                otherwise
            } else {
                inputs.seed
            };
        }
        let value = terms.evaluate_rule(words, &inputs)?;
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
