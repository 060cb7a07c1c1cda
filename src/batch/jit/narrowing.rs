//! Casts to smaller types. The result of such a cast fills only part of a vector, so it is always stored to memory
//! instead of being kept in a register.

use super::pool::Pool;
use super::registers::SCRATCH;
use crate::asm::x86_64::assembler::At::{self, Register};
use crate::asm::x86_64::opcodes::{CVTPD2PS, PACKUSDW, PACKUSWB, PAND, PERMD, SHUFPS};
use crate::asm::x86_64::vector::VectorEncoder;

/// The immediate with which `vshufps` takes the even 32-bit words of both its sources.
const EVEN_WORDS: u8 = 0b10_00_10_00;

/// Converts one or two vectors of doubles to floats, and returns the register that holds them all.
pub fn narrow_doubles(out: &mut VectorEncoder, sources: &[At]) -> u8 {
    for (&source, half) in sources.iter().zip(SCRATCH) {
        out.put(CVTPD2PS, [half, 0], source, None);
    }
    if sources.len() == 2 {
        out.join_halves(SCRATCH[0], SCRATCH[0], SCRATCH[1]);
    }
    SCRATCH[0]
}

/// Truncates the integers of several consecutive vectors, so that one instruction can store them all.
///
/// Each round halves the size of the elements and packs two vectors into one. A vector that has no partner is
/// packed with itself.
pub struct Packer<'a> {
    pub out: VectorEncoder<'a>,
    pub pool: &'a Pool,
    /// A mask that is ANDed with the sources to clear the high bits that the cast drops, because the pack
    /// instructions would otherwise saturate. It becomes `None` once it has been applied.
    pub mask: Option<At>,
}

impl Packer<'_> {
    /// Packs 1, 2 or 4 `sources` into the start of one register, and returns that register. `from_size` and
    /// `to_size` are the element sizes in bytes.
    pub fn narrow(mut self, sources: &[At], from_size: usize, to_size: usize) -> u8 {
        let packed = SCRATCH.map(Register);
        let rounds = (from_size / to_size).ilog2();
        let mut vectors = sources;
        for round in 0..rounds {
            self.pack(vectors, from_size >> round);
            vectors = &packed[..vectors.len().div_ceil(2)];
            // Packing leaves the rows out of order, and `vpermd` restores the order. It moves 32-bit words, but
            // after three rounds the misplaced pieces would be smaller than that. So it runs after the second round
            // as well as after the last.
            if round == 1 || round + 1 == rounds {
                let order = self.out.in_register(self.pool.permutation(round % 2 + 1), SCRATCH[1]);
                self.out.binary(PERMD, SCRATCH[0], order, packed[0]);
            }
        }
        SCRATCH[0]
    }

    /// Writes the code that halves the size of the elements, by packing each pair of `vectors` into one vector. The
    /// results go to the first two scratch registers, and the last two are used to load and mask the sources.
    fn pack(&mut self, vectors: &[At], element_size: usize) {
        let (opcode, immediate) = match element_size {
            8 => (SHUFPS, Some(EVEN_WORDS)),
            4 => (PACKUSDW, None),
            _ => (PACKUSWB, None),
        };
        let mask = self.mask.take_if(|_| element_size < 8);
        for (pair, result) in vectors.chunks(2).zip(SCRATCH) {
            let first = self.masked(pair[0], mask, SCRATCH[2]);
            let first = self.out.in_register(first, SCRATCH[2]);
            let second = match pair.get(1) {
                Some(&second) => self.masked(second, mask, SCRATCH[3]),
                None => Register(first),
            };
            self.out.put(opcode, [result, first], second, immediate);
        }
    }

    fn masked(&mut self, vector: At, mask: Option<At>, scratch: u8) -> At {
        let Some(mask) = mask else { return vector };
        let vector = self.out.in_register(vector, scratch);
        self.out.binary(PAND, scratch, vector, mask);
        Register(scratch)
    }
}
