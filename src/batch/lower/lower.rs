//! The pass from register code to typed code. Both branches of a conditional are computed, and a mask chooses.

use super::builder::{ALL, Builder, Marks, NONE, Node};
use super::code::{Instruction, Mark, Operation, Width};
use super::conversions::dense;
use super::integers::Int;
use super::stages::{self, Column, Fold, Root, Stages};
use super::values::{Form, Marked};
use crate::batch::classes::{Classes, Mode, Step};
use crate::batch::types::Type::{Bool, Double, Float, Int64};
use crate::batch::types::{Input, Output, Type};
use crate::compile::code::{self, Arguments, Code, Op, Operand};
use crate::compile::constant::Constant;
use crate::error::Result;
use crate::eval::scope::Array;
use crate::grammar::operations::{Binary, Total, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

pub struct Request<'a> {
    pub code: &'a Code,
    pub classes: &'a Classes,
    pub inputs: &'a [Input],
    /// Of the result, and then of none or all of the assigned variables.
    pub outputs: &'a [Output],
    /// Those of the batch.
    pub axes: u64,
    /// The lane of all that is not whole.
    pub real: Type,
    /// Whether to mark the rows in which a bit operation gives NaN.
    pub warns: bool,
}

/// In lanes of this width, or in wider ones if the columns or the operations need them.
pub fn lower(request: &Request, mut width: Width) -> Result<(Width, Stages)> {
    let read = request.inputs.iter().zip(&request.classes.is_read).filter(|&(_, &is_read)| is_read);
    let inputs = read.filter(|(it, _)| it.axes != 0 || !it.kind.is_real()).map(|(it, _)| it.kind);
    let is_inexact = inputs.clone().any(|kind| !kind.is_real() && kind.size() == 8);
    let outputs = request
        .outputs
        .iter()
        .filter_map(|it| if let &Output::Column(kind) = it { Some(kind) } else { None });
    let columns = inputs.chain(outputs);
    let sizes = columns.map(|kind| if kind == Double { request.real } else { kind }.size());
    width.bytes = sizes.fold(width.bytes, usize::max);
    loop {
        let (builder, mut roots) = Pass::run(request, width)?;
        // A rounding is reported only if a column is to blame.
        roots.retain(|root| {
            is_inexact || !matches!(root.to, Some((Column::Mark(Mark::Rounded), _)))
        });
        let stages = stages::schedule(&builder, &roots, request.axes)?;
        match builder.needed.max(stages.widest()) {
            needed if needed > width.bytes => width.bytes = needed,
            _ => return Ok((width, stages)),
        }
    }
}

/// A register's value. The two readings differ only in [`Mode::Either`].
#[derive(Clone, Copy)]
struct Value {
    /// For whole arithmetic.
    exact: Marked,
    plain: Marked,
    /// The readings are known to agree, but for the sign of a zero.
    is_small: bool,
}

impl Value {
    fn of(only: impl Into<Marked>) -> Self {
        let only = only.into();
        Value { exact: only, plain: only, is_small: matches!(only.form, Form::Truth(_)) }
    }

    /// For a use that cannot see the sign of a zero.
    fn cheapest(self) -> Marked {
        if self.is_small { self.exact } else { self.plain }
    }
}

struct Pass<'a> {
    request: &'a Request<'a>,
    out: Builder,
    registers: Vec<Value>,
    /// For each open branch and for none, the rows that reach it.
    paths: Vec<Marked>,
    /// By an array's first input, the axes and the range of its elements.
    arrays: Vec<Option<(u64, (i128, i128))>>,
    /// The marks of the impure calls, which count whether or not their values are used.
    effects: Marks,
    /// The rows that the next total skips.
    gaps: Marked,
    roots: Vec<Root>,
}

impl<'a> Pass<'a> {
    fn run(request: &'a Request, width: Width) -> Result<(Builder, Vec<Root>)> {
        let mut pass = Pass {
            request,
            out: Builder::new(width)?,
            registers: memory::filled(
                Value::of(Form::Truth(NONE)),
                request.code.registers as usize,
            )?,
            paths: memory::filled(Form::Truth(ALL).into(), 1)?,
            arrays: memory::filled(None, request.inputs.len())?,
            effects: Marks::default(),
            gaps: Form::Truth(NONE).into(),
            roots: Vec::new(),
        };
        for (&instruction, &step) in request.code.instructions.iter().zip(&request.classes.steps) {
            pass.instruction(instruction, step)?;
            pass.out.outcome?;
        }
        // The outputs come last, and have left their marks.
        for mark in Mark::ALL {
            let node = pass.out.or(pass.out.marks[mark as usize], pass.effects[mark as usize]);
            if node != NONE {
                pass.roots.try_push(Root { node, to: Some((Column::Mark(mark), width.bytes)) })?;
            }
        }
        pass.out.outcome?;
        Ok((pass.out, pass.roots))
    }

    fn instruction(
        &mut self,
        code::Instruction { result, op }: code::Instruction,
        step: Step,
    ) -> Result {
        let (code, own) = (self.request.code, Operand::Register(result));
        if let Op::Binary(Binary::In, x, list) = op {
            self.registers[result as usize] =
                self.search(x, list.number().expect("it has a number") as u32, step);
            return Ok(());
        }
        let Step::In(mode) = step else {
            let Op::Binary(operation, x, y) = op else { unreachable!("it is a comparison") };
            self.registers[result as usize] = self.compare_floats(operation, [x, y]);
            return Ok(());
        };
        self.registers[result as usize] = match op {
            Op::Copy(x) => match code.constant(own) {
                Some(constant) => self.constant(constant),
                None => self.value(x),
            },
            Op::Unary(operation, x) => self.unary(operation, x, mode),
            Op::Binary(operation, x, y) => self.binary(operation, [x, y], mode),
            Op::Fma(operands) => {
                let (lane, operands) =
                    (self.request.real, code.three(operands).map(|x| self.real(x)));
                let result = self.out.emit(Operation::Fma, lane, lane.size(), &operands);
                Value::of(self.out.give(Form::Real(result, lane)))
            }
            Op::Element(array, index) => self.element(array, index, mode),
            Op::Call(callback, arguments) => self.call(callback, arguments)?,
            Op::Set(x) => self.choose(self.paths[self.paths.len() - 1], [x, own], mode),
            Op::If(condition) => {
                let (outer, never) = (self.paths[self.paths.len() - 1], Form::Truth(NONE).into());
                let condition = self.value(condition).cheapest();
                for sides in [[NONE, ALL], [ALL, NONE]] {
                    let own =
                        self.out.choose(condition, sides.map(|it| Form::Truth(it).into()), None);
                    self.paths.try_push(self.out.choose(outer, [own, never], None))?;
                }
                return Ok(());
            }
            Op::Else(_) => {
                self.paths.pop();
                return Ok(());
            }
            Op::End(operands) => {
                let [condition, then, otherwise] = code.three(operands);
                let condition = self.value(condition).cheapest();
                self.paths.pop();
                self.choose(condition, [then, otherwise], mode)
            }
            Op::Assigned(number, x) => return self.store(number + 1, x, mode),
            Op::Return(x) => return self.store(0, x, mode),
        };
        Ok(())
    }

    fn value(&mut self, x: Operand) -> Value {
        match x {
            Operand::Register(register) => self.registers[register as usize],
            Operand::Constant(0) => Value::of(Form::Truth(NONE)),
            Operand::Constant(_) if x.number() == Some(1.0) => Value::of(Form::Truth(ALL)),
            Operand::Constant(bits) => self.constant(Constant::of(f64::from_bits(bits))),
            Operand::Input(index) => self.input(index),
        }
    }

    fn constant(&mut self, constant: Constant) -> Value {
        let lane = self.request.real;
        let real = if lane == Float { constant.float.into() } else { constant.double };
        let plain = Form::Real(self.out.number(real, lane), lane).into();
        let exact = constant.whole.map_or(plain, |whole| Form::Whole(self.out.int(whole)).into());
        Value { exact, plain, is_small: constant.is_plain() && is_small(exact) }
    }

    fn input(&mut self, index: u32) -> Value {
        let input @ Input { kind, axes, .. } = self.request.inputs[index as usize];
        let (operation, size) = (Operation::Input(index), kind.size() as u8);
        let node =
            self.out.add(Instruction { operation, lane: kind, size, operands: [NONE; 3] }, axes);
        if kind.is_real() {
            let lane = if kind == Double { self.request.real } else { kind };
            return Value::of(Form::Real(self.out.convert(node, kind, lane), lane));
        }
        let node = self.out.resize(node, kind.is_signed(), self.out.width.bytes);
        if kind == Bool {
            let byte = Form::Whole(Int::new(node, Type::Uint8.range()));
            return Value::of(Form::Truth(self.out.as_truth(byte)));
        }
        let value = Value::of(Form::Whole(Int::new(node, kind.range())));
        Value { is_small: Mode::of(input) == Mode::Either && is_small(value.exact), ..value }
    }

    /// Takes an operand of real arithmetic.
    fn real(&mut self, x: Operand) -> Node {
        let x = self.value(x).plain;
        let x = self.out.take(x);
        self.out.as_real(x, self.request.real)
    }

    /// Works out the readings that the mode has. `compute` is told whether it is the exact one.
    fn readings(
        &mut self,
        mode: Mode,
        operands: &[Value],
        compute: impl Fn(&mut Builder, bool) -> Marked,
    ) -> Value {
        if mode != Mode::Either {
            return Value::of(compute(&mut self.out, mode == Mode::Whole));
        }
        let before = core::mem::take(&mut self.out.needed);
        let (exact, plain) = (compute(&mut self.out, true), compute(&mut self.out, false));
        let fits =
            self.out.needed <= self.out.width.bytes && exact.marks[Mark::Doubt as usize] != ALL;
        // The exact reading may never be used, so it is not worth lanes wider than a float.
        self.out.needed = before.max(self.out.needed.min(Float.size()));
        Value {
            exact,
            plain,
            is_small: fits && is_small(exact) && operands.iter().all(|it| it.is_small),
        }
    }

    fn unary(&mut self, operation: Unary, x: Operand, mode: Mode) -> Value {
        let (x, &Request { real, warns, .. }) = (self.value(x), self.request);
        let is_test = operation.tests() || operation == Unary::Invert;
        let value = self.readings(mode, &[x], |out, is_exact| {
            let form = out.take(if is_exact { x.exact } else { x.plain });
            // These lose nothing on floats, whose lanes may be narrower.
            let is_lossless = is_test || matches!(operation, Unary::Neg | Unary::Abs);
            let lane = match form {
                Form::Real(_, Float) if is_lossless && out.width.bytes < Double.size() => Float,
                _ => real,
            };
            let form = match form {
                _ if is_exact => out.whole_unary(operation, form),
                Form::Truth(mask) if operation == Unary::Invert => Form::Truth(out.not(mask)),
                _ => {
                    let x = out.as_real(form, lane);
                    let result = out.real_unary(operation, lane, x);
                    if warns && mode == Mode::Real && operation == Unary::BitNot {
                        mark_nan(out, result, lane);
                    }
                    if is_test { Form::Truth(out.truth(result)) } else { Form::Real(result, lane) }
                }
            };
            out.give(form)
        });
        Value {
            is_small: value.is_small && (mode, operation) != (Mode::Either, Unary::Invert),
            ..value
        }
    }

    fn binary(&mut self, operation: Binary, operands: [Operand; 2], mut mode: Mode) -> Value {
        let (operands, &Request { real, warns, .. }) =
            (operands.map(|x| self.value(x)), self.request);
        if operation.compares() && operands.iter().all(|it| it.is_small) {
            mode = Mode::Whole;
        }
        self.readings(mode, &operands, |out, is_exact| {
            let [x, y] = operands.map(|it| out.take(if is_exact { it.exact } else { it.plain }));
            let form = match out.logic(operation, x, y) {
                Some(mask) => mask,
                None if is_exact => out.whole_binary(operation, x, y),
                None if operation.compares() => out.compare(operation, x, y, real),
                None => {
                    let (x, y) = (out.as_real(x, real), out.as_real(y, real));
                    let result = out.binary(operation, real, x, y);
                    if warns && mode == Mode::Real && operation.is_on_bits() {
                        mark_nan(out, result, real);
                    }
                    Form::Real(result, real)
                }
            };
            out.give(form)
        })
    }

    fn compare_floats(&mut self, operation: Binary, operands: [Operand; 2]) -> Value {
        let [x, y] = operands.map(|x| self.value(x).plain).map(|x| {
            let x = self.out.take(x);
            Form::Real(self.out.as_real(x, Float), Float)
        });
        let form = self.out.compare(operation, x, y, self.request.real);
        Value::of(self.out.give(form))
    }

    fn search(&mut self, x: Operand, list: u32, step: Step) -> Value {
        let (x, real) = (self.value(x).plain, self.request.real);
        let (x, lane) = match (self.out.take(x), step) {
            (form, Step::In(Mode::Whole)) => {
                let x = self.out.as_int(form);
                let x = self.out.fitted(x);
                (self.out.resize(x.node, x.is_signed(), 8), Type::integer(8, x.is_signed()))
            }
            (form, _) => {
                let x = self.out.as_real(form, real);
                (self.out.convert(x, real, Double), Double)
            }
        };
        let as_floats = step == Step::OnFloats || real == Float && lane == Double;
        let found = self.out.emit(Operation::Search(list, as_floats), lane, 8, &[x]);
        let form = Form::Truth(self.out.truth(found));
        Value::of(self.out.give(form))
    }

    fn choose(&mut self, condition: Marked, branches: [Operand; 2], mode: Mode) -> Value {
        let (branches, real) = (branches.map(|x| self.value(x)), self.request.real);
        self.readings(mode, &branches, |out, is_exact| {
            let branches = branches.map(|it| if is_exact { it.exact } else { it.plain });
            out.choose(condition, branches, (!is_exact).then_some(real))
        })
    }

    fn element(&mut self, array: Array, index: Operand, mode: Mode) -> Value {
        let (axes, range) = *self.arrays[array.first as usize].get_or_insert_with(|| {
            let elements = &self.request.inputs[array.first as usize..][..array.len as usize];
            elements.iter().fold((0, (0, 0)), |(axes, (low, high)), it| {
                let own = it.kind.range();
                (axes | it.axes, (own.0.min(low), own.1.max(high)))
            })
        });
        let (index, real) = (self.real(index), self.request.real);
        let (index, lane) = (
            self.out.convert(index, real, Double),
            if mode == Mode::Whole { Int64 } else { Double },
        );
        let operation = Operation::Element(array);
        let node =
            self.out.add(Instruction { operation, lane, size: 8, operands: [index; 3] }, axes);
        let form = match Int::new(node, range) {
            _ if mode != Mode::Whole => Form::Real(self.out.convert(node, Double, real), real),
            whole if self.out.width.bytes == 8 && self.out.fits(whole) => {
                self.out.check_whole(index, Double, (0, i128::from(array.len) - 1));
                Form::Whole(whole)
            }
            _ => Form::Whole(self.out.hopeless()),
        };
        Value::of(self.out.give(form))
    }

    fn call(&mut self, callback: u32, arguments: Arguments) -> Result<Value> {
        let (code, real, first) = (self.request.code, self.request.real, self.out.arguments.len());
        let is_pure = code.callbacks[callback as usize].pure;
        let mut axes = if is_pure { 0 } else { self.request.axes };
        for &argument in code.arguments(arguments) {
            let argument = self.real(argument);
            let argument = self.out.convert(argument, real, Double);
            axes |= self.out.axes[argument as usize];
            self.out.arguments.try_push(argument)?;
        }
        let path = self.out.take(self.paths[self.paths.len() - 1]);
        let reached = self.out.as_truth(path);
        let unreached = self.out.not(reached);
        let skipped = self.out.or(unreached, self.out.marks[Mark::Doubt as usize]);
        let operands = [self.out.resize(skipped, true, Double.size()); 3];
        let operation = Operation::Call(callback, Arguments { first: first as u32, ..arguments });
        let node = self.out.add(Instruction { operation, lane: Double, size: 8, operands }, axes);
        let form = Form::Real(self.out.convert(node, Double, real), real);
        let result = self.out.give(form);
        if !is_pure {
            self.roots.try_push(Root { node, to: None })?;
            self.effects =
                [0, 1, 2].map(|mark| self.out.or(self.effects[mark], result.marks[mark]));
        }
        Ok(Value::of(result))
    }

    /// A row that is skipped gives what changes nothing.
    fn total(&mut self, number: u32, total: Total, x: Marked, mode: Mode) -> Result {
        let (out, real) = (&mut self.out, self.request.real);
        let outputs = core::mem::take(&mut out.marks);
        let form = out.take(x);
        let [sum, product, least, most] = match mode {
            Mode::Whole => {
                let x = out.as_int(form);
                [0, 1, x.high, x.low].map(|it| Form::Whole(out.int(it)))
            }
            _ => [0.0, 1.0, f64::INFINITY, f64::NEG_INFINITY]
                .map(|it| Form::Real(out.number(it, real), real)),
        };
        let (x, neutral) = (
            out.give(form),
            match total {
                Total::Sum | Total::Mean => sum,
                Total::Prod => product,
                Total::Min | Total::All => least,
                Total::Max | Total::Any => most,
            },
        );
        let chosen =
            out.choose(self.gaps, [neutral.into(), x], (mode != Mode::Whole).then_some(real));
        out.marks = outputs;
        let (node, lane, fold) = match out.take(chosen) {
            Form::Whole(x) => {
                let lane = out.lane(x.is_signed());
                (x.node, lane, Fold::of(total, lane, x.high.max(-x.low)))
            }
            form => {
                let x = out.as_real(form, real);
                (out.convert(x, real, Double), Double, Fold::of(total, Double, 0))
            }
        };
        let gaps = out.as_truth(self.gaps.form);
        if gaps != NONE {
            self.roots
                .try_push(Root { node: gaps, to: Some((Column::Gaps(number), out.width.bytes)) })?;
        }
        Ok(self
            .roots
            .try_push(Root { node, to: Some((Column::Total(number, lane, fold), lane.size())) })?)
    }

    fn store(&mut self, number: u32, x: Operand, mode: Mode) -> Result {
        let (x, real) = (self.value(x), self.request.real);
        let kind = match self.request.outputs.get(number as usize) {
            None => return Ok(()),
            Some(&Output::Column(kind)) => kind,
            Some(&Output::Total(total)) => return self.total(number / 2, total, x.plain, mode),
            Some(Output::Gaps) => {
                self.gaps = x.plain;
                return Ok(());
            }
        };
        let out = &mut self.out;
        let node = match out.take(if kind.is_real() { x.plain } else { x.cheapest() }) {
            form if kind == Bool => {
                let truth = Form::Truth(out.as_truth(form));
                let bit = out.as_int(truth);
                out.resize(bit.node, false, 1)
            }
            form if kind.is_real() => {
                let is_exact = mode == Mode::Whole || matches!(form, Form::Truth(_));
                let lane = if is_exact { kind } else { real };
                let x = out.as_real(form, lane);
                out.convert(x, lane, kind)
            }
            form if mode == Mode::Whole || x.is_small => {
                let x = out.as_int(form);
                let x = out.within(x, kind.range());
                out.resize(x.node, false, kind.size())
            }
            form => {
                let x = out.as_real(form, real);
                out.integer(x, real, kind)
            }
        };
        Ok(self.roots.try_push(Root { node, to: Some((Column::Output(number), kind.size())) })?)
    }
}

/// Whether it is whole, and so small that every arithmetic is exact on it.
fn is_small(x: Marked) -> bool {
    match x.form {
        Form::Truth(_) => true,
        Form::Whole(x) => x.is_within(dense(Float)),
        Form::Real(..) => false,
    }
}

fn mark_nan(out: &mut Builder, x: Node, lane: Type) {
    let is_nan = out.real_unary(Unary::IsNan, lane, x);
    let is_nan = out.truth(is_nan);
    out.mark(Mark::NoBits, is_nan);
}
