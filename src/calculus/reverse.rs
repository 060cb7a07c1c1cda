//! Reverse-mode differentiation of register code, which adds the code of the derivatives after the formula's own.
//!
//! A *sweep* goes from a starting value back to the inputs. For each value `v` on the way, the *adjoint* of `v` is
//! the derivative of the starting value with respect to `v`. That adjoint is a sum, with one term from each
//! instruction that uses `v`.
//!
//! If such a use depends on a condition, its term has a *guard*, which is a boolean that says where the term
//! applies. The term is computed only where the guard is true. So a value that is not used adds exactly 0, even if
//! its own derivative is infinite, and nothing reads a value from a branch that was skipped.

use super::adjoints::Adjoints;
use super::dependence::Dependence;
use super::guarded::{ALWAYS, Emitter, Guarded, NEVER};
use super::messages;
use super::stability::{self, Infinities};
use super::zero_factors::ZeroFactors;
use crate::compile::code::{Arguments, Code, Instruction, Op, Operand, Register};
use crate::compile::compiler::Compiler;
use crate::error::Result;
use crate::eval::derivatives::{self, Algebra, DerivativeRule, RuleInputs, Word};
use crate::eval::domain::Domain;
use crate::eval::machine::Machine;
use crate::eval::scope::Array;
use crate::expr::Expr;
use crate::grammar::operations::{Binary, Reduction, Unary};
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::mem::replace;

/// A formula that has been compiled, together with the stack machine that compiled it. The machine can still append
/// code, which is how the derivatives are added.
pub struct Recording<'m, 'r, 'a> {
    pub expr: &'a Expr,
    pub machine: Machine<'m, 'r, 'a, Compiler>,
    /// The value of the formula's last statement.
    pub value: Operand,
    /// For each register, the index of the formula's node that it was compiled from.
    pub origins: Vec<usize>,
}

pub struct Differentiator<'d, 'm, 'r, 'a> {
    expr: &'a Expr,
    origins: Vec<usize>,
    emitter: Emitter<'m, 'r, 'a>,
    dependence: &'d Dependence,
    infinities: Infinities,
    zero_factors: ZeroFactors<'d>,
    /// For each conditional assignment (`Set`) of a value that has a derivative, maps the instruction's index to a
    /// boolean operand. At run time, that boolean tells whether the assignment was executed.
    assignment_guards: Map<u32, Operand>,
    /// The gradients of the *checkpoints*, which are the registers that several results share and that are
    /// therefore differentiated only once. Each gradient has one derivative for each variable that the register
    /// depends on.
    checkpoints: Map<Register, Vec<(u32, Guarded)>>,
    sweep: Sweep<'d>,
    /// The index of the first node of the formula whose derivative was needed but is unknown. `finish` reports that
    /// node in an error.
    unknown: Option<usize>,
}

/// The state of one *sweep*, which is a backward pass from one value to the inputs that it depends on.
struct Sweep<'d> {
    adjoints: Adjoints<'d>,
    /// The value that decides whether an intermediate overflow is harmless. It is usually the value that is being
    /// differentiated. Where it is finite, an instruction that has overflowed contributes 0 to the derivatives, as
    /// `exp(x)` does in `1 / (1 + exp(x))` for a large `x`.
    final_value: Operand,
    /// Whether the derivatives from this sweep will later be multiplied by a factor that is not a constant. That
    /// can happen if the sweep starts at a shared intermediate value, because the chain rule then multiplies them
    /// by the derivative of each result with respect to that value.
    is_rescaled: bool,
}

impl<'d, 'm, 'r, 'a> Differentiator<'d, 'm, 'r, 'a> {
    pub fn new(
        Recording { expr, machine, value, origins }: Recording<'m, 'r, 'a>,
        dependence: &'d Dependence,
    ) -> Result<Self> {
        let infinities = Infinities::of(&machine.domain.code)?;
        let zero_factors = ZeroFactors::of(&machine.domain.code, dependence)?;
        let mut emitter = Emitter::new(machine);
        let assignment_guards = assignment_guards(&mut emitter, dependence)?;
        let adjoints = Adjoints::new(dependence);
        Ok(Differentiator {
            expr,
            origins,
            emitter,
            dependence,
            infinities,
            zero_factors,
            assignment_guards,
            checkpoints: Map::default(),
            sweep: Sweep { adjoints, final_value: value, is_rescaled: false },
            unknown: None,
        })
    }

    pub fn code(&self) -> &Code {
        self.emitter.code()
    }

    /// The derivative of `result` with respect to each variable that it depends on, in the order of the variables.
    pub fn gradient_of(&mut self, result: Operand) -> Result<Vec<(u32, Operand)>> {
        self.sweep_from(result, false)?;
        let variables = self.sweep.adjoints.take_variables();
        memory::try_collect(
            variables.into_iter().map(|it| Ok((it, self.take_adjoint(Operand::Input(it))?))),
        )
    }

    /// Whether the gradient of `register` can be computed once and reused for every result that depends on it. It
    /// cannot if the register is assigned inside a conditional. Nor can it if the register may overflow while a
    /// result stays finite, as `1 + exp(x)` does in `1 / (1 + exp(x))`, because the handling of that overflow
    /// depends on the result.
    pub fn can_be_checkpoint(&self, register: Register) -> bool {
        !self.dependence.is_mutable(register) && !self.infinities.may_hide_overflow(register)
    }

    /// Computes and stores the gradient of `register`, so that later reverse sweeps can reuse it instead of going
    /// back through the same instructions. Returns the number of entries in that gradient.
    pub fn add_checkpoint(&mut self, register: Register) -> Result<usize> {
        let is_rescaled = !self.zero_factors.has_constant_adjoint(register);
        self.sweep_from(Operand::Register(register), is_rescaled)?;
        let mut gradient = Vec::new();
        for variable in self.sweep.adjoints.take_variables() {
            let input = Operand::Input(variable);
            // If the chain rule will multiply this derivative by a factor that is not a constant, that factor may
            // be infinite. The derivative must then keep its guard, which is the condition under which it applies.
            // Replacing it by 0 where the guard is false could give 0 times infinity, which is NaN.
            let derivative = match is_rescaled {
                true => self.sweep.adjoints.take_sum(input, &mut self.emitter, true)?,
                false => Guarded { value: self.take_adjoint(input)?, guard: ALWAYS },
            };
            gradient.try_push((variable, derivative))?;
        }
        let len = gradient.len();
        hash::insert(&mut self.checkpoints, register, gradient)?;
        Ok(len)
    }

    /// Returns the compiler, or the error for the first operation whose derivative was needed and unknown.
    pub fn finish(mut self) -> Result<Compiler> {
        if let Some(node) = self.unknown.and_then(|index| self.expr.node(index)) {
            return Err(messages::no_derivative(node));
        }
        self.emitter.enter(ALWAYS)?;
        Ok(self.emitter.machine.domain)
    }

    /// Propagates adjoints backwards from `start`, until only the variables still have adjoints.
    fn sweep_from(&mut self, start: Operand, is_rescaled: bool) -> Result {
        self.sweep.final_value = start;
        self.sweep.is_rescaled = is_rescaled;
        self.sweep.adjoints.restart(start, self.dependence.instruction_count as u32)?;
        while let Some(index) = self.sweep.adjoints.next_instruction() {
            let Instruction { result, op } = self.code().instructions[index as usize];
            let value = Operand::Register(result);
            let adjoint = self.sweep.adjoints.take_sum(value, &mut self.emitter, true)?;
            if let Some(gradient) = self.checkpoints.get(&result) {
                for &(variable, derivative) in gradient {
                    let term = self.emitter.multiply(adjoint, derivative)?;
                    self.sweep.adjoints.add(Operand::Input(variable), term)?;
                }
            } else if let Op::Unary(Unary::Reduction(reduction), x) = op {
                self.through_reduction(index, reduction, x, adjoint)?;
            } else {
                self.through_instruction(index, adjoint)?;
            }
        }
        Ok(())
    }

    /// Removes the adjoint of `x`, and emits the sum of its terms as an ordinary, unconditional value. That value
    /// is 0 where none of the terms applies.
    fn take_adjoint(&mut self, x: Operand) -> Result<Operand> {
        let sum = self.sweep.adjoints.take_sum(x, &mut self.emitter, false)?;
        self.emitter.or_zero(sum)
    }

    /// Passes the adjoint of an instruction's result on to its operands.
    fn through_instruction(&mut self, index: u32, adjoint: Guarded) -> Result {
        let instruction = self.code().instructions[index as usize];
        match instruction.op {
            Op::Copy(x) => self.sweep.adjoints.add(x, adjoint),
            Op::Set(x) => {
                // The register holds `x` if the assignment was executed, and otherwise its earlier value.
                let earlier = Operand::Register(instruction.result);
                let operands = [self.assignment_guards[&index], x, earlier];
                self.chain_rule(instruction, &operands, &derivatives::OF_CHOICE, adjoint)
            }
            Op::Unary(operation, x) => {
                self.chain_rule(instruction, &[x], &[derivatives::of_unary(operation)], adjoint)
            }
            Op::Binary(operation, x, y) => {
                self.chain_rule(instruction, &[x, y], &derivatives::of_binary(operation), adjoint)
            }
            Op::End(operands) => {
                let operands = self.code().three(operands);
                self.chain_rule(instruction, &operands, &derivatives::OF_CHOICE, adjoint)
            }
            Op::Fma(operands) => {
                let operands = self.code().three(operands);
                self.chain_rule(instruction, &operands, &derivatives::OF_FMA, adjoint)
            }
            Op::Element(array, subscript) => self.through_subscript(array, subscript, adjoint),
            Op::Call(callback, arguments) => {
                self.through_callback(instruction.result, callback, arguments, adjoint)
            }
            Op::If(_) | Op::Else(_) | Op::Output(..) => unreachable!("it writes no register"),
        }
    }

    /// Propagates the adjoint of `array[subscript]` to the array's elements. The element at position `i` gets that
    /// adjoint only under the run-time condition `subscript == i`.
    fn through_subscript(&mut self, array: Array, subscript: Operand, adjoint: Guarded) -> Result {
        for &input in self.dependence.variables_in(array) {
            self.emitter.enter(adjoint.guard)?;
            let position = Compiler::constant((input - array.first).into());
            let is_selected = self.emitter.binary(Binary::Eq, subscript, position)?;
            let guard = self.emitter.narrow(adjoint.guard, is_selected, true)?;
            self.sweep.adjoints.add(Operand::Input(input), Guarded { guard, ..adjoint })?;
        }
        Ok(())
    }

    /// Propagates the adjoint of a callback's result to its arguments. For each argument that has a derivative, it
    /// emits a call of the partial derivative that the host has defined for that argument.
    fn through_callback(
        &mut self,
        result: Register,
        callback: u32,
        arguments: Arguments,
        adjoint: Guarded,
    ) -> Result {
        let callback = self.code().callbacks[callback as usize].clone();
        let arguments = memory::collect(self.code().arguments(arguments).iter().copied())?;
        let node = self.expr.node(self.origins[result as usize]).expect("every origin is a node");
        for (position, &argument) in arguments.iter().enumerate() {
            if !self.dependence.is_active(argument) {
                continue;
            }
            let Some(partial) = self.expr.rules().partial(&callback, position) else {
                self.note_unknown(result);
                continue;
            };
            self.emitter.enter(adjoint.guard)?;
            let derivative = self.emitter.machine.apply(partial, &arguments, node.origin())?;
            let value = self.emitter.binary(Binary::Mul, adjoint.value, derivative)?;
            self.sweep.adjoints.add(argument, Guarded { value, ..adjoint })?;
        }
        Ok(())
    }

    /// Applies the chain rule to one instruction, whose result has this `adjoint`. For each operand that has a
    /// derivative, it multiplies `adjoint` by the partial derivative that `rules` gives for that operand, and adds
    /// the product to the operand's own adjoint.
    fn chain_rule(
        &mut self,
        instruction: Instruction,
        operands: &[Operand],
        rules: &[DerivativeRule],
        adjoint: Guarded,
    ) -> Result {
        let result = Operand::Register(instruction.result);
        let inputs = &RuleInputs { operands, result, seed: adjoint.value };
        for (position, (&operand, &rule)) in operands.iter().zip(rules).enumerate() {
            let (guard, words) = match rule {
                _ if !self.dependence.is_active(operand) => continue,
                DerivativeRule::Flat => continue,
                DerivativeRule::Unknown => {
                    self.note_unknown(instruction.result);
                    continue;
                }
                DerivativeRule::Is(words) => (adjoint.guard, words),
                DerivativeRule::If(condition, words) | DerivativeRule::Unless(condition, words) => {
                    self.emitter.enter(adjoint.guard)?;
                    let condition = self.emitter.evaluate_rule(condition, inputs)?;
                    let expected = matches!(rule, DerivativeRule::If(..));
                    (self.emitter.narrow(adjoint.guard, condition, expected)?, words)
                }
            };
            let guard = self.unless_zero_factor(guard, instruction, position, inputs)?;
            let guard = self.unless_overflowed(guard, instruction, position, inputs)?;
            if guard == NEVER {
                continue;
            }
            if !matches!(words, [Word::Seed]) {
                self.emitter.enter(guard)?;
            }
            let value = match stability::stable_form(instruction.op, position) {
                Some([needed, stable]) => self.emitter.choose_rule([needed, stable, words], inputs),
                None => self.emitter.evaluate_rule(words, inputs),
            }?;
            let mut term = Guarded { value, guard };
            // A term in the adjoint of an input must eventually be emitted as `guard ? value : 0`. If this guard
            // was made for this term alone, the `if` in which `value` was computed is still open. Closing it now
            // with an `else 0` saves a second `if` on the same guard later.
            let is_final = matches!(operand, Operand::Input(_)) && !self.sweep.is_rescaled;
            if is_final && guard != adjoint.guard {
                term = Guarded { value: self.emitter.or_zero(term)?, guard: ALWAYS };
            }
            self.sweep.adjoints.add(operand, term)?;
        }
        Ok(())
    }

    /// Avoids computing 0 times infinity in the derivative of a product or a quotient. `guard` is the condition
    /// under which the operand at `position` contributes to the derivative. This returns `guard && other != 0`,
    /// where `other` is the instruction's other operand.
    ///
    /// It returns `guard` unchanged for any other instruction, and where the extra test is needless or would be
    /// wrong.
    fn unless_zero_factor(
        &mut self,
        guard: Operand,
        Instruction { result, op }: Instruction,
        position: usize,
        inputs: &RuleInputs<Operand>,
    ) -> Result<Operand> {
        let Some(other) = stability::other_side(op, inputs.operands, position) else {
            return Ok(guard);
        };
        let own = inputs.operands[position];
        // If the product is `x * y` for an input `x`, and its adjoint is a finite constant, the derivative with
        // respect to `x` is just that constant times `y`. Nothing infinite can multiply it later, so it is 0 at
        // `y = 0` without any test.
        let has_constant_adjoint =
            !self.sweep.is_rescaled && inputs.seed.number().is_some_and(f64::is_finite);
        let is_last_step = matches!((op, own), (Op::Binary(Binary::Mul, ..), Operand::Input(_)));
        let needs_guard = match op {
            _ if has_constant_adjoint && is_last_step => false,
            _ if !self.dependence.is_active(other) => true,
            Op::Binary(Binary::Div, ..) => false,
            _ => self.zero_factors.needs_guard(self.emitter.code(), result, own, other)?,
        };
        if needs_guard { self.emitter.narrow(guard, other, true) } else { Ok(guard) }
    }

    /// `guard` is the condition under which the operand at `position` contributes to the derivative. This returns
    /// that condition with one more case excluded: the instruction has overflowed, but the value that is being
    /// differentiated is still finite. The operand then contributes 0 instead of NaN.
    fn unless_overflowed(
        &mut self,
        guard: Operand,
        instruction: Instruction,
        position: usize,
        inputs: &RuleInputs<Operand>,
    ) -> Result<Operand> {
        let test = self.infinities.overflow_test(instruction, inputs.operands, position);
        let Some(test) = test.filter(|_| guard != NEVER) else { return Ok(guard) };
        let own = inputs.operands[position];
        let other = *inputs.operands.get(usize::from(position == 0)).unwrap_or(&own);
        let operands = &[own, other, self.sweep.final_value];
        self.emitter.enter(guard)?;
        let has_overflowed =
            self.emitter.evaluate_rule(test, &RuleInputs { operands, ..*inputs })?;
        self.emitter.narrow(guard, has_overflowed, false)
    }

    /// Propagates the adjoint of a reduction. The derivative of `sum(x)` with respect to a scalar is the sum of the
    /// derivatives of `x` in each row. So this differentiates the operand `x` in a sweep of its own, and then
    /// reduces each derivative over the same rows.
    fn through_reduction(
        &mut self,
        index: u32,
        reduction: Reduction,
        x: Operand,
        adjoint: Guarded,
    ) -> Result {
        let result = self.code().instructions[index as usize].result;
        if reduction == Reduction::Prod {
            self.note_unknown(result);
            return Ok(());
        }
        // An overflow inside `x` is ignored in the derivative if `final_value` is still finite. Normally that is
        // the value of the whole result, which is known only after the reduction, so testing it takes a second pass
        // over the rows. If no later operation can turn an infinite reduction into a finite number, it is enough to
        // test `x` itself in each row.
        let final_value =
            if self.infinities.is_absorbed(result) { self.sweep.final_value } else { x };
        let adjoints = Adjoints::new(self.dependence);
        let outer = replace(&mut self.sweep, Sweep { adjoints, final_value, is_rescaled: false });
        let derivatives = self.sweep_within_row(x, index)?;
        self.sweep = outer;

        for (scalar, derivative) in derivatives {
            if let Operand::Input(input) = scalar {
                self.emitter.machine.domain.code.scalar_inputs.try_push(input)?;
            }
            self.emitter.enter(adjoint.guard)?;
            let derivative = self.emitter.binary(Binary::Beside, derivative, x)?;
            let reduced = match reduction {
                Reduction::Sum | Reduction::Mean => {
                    self.emitter.unary(Unary::Reduction(reduction), derivative)?
                }
                _ => self.mean_where_equal(derivative, x, Operand::Register(result))?,
            };
            let value = self.emitter.binary(Binary::Mul, adjoint.value, reduced)?;
            self.sweep.adjoints.add(scalar, Guarded { value, ..adjoint })?;
        }
        Ok(())
    }

    /// Differentiates `x`, the operand of a reduction, within one row. The sweep goes back until it reaches
    /// variables or the results of other reductions. For each such value `v`, it returns `v` and the derivative of
    /// `x` with respect to `v`. `reader` is the index of the instruction that reads `x`.
    fn sweep_within_row(&mut self, x: Operand, reader: u32) -> Result<Vec<(Operand, Operand)>> {
        let mut derivatives = Vec::new();
        self.sweep.adjoints.restart(x, reader)?;
        while let Some(index) = self.sweep.adjoints.next_instruction() {
            let Instruction { result, op } = self.code().instructions[index as usize];
            let value = Operand::Register(result);
            if let Op::Unary(Unary::Reduction(_), _) = op {
                derivatives.try_push((value, self.take_adjoint(value)?))?;
            } else {
                let adjoint = self.sweep.adjoints.take_sum(value, &mut self.emitter, true)?;
                self.through_instruction(index, adjoint)?;
            }
        }
        for variable in self.sweep.adjoints.take_variables() {
            let input = Operand::Input(variable);
            derivatives.try_push((input, self.take_adjoint(input)?))?;
        }
        Ok(derivatives)
    }

    /// The derivative of a minimum or a maximum: the mean of `derivative` over the rows where `x` equals `extreme`.
    fn mean_where_equal(
        &mut self,
        derivative: Operand,
        x: Operand,
        extreme: Operand,
    ) -> Result<Operand> {
        let compiler = &mut self.emitter.machine.domain;
        let is_extreme = compiler.binary(Binary::Eq, x, extreme)?;
        compiler.begin_then(is_extreme)?;
        compiler.begin_else(derivative)?;
        let selected = compiler.join(is_extreme, [derivative, Operand::ZERO])?;
        let sum = compiler.unary(Unary::Reduction(Reduction::Sum), selected)?;
        let count = compiler.unary(Unary::Reduction(Reduction::Sum), is_extreme)?;
        compiler.binary(Binary::Div, sum, count)
    }

    fn note_unknown(&mut self, register: Register) {
        let node = self.origins[register as usize];
        self.unknown = Some(self.unknown.map_or(node, |first| first.min(node)));
    }
}

/// For each conditional assignment (`Set`) of a value that has a derivative, emits a boolean that tells at run time
/// whether that assignment was executed. Returns a map from the index of the `Set` to that boolean.
fn assignment_guards(emitter: &mut Emitter, dependence: &Dependence) -> Result<Map<u32, Operand>> {
    let mut found = Map::default();
    // For each open branch, its condition and the value that the condition has in that branch.
    let mut branches = Vec::new();
    // For each open branch, outermost first, a boolean that is true where that branch is reached. These booleans
    // are emitted only when an assignment needs them, so this list may be shorter than `branches`.
    let mut guards = Vec::new();
    for index in 0..dependence.instruction_count as u32 {
        let Instruction { result, op } = emitter.code().instructions[index as usize];
        match op {
            Op::If(condition) => branches.try_push((condition, true))?,
            Op::Else(_) => {
                branches.last_mut().expect("a conditional is open").1 = false;
                guards.truncate(branches.len() - 1);
            }
            Op::End(_) => {
                branches.pop();
                guards.truncate(branches.len());
            }
            Op::Set(_) if dependence.is_assignment(result, index) => {
                while let Some(&(condition, expected)) = branches.get(guards.len()) {
                    let outer = *guards.last().unwrap_or(&ALWAYS);
                    guards.try_push(emitter.narrow(outer, condition, expected)?)?;
                }
                hash::insert(&mut found, index, guards[guards.len() - 1])?;
            }
            _ => {}
        }
    }
    Ok(found)
}
