//! The portable interpreter.

use super::bytecode::{Bytecode, Given, Head, LARGE_FRAME, Opcode, SMALL_FRAME, Source};
use crate::error::Result;
use crate::eval::primitives;
use crate::grammar::callback::Callback;
use crate::system::libm;

/// Runs bytecode on `inputs`. `assigned` is either empty, or has an element for each assigned variable.
#[cfg_attr(not(small_core), inline(always))]
pub fn run(
    code: &Bytecode,
    callbacks: &[Callback],
    inputs: &[f64],
    assigned: &mut [f64],
) -> Result<f64> {
    if code.slots <= SMALL_FRAME {
        run_in(code, callbacks, inputs, &mut [0.0; SMALL_FRAME], assigned)
    } else {
        run_large(code, callbacks, inputs, assigned)
    }
}

#[inline(never)]
fn run_large(
    code: &Bytecode,
    callbacks: &[Callback],
    inputs: &[f64],
    assigned: &mut [f64],
) -> Result<f64> {
    if code.slots <= LARGE_FRAME {
        return run_in(code, callbacks, inputs, &mut [0.0; LARGE_FRAME], assigned);
    }
    code.frames.with_frame(|frame| run_in(code, callbacks, inputs, frame, assigned))?
}

/// The fast path for [code that has only basic arithmetic and a small frame](Bytecode::is_simple). It cannot panic.
/// Its loop makes no calls, so it need not save any registers, which matters for a short formula.
#[cfg_attr(not(small_core), inline(always))]
pub fn run_simple(code: &Bytecode, inputs: &[f64]) -> Option<f64> {
    let frame = &mut [0.0; SMALL_FRAME];
    let mut x = head(code, inputs);
    let mut steps = code.steps.get(code.start..)?.iter();
    // The loop is unrolled four times, so that there are four indirect jumps, each with its own branch prediction.
    // In a short formula each of them always goes to the same opcode, and so is always predicted correctly.
    macro_rules! step {
        () => {
            let Some(step) = steps.next() else { return Some(x) };
            x = arithmetic(step, x, inputs, frame)?;
        };
    }
    loop {
        step!();
        step!();
        step!();
        step!();
    }
}

#[cfg_attr(not(small_core), inline(always))]
fn head(code: &Bytecode, inputs: &[f64]) -> f64 {
    let value = |Given(input, constant): &Given| *inputs.get(*input as usize).unwrap_or(constant);
    let Head { first, factor, term } = &code.head;
    let product = factor.as_ref().map_or(value(first), |factor| value(first) * value(factor));
    term.as_ref().map_or(product, |term| product + value(term))
}

#[cfg_attr(not(small_core), inline(always))]
fn run_in(
    code: &Bytecode,
    callbacks: &[Callback],
    inputs: &[f64],
    frame: &mut [f64],
    assigned: &mut [f64],
) -> Result<f64> {
    let mut x = head(code, inputs);
    let mut steps = code.steps[code.start..].iter();
    while let Some(step) = steps.next() {
        let read = |source: Source| match source {
            Source::Input(index) => inputs[index as usize],
            Source::Constant(number) => number,
            Source::Slot(slot) => frame[slot as usize],
            Source::Accumulator => x,
        };
        match *step {
            Opcode::Unary(function) => x = function(x),
            Opcode::Binary(function, other) => x = function(x, read(other)),
            Opcode::BinaryInto(function, other) => x = function(read(other), x),
            Opcode::Element(array) => x = primitives::element(array.of(inputs), x),
            Opcode::Fma(slots) => {
                let operands = &frame[slots.first as usize..];
                x = primitives::fma(operands[0], operands[1], operands[2]);
            }
            Opcode::Call(callback, slots) => {
                let arguments = &frame[slots.first as usize..][..slots.len as usize];
                x = callbacks[callback as usize].call(arguments)?;
            }
            Opcode::JumpIfZero(_) if x != 0.0 => {}
            Opcode::JumpIfZero(target) | Opcode::Jump(target) => {
                steps = code.steps[target as usize..].iter()
            }
            Opcode::Assigned(number) => {
                if let Some(place) = assigned.get_mut(number as usize) {
                    *place = x;
                }
            }
            _ => x = arithmetic(step, x, inputs, frame).expect("every operand is in range"),
        }
    }
    Ok(x)
}

/// Executes an arithmetic opcode, and returns the new accumulator. Returns `None` for any other opcode.
#[cfg_attr(not(small_core), inline(always))]
fn arithmetic(step: &Opcode, x: f64, inputs: &[f64], frame: &mut [f64]) -> Option<f64> {
    let input = |index: u32| inputs.get(index as usize).copied();
    let slot = |slot: u32| frame.get(slot as usize).copied();
    Some(match *step {
        Opcode::LoadInput(index) => input(index)?,
        Opcode::LoadSlot(index) => slot(index)?,
        Opcode::LoadConstant(number) => number,
        Opcode::AddInput(index) => x + input(index)?,
        Opcode::AddSlot(index) => x + slot(index)?,
        Opcode::AddConstant(number) => x + number,
        Opcode::MulInput(index) => x * input(index)?,
        Opcode::MulSlot(index) => x * slot(index)?,
        Opcode::MulConstant(number) => x * number,
        Opcode::SubInput(index) => x - input(index)?,
        Opcode::SubSlot(index) => x - slot(index)?,
        Opcode::SubConstant(number) => x - number,
        Opcode::DivInput(index) => x / input(index)?,
        Opcode::DivSlot(index) => x / slot(index)?,
        Opcode::DivConstant(number) => x / number,
        Opcode::SubFromInput(index) => input(index)? - x,
        Opcode::SubFromSlot(index) => slot(index)? - x,
        Opcode::SubFromConstant(number) => number - x,
        Opcode::DivIntoInput(index) => input(index)? / x,
        Opcode::DivIntoSlot(index) => slot(index)? / x,
        Opcode::DivIntoConstant(number) => number / x,
        Opcode::Square => x * x,
        Opcode::Negate => -x,
        Opcode::Abs => x.abs(),
        Opcode::Sqrt => libm::sqrt(x),
        Opcode::Store(target) => {
            *frame.get_mut(target as usize)? = x;
            x
        }
        Opcode::StoreLoadInput(target, index) => {
            *frame.get_mut(target as usize)? = x;
            input(index)?
        }
        _ => return None,
    })
}
