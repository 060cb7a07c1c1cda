//! The vector registers in which a loop combines the rows of an array, for example by summing them, instead of
//! storing each row.
//!
//! The loop stores these registers in the scratch buffer that would otherwise hold the array's rows. The stored
//! values are called the array's *summary*, and `lower::accumulation` describes their layout.

use super::pool::Pool;
use super::registers::{FIRST_ALLOCATED, MAX_UNROLL, SCRATCH};
use crate::asm::x86_64::assembler::At::{self, Register};
use crate::asm::x86_64::opcodes::*;
use crate::asm::x86_64::vector::{VectorEncoder, VectorSize};
use crate::batch::lower::accumulation::PART;
use crate::batch::lower::code::{Instruction, Operation};
use crate::batch::lower::stages::{Accumulation, Location, Stage};
use crate::system::memory::TryPush;
use alloc::vec::Vec;

/// All the accumulators of a loop. They take the highest-numbered vector registers.
pub struct Accumulators {
    pub size: VectorSize,
    pub all: Vec<Accumulator>,
}

pub struct Accumulator {
    /// The index in `Stage::arrays` of the array whose rows this accumulator combines.
    pub array: u32,
    pub kind: Accumulation,
    /// A constant that the accumulator needs. For `Accumulation::Sum`, each term is XORed with it to make the term
    /// unsigned. For `Accumulation::Any`, which ORs the rows together, it is present if each row has the form
    /// `value & mask`. The constant is then that mask, which is applied once after the loop instead of in every
    /// row.
    pub constant: Option<u64>,
    first_register: u8,
}

impl Accumulators {
    pub fn none(size: VectorSize) -> Self {
        Accumulators { size, all: Vec::new() }
    }

    /// Assigns vector registers to each array of the stage that is marked for accumulation. Returns `None` if there
    /// is no such array, or if the arrays cannot all be accumulated in registers.
    pub fn of(stage: &Stage, size: VectorSize) -> Option<Self> {
        let mut accumulators = Accumulators::none(size);
        let mut first_register = size.registers();
        for (target, instruction) in &stage.instructions {
            let &Location::Array(array) = target else { continue };
            let Some(kind) = stage.arrays[array as usize].accumulation else { continue };
            let constant = match kind {
                Accumulation::Sum(bias) => Some(bias),
                Accumulation::Any => instruction.as_masking().map(|(_, mask)| mask),
                _ => None,
            };
            first_register = first_register.checked_sub(register_count(kind, size))?;
            accumulators
                .all
                .try_push(Accumulator { array, kind, constant, first_register })
                .ok()?;
        }
        // Leave at least half of the allocatable registers for the loop's temporaries, inputs and constants.
        let takes_too_many = first_register < (FIRST_ALLOCATED + size.registers()) / 2;
        // A sum of doubles (`Groups`) and an integer sum cannot share a loop. The sum of doubles makes the loop pad
        // a short block to `LANES` rows, and that padding can be discarded only if each of those rows has its own
        // accumulator lane. An integer sum may have fewer lanes, so it would mix padding with real rows.
        let is_integer_sum =
            |it: &Accumulator| matches!(it.kind, Accumulation::Sum(_) | Accumulation::Count);
        let mixes_sums =
            accumulators.has(Accumulation::Groups) && accumulators.all.iter().any(is_integer_sum);
        (!accumulators.all.is_empty() && !takes_too_many && !mixes_sums).then_some(accumulators)
    }

    pub fn has(&self, kind: Accumulation) -> bool {
        self.all.iter().any(|it| it.kind == kind)
    }

    /// If the array `target` is accumulated in registers instead of being stored, returns its accumulator.
    pub fn find(&self, target: Location) -> Option<&Accumulator> {
        self.all.iter().find(|it| Location::Array(it.array) == target)
    }

    /// How many registers are neither scratch nor accumulators.
    pub fn registers_left(&self) -> u8 {
        self.all.last().map_or(self.size.registers(), |it| it.first_register) - FIRST_ALLOCATED
    }

    /// Returns the largest unroll factor that the accumulators allow. A sum of doubles (`Groups`) adds each vector
    /// of an unrolled iteration to a different register. So the factor cannot exceed the number of registers that
    /// hold the partial sums.
    pub fn max_unroll(&self) -> usize {
        if self.has(Accumulation::Groups) { PART / self.size.bytes() } else { MAX_UNROLL }
    }
}

/// The number of vector registers that an accumulator needs.
///
/// An integer sum uses a pair of registers, and adds consecutive vectors to them in turn. `Count` has one such
/// pair. `Sum` has one pair for the terms, one pair for their upper halves, and a fifth register for the bias.
fn register_count(kind: Accumulation, size: VectorSize) -> u8 {
    match kind {
        Accumulation::Any => 1,
        Accumulation::Groups => (PART / size.bytes()) as u8,
        Accumulation::Count => 2,
        Accumulation::Sum(_) => 5,
    }
}

impl Accumulator {
    /// The size of the elements that the accumulator's instructions work on.
    pub fn element_bytes(&self) -> usize {
        if matches!(self.kind, Accumulation::Groups | Accumulation::Sum(_)) { 8 } else { 4 }
    }

    /// Simplifies the instruction that computes each row for this accumulator. If the rows are ORed together
    /// (`Any`) and the instruction is `value & mask`, it becomes a plain copy of `value`, because `store` applies
    /// the mask once after the loop.
    pub fn simplify(&self, instruction: Instruction<Location>) -> Instruction<Location> {
        match instruction.as_masking() {
            Some((unmasked, _)) if self.kind == Accumulation::Any => {
                Instruction { operation: Operation::Copy, operands: [unmasked; 3], ..instruction }
            }
            _ => instruction,
        }
    }

    pub fn reset(&self, out: &mut VectorEncoder, pool: &Pool) {
        for (register, _) in self.summary(out.size) {
            out.binary(PXOR, register, register, Register(register));
        }
        if let Accumulation::Sum(bias) = self.kind {
            out.load(self.bias_register(), pool.constant(bias));
        }
    }

    /// Writes the code that adds the contents of the register `value` to the accumulator. `vector` says which
    /// vector of an unrolled iteration that register holds, counting from 0.
    pub fn add(&self, out: &mut VectorEncoder, value: u8, vector: u8) {
        let first = self.first_register;
        let alternate = first + vector % 2;
        let update = |out: &mut VectorEncoder, opcode, register, value| {
            out.binary(opcode, register, register, Register(value));
        };
        match self.kind {
            Accumulation::Any => update(out, POR, first, value),
            Accumulation::Groups => update(out, ADDPD, first + vector, value),
            Accumulation::Count => update(out, PADDD, alternate, value),
            Accumulation::Sum(_) => {
                let term = SCRATCH[0];
                out.binary(PXOR, term, value, Register(self.bias_register()));
                update(out, PADDQ, alternate, term);
                out.put(
                    shift_by_immediate(8),
                    [SHIFT_RIGHT_LOGICAL, term],
                    Register(term),
                    Some(32),
                );
                update(out, PADDQ, alternate + 2, term);
            }
        }
    }

    /// Stores the accumulator's registers at the address in the general-purpose register `base`.
    pub fn store(&self, out: &mut VectorEncoder, pool: &Pool, base: u8) {
        if let (Accumulation::Any, Some(mask)) = (self.kind, self.constant) {
            out.binary(PAND, self.first_register, self.first_register, pool.constant(mask));
        }
        for (register, offset) in self.summary(out.size) {
            out.store(At::memory(base, offset as i32), register);
        }
    }

    fn bias_register(&self) -> u8 {
        self.first_register + 4
    }

    /// The registers that `store` writes to memory, each with its offset from the base address.
    fn summary(&self, size: VectorSize) -> impl Iterator<Item = (u8, usize)> + use<> {
        let bytes = size.bytes();
        let third = if self.kind == Accumulation::Groups { 2 * bytes } else { PART };
        let offsets = [0, bytes, third, third + bytes];
        (self.first_register..).zip(offsets).take(register_count(self.kind, size).into())
    }
}
