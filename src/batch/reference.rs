//! One row of a batch, computed plainly. This defines the result: every lane must give the same.

use super::call::{ON_STACK, Outcome, with_buffer};
use crate::batch::types::Input;
use crate::batch::typing::{Classes, Mode, Step};
use crate::compile::allocate::{Home, allocate};
use crate::compile::code::{Code, Instruction, Op, Operand, Register};
use crate::compile::constant::Constant;
use crate::error::Result;
use crate::eval::scope::Array;
use crate::eval::whole::Number;
use crate::eval::{primitives, whole};
use crate::grammar::operations::{Binary, Unary};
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
    pub classes: Classes,
    modes: Vec<Mode>,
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
    pub fn new(code: &Code, inputs: &[Input], is_single: bool) -> Result<Self> {
        let (classes, allocation) =
            (Classes::of(code, inputs, is_single)?, allocate(code, 0, |_, _| false)?);
        let modes = memory::collect(inputs.iter().map(|&input| Mode::of(input)))?;
        Ok(Reference {
            classes,
            modes,
            homes: allocation.homes,
            slots: allocation.slots as usize,
            is_single,
        })
    }

    /// Whether `eval` gives the same.
    pub fn is_plain(&self) -> bool {
        let inputs = self.modes.iter().zip(&self.classes.is_read);
        !self.is_single
            && inputs.into_iter().all(|(&mode, &is_read)| mode != Mode::Whole || !is_read)
            && !self.classes.steps.contains(&Step::OnFloats)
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
        let steps = self.code.instructions.iter().zip(&self.reference.classes.steps);
        for (&Instruction { result, op }, &step) in steps {
            let (own, mode) = (
                Operand::Register(result),
                if let Step::In(mode) = step { mode } else { Mode::Real },
            );
            let value = match (op, skipping) {
                (Op::Set(x), _) => {
                    self.settled(self.value(if skipping == 0 { x } else { own }), mode)
                }
                (Op::End(_), 1) => {
                    skipping = 0;
                    self.settled(then, mode)
                }
                (Op::End(operands), 0) => {
                    self.settled(self.value(self.code.three(operands)[2]), mode)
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
                    let value = self.value(x);
                    let exact = value.whole.filter(|_| mode == Mode::Whole);

                    let value = exact.map_or_else(|| Number::Real(self.real(value)), Number::Whole);
                    self.row.output(number, value)?;
                    continue;
                }
                (Op::Copy(x), _) => {
                    self.code.constant(own).map_or(self.value(x), |it| self.constant(it))
                }
                (Op::Binary(Binary::In, x, list), _) => {
                    let (x, list) =
                        (self.value(x), list.number().expect("it has a number") as usize);
                    let exact = x.whole.filter(|_| mode == Mode::Whole);
                    let as_floats =
                        step == Step::OnFloats || self.reference.is_single && exact.is_none();
                    let x = exact.map_or_else(|| Number::Real(self.real(x)), Number::Whole);
                    self.of_whole(self.row.has(list, x, as_floats).into())
                }
                (Op::Unary(_, x), _) => self.operate(op, step, [self.value(x); 2]),
                (Op::Binary(_, x, y), _) => self.operate(op, step, [self.value(x), self.value(y)]),
                (Op::Fma(operands), _) => self.of_real(
                    self.function(op, self.code.three(operands).map(|x| self.real(self.value(x)))),
                ),
                (Op::Element(array, index), _) => {
                    match self.row.subscript(array, self.real(self.value(index))) {
                        Some(element) => self.settled(self.of_number(element), mode),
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

    fn operate(&self, op: Op, step: Step, operands: [Value; 2]) -> Value {
        let (mode, operands) = match step {
            Step::In(Mode::Whole) => {
                (Mode::Whole, operands.map(|it| self.settled(it, Mode::Whole)))
            }
            Step::In(mode) => (mode, operands),
            Step::OnFloats => {
                (Mode::Real, operands.map(|it| Value { real: (it.real as f32).into(), ..it }))
            }
        };
        let exact = operands[0].whole.zip(operands[1].whole).filter(|_| mode != Mode::Real);
        let exact = exact.and_then(|(x, y)| match op {
            // What it gives for a large operand is just below the range, and the usual way to clear a bit.
            Op::Unary(Unary::BitNot | Unary::Invert, _) => Some(!x),
            Op::Unary(operation, _) => {
                whole::unary(operation, x).filter(|it| whole::RANGE.contains(it))
            }
            Op::Binary(operation, ..) => {
                whole::binary(operation, x, y).filter(|it| whole::RANGE.contains(it))
            }
            _ => None,
        });
        if let (Some(exact), Mode::Whole) = (exact, mode) {
            return self.of_whole(exact);
        }
        let [x, y] = operands.map(|it| if mode == Mode::Either { it.real } else { self.real(it) });
        let op = match op {
            Op::Unary(Unary::Invert, x) if mode == Mode::Whole => Op::Unary(Unary::BitNot, x),
            _ => op,
        };
        let result = self.of_real(self.function(op, [x, y, 0.0]));
        let (is_truth, is_on_bits) = match op {
            Op::Unary(operation, _) => {
                (operation.tests() || operation == Unary::Invert, operation == Unary::BitNot)
            }
            Op::Binary(operation, ..) => (operation.compares(), operation.is_on_bits()),
            _ => unreachable!("it has one operand or two"),
        };
        if is_on_bits && mode != Mode::Either && result.real.is_nan() {
            self.row.no_bits();
        }
        match mode {
            Mode::Either => Value {
                whole: exact,
                is_rounded: operands.iter().any(|it| it.is_rounded),
                ..result
            },
            _ => Value { whole: is_truth.then_some((result.real != 0.0).into()), ..result },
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
    fn settled(&self, value: Value, mode: Mode) -> Value {
        match (mode, value.whole) {
            (Mode::Whole, Some(whole)) => self.of_whole(whole),
            (Mode::Real, _) => self.of_real(self.real(value)),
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

    fn constant(&self, Constant { double, float, whole }: Constant) -> Value {
        Value {
            real: if self.reference.is_single { float.into() } else { double },
            whole,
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
