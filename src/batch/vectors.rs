//! The part of a plan that runs on vectors: its stages, in the narrowest lanes that will do.

use super::accumulator::Accumulator;
use super::blocks::{self, Columns};
use super::kernels::Kernels;
use super::layout::Runnable;
use super::rows::{Batch, Eval, Outcome};
use super::strided::Strided;
use super::table::{COLUMNS, Table};
use super::threads;
use crate::batch::lower::accumulation;
use crate::batch::lower::code::{RowFlag, Width};
use crate::batch::lower::stages::Contents;
use crate::batch::lower::translate::{Request, lower};
use crate::batch::types::{Input, Output, Type};
use crate::batch::typing::Classes;
use crate::compile::code::Code;
use crate::compile::flags::Flags;
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{Room, Scratch};
use crate::system::sharing::OnceBox;
use alloc::vec::Vec;

/// The early columns may have this many values, or as many as there are rows.
const ROOM: usize = 1 << 17;

pub struct Vectors {
    kernels: Kernels,
    axes: u64,
    /// `None` to go row by row, for the order of impure calls must be kept and none may be made twice.
    pub narrowest: Option<Attempt>,
}

/// The code in lanes of one width.
pub struct Attempt {
    /// Where to go on once a row is in doubt. With none, such a row goes to the reference.
    next: Option<Width>,
    pub stages: Vec<Runnable>,
    /// The size and the axes of each early column.
    hoisted: Vec<(usize, u64)>,
    pub wider: OnceBox<Attempt>,
}

impl Vectors {
    pub fn new(
        code: &Code,
        classes: &Classes,
        inputs: &[Input],
        outputs: &[Output],
        axes: u64,
        flags: Flags,
    ) -> Result<Self> {
        let effects = code.callbacks.iter().filter(|it| !it.pure).count();
        let mut vectors = Vectors { kernels: Kernels::new(flags), axes, narrowest: None };
        if effects <= 1 {
            let width = if effects == 0 { Width::NARROWEST } else { Width::WIDEST };
            let mut attempt = vectors.attempt(code, classes, inputs, outputs, width)?;
            // A total is wide in the end, so narrow lanes that need checks gain it nothing.
            if let (Some(next), [Output::Reduction(_), ..]) = (attempt.next, outputs) {
                let wider = vectors.attempt(code, classes, inputs, outputs, next)?;
                attempt = if wider.may_doubt() { attempt } else { wider };
            }
            vectors.narrowest = Some(attempt).filter(|it| effects == 0 || !it.may_doubt());
        }
        Ok(vectors)
    }

    fn attempt(
        &self,
        code: &Code,
        classes: &Classes,
        inputs: &[Input],
        outputs: &[Output],
        width: Width,
    ) -> Result<Attempt> {
        let (flags, axes) = (self.kernels.flags, self.axes);
        let (real, warns) = (
            if flags.has(Flags::SINGLE) { Type::Float } else { Type::Double },
            flags.has(Flags::WARN),
        );
        let (width, mut lowered) =
            lower(&Request { code, classes, inputs, outputs, axes, real, warns }, width)?;
        if let Some(last) = lowered.all.last_mut() {
            accumulation::find(last, width.next().is_some());
        }
        let stages =
            memory::try_collect(lowered.all.into_iter().map(|it| Runnable::new(it, self.kernels)))?;
        let mut attempt =
            Attempt { next: None, stages, hoisted: lowered.hoisted, wider: OnceBox::new() };
        attempt.next = width.next().filter(|_| attempt.may_doubt());
        Ok(attempt)
    }

    fn wider<'a>(
        &self,
        attempt: &'a Attempt,
        batch: Batch,
        inputs: &[Input],
        outputs: &[Output],
    ) -> Result<Option<&'a Attempt>> {
        let make = |width| {
            Ok(memory::boxed(self.attempt(
                batch.code,
                &batch.reference.classes,
                inputs,
                outputs,
                width,
            )?)?)
        };
        attempt.next.map(|width| attempt.wider.get_or_try_init(|| make(width))).transpose()
    }

    pub fn needs_too_much(&self, table: &Table) -> bool {
        let hoisted = self.narrowest.iter().flat_map(|attempt| &attempt.hoisted);
        let values = hoisted.map(|&(_, axes)| lengths_along(table, axes).product::<usize>());
        values.fold(0, usize::saturating_add) > table.rows.max(ROOM)
    }

    /// Makes all that any later call could need.
    pub fn prepare(&self, batch: Batch, inputs: &[Input], outputs: &[Output]) -> Result {
        let mut next = self.narrowest.as_ref();
        while let Some(attempt) = next {
            attempt.stages.iter().for_each(|stage| _ = stage.layout(self.kernels, 0));
            next = self.wider(attempt, batch, inputs, outputs)?;
        }
        Ok(())
    }

    pub fn run(
        &self,
        batch: Batch,
        inputs: &[Input],
        outputs: &[Output],
        threads: u32,
        eval: Option<Eval>,
        totals: &mut [Accumulator],
    ) -> Result {
        let Batch { code, table, .. } = batch;
        let threads = if code.callbacks.iter().all(|it| it.any_thread) { threads } else { 1 };
        let Some(mut attempt) = self.narrowest.as_ref() else {
            let cost = 100 * code.callbacks.len() + 3 * code.instructions.len();
            let outcome =
                threads::among(0..table.rows, threads::count(table.rows, cost, threads), |rows| {
                    batch.run_rows(rows, eval, &mut [])
                });
            return outcome.or_else(|stop| stop.error.map_or(Ok(()), Err));
        };
        let mut first = 0;
        loop {
            let Err(stop) = self.run_attempt(attempt, batch, first, threads, totals) else {
                return Ok(());
            };
            stop.error.map_or(Ok(()), Err)?;
            // Totals start again from the first row.
            totals.iter_mut().for_each(|total| *total = total.fresh());
            (first, attempt) =
                (stop.row, self.wider(attempt, batch, inputs, outputs)?.expect("it can stop"));
        }
    }

    /// The rows from `first` on.
    fn run_attempt(
        &self,
        attempt: &Attempt,
        batch: Batch,
        first: usize,
        threads: u32,
        totals: &mut [Accumulator],
    ) -> Outcome {
        let (table, rooms) =
            (batch.table, (&mut Room::<_, COLUMNS>::default(), &mut Room::<_, COLUMNS>::default()));
        let (mut scalars, mut hoisted) = (Scratch::new(rooms.0), Scratch::new(rooms.1));
        scalars.fill_to(attempt.hoisted.len(), 0_u64)?;
        let (scalars, mut stored) = (scalars.as_mut_ptr(), Vec::new());
        for &(size, axes) in attempt.hoisted.iter().filter(|&&(_, axes)| axes != 0) {
            stored.try_push(EarlyColumn::new(table, size, axes)?)?;
        }
        let mut stored = stored.iter_mut();
        for (number, &(size, axes)) in attempt.hoisted.iter().enumerate() {
            let (data, steps) = match (axes != 0).then(|| stored.next()).flatten() {
                Some(column) => (column.values.as_mut_ptr(), &column.steps[..]),
                None => (scalars.wrapping_add(number), &[][..]),
            };
            hoisted.try_push(Strided {
                data: data.cast(),
                kind: Type::integer(size, false),
                steps,
            })?;
        }
        for runnable in &attempt.stages {
            let (axes, own) = (runnable.stage.axes, &mut Vec::new());
            let (lengths, rows) = match axes {
                0 => (&[][..], 0..1),
                _ if axes == self.axes => (table.lengths, first..table.rows),
                _ => {
                    *own = memory::collect(lengths_along(table, axes))?;
                    (&own[..], 0..own.iter().product())
                }
            };
            let mut threads = threads::count(rows.len(), runnable.cost, threads);
            if threads > 1 && table.is_in_place && attempt.next.is_some() {
                // After a stop, the later rows are done again. Those that other threads had done would be spoilt.
                threads = 1;
            }
            let (layout, kernels) = (runnable.layout(self.kernels, rows.len()), self.kernels);
            let columns = Columns {
                batch,
                hoisted: &hoisted,
                lengths,
                kernels,
                can_widen: attempt.next.is_some(),
            };
            // SAFETY: the stage is for the table's types and axes, and the early columns are for this attempt.
            let run = |rows, totals: &mut [Accumulator]| unsafe {
                blocks::run(&runnable.stage, layout, &columns, rows, totals)
            };
            match axes == self.axes && !totals.is_empty() {
                true => threads::totalling(table.rows, threads, totals, &run)?,
                false => threads::among(rows, threads, |rows| run(rows, &mut []))?,
            }
        }
        Ok(())
    }
}

impl Attempt {
    fn may_doubt(&self) -> bool {
        self.stages
            .last()
            .is_some_and(|last| last.stage.array(Contents::Flag(RowFlag::Overflow)).is_some())
    }
}

/// What a stage for some of the axes writes.
struct EarlyColumn {
    values: Vec<u64>,
    steps: Vec<isize>,
}

impl EarlyColumn {
    fn new(table: &Table, size: usize, axes: u64) -> Result<Self> {
        let mut bytes = size;
        let steps = memory::collect(lengths_along(table, axes).map(|len| {
            bytes *= len;
            if len == 1 { 0 } else { (bytes / len) as isize }
        }))?;
        Ok(EarlyColumn { values: memory::with_capacity(bytes.div_ceil(8))?, steps })
    }
}

/// The table's, but 1 for the other axes.
fn lengths_along(table: &Table, axes: u64) -> impl Iterator<Item = usize> {
    (0..)
        .zip(table.lengths)
        .map(move |(axis, &len)| if axes >> axis.min(63) & 1 == 1 { len } else { 1 })
}
