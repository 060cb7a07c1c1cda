//! The reference interpreter, which computes one row of a batch in the simplest way. It defines the result of a
//! batch, and all vector code must give the same bits.

use super::call::{ON_STACK, Outcome, Stop, with_buffer};
use crate::batch::types::Input;
use crate::batch::typing::Types;
use crate::compile::allocate::{Storage, allocate};
use crate::compile::code::{Code, Instruction, Op, Operand, Register};
use crate::error::Result;
use crate::eval::constant::Constant;
use crate::eval::exact::Number;
use crate::eval::scope::Array;
use crate::eval::{exact, primitives};
use crate::grammar::operations::{Binary, Unary};
use crate::grammar::typing::{Numeric, Signature, ValueType};
use crate::system::memory::TryPush;
use crate::system::scratch::Scratch;
use alloc::vec::Vec;

/// The reference interpreter's view of one row. It supplies the inputs, and receives the outputs and the warnings.
pub trait Row {
    fn input(&self, index: u32) -> Number;
    /// Receives the value of an output. Output 0 is the formula's result, and the assigned variables follow.
    fn output(&mut self, number: u32, value: Number) -> Outcome;
    /// Returns `array[index]`, or `None` if the index is out of range.
    fn subscript(&self, array: Array, index: f64) -> Option<Number>;
    /// Computes a math function such as `sin` with the same approximation that the vector code uses. Returns `None`
    /// if the vector code has no approximation for it. The caller then uses the scalar version in `primitives`.
    fn function(&self, op: Op, operands: [f64; 3]) -> Option<f64>;
    /// Evaluates an `in` test: whether `x` is in the set with the index `list`. If `in_float32` is true, a
    /// floating-point `x` and the set's items are rounded to float32 before they are compared.
    fn has(&self, list: usize, x: Number, in_float32: bool) -> bool;
    /// Reports that an integer has been rounded to a double.
    fn rounded(&self);
    /// Reports that a bit operation on floating-point values has given NaN.
    fn no_bits(&self);
}

pub struct Reference {
    pub types: Types,

    storage: Vec<Storage>,
    slots: usize,
    is_single: bool,
}

/// A value, held both as a floating-point number and, if possible, as an exact integer. Each operation uses the
/// form that its type calls for.
#[derive(Clone, Copy)]
struct Value {
    float: f64,
    /// The exact integer. This is `None` for a floating-point value, and for the result of integer arithmetic that
    /// has left the range of 64 bits.
    integer: Option<i128>,
    /// Whether `float` comes from an integer that a double cannot hold.
    is_rounded: bool,
}

impl Reference {
    pub fn new(
        code: &Code,
        inputs: &[Input],
        items: &[ValueType],
        is_single: bool,
    ) -> Result<Self> {
        let types = Types::of(code, inputs, items, is_single)?;
        let allocation = allocate(code, 0, |_, _| false)?;
        Ok(Reference {
            types,
            storage: allocation.storage,
            slots: allocation.slots as usize,
            is_single,
        })
    }

    /// Computes one row. `code` must be the code that was passed to [`Reference::new`].
    pub fn compute(&self, code: &Code, row: &mut dyn Row) -> Outcome {
        with_buffer::<_, _, ON_STACK>(self.slots, |mut slots| {
            slots.fill_to(self.slots, Value { float: 0.0, integer: None, is_rounded: false })?;
            Evaluation { reference: self, code, row, slots }.run()
        })
    }
}

struct Evaluation<'a> {
    reference: &'a Reference,
    code: &'a Code,
    row: &'a mut dyn Row,
    slots: Scratch<'a, Value>,
}

impl Evaluation<'_> {
    fn run(&mut self) -> Outcome {
        // The nesting depth within a branch that is being skipped. It is 0 while instructions are being run.
        let mut skipping = 0_u32;
        // If a conditional takes its first branch, this holds that branch's value while the second branch is
        // skipped.
        let mut then = self.of_float(0.0);
        let instructions = self.code.instructions.iter().zip(&self.reference.types.signatures);
        for (&Instruction { result, op }, &signature) in instructions {
            let own = Operand::Register(result);
            let arithmetic = signature.arithmetic;
            let value = match (op, skipping) {
                // An assignment runs even in a skipped branch, because a variable's type must not depend on which
                // branch is taken. There it keeps the old value (`own`), but converts it to the new type. For
                // example, an integer variable becomes a double if the branch would assign it 0.5.
                (Op::Set(x), _) => {
                    self.settled(self.value(if skipping == 0 { x } else { own }), arithmetic)
                }
                (Op::End(_), 1) => {
                    skipping = 0;
                    self.settled(then, arithmetic)
                }
                (Op::End(operands), 0) => {
                    self.settled(self.value(self.code.three(operands)[2]), arithmetic)
                }
                (Op::Else(x), 0) => {
                    skipping = 1;
                    then = self.value(x);
                    continue;
                }
                (Op::If(_) | Op::Else(_) | Op::End(_), _) => {
                    skipping = match op {
                        Op::If(x) if skipping == 0 => (self.value(x).float == 0.0).into(),
                        Op::If(_) => skipping + 1,
                        Op::Else(_) if skipping > 1 => skipping,
                        _ => skipping - 1,
                    };
                    continue;
                }
                (_, 1..) => continue,
                (Op::Output(number, x), _) => {
                    let value = self.result(self.value(x), signature.result);
                    self.row.output(number, value)?;
                    continue;
                }
                _ => self.compute(op, own, signature)?,
            };
            let slot = self.slot(result);
            self.slots[slot] = value;
        }
        Ok(())
    }

    /// Computes any instruction other than a branch, an assignment or an output. `own` is the instruction's result
    /// register.
    fn compute(&self, op: Op, own: Operand, signature: Signature) -> Result<Value, Stop> {
        let float = |x| self.float(self.value(x));
        Ok(match op {
            Op::Copy(x) => self.code.constant(own).map_or(self.value(x), |it| self.constant(it)),
            Op::Binary(Binary::In, x, list) => {
                let list = list.number().expect("a pass numbers its sets") as usize;
                self.search(self.value(x), list, signature.arithmetic)
            }
            Op::Unary(_, x) => self.operate(op, signature, [self.value(x); 2]),
            Op::Binary(_, x, y) => self.operate(op, signature, [self.value(x), self.value(y)]),
            Op::Fma(operands) => {
                self.of_float(self.function(op, self.code.three(operands).map(float)))
            }
            Op::Element(array, index) => match self.row.subscript(array, float(index)) {
                Some(element) => self.settled(self.of_number(element), signature.arithmetic),
                None => self.of_float(f64::NAN),
            },
            Op::Call(callback, arguments) => {
                let callback = &self.code.callbacks[callback as usize];
                let arguments = self.code.arguments(arguments);
                return with_buffer::<_, _, ON_STACK>(arguments.len(), |mut values| {
                    arguments.iter().try_for_each(|&x| values.try_push(float(x)))?;
                    Ok(self.of_float(callback.call(&values)?))
                });
            }
            _ => unreachable!("`run` handles branches and outputs"),
        })
    }

    /// Converts a value to the number that is written to an output. An integer or a boolean stays an exact integer
    /// where possible.
    fn result(&self, value: Value, value_type: ValueType) -> Number {
        let exact = match value_type.numeric {
            Numeric::Integer => value.integer,
            _ => exact::of(value.float).filter(|_| value_type.is_boolean()),
        };
        exact.map_or_else(|| Number::Float(self.float(value)), Number::Integer)
    }

    fn search(&self, x: Value, list: usize, arithmetic: Numeric) -> Value {
        let exact = x.integer.filter(|_| arithmetic.is_integer());
        let exact = exact.map(|x| i128::from(self.row.has(list, Number::Integer(x), false)));
        if let (Some(found), Numeric::Integer) = (exact, arithmetic) {
            return self.of_integer(found);
        }
        let in_float32 = arithmetic == Numeric::Float32 || self.reference.is_single;
        let found = self.row.has(list, Number::Float(self.float(x)), in_float32);
        Value { integer: exact.or(Some(found.into())), ..self.of_float(found.into()) }
    }

    /// Computes a unary or a binary operation. For a unary operation, both `operands` are the same value.
    fn operate(&self, op: Op, signature: Signature, operands: [Value; 2]) -> Value {
        let Signature { arithmetic, result } = signature;
        let (op, operands) = match (op, arithmetic) {
            (Op::Unary(Unary::Invert, x), _) if result.is_boolean() => {
                (Op::Binary(Binary::Eq, x, x), [operands[0], self.of_integer(0)])
            }
            (_, Numeric::Integer) => (op, operands.map(|it| self.settled(it, arithmetic))),
            (_, Numeric::Float32) => {
                (op, operands.map(|it| Value { float: (it.float as f32).into(), ..it }))
            }
            _ => (op, operands),
        };
        let integers =
            operands[0].integer.zip(operands[1].integer).filter(|_| arithmetic.is_integer());
        let exact = integers.and_then(|(x, y)| exactly(op, x, y));
        if let (Some(exact), Numeric::Integer) = (exact, arithmetic) {
            return self.of_integer(exact);
        }
        let is_weak = arithmetic == Numeric::WeakInteger;
        let [x, y] = operands.map(|it| if is_weak { it.float } else { self.float(it) });
        let value = self.of_float(self.function(op, [x, y, 0.0]));
        let is_on_bits = match op {
            Op::Binary(operation, ..) => operation.is_on_bits(),
            _ => matches!(op, Op::Unary(Unary::BitNot, _)),
        };
        if is_on_bits && !is_weak && value.float.is_nan() {
            self.row.no_bits();
        }
        Value {
            integer: exact.or(exact::of(value.float).filter(|_| result.is_boolean())),
            is_rounded: is_weak && operands.iter().any(|it| it.is_rounded),
            ..value
        }
    }

    fn function(&self, op: Op, operands @ [x, y, z]: [f64; 3]) -> f64 {
        self.row.function(op, operands).unwrap_or_else(|| match op {
            Op::Binary(Binary::NextAfter, ..) if self.reference.is_single => {
                primitives::next_float(x as f32, y as f32).into()
            }
            Op::Unary(operation, _) => primitives::unary(operation)(x),
            Op::Binary(operation, ..) => primitives::binary(operation)(x, y),
            _ => primitives::fma(x, y, z),
        })
    }

    /// Converts a value to the type `arithmetic`. For `Integer`, the floating-point form is recomputed from the
    /// exact integer, if there is one. For `Double`, the exact integer is dropped. Any other type leaves the value
    /// unchanged.
    fn settled(&self, value: Value, arithmetic: Numeric) -> Value {
        match (arithmetic, value.integer) {
            (Numeric::Integer, Some(integer)) => self.of_integer(integer),
            (Numeric::Double, _) => self.of_float(self.float(value)),
            _ => value,
        }
    }

    /// Returns the value's floating-point form. If that is a rounded integer, this also reports the rounding.
    fn float(&self, value: Value) -> f64 {
        if value.is_rounded {
            self.row.rounded();
        }
        value.float
    }

    fn value(&self, x: Operand) -> Value {
        match x {
            Operand::Register(register) => self.slots[self.slot(register)],
            Operand::Constant(bits) => self.constant(Constant::of(f64::from_bits(bits))),
            Operand::Input(index) => self.of_number(self.row.input(index)),
        }
    }

    fn of_number(&self, number: Number) -> Value {
        match number {
            Number::Float(float) => self.of_float(float),
            Number::Integer(integer) => self.of_integer(integer),
        }
    }

    fn constant(&self, Constant { double, float, integer }: Constant) -> Value {
        Value {
            float: if self.reference.is_single { float.into() } else { double },
            integer,
            is_rounded: false,
        }
    }

    fn of_float(&self, float: f64) -> Value {
        Value {
            float: if self.reference.is_single { (float as f32).into() } else { float },
            integer: None,
            is_rounded: false,
        }
    }

    fn of_integer(&self, integer: i128) -> Value {
        let float = if self.reference.is_single {
            exact::float(integer).into()
        } else {
            exact::double(integer)
        };
        Value { float, integer: Some(integer), is_rounded: !exact::is_double(integer) }
    }

    fn slot(&self, register: Register) -> usize {
        let Storage::Slot(slot) = self.reference.storage[register as usize] else {
            unreachable!("there are no machine registers")
        };
        slot as usize
    }
}

/// Applies an operation to integers exactly. Returns `None` if the result is not an integer, or is outside the
/// range of 64 bits.
fn exactly(op: Op, x: i128, y: i128) -> Option<i128> {
    let result = match op {
        // `~x` is exempt from the range check. If `x` is 2^63 or more, `~x` is less than -2^63 and would fail the
        // check. But `a & ~x` is the usual way to clear a bit, and must stay exact.
        Op::Unary(Unary::BitNot | Unary::Invert, _) => return Some(!x),
        Op::Unary(operation, _) => exact::unary(operation, x),
        Op::Binary(operation, ..) => exact::binary(operation, x, y),
        _ => None,
    };
    result.filter(|it| exact::RANGE.contains(it))
}
