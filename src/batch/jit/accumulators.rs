//! The registers in which a loop gathers the streams that it folds. They are the last ones.

use super::encoding::Encoder;
use super::encoding::Operand::{self, Pool, Vector};
use super::operations::{ADDPD, LOAD, OR, PADDD, PADDQ, REGISTERS, SPARE, STORE, XOR};
use crate::asm::x86_64::opcodes::x66_0f;
use crate::batch::lower::accumulation::PART;
use crate::batch::lower::stages::{Accumulation, Stage};

#[derive(Clone, Copy)]
pub struct AccumulatorRegisters {
    pub array: u32,
    pub accumulation: Accumulation,
    pub first: u8,
}

/// `None` if they would not leave half of the registers free. So groups, which lengthen a short block's padding,
/// are never beside a sum of integers.
pub fn of(
    stage: &Stage,
    bytes: usize,
) -> Option<impl Iterator<Item = AccumulatorRegisters> + Clone> {
    let folds = (0..).zip(&stage.arrays).filter_map(|(array, it)| Some((array, it.accumulation?)));
    let fits = folds.clone().map(|it| usize::from(count(it.1, bytes))).sum::<usize>()
        <= usize::from(REGISTERS / 2);
    fits.then_some(folds.scan(REGISTERS, move |first, (array, accumulation)| {
        *first -= count(accumulation, bytes);
        Some(AccumulatorRegisters { array, accumulation, first: *first })
    }))
}

/// Integers have two registers for each part, which take turns, and a sum one more for its flip.
fn count(accumulation: Accumulation, bytes: usize) -> u8 {
    match accumulation {
        Accumulation::Any => 1,
        Accumulation::Groups => (PART / bytes) as u8,
        Accumulation::Count => 2,
        Accumulation::Sum(_) => 5,
    }
}

impl AccumulatorRegisters {
    pub fn start(self, out: &mut Encoder) {
        for (register, _) in self.places(out.bytes) {
            out.put(XOR, [register, register], Vector(register));
        }
        if let Accumulation::Sum(flip) = self.accumulation {
            out.put(LOAD, [self.first + 4, 0], Pool(flip));
        }
    }

    /// Takes in the first spare register.
    pub fn add(self, out: &mut Encoder, side: u8) {
        let (value, [all, upper]) = (SPARE[0], [0, 2].map(|part| self.first + part + side % 2));
        let gather = |out: &mut Encoder, opcode, into| out.put(opcode, [into, into], Vector(value));
        out.is_wide = matches!(self.accumulation, Accumulation::Groups | Accumulation::Sum(_));
        match self.accumulation {
            Accumulation::Any => gather(out, OR, self.first),
            Accumulation::Groups => gather(out, ADDPD, self.first + side),
            Accumulation::Count => gather(out, PADDD, all),
            Accumulation::Sum(_) => {
                out.put(XOR, [value, value], Vector(self.first + 4));
                gather(out, PADDQ, all);
                out.put_with(x66_0f(0x73), [2, value], Vector(value), &[32]);
                gather(out, PADDQ, upper);
            }
        }
    }

    /// `base` points at where they go.
    pub fn finish(self, out: &mut Encoder, base: u8) {
        for (register, offset) in self.places(out.bytes) {
            out.put(
                STORE,
                [register, 0],
                Operand::Memory { base, scale: 0, offset: offset as i32 },
            );
        }
    }

    fn places(self, bytes: usize) -> impl Iterator<Item = (u8, usize)> {
        let second = if self.accumulation == Accumulation::Groups { 2 * bytes } else { PART };
        (self.first..)
            .zip([0, bytes, second, second + bytes])
            .take(count(self.accumulation, bytes).into())
    }
}
