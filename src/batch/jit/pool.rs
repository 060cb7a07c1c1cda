//! The constant pool of a stage's loops. Each entry is a full vector.

use super::accumulators::Accumulators;
use super::recipes::Step;
use crate::asm::x86_64::assembler::At;
use crate::asm::x86_64::vector::VectorSize;
use crate::batch::lower::stages::Location;
use crate::error::Result;
use crate::system::memory;
use alloc::vec::Vec;

/// The number of permutation vectors at the start of the pool. A narrowing cast packs pairs of vectors into one,
/// which leaves the rows out of order. The first permutation restores the order after one round of such packing,
/// and the second after two rounds.
const PERMUTATIONS: usize = 2;

pub struct Pool {
    size: VectorSize,
    /// The pool's constants, which follow the permutation vectors, in sorted order. Each is a 64-bit pattern that
    /// is repeated across its vector.
    patterns: Vec<u64>,
}

impl Pool {
    pub fn new(bodies: &[Vec<Step>], accumulators: &Accumulators) -> Result<Self> {
        let operands = bodies.iter().flatten().flat_map(Step::operands);
        let constants = operands.filter_map(Location::constant);
        let of_accumulators = accumulators.all.iter().filter_map(|it| it.mask);
        let mut patterns = memory::collect(constants.chain(of_accumulators))?;
        patterns.sort_unstable();
        patterns.dedup();
        Ok(Pool { size: accumulators.size, patterns })
    }

    /// The vector that repeats `bits`.
    pub fn constant(&self, bits: u64) -> At {
        let index = self.patterns.binary_search(&bits).expect("the pool has every constant");
        At::Pool((PERMUTATIONS + index) * self.size.bytes())
    }

    /// Returns the address of the `vpermd` indices that put the rows back in order after a narrowing cast.
    /// `rounds`, which is 1 or 2, is how many times the cast has packed pairs of vectors into one.
    pub fn permutation(&self, rounds: u32) -> At {
        At::Pool((rounds as usize - 1) * self.size.bytes())
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let bytes = self.size.bytes();
        let indices = (1..=PERMUTATIONS).flat_map(|rounds| unpacking_order(bytes, 1 << rounds));
        let vectors =
            self.patterns.iter().map(|it| it.to_le_bytes().into_iter().cycle().take(bytes));
        Ok(memory::collect(indices.flat_map(u32::to_le_bytes).chain(vectors.flatten()))?)
    }
}

/// Returns the `vpermd` indices that put the rows back in order after `sources` vectors have been packed into one.
///
/// A pack instruction works within each 128-bit lane, so each lane of its result has a piece of every source
/// vector. The indices pick the 32-bit words of the first source from each lane in turn, then those of the second
/// source, and so on.
fn unpacking_order(vector_bytes: usize, sources: u32) -> impl Iterator<Item = u32> {
    let lanes = vector_bytes as u32 / 16;
    let piece_words = 4 / sources;
    let pieces = (0..sources)
        .flat_map(move |source| (0..lanes).map(move |lane| 4 * lane + source * piece_words));
    pieces.flat_map(move |first| first..first + piece_words)
}
