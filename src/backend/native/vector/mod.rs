//! Native vector loops, one for each run of instructions that can stay in registers.

mod generate;
mod operations;
mod usage;

use crate::backend::native::executable::Executable;
use crate::compile::allocate::{Allocation, allocate};
use crate::compile::code::{Code, Conditionals};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::ops::Range;
use fearless_simd::Level;
use operations::{REGISTERS, can_fuse};

/// A longer loop would not fit the processor's cache of decoded instructions.
const LONGEST_RUN: usize = 400;

/// It has System V's convention on Windows too, for that leaves all the vector registers free.
type Entry = unsafe extern "sysv64" fn(streams: *const *mut f64, scratch: *mut f64, bytes: usize);

pub struct Loops {
    all: Vec<Loop>,
    _pages: Executable,
}

pub struct Loop {
    pub instructions: Range<usize>,
    entry: Entry,
}

impl Loops {
    /// Whether a processor of this level can run them.
    pub fn suit(level: Level) -> bool {
        level.as_avx2().is_some()
    }

    /// The loops, and the homes that they expect, in slots of `slot_len` values. `None` if nothing
    /// can be fused, memory is short, or executable memory is denied.
    pub fn new(code: &Code, exact: bool, slot_len: usize) -> Option<(Self, Allocation)> {
        let runs = runs(code, exact).ok().filter(|runs| !runs.is_empty())?;
        let is_in_one_run = |first, last| {
            let run = runs.get(runs.partition_point(|run| run.end <= first));
            run.is_some_and(|run| run.contains(&first) && run.contains(&last))
        };
        let allocation = allocate(code, Conditionals::Select, REGISTERS, is_in_one_run).ok()?;
        let (out, entries) = generate::generate(code, &allocation.homes, &runs, slot_len).ok()?;
        let pages = Executable::new(out)?;
        let all = memory::collect(runs.into_iter().zip(entries).map(|(instructions, offset)| {
            // SAFETY: the pages are executable, and hold an `Entry` at this offset.
            let entry = unsafe { core::mem::transmute::<*const u8, Entry>(pages.at(offset)) };
            Loop { instructions, entry }
        }));
        Some((Loops { all: all.ok()?, _pages: pages }, allocation))
    }

    /// In the order of the code.
    pub fn all(&self) -> &[Loop] {
        &self.all
    }
}

impl Loop {
    /// # Safety
    /// The processor suits. `rows` is a multiple of 4. `streams` has a place for each input, the
    /// result and each assigned variable; those that the code uses hold so many rows, as do the
    /// slots in `scratch`.
    #[inline]
    pub unsafe fn run(&self, streams: &[*mut f64], scratch: *mut f64, rows: usize) {
        // SAFETY: the caller's promise.
        unsafe { (self.entry)(streams.as_ptr(), scratch, rows * size_of::<f64>()) }
    }
}

fn runs(code: &Code, exact: bool) -> Result<Vec<Range<usize>>> {
    let (mut runs, mut start) = (Vec::new(), 0);
    for fusable in code.instructions.split(|it| !can_fuse(it.op, exact)) {
        for run in fusable.chunks(LONGEST_RUN) {
            if run.iter().any(|it| it.op.defines()) {
                runs.try_push(start..start + run.len())?;
            }
            start += run.len();
        }
        start += 1;
    }
    Ok(runs)
}
