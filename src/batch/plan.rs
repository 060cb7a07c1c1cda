//! How a program runs on columns of certain types. It is worked out once, and kept.

use super::accumulator::Accumulator;
use super::notes::Notes;
use super::reference::Reference;
use super::rows::{Batch, Eval};
use super::table::Table;
use super::vectors::Vectors;
use crate::batch::types::{Input, Output, Type};
use crate::compile::code::{Code, Op};
use crate::compile::flags::Flags;
use crate::error::Result;
use crate::eval::set::Set;
use crate::grammar::operations::{Reduction, Unary};
use crate::system::memory::{self, TryPush};
use crate::system::scratch::Scratch;
use crate::system::sharing::OnceBox;
use alloc::boxed::Box;
use alloc::vec::Vec;

/// The most plans that a program keeps, and the most with those that were prepared. Any other is made on each call.
const MOST_KEPT: [usize; 2] = [32, 256];

/// A list that only grows, so that threads need no lock.
#[derive(Default)]
pub struct Plans(OnceBox<(Plan, Plans)>);

pub struct Plan {
    inputs: Vec<Input>,
    outputs: Vec<Output>,
    /// The batch's. With only one, it suits a grid of any shape.
    axes: u64,
    /// A call with no rows made it, so later ones must not need another.
    is_prepared: bool,
    reference: Reference,
    /// The inputs whose values a double may not hold.
    suspects: Vec<u32>,
    /// Whether `eval` gives all that the reference would.
    is_plain: bool,
    vectors: Vectors,
}

/// One pass over a table's rows.
pub struct Job<'a> {
    pub code: &'a Code,
    pub flags: Flags,
    pub table: &'a Table<'a>,
    pub threads: u32,
    /// That of `code`, if it has one.
    pub eval: Option<Eval<'a>>,
    pub lists: &'a [&'a Set],
    /// If there are any, they take the place of the table's outputs.
    pub totals: &'a [Reduction],
}

impl Plans {
    /// It adds a partial to `results` for each total. Every job on one list must have the same code, flags
    /// and totals, or this may panic.
    pub fn run(&self, job: &Job, results: &mut Scratch<Accumulator>) -> Result {
        let &Job { code, flags, table, threads, eval, lists, .. } = job;
        let all = u64::MAX >> 64_usize.saturating_sub(table.lengths.len().max(1));
        // A stage for only some of the axes needs memory, which a prepared call must do without.
        let is_prepared =
            table.rows == 0 && (flags.has(Flags::INTERPRET) || flags.has(Flags::NATIVE_NOW));
        let is_flat = all == 1
            || is_prepared
            || table.described(false).all(|it| it.axes == 0 || it.axes == all);
        let (mut spare, mut other) = (None, None);
        let mut plan = self.find(job, if is_flat { 1 } else { all }, is_prepared, &mut spare)?;
        if !is_flat && plan.vectors.needs_too_much(table) {
            plan = self.find(job, 1, is_prepared, &mut other)?;
        }
        let notes = &Notes::new(table, &plan.suspects);
        let batch = Batch { code, reference: &plan.reference, table, notes, lists };
        for (number, &total) in job.totals.iter().enumerate() {
            results
                .try_push(Accumulator::new(total, plan.reference.classes.is_whole(2 * number)))?;
        }
        if table.rows == 0 {
            return if is_prepared {
                plan.vectors.prepare(batch, &plan.inputs, &plan.outputs)
            } else {
                Ok(())
            };
        }
        plan.vectors.run(
            batch,
            &plan.inputs,
            &plan.outputs,
            threads,
            eval.filter(|_| plan.is_plain),
            results,
        )?;
        notes.check_exact()?;
        if flags.has(Flags::WARN) {
            notes.check_meant(code, &plan.reference.classes.equalities)
        } else {
            Ok(())
        }
    }

    #[cfg(test)]
    pub(super) fn first(&self) -> &Vectors {
        &self.0.get().expect("a call has been made").0.vectors
    }

    fn find<'a>(
        &'a self,
        job: &Job,
        axes: u64,
        is_prepared: bool,
        spare: &'a mut Option<Box<(Plan, Plans)>>,
    ) -> Result<&'a Plan> {
        let make = || -> Result<_> {
            Ok(memory::boxed((Plan::new(job, axes, is_prepared)?, Plans::default()))?)
        };
        let mut rest = self;
        for position in 0..MOST_KEPT[1] {
            let kept = match position < MOST_KEPT[0] || is_prepared {
                true => Some(rest.0.get_or_try_init(make)?),
                false => rest.0.get(),
            };
            match kept {
                Some((plan, _))
                    if plan.suits(job.table, axes) && plan.is_prepared >= is_prepared =>
                {
                    return Ok(plan);
                }
                Some((_, later)) => rest = later,
                None => break,
            }
        }
        Ok(&spare.insert(make()?).0)
    }
}

impl Plan {
    #[cold]
    fn new(
        &Job { code, flags, table, totals, .. }: &Job,
        axes: u64,
        is_prepared: bool,
    ) -> Result<Self> {
        let inputs = memory::collect(table.described(axes == 1))?;
        let totals = totals.iter().flat_map(|&total| [Output::Reduction(total), Output::Gaps]);
        let outputs =
            memory::collect(table.outputs.iter().map(|it| Output::Column(it.kind)).chain(totals))?;
        let reference = Reference::new(code, &inputs, flags.has(Flags::SINGLE))?;
        let read =
            (0..).zip(&inputs).filter(|&(index, _)| reference.classes.is_read[index as usize]);
        let suspects = read.filter(|(_, it)| matches!(it.kind, Type::Int64 | Type::Uint64));
        let suspects = memory::collect(suspects.map(|(index, _)| index))?;
        let may_warn = flags.has(Flags::WARN)
            && code.instructions.iter().any(|it| match it.op {
                Op::Binary(operation, ..) => operation.is_on_bits(),
                op => matches!(op, Op::Unary(Unary::BitNot, _)),
            });
        let is_plain = reference.is_plain() && suspects.is_empty() && !may_warn;
        let vectors = Vectors::new(code, &reference.classes, &inputs, &outputs, axes, flags)?;
        Ok(Plan { inputs, outputs, axes, is_prepared, reference, suspects, is_plain, vectors })
    }

    fn suits(&self, table: &Table, axes: u64) -> bool {
        // With one row, it does not matter what varies.
        let is_alike = |(own, given): (&Input, Input)| {
            *own == given || table.rows == 1 && *own == Input { axes: own.axes, ..given }
        };
        (self.axes == axes || self.is_prepared)
            && (table.outputs.is_empty()
                || self
                    .outputs
                    .iter()
                    .copied()
                    .eq(table.outputs.iter().map(|it| Output::Column(it.kind))))
            && self.inputs.iter().zip(table.described(self.axes == 1)).all(is_alike)
    }
}
