//! The vector code of a pass (one loop over the rows). The code is compiled in several *variants*, one for each width
//! of the integers in which it computes.
//!
//! Narrow integers are much quicker than wide ones, so a pass starts with the narrowest that its types allow. When a
//! row may have overflowed, the pass continues in the next wider variant, and later calls start with that variant.
//!
//! A variant runs in up to three kinds of *stage*. Take `exp(k) * sin(column) + row`, where `k` is a scalar, and
//! `column` and `row` broadcast to a matrix. First, the scalar code computes what is the same in every row, here
//! `exp(k)`. Then each hoisted stage fills temporary arrays with what varies along only some of the axes, here
//! `exp(k) * sin(column)`. The last stage computes the rest, over the whole matrix.

use super::accumulator::Accumulator;
use super::array::{Array, Signature, axis_bit};
use super::blocks::{Hoisted, Task};
use super::call::{Call, Cause, ON_STACK, Outcome, Stop};
use super::grid::{self, Axis, Grid};
use super::kernels::Kernels;
use super::lower::accumulation;
use super::lower::code::{Operation, RowFlag, Width};
use super::lower::stages::Contents;
use super::lower::translate::{Request, lower};
use super::pass::Pass;
use super::scalars::{ScalarCode, ScalarInputs};
use super::single_loop::SingleLoop;
use super::steps::CompiledStage;
use super::threads;
use super::types::{Output, Type};
use crate::compile::code::{Code, Op};
use crate::compile::flags::Flags;
use crate::error::Result;
use crate::system::memory::{self, OutOfMemory};
use crate::system::scratch::{InlineBuffer, Scratch};
use crate::system::sharing::OnceBox;
use alloc::vec::Vec;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

pub struct Variants {
    /// The pass's code, compiled once for each integer width in [`Width::ALL`]. Each variant is compiled when a call
    /// first needs it.
    pub by_width: [OnceBox<Variant>; Width::ALL.len()],
    /// The index of the variant that a call starts with.
    start: AtomicUsize,
}

pub struct Variant {
    /// The index of the variant to continue with after an overflow. If this is `None`, the reference interpreter
    /// recomputes each row that overflows.
    wider: Option<usize>,
    pub scalar_code: ScalarCode,
    hoisted_stages: Vec<CompiledStage>,
    /// For each subexpression that was hoisted out of the main loop, its element size in bytes and a bit set of the
    /// axes along which it varies. It is stored as a scalar if that set is empty, and otherwise in a temporary array.
    hoisted_values: Vec<(usize, u64)>,
    pub last_stage: CompiledStage,
    /// The typed code from which the scalar code was made.
    #[cfg(test)]
    pub scalar_stage: super::lower::stages::Stage,
}

impl Variants {
    /// Compiles the pass for the integer width that calls will start with. If the pass is being prepared for
    /// real-time calls, which must not allocate, this also compiles the wider variants that an overflow could need.
    ///
    /// Returns `None` if impure callbacks force the pass to be computed row by row. That happens in two cases. Either
    /// several such calls must keep their row-by-row order, which vector code would change. Or an integer may
    /// overflow, and recomputing the affected rows would call an impure callback twice.
    pub fn new(pass: &Pass, code: &Code) -> Result<Option<Self>> {
        let impure = || code.callbacks.iter().filter(|callback| !callback.pure);
        let impure_calls = impure().count();
        if impure_calls > 1 && impure().any(|callback| callback.keeps_row_order) {
            return Ok(None);
        }
        let mut start = if impure_calls == 0 { 0 } else { Width::ALL.len() - 1 };
        let mut variants = Variants { by_width: Default::default(), start: AtomicUsize::new(0) };
        let first = variants.get(start, pass, code)?;
        if impure_calls > 0 && first.may_overflow() {
            return Ok(None);
        }
        // Narrow integers gain little in a reduction, because its accumulator is wide anyway. So start with the next
        // wider variant if that variant needs no overflow checks.
        if let (Some(wider), Output::Reduction(..)) = (first.wider, pass.outputs[0])
            && !variants.get(wider, pass, code)?.may_overflow()
        {
            start = wider;
        }
        let mut to_prepare = Some(start).filter(|_| pass.is_prepared);
        while let Some(index) = to_prepare {
            let variant = variants.get(index, pass, code)?;
            variant.last_stage.steps(0, pass);
            to_prepare = variant.wider;
        }
        *variants.start.get_mut() = start;
        Ok(Some(variants))
    }

    #[inline(always)]
    fn get(&self, index: usize, pass: &Pass, code: &Code) -> Result<&Variant, OutOfMemory> {
        self.by_width[index].get_or_try_init(|| Variant::boxed(pass, code, Width::ALL[index]))
    }

    /// Returns the variant that a call starts with. It is `None` only if that variant has not been compiled yet.
    #[inline(always)]
    pub fn first(&self) -> Option<&Variant> {
        self.by_width[self.start.load(Relaxed)].get()
    }

    /// For each temporary array that holds a hoisted subexpression, a bit set of the axes along which it varies.
    pub fn temporary_axes(&self) -> impl Iterator<Item = u64> {
        let values = self.first().into_iter().flat_map(|variant| &variant.hoisted_values);
        values.map(|&(_, axes)| axes).filter(|&axes| axes != 0)
    }

    /// Computes every row of the call's current pass, which must be the pass that these variants were made for.
    #[inline(always)]
    pub fn run(&self, call: &Call, accumulators: &mut [Accumulator]) -> Outcome {
        let variant = self.get(self.start.load(Relaxed), call.pass, call.code)?;
        match variant.run(call, 0, accumulators) {
            Err(stop) => self.continue_wider(call, variant, stop, accumulators),
            finished => finished,
        }
    }

    /// Handles a run of `variant` that ended early with `stop`. If the cause was an integer overflow, this runs the
    /// variant with the next wider integers, and repeats that until the pass finishes or stops for another reason.
    #[cold]
    #[inline(never)]
    fn continue_wider<'a>(
        &'a self,
        call: &Call,
        mut variant: &'a Variant,
        mut stop: Stop,
        accumulators: &mut [Accumulator],
    ) -> Outcome {
        while let (Cause::NeedsWiderIntegers, Some(wider)) = (&stop.cause, variant.wider) {
            variant = self.get(wider, call.pass, call.code)?;
            self.start.fetch_max(wider, Relaxed);
            // A pass that writes outputs continues from the row at which it stopped. A reduction starts again from
            // row 0, so its accumulators are emptied.
            accumulators.iter_mut().for_each(|it| *it = it.emptied());
            call.along.into_iter().for_each(|along| along.borrow_mut().restart());
            match variant.run(call, stop.row, accumulators) {
                Err(next) => stop = next,
                finished => return finished,
            }
        }
        Err(stop)
    }
}

impl Variant {
    #[cold]
    fn boxed(
        pass: &Pass,
        code: &Code,
        width: Width,
    ) -> Result<alloc::boxed::Box<Self>, OutOfMemory> {
        // `Variant::new` can fail only by running out of memory.
        memory::boxed(Variant::new(pass, code, width).map_err(|_| OutOfMemory)?)
    }

    fn new(pass: &Pass, code: &Code, width: Width) -> Result<Self> {
        let request = Request {
            code,
            types: &pass.reference.types,
            inputs: &pass.inputs,
            outputs: &pass.outputs,
            // Code that varies along no axis is treated as scalar code, which runs once before the loop over the
            // rows. The outputs must still be written inside that loop, so claim one axis even if no array varies.
            axes: pass.axes.max(1),
            float: float_type(pass.flags),
            warns: pass.flags.has(Flags::WARN),
            reports_rounding: pass.may_round(),
        };
        let (width, lowered) = lower(&request, width)?;
        let mut stages = lowered.all;
        let mut last = stages.pop().expect("the outputs have a stage");
        let may_overflow = last.array(Contents::Flag(RowFlag::Overflow)).is_some();
        let wider = Some(width.index() + 1).filter(|&it| may_overflow && it < Width::ALL.len());
        // `accumulation::find` lets generated code reduce a block of rows to a few partial results. Skip that for a
        // reduction along an axis, because the rows of one block may belong to different results.
        if pass.along.is_none() {
            accumulation::find(&mut last, wider.is_some());
        }
        last.is_real_time = pass.is_prepared;
        for stage in stages.iter_mut().chain([&mut last]) {
            stage.has_block_callback = stage.instructions.iter().any(|(_, instruction)| {
                matches!(instruction.operation, Operation::Call(it, _) if code.callbacks[it as usize].takes_blocks)
            });
        }

        let has_scalar_code = stages.first().is_some_and(|stage| stage.axes == 0);
        let scalar_stage = if has_scalar_code { stages.remove(0) } else { Default::default() };
        let hoisted_stages = stages.into_iter().map(|stage| CompiledStage::new(stage, pass, false));
        let scalar_code = ScalarCode::new(&scalar_stage, lowered.hoisted.len(), pass)?;
        let mut last_stage = CompiledStage::new(last, pass, wider.is_some())?;
        last_stage.follows_simple_scalar_code = SingleLoop::can_follow(&scalar_code);
        Ok(Variant {
            wider,
            scalar_code,
            hoisted_stages: memory::try_collect(hoisted_stages)?,
            hoisted_values: lowered.hoisted,
            last_stage,
            #[cfg(test)]
            scalar_stage,
        })
    }

    fn may_overflow(&self) -> bool {
        self.last_stage.stage.array(Contents::Flag(RowFlag::Overflow)).is_some()
    }

    /// Writes the outputs from `first_row` on, or adds all the rows to the accumulators.
    #[inline(always)]
    fn run(&self, call: &Call, first_row: usize, accumulators: &mut [Accumulator]) -> Outcome {
        let buffer = &mut InlineBuffer::<_, { 2 * ON_STACK }>::default();
        let mut scalars = Scratch::new(buffer);
        if !self.scalar_code.is_empty() {
            self.compute_scalars(call, &mut scalars)?;
        }
        if !self.hoisted_stages.is_empty() {
            return self.run_with_temporaries(call, &scalars, first_row, accumulators);
        }
        run_stage(
            &self.last_stage,
            call,
            Hoisted { scalars: &scalars, arrays: &[] },
            first_row,
            accumulators,
        )
    }

    #[inline(never)]
    fn compute_scalars(&self, call: &Call, slots: &mut Scratch<u64>) -> Outcome {
        assert!(call.grid.rows > 0);
        slots.fill_to(self.scalar_code.slots, 0)?;
        // SAFETY: the call has rows, and this variant belongs to its current pass.
        unsafe { self.scalar_code.run(ScalarInputs::of(call), slots) }
    }

    #[inline(never)]
    fn run_with_temporaries(
        &self,
        call: &Call,
        scalars: &[u64],
        first_row: usize,
        accumulators: &mut [Accumulator],
    ) -> Outcome {
        let all_axes = call.grid.axes;
        let values = self.hoisted_values.iter();
        let mut temporaries =
            memory::try_collect(values.map(|&(size, axes)| Temporary::new(size, axes, all_axes)))?;
        let arrays = memory::collect(temporaries.iter_mut().map(Temporary::array))?;
        let hoisted = Hoisted { scalars, arrays: &arrays };
        for stage in &self.hoisted_stages {
            let axes = &memory::collect(only(stage.stage.axes, all_axes))?;
            let grid = Grid { rows: axes.iter().map(|axis| axis.len).product(), axes, ..call.grid };
            run_stage(stage, &Call { grid, ..*call }, hoisted, 0, &mut [])?;
        }
        run_stage(&self.last_stage, call, hoisted, first_row, accumulators)
    }
}

/// Runs a stage on the rows of the call's grid, on as many threads as are worthwhile.
#[inline(always)]
fn run_stage(
    stage: &CompiledStage,
    call: &Call,
    hoisted: Hoisted,
    first_row: usize,
    accumulators: &mut [Accumulator],
) -> Outcome {
    let rows = call.grid.rows;
    let steps = stage.steps(rows, call.pass);
    let task = Task { call, hoisted, stage, steps };
    if accumulators.is_empty() && !threads::are_worthwhile(rows, steps.cost) {
        // SAFETY: the stage was made for the call's pass, and the hoisted values are those of its variant.
        return unsafe { task.run(first_row..rows, &mut []) };
    }
    divide_rows(&task, first_row, accumulators)
}

/// Divides the rows into parts, and runs the task on each part. The purpose is usually to share the rows among
/// threads. But a reduction is divided even on one thread, always into the same chunks, so that its rounding does not
/// depend on the number of threads.
#[inline(never)]
fn divide_rows(task: &Task, first_row: usize, accumulators: &mut [Accumulator]) -> Outcome {
    let rows = task.call.grid.rows;
    // After an integer overflow, all the rows from that point on are computed again with wider integers. If an output
    // is also an input, other threads might already have overwritten the inputs of those rows. So use only one thread
    // in that case.
    let may_lose_inputs = task.call.is_in_place && task.stage.can_widen;
    let must_keep_order = may_lose_inputs || task.call.along.is_some();
    // A reduction stores nothing, so its rows are quicker than `steps.cost` says. Count only two thirds of them
    // when deciding how many threads are worthwhile.
    let weighted_rows = if accumulators.is_empty() { rows } else { rows - rows / 3 };
    let threads =
        if must_keep_order { 1 } else { threads::count(task.call, weighted_rows, task.steps.cost) };
    // SAFETY: `run_stage` built the task from a stage of the call's pass and from that variant's hoisted values.
    // The threads get disjoint rows.
    let compute = |rows, accumulators: &mut [Accumulator]| unsafe { task.run(rows, accumulators) };
    if accumulators.is_empty() {
        threads::among(first_row..rows, threads, |rows| compute(rows, &mut []))
    } else {
        threads::reducing(rows, threads, accumulators, compute)
    }
}

/// Selects the `axes` whose [`axis_bit`] is set in `bits`.
fn only(bits: u64, axes: &[Axis]) -> impl Iterator<Item = Axis> {
    axes.iter().copied().filter(move |axis| bits & u64::from(axis_bit(axis.number)) != 0)
}

/// A temporary array that holds a subexpression hoisted out of the main loop, such as `sin(column)` in
/// `sin(column) * row`. It is contiguous in the order in which its elements are computed.
struct Temporary {
    element: Type,
    values: Vec<u64>,
    shape: Vec<usize>,
    strides: Vec<isize>,
}

impl Temporary {
    /// Allocates an array of elements of `size` bytes, which varies along those `axes` that are set in `bits`. If
    /// `bits` is 0, the hoisted value is a scalar, and no memory is allocated for elements.
    fn new(size: usize, bits: u64, axes: &[Axis]) -> Result<Self, OutOfMemory> {
        let dimensions = only(bits, axes).map(|axis| axis.number + 1).max().unwrap_or(0);
        let (shape, strides) = grid::dense_layout(size, dimensions, only(bits, axes))?;
        let bytes = shape.iter().fold(size, |bytes, &len| bytes.saturating_mul(len));
        let values = memory::with_capacity(if bits == 0 { 0 } else { bytes.div_ceil(8) })?;
        Ok(Temporary { element: Type::integer(size, false), values, shape, strides })
    }

    fn array(&mut self) -> Array<'_> {
        let data = self.values.as_mut_ptr().cast();
        Array::from_parts(data, Signature::new(self.element, 0), &self.shape, Some(&self.strides))
    }
}

/// The type in which a pass computes everything that is not an exact integer.
fn float_type(flags: Flags) -> Type {
    if flags.has(Flags::SINGLE) { Type::Float } else { Type::Double }
}

/// Evaluates a function with the approximation that the vector kernels use, or returns `None` if they have none for
/// it. The reference interpreter calls this, so that it gives the same bits for a row as the vector code does.
pub fn vector_function(call: &Call, op: Op, operands: [f64; 3]) -> Option<f64> {
    let (operation, is_by_constant) = match op {
        Op::Unary(operation, _) => (Operation::Unary(operation), false),
        Op::Binary(operation, _, y) => {
            (Operation::Binary(operation), call.code.constant(y).is_some())
        }
        _ => (Operation::Fma, false),
    };
    let flags = call.pass.flags;
    Kernels::new(flags).approximate(operation, float_type(flags), operands, is_by_constant)
}
