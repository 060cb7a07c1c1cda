//! Translates register code into a native function. This is the part that is the same for every processor.
//!
//! The function uses only caller-saved floating-point registers. So a value that must survive a call is kept in the
//! frame.

use super::helpers;
use super::location::{Location, Needs, Pointer};
use super::processor::{SCRATCH, Writer, has_instruction};
use crate::asm::{Assembler, Jump};
use crate::compile::allocate::{Storage, allocate_with_reserve};
use crate::compile::code::{Arguments, Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::eval::primitives;
use crate::grammar::operations::{Binary, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// The maximum number of slots in a frame that is kept on the stack. Such a frame is smaller than a page, so it
/// cannot skip over the stack's guard page. A larger frame is kept on the heap.
const MAX_STACK_SLOTS: u32 = 480;

pub struct Function {
    pub out: Assembler,
    pub entry: usize,
    pub heap_slots: usize,
}

pub fn generate(code: &Code) -> Result<Function> {
    let mut calls_before = memory::with_capacity(code.instructions.len())?;
    let mut calls = 0;
    let mut constants = 0;
    for instruction in &code.instructions {
        calls_before.try_push(calls)?;
        calls += u32::from(is_call(instruction.op));
        code.reads(instruction, |operand| {
            constants += usize::from(matches!(operand, Operand::Constant(_)));
        });
    }
    let crosses_no_call = |first: usize, last: usize| calls_before[first + 1] == calls_before[last];
    let allocation = allocate_with_reserve(code, SCRATCH, u32::from(SCRATCH) / 3, crosses_no_call)?;
    let slots = allocation.slots + code.most_arguments();
    let stack_slots = Some(slots).filter(|&it| it <= MAX_STACK_SLOTS);
    let calls_host = !code.callbacks.is_empty();
    let assigns = code.outputs > 1;
    let needs = Needs { constants, has_calls: calls > 0, calls_host, assigns, stack_slots };
    let (out, entry) = Writer::new(&needs)?;
    let storage = &allocation.storage[..];
    let first_argument = allocation.slots;
    let mut generator =
        Generator { code, out, storage, first_argument, jumps: Vec::new(), in_scratch: None };
    code.instructions.iter().try_for_each(|&instruction| generator.instruction(instruction))?;
    let heap_slots = if stack_slots.is_some() { 0 } else { slots as usize };
    Ok(Function { out: generator.out.out, entry, heap_slots })
}

fn is_call(op: Op) -> bool {
    use {Binary::*, Unary::*};
    match op {
        Op::Unary(operation, _) => {
            !matches!(operation, Neg | Abs | Sqrt) && !has_instruction(operation)
        }
        Op::Binary(operation, ..) => {
            !matches!(operation, Add | Sub | Mul | Div | Lt | Le | Eq | Ne | Min | Max)
        }
        _ => matches!(op, Op::Element(..) | Op::Fma(_) | Op::Call(..)),
    }
}

struct Generator<'a> {
    code: &'a Code,
    out: Writer,
    storage: &'a [Storage],
    /// The first of the frame slots that hold the arguments of a callback.
    first_argument: u32,
    jumps: Vec<Jump>,
    /// The result of the previous instruction, if that is still in the scratch register and so need not be loaded.
    in_scratch: Option<Operand>,
}

impl Generator<'_> {
    fn instruction(&mut self, Instruction { result, op }: Instruction) -> Result {
        self.out.out.reserve(128)?;
        let in_scratch = self.in_scratch.take();
        let value = match op {
            Op::Copy(x) | Op::Set(x) => self.in_register(x),
            Op::Unary(operation, x) if is_call(op) => {
                self.call(primitives::unary(operation) as _, &[x])
            }
            Op::Unary(operation, x) => {
                self.out.unary(operation, self.work_register(result), self.location(x))
            }
            Op::Binary(operation, x, y) if is_call(op) => {
                self.call(primitives::binary(operation) as _, &[x, y])
            }
            Op::Binary(
                operation @ (Binary::Add | Binary::Sub | Binary::Mul | Binary::Div),
                x,
                y,
            ) => {
                let work = self.work_register(result);
                let scratch = Location::Register(SCRATCH);
                let first = if in_scratch == Some(x) { scratch } else { self.location(x) };
                // Read `y` from the scratch register only if that is not also `work`. Otherwise loading `x` into
                // `work` would overwrite `y`.
                let second = if in_scratch == Some(y) && work != SCRATCH {
                    scratch
                } else {
                    self.location(y)
                };
                self.out.binary(operation, work, first, second)
            }
            Op::Binary(operation, x, y) => self.out.binary(
                operation,
                self.work_register(result),
                self.location(x),
                self.location(y),
            ),
            Op::Fma(operands) => self.call(primitives::fma as _, self.code.arguments(operands)),
            Op::Call(callback, arguments) => self.call_host(callback, arguments)?,
            Op::Element(array, index) => {
                self.out.pass_array(array);
                self.call(helpers::element as _, &[index])
            }
            Op::If(condition) => {
                let value = self.in_register(condition);
                return Ok(self.jumps.try_push(self.out.jump_if_zero(value))?);
            }
            Op::Else(then) => {
                self.copy(self.location_of(result), then);
                let to_end = self.out.jump();
                self.land();
                return Ok(self.jumps.try_push(to_end)?);
            }
            Op::End(operands) => {
                self.copy(self.location_of(result), self.code.arguments(operands)[2]);
                self.land();
                return Ok(());
            }
            Op::Output(number @ 1.., x) if self.code.is_system() => {
                self.copy(Location::Memory(Pointer::Assigned, number - 1), x);
                return Ok(());
            }
            Op::Output(number @ 1.., x) => {
                let unwanted = self.out.jump_if_null(Pointer::Assigned);
                self.copy(Location::Memory(Pointer::Assigned, number - 1), x);
                self.out.land(unwanted);
                return Ok(());
            }
            Op::Output(0, x) => {
                self.out.load(0, self.location(x));
                self.out.out.leave();
                return Ok(());
            }
        };
        self.out.store(self.location_of(result), value);
        self.in_scratch = (value == SCRATCH).then_some(Operand::Register(result));
        Ok(())
    }

    /// Emits a call of a function with up to three double arguments, and returns the register that holds its
    /// result.
    fn call(&mut self, function: *const (), arguments: &[Operand]) -> u8 {
        let mut locations = [Location::Register(0); 3];
        for (number, &argument) in (0..).zip(arguments) {
            locations[number as usize] = match self.location(argument) {
                // Argument `n` is passed in register `n`. This value is in the register of an earlier argument, and
                // loading that argument would overwrite it. So move it to a scratch register first.
                location @ Location::Register(register) if register < number => {
                    self.out.load(SCRATCH + number, location);
                    Location::Register(SCRATCH + number)
                }
                location => location,
            };
        }
        for (number, &location) in (0..).zip(&locations[..arguments.len()]) {
            self.out.load(number, location);
        }
        self.out.call(function.expose_provenance());
        0
    }

    fn call_host(&mut self, callback: u32, arguments: Arguments) -> Result<u8> {
        for (slot, &argument) in (self.first_argument..).zip(self.code.arguments(arguments)) {
            self.copy(Location::Memory(Pointer::Frame, slot), argument);
            self.out.out.reserve(128)?;
        }
        self.out.call_host(callback, self.first_argument, arguments.len);
        Ok(0)
    }

    fn land(&mut self) {
        self.out.land(self.jumps.pop().expect("a conditional is open"));
    }

    fn copy(&mut self, target: Location, x: Operand) {
        let value = self.in_register(x);
        self.out.store(target, value);
    }

    fn in_register(&mut self, x: Operand) -> u8 {
        self.out.in_register(self.location(x), SCRATCH)
    }

    /// Returns the physical register in which to compute the virtual register `register`.
    fn work_register(&self, register: u32) -> u8 {
        if let Location::Register(own) = self.location_of(register) { own } else { SCRATCH }
    }

    fn location(&self, x: Operand) -> Location {
        match x {
            Operand::Register(register) => self.location_of(register),
            Operand::Input(index) => Location::Memory(Pointer::Values, index),
            Operand::Constant(bits) => Location::Constant(bits),
        }
    }

    fn location_of(&self, register: u32) -> Location {
        match self.storage[register as usize] {
            Storage::Register(register) => Location::Register(register),
            Storage::Slot(slot) => Location::Memory(Pointer::Frame, slot),
        }
    }
}
