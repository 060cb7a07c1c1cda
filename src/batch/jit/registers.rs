//! How a loop uses the vector registers.
//!
//! From the lowest number up, the registers hold scratch values, the loop's temporaries, the inputs that it
//! reads more than once, its loop invariants, and its accumulators. Each temporary and each input has one
//! register for every vector of an unrolled iteration.

use super::accumulators::Accumulators;
use super::recipes::Step;
use crate::batch::lower::frame::{Address, Frame};
use crate::batch::lower::stages::Location;
use crate::error::Result;
use crate::system::memory;
use alloc::vec::Vec;
use core::cmp::Reverse;

/// The scratch registers, which hold values only within the machine code for one typed instruction. They have the
/// lowest numbers because some instructions on them use the VEX encoding, which can name only the first 16
/// registers.
pub const SCRATCH: [u8; 4] = [0, 1, 2, 3];
pub const FIRST_ALLOCATED: u8 = SCRATCH.len() as u8;
pub const MAX_UNROLL: usize = 4;
/// The most typed instructions in the body of an unrolled loop, counting each unrolled copy separately.
const MAX_UNROLLED_STEPS: usize = 500;

pub struct RegisterPlan {
    /// The unroll factor: 1, 2 or 4. Each iteration computes this many vectors with their instructions interleaved,
    /// so that the processor has independent work.
    pub unroll: u8,
    /// How many registers the loop's temporaries would need without unrolling. Each unrolled copy needs this many.
    temporaries: u8,
    /// The operand arrays that several steps read, and that are therefore loaded into registers once per iteration.
    pub cached_inputs: Vec<Location>,
    /// The constants and scalars that are loaded once, before the loop.
    pub invariants: Vec<Location>,
}

impl RegisterPlan {
    pub fn new(frame: &Frame, steps: &[Step], accumulators: &Accumulators) -> Result<Self> {
        let needed = steps.iter().map(|step| match frame.at(step.target) {
            Address::Register(number) => usize::from(number) + 1,
            _ => 0,
        });
        let temporaries = needed.max().unwrap_or(0);
        let operands = steps.iter().filter(|it| it.reads_full_vectors()).flat_map(Step::operands);
        let inputs = operands.clone().filter(|it| matches!(it, Location::Array(_)));
        let mut cached_inputs = most_used(inputs, 2)?;
        let mut invariants = most_used(operands.filter(|it| it.is_loop_invariant()), 1)?;

        let available = usize::from(accumulators.registers_left());
        let fits = |unroll: usize, for_each_vector: usize| {
            unroll * for_each_vector <= available
                && unroll * steps.len() <= MAX_UNROLLED_STEPS
                && unroll <= accumulators.max_unroll()
        };
        // Unrolling twice already hides most latency. So unroll four times only if that still leaves registers for
        // all the cached inputs.
        let unroll = if fits(MAX_UNROLL, temporaries + cached_inputs.len()) {
            MAX_UNROLL
        } else if fits(2, temporaries) {
            2
        } else {
            1
        };
        cached_inputs.truncate(available / unroll - temporaries);
        invariants.truncate(available - unroll * (temporaries + cached_inputs.len()));
        let [unroll, temporaries] = [unroll, temporaries].map(|it| it as u8);
        Ok(RegisterPlan { unroll, temporaries, cached_inputs, invariants })
    }

    /// Returns the machine register for the temporary with this `number`. Each vector of an unrolled iteration has
    /// its own copy of the temporary, and `vector` selects the copy.
    pub fn temporary(&self, number: u8, vector: u8) -> u8 {
        FIRST_ALLOCATED + number * self.unroll + vector % self.unroll
    }

    /// Returns the machine register into which `operand` is loaded in advance, or `None` if it has none. An array
    /// in `cached_inputs` has one register for each vector of an unrolled iteration, and `vector` selects among
    /// those. A constant or a scalar in `invariants` has just one.
    pub fn holding(&self, operand: Location, vector: u8) -> Option<u8> {
        let position_in =
            |list: &[Location]| Some(list.iter().position(|&it| it == operand)? as u8);
        if let Some(position) = position_in(&self.cached_inputs) {
            return Some(self.temporary(self.temporaries + position, vector));
        }
        let first_invariant = self.temporary(self.temporaries + self.cached_inputs.len() as u8, 0);
        Some(first_invariant + position_in(&self.invariants)?)
    }
}

/// Returns the distinct operands that occur at least `min_uses` times, with the most frequent first.
fn most_used(operands: impl Iterator<Item = Location>, min_uses: usize) -> Result<Vec<Location>> {
    let mut operands = memory::collect(operands)?;
    operands.sort_unstable();
    let uses = operands.chunk_by(Location::eq).filter(|uses| uses.len() >= min_uses);
    let mut ranked = memory::collect(uses.map(|uses| (Reverse(uses.len()), uses[0])))?;
    ranked.sort_unstable();
    Ok(memory::collect(ranked.into_iter().map(|(_, operand)| operand))?)
}
