//! What does not vary along an axis of a batch is computed once for that axis, by a program of its own.
//! The parts run the same kernels as the whole would, so no result changes.

use super::Program;
use crate::backend::batch::columns::Table;
use crate::backend::flags::Flags;
use crate::compile::split::split;
use crate::error::Result;
use crate::system::memory;
use crate::system::sharing::OnceBox;
use alloc::boxed::Box;
use alloc::vec::Vec;

/// In vector additions, about what it costs to run a second program.
const WORTHWHILE: usize = 4000;
/// The most that a program keeps. For any other choice of inputs it is split on each call.
const MOST_KEPT: usize = 8;
/// The early results may take this many values, or as many as there are rows.
const ROOM: usize = 1 << 17;

/// A program, split for one choice of the inputs that stand still.
pub struct Split {
    still: Vec<bool>,
    parts: Option<[Program; 2]>,
    next: OnceBox<Split>,
}

impl Program {
    /// `lengths` are those of the table's grid. The axes before `first` have been seen to.
    pub(super) fn run_hoisting(
        &self,
        table: &mut Table,
        lengths: &[usize],
        first: usize,
        threads: u32,
    ) -> Result {
        let rows: usize = lengths.iter().product();
        for axis in first..lengths.len() {
            let early_rows = rows / lengths[axis];
            // A callback may cost anything.
            let pays = |part: &Program| -> Result<bool> {
                let saved = part.plan()?.cost.saturating_mul(rows - early_rows);
                Ok(saved >= WORTHWHILE || saved > 0 && !part.code.callbacks.is_empty())
            };
            let still = table.standing_still(lengths, axis);
            if !still.clone().any(|it| it) || !pays(self)? {
                continue;
            }
            let mut spare = None;
            let split = self.split(&memory::collect(still)?, &mut spare)?;
            let Some([early, late]) = &split.parts else { continue };
            let values = early_rows.saturating_mul(1 + early.code.assigned);
            if pays(early)? && values <= rows.max(ROOM) {
                table.precompute(lengths, axis, values, |table, lengths| {
                    early.run_hoisting(table, lengths, axis, threads)
                })?;
                return late.run_hoisting(table, lengths, axis + 1, threads);
            }
        }
        self.run_table(table, threads)
    }

    fn split<'a>(&'a self, still: &[bool], spare: &'a mut Option<Split>) -> Result<&'a Split> {
        let mut place = &self.splits;
        for _ in 0..MOST_KEPT {
            let kept = place.get_or_try_init(|| Split::new(self, still).map(Box::new))?;
            if kept.still == still {
                return Ok(kept);
            }
            place = &kept.next;
        }
        Ok(spare.insert(Split::new(self, still)?))
    }
}

impl Split {
    fn new(whole: &Program, still: &[bool]) -> Result<Self> {
        let in_blocks = whole.plan()?.is_in_blocks();
        // Row by row, every function is the C library's.
        let flags = if in_blocks { whole.flags } else { whole.flags | Flags::EXACT };
        let mut parts = None;
        if let Some([early, late]) = split(&whole.code, still, in_blocks)? {
            let [early, late] = [Program::of(early, flags)?, Program::of(late, flags)?];
            if !in_blocks || early.plan()?.is_in_blocks() && late.plan()?.is_in_blocks() {
                parts = Some([early, late]);
            }
        }
        Ok(Split { still: memory::collect(still.iter().copied())?, parts, next: OnceBox::new() })
    }
}
