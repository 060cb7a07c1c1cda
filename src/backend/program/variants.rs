//! Programs made from a program, to suit the columns of a batch. They run the same kernels as it would,
//! so no result changes.
//!
//! What does not vary along an axis is computed once for that axis, by an early part. Bit operations on
//! columns of booleans become cheaper ones.

use super::Program;
use crate::backend::batch::columns::Table;
use crate::backend::batch::element::Type;
use crate::backend::flags::Flags;
use crate::compile::{split, truths};
use crate::error::Result;
use crate::system::memory;
use crate::system::sharing::OnceBox;
use alloc::boxed::Box;
use alloc::vec::Vec;

/// In vector additions, about what it costs to run a second program.
const WORTHWHILE: usize = 4000;
/// The most variants of a kind that a program keeps. Any other is made on each call.
const MOST_KEPT: usize = 8;
/// The early results may take this many values, or as many as there are rows.
const ROOM: usize = 1 << 17;

#[derive(Default)]
pub struct Variants {
    /// By which inputs are booleans.
    for_truths: Kept<Option<Program>>,
    /// By which inputs stand still: the early part and the late one.
    parts: Kept<Option<[Program; 2]>>,
}

impl Program {
    /// `lengths` are those of the table's grid.
    pub(super) fn run_suited(&self, table: &mut Table, lengths: &[usize], threads: u32) -> Result {
        let are_truths = table.inputs().iter().map(|input| input.strided.kind == Type::Bool);
        let mut spare = None;
        let suited = match are_truths.clone().any(|it| it) {
            true => self.variants.for_truths.get(are_truths, &mut spare, |are_truths| {
                let code = truths::specialise(&self.code, are_truths)?;
                code.map(|code| Program::of(code, self.flags)).transpose()
            })?,
            false => &None,
        };
        suited.as_ref().unwrap_or(self).run_hoisting(table, lengths, 0, threads)
    }

    /// The axes before `first` have been seen to.
    fn run_hoisting(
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
            let still = table.inputs().iter().map(|input| input.along(lengths, axis).stride == 0);
            if !still.clone().any(|it| it) || !pays(self)? {
                continue;
            }
            let mut spare = None;
            let parts = self.variants.parts.get(still, &mut spare, |still| self.parts(still))?;
            let Some([early, late]) = parts else { continue };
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

    fn parts(&self, still: &[bool]) -> Result<Option<[Program; 2]>> {
        let in_blocks = self.plan()?.is_in_blocks();
        // Row by row, every function is the C library's.
        let flags = if in_blocks { self.flags } else { self.flags | Flags::EXACT };
        let Some([early, late]) = split::split(&self.code, still, in_blocks)? else {
            return Ok(None);
        };
        let [early, late] = [Program::of(early, flags)?, Program::of(late, flags)?];
        let are_alike = !in_blocks || early.plan()?.is_in_blocks() && late.plan()?.is_in_blocks();
        Ok(are_alike.then_some([early, late]))
    }
}

/// A list that only grows, so that threads need no lock. Each value is for one choice of the inputs.
#[derive(Default)]
struct Kept<T>(OnceBox<(Vec<bool>, T, Kept<T>)>);

impl<T: Default> Kept<T> {
    fn get<'a>(
        &'a self,
        choice: impl Iterator<Item = bool>,
        spare: &'a mut Option<Box<T>>,
        make: impl Fn(&[bool]) -> Result<T>,
    ) -> Result<&'a T> {
        let (mut rest, choice) = (self, memory::collect(choice)?);
        for _ in 0..MOST_KEPT {
            let (own, value, next) = rest.0.get_or_try_init(|| -> Result<_> {
                let own = memory::collect(choice.iter().copied())?;
                Ok(Box::new((own, make(&choice)?, Kept::default())))
            })?;
            if *own == choice {
                return Ok(value);
            }
            rest = next;
        }
        Ok(spare.insert(Box::new(make(&choice)?)))
    }
}
