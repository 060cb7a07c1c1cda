//! The portable interpreter.

use super::primitives;
use super::steps::{Source, Step, Steps};
use crate::memory;
use crate::syntax::Result;
use crate::syntax::meaning::Host;

/// `assigned` is empty, or has a place for each assigned variable.
#[inline(always)]
pub fn run(code: &Steps, hosts: &[Host], inputs: &[f64], assigned: &mut [f64]) -> Result<f64> {
    // A frame must be cleared, so most programs should get a small one.
    const SMALL: usize = 8;
    if code.slots <= SMALL {
        Ok(execute(code, hosts, inputs, &mut [0.0; SMALL], assigned))
    } else {
        run_large(code, hosts, inputs, assigned)
    }
}

#[inline(never)]
fn run_large(code: &Steps, hosts: &[Host], inputs: &[f64], assigned: &mut [f64]) -> Result<f64> {
    let (mut on_stack, mut on_heap);
    let frame: &mut [f64] = if code.slots <= 256 {
        on_stack = [0.0; 256];
        &mut on_stack
    } else {
        on_heap = memory::filled(0.0, code.slots)?;
        &mut on_heap
    };
    Ok(execute(code, hosts, inputs, frame, assigned))
}

#[inline(always)]
fn execute(
    code: &Steps,
    hosts: &[Host],
    inputs: &[f64],
    frame: &mut [f64],
    assigned: &mut [f64],
) -> f64 {
    let read = |source: Source, frame: &[f64], accumulator: f64| match source {
        Source::Input(index) => inputs[index as usize],
        Source::Constant(number) => number,
        Source::Slot(slot) => frame[slot as usize],
        Source::Accumulator => accumulator,
    };
    let mut x = read(code.first, frame, 0.0);
    let mut steps = code.steps.iter();
    while let Some(step) = steps.next() {
        match *step {
            Step::LoadInput(index) => x = inputs[index as usize],
            Step::LoadSlot(slot) => x = frame[slot as usize],
            Step::LoadConstant(number) => x = number,
            Step::AddInput(index) => x += inputs[index as usize],
            Step::AddSlot(slot) => x += frame[slot as usize],
            Step::AddConstant(number) => x += number,
            Step::MulInput(index) => x *= inputs[index as usize],
            Step::MulSlot(slot) => x *= frame[slot as usize],
            Step::MulConstant(number) => x *= number,
            Step::SubInput(index) => x -= inputs[index as usize],
            Step::SubSlot(slot) => x -= frame[slot as usize],
            Step::SubConstant(number) => x -= number,
            Step::DivInput(index) => x /= inputs[index as usize],
            Step::DivSlot(slot) => x /= frame[slot as usize],
            Step::DivConstant(number) => x /= number,
            Step::SubFromInput(index) => x = inputs[index as usize] - x,
            Step::SubFromSlot(slot) => x = frame[slot as usize] - x,
            Step::SubFromConstant(number) => x = number - x,
            Step::DivIntoInput(index) => x = inputs[index as usize] / x,
            Step::DivIntoSlot(slot) => x = frame[slot as usize] / x,
            Step::DivIntoConstant(number) => x = number / x,
            Step::Square => x *= x,
            Step::Negate => x = -x,
            Step::Unary(function) => x = function(x),
            Step::Binary(function, other) => x = function(x, read(other, frame, x)),
            Step::BinaryInto(function, other) => x = function(read(other, frame, x), x),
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
            Step::Store(slot) => frame[slot as usize] = x,
            Step::JumpIfZero(_) if x != 0.0 => {}
            Step::JumpIfZero(target) | Step::Jump(target) => {
                steps = code.steps[target as usize..].iter()
            }
            Step::Assigned(number) => {
                if let Some(place) = assigned.get_mut(number as usize) {
                    *place = x;
                }
            }
        }
    }
    x
}
