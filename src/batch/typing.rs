//! Infers the type of each instruction in register code, from the element types of the arrays that a batch call
//! passes. The rules for the individual operations are in `grammar::typing`.

use super::types::Input;
use crate::compile::code::{Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::eval::scope::Array;
use crate::grammar::operations::{Binary, Unary};
use crate::grammar::typing::{self, Boolean, Numeric, Signature, ValueType};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

pub struct Types {
    /// The types of each instruction. An instruction that only passes a value on, such as a copy, has that value's
    /// type.
    pub signatures: Vec<Signature>,
    /// For each input, whether the code reads it.
    pub is_read: Vec<bool>,
    /// The `==` and `!=` tests that compare a float32 input with a constant in double precision, as pairs of the
    /// input and the constant. Such a test gives a warning if no float32 equals the constant. For example, `x == 0.1`
    /// is then false in every row.
    pub equalities: Vec<(u32, Operand)>,
    inputs: Vec<ValueType>,
    registers: Vec<ValueType>,
}

impl Types {
    /// Infers the type of every instruction. Once the code has been cut into passes, the second operand of an `in` is
    /// the index of the set that it searches. `items` gives the type of the items in each of those sets.
    pub fn of(code: &Code, inputs: &[Input], items: &[ValueType], is_single: bool) -> Result<Self> {
        let types = Types {
            signatures: memory::with_capacity(code.instructions.len())?,
            is_read: memory::filled(false, inputs.len())?,
            equalities: Vec::new(),
            inputs: memory::collect(inputs.iter().map(|input| input.value_type))?,
            registers: memory::filled(ValueType::DOUBLE, code.registers as usize)?,
        };
        let mut inference = Inference {
            code,
            items,
            is_single,
            types,
            origins: memory::filled(None, code.registers as usize)?,
            arrays: memory::filled(None, inputs.len())?,
            conditions: memory::filled(LIST_ITEM, 1)?,
        };
        code.instructions.iter().try_for_each(|&instruction| inference.add(instruction))?;
        Ok(inference.types)
    }

    pub fn of_operand(&self, code: &Code, x: Operand) -> ValueType {
        match (code.constant(x), x) {
            (Some(it), _) if x.is_zero_or_one() => it.value_type().with_boolean(Boolean::Yes),
            (Some(constant), _) => constant.value_type(),
            (_, Operand::Input(index)) => self.inputs[index as usize],
            (_, Operand::Register(register)) => self.registers[register as usize],
            (_, Operand::Constant(_)) => unreachable!("the code knows every constant"),
        }
    }

    /// Returns the type of the output `number`. The code must end with its outputs in reverse order, as the code of
    /// a pass does.
    pub fn of_output(&self, number: usize) -> ValueType {
        self.signatures[self.signatures.len() - 1 - number].result
    }

    /// Whether a batch gives exactly the results that scalar `eval` would give if the inputs were converted to
    /// doubles.
    pub fn match_doubles(&self, code: &Code) -> bool {
        let mut inputs = self.inputs.iter().zip(&self.is_read);
        let differs = |(instruction, signature): (&Instruction, &Signature)| match instruction.op {
            Op::Unary(Unary::Invert, _) => signature.result.is_boolean(),
            _ => signature.arithmetic == Numeric::Float32,
        };
        !inputs.any(|(input, &is_read)| is_read && input.numeric == Numeric::Integer)
            && !code.instructions.iter().zip(&self.signatures).any(differs)
    }
}

/// The type given to the items of a long list of constants, as in `x in [1, 2.5, ...]`. They are all typed as integer
/// constants, so that an integer `x` is compared exactly. That is harmless for an item such as 2.5, which can never
/// equal an integer `x` anyway.
pub const LIST_ITEM: ValueType = ValueType::constant(true, false);

struct Inference<'a> {
    code: &'a Code,
    items: &'a [ValueType],
    is_single: bool,
    types: Types,
    /// For each register that holds a float32, an input from which that value may have come, such as `x` in
    /// `max(x, y)`. A warning about comparing the value with a constant names this input.
    origins: Vec<Option<u32>>,
    /// Caches the type of each declared array's elements. It is indexed by the input that is the array's first
    /// element.
    arrays: Vec<Option<ValueType>>,
    /// A stack with one entry for the top level and one for each unfinished conditional. Each entry is the combined
    /// type of all the enclosing conditions. That type affects assignments: under a condition on an integer column,
    /// assigning an integer literal gives an exact integer.
    conditions: Vec<ValueType>,
}

impl Inference<'_> {
    fn add(&mut self, instruction: Instruction) -> Result {
        let mut origin = None;
        self.code.reads(&instruction, |x| {
            origin = origin.or(self.origin(x));
            if let Operand::Input(index) = x {
                self.types.is_read[index as usize] = true;
            }
        });
        let signature = self.signature(instruction)?;
        if instruction.op.defines() || matches!(instruction.op, Op::Set(_)) {
            let is_float32 = signature.result.numeric == Numeric::Float32;
            self.types.registers[instruction.result as usize] = signature.result;
            self.origins[instruction.result as usize] = origin.filter(|_| is_float32);
        }
        Ok(self.types.signatures.try_push(signature)?)
    }

    fn signature(&mut self, Instruction { result, op }: Instruction) -> Result<Signature> {
        let own = Operand::Register(result);
        let path = self.conditions[self.conditions.len() - 1];
        Ok(Signature::giving(match op {
            Op::Unary(operation, x) => return Ok(typing::unary(operation, self.type_of(x))),
            Op::Binary(operation, x, y) => return self.binary(operation, x, y),
            Op::Copy(_) if self.code.constant(own).is_some() => self.type_of(own),
            Op::Copy(x) | Op::Else(x) | Op::Output(_, x) => self.type_of(x),
            Op::Set(x) => self.type_of(x).either(self.type_of(own)).chosen_by(path),
            Op::If(condition) => {
                self.conditions.try_push(path.chosen_by(self.type_of(condition)))?;
                self.type_of(condition)
            }
            Op::End(operands) => {
                let [condition, then, otherwise] =
                    self.code.three(operands).map(|x| self.type_of(x));
                self.conditions.pop();
                then.either(otherwise).chosen_by(condition)
            }
            Op::Element(array, index) => typing::element(self.array(array), self.type_of(index)),
            Op::Call(callback, arguments) if self.code.list(callback).is_some() => {
                let sought = self.type_of(self.code.arguments(arguments)[0]);
                typing::binary(Binary::In, sought, LIST_ITEM).result
            }
            Op::Fma(_) | Op::Call(..) => ValueType::DOUBLE,
        }))
    }

    fn binary(&mut self, operation: Binary, x: Operand, y: Operand) -> Result<Signature> {
        let set = y.number().filter(|_| operation == Binary::In);
        let items = set.and_then(|number| self.items.get(number as usize).copied());
        let signature =
            typing::binary(operation, self.type_of(x), items.unwrap_or(self.type_of(y)));
        if signature.arithmetic != Numeric::Float32 || self.code.compares_floats {
            return Ok(signature);
        }
        // This grammar compares a float32 with a constant in double precision, whereas pandas would round the
        // constant to float32. So `x == 0.1` is never true here. Record each `==` and `!=`, so that a call can warn
        // about such a test.
        let (column, constant) = if self.type_of(y).is_constant { (x, y) } else { (y, x) };
        let is_equality = matches!(operation, Binary::Eq | Binary::Ne) && !self.is_single;
        if let Some(input) = self.origin(column).filter(|_| is_equality) {
            self.types.equalities.try_push((input, constant))?;
        }
        Ok(Signature { arithmetic: Numeric::Double, ..signature })
    }

    fn array(&mut self, array: Array) -> ValueType {
        *self.arrays[array.first as usize].get_or_insert_with(|| {
            let inputs = array.first as usize..(array.first + array.len) as usize;
            self.types.is_read[inputs.clone()].fill(true);
            let elements = self.types.inputs[inputs].iter().copied();
            elements.reduce(ValueType::either).unwrap_or(ValueType::DOUBLE)
        })
    }

    fn origin(&self, x: Operand) -> Option<u32> {
        match x {
            Operand::Register(register) => self.origins[register as usize],
            Operand::Input(index) if self.type_of(x).numeric == Numeric::Float32 => Some(index),
            _ => None,
        }
    }

    fn type_of(&self, x: Operand) -> ValueType {
        self.types.of_operand(self.code, x)
    }
}
