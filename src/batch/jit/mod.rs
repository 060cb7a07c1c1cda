//! The batch JIT, which compiles a stage of typed code to AVX2 or AVX-512 loops.
//!
//! `recipes` chooses a *recipe* for each typed instruction, which says what machine instructions compute it.
//! Consecutive instructions are fused into one loop if each has a recipe and all have the same number of rows per
//! vector. Instructions without a recipe are left to the portable kernels.
//!
//! For each loop, `registers` decides how far to unroll it and which inputs and constants stay in registers.
//! `generate` then writes the function: it finds where each operand is, and calls `operations` for the arithmetic,
//! `narrowing` for casts to smaller types, and `accumulators` for reductions. `pool` lays out the constants. Every
//! loop gives the same bits as the kernels that it replaces.

mod accumulators;
mod generate;
mod narrowing;
mod operations;
mod pool;
mod recipes;
mod registers;
#[cfg(all(test, target_os = "linux"))]
mod tests;

use crate::asm::Assembler;
use crate::asm::executable::Executable;
use crate::asm::x86_64::vector::VectorSize;
use crate::batch::accumulator::{GROUP, LANES};
use crate::batch::lower::accumulation::PART;
use crate::batch::lower::code::Instruction;
use crate::batch::lower::frame::Frame;
use crate::batch::lower::stages::{Accumulation, Location, Stage};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use accumulators::Accumulators;
use alloc::vec::Vec;
use core::ops::Range;
use fearless_simd::Level;
use generate::LoopPlan;
use pool::Pool;
use recipes::{Recipe, Step};
use registers::RegisterPlan;

/// The most typed instructions in one loop. A longer loop would not fit the processor's micro-op cache.
const MAX_FUSED_INSTRUCTIONS: usize = 400;
/// The size limit for a loop's scratch memory, which ensures that every offset in it fits a 32-bit displacement.
const MAX_FRAME_BYTES: usize = 1 << 30;

/// The signature of a generated loop. It uses the System V calling convention even on Windows, because that
/// convention lets a function overwrite every vector register.
type Entry = unsafe extern "sysv64" fn(arrays: *const *mut u8, frame: *mut u8, rows: usize) -> bool;

/// The native loops of one stage.
pub struct Loops {
    /// The loops in order, each with the range of the stage's instructions that it replaces.
    pub all: Vec<(Range<usize>, Loop)>,
    /// Whether the loop keeps running totals in vector registers, such as the partial sums of a reduction. If so,
    /// it stores no rows of an array that has an [`Accumulation`]. For a sum it stores only the partial sums, and
    /// for overflow flags it returns whether any is set. If this is false, the loop stores every row, and the caller
    /// has to combine the rows.
    pub accumulates: bool,
    _pages: Executable,
}

#[derive(Clone, Copy)]
pub struct Loop(Entry);

impl Loops {
    /// Compiles a stage, and returns its loops and the layout of the scratch memory that they expect. Returns
    /// `None` if the instruction set `level` has neither AVX2 nor AVX-512, the JIT supports none of the stage's
    /// instructions, memory is short, or the system forbids executable memory.
    pub fn new(stage: &Stage, level: Level, exact: bool) -> Option<(Self, Frame)> {
        let size = match level.as_avx512() {
            Some(_) => VectorSize::Avx512,
            None => level.as_avx2().map(|_| VectorSize::Avx2)?,
        };
        let Assembly { code, ranges, frame, accumulates } = Assembly::new(stage, size, exact)?;
        let offsets = memory::collect(code.prologues.iter().map(|it| it.start)).ok()?;
        let pages = Executable::new(code)?;
        let loops = offsets.into_iter().map(|offset| {
            // SAFETY: the pages are executable, and a function of the type `Entry` starts at this offset.
            Loop(unsafe { core::mem::transmute::<*const u8, Entry>(pages.at(offset)) })
        });
        let all = memory::collect(ranges.into_iter().zip(loops)).ok()?;
        Some((Loops { all, accumulates, _pages: pages }, frame))
    }
}

impl Loop {
    /// Computes `rows` rows. If the loop collects the overflow flags in a register (`Accumulation::Any`), this
    /// returns whether any row has overflowed. Any other loop returns false.
    ///
    /// # Safety
    /// The [`Loops`] that this loop came from must be alive. `arrays` must point to the address of each operand
    /// array that the loop loads or stores. `rows` must be a multiple of `Frame::grain`, and every such array and
    /// every slot of the frame must hold that many rows.
    #[inline]
    pub unsafe fn run(self, arrays: *const *mut u8, frame: *mut u8, rows: usize) -> bool {
        // SAFETY: the caller promises that the code is still mapped, and that the arrays and the frame hold `rows`
        // rows.
        unsafe { self.0(arrays, frame, rows) }
    }
}

/// The machine code of a stage's loops, before it is made executable.
struct Assembly {
    /// The code, with one function for each of the `ranges`.
    code: Assembler,
    ranges: Vec<Range<usize>>,
    frame: Frame,
    accumulates: bool,
}

impl Assembly {
    fn new(stage: &Stage, size: VectorSize, exact: bool) -> Option<Self> {
        let ranges = fusible_ranges(stage, exact).ok().filter(|it| !it.is_empty())?;
        Self::accumulating(stage, &ranges, size, exact)
            .or_else(|| Self::with(stage, &ranges, &Accumulators::none(size), exact))
    }

    /// Assembles the stage so that it keeps running totals, such as partial sums, in registers instead of storing
    /// every row. Returns `None` unless the whole stage is a single loop that has enough registers for those
    /// totals.
    fn accumulating(
        stage: &Stage,
        ranges: &[Range<usize>],
        size: VectorSize,
        exact: bool,
    ) -> Option<Self> {
        if ranges[0].len() < stage.instructions.len() {
            return None;
        }
        Self::with(stage, ranges, &Accumulators::of(stage, size)?, exact)
    }

    fn with(
        stage: &Stage,
        ranges: &[Range<usize>],
        accumulators: &Accumulators,
        exact: bool,
    ) -> Option<Self> {
        let accumulates = !accumulators.all.is_empty();
        let mut frame = Frame::of(stage, ranges, accumulators.registers_left()).ok()?;
        if accumulators.has(Accumulation::Groups) {
            frame.grain = LANES;
        }
        let slots_hold_summaries = frame.rows >= GROUP.max(2 * PART);
        if frame.bytes >= MAX_FRAME_BYTES || accumulates && !slots_hold_summaries {
            return None;
        }
        let bodies = ranges.iter().map(|it| Step::all(stage, it.clone(), accumulators, exact));
        let bodies = memory::try_collect(bodies).ok()?;
        let pool = Pool::new(&bodies, accumulators).ok()?;
        let mut code = Assembler::with_pool(pool.to_bytes().ok()?);
        for steps in &bodies {
            let registers = RegisterPlan::new(&frame, steps, accumulators).ok()?;
            // Only an unrolled loop can accumulate in registers. A short block is padded to 64 bytes, which is two
            // AVX2 vectors. To leave that padding out of the final sum, each row in those 64 bytes needs an
            // accumulator lane of its own. A loop that is not unrolled would add both vectors to the same lanes.
            if accumulates && registers.unroll == 1 {
                return None;
            }
            let plan =
                LoopPlan { stage, frame: &frame, steps, registers, accumulators, pool: &pool };
            plan.write(&mut code).ok()?;
        }
        let ranges = memory::collect(ranges.iter().cloned()).ok()?;
        Some(Assembly { code, ranges, frame, accumulates })
    }
}

/// Finds the ranges of consecutive instructions that can each be compiled into one loop. The JIT must support every
/// instruction in a range, and all of them must process the same number of rows per vector.
fn fusible_ranges(stage: &Stage, exact: bool) -> Result<Vec<Range<usize>>> {
    let span = |(_, instruction): &(Location, Instruction<Location>)| {
        Recipe::of(instruction, exact).map(|_| instruction.span())
    };
    let mut ranges = Vec::new();
    let mut start = 0;
    let alike = stage.instructions.chunk_by(|one, next| span(one) == span(next));
    for chunk in alike.flat_map(|alike| alike.chunks(MAX_FUSED_INSTRUCTIONS)) {
        if span(&chunk[0]).is_some() {
            ranges.try_push(start..start + chunk.len())?;
        }
        start += chunk.len();
    }
    Ok(ranges)
}
