//! Register code to AVX2 loops: the frame of a loop, and where its values are.
//!
//! A loop works on up to four vectors side by side, as the registers allow, so that the processor
//! need not wait on one chain of operations. `usage.rs` says how many, and `operations.rs` what each does.

use super::operations::{self, Value};
use super::usage::Usage;
use crate::backend::native::assembler::{Assembler, Place, avx, x64};
use crate::compile::allocate::Home;
use crate::compile::code::{Code, Conditionals, Instruction, Op, Operand};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::ops::Range;

const VECTOR_BYTES: i32 = 32;

// RDI points at the streams, RSI into the scratch memory, and RDX counts the bytes that are left.
const SCRATCH: u8 = 6;
/// The first streams that a loop uses keep their pointers here. From RBX on they must be saved.
static POINTERS: [u8; 10] = [1, 8, 9, 10, 3, 5, 12, 13, 14, 15];
const FIRST_SAVED: usize = 4;
/// The other streams take turns in R11, with the bytes that are done from RAX.
const TURNS: u8 = 11;

/// The machine code, and where each run's loop starts in it.
pub fn generate(
    code: &Code,
    homes: &[Home],
    runs: &[Range<usize>],
    slot_len: usize,
) -> Result<(Assembler, Vec<usize>)> {
    let mut constants = memory::collect(operations::CONSTANTS.into_iter())?;
    for instruction in runs.iter().flat_map(|run| &code.instructions[run.clone()]) {
        constants.try_reserve(3).map_err(memory::OutOfMemory::from)?;
        code.reads(instruction, Conditionals::Select, |operand| {
            constants.extend(operand.number().map(f64::to_bits));
        });
    }
    let (mut out, mut entries) = (Assembler::with_vectors(constants)?, Vec::new());
    for run in runs {
        entries.try_push(out.bytes.len())?;
        let (run, slot_bytes) = (&code.instructions[run.clone()], slot_len * size_of::<f64>());
        let (streams, usage) = (streams(code, run)?, Usage::of(code, homes, run)?);
        let out = &mut out;
        Generator { code, homes, out, run, streams: &streams, usage: &usage, slot_bytes }
            .function()?;
    }
    Ok((out, entries))
}

/// Those that the run reads or writes, in order.
fn streams(code: &Code, run: &[Instruction]) -> Result<Vec<usize>> {
    let mut streams = memory::with_capacity(3 * run.len())?;
    for instruction in run {
        let mut add = |stream| streams.extend((!streams.contains(&stream)).then_some(stream));
        code.reads(instruction, Conditionals::Select, |operand| {
            if let Operand::Input(index) = operand {
                add(index as usize);
            }
        });
        output(code, instruction.op).into_iter().for_each(add);
    }
    Ok(streams)
}

fn output(code: &Code, op: Op) -> Option<usize> {
    match op {
        Op::Return(_) => Some(code.width),
        Op::Assigned(number, _) => Some(code.width + 1 + number as usize),
        _ => None,
    }
}

struct Generator<'a> {
    code: &'a Code,
    homes: &'a [Home],
    out: &'a mut Assembler,
    run: &'a [Instruction],
    streams: &'a [usize],
    usage: &'a Usage,
    slot_bytes: usize,
}

/// One of the vectors that go side by side, and how many there are.
#[derive(Clone, Copy)]
struct Lane {
    number: u8,
    of: u8,
}

impl Lane {
    fn register(self, place: u8) -> u8 {
        place * self.of + self.number
    }
}

impl Generator<'_> {
    fn function(&mut self) -> Result {
        let pointers = &POINTERS[..self.streams.len().min(POINTERS.len())];
        self.out.enter(pointers.get(FIRST_SAVED..).unwrap_or_default(), 0)?;
        for (&pointer, &stream) in pointers.iter().zip(self.streams) {
            x64!(self.out; mov Rq(pointer), [rdi + 8 * stream as i32]);
        }
        x64!(self.out; xor eax, eax);
        let width = self.usage.width();
        self.repeat(width, pointers)?;
        if width > 1 {
            self.repeat(1, pointers)?;
        }
        x64!(self.out; vzeroupper);
        self.out.leave();
        Ok(())
    }

    /// A loop that goes on for as long as `width` vectors are left.
    fn repeat(&mut self, width: u8, pointers: &[u8]) -> Result {
        let step = VECTOR_BYTES * i32::from(width);
        x64!(self.out; cmp rdx, step; jb DWORD 0);
        let (done, top) = (self.out.jump(), self.out.bytes.len());
        let lanes = (0..width).map(|number| Lane { number, of: width });
        for (input, place) in self.usage.kept(width) {
            for lane in lanes.clone() {
                self.out.reserve(64)?;
                let source = self.stream(input as usize, lane);
                avx!(self.out; vmovupd lane.register(place); source);
            }
        }
        for &instruction in self.run {
            self.out.reserve(512 * usize::from(width))?;
            let shared = operations::shared_constant(instruction.op).filter(|_| width > 1);
            if let Some(bits) = shared {
                avx!(self.out; vmovupd operations::SHARED; self.out.vector(bits));
            }
            lanes.clone().for_each(|lane| self.instruction(instruction, lane, shared));
        }
        self.out.reserve(256)?;
        for &pointer in pointers.iter().chain(&[SCRATCH]) {
            x64!(self.out; add Rq(pointer), step);
        }
        x64!(self.out; add rax, step; sub rdx, step; cmp rdx, step; jae DWORD 0);
        self.out.refer_to(top);
        self.out.land(done);
        Ok(())
    }

    fn instruction(&mut self, instruction: Instruction, lane: Lane, shared: Option<u64>) {
        let (code, op) = (self.code, instruction.op);
        if let Op::If(_) | Op::Else(_) = op {
            return;
        }
        let mut operands = [Value::Number(Place::Xmm(0)); 3];
        let mut positions = 0..;
        code.reads(&instruction, Conditionals::Select, |operand| {
            let position = positions.next().unwrap_or(0);
            operands[position] = match operand {
                Operand::Constant(bits) if Some(bits) == shared => {
                    Value::Number(Place::Xmm(operations::SHARED))
                }
                _ => self.value(operand, position, lane),
            };
        });
        let home = op.defines().then(|| self.register(instruction.result, lane));
        let work = match home {
            Some(Value::Number(Place::Xmm(home)) | Value::Mask(home)) => home,
            _ => operations::SPARE[0],
        };
        let result = operations::operation(self.out, code, op, work, operands);
        let place = match (home, output(code, op)) {
            (Some(Value::Mask(home)), _) => return operations::put_mask(self.out, home, result),
            (Some(Value::Number(place)), _) => place,
            (None, stream) => self.stream(stream.expect("it is an output"), lane),
        };
        operations::put_number(self.out, place, result);
    }

    fn value(&mut self, x: Operand, position: usize, lane: Lane) -> Value {
        match x {
            Operand::Register(register) => self.register(register, lane),
            Operand::Constant(bits) => Value::Number(self.out.vector(bits)),
            Operand::Input(index) => Value::Number(self.input(index, position, lane)),
        }
    }

    fn input(&mut self, index: u32, position: usize, lane: Lane) -> Place {
        if let Some((_, place)) = self.usage.kept(lane.of).find(|&(input, _)| input == index) {
            return Place::Xmm(lane.register(place));
        }
        match self.stream(index as usize, lane) {
            // The next operand may need that pointer.
            place @ Place::Memory(TURNS, _) => {
                avx!(self.out; vmovupd operations::SPARE[position]; place);
                Place::Xmm(operations::SPARE[position])
            }
            place => place,
        }
    }

    /// A truth value is a mask for as long as it stays in a machine register.
    fn register(&self, register: u32, lane: Lane) -> Value {
        match self.homes[register as usize] {
            Home::Fast(place) if self.code.is_truth(Operand::Register(register)) => {
                Value::Mask(lane.register(place))
            }
            Home::Fast(place) => Value::Number(Place::Xmm(lane.register(place))),
            Home::Slot(slot) => {
                let first = (slot as usize * self.slot_bytes) as i32;
                Value::Number(Place::Memory(SCRATCH, first + VECTOR_BYTES * i32::from(lane.number)))
            }
        }
    }

    fn stream(&mut self, stream: usize, lane: Lane) -> Place {
        let kept = self.streams.iter().zip(POINTERS).find(|&(&it, _)| it == stream);
        if kept.is_none() {
            x64!(self.out; mov Rq(TURNS), [rdi + 8 * stream as i32]; add Rq(TURNS), rax);
        }
        Place::Memory(kept.map_or(TURNS, |it| it.1), VECTOR_BYTES * i32::from(lane.number))
    }
}
