//! The portable interpreter.

pub mod bytecode;

use super::interpreter::bytecode::{Given, SMALL_FRAME, Source, Step, Steps};
use crate::error::Result;
use crate::eval::primitives;
use crate::grammar::meaning::Host;
use crate::system::memory;

/// `assigned` is empty, or has a place for each assigned variable.
#[inline(always)]
pub fn run(code: &Steps, hosts: &[Host], inputs: &[f64], assigned: &mut [f64]) -> Result<f64> {
    if code.slots <= SMALL_FRAME {
        Ok(run_in(code, hosts, inputs, &mut [0.0; SMALL_FRAME], assigned))
    } else {
        run_large(code, hosts, inputs, assigned)
    }
}

#[inline(never)]
fn run_large(code: &Steps, hosts: &[Host], inputs: &[f64], assigned: &mut [f64]) -> Result<f64> {
    const ON_STACK: usize = 256;
    if code.slots <= ON_STACK {
        return Ok(run_in(code, hosts, inputs, &mut [0.0; ON_STACK], assigned));
    }
    Ok(run_in(code, hosts, inputs, &mut memory::filled(0.0, code.slots)?, assigned))
}

/// For code that [is simple](Steps::is_simple). It cannot panic, and with no calls in its loop it
/// has no registers to save, which shows on a short formula.
#[inline(always)]
pub fn run_simple(code: &Steps, inputs: &[f64]) -> Option<f64> {
    let frame = &mut [0.0; SMALL_FRAME];
    let (mut x, mut steps) = (head(code, inputs), code.steps.get(code.start..)?.iter());
    // Each copy of the dispatch has its own branch history, and on a short formula one target.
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

#[inline(always)]
fn head(code: &Steps, inputs: &[f64]) -> f64 {
    let value = |Given(input, constant): &Given| *inputs.get(*input as usize).unwrap_or(constant);
    value(&code.head[0]) * value(&code.head[1]) + value(&code.head[2])
}

#[inline(always)]
fn run_in(
    code: &Steps,
    hosts: &[Host],
    inputs: &[f64],
    frame: &mut [f64],
    assigned: &mut [f64],
) -> f64 {
    let (mut x, mut steps) = (head(code, inputs), code.steps[code.start..].iter());
    while let Some(step) = steps.next() {
        let read = |source: Source| match source {
            Source::Input(index) => inputs[index as usize],
            Source::Constant(number) => number,
            Source::Slot(slot) => frame[slot as usize],
            Source::Accumulator => x,
        };
        match *step {
            Step::Unary(function) => x = function(x),
            Step::Binary(function, other) => x = function(x, read(other)),
            Step::BinaryInto(function, other) => x = function(read(other), x),
            Step::Element(array) => x = primitives::element(array.of(inputs), x),
            Step::Fma(slots) => {
                let operands = &frame[slots.first as usize..];
                x = primitives::fma(operands[0], operands[1], operands[2]);
            }
            Step::Call(host, slots) => {
                x = (hosts[host as usize].callback)(
                    &frame[slots.first as usize..][..slots.len as usize],
                );
            }
            Step::JumpIfZero(_) if x != 0.0 => {}
            Step::JumpIfZero(target) | Step::Jump(target) => {
                steps = code.steps[target as usize..].iter()
            }
            Step::Assigned(number) => {
                if let Some(place) = assigned.get_mut(number as usize) {
                    *place = x;
                }
            }
            _ => x = arithmetic(step, x, inputs, frame).expect("every operand is in range"),
        }
    }
    x
}

/// The accumulator after `step`, if that is arithmetic.
#[inline(always)]
fn arithmetic(step: &Step, x: f64, inputs: &[f64], frame: &mut [f64]) -> Option<f64> {
    let input = |index: u32| inputs.get(index as usize).copied();
    let slot = |slot: u32| frame.get(slot as usize).copied();
    Some(match *step {
        Step::LoadInput(index) => input(index)?,
        Step::LoadSlot(index) => slot(index)?,
        Step::LoadConstant(number) => number,
        Step::AddInput(index) => x + input(index)?,
        Step::AddSlot(index) => x + slot(index)?,
        Step::AddConstant(number) => x + number,
        Step::MulInput(index) => x * input(index)?,
        Step::MulSlot(index) => x * slot(index)?,
        Step::MulConstant(number) => x * number,
        Step::SubInput(index) => x - input(index)?,
        Step::SubSlot(index) => x - slot(index)?,
        Step::SubConstant(number) => x - number,
        Step::DivInput(index) => x / input(index)?,
        Step::DivSlot(index) => x / slot(index)?,
        Step::DivConstant(number) => x / number,
        Step::SubFromInput(index) => input(index)? - x,
        Step::SubFromSlot(index) => slot(index)? - x,
        Step::SubFromConstant(number) => number - x,
        Step::DivIntoInput(index) => input(index)? / x,
        Step::DivIntoSlot(index) => slot(index)? / x,
        Step::DivIntoConstant(number) => number / x,
        Step::Square => x * x,
        Step::Negate => -x,
        Step::Abs => x.abs(),
        Step::Sqrt => x.sqrt(),
        Step::Store(target) => {
            *frame.get_mut(target as usize)? = x;
            x
        }
        Step::StoreLoadInput(target, index) => {
            *frame.get_mut(target as usize)? = x;
            input(index)?
        }
        _ => return None,
    })
}
