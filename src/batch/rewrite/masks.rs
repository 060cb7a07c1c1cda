//! Adds code that computes which rows are missing. A row is missing only if its value depends on a missing value.
//!
//! It also flattens the conditionals. Both branches are then computed, a choice selects among values that already
//! exist, and only a call stays under a condition. Each value then depends on its operands alone, so `passes` can
//! cut the code into pieces. Where nothing is missing, every value keeps its type and its bits.

use crate::batch::typing::Types;
use crate::compile::code::{Code, Instruction, Op, Operand, Register};
use crate::error::{Fault, Result, Status};
use crate::eval::scope::Array;
use crate::grammar::operations::Binary::{self, BitAnd, BitOr, Eq, Lt, Max, Mul, Ne};
use crate::grammar::operations::{Reduction, Unary};
use crate::grammar::typing::Numeric;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::ops::Range;

pub const NO: Operand = Operand::Constant(0);
const YES: Operand = Operand::Constant(1.0_f64.to_bits());
const HALF: Operand = Operand::Constant(0.5_f64.to_bits());

/// A value and its null mask. In a row where it is missing, the value may be anything of its type.
#[derive(Clone, Copy)]
pub struct Value {
    pub value: Operand,
    pub is_missing: Operand,
}

/// Something that is computed from all the rows of its operand, before anything that uses it.
pub struct Aggregate {
    /// This is `None` for the set of items that an `In` searches.
    pub reduction: Option<Reduction>,
    pub operand: Value,
    /// The register that stands for the aggregate in the code. No instruction writes it.
    pub register: Register,
    /// The number of instructions before it. Those compute its operand, and only later ones use its result.
    pub position: usize,
}

/// How a reduction runs if it does not simply reduce all rows to one value.
#[derive(Clone, Copy)]
pub struct Along {
    /// The axis as the formula gives it: counted from the first, or if negative from the end. `None` means all axes.
    axis: Option<i32>,
    pub keeps_dimensions: bool,
}

impl Along {
    /// Reads the operation that marks the operand of such a reduction.
    pub fn of(code: &Code, op: Op) -> Option<Self> {
        let Op::Binary(marker @ (Binary::Along | Binary::AlongKeepingDimensions), _, axis) = op
        else {
            return None;
        };
        let axis = code.constant(axis).map(|axis| axis.double).filter(|axis| !axis.is_nan());
        Some(Along {
            axis: axis.map(|axis| axis as i32),
            keeps_dimensions: marker != Binary::Along,
        })
    }

    /// The reduced axis of an operand with that many dimensions, numbered from the last. `None` means all axes.
    pub fn axis_among(self, dimensions: usize) -> Result<Option<usize>, Fault> {
        let Some(axis) = self.axis else { return Ok(None) };
        let from_last =
            if axis < 0 { -1 - i64::from(axis) } else { dimensions as i64 - 1 - i64::from(axis) };
        match usize::try_from(from_last) {
            Ok(number) if number < dimensions => Ok(Some(number)),
            // As in NumPy, a single value may be reduced along its first or last axis.
            _ if dimensions == 0 && matches!(axis, 0 | -1) => Ok(None),
            _ => Err(fault!(
                Status::InvalidArgument,
                "axis {axis} is out of range for an operand of {dimensions} dimensions"
            )),
        }
    }
}

pub struct Flat {
    /// The code's inputs are the original values, then their null masks, and then the results of the reductions along
    /// an axis that have been computed. It has no `Output` instructions.
    pub code: Code,
    pub aggregates: Vec<Aggregate>,
    /// The result and the assigned variables. Where one is missing, it is 0.
    pub outputs: Vec<Value>,
    /// What must be computed for its effect.
    pub effects: Vec<Operand>,
    /// The first reduction along an axis that has not been computed, with its operand. If there is one, the code after
    /// it is not valid yet.
    pub next_along: Option<(Reduction, Along, Value)>,
}

/// `has_mask` says for each input whether it has a null mask. The first `axis_results` reductions along an axis have been
/// computed.
pub fn flatten(old: &Code, types: &Types, has_mask: &[bool], axis_results: usize) -> Result<Flat> {
    let code = Code { width: 2 * old.width + axis_results, ..old.emptied()? };
    let known = Value { value: YES, is_missing: NO };
    let mut logic = memory::filled(false, old.registers as usize)?;
    old.logic.iter().for_each(|&register| logic[register as usize] = true);
    let mut pass = Flattener {
        old,
        types,
        has_mask,
        logic,
        values: memory::filled(known, old.registers as usize)?,
        paths: memory::filled(known, 1)?,
        sets: Map::default(),
        alongs: Map::default(),
        axis_inputs: 2 * old.width as u32..(2 * old.width + axis_results) as u32,
        flat: Flat {
            code,
            aggregates: Vec::new(),
            outputs: memory::filled(known, old.outputs)?,
            effects: Vec::new(),
            next_along: None,
        },
    };
    for &instruction in &old.instructions {
        if let Some(value) = pass.instruction(instruction)? {
            pass.values[instruction.result as usize] = value;
        }
    }
    Ok(pass.flat)
}

struct Flattener<'a> {
    old: &'a Code,
    types: &'a Types,
    has_mask: &'a [bool],
    /// By old register, whether it is the result of an `and` or an `or`.
    logic: Vec<bool>,
    /// By old register, its value in the new code.
    values: Vec<Value>,
    /// For the top level and for each open branch, whether it is reached. That is missing if a condition is.
    paths: Vec<Value>,
    /// The set that has been made of each value, so that many `in` tests on one column share it.
    sets: Map<(Operand, Operand), Operand>,
    /// How to reduce each old operand that is marked for a reduction along an axis.
    alongs: Map<Operand, Along>,
    /// The inputs for the results of such reductions, of those that the code has not reached yet.
    axis_inputs: Range<u32>,
    flat: Flat,
}

impl Flattener<'_> {
    fn instruction(&mut self, Instruction { result, op }: Instruction) -> Result<Option<Value>> {
        let own = Operand::Register(result);
        let path = self.paths[self.paths.len() - 1];
        let is_logic = self.logic.get(result as usize) == Some(&true);
        Ok(Some(match op {
            Op::Copy(_) if self.old.constant(own).is_some() => {
                self.flat.code.instructions.try_push(Instruction { result, op })?;
                Value { value: own, is_missing: NO }
            }
            Op::Copy(x) => self.get(x),
            Op::Unary(Unary::Reduction(reduction), x) => self.reduce(reduction, x)?,
            Op::Unary(Unary::SkipNan, x) => self.skip_nan(self.get(x))?,
            Op::Unary(operation, x) => self.unary(operation, self.get(x))?,
            Op::Binary(Binary::Along | Binary::AlongKeepingDimensions, x, _) => {
                hash::insert(
                    &mut self.alongs,
                    own,
                    Along::of(self.old, op).expect("it is a marker"),
                )?;
                self.get(x)
            }
            Op::Binary(operation, x, y) if is_logic || self.is_logical(operation, [x, y]) => {
                self.logic(operation, [x, y])?
            }
            Op::Binary(operation, x, y) => self.binary(operation, self.get(x), self.get(y))?,
            Op::Element(array, index) => self.element(array, self.get(index))?,
            Op::Fma(operands) | Op::Call(_, operands) => {
                let operands =
                    memory::collect(self.old.arguments(operands).iter().map(|&x| self.get(x)))?;
                let is_missing =
                    operands.iter().try_fold(NO, |any, it| self.or(any, it.is_missing))?;
                Value { value: self.call(op, &operands, path.value, is_missing)?, is_missing }
            }
            Op::Set(x) => self.choose([path, self.get(x), self.get(own)])?,
            Op::If(condition) => return self.open(self.get(condition), is_logic).and(Ok(None)),
            Op::Else(_) => return Ok(self.paths.pop().and(None)),
            Op::End(operands) => {
                let operands = self.old.three(operands).map(|x| self.get(x));
                self.paths.pop();
                if is_logic { self.short_circuit(operands)? } else { self.choose(operands)? }
            }
            Op::Output(number, x) => return self.output(number, x).and(Ok(None)),
        }))
    }

    /// Pushes the paths of a conditional's second branch and of its first.
    fn open(&mut self, condition: Value, is_logic: bool) -> Result {
        let outer = self.paths[self.paths.len() - 1];
        let is_present = self.not(condition.is_missing)?;
        let is_undecided = self.and(outer.value, condition.is_missing)?;
        let is_missing = self.or(outer.is_missing, is_undecided)?;
        for test in [Eq, Ne] {
            let holds = self.emit(test, condition.value, NO)?;
            // With one side missing, the other may still decide an `and` or an `or`.
            let is_taken = match is_logic {
                true => self.or(holds, condition.is_missing)?,
                false => self.and(holds, is_present)?,
            };
            let value = self.and(outer.value, is_taken)?;
            self.paths.try_push(Value { value, is_missing })?;
        }
        Ok(())
    }

    fn output(&mut self, number: u32, x: Operand) -> Result {
        let Value { value, is_missing } = self.get(x);
        let value_type = self.types.of_operand(self.old, x);
        // A mask that comes from an integer column would make a weak integer exact. A floating-point test of it does not.
        let is_weak = value_type.numeric == Numeric::WeakInteger && !value_type.is_boolean();
        let is_cleared =
            if is_weak && is_missing != NO { self.emit(Lt, HALF, is_missing)? } else { is_missing };
        let value = self.select(is_cleared, NO, value)?;
        self.flat.outputs[number as usize] = Value { value, is_missing };
        Ok(())
    }

    fn is_boolean(&self, x: Operand) -> bool {
        self.types.of_operand(self.old, x).is_boolean()
    }

    /// Whether it is `&` or `|` on booleans. In pandas, a number beside a boolean stands for one too.
    fn is_logical(&self, operation: Binary, operands: [Operand; 2]) -> bool {
        let [x, y] = operands.map(|x| self.is_boolean(x));
        let has_booleans = if self.old.has_kinds { x || y } else { x && y };
        has_booleans && matches!(operation, BitAnd | BitOr)
    }

    fn get(&self, x: Operand) -> Value {
        match x {
            Operand::Register(register) => self.values[register as usize],
            Operand::Input(index) if self.has_mask[index as usize] => {
                Value { value: x, is_missing: Operand::Input(self.old.width as u32 + index) }
            }
            _ => Value { value: x, is_missing: NO },
        }
    }

    fn reduce(&mut self, reduction: Reduction, x: Operand) -> Result<Value> {
        let mut operand = self.get(x);
        if Unary::Reduction(reduction).is_test() {
            operand.value = self.emit(Ne, operand.value, NO)?;
        }
        let mut value = match self.alongs.get(&x) {
            None => self.aggregate(Some(reduction), operand)?,
            Some(&along) => self.axis_inputs.next().map_or_else(
                || {
                    self.flat.next_along.get_or_insert((reduction, along, operand));
                    NO
                },
                Operand::Input,
            ),
        };
        // An extreme of no rows is NaN, which counts as true. Where the dialect promises a boolean, it is false instead.
        let is_extreme = matches!(reduction, Reduction::Min | Reduction::Max);
        if is_extreme && self.old.has_kinds && self.is_boolean(x) {
            value = self.emit(Eq, value, YES)?;
        }
        Ok(Value { value, is_missing: NO })
    }

    fn skip_nan(&mut self, x: Value) -> Result<Value> {
        let is_nan = self.flat.code.emit(Op::Unary(Unary::IsNan, x.value))?;
        Ok(Value { is_missing: self.or(x.is_missing, is_nan)?, ..x })
    }

    fn unary(&mut self, operation: Unary, x: Value) -> Result<Value> {
        let value = self.flat.code.emit(Op::Unary(operation, x.value))?;
        Ok(match operation {
            Unary::IsNan => Value { value: self.select(x.is_missing, YES, value)?, is_missing: NO },
            _ => Value { value, ..x },
        })
    }

    fn binary(&mut self, operation: Binary, x: Value, y: Value) -> Result<Value> {
        Ok(match operation {
            Binary::In => {
                let items = self.set_of(y)?;
                Value { value: self.emit(operation, x.value, items)?, ..x }
            }
            Binary::Fmin | Binary::Fmax => {
                let first = self.select(x.is_missing, y.value, x.value)?;
                let second = self.select(y.is_missing, x.value, y.value)?;
                let is_missing = self.and(x.is_missing, y.is_missing)?;
                Value { value: self.emit(operation, first, second)?, is_missing }
            }
            _ => {
                let is_missing = self.or(x.is_missing, y.is_missing)?;
                Value { value: self.emit(operation, x.value, y.value)?, is_missing }
            }
        })
    }

    /// `&` or `|`, which the compiler may have written as `Mul` or `Max`. One operand may be a number.
    fn logic(&mut self, operation: Binary, operands: [Operand; 2]) -> Result<Value> {
        let is_and = matches!(operation, Mul | BitAnd);
        let mut sides = operands.map(|x| self.get(x));
        if sides.iter().all(|side| side.is_missing == NO) {
            return self.binary(operation, sides[0], sides[1]);
        }
        let mut leave_open = [NO; 2];
        for (at, side) in sides.iter_mut().enumerate() {
            // A number that is missing may hold any bits, and a boolean on the other side decides only the lowest.
            let is_number = !self.is_boolean(operands[at]);
            if is_number {
                side.value = self.select(side.is_missing, NO, side.value)?;
            }
            leave_open[at] = match (is_and, is_number) {
                (true, false) => side.value,
                (true, true) => {
                    self.emit(BitAnd, side.value, YES).and_then(|bit| self.emit(Ne, bit, NO))?
                }
                (false, _) => self.emit(Ne, side.value, YES)?,
            };
        }
        let is_missing = self.is_undecided(sides, leave_open)?;
        Ok(Value { value: self.emit(operation, sides[0].value, sides[1].value)?, is_missing })
    }

    /// `a and b`, which is `a ? b != 0 : 0`, or `a or b`, which is `a ? 1 : b != 0`.
    fn short_circuit(&mut self, [condition, then, otherwise]: [Value; 3]) -> Result<Value> {
        let (second, test) = if otherwise.value == NO { (then, Ne) } else { (otherwise, Eq) };
        let leave_open =
            [self.emit(test, condition.value, NO)?, self.emit(test, second.value, NO)?];
        let is_missing = self.is_undecided([condition, second], leave_open)?;
        let value = self.flat.code.emit_choice([condition.value, then.value, otherwise.value])?;
        Ok(Value { value, is_missing })
    }

    /// Whether an `and` or an `or` is missing: one side is, and the other is missing too or leaves the result open.
    fn is_undecided(&mut self, sides: [Value; 2], leave_open: [Operand; 2]) -> Result<Operand> {
        let mut is_missing = self.or(sides[0].is_missing, sides[1].is_missing)?;
        for (side, leaves_open) in sides.into_iter().zip(leave_open) {
            let leaves_open = self.or(leaves_open, side.is_missing)?;
            is_missing = self.and(is_missing, leaves_open)?;
        }
        Ok(is_missing)
    }

    fn choose(&mut self, [condition, then, otherwise]: [Value; 3]) -> Result<Value> {
        let chosen = self.select(condition.value, then.is_missing, otherwise.is_missing)?;
        let value = self.flat.code.emit_choice([condition.value, then.value, otherwise.value])?;
        Ok(Value { value, is_missing: self.or(condition.is_missing, chosen)? })
    }

    fn element(&mut self, array: Array, index: Value) -> Result<Value> {
        let value = self.flat.code.emit(Op::Element(array, index.value))?;
        if !self.has_mask[array.first as usize..][..array.len as usize].contains(&true) {
            return Ok(Value { value, ..index });
        }
        let masks = Array { first: self.old.width as u32 + array.first, ..array };
        let mask = self.flat.code.emit(Op::Element(masks, index.value))?;
        let is_masked = self.emit(Lt, NO, mask)?;
        Ok(Value { value, is_missing: self.or(index.is_missing, is_masked)? })
    }

    /// A callback is called only where it is reached, and none of its arguments is missing.
    fn call(
        &mut self,
        op: Op,
        operands: &[Value],
        is_reached: Operand,
        is_missing: Operand,
    ) -> Result<Operand> {
        let mut new = operands.iter().map(|it| it.value);
        let adopted = self
            .flat
            .code
            .adopt(self.old, op, |_| Ok(new.next().expect("there is one for each")))?;
        let (Op::Call(callback, _), has_arguments) = (op, self.not(is_missing)?) else {
            return self.flat.code.emit(adopted);
        };
        let guard = self.and(is_reached, has_arguments)?;
        let code = &mut self.flat.code;
        let result = if guard == YES || self.old.list(callback).is_some() {
            code.emit(adopted)?
        } else {
            let result = code.new_register();
            code.instructions.try_push(Instruction { result, op: Op::If(guard) })?;
            let called = code.emit(adopted)?;
            for op in [Op::Else(called), Op::End(code.add_arguments(&[guard, called, NO])?)] {
                code.instructions.try_push(Instruction { result, op })?;
            }
            Operand::Register(result)
        };
        if !self.old.callbacks[callback as usize].pure {
            self.flat.effects.try_push(result)?;
        }
        Ok(result)
    }

    fn aggregate(&mut self, reduction: Option<Reduction>, operand: Value) -> Result<Operand> {
        let register = self.flat.code.new_register();
        let position = self.flat.code.instructions.len();
        self.flat.aggregates.try_push(Aggregate { reduction, operand, register, position })?;
        Ok(Operand::Register(register))
    }

    fn set_of(&mut self, items: Value) -> Result<Operand> {
        let key = (items.value, items.is_missing);
        if let Some(&set) = self.sets.get(&key) {
            return Ok(set);
        }
        let set = self.aggregate(None, items)?;
        hash::insert(&mut self.sets, key, set)?;
        Ok(set)
    }

    fn emit(&mut self, operation: Binary, x: Operand, y: Operand) -> Result<Operand> {
        self.flat.code.emit(Op::Binary(operation, x, y))
    }

    // The methods below emit no code where nothing can be missing.

    fn select(&mut self, condition: Operand, then: Operand, otherwise: Operand) -> Result<Operand> {
        if condition == NO || then == otherwise {
            Ok(otherwise)
        } else {
            self.flat.code.emit_choice([condition, then, otherwise])
        }
    }

    fn or(&mut self, x: Operand, y: Operand) -> Result<Operand> {
        match (x, y) {
            (NO, other) | (other, NO) => Ok(other),
            _ if x == y => Ok(x),
            _ => self.emit(Max, x, y),
        }
    }

    fn and(&mut self, x: Operand, y: Operand) -> Result<Operand> {
        match (x, y) {
            (NO, _) | (_, NO) => Ok(NO),
            (YES, other) | (other, YES) => Ok(other),
            _ => self.emit(Mul, x, y),
        }
    }

    fn not(&mut self, x: Operand) -> Result<Operand> {
        if x == NO { Ok(YES) } else { self.emit(Eq, x, NO) }
    }
}
