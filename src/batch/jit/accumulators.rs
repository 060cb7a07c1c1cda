//! The vector registers in which a loop combines the rows of an array, for example by summing them, instead of
//! storing each row.
//!
//! The loop stores the registers of a sum in the scratch buffer that would otherwise hold the array's rows. The
//! stored values are called the array's *summary*, and `lower::accumulation` describes their layout. The register
//! that collects the overflow flags is not stored. The loop tests it, and returns whether any flag is set.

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
use core::iter;

/// All the accumulators of a loop. They take the highest-numbered vector registers.
pub struct Accumulators {
    pub size: VectorSize,
    pub all: Vec<Accumulator>,
}

pub struct Accumulator {
    /// The index in `Stage::arrays` of the array whose rows this accumulator combines.
    pub array: u32,
    pub kind: Accumulation,
    /// This is present if the accumulator ORs the rows together (`Accumulation::Any`), and each row has the form
    /// `value & mask`. The mask is then applied once after the loop instead of in every row.
    pub mask: Option<u64>,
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
            let masking = instruction.as_masking().filter(|_| kind == Accumulation::Any);
            let mask = masking.map(|(_, mask)| mask);
            first_register = first_register.checked_sub(register_count(kind, size))?;
            accumulators.all.try_push(Accumulator { array, kind, mask, first_register }).ok()?;
        }
        // Leave at least half of the allocatable registers for the loop's temporaries, inputs and constants.
        let takes_too_many = first_register < (FIRST_ALLOCATED + size.registers()) / 2;
        // A sum of doubles (`Groups`) and an integer sum cannot share a loop. The sum of doubles makes the loop pad
        // a short block to `LANES` rows, and that padding can be discarded only if each of those rows has its own
        // accumulator lane. An integer sum may have fewer lanes, so it would mix padding with real rows.
        let is_integer_sum =
            |it: &Accumulator| matches!(it.kind, Accumulation::Sum { .. } | Accumulation::Count);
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
/// pair. `Sum` has one pair for the terms, and one pair for their top bits.
fn register_count(kind: Accumulation, size: VectorSize) -> u8 {
    match kind {
        Accumulation::Any => 1,
        Accumulation::Groups => (PART / size.bytes()) as u8,
        Accumulation::Count => 2,
        Accumulation::Sum { .. } => 4,
    }
}

impl Accumulator {
    /// The size of the elements that the accumulator's instructions work on. `Sum` mixes instructions on 4 and on
    /// 8 bytes. For it this returns 4, and `add` chooses the encoding of the one 8-byte addition itself.
    pub fn element_bytes(&self) -> usize {
        if self.kind == Accumulation::Groups { 8 } else { 4 }
    }

    /// Simplifies the instruction that computes each row for this accumulator. If the rows are ORed together
    /// (`Any`) and the instruction is `value & mask`, it becomes a plain copy of `value`, because `test` applies
    /// the mask once after the loop.
    pub fn simplify(&self, instruction: Instruction<Location>) -> Instruction<Location> {
        match instruction.as_masking() {
            Some((unmasked, _)) if self.kind == Accumulation::Any => {
                Instruction { operation: Operation::Copy, operands: [unmasked; 3], ..instruction }
            }
            _ => instruction,
        }
    }

    pub fn reset(&self, out: &mut VectorEncoder) {
        for register in (self.first_register..).take(register_count(self.kind, out.size).into()) {
            out.binary(PXOR, register, register, Register(register));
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
            Accumulation::Sum { is_signed } => {
                // AVX-512 needs the W bit here. With AVX2 the processor ignores it, but Valgrind rejects it.
                update(out, PADDQ.wide(out.size == VectorSize::Avx512), alternate, value);
                // Shift each 32-bit half of a term right by 16 bits. The upper 32 bits of each lane then hold
                // `term >> 48`. The lower halves are added up too, but nothing reads their sum.
                let shift = if is_signed { SHIFT_RIGHT_ARITHMETIC } else { SHIFT_RIGHT_LOGICAL };
                out.put(shift_by_immediate(4), [shift, SCRATCH[0]], Register(value), Some(16));
                update(out, PADDD, alternate + 2, SCRATCH[0]);
            }
        }
    }

    /// Writes the code that sets the processor's zero flag if no row has a bit set. The accumulator must be of the
    /// kind `Any`.
    pub fn test(&self, out: &mut VectorEncoder, pool: &Pool) {
        let register = self.first_register;
        out.test(register, self.mask.map_or(Register(register), |mask| pool.constant(mask)));
    }

    /// Stores the registers of a sum at the address in the general-purpose register `base`. If they do not fill a
    /// whole `PART`, the rest of it is set to zero.
    pub fn store(&self, out: &mut VectorEncoder, base: u8) {
        let parts = if matches!(self.kind, Accumulation::Sum { .. }) { 2 } else { 1 };
        let registers_per_part = register_count(self.kind, out.size) / parts;
        let zero = SCRATCH[0];
        if usize::from(registers_per_part) * out.size.bytes() < PART {
            out.binary(PXOR, zero, zero, Register(zero));
        }
        for part in 0..parts {
            let first = self.first_register + part * registers_per_part;
            let registers = (first..first + registers_per_part).chain(iter::repeat(zero));
            for (offset, register) in (0..PART).step_by(out.size.bytes()).zip(registers) {
                out.store(At::memory(base, (usize::from(part) * PART + offset) as i32), register);
            }
        }
    }
}
