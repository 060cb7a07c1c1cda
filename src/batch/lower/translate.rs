//! Translates register code into typed code, which has no branches. For a conditional, both branches are computed,
//! and a mask then selects one of the two results in each row.

use super::builder::{ALL, Builder, NONE, Node, RowFlags};
use super::code::{Instruction, Operation, Reading, RowFlag, Width};
use super::floats::exact_integers;
use super::integers::Int;
use super::stages::{self, Accumulation, Contents, Root, Stages};
use super::values::{Flagged, Typed};
use crate::batch::types::Type::{Bool, Double, Float, Int64};
use crate::batch::types::{Input, Output, Type};
use crate::batch::typing::Types;
use crate::compile::code::{self, Arguments, Code, Op, Operand};
use crate::error::Result;
use crate::eval::constant::Constant;
use crate::eval::scope::Array;
use crate::grammar::operations::{Binary, Reduction, Unary};
use crate::grammar::typing::{Numeric, Signature, ValueType};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

pub struct Request<'a> {
    pub code: &'a Code,
    pub types: &'a Types,
    pub inputs: &'a [Input],
    /// Where each output goes. If the code has more outputs than this list has entries, the extra ones are dropped.
    pub outputs: &'a [Output],
    /// One bit for each axis of the batch that this code iterates over.
    pub axes: u64,
    /// The element type of floating-point arithmetic.
    pub float: Type,
    /// Whether to flag the rows in which a bit operation gives NaN.
    pub warns: bool,
    /// Whether to flag the rows in which converting an integer to a double rounds it. Such rounding is reported
    /// only if the pass reads a 64-bit integer input.
    pub reports_rounding: bool,
}

/// Lowers the code with integers of this width, or with wider ones if the arrays or the operations need them.
pub fn lower(request: &Request, mut width: Width) -> Result<(Width, Stages)> {
    let read = request.inputs.iter().zip(&request.types.is_read).filter(|&(_, &is_read)| is_read);
    let inputs =
        read.filter(|(it, _)| it.axes != 0 || !it.element.is_float()).map(|(it, _)| it.element);

    let outputs = request
        .outputs
        .iter()
        .filter_map(|it| if let &Output::Array(stored) = it { Some(stored) } else { None });
    let columns = inputs.chain(outputs);
    let sizes = columns.map(|stored| if stored == Double { request.float } else { stored }.size());
    width.bytes = sizes.fold(width.bytes, usize::max);
    loop {
        let (builder, mut roots) = Translator::run(request, width)?;

        roots.retain(|root| {
            request.reports_rounding
                || !matches!(root.to, Some((Contents::Flag(RowFlag::Rounded), _)))
        });
        let stages = stages::schedule(&builder, &roots, request.axes)?;
        match builder.needed_bytes.max(stages.widest()) {
            needed if needed > width.bytes => width.bytes = needed,
            _ => return Ok((width, stages)),
        }
    }
}

/// The value of a register, in two versions: one for use in integer arithmetic and one for use in floating-point
/// arithmetic. This file calls the versions *readings*.
///
/// The two are usually the same, but they can differ in two cases. The first is an integer that comes from no
/// integer column (see `Numeric::WeakInteger`), which is computed exactly for one version and in floating point for
/// the other. The second is an integer power that may have a negative exponent (see `fractions`).
#[derive(Clone, Copy)]
struct Value {
    /// The version that integer arithmetic uses.
    exact: Flagged,
    /// The version that floating-point arithmetic uses.
    plain: Flagged,
    /// Whether the value is a boolean or a small integer for which `exact` and `plain` are known to be equal,
    /// except perhaps in the sign of a zero.
    is_small: bool,
    /// The mask of the rows in which the value is not an integer after all, because it comes from an integer power
    /// with a negative exponent, such as `2 ^ -1`. In those rows `plain` holds the true value, and `exact` is
    /// marked as having overflowed. The field is `None` if there can be no such rows.
    fractions: Option<Flagged>,
}

impl Value {
    fn of(only: impl Into<Flagged>) -> Self {
        let only = only.into();
        let is_small = matches!(only.form, Typed::Mask(_));
        Value { exact: only, plain: only, is_small, fractions: None }
    }

    /// Returns the value for use as a condition, where it matters only whether the value is zero. Rounding an
    /// integer to floating point never changes whether it is zero. So if the returned version has been converted in
    /// that way, it does not get the `Rounded` flag of that conversion.
    fn as_condition(self) -> Flagged {
        let mut condition = self.cheapest();
        if matches!((self.exact.form, condition.form), (Typed::Integer(_), Typed::Float(..))) {
            condition.flags[RowFlag::Rounded as usize] =
                self.exact.flags[RowFlag::Rounded as usize];
        }
        condition
    }

    /// Returns the integer version, `exact`, if it is known to equal the floating-point version, `plain`, because
    /// integers are cheaper. Otherwise returns `plain`. An integer has no -0, so use this only where the sign of a
    /// zero does not matter.
    fn cheapest(self) -> Flagged {
        if self.is_small { self.exact } else { self.plain }
    }

    fn reading(self, arithmetic: Numeric) -> Flagged {
        if arithmetic == Numeric::Integer { self.exact } else { self.plain }
    }
}

struct Translator<'a> {
    request: &'a Request<'a>,
    out: Builder,
    registers: Vec<Value>,
    /// A stack with one mask for the top level and one for each open branch of a conditional. Each mask is set in
    /// the rows that reach that code.
    paths: Vec<Flagged>,
    /// A cache for subscripted arrays, indexed by the array's first input. An entry has the axes along which any
    /// element varies, and the range of values that the elements' types can hold.
    arrays: Vec<Option<(u64, (i128, i128))>>,
    /// The row flags, such as overflow, that were raised on the way to any call of an impure callback. They are
    /// reported even if the result of the call is never used.
    effects: RowFlags,
    /// The null mask for the next reduction. The reduction skips the rows in which this mask is set.
    null_mask: Flagged,
    roots: Vec<Root>,
}

impl<'a> Translator<'a> {
    fn run(request: &'a Request, width: Width) -> Result<(Builder, Vec<Root>)> {
        let mut translator = Translator {
            request,
            out: Builder::new(width)?,
            registers: memory::filled(
                Value::of(Typed::Mask(NONE)),
                request.code.registers as usize,
            )?,
            paths: memory::filled(Typed::Mask(ALL).into(), 1)?,
            arrays: memory::filled(None, request.inputs.len())?,
            effects: RowFlags::default(),
            null_mask: Typed::Mask(NONE).into(),
            roots: Vec::new(),
        };
        for (&instruction, &signature) in
            request.code.instructions.iter().zip(&request.types.signatures)
        {
            translator.instruction(instruction, signature)?;
            translator.out.outcome?;
        }
        // Each output instruction has left the row flags of its value, such as overflow, in `out.flags`. Those
        // instructions come last in the code, so nothing has cleared the flags since. Store each kind of flag in an
        // array of its own, merged with the flags of impure calls.
        for flag in RowFlag::ALL {
            let node = translator
                .out
                .or(translator.out.flags[flag as usize], translator.effects[flag as usize]);
            if node != NONE {
                translator
                    .roots
                    .try_push(Root { node, to: Some((Contents::Flag(flag), width.bytes)) })?;
            }
        }
        translator.out.outcome?;
        Ok((translator.out, translator.roots))
    }

    fn instruction(
        &mut self,
        code::Instruction { result, op }: code::Instruction,
        signature: Signature,
    ) -> Result {
        let code = self.request.code;
        let own = Operand::Register(result);
        let arithmetic = signature.arithmetic;
        self.registers[result as usize] = match op {
            Op::Copy(x) => match code.constant(own) {
                Some(constant) => self.constant(constant),
                None => self.value(x),
            },
            Op::Unary(operation, x) => self.unary(operation, x, signature),
            Op::Binary(Binary::In, x, list) => {
                self.search(x, list.number().expect("a pass numbers its sets") as u32, arithmetic)
            }
            Op::Binary(operation, x, y) if arithmetic == Numeric::Float32 => {
                self.compare_in_float32(operation, [x, y])
            }
            Op::Binary(operation, x, y) => self.binary(operation, [x, y], arithmetic),
            Op::Fma(operands) => {
                let element = self.request.float;
                let operands = code.three(operands).map(|x| self.float(x));
                let result = self.out.emit(Operation::Fma, element, element.size(), &operands);
                Value::of(self.out.give(Typed::Float(result, element)))
            }
            Op::Element(array, index) => self.element(array, index, arithmetic),
            Op::Call(callback, arguments) => self.call(callback, arguments)?,
            Op::Set(x) => self.choose(self.paths[self.paths.len() - 1], [x, own], arithmetic),
            Op::If(condition) => return self.open_branches(condition),
            Op::Else(_) => {
                self.paths.pop();
                return Ok(());
            }
            Op::End(operands) => {
                let [condition, then, otherwise] = code.three(operands);
                let condition = self.value(condition).as_condition();
                self.paths.pop();
                self.choose(condition, [then, otherwise], arithmetic)
            }
            Op::Output(number, x) => return self.store(number, x, signature.result),
        };
        Ok(())
    }

    /// Starts a conditional. Pushes onto `paths` the mask of the rows that reach the else branch, and then the mask
    /// of those that reach the then branch.
    fn open_branches(&mut self, condition: Operand) -> Result {
        let outer = self.paths[self.paths.len() - 1];
        let condition = self.value(condition).as_condition();
        for sides in [[NONE, ALL], [ALL, NONE]] {
            let own = self.out.choose(condition, sides.map(|it| Typed::Mask(it).into()), None);
            self.paths.try_push(self.out.choose(outer, [own, Typed::Mask(NONE).into()], None))?;
        }
        Ok(())
    }

    fn value(&mut self, x: Operand) -> Value {
        match x {
            Operand::Register(register) => self.registers[register as usize],
            Operand::Constant(0) => Value::of(Typed::Mask(NONE)),
            Operand::Constant(_) if x.number() == Some(1.0) => Value::of(Typed::Mask(ALL)),
            Operand::Constant(bits) => self.constant(Constant::of(f64::from_bits(bits))),
            Operand::Input(index) => self.input(index),
        }
    }

    fn constant(&mut self, constant: Constant) -> Value {
        let element = self.request.float;
        let number = if element == Float { constant.float.into() } else { constant.double };
        let plain = Typed::Float(self.out.float_constant(number, element), element).into();
        let exact =
            constant.integer.map_or(plain, |integer| Typed::Integer(self.out.int(integer)).into());
        Value { exact, plain, is_small: constant.is_plain() && is_small(exact), fractions: None }
    }

    fn input(&mut self, index: u32) -> Value {
        let input @ Input { element: stored, axes, .. } = self.request.inputs[index as usize];
        let operation = Operation::Input(index);
        let size = stored.size() as u8;
        let node = self
            .out
            .add(Instruction { operation, element: stored, size, operands: [NONE; 3] }, axes);
        if stored.is_float() {
            let element = if stored == Double { self.request.float } else { stored };
            return Value::of(Typed::Float(self.out.convert(node, stored, element), element));
        }
        let node = self.out.resize(node, stored.is_signed(), self.out.width.bytes);
        if stored == Bool {
            let byte = Typed::Integer(Int::new(node, Type::Uint8.range()));
            return Value::of(Typed::Mask(self.out.as_mask(byte)));
        }
        let value = Value::of(Typed::Integer(Int::new(node, stored.range())));
        if input.is_reduction {
            return self.integer_result(index, stored, value.exact.form);
        }
        let is_weak = input.value_type.numeric == Numeric::WeakInteger;
        Value { is_small: is_weak && is_small(value.exact), ..value }
    }

    /// Returns the value of an input that is the result of an integer reduction.
    ///
    /// The code assumes that this result has the type `planned`. If it turns out not to fit that type, integer
    /// arithmetic on it sets the overflow flag in every row. Floating-point arithmetic avoids that, because it
    /// loads the result separately as a floating-point number. So `x / sum(n)` stays vectorised however large the
    /// sum is.
    fn integer_result(&mut self, index: u32, planned: Type, integer: Typed) -> Value {
        let float = self.request.float;
        let mask_type = self.out.integer_type(true);
        let mut read = |reading, element: Type| {
            self.out.emit(Operation::Reading(index, reading), element, element.size(), &[])
        };
        let mut exact = Flagged::from(integer);
        let mut plain = Flagged::from(Typed::Float(read(Reading::As(float), float), float));
        exact.flags[RowFlag::Overflow as usize] = read(Reading::IsNot(planned), mask_type);
        plain.flags[RowFlag::Rounded as usize] = read(Reading::IsRounded, mask_type);
        Value { exact, plain, is_small: false, fractions: None }
    }

    /// Returns `x` converted to the floating-point type, for use as an operand. The operation's result will inherit
    /// the row flags of `x`.
    fn float(&mut self, x: Operand) -> Node {
        let x = self.value(x).plain;
        let x = self.out.take(x);
        self.out.as_float(x, self.request.float)
    }

    /// Emits an operation, and returns both versions of its result: `exact` for later integer arithmetic, and
    /// `plain` for later floating-point arithmetic. The operation is emitted twice if those versions can differ,
    /// and otherwise once.
    ///
    /// `compute` emits the operation. It gets one version of each operand, and a boolean that is true for integer
    /// arithmetic. `fractions` is the mask of the rows, if any, in which a negative exponent makes the result a
    /// non-integer.
    fn readings<const N: usize>(
        &mut self,
        arithmetic: Numeric,
        operands: [Value; N],
        fractions: Option<Flagged>,
        compute: impl Fn(&mut Builder, [Flagged; N], bool) -> Flagged,
    ) -> Value {
        let is_weak = arithmetic == Numeric::WeakInteger;
        if !arithmetic.is_integer() || !is_weak && fractions.is_none() {
            let readings = operands.map(|it| it.reading(arithmetic));
            return Value::of(compute(&mut self.out, readings, arithmetic.is_integer()));
        }
        let before = core::mem::take(&mut self.out.needed_bytes);
        let exact = compute(&mut self.out, operands.map(|it| it.exact), true);
        let readings = operands.map(|it| if is_weak { it.plain } else { self.settled(it) });
        let plain = compute(&mut self.out, readings, false);
        let fits = self.out.needed_bytes <= self.out.width.bytes
            && exact.flags[RowFlag::Overflow as usize] != ALL;
        // A weak integer is one that comes from no integer column, such as `1 << 40`. Often only its floating-point
        // version is used. So its integer version may widen this code's integers to at most 4 bytes, which is the
        // size of a float32.
        let widest = if is_weak { Float.size() } else { usize::MAX };
        self.out.needed_bytes = before.max(self.out.needed_bytes.min(widest));
        let are_small = fractions.is_none() && operands.iter().all(|it| it.is_small);
        let value =
            Value { exact, plain, is_small: fits && is_small(exact) && are_small, fractions };
        match (plain.form, is_weak) {
            (Typed::Mask(_), true) => {
                Value { exact: self.settled(value), fractions: None, ..value }
            }
            (Typed::Mask(_), false) => Value::of(self.settled(value)),
            (_, true) => value,
            (_, false) => Value { plain: self.settled(value), ..value },
        }
    }

    /// Returns the true value of an integer expression that may contain a power with a negative exponent. In the
    /// rows that have such an exponent, which `x.fractions` marks, it selects the floating-point version `x.plain`.
    /// In all other rows it selects the integer version `x.exact`.
    fn settled(&mut self, x: Value) -> Flagged {
        let float = Some(self.request.float);
        x.fractions.map_or(x.exact, |rows| self.out.choose(rows, [x.plain, x.exact], float))
    }

    /// Returns the OR of two masks, where `None` stands for a mask that is set in no row.
    fn union(&mut self, x: Option<Flagged>, y: Option<Flagged>) -> Option<Flagged> {
        let (Some(x), Some(y)) = (x, y) else { return x.or(y) };
        Some(self.out.choose(x, [Typed::Mask(ALL).into(), y], None))
    }

    /// Returns the mask of the rows in which the integer `x` is negative. Returns `None` if the range of `x` has no
    /// negative values, or if `x` is not held as an integer.
    fn negative_rows(&mut self, x: Value) -> Option<Flagged> {
        let Typed::Integer(integer @ Int { low: ..0, .. }) = x.exact.form else { return None };
        self.out.take(x.exact);
        let rows = self.out.is_negative(integer);
        Some(self.out.give(Typed::Mask(rows)))
    }

    fn unary(&mut self, operation: Unary, x: Operand, signature: Signature) -> Value {
        let x = self.value(x);
        let &Request { float, warns, .. } = self.request;
        let Signature { arithmetic, result } = signature;
        let is_logical = result.is_boolean() && operation == Unary::Invert;
        if result.is_boolean() && matches!(operation, Unary::Abs | Unary::Neither) {
            return x;
        }
        let value = self.readings(arithmetic, [x], x.fractions, |out, [x], is_exact| {
            let form = out.take(x);
            // These operations are exact on float32, so a float32 operand need not be widened. A vector may then
            // hold twice as many rows.
            let is_lossless = operation.is_test() || matches!(operation, Unary::Neg | Unary::Abs);
            let element = match form {
                Typed::Float(_, Float) if is_lossless && out.width.bytes < Double.size() => Float,
                _ => float,
            };
            let form = if is_logical {
                let is_true = out.as_mask(form);
                Typed::Mask(out.not(is_true))
            } else if is_exact {
                out.integer_unary(operation, form)
            } else {
                let x = out.as_float(form, element);
                let result = out.float_unary(operation, element, x);
                if warns && arithmetic != Numeric::WeakInteger && operation == Unary::BitNot {
                    flag_nan(out, result, element);
                }
                match operation.is_test() {
                    true => Typed::Mask(out.boolean(result)),
                    false => Typed::Float(result, element),
                }
            };
            out.give(form)
        });
        let readings_differ = arithmetic == Numeric::WeakInteger && operation == Unary::Neither;
        Value { is_small: value.is_small && !readings_differ, ..value }
    }

    fn binary(&mut self, operation: Binary, operands: [Operand; 2], arithmetic: Numeric) -> Value {
        let operands @ [x, y] = operands.map(|x| self.value(x));
        let &Request { float, warns, .. } = self.request;
        let compares_small = operation.compares() && x.is_small && y.is_small;
        let arithmetic = if compares_small { Numeric::Integer } else { arithmetic };
        let mut fractions = None;
        if arithmetic.is_integer() {
            let negative = (operation == Binary::Pow).then(|| self.negative_rows(y)).flatten();
            let inherited = self.union(x.fractions, y.fractions);
            fractions = self.union(inherited, negative);
        }
        self.readings(arithmetic, operands, fractions, |out, operands, is_exact| {
            let [x, y] = operands.map(|it| out.take(it));
            let form = match out.logic(operation, x, y) {
                Some(mask) => mask,
                None if is_exact => out.integer_binary(operation, x, y),
                None if operation.compares() => out.compare(operation, x, y, float),
                None => {
                    let [x, y] = [x, y].map(|it| out.as_float(it, float));
                    let result = out.binary(operation, float, x, y);
                    if warns && arithmetic != Numeric::WeakInteger && operation.is_on_bits() {
                        flag_nan(out, result, float);
                    }
                    Typed::Float(result, float)
                }
            };
            out.give(form)
        })
    }

    fn compare_in_float32(&mut self, operation: Binary, operands: [Operand; 2]) -> Value {
        let [x, y] = operands.map(|x| self.value(x).plain).map(|x| {
            let x = self.out.take(x);
            Typed::Float(self.out.as_float(x, Float), Float)
        });
        let form = self.out.compare(operation, x, y, self.request.float);
        Value::of(self.out.give(form))
    }

    fn search(&mut self, x: Operand, list: u32, arithmetic: Numeric) -> Value {
        let x = self.value(x);
        let float = self.request.float;
        self.readings(arithmetic, [x], x.fractions, |out, [x], is_exact| {
            let form = out.take(x);
            let (x, element) = if is_exact {
                let x = out.as_int(form);
                let x = out.check_fits(x);
                (out.resize(x.node, x.is_signed(), 8), Type::integer(8, x.is_signed()))
            } else {
                let x = out.as_float(form, float);
                (out.convert(x, float, Double), Double)
            };
            let in_float32 = arithmetic == Numeric::Float32 || float == Float && !is_exact;
            let found = out.emit(Operation::Search(list, in_float32), element, 8, &[x]);
            let form = Typed::Mask(out.boolean(found));
            out.give(form)
        })
    }

    fn choose(&mut self, condition: Flagged, branches: [Operand; 2], arithmetic: Numeric) -> Value {
        let branches @ [then, otherwise] = branches.map(|x| self.value(x));
        let float = self.request.float;
        let fractions = [then.fractions, otherwise.fractions];
        let has_fractions = arithmetic.is_integer() && fractions.iter().any(Option::is_some);
        let masks = fractions.map(|rows| rows.unwrap_or(Typed::Mask(NONE).into()));
        let fractions = has_fractions.then(|| self.out.choose(condition, masks, None));
        self.readings(arithmetic, branches, fractions, |out, branches, is_exact| {
            out.choose(condition, branches, (!is_exact).then_some(float))
        })
    }

    fn element(&mut self, array: Array, index: Operand, arithmetic: Numeric) -> Value {
        let (axes, range) = *self.arrays[array.first as usize].get_or_insert_with(|| {
            let elements = &self.request.inputs[array.first as usize..][..array.len as usize];
            elements.iter().fold((0, (0, 0)), |(axes, (low, high)), it| {
                let own = it.element.range();
                (axes | it.axes, (own.0.min(low), own.1.max(high)))
            })
        });
        let float = self.request.float;
        let table_len = self.request.inputs[array.first as usize].table_len;
        let last = i128::from(table_len.unwrap_or(array.len)) - 1;
        // An index is normally converted to floating point. An integer index into a lookup table can skip that
        // conversion, provided that the floating-point type holds every valid index exactly, because the conversion
        // would then select the same element.
        let integer_index = match self.value(index).plain {
            x @ Flagged { form: Typed::Integer(integer), .. }
                if table_len.is_some() && last < exact_integers(float).1 =>
            {
                self.out.take(x);
                Some(self.out.check_fits(integer))
            }
            _ => None,
        };
        let (index, index_type) = match integer_index {
            Some(integer) => (self.out.resize(integer.node, integer.is_signed(), 8), Int64),
            None => {
                let index = self.float(index);
                (self.out.convert(index, float, Double), Double)
            }
        };
        let element = if arithmetic == Numeric::Integer { Int64 } else { Double };
        let operation = Operation::Element(array, index_type);
        let node =
            self.out.add(Instruction { operation, element, size: 8, operands: [index; 3] }, axes);
        let form = match Int::new(node, range) {
            _ if arithmetic != Numeric::Integer => {
                Typed::Float(self.out.convert(node, Double, float), float)
            }
            integer if self.out.width.bytes == 8 && self.out.fits(integer) => {
                match integer_index {
                    Some(integer) => _ = self.out.check_within(integer, (0, last)),
                    None => self.out.check_is_integer(index, Double, (0, last)),
                }
                Typed::Integer(integer)
            }
            _ => Typed::Integer(self.out.require_wider_integers()),
        };
        Value::of(self.out.give(form))
    }

    fn call(&mut self, callback: u32, arguments: Arguments) -> Result<Value> {
        let &Request { code, float, .. } = self.request;
        let first = self.out.arguments.len();
        let is_pure = code.callbacks[callback as usize].pure;
        let mut axes = if is_pure { 0 } else { self.request.axes };
        for &argument in code.arguments(arguments) {
            let argument = self.float(argument);
            let argument = self.out.convert(argument, float, Double);
            axes |= self.out.axes[argument as usize];
            self.out.arguments.try_push(argument)?;
        }
        let path = self.out.take(self.paths[self.paths.len() - 1]);
        let reached = self.out.as_mask(path);
        let unreached = self.out.not(reached);
        let skipped = self.out.or(unreached, self.out.flags[RowFlag::Overflow as usize]);
        let operands = [self.out.resize(skipped, true, Double.size()); 3];
        let operation = Operation::Call(callback, Arguments { first: first as u32, ..arguments });
        let node =
            self.out.add(Instruction { operation, element: Double, size: 8, operands }, axes);
        let form = Typed::Float(self.out.convert(node, Double, float), float);
        let result = self.out.give(form);
        if !is_pure {
            self.roots.try_push(Root { node, to: None })?;
            self.effects =
                [0, 1, 2].map(|flag| self.out.or(self.effects[flag], result.flags[flag]));
        }
        Ok(Value::of(result))
    }

    /// Emits the code that stores `x`, in each row, as an input to the reduction with this number. In a row whose
    /// value is missing, it stores the reduction's identity element instead, such as 0 for a sum.
    fn reduce(&mut self, number: u32, reduction: Reduction, x: Flagged, is_exact: bool) -> Result {
        let float = self.request.float;
        let out = &mut self.out;
        let outputs = core::mem::take(&mut out.flags);
        let form = out.take(x);
        let [sum, product, least, most] = match is_exact {
            true => {
                let x = out.as_int(form);
                [0, 1, x.high, x.low].map(|it| Typed::Integer(out.int(it)))
            }
            false => [0.0, 1.0, f64::INFINITY, f64::NEG_INFINITY]
                .map(|it| Typed::Float(out.float_constant(it, float), float)),
        };
        let x = out.give(form);
        let identity = match reduction {
            Reduction::Sum | Reduction::Mean => sum,
            Reduction::Prod => product,
            Reduction::Min | Reduction::All => least,
            Reduction::Max | Reduction::Any => most,
        };
        let chosen = out.choose(self.null_mask, [identity.into(), x], (!is_exact).then_some(float));
        out.flags = outputs;
        let (node, element, accumulation) = match out.take(chosen) {
            Typed::Integer(x) => {
                let element = out.integer_type(x.is_signed());
                (x.node, element, Accumulation::of(reduction, element, x.high.max(-x.low)))
            }
            form => {
                let x = out.as_float(form, float);
                (out.convert(x, float, Double), Double, Accumulation::of(reduction, Double, 0))
            }
        };
        let null_mask = out.as_mask(self.null_mask.form);
        if null_mask != NONE {
            self.roots.try_push(Root {
                node: null_mask,
                to: Some((Contents::NullMask(number), out.width.bytes)),
            })?;
        }
        Ok(self.roots.try_push(Root {
            node,
            to: Some((Contents::Reduction(number, element, accumulation), element.size())),
        })?)
    }

    fn store(&mut self, number: u32, x: Operand, value_type: ValueType) -> Result {
        let x = self.value(x);
        let float = self.request.float;
        let arithmetic = value_type.numeric;
        let stored = match self.request.outputs.get(number as usize) {
            None => return Ok(()),
            Some(&Output::Array(stored)) => stored,
            Some(&Output::Reduction(index, reduction)) => {
                return self.reduce(index, reduction, x.reading(arithmetic), value_type.is_exact());
            }
            Some(Output::Item) => unreachable!("items are collected row by row"),
            Some(Output::NullMask) => {
                self.null_mask = x.plain;
                return Ok(());
            }
        };
        let out = &mut self.out;
        let reading = match arithmetic {
            _ if stored == Bool => x.as_condition(),
            Numeric::Integer if stored == float && x.fractions.is_some() => x.plain,
            Numeric::Integer => x.exact,
            _ if stored.is_float() => x.plain,
            _ => x.cheapest(),
        };
        let node = match out.take(reading) {
            form if stored == Bool => {
                let mask = Typed::Mask(out.as_mask(form));
                let bit = out.as_int(mask);
                out.resize(bit.node, false, 1)
            }
            form if stored.is_float() => {
                let element = if value_type.is_exact() { stored } else { float };
                let x = out.as_float(form, element);
                out.convert(x, element, stored)
            }
            form if value_type.is_exact() || x.is_small => {
                let x = out.as_int(form);
                let x = out.check_within(x, stored.range());
                out.resize(x.node, false, stored.size())
            }
            form => {
                let x = out.as_float(form, float);
                out.float_to_integer(x, float, stored)
            }
        };
        Ok(self
            .roots
            .try_push(Root { node, to: Some((Contents::Output(number), stored.size())) })?)
    }
}

/// Whether `x` is an integer so small that even a float32 holds it exactly.
fn is_small(x: Flagged) -> bool {
    match x.form {
        Typed::Mask(_) => true,
        Typed::Integer(x) => x.is_within(exact_integers(Float)),
        Typed::Float(..) => false,
    }
}

fn flag_nan(out: &mut Builder, x: Node, element: Type) {
    let is_nan = out.float_unary(Unary::IsNan, element, x);
    let is_nan = out.boolean(is_nan);
    out.flag(RowFlag::InvalidBits, is_nan);
}
