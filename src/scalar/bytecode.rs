//! Translates register code into bytecode for the interpreter, which is an accumulator machine.
//!
//! A value that only the next instruction reads stays in the accumulator. The common operations have an opcode for
//! each kind of operand. So most instructions become a single opcode that does a single load.

use super::frames::FramePool;
use crate::compile::allocate::{Storage, allocate};
use crate::compile::code::{Arguments, Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::eval::primitives::{self, BinaryFn, UnaryFn};
use crate::eval::scope::Array;
use crate::grammar::operations::{Binary, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

#[derive(Clone, Copy, Debug)]
pub enum Source {
    Accumulator,
    Input(u32),
    Slot(u32),
    Constant(f64),
}

/// One instruction of the interpreter. Each leaves its result in the accumulator. The accumulator is also the left
/// operand, so `SubInput` computes `accumulator - input`. Opcodes with `From` or `Into` in their name swap the
/// operands, so `SubFromInput` computes `input - accumulator`.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
#[rustfmt::skip]
pub enum Opcode {
    LoadInput(u32), LoadSlot(u32), LoadConstant(f64),
    AddInput(u32), AddSlot(u32), AddConstant(f64),
    MulInput(u32), MulSlot(u32), MulConstant(f64),
    SubInput(u32), SubSlot(u32), SubConstant(f64),
    DivInput(u32), DivSlot(u32), DivConstant(f64),
    SubFromInput(u32), SubFromSlot(u32), SubFromConstant(f64),
    DivIntoInput(u32), DivIntoSlot(u32), DivIntoConstant(f64),
    Square,
    Negate,
    Abs,
    Sqrt,
    Store(u32),
    StoreLoadInput(u32, u32),
    Unary(UnaryFn),
    Binary(BinaryFn, Source),
    BinaryInto(BinaryFn, Source),
    Element(Array),
    /// `Fma` and `Call` read their arguments from a range of frame slots.
    Fma(Arguments),
    Call(u32, Arguments),
    JumpIfZero(u32),
    Jump(u32),
    Assigned(u32),
}

/// An operand of [`Head`], as a pair of an input index and a constant. If the index is `u32::MAX`, the operand is
/// the constant. Otherwise it is the input with that index.
#[derive(Clone, Copy)]
pub struct Given(pub u32, pub f64);

/// The first few operations of a formula, in the form `first * factor + term`. Most formulas start that way, and
/// the interpreter computes it without dispatching any opcode.
///
/// If the formula has no `factor` or no `term`, that field is `None` and the step is skipped. Multiplying by 1 or
/// adding 0 instead could change the result, depending on the rounding mode. For example, -0 + 0 is normally +0.
pub struct Head {
    pub first: Given,
    pub factor: Option<Given>,
    pub term: Option<Given>,
}

/// The number of slots in a small frame. Each evaluation must first zero its whole frame, so a program that needs
/// no more slots than this uses a frame of this size.
pub const SMALL_FRAME: usize = 8;
/// The number of slots in the largest frame that is kept on the stack.
pub const LARGE_FRAME: usize = 256;

pub struct Bytecode {
    pub head: Head,
    /// The index of the first opcode that `head` does not cover.
    pub start: usize,
    pub steps: Vec<Opcode>,
    pub slots: usize,
    /// The frames on the heap. The pool is empty unless the code has too many slots for the stack.
    pub frames: FramePool,
    /// Whether the code has only basic arithmetic and fits a small frame, so that `run_simple` can run it.
    pub is_simple: bool,
}

pub fn decode(code: &Code) -> Result<Bytecode> {
    // A value may stay in the accumulator if only the next instruction reads it, unless that instruction is a call.
    // A call copies each of its arguments to a slot by way of the accumulator, which would overwrite the value.
    let only_next_reads = |first: usize, last: usize| {
        last == first + 1 && !matches!(code.instructions[last].op, Op::Fma(_) | Op::Call(..))
    };
    let allocation = allocate(code, 1, only_next_reads)?;
    let mut decoder = Decoder {
        code,
        storage: &allocation.storage,
        steps: memory::with_capacity(code.instructions.len() * 3 / 2)?,
        held: None,
        jumps: Vec::new(),
        landing: 0,
        first_argument: allocation.slots,
    };
    code.instructions.iter().try_for_each(|&instruction| decoder.instruction(instruction))?;
    let steps = decoder.steps;
    let slots = (allocation.slots + code.most_arguments()) as usize;
    let (head, start) = head(&steps);
    let is_simple = slots <= SMALL_FRAME && steps.iter().all(is_arithmetic);
    let frames = if slots > LARGE_FRAME { FramePool::new(slots)? } else { FramePool::default() };
    Ok(Bytecode { head, start, steps, slots, frames, is_simple })
}

/// Matches the start of `steps` against `first * factor + term`: a load, an optional multiplication and an optional
/// addition. Returns the operands that it found, and the number of opcodes that it matched.
fn head(steps: &[Opcode]) -> (Head, usize) {
    let mut parts = [None; 3];
    let mut start = 0;
    for (place, part) in parts.iter_mut().enumerate() {
        *part = Some(match (place, steps.get(start).copied()) {
            (0, Some(Opcode::LoadInput(index)))
            | (1, Some(Opcode::MulInput(index)))
            | (2, Some(Opcode::AddInput(index))) => Given(index, 0.0),
            (0, Some(Opcode::LoadConstant(number)))
            | (1, Some(Opcode::MulConstant(number)))
            | (2, Some(Opcode::AddConstant(number))) => Given(u32::MAX, number),
            (2, Some(Opcode::SubConstant(number))) => Given(u32::MAX, -number),
            _ => continue,
        });
        start += 1;
    }
    let [first, factor, term] = parts;
    (Head { first: first.unwrap_or(Given(u32::MAX, 0.0)), factor, term }, start)
}

fn is_arithmetic(step: &Opcode) -> bool {
    use Opcode::*;
    !matches!(
        step,
        Unary(_)
            | Binary(..)
            | BinaryInto(..)
            | Element(_)
            | Fma(_)
            | Call(..)
            | JumpIfZero(_)
            | Jump(_)
            | Assigned(_)
    )
}

struct Decoder<'a> {
    code: &'a Code,
    storage: &'a [Storage],
    steps: Vec<Opcode>,
    /// The operand whose value is now in the accumulator.
    held: Option<Operand>,
    /// The indices of the jumps whose targets are not known yet.
    jumps: Vec<usize>,
    /// The index of the latest jump target. The opcode there must not be merged with the opcode before it.
    landing: usize,
    first_argument: u32,
}

impl Decoder<'_> {
    fn instruction(&mut self, Instruction { result, op }: Instruction) -> Result {
        match op {
            Op::Copy(x) | Op::Set(x) | Op::Output(0, x) => self.load(x)?,
            Op::Unary(Unary::Neg, x) => self.apply(x, Opcode::Negate)?,
            Op::Unary(Unary::Abs, x) => self.apply(x, Opcode::Abs)?,
            Op::Unary(Unary::Sqrt, x) => self.apply(x, Opcode::Sqrt)?,
            Op::Unary(operation, x) => {
                self.apply(x, Opcode::Unary(primitives::unary(operation)))?
            }
            Op::Binary(operation, x, y) => self.binary(operation, x, y)?,
            Op::Element(array, index) => self.apply(index, Opcode::Element(array))?,
            Op::Output(number, x) => self.apply(x, Opcode::Assigned(number - 1))?,
            Op::Fma(arguments) => self.call(arguments, Opcode::Fma)?,
            Op::Call(callback, arguments) => {
                self.call(arguments, |slots| Opcode::Call(callback, slots))?
            }
            Op::If(condition) => {
                self.apply(condition, Opcode::JumpIfZero(0))?;
                self.jumps.try_push(self.steps.len() - 1)?;
            }
            Op::Else(then) => {
                self.apply(then, Opcode::Jump(0))?;
                self.land();
                self.jumps.try_push(self.steps.len() - 1)?;
            }
            Op::End(operands) => {
                self.load(self.code.arguments(operands)[2])?;
                self.land();
            }
        }
        if op.defines() || matches!(op, Op::Set(_)) {
            self.held = Some(Operand::Register(result));
            if let Storage::Slot(slot) = self.storage[result as usize] {
                self.steps.try_push(Opcode::Store(slot))?;
            }
        }
        Ok(())
    }

    fn binary(&mut self, operation: Binary, x: Operand, y: Operand) -> Result {
        use {Binary::*, Source::*};
        let reversed = self.held == Some(y) && x != y;
        let (held, other) = if reversed { (y, x) } else { (x, y) };
        let other = if x == y { Accumulator } else { self.source(other) };
        let step = match (operation, reversed, other) {
            (Mul, _, Accumulator) => Opcode::Square,
            (Add, _, Input(index)) => Opcode::AddInput(index),
            (Add, _, Slot(slot)) => Opcode::AddSlot(slot),
            (Add, _, Constant(number)) => Opcode::AddConstant(number),
            (Mul, _, Input(index)) => Opcode::MulInput(index),
            (Mul, _, Slot(slot)) => Opcode::MulSlot(slot),
            (Mul, _, Constant(number)) => Opcode::MulConstant(number),
            (Sub, false, Input(index)) => Opcode::SubInput(index),
            (Sub, false, Slot(slot)) => Opcode::SubSlot(slot),
            (Sub, false, Constant(number)) => Opcode::SubConstant(number),
            (Sub, true, Input(index)) => Opcode::SubFromInput(index),
            (Sub, true, Slot(slot)) => Opcode::SubFromSlot(slot),
            (Sub, true, Constant(number)) => Opcode::SubFromConstant(number),
            (Div, false, Input(index)) => Opcode::DivInput(index),
            (Div, false, Slot(slot)) => Opcode::DivSlot(slot),
            (Div, false, Constant(number)) => Opcode::DivConstant(number),
            (Div, true, Input(index)) => Opcode::DivIntoInput(index),
            (Div, true, Slot(slot)) => Opcode::DivIntoSlot(slot),
            (Div, true, Constant(number)) => Opcode::DivIntoConstant(number),
            (_, false, _) => Opcode::Binary(primitives::binary(operation), other),
            (_, true, _) => Opcode::BinaryInto(primitives::binary(operation), other),
        };
        self.apply(held, step)
    }

    fn call(&mut self, arguments: Arguments, step: impl FnOnce(Arguments) -> Opcode) -> Result {
        for (slot, &argument) in (self.first_argument..).zip(self.code.arguments(arguments)) {
            self.apply(argument, Opcode::Store(slot))?;
        }
        Ok(self.steps.try_push(step(Arguments { first: self.first_argument, ..arguments }))?)
    }

    fn apply(&mut self, x: Operand, step: Opcode) -> Result {
        self.load(x)?;
        Ok(self.steps.try_push(step)?)
    }

    fn load(&mut self, x: Operand) -> Result {
        if self.held.replace(x) == Some(x) {
            return Ok(());
        }
        let end = self.steps.len();
        match self.source(x) {
            Source::Accumulator => {}
            Source::Input(index) => match self.steps.last_mut() {
                Some(last @ &mut Opcode::Store(slot)) if self.landing != end => {
                    *last = Opcode::StoreLoadInput(slot, index)
                }
                _ => self.steps.try_push(Opcode::LoadInput(index))?,
            },
            Source::Slot(slot) => self.steps.try_push(Opcode::LoadSlot(slot))?,
            Source::Constant(number) => self.steps.try_push(Opcode::LoadConstant(number))?,
        }
        Ok(())
    }

    /// Makes the next opcode the target of the innermost unresolved jump.
    fn land(&mut self) {
        self.landing = self.steps.len();
        if let Some(Opcode::Jump(target) | Opcode::JumpIfZero(target)) =
            self.jumps.pop().map(|jump| &mut self.steps[jump])
        {
            *target = self.landing as u32;
        }
        self.held = None;
    }

    fn source(&self, x: Operand) -> Source {
        match x {
            Operand::Input(index) => Source::Input(index),
            Operand::Constant(bits) => Source::Constant(f64::from_bits(bits)),
            Operand::Register(register) => match self.storage[register as usize] {
                Storage::Register(_) => Source::Accumulator,
                Storage::Slot(slot) => Source::Slot(slot),
            },
        }
    }
}
