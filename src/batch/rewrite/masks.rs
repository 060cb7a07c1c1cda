//! The pass that works out which rows are missing. A row is missing only if its value depends on something that is.
//!
//! It also takes the code out of its conditionals. All is then computed, a choice picks among values that are there
//! already, and only a call stays under a condition. So each value depends on its operands alone, and `totals`
//! can cut the code in pieces.

use crate::batch::typing::Classes;
use crate::compile::code::{Code, Instruction, Op, Operand, Register};
use crate::error::Result;
use crate::eval::scope::Array;
use crate::grammar::operations::Binary::{self, Eq, Lt, Max, Mul, Ne};
use crate::grammar::operations::{Reduction, Unary};
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

pub const NO: Operand = Operand::Constant(0);
const YES: Operand = Operand::Constant(1.0_f64.to_bits());

/// Where the value is missing, it may be anything.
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

pub struct Flat {
    /// Its inputs are the values, and then whether each is missing. It has no `Assigned` and no `Return`.
    pub code: Code,
    pub aggregates: Vec<Aggregate>,
    /// The result and the assigned variables. Where one is missing, it is 0.
    pub outputs: Vec<Value>,
    /// What must be computed for its effect.
    pub effects: Vec<Operand>,
}

/// `has_gaps` is by input.
pub fn flatten(old: &Code, classes: &Classes, has_gaps: &[bool]) -> Result<Flat> {
    let code = Code { width: 2 * old.width, ..old.emptied()? };
    let (known, mut logic) =
        (Value { value: YES, is_missing: NO }, memory::filled(false, old.registers as usize)?);
    old.logic.iter().for_each(|&register| logic[register as usize] = true);
    let mut pass = Flattener {
        old,
        classes,
        has_gaps,
        logic,
        values: memory::filled(known, old.registers as usize)?,
        paths: memory::filled(known, 1)?,
        sets: Map::default(),
        flat: Flat {
            code,
            aggregates: Vec::new(),
            outputs: memory::filled(known, old.outputs)?,
            effects: Vec::new(),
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
    classes: &'a Classes,
    has_gaps: &'a [bool],
    // These two are by old register.
    logic: Vec<bool>,
    values: Vec<Value>,
    /// For each open branch and for none: whether it is reached, and whether that is unknown.
    paths: Vec<Value>,
    /// The set that has been made of each value, so that many `in` tests on one column share it.
    sets: Map<(Operand, Operand), Operand>,
    flat: Flat,
}

impl Flattener<'_> {
    fn instruction(&mut self, Instruction { result, op }: Instruction) -> Result<Option<Value>> {
        let (own, path) = (Operand::Register(result), self.paths[self.paths.len() - 1]);
        let is_logic = self.logic.get(result as usize) == Some(&true);
        Ok(Some(match op {
            Op::Copy(_) if self.old.constant(own).is_some() => {
                self.flat.code.instructions.try_push(Instruction { result, op })?;
                Value { value: own, is_missing: NO }
            }
            Op::Copy(x) => self.get(x),
            Op::Unary(operation, x) => self.unary(operation, self.get(x))?,
            Op::Binary(operation, x, y) => {
                let are_truths = [x, y].map(|it| self.classes.is_truth(it));
                let is_logical =
                    are_truths == [true; 2] || self.old.has_kinds && are_truths.contains(&true);
                let is_logic =
                    is_logic || is_logical && matches!(operation, Binary::BitAnd | Binary::BitOr);
                self.binary(operation, [self.get(x), self.get(y)], is_logic)?
            }
            Op::Element(array, index) => self.element(array, self.get(index))?,
            Op::Fma(operands) | Op::Call(_, operands) => {
                let operands =
                    memory::collect(self.old.arguments(operands).iter().map(|&x| self.get(x)))?;
                let is_missing =
                    operands.iter().try_fold(NO, |any, it| self.or(any, it.is_missing))?;
                Value { value: self.call(op, &operands, path.value, is_missing)?, is_missing }
            }
            Op::Set(x) => self.choose(path, self.get(x), self.get(own))?,
            Op::If(condition) => {
                let Value { value, is_missing } = self.get(condition);
                let is_unknown = self.and(path.value, is_missing)?;
                for test in [Eq, Ne] {
                    let (holds, is_known) = (self.emit(test, value, NO)?, self.not(is_missing)?);
                    // With one side missing, the other may still decide an and or an or.
                    let is_taken = if is_logic {
                        self.or(holds, is_missing)?
                    } else {
                        self.and(holds, is_known)?
                    };
                    let (value, is_missing) =
                        (self.and(path.value, is_taken)?, self.or(path.is_missing, is_unknown)?);
                    self.paths.try_push(Value { value, is_missing })?;
                }
                return Ok(None);
            }
            Op::Else(_) => return Ok(self.paths.pop().and(None)),
            Op::End(operands) => {
                let [condition, then, otherwise] = self.old.three(operands).map(|x| self.get(x));
                self.paths.pop();
                match (is_logic, otherwise.value) {
                    (true, NO) => self.decide(Mul, [condition, then])?,
                    (true, _) => self.decide(Max, [condition, otherwise])?,
                    _ => self.choose(condition, then, otherwise)?,
                }
            }
            Op::Output(number, x) => {
                let Value { value, is_missing } = self.get(x);
                self.flat.outputs[number as usize] =
                    Value { value: self.select(is_missing, NO, value)?, is_missing };
                return Ok(None);
            }
        }))
    }

    fn get(&self, x: Operand) -> Value {
        match x {
            Operand::Register(register) => self.values[register as usize],
            Operand::Input(index) if self.has_gaps[index as usize] => {
                Value { value: x, is_missing: Operand::Input(self.old.width as u32 + index) }
            }
            _ => Value { value: x, is_missing: NO },
        }
    }

    fn unary(&mut self, operation: Unary, x: Value) -> Result<Value> {
        if let Unary::Reduction(total) = operation {
            let value = if operation.tests() { self.emit(Ne, x.value, NO)? } else { x.value };
            return Ok(Value {
                value: self.aggregate(Some(total), Value { value, ..x })?,
                is_missing: NO,
            });
        }
        let value = self.flat.code.emit(Op::Unary(operation, x.value))?;
        Ok(match operation {
            Unary::IsNan => Value { value: self.select(x.is_missing, YES, value)?, is_missing: NO },
            _ => Value { value, ..x },
        })
    }

    fn binary(
        &mut self,
        operation: Binary,
        both @ [x, y]: [Value; 2],
        is_logic: bool,
    ) -> Result<Value> {
        let is_missing = self.or(x.is_missing, y.is_missing)?;
        match operation {
            Binary::In => {
                let items = self.set_of(y)?;
                Ok(Value { value: self.emit(operation, x.value, items)?, ..x })
            }
            _ if is_logic && is_missing != NO => {
                self.decide(if matches!(operation, Mul | Binary::BitAnd) { Mul } else { Max }, both)
            }
            Binary::Fmin | Binary::Fmax => {
                let first = self.select(x.is_missing, y.value, x.value)?;
                let second = self.select(y.is_missing, x.value, y.value)?;
                Ok(Value {
                    value: self.emit(operation, first, second)?,
                    is_missing: self.and(x.is_missing, y.is_missing)?,
                })
            }
            _ => Ok(Value { value: self.emit(operation, x.value, y.value)?, is_missing }),
        }
    }

    /// An and, as `Mul`, or an or, as `Max`. It is missing only if the side that is known does not decide it.
    fn decide(&mut self, operation: Binary, sides: [Value; 2]) -> Result<Value> {
        let mut is_missing = self.or(sides[0].is_missing, sides[1].is_missing)?;
        let truths = [self.emit(Ne, sides[0].value, NO)?, self.emit(Ne, sides[1].value, NO)?];
        for (side, truth) in sides.into_iter().zip(truths) {
            let leaves_open = if operation == Mul { truth } else { self.not(truth)? };
            let leaves_open = self.or(leaves_open, side.is_missing)?;
            is_missing = self.and(is_missing, leaves_open)?;
        }
        Ok(Value { value: self.emit(operation, truths[0], truths[1])?, is_missing })
    }

    fn choose(&mut self, condition: Value, then: Value, otherwise: Value) -> Result<Value> {
        let chosen = self.select(condition.value, then.is_missing, otherwise.is_missing)?;
        let value = self.flat.code.emit_choice([condition.value, then.value, otherwise.value])?;
        Ok(Value { value, is_missing: self.or(condition.is_missing, chosen)? })
    }

    fn element(&mut self, array: Array, index: Value) -> Result<Value> {
        let value = self.flat.code.emit(Op::Element(array, index.value))?;
        if !self.has_gaps[array.first as usize..][..array.len as usize].contains(&true) {
            return Ok(Value { value, ..index });
        }
        let gaps = Array { first: self.old.width as u32 + array.first, ..array };
        let gap = self.flat.code.emit(Op::Element(gaps, index.value))?;
        let is_gap = self.emit(Lt, NO, gap)?;
        Ok(Value { value, is_missing: self.or(index.is_missing, is_gap)? })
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
        let (Op::Call(callback, _), is_whole) = (op, self.not(is_missing)?) else {
            return self.flat.code.emit(adopted);
        };
        let guard = self.and(is_reached, is_whole)?;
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

    // The rest add nothing where nothing can be missing.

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
