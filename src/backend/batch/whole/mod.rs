//! Filters and bit fields never leave the whole numbers. Done in the narrowest integers that hold
//! them, they need no checks, move less memory, and give the bits that doubles would.

mod bounds;
mod doubles;
mod job;
mod keys;
mod lanes;

use super::columns::Part;
use super::layout::Layout;
use crate::compile::code::{Code, Op};
use crate::error::Result;
use crate::grammar::operations::{Binary, Unary};
use bounds::Proof;
use fearless_simd::{Level, Simd};
use job::Job;

/// Fewer rows are not worth the proof, and a longer formula's blocks would not stay in the cache.
const FEWEST_ROWS: usize = 2048;
const LONGEST_CODE: usize = 200;

/// Computes as many of the first rows as it can, and tells how many. `layout` has no native loops.
pub fn run(code: &Code, layout: &Layout, level: Level, part: &Part) -> Result<usize> {
    let suits = part.rows.len() >= FEWEST_ROWS
        && code.instructions.len() <= LONGEST_CODE
        && part.outputs().len() == 1;
    let Some(proof) = suits.then(|| Proof::find(code, part)).transpose()?.flatten() else {
        return Ok(0);
    };
    let job = Job::new(code, layout, proof, part)?;
    let (bits, is_on_bits) =
        (proof.all.bits(), code.instructions.iter().any(|it| is_on_bits(it.op)));
    if !is_on_bits && (bits >= i16::BITS || !job.beats_a_native_loop()) {
        return Ok(0);
    }
    // Memory sets the pace, so copies for other instructions would not earn their size.
    #[cfg(target_arch = "x86_64")]
    return level.as_avx2().map_or(Ok(0), |simd| in_lanes_of(bits, &job, simd));
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(level, simd => in_lanes_of(bits, &job, simd))
}

/// Each type has a length of block that fits the first-level cache.
fn in_lanes_of(bits: u32, job: &Job, simd: impl Simd) -> Result<usize> {
    simd.vectorize(
        #[inline(always)]
        || match bits {
            ..8 => job.run::<i8, 1024>(simd),
            8..16 => job.run::<i16, 1024>(simd),
            16..32 => job.run::<i32, 256>(simd),
            32.. => job.run::<i64, 256>(simd),
        },
    )
}

fn is_on_bits(op: Op) -> bool {
    use Binary::*;
    matches!(op, Op::Unary(Unary::BitNot, _) | Op::Binary(BitAnd | BitOr | BitXor | Shl | Shr, ..))
}
