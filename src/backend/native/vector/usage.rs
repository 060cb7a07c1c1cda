//! How a native loop spends its registers: on vectors side by side, or on keeping inputs.

use super::operations::REGISTERS;
use crate::compile::allocate::Home;
use crate::compile::code::{Code, Conditionals, Instruction, Operand};
use crate::error::Result;
use crate::system::memory;
use alloc::vec::Vec;

/// The most instructions in a loop that works on several vectors, all copies counted.
const MOST_COPIES: usize = 500;

pub struct Usage {
    /// How many registers the run's own values take, for one vector.
    needed: u8,
    /// The inputs that it reads more than once, each after its count; the most read first.
    repeated: Vec<(usize, u32)>,
    len: usize,
}

impl Usage {
    pub fn of(code: &Code, homes: &[Home], run: &[Instruction]) -> Result<Self> {
        let (mut needed, mut inputs) = (1, memory::with_capacity(3 * run.len())?);
        for instruction in run {
            if instruction.op.defines()
                && let Home::Fast(place) = homes[instruction.result as usize]
            {
                needed = needed.max(place + 1);
            }
            code.reads(instruction, Conditionals::Select, |operand| {
                if let Operand::Input(index) = operand {
                    inputs.push(index);
                }
            });
        }
        inputs.sort_unstable();
        let repeated = inputs.chunk_by(u32::eq).filter(|same| same.len() > 1);
        let mut repeated = memory::collect(repeated.map(|same| (same.len(), same[0])))?;
        repeated.sort_unstable_by(|a, b| b.cmp(a));
        Ok(Usage { needed, repeated, len: run.len() })
    }

    /// How many vectors go side by side. Two hide most of the waiting, so four are not worth more loads.
    pub fn width(&self) -> u8 {
        let fits = |width: usize, kept: usize| {
            width * (usize::from(self.needed) + kept) <= REGISTERS.into()
                && width * self.len <= MOST_COPIES
        };
        match (fits(4, self.repeated.len()), fits(2, 0)) {
            (true, _) => 4,
            (_, true) => 2,
            _ => 1,
        }
    }

    /// The inputs that are loaded once for each turn of a loop of this width, and their places.
    pub fn kept(&self, width: u8) -> impl Iterator<Item = (u32, u8)> {
        self.repeated.iter().map(|&(_, input)| input).zip(self.needed..REGISTERS / width)
    }
}
