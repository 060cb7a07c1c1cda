//! Native vector loops, one for each run of instructions that can stay in registers.

mod accumulators;
mod encoding;
mod generate;
mod operations;
mod usage;

use crate::asm::executable::Executable;
use crate::batch::lower::accumulation::PART;
use crate::batch::lower::code::Instruction;
use crate::batch::lower::frame::Frame;
use crate::batch::lower::stages::{Accumulation, Location, Stage};
use crate::batch::rewrite::passes::{GROUP, LANES};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use accumulators::AccumulatorRegisters;
use alloc::vec::Vec;
use core::ops::Range;
use fearless_simd::Level;
use operations::{REGISTERS, recipe};
use usage::Usage;

/// A longer loop would not fit the processor's cache of decoded instructions.
const LONGEST_RUN: usize = 400;

/// It has System V's convention on Windows too, for that leaves all the vector registers free.
type Entry = unsafe extern "sysv64" fn(arrays: *const *mut u8, frame: *mut u8, rows: usize);

pub struct Loops {
    /// In order, each with its instructions.
    pub all: Vec<(Range<usize>, Loop)>,
    /// Whether they fold the streams that allow it.
    pub folds: bool,
    _pages: Executable,
}

#[derive(Clone, Copy)]
pub struct Loop(Entry);

impl Loops {
    /// The loops, and the frame that they expect. `None` if a processor of this level cannot run them,
    /// nothing can be fused, memory is short, or executable memory is denied.
    pub fn new(stage: &Stage, level: Level, exact: bool) -> Option<(Self, Frame)> {
        let bytes = level.as_avx512().map(|_| 64).or(level.as_avx2().map(|_| 32))?;
        let runs = runs(stage, exact).ok().filter(|runs| !runs.is_empty())?;
        let (frame, folds) = match with_folds(stage, &runs, bytes) {
            Some(both) => both,
            None => (
                Frame::of(stage, &runs, REGISTERS).ok().filter(|it| it.bytes < 1 << 30)?,
                Vec::new(),
            ),
        };
        let (out, entries) = generate::generate(stage, &frame, &runs, &folds, bytes, exact).ok()?;
        let pages = Executable::new(out)?;
        let all = memory::collect(runs.into_iter().zip(entries).map(|(instructions, offset)| {
            // SAFETY: the pages are executable, and hold an `Entry` at this offset.
            (
                instructions,
                Loop(unsafe { core::mem::transmute::<*const u8, Entry>(pages.at(offset)) }),
            )
        }));
        Some((Loops { all: all.ok()?, folds: !folds.is_empty(), _pages: pages }, frame))
    }
}

impl Loop {
    /// # Safety
    /// Its `Loops` live. `rows` is a multiple of the frame's grain, and the stage's streams and the frame's
    /// slots hold so many.
    #[inline]
    pub unsafe fn run(self, arrays: &[*mut u8], frame: *mut u8, rows: usize) {
        // SAFETY: the caller's promise.
        unsafe { self.0(arrays.as_ptr(), frame, rows) }
    }
}

/// A sum needs two vectors side by side, so that the rows of a short block and its padding stay apart.
fn with_folds(
    stage: &Stage,
    runs: &[Range<usize>],
    bytes: usize,
) -> Option<(Frame, Vec<AccumulatorRegisters>)> {
    let folds =
        memory::collect(accumulators::of(stage, bytes)?).ok().filter(|it| !it.is_empty())?;
    let mut frame = Frame::of(stage, runs, usage::registers(&folds)).ok()?;
    if folds.iter().any(|it| it.accumulation == Accumulation::Groups) {
        frame.grain = LANES;
    }
    let fits = runs[0].len() == stage.instructions.len() && frame.rows >= GROUP.max(2 * PART);
    (fits && Usage::of(&frame, &stage.instructions, &folds).ok()?.width() > 1)
        .then_some((frame, folds))
}

/// In a run, a vector has the same number of rows for every instruction.
fn runs(stage: &Stage, exact: bool) -> Result<Vec<Range<usize>>> {
    let span = |(_, it): &(Location, Instruction<Location>)| recipe(it, exact).map(|_| it.span());
    let (mut runs, mut start) = (Vec::new(), 0);
    let alike = stage.instructions.chunk_by(|one, next| span(one) == span(next));
    for run in alike.flat_map(|alike| alike.chunks(LONGEST_RUN)) {
        if span(&run[0]).is_some() {
            runs.try_push(start..start + run.len())?;
        }
        start += run.len();
    }
    Ok(runs)
}
