//! One row of a batch, computed plainly. This defines the result: every lane must give the same.

use super::call::{ON_STACK, Outcome, with_buffer};
use crate::batch::types::Input;
use crate::batch::typing::Types;
use crate::compile::allocate::{Home, allocate};
use crate::compile::code::{Code, Instruction, Op, Operand, Register};
use crate::error::Result;
use crate::eval::constant::Constant;
use crate::eval::scope::Array;
use crate::eval::whole::Number;
use crate::eval::{primitives, whole};
use crate::grammar::operations::{Binary, Unary};
use crate::grammar::typing::{Numeric, Signature, ValueType};
use crate::system::memory::{self, TryPush};
use crate::system::scratch::Scratch;
use alloc::vec::Vec;

/// Where a row's values come from, and where they go.
pub trait Row {
    fn input(&self, index: u32) -> Number;
    /// The result is number 0, and the assigned variables follow.
    fn output(&mut self, number: u32, value: Number) -> Outcome;
    /// The element of an array, unless the index is out of range.
    fn subscript(&self, array: Array, index: f64) -> Option<Number>;
    /// The value of a real function, if the batch does not take it from `primitives`.
    fn function(&self, op: Op, operands: [f64; 3]) -> Option<f64>;
    /// Whether `x` is in the list of this number.
    fn has(&self, list: usize, x: Number, as_floats: bool) -> bool;
    /// A whole value that a double cannot hold has been used as one.
    fn rounded(&self);
    /// A bit operation on reals has given NaN.
    fn no_bits(&self);
}

pub struct Reference {
    pub types: Types,
    /// Whether `eval` gives the same results.
    pub is_plain: bool,
    homes: Vec<Home>,
    slots: usize,
    is_single: bool,
}

/// A value in both arithmetics. It is not `whole` if it is real, or if an operation has left the range.
#[derive(Clone, Copy)]
struct Value {
    real: f64,
    whole: Option<i128>,
    /// Whether `real` comes of a whole value that a double cannot hold.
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
            is_plain: !is_single && types.match_doubles(code),
            types,
            homes: allocation.homes,
            slots: allocation.slots as usize,
            is_single,
        })
    }

    /// `code` is what this was made for.
    pub fn compute(&self, code: &Code, row: &mut dyn Row) -> Outcome {
        with_buffer::<_, _, ON_STACK>(self.slots, |mut slots| {
            slots.fill_to(self.slots, Value { real: 0.0, whole: None, is_rounded: false })?;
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
        // How many enclosing branches are not taken, and what the first gave of the conditional whose second is not.
        let (mut skipping, mut then) = (0_u32, self.of_real(0.0));
        let instructions = self.code.instructions.iter().zip(&self.reference.types.signatures);
        for (&Instruction { result, op }, &signature) in instructions {
            let own = Operand::Register(result);
            let arithmetic = signature.arithmetic;
            let value = match (op, skipping) {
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
                    (skipping, then) = (1, self.value(x));
                    continue;
                }
                (Op::If(_) | Op::Else(_) | Op::End(_), _) => {
                    skipping = match op {
                        Op::If(x) if skipping == 0 => (self.value(x).real == 0.0).into(),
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
                (Op::Copy(x), _) => {
                    self.code.constant(own).map_or(self.value(x), |it| self.constant(it))
                }
                (Op::Binary(Binary::In, x, list), _) => {
                    let list = list.number().expect("a pass numbers its sets") as usize;
                    self.search(self.value(x), list, arithmetic)
                }
                (Op::Unary(_, x), _) => self.operate(op, signature, [self.value(x); 2]),
                (Op::Binary(_, x, y), _) => {
                    self.operate(op, signature, [self.value(x), self.value(y)])
                }
                (Op::Fma(operands), _) => self.of_real(
                    self.function(op, self.code.three(operands).map(|x| self.real(self.value(x)))),
                ),
                (Op::Element(array, index), _) => {
                    match self.row.subscript(array, self.real(self.value(index))) {
                        Some(element) => self.settled(self.of_number(element), arithmetic),
                        None => self.of_real(f64::NAN),
                    }
                }
                (Op::Call(callback, arguments), _) => {
                    let arguments = self.code.arguments(arguments);
                    with_buffer::<_, _, ON_STACK>(arguments.len(), |mut values| {
                        arguments
                            .iter()
                            .try_for_each(|&x| values.try_push(self.real(self.value(x))))?;
                        Ok::<_, memory::OutOfMemory>(
                            self.of_real((self.code.callbacks[callback as usize].function)(
                                &values,
                            )),
                        )
                    })?
                }
            };
            let slot = self.slot(result);
            self.slots[slot] = value;
        }
        Ok(())
    }

    /// The number that an output gets.
    fn result(&self, value: Value, value_type: ValueType) -> Number {
        let exact = match value_type.numeric {
            Numeric::Integer => value.whole,
            _ => whole::of(value.real).filter(|_| value_type.is_boolean()),
        };
        exact.map_or_else(|| Number::Real(self.real(value)), Number::Whole)
    }

    fn search(&self, x: Value, list: usize, arithmetic: Numeric) -> Value {
        let exact = x.whole.filter(|_| arithmetic.is_integer());
        let exact = exact.map(|x| i128::from(self.row.has(list, Number::Whole(x), false)));
        if let (Some(found), Numeric::Integer) = (exact, arithmetic) {
            return self.of_whole(found);
        }
        let in_float32 = arithmetic == Numeric::Float32 || self.reference.is_single;
        let found = self.row.has(list, Number::Real(self.real(x)), in_float32);
        Value { whole: exact.or(Some(found.into())), ..self.of_real(found.into()) }
    }

    /// Computes a unary or a binary operation. A unary one has its operand twice.
    fn operate(&self, op: Op, signature: Signature, operands: [Value; 2]) -> Value {
        let Signature { arithmetic, result } = signature;
        let (op, operands) = match (op, arithmetic) {
            (Op::Unary(Unary::Invert, x), _) if result.is_boolean() => {
                (Op::Binary(Binary::Eq, x, x), [operands[0], self.of_whole(0)])
            }
            (_, Numeric::Integer) => (op, operands.map(|it| self.settled(it, arithmetic))),
            (_, Numeric::Float32) => {
                (op, operands.map(|it| Value { real: (it.real as f32).into(), ..it }))
            }
            _ => (op, operands),
        };
        let integers = operands[0].whole.zip(operands[1].whole).filter(|_| arithmetic.is_integer());
        let exact = integers.and_then(|(x, y)| exactly(op, x, y));
        if let (Some(exact), Numeric::Integer) = (exact, arithmetic) {
            return self.of_whole(exact);
        }
        let is_weak = arithmetic == Numeric::WeakInteger;
        let [x, y] = operands.map(|it| if is_weak { it.real } else { self.real(it) });
        let value = self.of_real(self.function(op, [x, y, 0.0]));
        let is_on_bits = match op {
            Op::Binary(operation, ..) => operation.is_on_bits(),
            _ => matches!(op, Op::Unary(Unary::BitNot, _)),
        };
        if is_on_bits && !is_weak && value.real.is_nan() {
            self.row.no_bits();
        }
        Value {
            whole: exact.or(whole::of(value.real).filter(|_| result.is_boolean())),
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

    /// Keeps only the readings that a value of this mode has.
    fn settled(&self, value: Value, arithmetic: Numeric) -> Value {
        match (arithmetic, value.whole) {
            (Numeric::Integer, Some(whole)) => self.of_whole(whole),
            (Numeric::Double, _) => self.of_real(self.real(value)),
            _ => value,
        }
    }

    fn real(&self, value: Value) -> f64 {
        if value.is_rounded {
            self.row.rounded();
        }
        value.real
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
            Number::Real(real) => self.of_real(real),
            Number::Whole(whole) => self.of_whole(whole),
        }
    }

    fn constant(&self, Constant { double, float, integer }: Constant) -> Value {
        Value {
            real: if self.reference.is_single { float.into() } else { double },
            whole: integer,
            is_rounded: false,
        }
    }

    fn of_real(&self, real: f64) -> Value {
        Value {
            real: if self.reference.is_single { (real as f32).into() } else { real },
            whole: None,
            is_rounded: false,
        }
    }

    fn of_whole(&self, whole: i128) -> Value {
        let real = if self.reference.is_single {
            whole::float(whole).into()
        } else {
            whole::double(whole)
        };
        Value { real, whole: Some(whole), is_rounded: !whole::is_double(whole) }
    }

    fn slot(&self, register: Register) -> usize {
        let Home::Slot(slot) = self.reference.homes[register as usize] else {
            unreachable!("none is fast")
        };
        slot as usize
    }
}

/// The result of an operation on integers, unless that is no integer or is out of range.
fn exactly(op: Op, x: i128, y: i128) -> Option<i128> {
    let result = match op {
        // For a large operand this is just below the range, but it is the usual way to clear a bit.
        Op::Unary(Unary::BitNot | Unary::Invert, _) => return Some(!x),
        Op::Unary(operation, _) => whole::unary(operation, x),
        Op::Binary(operation, ..) => whole::binary(operation, x, y),
        _ => None,
    };
    result.filter(|it| whole::RANGE.contains(it))
}
