//! The gradient: one pass back through the compiler's code, which adds the code of every partial.
//!
//! Each value gathers shares of the result's slope from those that use it. A share has a guard where
//! the use depends on a condition, and is worked out only under that guard. So what is unused adds
//! exactly 0, whatever its own slope, and a branch that was skipped is never read.

use super::edges::{self, Infinities};
use super::messages::{self, MOST_ADDED};
use crate::compile::code::{Code, Instruction, Op, Operand};
use crate::compile::compiler::{Compiler, check_effects};
use crate::error::Result;
use crate::eval::derivatives::{self, Algebra, DerivativeRule, Rpn, RuleInputs, Word};
use crate::eval::domain::Domain;
use crate::eval::machine::Machine;
use crate::eval::scope::{Array, Binding, Scope};
use crate::expr::Expr;
use crate::grammar::Rules;
use crate::grammar::operations::{Binary, Reduction, Unary};
use crate::grammar::row::Category;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

const ZERO: Operand = Operand::Constant(0);
const ALWAYS: Operand = Operand::Constant(1.0_f64.to_bits());

pub fn compile<'a>(
    expr: &'a Expr,
    scope: &mut Scope<'_, 'a>,
    by: &[&str],
    is_single: bool,
) -> Result<Code> {
    let (by, room, mut origins) =
        (inputs(expr.rules(), scope, by)?, &mut Default::default(), Vec::new());
    let compiler = Compiler::new(expr.rules(), scope.width(), is_single);
    let mut machine = Machine::new(expr.rules(), &expr.text, scope, compiler, room);
    for visit in expr.traverse() {
        visit.replay(&mut machine)?;
        while origins.len() < machine.domain.code.registers as usize {
            origins.try_push(visit.node.index())?;
        }
    }
    let value = machine.finish()?;
    check_effects(expr, &machine.domain.code)?;

    let mut wanted = memory::collect(by.iter().copied())?;
    wanted.sort_unstable();
    wanted.dedup();
    let (varies, latest) = (memory::filled(false, origins.len())?, Map::default());
    let (shares, open, unknown) = (Vec::new(), ALWAYS, None);
    let infinities = Infinities::of(&machine.domain.code)?;
    let mut pass = Pass {
        expr,
        machine,
        value,
        origins,
        wanted,
        varies,
        infinities,
        latest,
        shares,
        open,
        unknown,
    };
    pass.run()?;
    let partials = memory::try_collect(by.iter().map(|&input| pass.partial(input)))?;
    pass.machine.domain.finish(value, partials)
}

fn inputs(rules: &Rules, scope: &Scope, by: &[&str]) -> Result<Vec<u32>> {
    let mut inputs = Vec::new();
    for &name in by {
        let (base, index) = messages::element(name).unwrap_or((name, ""));
        let (first, len) = match (scope.get(name).or(scope.get(base)), index.parse::<u32>()) {
            (Some(Binding::Input(input)), _) if index.is_empty() || scope.get(name).is_some() => {
                (input, 1)
            }
            (Some(Binding::Array(array)), Ok(index)) if index < array.len => {
                (array.first + index, 1)
            }
            (Some(Binding::Array(array)), _) if index.is_empty() => (array.first, array.len),
            (Some(Binding::Array(array)), _) => {
                let problem = format!(
                    "that array has the elements 0 to {}; for all, give its name alone",
                    array.len - 1
                );
                return Err(messages::bad_variable(name, problem));
            }
            (None, _) if rules.has(name, Category::Constant) => {
                let problem = "it is a constant; to vary it, name it among the inputs";
                return Err(messages::bad_variable(name, problem));
            }
            _ => return Err(messages::bad_variable(name, "it is none of the inputs")),
        };
        (first..first + len).try_for_each(|input| inputs.try_push(input))?;
    }
    Ok(inputs)
}

/// A part of the result's slope by some value. It is defined only where the guard, a truth value, is 1.
#[derive(Clone, Copy)]
struct Share {
    value: Operand,
    guard: Operand,
}

struct Pass<'m, 'r, 'a> {
    expr: &'a Expr,
    machine: Machine<'m, 'r, 'a, Compiler>,
    value: Operand,
    /// For each register of the value's code, the node that it comes from.
    origins: Vec<usize>,
    /// The inputs whose partials are wanted, in order.
    wanted: Vec<u32>,
    /// For each register, whether it has a slope by any of them.
    varies: Vec<bool>,
    infinities: Infinities,
    /// By the place of each value that has shares, the latest of them.
    latest: Map<usize, u32>,
    /// Each with the one before it of the same value.
    shares: Vec<(Share, Option<u32>)>,
    /// The guard under which code is being added.
    open: Operand,
    /// The first node whose slope is needed and unknown.
    unknown: Option<usize>,
}

impl Pass<'_, '_, '_> {
    fn run(&mut self) -> Result {
        let len = self.code().instructions.len();
        let reached = self.find_what_varies(len)?;
        self.give(self.value, Share { value: ALWAYS, guard: ALWAYS })?;
        for index in (0..len).rev() {
            let Instruction { result, op } = self.code().instructions[index];
            match op {
                Op::Unary(Unary::Reduction(total), x) => {
                    self.through(total, x, index, Operand::Register(result), &reached)?
                }
                _ => self.visit(index, &reached)?,
            }
        }
        self.unknown
            .and_then(|node| self.expr.node(node))
            .map_or(Ok(()), |it| Err(messages::no_slope(it)))
    }

    fn visit(&mut self, index: usize, reached: &[(usize, Operand)]) -> Result {
        let Instruction { result, op } = self.code().instructions[index];
        let (result, is_set) = (Operand::Register(result), matches!(op, Op::Set(_)));
        let was_reached =
            is_set.then(|| reached.binary_search_by_key(&index, |it| it.0).ok()).flatten();
        if (op.defines() || was_reached.is_some())
            && let Some(share) = self.gather(result, true)?
        {
            self.step_back(op, result, share, was_reached.map_or(ALWAYS, |at| reached[at].1))?;
        }
        Ok(())
    }

    /// The slope of a total by a single value is a total of the rows' slopes, over the same rows. So the code of
    /// its operand gets a pass back of its own, as far as the inputs and the totals that it reads.
    fn through(
        &mut self,
        total: Reduction,
        x: Operand,
        index: usize,
        result: Operand,
        reached: &[(usize, Operand)],
    ) -> Result {
        let Some(share) = self.gather(result, true)? else { return Ok(()) };
        if total == Reduction::Prod {
            self.blame(result);
            return Ok(());
        }
        let (outer, mut slopes) = (core::mem::take(&mut self.latest), Vec::new());
        // If a row's own value can tell whether the formula's is finite, the slopes need no second pass.
        let is_absorbed = self.place(result).is_some_and(|it| self.infinities.is_absorbed[it]);
        let value = self.value;
        self.value = if is_absorbed { value } else { x };
        self.give(x, Share { value: ALWAYS, guard: ALWAYS })?;
        for index in (0..index).rev() {
            let Instruction { result, op } = self.code().instructions[index];
            if self.latest.len() <= self.wanted.len()
                && self.latest.keys().all(|&it| it >= self.varies.len())
            {
                break;
            }
            match op {
                Op::Unary(Unary::Reduction(_), _) => {
                    self.take_slope(Operand::Register(result), &mut slopes)?
                }
                _ => self.visit(index, reached)?,
            }
        }
        for at in 0..self.wanted.len() {
            self.take_slope(Operand::Input(self.wanted[at]), &mut slopes)?;
        }
        (self.latest, self.value) = (outer, value);
        for (by, slope) in slopes {
            if let Operand::Input(input) = by {
                self.machine.domain.code.singles.try_push(input)?;
            }
            self.enter(share.guard)?;
            let slope = match (total, self.binary(Binary::Beside, slope, x)?) {
                (Reduction::Sum | Reduction::Mean, slope) => {
                    self.unary(Unary::Reduction(total), slope)?
                }
                // Of an extreme, it is the mean of the slopes in the rows that have it.
                (_, slope) => {
                    let has_it = self.binary(Binary::Eq, x, result)?;
                    self.machine.domain.begin_then(has_it)?;
                    self.machine.domain.begin_else(slope)?;
                    let own = self.machine.domain.join(has_it, [slope, ZERO])?;
                    let [above, below] =
                        [own, has_it].map(|it| self.unary(Unary::Reduction(Reduction::Sum), it));
                    self.binary(Binary::Div, above?, below?)?
                }
            };
            let value = self.binary(Binary::Mul, share.value, slope)?;
            self.give(by, Share { value, ..share })?;
        }
        Ok(())
    }

    fn take_slope(&mut self, by: Operand, slopes: &mut Vec<(Operand, Operand)>) -> Result {
        let Some(sum) = self.gather(by, false)? else { return Ok(()) };
        Ok(slopes.try_push((by, self.or_zero(sum)?))?)
    }

    /// It gives each assignment to a register that varies, with the guard that says it was reached.
    fn find_what_varies(&mut self, len: usize) -> Result<Vec<(usize, Operand)>> {
        let (mut reached, mut elements) = (Vec::new(), 0);
        // The open branches' conditions, and the guards of as many of them as have needed one.
        let (mut branches, mut guards) = (Vec::new(), Vec::new());
        for index in 0..len {
            let Instruction { result, op } = self.code().instructions[index];
            match op {
                Op::If(condition) => branches.try_push((condition, true))?,
                Op::Else(_) => branches.last_mut().expect("a conditional is open").1 = false,
                Op::End(_) => branches.truncate(branches.len() - 1),
                Op::Element(array, _) => elements += self.wanted_of(array).len(),
                _ => {}
            }
            guards.truncate(
                guards.len().min(branches.len() - usize::from(matches!(op, Op::Else(_)))),
            );
            if (op.defines() || matches!(op, Op::Set(_))) && self.has_slope(op) {
                self.varies[result as usize] = true;
            }
            if matches!(op, Op::Set(_)) && self.varies[result as usize] {
                while let Some(&(condition, truth)) = branches.get(guards.len()) {
                    let guard = self.narrow(*guards.last().unwrap_or(&ALWAYS), condition, truth)?;
                    guards.try_push(guard)?;
                }
                reached.try_push((index, guards[guards.len() - 1]))?;
            }
        }
        // A subscript that is not constant has a share for each element.
        if elements > self.wanted.len() + MOST_ADDED {
            Err(messages::too_large())
        } else {
            Ok(reached)
        }
    }

    fn has_slope(&self, op: Op) -> bool {
        let any = |operands: &[Operand], slopes: &[DerivativeRule]| {
            operands.iter().zip(slopes).any(|(&x, slope)| {
                !matches!(slope, DerivativeRule::Flat) && self.place(x).is_some()
            })
        };
        match op {
            Op::Copy(x) | Op::Set(x) => self.place(x).is_some(),
            Op::Unary(operation, x) => any(&[x], &[derivatives::of_unary(operation)]),
            Op::Binary(operation, x, y) => any(&[x, y], &derivatives::of_binary(operation)),
            Op::End(operands) => any(self.code().arguments(operands), &derivatives::OF_CHOICE),
            Op::Fma(operands) | Op::Call(_, operands) => {
                self.code().arguments(operands).iter().any(|&x| self.place(x).is_some())
            }
            Op::Element(array, _) => !self.wanted_of(array).is_empty(),
            _ => false,
        }
    }

    /// Hands the share of an instruction's result on to its operands.
    fn step_back(&mut self, op: Op, result: Operand, share: Share, reached: Operand) -> Result {
        let three = |operands| {
            <[Operand; 3]>::try_from(self.code().arguments(operands)).expect("there are three")
        };
        match op {
            Op::Copy(x) => self.give(x, share),
            // The register has the new value if this was reached, and else the one before.
            Op::Set(x) => {
                self.chain(op, &[reached, x, result], result, &derivatives::OF_CHOICE, share)
            }
            Op::Unary(operation, x) => {
                self.chain(op, &[x], result, &[derivatives::of_unary(operation)], share)
            }
            Op::Binary(operation, x, y) => {
                self.chain(op, &[x, y], result, &derivatives::of_binary(operation), share)
            }
            Op::End(operands) => {
                self.chain(op, &three(operands), result, &derivatives::OF_CHOICE, share)
            }
            Op::Fma(operands) => {
                self.chain(op, &three(operands), result, &derivatives::OF_FMA, share)
            }
            Op::Element(array, index) => self.wanted_of(array).try_for_each(|at| {
                let input = self.wanted[at];
                self.enter(share.guard)?;
                let position = Compiler::constant((input - array.first).into());
                let is_it = self.machine.domain.binary(Binary::Eq, index, position)?;
                let guard = self.narrow(share.guard, is_it, true)?;
                self.give(Operand::Input(input), Share { guard, ..share })
            }),
            Op::Call(callback, arguments) => {
                let callback = self.code().callbacks[callback as usize].clone();
                let arguments = memory::collect(self.code().arguments(arguments).iter().copied())?;
                for (position, &argument) in arguments.iter().enumerate() {
                    match (self.place(argument), self.expr.rules().partial(&callback, position)) {
                        (None, _) => {}
                        (_, None) => self.blame(result),
                        (_, Some(partial)) => {
                            self.enter(share.guard)?;
                            let span =
                                self.expr.node(self.origin(result)).expect("it is one").origin();
                            let slope = self.machine.apply(partial, &arguments, span)?;
                            let value =
                                self.machine.domain.binary(Binary::Mul, share.value, slope)?;
                            self.give(argument, Share { value, ..share })?;
                        }
                    }
                }
                Ok(())
            }
            _ => unreachable!("it has no value"),
        }
    }

    fn chain(
        &mut self,
        op: Op,
        operands: &[Operand],
        result: Operand,
        slopes: &[DerivativeRule],
        share: Share,
    ) -> Result {
        let place = &RuleInputs { operands, result, seed: share.value };
        for (position, (&operand, &slope)) in operands.iter().zip(slopes).enumerate() {
            let (guard, words) = match slope {
                _ if self.place(operand).is_none() => continue,
                DerivativeRule::Flat => continue,
                DerivativeRule::Unknown => {
                    self.blame(result);
                    continue;
                }
                DerivativeRule::Is(words) => (share.guard, words),
                DerivativeRule::If(condition, words) | DerivativeRule::Unless(condition, words) => {
                    self.enter(share.guard)?;
                    let condition = self.evaluate_rule(condition, place)?;
                    (
                        self.narrow(
                            share.guard,
                            condition,
                            matches!(slope, DerivativeRule::If(..)),
                        )?,
                        words,
                    )
                }
            };
            let guard = self.unless_stuck(guard, op, position, place)?;
            if guard != ZERO {
                if !matches!(words, [Word::Seed]) {
                    self.enter(guard)?;
                }
                let value =
                    self.work_out_either(edges::careful_form(op, position), words, place)?;
                self.give(operand, Share { value, guard })?;
            }
        }
        Ok(())
    }

    /// Narrows the guard to where the result is not stuck at 0 or at infinity, whatever the operand does.
    fn unless_stuck(
        &mut self,
        mut guard: Operand,
        op: Op,
        position: usize,
        place: &RuleInputs<Operand>,
    ) -> Result<Operand> {
        let (operands, own) = (place.operands, place.operands[position]);
        // An ordinary number times 0 needs no guard, if no slope is to follow.
        let is_plain = place.seed.number().is_some_and(f64::is_finite)
            && matches!((op, own), (Op::Binary(Binary::Mul, ..), Operand::Input(_)));
        if let Some(other) = edges::other_side(op, operands, position)
            && self.place(other).is_none()
            && !is_plain
        {
            guard = self.narrow(guard, other, true)?;
        }
        let result = self.place(place.result).expect("it has a slope");
        if let Some(words) = self.infinities.has_run_off(op, operands, position, result)
            && guard != ZERO
        {
            let operands =
                &[own, operands[usize::from(position == 0) % operands.len()], self.value];
            self.enter(guard)?;
            let has_run_off = self.evaluate_rule(words, &RuleInputs { operands, ..*place })?;
            guard = self.narrow(guard, has_run_off, false)?;
        }
        Ok(guard)
    }

    fn work_out_either(
        &mut self,
        careful: Option<[Rpn; 2]>,
        usual: Rpn,
        place: &RuleInputs<Operand>,
    ) -> Result<Operand> {
        let Some([condition, careful]) = careful else { return self.evaluate_rule(usual, place) };
        let condition = self.evaluate_rule(condition, place)?;
        if let Some(decided) = Compiler::known_condition(condition) {
            return self.evaluate_rule(if decided { careful } else { usual }, place);
        }
        self.machine.domain.begin_then(condition)?;
        let careful = self.evaluate_rule(careful, place)?;
        self.machine.domain.begin_else(careful)?;
        let usual = self.evaluate_rule(usual, place)?;
        self.machine.domain.join(condition, [careful, usual])
    }

    fn give(&mut self, to: Operand, share: Share) -> Result {
        if let Some(place) = self.place(to) {
            let before = hash::insert(&mut self.latest, place, self.shares.len() as u32)?;
            self.shares.try_push((share, before))?;
        }
        Ok(())
    }

    /// Takes the sum of a value's shares. Without `needs_guard`, that is defined everywhere.
    fn gather(&mut self, of: Operand, needs_guard: bool) -> Result<Option<Share>> {
        let (mut next, mut sum) =
            (self.place(of).and_then(|it| self.latest.remove(&it)), None::<Share>);
        while let Some(index) = next {
            let share;
            (share, next) = self.shares[index as usize];
            sum = Some(match sum {
                None => share,
                Some(Share { value, guard }) if guard == share.guard => {
                    self.enter(guard)?;
                    Share { value: self.binary(Binary::Add, value, share.value)?, guard }
                }
                Some(sum) => {
                    let (first, second) = (self.or_zero(sum)?, self.or_zero(share)?);
                    let is_plain = !needs_guard || sum.guard == ALWAYS || share.guard == ALWAYS;
                    let guard = if is_plain {
                        ALWAYS
                    } else {
                        self.binary(Binary::Max, sum.guard, share.guard)?
                    };
                    Share { value: self.binary(Binary::Add, first, second)?, guard }
                }
            });
        }
        Ok(sum)
    }

    fn partial(&mut self, input: u32) -> Result<Operand> {
        let sum = self.gather(Operand::Input(input), false)?;
        let value = self.or_zero(sum.unwrap_or(Share { value: ZERO, guard: ALWAYS }))?;
        // It may be asked for again.
        self.give(Operand::Input(input), Share { value, guard: ALWAYS }).and(Ok(value))
    }

    /// The guard of where `guard` holds and `condition` has this truth.
    fn narrow(&mut self, guard: Operand, condition: Operand, truth: bool) -> Result<Operand> {
        if let Some(decided) = Compiler::known_condition(condition) {
            return Ok(if decided == truth { guard } else { ZERO });
        }
        self.enter(guard)?;
        let holds = self.binary(if truth { Binary::Ne } else { Binary::Eq }, condition, ZERO)?;
        self.leave(holds)
    }

    /// Leaves every guard.
    fn or_zero(&mut self, share: Share) -> Result<Operand> {
        self.enter(share.guard)?;
        self.leave(share.value)
    }

    fn enter(&mut self, guard: Operand) -> Result {
        if guard != self.open {
            self.leave(ZERO)?;
            self.open = guard;
            if guard != ALWAYS {
                self.machine.domain.begin_then(guard)?;
            }
        }
        Ok(())
    }

    /// It gives `value` where the guard that was open holds, and 0 elsewhere.
    fn leave(&mut self, value: Operand) -> Result<Operand> {
        match core::mem::replace(&mut self.open, ALWAYS) {
            ALWAYS => Ok(value),
            guard => {
                self.machine.domain.begin_else(value)?;
                self.machine.domain.join(guard, [value, ZERO])
            }
        }
    }

    /// Its position in `latest`, if it has a slope.
    fn place(&self, x: Operand) -> Option<usize> {
        match x {
            Operand::Register(register) => {
                Some(register as usize).filter(|&it| self.varies.get(it) == Some(&true))
            }
            Operand::Input(input) => {
                Some(self.varies.len() + self.wanted.binary_search(&input).ok()?)
            }
            Operand::Constant(_) => None,
        }
    }

    /// The positions in `wanted` of an array's elements.
    fn wanted_of(&self, array: Array) -> core::ops::Range<usize> {
        let before = |end: u32| self.wanted.partition_point(|&input| input < end);
        before(array.first)..before(array.first + array.len)
    }

    fn origin(&self, result: Operand) -> usize {
        self.origins[self.place(result).expect("it has a slope")]
    }

    fn blame(&mut self, result: Operand) {
        self.unknown = Some(self.origin(result));
    }

    fn code(&self) -> &Code {
        &self.machine.domain.code
    }
}

impl Algebra for Pass<'_, '_, '_> {
    type Value = Operand;

    fn number(number: f64) -> Operand {
        Compiler::constant(number)
    }

    fn unary(&mut self, operation: Unary, x: Operand) -> Result<Operand> {
        self.machine.domain.unary(operation, x)
    }

    fn binary(&mut self, operation: Binary, x: Operand, y: Operand) -> Result<Operand> {
        // Both are truth values, so one that is known decides.
        match (operation, x, y) {
            (Binary::BitAnd, ZERO, _) | (Binary::BitAnd, _, ZERO) => Ok(ZERO),
            _ => self.machine.domain.binary(operation, x, y),
        }
    }
}
