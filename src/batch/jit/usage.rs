//! How a native loop spends its registers: on vectors side by side, or on keeping inputs.

use super::accumulators::AccumulatorRegisters;
use super::operations::REGISTERS;
use crate::batch::lower::code::{Instruction, Operation};
use crate::batch::lower::frame::{Address, Frame};
use crate::batch::lower::stages::{Accumulation, Location};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// The most instructions in a loop that works on several vectors, all copies counted.
const MOST_COPIES: usize = 500;

pub struct Usage {
    /// How many registers the run's own values take, for one vector.
    needed: u8,
    /// The inputs that it reads more than once, each after its count; the most read first.
    repeated: Vec<(usize, u32)>,
    len: usize,
    /// How many the folds leave.
    registers: u8,
    has_sum: bool,
}

pub fn registers(folds: &[AccumulatorRegisters]) -> u8 {
    folds.last().map_or(REGISTERS, |it| it.first)
}

impl Usage {
    pub fn of(
        frame: &Frame,
        run: &[(Location, Instruction<Location>)],
        folds: &[AccumulatorRegisters],
    ) -> Result<Self> {
        let (mut needed, mut inputs) = (1, memory::with_capacity(3 * run.len())?);
        for (target, instruction) in run {
            if let Address::Register(location) = frame.at(*target) {
                needed = needed.max(location + 1);
            }
            // A cast may read less than a vector.
            let is_cast = matches!(instruction.operation, Operation::Cast(_));
            for operand in instruction.operands().iter().filter(|_| !is_cast) {
                if let &Location::Array(array) = operand {
                    inputs.try_push(array)?;
                }
            }
        }
        inputs.sort_unstable();
        let repeated = inputs.chunk_by(u32::eq).filter(|same| same.len() > 1);
        let mut repeated = memory::collect(repeated.map(|same| (same.len(), same[0])))?;
        repeated.sort_unstable_by(|a, b| b.cmp(a));
        let has_sum = folds.iter().any(|it| it.accumulation != Accumulation::Any);
        Ok(Usage { needed, repeated, len: run.len(), registers: registers(folds), has_sum })
    }

    /// How many vectors go side by side. Two hide most of the waiting, so four are not worth more loads.
    pub fn width(&self) -> u8 {
        let fits = |width: usize, kept: usize| {
            width * (usize::from(self.needed) + kept) <= self.registers.into()
                && width * self.len <= MOST_COPIES
        };
        match (!self.has_sum && fits(4, self.repeated.len()), fits(2, 0)) {
            (true, _) => 4,
            (_, true) => 2,
            _ => 1,
        }
    }

    /// The inputs that are loaded once for each turn of a loop of this width, and their places.
    pub fn kept(&self, width: u8) -> impl Iterator<Item = (u32, u8)> {
        self.repeated.iter().map(|&(_, input)| input).zip(self.needed..self.registers / width)
    }
}
