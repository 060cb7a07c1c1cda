//! Where the registers, the inputs and the outputs are in a block's scratch memory.

use super::kernels::LANES;
use crate::backend::native::Loops;
use crate::compile::allocate::{Allocation, Home, allocate};
use crate::compile::code::{Code, Conditionals, Op, Operand};
use crate::error::Result;
use crate::system::memory;
use alloc::vec::Vec;

/// The blocks of an ordinary formula fit the first-level cache together.
pub const BLOCK_ROWS: usize = 256;
/// 1 MiB of scratch for each thread. Larger formulas get shorter blocks, and then go row by row.
const MAX_SCRATCH_VALUES: usize = 1 << 17;

pub struct Layout {
    pub homes: Vec<Home>,
    /// The inputs that the code reads, in order. Their slots follow the registers', and after them
    /// come one for the result and one for each assigned variable.
    pub inputs: Vec<u32>,
    pub register_slots: usize,
    pub slots: usize,
    /// The last computing instruction, if it makes the formula's value. It can write straight to
    /// the output, for every input has been read by then.
    pub final_step: Option<usize>,
    /// Native code for some runs of the instructions.
    pub loops: Option<Loops>,
}

impl Layout {
    /// `None` if the code must run row by row: if an effect depends on a condition, or the order
    /// of calls can be seen.
    pub fn plain(code: &Code) -> Result<Option<Self>> {
        let mut depth = 0;
        for instruction in &code.instructions {
            match instruction.op {
                Op::If(_) => depth += 1,
                Op::End(_) => depth -= 1,
                Op::Set(_) => return Ok(None),
                Op::Call(callback, _) if depth > 0 || !code.callbacks[callback as usize].pure => {
                    return Ok(None);
                }
                _ => {}
            }
        }
        let layout = Self::new(code, allocate(code, Conditionals::Select, 0, |_, _| false)?, None)?;
        Ok(Some(layout).filter(|layout| layout.most_rows() > 0))
    }

    /// For code that has a plain layout. `None` if native code cannot be had.
    pub fn fused(code: &Code, exact: bool) -> Option<Self> {
        let (loops, allocation) = Loops::new(code, exact, BLOCK_ROWS)?;
        Self::new(code, allocation, Some(loops)).ok().filter(|it| it.most_rows() == BLOCK_ROWS)
    }

    fn new(code: &Code, allocation: Allocation, loops: Option<Loops>) -> Result<Self> {
        let mut is_read = memory::filled(false, code.width)?;
        for instruction in &code.instructions {
            code.reads(instruction, Conditionals::Select, |operand| {
                if let Operand::Input(index) = operand {
                    is_read[index as usize] = true;
                }
            });
        }
        let inputs =
            memory::collect((0..code.width as u32).filter(|&index| is_read[index as usize]))?;
        let returned = code.instructions.last().map(|instruction| instruction.op);
        let final_step = code.instructions.len().checked_sub(2).filter(|&index| {
            let last = code.instructions[index];
            last.op.defines() && returned == Some(Op::Return(Operand::Register(last.result)))
        });
        let register_slots = allocation.slots as usize;
        let slots = register_slots + inputs.len() + 1 + code.assigned;
        Ok(Layout { homes: allocation.homes, inputs, register_slots, slots, final_step, loops })
    }

    /// The length of a block.
    pub fn most_rows(&self) -> usize {
        (MAX_SCRATCH_VALUES / self.slots / LANES * LANES).min(BLOCK_ROWS)
    }
}
