//! Register code to x86-64.
//!
//! It uses only the XMM registers that a call may overwrite, so a value that lives across one has its
//! home in the frame. Only SSE2 is assumed.

use super::helpers;
use super::x86_64::convention::{
    AFTER_A_NUMBER, ARGUMENTS, FREE_VECTORS, PRESERVED, RSP, SHADOW_SPACE,
};
use crate::backend::native::x86_64::assembler::{
    Assembler, Jump, MAGNITUDE, ONE, Place, SIGN, rounding_mode, sse, x64,
};
use crate::compile::allocate::{Home, allocate};
use crate::compile::code::{Arguments, Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::eval::primitives;
use crate::grammar::operations::{Binary, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// XMM registers below this hold values; it and the two above it are scratch.
const SCRATCH: u8 = FREE_VECTORS - 3;
const SECOND: u8 = SCRATCH + 1;
const THIRD: u8 = SCRATCH + 2;
/// A frame of less than a page cannot step over the stack's guard. Larger ones are on the heap.
const MAX_STACK_SLOTS: u32 = 480;

// The predicates of `cmpsd`. Only the last holds for a NaN.
const EQUAL: i8 = 0;
const LESS: i8 = 1;
const LESS_OR_EQUAL: i8 = 2;
const NOT_EQUAL: i8 = 4;

pub struct Function {
    pub out: Assembler,
    pub entry: usize,
    pub heap_slots: usize,
}

pub fn generate(code: &Code) -> Result<Function> {
    let mut calls_before = memory::with_capacity(code.instructions.len())?;
    let (mut calls, mut constants) = (0, 0);
    for instruction in &code.instructions {
        calls_before.push(calls);
        calls += u32::from(is_call(instruction.op));
        code.reads(instruction, |operand| {
            constants += usize::from(matches!(operand, Operand::Constant(_)));
        });
    }
    let crosses_no_call = |first: usize, last: usize| calls_before[first + 1] == calls_before[last];
    let allocation = allocate(code, SCRATCH, crosses_no_call)?;
    let slots = allocation.slots + code.most_arguments();
    let on_heap = slots > MAX_STACK_SLOTS;

    let mut out = Assembler::new(constants)?;
    let mut generator = Generator {
        code,
        out: &mut out,
        homes: &allocation.homes,
        first_argument: allocation.slots,
        jumps: Vec::new(),
        values: ARGUMENTS[0],
        assigned: ARGUMENTS[1],
        frame: if on_heap { ARGUMENTS[2] } else { RSP },
        first_slot: if on_heap || calls == 0 { 0 } else { SHADOW_SPACE },
        context: ARGUMENTS[3],
    };
    let entry = generator.prologue(calls > 0, if on_heap { 0 } else { 8 * slots as i32 })?;
    code.instructions.iter().try_for_each(|&instruction| generator.instruction(instruction))?;
    Ok(Function { out, entry, heap_slots: if on_heap { slots as usize } else { 0 } })
}

fn is_call(op: Op) -> bool {
    use {Binary::*, Unary::*};
    match op {
        Op::Unary(operation, _) => {
            !matches!(operation, Neg | Abs | Sqrt) && rounding_mode(operation).is_none()
        }
        Op::Binary(operation, ..) => {
            !matches!(operation, Add | Sub | Mul | Div | Lt | Le | Eq | Ne | Min | Max)
        }
        _ => matches!(op, Op::Element(..) | Op::Fma(_) | Op::Call(..)),
    }
}

struct Generator<'a> {
    code: &'a Code,
    out: &'a mut Assembler,
    homes: &'a [Home],
    first_argument: u32,
    jumps: Vec<Jump>,
    // The general registers that hold the entry's four pointers.
    values: u8,
    assigned: u8,
    frame: u8,
    context: u8,
    /// Where in the frame the slots start.
    first_slot: i32,
}

impl Generator<'_> {
    /// It gives the entry's offset.
    fn prologue(&mut self, has_calls: bool, slot_bytes: i32) -> Result<usize> {
        if !has_calls {
            return Ok(self.out.enter(&[], slot_bytes)?);
        }
        let calls_host = !self.code.callbacks.is_empty();
        let wanted = [true, self.code.assigned > 0, self.frame != RSP, calls_host];
        // The way out to a callback relies on all being saved: see `helpers.rs`.
        let count = if calls_host { PRESERVED.len() } else { wanted.map(usize::from).iter().sum() };
        // With the return address, the stack must be a multiple of 16 deep at a call.
        let padding = (8 + 8 * count as i32 + slot_bytes) % 16;
        let stack_bytes = slot_bytes + SHADOW_SPACE + padding;
        let entry = self.out.enter(&PRESERVED[..count], stack_bytes)?;
        if calls_host {
            x64!(self.out; lea rbp, [rsp + stack_bytes]);
        }
        let pointers = [&mut self.values, &mut self.assigned, &mut self.frame, &mut self.context];
        let kept = pointers.into_iter().zip(wanted).filter(|&(_, is_wanted)| is_wanted);
        for ((pointer, _), preserved) in kept.zip(PRESERVED) {
            x64!(self.out; mov Rq(preserved), Rq(*pointer));
            *pointer = preserved;
        }
        Ok(entry)
    }

    fn instruction(&mut self, Instruction { result, op }: Instruction) -> Result {
        self.out.reserve(128)?;
        let value = match op {
            Op::Copy(x) | Op::Set(x) => self.in_register(x),
            Op::Unary(operation, x) if is_call(op) => {
                self.call(primitives::unary(operation) as _, &[x])
            }
            Op::Unary(operation, x) => self.unary(operation, self.work_register(result), x),
            Op::Binary(operation, x, y) if is_call(op) => {
                self.call(primitives::binary(operation) as _, &[x, y])
            }
            Op::Binary(operation, x, y) => self.binary(operation, self.work_register(result), x, y),
            Op::Fma(operands) => self.call(primitives::fma as _, self.code.arguments(operands)),
            Op::Call(callback, arguments) => self.call_host(callback, arguments)?,
            Op::Element(array, index) => {
                x64!(self.out; lea Rq(AFTER_A_NUMBER[0]), [Rq(self.values) + 8 * array.first as i32]
; mov Rd(AFTER_A_NUMBER[1]), array.len as i32);
                self.call(helpers::element as _, &[index])
            }
            Op::If(condition) => return self.branch(condition),
            Op::Else(then) => {
                let value = self.in_register(then);
                self.out.store(self.home(result), value);
                x64!(self.out; jmp DWORD 0);
                let to_end = self.out.jump();
                self.land();
                return Ok(self.jumps.try_push(to_end)?);
            }
            Op::End(operands) => self.in_register(self.code.arguments(operands)[2]),
            Op::Assigned(number, x) => {
                self.report(number, x);
                return Ok(());
            }
            Op::Return(x) => {
                self.load(0, x);
                self.out.leave();
                return Ok(());
            }
        };
        self.out.store(self.home(result), value);
        if let Op::End(_) = op {
            self.land();
        }
        Ok(())
    }

    // Each of the operations gives the XMM register that holds its result.

    fn unary(&mut self, operation: Unary, work: u8, x: Operand) -> u8 {
        self.load(work, x);
        match (operation, rounding_mode(operation)) {
            (_, Some(mode)) => x64!(self.out; roundsd Rx(work), Rx(work), mode),
            (Unary::Neg, _) => sse!(self.out; xorpd work, SIGN),
            (Unary::Abs, _) => sse!(self.out; andpd work, MAGNITUDE),
            (Unary::Sqrt, _) => x64!(self.out; sqrtsd Rx(work), Rx(work)),
            _ => unreachable!("{operation:?} is a call"),
        }
        work
    }

    fn binary(&mut self, operation: Binary, mut work: u8, x: Operand, y: Operand) -> u8 {
        let (mut x, mut y) = (self.place(x), self.place(y));
        if y == Place::Xmm(work) && x != y {
            match operation {
                Binary::Add | Binary::Mul => (x, y) = (y, x),
                _ => work = SCRATCH,
            }
        }
        self.out.load(work, x);
        match operation {
            Binary::Add => sse!(self.out; addsd work, y),
            Binary::Sub => sse!(self.out; subsd work, y),
            Binary::Mul => sse!(self.out; mulsd work, y),
            Binary::Div => sse!(self.out; divsd work, y),
            Binary::Eq => self.compare(work, y, EQUAL),
            Binary::Lt => self.compare(work, y, LESS),
            Binary::Le => self.compare(work, y, LESS_OR_EQUAL),
            Binary::Ne => self.compare(work, y, NOT_EQUAL),
            Binary::Min | Binary::Max => self.extreme(work, y, operation == Binary::Max),
            _ => unreachable!("{operation:?} is a call"),
        }
        work
    }

    fn compare(&mut self, work: u8, y: Place, predicate: i8) {
        self.out.load(SECOND, y);
        x64!(self.out; cmpsd Rx(work), Rx(SECOND), predicate);
        sse!(self.out; andpd work, ONE);
    }

    /// As `primitives` has it: the union of `minsd` both ways, and `max` by negation.
    fn extreme(&mut self, work: u8, y: Place, negated: bool) {
        self.out.load(SECOND, y);
        if negated {
            sse!(self.out; xorpd work, SIGN);
            sse!(self.out; xorpd SECOND, SIGN);
        }
        x64!(self.out; movaps Rx(THIRD), Rx(SECOND); minsd Rx(THIRD), Rx(work); minsd Rx(work), Rx(SECOND); orpd Rx(work), Rx(THIRD));
        if negated {
            sse!(self.out; xorpd work, SIGN);
        }
    }

    /// Passes up to three numbers in XMM0 to XMM2.
    fn call(&mut self, function: *const (), arguments: &[Operand]) -> u8 {
        let mut places = [Place::Xmm(0); 3];
        for (number, &argument) in (0..).zip(arguments) {
            places[number as usize] = match self.place(argument) {
                // An earlier argument would overwrite it.
                place @ Place::Xmm(register) if register < number => {
                    self.out.load(SCRATCH + number, place);
                    Place::Xmm(SCRATCH + number)
                }
                place => place,
            };
        }
        for (number, &place) in (0..).zip(&places[..arguments.len()]) {
            self.out.load(number, place);
        }
        x64!(self.out; mov rax, QWORD function.expose_provenance() as i64; call rax);
        0
    }

    fn call_host(&mut self, callback: u32, arguments: Arguments) -> Result<u8> {
        for (slot, &argument) in (self.first_argument..).zip(self.code.arguments(arguments)) {
            self.out.reserve(128)?;
            let value = self.in_register(argument);
            self.out.store(self.slot(slot), value);
        }
        let first = self.first_slot + 8 * self.first_argument as i32;
        x64!(self.out
            ; mov Rq(ARGUMENTS[0]), Rq(self.context)
            ; mov Rd(ARGUMENTS[1]), callback as i32
            ; lea Rq(ARGUMENTS[2]), [Rq(self.frame) + first]
            ; mov Rd(ARGUMENTS[3]), arguments.len as i32
        );
        Ok(self.call(helpers::way_out as _, &[]))
    }

    /// Jumps if the condition is zero. NaN is true.
    fn branch(&mut self, condition: Operand) -> Result {
        let value = self.in_register(condition);
        x64!(self.out; xorps Rx(SECOND), Rx(SECOND); cmpsd Rx(SECOND), Rx(value), NOT_EQUAL);
        x64!(self.out; movd eax, Rx(SECOND); test eax, eax; jz DWORD 0);
        Ok(self.jumps.try_push(self.out.jump())?)
    }

    fn land(&mut self) {
        self.out.land(self.jumps.pop().expect("a conditional is open"));
    }

    fn report(&mut self, number: u32, x: Operand) {
        x64!(self.out; test Rq(self.assigned), Rq(self.assigned); jz DWORD 0);
        let unwanted = self.out.jump();
        let value = self.in_register(x);
        self.out.store(Place::Memory(self.assigned, 8 * number as i32), value);
        self.out.land(unwanted);
    }

    fn load(&mut self, target: u8, x: Operand) {
        let place = self.place(x);
        self.out.load(target, place);
    }

    fn in_register(&mut self, x: Operand) -> u8 {
        match self.place(x) {
            Place::Xmm(register) => register,
            place => {
                self.out.load(SCRATCH, place);
                SCRATCH
            }
        }
    }

    /// Where to compute the value of `register`.
    fn work_register(&self, register: u32) -> u8 {
        if let Place::Xmm(home) = self.home(register) { home } else { SCRATCH }
    }

    fn place(&mut self, x: Operand) -> Place {
        match x {
            Operand::Register(register) => self.home(register),
            Operand::Input(index) => Place::Memory(self.values, 8 * index as i32),
            Operand::Constant(bits) => self.out.constant(bits),
        }
    }

    fn home(&self, register: u32) -> Place {
        match self.homes[register as usize] {
            Home::Fast(register) => Place::Xmm(register),
            Home::Slot(slot) => self.slot(slot),
        }
    }

    fn slot(&self, slot: u32) -> Place {
        Place::Memory(self.frame, self.first_slot + 8 * slot as i32)
    }
}
