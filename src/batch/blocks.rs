//! Runs a stage over blocks of rows that fit the cache.

use super::accumulator::Accumulator;
use super::gather::{self, Walk};
use super::kernels::Kernels;
use super::kernels::job::{Job, Source};
use super::layout::{Layout, Step};
use super::reduce;
use super::rows::{Batch, OneRow, Outcome, Stop};
use super::strided::Strided;
use super::table::{COLUMNS, copy_one};
use crate::batch::lower::accumulation::PART;
use crate::batch::lower::code::{Instruction, Operation, RowFlag};
use crate::batch::lower::frame::{Address, ON_STACK, VECTOR};
use crate::batch::lower::stages::{Accumulation, Contents, Stage};
use crate::batch::types::Type;
use crate::compile::code::Op;
use crate::compile::flags::Flags;
use crate::eval::primitives;
use crate::eval::whole::Number;
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{Room, Scratch};
use core::cell::RefCell;
use core::mem::MaybeUninit;
use core::ops::Range;
use core::{ptr, slice};

/// What a stage runs on.
pub struct Columns<'a> {
    pub batch: Batch<'a>,
    pub hoisted: &'a [Strided<'a>],
    /// Those of the stage's own grid.
    pub lengths: &'a [usize],
    pub kernels: Kernels,
    /// Whether to stop at a row in doubt, and not to ask the reference.
    pub can_widen: bool,
}

// SAFETY: as for the table. An early column is written by one stage, and read only by later ones.
unsafe impl Sync for Columns<'_> {}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Vector([u64; VECTOR / 8]);

/// # Safety
/// The layout is the stage's, the columns have the types and the axes that it was made for, and these are
/// rows of theirs that no other thread has.
#[inline]
pub unsafe fn run(
    stage: &Stage,
    layout: &Layout,
    columns: &Columns,
    rows: Range<usize>,
    totals: &mut [Accumulator],
) -> Outcome {
    #[inline(never)]
    fn on_stack<const VECTORS: usize>(work: &mut dyn FnMut(*mut u8) -> Outcome) -> Outcome {
        work(MaybeUninit::<[Vector; VECTORS]>::uninit().as_mut_ptr().cast())
    }
    // SAFETY: the caller's promise, and the frame has the size that it must.
    let work = &mut |frame| unsafe { run_in(stage, layout, columns, rows.clone(), totals, frame) };
    // Each page of the stack is touched on the way in, so most calls take only a few.
    match layout.frame.bytes.div_ceil(VECTOR) {
        ..=48 => on_stack::<48>(work),
        vectors if vectors <= ON_STACK / VECTOR => on_stack::<{ ON_STACK / VECTOR }>(work),
        vectors => work(memory::with_capacity::<Vector>(vectors)?.as_mut_ptr().cast()),
    }
}

unsafe fn run_in(
    stage: &Stage,
    layout: &Layout,
    columns: &Columns,
    rows: Range<usize>,
    totals: &mut [Accumulator],
    frame: *mut u8,
) -> Outcome {
    for (number, &single) in stage.scalars.iter().enumerate() {
        // SAFETY: a single column has a value, and the frame starts with a vector for each.
        unsafe {
            frame
                .cast::<Vector>()
                .add(number)
                .write(Vector([gather::repeated(columns.get(single)); _]))
        };
    }
    let rooms = (&mut Room::<_, COLUMNS>::default(), &mut Room::<_, COLUMNS>::default());
    let (mut walks, mut arrays) = (Scratch::new(rooms.0), Scratch::new(rooms.1));
    arrays.fill_to(stage.arrays.len(), ptr::null_mut())?;
    // An input must last until the block is done, unless the last instruction is all that writes.
    let is_written = |at: &usize| stage.arrays[*at].is_written;
    let delays = columns.batch.table.is_in_place
        && ((0..arrays.len()).filter(is_written).count() > 1
            || stage
                .instructions
                .last()
                .is_some_and(|it| !matches!(layout.frame.at(it.0), Address::Array(_))));
    let (grain, mut most_rows) =
        (layout.frame.grain, if layout.frame.has_slots { layout.frame.rows } else { usize::MAX });
    for array in &stage.arrays {
        let column = columns.get(array.contents);
        let walk = Walk { column, runs: column.runs(columns.lengths) };
        if let Some(fold) = layout.fold(array) {
            most_rows = most_rows.min(fold.longest(layout.frame.rows));
        } else if delays || walk.in_place(columns.lengths, 0, rows.end).is_none() {
            most_rows = layout.frame.rows;
        }
        walks.try_push(walk)?;
    }
    let (walks, arrays) = (&walks[..], &mut arrays[..]);
    let mut block =
        Block { stage, layout, columns, frame, walks, arrays, delays, first: rows.start, rows: 0 };
    // A short first block brings the output, or else an input, to the start of a vector. Columns from one
    // allocator tend to be aligned alike, so that serves the others too. But folded groups must start where they do.
    let has_groups = || stage.arrays.iter().any(|it| layout.fold(it) == Some(Accumulation::Groups));
    let leader = (0..walks.len()).filter(|&at| !walks[at].column.data.is_null());
    let mut lead = match rows.len() > 8 * layout.frame.rows && !has_groups() {
        true => leader.max_by_key(is_written).map_or(0, |at| {
            let start = walks[at].column.at(columns.lengths, rows.start);
            (start.addr() / stage.arrays[at].size).wrapping_neg() % grain
        }),
        false => 0,
    };
    while block.first < rows.end {
        block.rows = match (core::mem::take(&mut lead), rows.end - block.first) {
            (0, left) if left < grain => left,
            (0, left) => most_rows.min(left & grain.wrapping_neg()),
            (lead, _) => lead,
        };
        // SAFETY: the caller's promise. The block is short enough for the frame, if it needs that.
        unsafe { block.run(totals)? };
        block.first += block.rows;
    }
    Ok(())
}

impl<'a> Columns<'a> {
    #[inline]
    fn get(&self, column: Contents) -> Strided<'a> {
        match column {
            Contents::Input(index) => self.batch.table.inputs[index as usize],
            Contents::Hoisted(number) => self.hoisted[number as usize],
            Contents::Output(number) => self.batch.table.outputs[number as usize],
            // It is nowhere, so it stays in its spare slot.
            Contents::Reduction(..) | Contents::NullMask(_) | Contents::Flag(_) => {
                Strided { data: ptr::null(), kind: Type::Uint8, steps: &[] }
            }
        }
    }
}

/// The rows `first..first + rows`: whole vectors, or less than one. In the second case all goes through
/// the frame, and the last row repeats. So kernels always work on whole vectors.
struct Block<'a> {
    stage: &'a Stage,
    layout: &'a Layout,
    columns: &'a Columns<'a>,
    frame: *mut u8,
    walks: &'a [Walk<'a>],
    /// Where the block's values are for each stream: in its column, or in its spare slot.
    arrays: &'a mut [*mut u8],
    /// Whether what is written goes through the spare slots.
    delays: bool,
    first: usize,
    rows: usize,
}

impl Block<'_> {
    #[inline]
    unsafe fn run(&mut self, totals: &mut [Accumulator]) -> Outcome {
        let (&Columns { lengths, kernels, .. }, frame) = (self.columns, &self.layout.frame);
        let len = self.rows.max(frame.grain);
        for (at, (array, walk)) in self.stage.arrays.iter().zip(self.walks).enumerate() {
            let may_stay = len == self.rows && !(self.delays && array.is_written);
            let in_place = walk.in_place(lengths, self.first, len).filter(|_| may_stay);
            self.arrays[at] = in_place.unwrap_or(self.spare(at));
            if self.layout.fold(array).is_some() {
                // SAFETY: the slot of a folded stream has room for a summary.
                unsafe { self.spare(at).write_bytes(0, 2 * PART) };
            } else if in_place.is_none() && !array.is_written {
                // SAFETY: the column has the block's rows, and the slot has room for them.
                unsafe {
                    walk.gather(
                        kernels.level,
                        lengths,
                        self.first,
                        [self.rows, len],
                        self.spare(at),
                    )
                };
            }
        }
        let mut kernels = 0..;
        for step in &self.layout.steps {
            // SAFETY: the steps are this frame's, and every stream and slot holds `len` rows.
            unsafe {
                match step {
                    Step::Loop(native) => native.run(self.arrays, self.frame, len),
                    Step::One(kernel, target, instruction) => {
                        let constants = &mut [MaybeUninit::uninit(); 3];
                        let job = self.job(*target, instruction, len, kernels.next(), constants);
                        match kernel {
                            Some(kernel) => kernel.run(&job),
                            None => self.row_by_row(&job, instruction.element)?,
                        }
                    }
                }
            }
        }
        // SAFETY: the steps have written every stream that is to be.
        unsafe { self.finish(totals) }
    }

    /// During the `number`-th kernel, a later block of that stream is fetched.
    #[inline]
    fn job(
        &self,
        target: Address,
        instruction: &Instruction<Address>,
        len: usize,
        number: Option<usize>,
        constants: &mut [MaybeUninit<Vector>; 3],
    ) -> Job {
        let target = self.source(target, &mut constants[0]).data.cast_mut();
        let mut sources = [Source { data: target, step: 1 }; 3];
        for ((source, &at), constant) in
            sources.iter_mut().zip(instruction.operands()).zip(constants)
        {
            *source = self.source(at, constant);
        }
        let upcoming = number.and_then(|it| self.walks.get(it)).and_then(|walk| {
            let ahead = self.first + 2 * self.layout.frame.rows;
            Some(walk.column.data.wrapping_add(ahead * walk.column.kind.size()))
                .filter(|_| ahead < walk.runs[0].len)
                .filter(|_| walk.runs[0].stride == walk.column.kind.size() as isize)
        });
        let vectors = len * instruction.span() / VECTOR;
        Job {
            operation: instruction.operation,
            target,
            sources,
            vectors,
            rows: self.rows,
            upcoming: upcoming.unwrap_or(target),
        }
    }

    /// A constant is spread over `spare`, which must outlive the source.
    #[inline]
    fn source(&self, at: Address, spare: &mut MaybeUninit<Vector>) -> Source {
        match at {
            Address::Slot(offset, _) => Source { data: self.frame.wrapping_add(offset), step: 1 },
            Address::Array(number) => Source { data: self.arrays[number as usize], step: 1 },
            Address::Scalar(offset) => Source { data: self.frame.wrapping_add(offset), step: 0 },
            Address::Constant(bits) => {
                Source { data: spare.write(Vector([bits; _])).0.as_ptr().cast(), step: 0 }
            }
            Address::Register(_) => unreachable!("only a native loop has fast places"),
        }
    }

    fn spare(&self, array: usize) -> *mut u8 {
        self.frame.wrapping_add(self.layout.frame.spares[array])
    }

    /// A subscript, a search or a call.
    #[inline(never)]
    unsafe fn row_by_row(&self, job: &Job, element: Type) -> Outcome {
        let &Columns { batch: Batch { code, table, notes, lists, .. }, lengths, .. } = self.columns;
        let room = &mut Room::<_, COLUMNS>::default();
        let mut values = Scratch::new(room);
        match job.operation {
            // SAFETY: the job holds the block's rows, and so does each input.
            Operation::Element(array) => unsafe {
                job.each(|row| {
                    let Some(at) = primitives::position(job.sources[0].get(row), array.len) else {
                        return f64::NAN.to_bits();
                    };
                    let input = array.first as usize + at;
                    match table.inputs[input].read(lengths, self.first + row) {
                        Number::Whole(whole) if element != Type::Double => whole as u64,
                        number => {
                            if !number.is_double() {
                                notes.blame(input);
                            }
                            number.double().to_bits()
                        }
                    }
                })
            },
            // SAFETY: the job holds the block's rows.
            Operation::Search(list, as_floats) => unsafe {
                let (set, x) = (lists[list as usize], job.sources[0]);
                match element {
                    Type::Double => {
                        job.each(|row| -i64::from(set.has(Number::Real(x.get(row)), as_floats)))
                    }
                    Type::Int64 => job.each(|row| {
                        -i64::from(set.has(Number::Whole(x.get::<i64>(row).into()), false))
                    }),
                    _ => job.each(|row| {
                        -i64::from(set.has(Number::Whole(x.get::<u64>(row).into()), false))
                    }),
                }
            },
            Operation::Call(callback, arguments) => {
                let (function, arguments) =
                    (&code.callbacks[callback as usize].function, self.stage.arguments(arguments));
                values.fill_to(arguments.len(), 0.0)?;
                // SAFETY: the job and every argument hold the block's rows.
                unsafe {
                    job.each(|row| {
                        if job.sources[0].get::<u64>(row) != 0 {
                            return f64::NAN;
                        }
                        for (value, &location) in values.iter_mut().zip(arguments) {
                            *value = self
                                .source(self.layout.frame.at(location), &mut MaybeUninit::uninit())
                                .get(row);
                        }
                        function(&values)
                    })
                }
            }
            _ => unreachable!("it has a kernel"),
        }
        Ok(())
    }

    /// Sees to the marks, and then writes what is in spare slots.
    #[inline]
    unsafe fn finish(&self, totals: &mut [Accumulator]) -> Outcome {
        let mut is_totalled = totals.is_empty();
        for (at, array) in self.stage.arrays.iter().enumerate() {
            if let Contents::Flag(flag) = array.contents
                && (flag != RowFlag::Rounded || !self.columns.batch.notes.suspects().is_empty())
                && gather::any(self.columns.kernels.level, self.written(at))
            {
                self.see_to(flag, at, totals)?;
                is_totalled |= flag == RowFlag::Overflow;
            }
        }
        if !is_totalled {
            self.add_to(totals);
        }
        for (at, (array, walk)) in self.stage.arrays.iter().zip(self.walks).enumerate() {
            if array.is_written && self.arrays[at] == self.spare(at) && !walk.column.data.is_null()
            {
                let to = walk.column.data.cast_mut().wrapping_add(self.first * array.size);
                // SAFETY: the column is contiguous, and it and the slot hold the block's rows.
                unsafe {
                    match self.rows {
                        1 => copy_one(self.arrays[at], to, array.size),
                        rows => self.arrays[at].copy_to_nonoverlapping(to, rows * array.size),
                    }
                }
            }
        }
        Ok(())
    }

    fn add_to(&self, totals: &mut [Accumulator]) {
        let (level, arrays) = (self.columns.kernels.level, || self.stage.arrays.iter().enumerate());
        totals
            .iter_mut()
            .for_each(|total| (total.count, total.skips) = (total.count + self.rows, false));
        for (at, array) in arrays() {
            if let Contents::NullMask(number) = array.contents {
                let (total, gaps) = (
                    &mut totals[number as usize],
                    gather::count(level, self.written(at)) / array.size,
                );
                (total.count, total.skips) = (total.count - gaps, gaps == self.rows);
            }
        }
        for (at, array) in arrays() {
            if let Contents::Reduction(number, element, _) = array.contents
                && let total @ Accumulator { skips: false, .. } = &mut totals[number as usize]
            {
                let (fold, rows) = (self.layout.fold(array), self.first..self.first + self.rows);
                // SAFETY: the stream is a slot of the frame, in which the steps have written the block's rows or their summary.
                unsafe { reduce::add(level, total, element, fold, self.arrays[at], rows) }
            }
        }
    }

    /// The block's rows, or the first part of their summary.
    fn written(&self, array: usize) -> &[u8] {
        let own = &self.stage.arrays[array];
        let most = self.layout.fold(own).map_or(usize::MAX, |_| PART);
        // SAFETY: this is called once the steps have written the stream, which nothing writes after that.
        unsafe { slice::from_raw_parts(self.arrays[array], most.min(self.rows * own.size)) }
    }

    #[cold]
    fn see_to(&self, flag: RowFlag, array: usize, totals: &mut [Accumulator]) -> Outcome {
        // A total takes all of a block from the reference, or none of it.
        let (takes_all, totals) =
            (flag == RowFlag::Overflow && !totals.is_empty(), &RefCell::new(totals));
        let (&Columns { batch, kernels, can_widen, .. }, size) =
            (self.columns, self.stage.arrays[array].size);
        let has =
            |array, at: usize| self.written(array)[at * size..][..size].iter().any(|&it| it != 0);
        let doubts = self.stage.array(Contents::Flag(RowFlag::Overflow));
        let element = if kernels.flags.has(Flags::SINGLE) { Type::Float } else { Type::Double };
        let function = &|op, operands| match op {
            Op::Unary(operation, _) => {
                kernels.near(Operation::Unary(operation), element, operands, false)
            }
            Op::Binary(operation, _, y) => {
                let is_constant = batch.code.constant(y).is_some();
                kernels.near(Operation::Binary(operation), element, operands, is_constant)
            }
            _ => kernels.near(Operation::Fma, element, operands, false),
        };
        for at in (0..self.rows).filter(|&at| takes_all || has(array, at)) {
            let row = self.first + at;
            let location = &|number| {
                let array =
                    self.stage.array(Contents::Output(number)).expect("every output is written");
                self.arrays[array].wrapping_add(at * self.stage.arrays[array].size)
            };
            match flag {
                RowFlag::Overflow if can_widen => {
                    return Err(Stop { row: self.first, error: None });
                }
                // SAFETY: the row is the table's, and the streams hold it.
                RowFlag::Overflow => unsafe {
                    OneRow { batch, row, function, place: location, totals }.compute()?
                },
                _ if doubts.is_some_and(|it| has(it, at)) => {}
                RowFlag::Rounded => batch.notes.rounded(row),
                RowFlag::InvalidBits => batch.notes.no_bits(row),
            }
        }
        Ok(())
    }
}
