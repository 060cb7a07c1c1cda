//! Rearranges the code of a system for evaluating one row.
//!
//! The compiler puts every output at the end, so a system would hold all its results in the frame and then copy them
//! out. This pass moves each output up to the instruction that computes it. It also drops the instructions that no
//! output needs, such as the variables that are not among the results.

use super::code::{Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Code with the same outputs as `old`. It may write an output before it has read all the inputs.
pub fn streamline(old: &Code) -> Result<Code> {
    let Liveness { is_needed, is_read } = Liveness::of(old)?;
    let (last, body) = old.instructions.split_last().expect("the code ends with its result");
    let mut outputs = outputs_by_position(body, old.registers)?.into_iter().peekable();
    let mut new = old.emptied()?;
    let mut open_branches = 0;
    for (index, &Instruction { result, op }) in body.iter().enumerate() {
        if is_needed[index] && !matches!(op, Op::Output(..)) {
            // A conditional may be needed only for what its branches do, and then its own value is not computed.
            let is_unused = matches!(op, Op::Else(_) | Op::End(_)) && !is_read[result as usize];
            let op = new.adopt(old, op, |x| Ok(if is_unused { Operand::ZERO } else { x }))?;
            new.instructions.try_push(Instruction { result, op })?;
        }
        open_branches += op.nesting_change();
        while let Some((_, output)) = outputs.next_if(|it| open_branches == 0 && it.0 <= index) {
            new.instructions.try_push(body[output])?;
        }
    }
    new.instructions.try_push(*last)?;
    Ok(new)
}

/// For each `Output`, the index of the last instruction that writes its operand and then its own index, sorted.
fn outputs_by_position(
    instructions: &[Instruction],
    registers: u32,
) -> Result<Vec<(usize, usize)>> {
    let mut last_writes = memory::filled(0, registers as usize)?;
    let mut outputs = Vec::new();
    for (index, &Instruction { result, op }) in instructions.iter().enumerate() {
        match op {
            Op::Output(_, Operand::Register(register)) => {
                outputs.try_push((last_writes[register as usize], index))?
            }
            Op::Output(..) => outputs.try_push((index, index))?,
            _ => last_writes[result as usize] = index,
        }
    }
    outputs.sort_unstable();
    Ok(outputs)
}

struct Liveness {
    /// For each instruction, whether an output or an impure callback needs it.
    is_needed: Vec<bool>,
    /// For each register, whether a needed instruction reads it.
    is_read: Vec<bool>,
}

impl Liveness {
    fn of(code: &Code) -> Result<Self> {
        let mut is_needed = memory::filled(false, code.instructions.len())?;
        let mut is_read = memory::filled(false, code.registers as usize)?;
        // The indices of the `End` and the `Else` of each conditional that the backward walk is inside.
        let mut open = Vec::new();
        let mut next_needed = usize::MAX;
        for (index, instruction) in code.instructions.iter().enumerate().rev() {
            is_needed[index] = match instruction.op {
                Op::Output(..) => true,
                Op::Call(callback, _) if !code.callbacks[callback as usize].pure => true,
                Op::If(_) => {
                    let [end, middle] = open.pop().expect("a conditional is open");
                    let has_needed_part = next_needed <= end;
                    is_needed[end] = has_needed_part;
                    is_needed[middle] = has_needed_part;
                    has_needed_part
                }
                _ => is_read[instruction.result as usize],
            };
            match instruction.op {
                Op::End(_) => open.try_push([index, index])?,
                Op::Else(_) => open.last_mut().expect("a conditional is open")[1] = index,
                _ => {}
            }
            if is_needed[index] {
                next_needed = index;
                code.reads(instruction, |x| {
                    if let Operand::Register(register) = x {
                        is_read[register as usize] = true;
                    }
                });
            }
        }
        Ok(Liveness { is_needed, is_read })
    }
}
