//! Cuts register code in two: an early part that needs only some of the inputs, and the rest.

use super::code::{Code, Conditionals, Instruction, Op, Operand};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// The early part takes the same inputs as `code`, and reads only those that are `known`. Its result and
/// its assigned variables are the late part's further inputs. `None` if nothing can be done early.
///
/// The early part computes both branches of a conditional. Unless the code `may_select` so itself,
/// its conditionals all stay late.
pub fn split(code: &Code, known: &[bool], may_select: bool) -> Result<Option<[Code; 2]>> {
    let is_early = early_registers(code, known, may_select)?;
    let (mut early, mut late) = (code.emptied()?, code.emptied()?);
    // The early registers that the late part reads, and for each register its input there.
    let (mut handed, mut inputs) = (Vec::new(), memory::filled(None, is_early.len())?);
    for &Instruction { result, op } in &code.instructions {
        if matches!(op, Op::Assigned(..) | Op::Return(_)) || !is_early[result as usize] {
            let op = late.adopt(code, op, |x| {
                let Operand::Register(register) = x else { return Ok(x) };
                let input = &mut inputs[register as usize];
                if is_early[register as usize] && input.is_none() {
                    *input = Some(Operand::Input((code.width + handed.len()) as u32));
                    handed.try_push(x)?;
                }
                Ok(input.unwrap_or(x))
            })?;
            late.instructions.try_push(Instruction { result, op })?;
        } else {
            let op = early.adopt(code, op, Ok)?;
            early.instructions.try_push(Instruction { result, op })?;
        }
    }
    let Some((&first, others)) = handed.split_first() else { return Ok(None) };
    let reports = (0..).zip(others).map(|(number, &x)| Op::Assigned(number, x));
    for op in reports.chain([Op::Return(first)]) {
        early.instructions.try_push(Instruction { result: 0, op })?;
    }
    (early.assigned, late.width) = (others.len(), code.width + handed.len());
    Ok(Some([early, late]))
}

fn early_registers(code: &Code, known: &[bool], may_select: bool) -> Result<Vec<bool>> {
    let mut is_early = memory::filled(true, code.registers as usize)?;
    for instruction in code.instructions.iter().filter(|it| matches!(it.op, Op::Set(_))) {
        is_early[instruction.result as usize] = false;
    }
    // For each input, how many of those before it are not known.
    let mut unknown = memory::filled(0, known.len() + 1)?;
    (0..known.len()).for_each(|at| unknown[at + 1] = unknown[at] + usize::from(!known[at]));
    let mut depth = 0;
    for instruction in &code.instructions {
        depth += i32::from(matches!(instruction.op, Op::If(_)));
        depth -= i32::from(matches!(instruction.op, Op::End(_)));
        let mut can_be = match instruction.op {
            op if !op.defines() => continue,
            Op::End(_) => may_select,
            Op::Call(callback, _) => depth == 0 && code.callbacks[callback as usize].pure,
            Op::Element(array, _) => {
                unknown[array.first as usize] == unknown[(array.first + array.len) as usize]
            }
            _ => true,
        };
        code.reads(instruction, Conditionals::Select, |operand| {
            can_be &= match operand {
                Operand::Register(register) => is_early[register as usize],
                Operand::Input(input) => known[input as usize],
                Operand::Constant(_) => true,
            }
        });
        is_early[instruction.result as usize] &= can_be;
    }
    Ok(is_early)
}
