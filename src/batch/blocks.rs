//! Runs a stage, which is one loop of vector code, over a range of rows. The rows are cut into blocks that fit the
//! CPU cache. The stage's steps (kernels or generated loops) all run on one block before the next block starts.
//!
//! Each block has scratch memory, called its *frame*. Steps always work on whole SIMD vectors of contiguous values,
//! so they can use a contiguous array in place. A strided or broadcast array is copied through its *spare slot*, a
//! buffer that the frame reserves for that array. If a block is shorter than a vector, all its arrays are copied in
//! that way.

use super::accumulator::Accumulator;
use super::along::{AxisAccumulator, BlockValues};
use super::array::Array;
use super::call::{Call, Cause, Outcome, Stop};
use super::kernels::args::{KernelArgs, KernelOperand};
use super::lower::code::{Instruction, RowFlag};
use super::lower::frame::{ON_STACK as LARGE_FRAME, REAL_TIME_FRAME, VECTOR};
use super::lower::stages::{Accumulation, Contents};
use super::rows::{self, Sink};
use super::scalars::ScalarInputs;
use super::steps::{
    Backing, CompiledStage, Operand, PlacedArray, ReducedArray, Step, Steps,
    VECTORS_WORTH_ALIGNING, Vector,
};
use super::{gather, lookups, reduce, warnings};
use crate::system::memory;

use core::mem::MaybeUninit;
use core::ops::Range;
use core::slice;

/// The stack space reserved for a block's table of array pointers, in units of `VECTOR` bytes. The stack buffers
/// whose sizes follow hold this table and then the block's scratch memory (its frame).
const POINTER_VECTORS: usize = 16;
const SMALL_MEMORY: usize = REAL_TIME_FRAME / VECTOR + POINTER_VECTORS;
const LARGE_MEMORY: usize = LARGE_FRAME / VECTOR + POINTER_VECTORS;

/// The values of the subexpressions that were hoisted out of the main loop and computed before it. Each hoisted value
/// has a number, which is its index in `scalars` if it is the same in every row, and in `arrays` otherwise.
#[derive(Clone, Copy)]
pub struct Hoisted<'a> {
    pub scalars: &'a [u64],
    pub arrays: &'a [Array<'a>],
}

// SAFETY: only one stage writes each temporary array, and its threads write disjoint rows. Only later stages read
// the array.
unsafe impl Sync for Hoisted<'_> {}

/// Everything that a thread needs in order to run one loop of vector code (a stage) on a range of rows.
pub struct Task<'a> {
    pub call: &'a Call<'a>,
    pub hoisted: Hoisted<'a>,
    pub stage: &'a CompiledStage,
    pub steps: &'a Steps,
}

impl Task<'_> {
    /// Runs the steps on `rows`, in working memory that is on the stack if it fits there.
    ///
    /// # Safety
    /// `self.steps` must have been made for `self.stage`, and that stage for `self.call.pass`. `self.hoisted` must
    /// hold what the earlier stages have computed. `rows` must lie within the call's grid, and no other thread may be
    /// computing those rows. The other unsafe functions in this file rely on these promises too.
    #[inline(always)]
    pub unsafe fn run(&self, rows: Range<usize>, accumulators: &mut [Accumulator]) -> Outcome {
        // SAFETY: each arm provides at least `steps.memory` vectors, and the caller promises the rest.
        unsafe {
            match self.steps.memory {
                ..=SMALL_MEMORY => self.run_on_stack::<SMALL_MEMORY>(rows, accumulators),
                _ => self.run_in_large_frame(rows, accumulators),
            }
        }
    }

    #[inline(never)]
    unsafe fn run_on_stack<const VECTORS: usize>(
        &self,
        rows: Range<usize>,
        accumulators: &mut [Accumulator],
    ) -> Outcome {
        let mut memory = MaybeUninit::<[Vector; VECTORS]>::uninit();
        // SAFETY: the caller has chosen `VECTORS` to be at least `steps.memory`.
        unsafe { self.run_in(memory.as_mut_ptr().cast(), rows, accumulators) }
    }

    #[inline(never)]
    unsafe fn run_in_large_frame(
        &self,
        rows: Range<usize>,
        accumulators: &mut [Accumulator],
    ) -> Outcome {
        // SAFETY: each arm provides at least `steps.memory` vectors.
        unsafe {
            match self.steps.memory {
                ..=LARGE_MEMORY => self.run_on_stack::<LARGE_MEMORY>(rows, accumulators),
                vectors => {
                    self.run_in(memory::with_capacity(vectors)?.as_mut_ptr(), rows, accumulators)
                }
            }
        }
    }

    /// Computes `rows`, with `memory` as working memory. That memory must hold `steps.memory` vectors. Its first part
    /// becomes a table of pointers to the operand arrays, and the rest becomes the frame, which holds scalars and
    /// temporary values.
    #[inline(always)]
    unsafe fn run_in(
        &self,
        memory: *mut Vector,
        rows: Range<usize>,
        accumulators: &mut [Accumulator],
    ) -> Outcome {
        let &Task { call, hoisted, stage, steps } = self;
        let pointers = memory.cast::<*mut u8>();
        let frame = memory.wrapping_add(steps.frame_offset);
        // SAFETY: the frame starts with a vector for each scalar. There is space for a pointer to each array, and
        // for two more, which point to the frame and to the constants.
        unsafe {
            stage.write_scalars(ScalarInputs::of(call), hoisted.scalars, frame);
            pointers.add(steps.arrays.len()).write(frame.cast());
            pointers.add(steps.arrays.len() + 1).write(steps.constants.as_ptr().cast_mut().cast());
        }
        let delays_writes = call.is_in_place && steps.writes_early;
        let len = rows.end - rows.start;
        let block = Block {
            task: self,
            pointers,
            frame: frame.cast(),
            delays_writes,
            first: rows.start,
            rows: len,
        };
        let is_whole_vectors = len & (steps.frame.grain - 1) == 0;
        if !(call.is_dense && !delays_writes && is_whole_vectors && len <= steps.longest_unaligned)
        {
            // SAFETY: the block's pointers and frame are set up.
            return unsafe { block.walk(rows, accumulators) };
        }
        // SAFETY: the test above has shown that the arrays are contiguous, that the rows fill whole vectors, and that
        // there are few enough rows for one block.
        unsafe { block.compute(true, accumulators) }
    }
}

/// The rows `first..first + rows`, which the steps compute together. They either fill a whole number of vectors, or
/// are fewer than one vector holds. In the second case the last row is repeated to fill the vector.
#[derive(Clone, Copy)]
struct Block<'a> {
    task: &'a Task<'a>,
    /// A table of pointers: one to the block's values in each operand array, then one to the frame, and then one to
    /// the constants.
    pointers: *mut *mut u8,
    frame: *mut u8,
    /// Whether outputs are first written to scratch buffers, and copied to their arrays only when the block is done.
    /// This is needed if an output is also an input, and writing it at once would overwrite values that are still to
    /// be read.
    delays_writes: bool,
    first: usize,
    rows: usize,
}

impl Block<'_> {
    /// Divides `rows` into blocks, and computes one block after another.
    #[inline(never)]
    unsafe fn walk(mut self, rows: Range<usize>, accumulators: &mut [Accumulator]) -> Outcome {
        let &Task { call, steps, .. } = self.task;
        let grain = steps.frame.grain;
        let is_direct = call.is_dense && !self.delays_writes;
        let longest = if is_direct { steps.longest_block } else { steps.frame.rows };
        // A block shorter than a vector is slow. So the loop below extends such a block to a whole vector, by
        // overlapping it with a neighbouring block. The overlapping rows are computed twice, which is allowed only if
        // it has no visible effect.
        let has_effects =
            call.is_in_place || !accumulators.is_empty() || !call.code.callbacks.is_empty();
        let may_repeat_rows = is_direct && !has_effects && rows.len() >= grain;
        let worth_aligning =
            if may_repeat_rows { VECTORS_WORTH_ALIGNING * grain } else { 8 * steps.frame.rows };
        let mut misaligned =
            if rows.len() > worth_aligning { self.rows_before_alignment() } else { 0 };

        let mut next = rows.start;
        while next < rows.end {
            let left = rows.end - next;
            let count = match core::mem::take(&mut misaligned) {
                0 if left < grain => left,
                0 => longest.min(left & grain.wrapping_neg()),
                misaligned => misaligned,
            };
            self.first = next;
            self.rows = count;
            if count < grain && may_repeat_rows {
                self.first = next.min(rows.end - grain);
                self.rows = grain;
            }
            // SAFETY: the block lies within `rows`. If its arrays have to be copied through scratch buffers, it has
            // at most `steps.frame.rows` rows, which is what those buffers hold.
            unsafe { self.compute(is_direct && self.rows >= grain, accumulators)? };
            next += count;
        }
        Ok(())
    }

    /// Returns entry `index` of the block's table of pointers. The entry of an operand array is valid only after
    /// `compute` has set it for the current block.
    #[inline(always)]
    fn pointer(&self, index: usize) -> *mut u8 {
        debug_assert!(index < self.task.steps.arrays.len() + 2);
        // SAFETY: every index comes from the steps, and the table of pointers was sized for those steps.
        unsafe { *self.pointers.add(index) }
    }

    /// Returns how many rows a short first block needs, so that the later blocks start at vector-aligned addresses.
    /// Only one array can be aligned for certain, so this picks an array that is written, or an input if there is
    /// none. Arrays from one allocator tend to have the same alignment, so that usually aligns the others too.
    #[inline(never)]
    fn rows_before_alignment(&self) -> usize {
        let arrays = &self.task.steps.arrays;
        // Generated code adds up a floating-point sum in fixed groups of rows, and needs every block to begin on a
        // group boundary. A short first block would break that, so do without alignment.
        if arrays.iter().any(|array| array.accumulation == Some(Accumulation::Groups)) {
            return 0;
        }
        let backed = arrays.iter().filter_map(|placed| Some((placed, self.backing(placed)?)));
        backed.max_by_key(|(placed, _)| placed.is_written).map_or(0, |(placed, array)| {
            let start = self.task.call.grid.address(array, self.first);
            (start.addr() >> placed.size.ilog2()).wrapping_neg() & (self.task.steps.frame.grain - 1)
        })
    }

    #[inline(always)]
    fn backing(&self, placed: &PlacedArray) -> Option<&Array<'_>> {
        match placed.backing {
            Backing::Argument(index) => Some(&self.task.call.arrays[index as usize]),
            Backing::Temporary(number) => Some(&self.task.hoisted.arrays[number as usize]),
            Backing::Frame => None,
        }
    }

    /// Computes the block. This runs the steps, then handles the rows that they flagged for an overflow or a warning,
    /// and then adds the rows to the accumulators of any reductions. `is_direct` says that all the caller's arrays
    /// can be used in place, with no copying through scratch buffers.
    #[inline(always)]
    unsafe fn compute(&self, is_direct: bool, accumulators: &mut [Accumulator]) -> Outcome {
        let len = self.rows.max(self.task.steps.frame.grain);
        for (index, placed) in self.task.steps.arrays.iter().enumerate() {
            let pointer = match self.backing(placed) {
                Some(array) if is_direct => {
                    array.data.wrapping_add(self.first * placed.size).cast_mut()
                }
                // SAFETY: the array has the block's rows, and its buffer in the frame holds `len` rows.
                Some(array) => unsafe { self.locate(placed, array, len) },
                None => self.spare(placed),
            };
            // SAFETY: there is a pointer for each operand array.
            unsafe { self.pointers.add(index).write(pointer) };
        }
        let mut kernels_run = 0;
        for step in &self.task.steps.steps {
            // SAFETY: the steps were made for this frame, and every pointer leads to `len` rows.
            unsafe {
                match step {
                    Step::Loop(native) => {
                        if native.run(self.pointers, self.frame, len) {
                            return Err(self.needs_wider_integers());
                        }
                    }
                    Step::Instruction { kernel, target, instruction } => {
                        let args = self.kernel_args(*target, instruction, len, kernels_run);
                        match kernel {
                            Some(kernel) => kernel.run(&args),
                            None => self.look_up(&args, instruction)?,
                        }
                        kernels_run += 1;
                    }
                }
            }
        }
        let has_reduced = !self.task.steps.flags.is_empty() && self.check_flags(accumulators)?;
        if !accumulators.is_empty() && !has_reduced {
            self.reduce(accumulators);
        }
        if !is_direct {
            // SAFETY: the steps have written every output.
            unsafe { self.write_spare_slots() };
        }
        Ok(())
    }

    fn needs_wider_integers(&self) -> Stop {
        Stop { row: self.first, cause: Cause::NeedsWiderIntegers }
    }

    fn spare(&self, placed: &PlacedArray) -> *mut u8 {
        self.frame.wrapping_add(placed.spare)
    }

    /// Returns the address at which the steps can read or write `len` contiguous rows of `array`. That address is in
    /// the array itself if the rows can be used in place. Otherwise it is a scratch buffer reserved for the array. If
    /// the array is an input, its rows are first copied to that buffer.
    #[inline(never)]
    unsafe fn locate(self, placed: &PlacedArray, array: &Array, len: usize) -> *mut u8 {
        let grid = &self.task.call.grid;
        let spans = grid.spans(array);
        let [inner, _] = spans;
        let is_side_by_side =
            inner.stride == placed.size as isize && self.first % inner.len + len <= inner.len;
        let must_wait = self.delays_writes && placed.is_written;
        if is_side_by_side && len == self.rows && !must_wait {
            return grid.address(array, self.first).cast_mut();
        }
        if !placed.is_written {
            let rows = self.first..self.first + self.rows;
            // SAFETY: the array has the block's rows, and its buffer in the frame holds `len` rows.
            unsafe {
                gather::copy_rows(
                    self.task.stage.level,
                    grid,
                    array,
                    spans,
                    rows,
                    self.spare(placed),
                    len,
                )
            };
        }
        self.spare(placed)
    }

    #[inline(always)]
    fn kernel_operand(&self, operand: Operand) -> KernelOperand {
        let data = self.pointer(operand.pointer as usize).wrapping_add(operand.offset);
        KernelOperand { data, step: operand.varies.into() }
    }

    /// Builds the arguments for the kernel of one instruction. `number` counts the kernels that have already run on
    /// this block. It spreads the prefetching over the kernels: kernel `n` prefetches a later block of operand
    /// array `n`.
    #[inline(always)]
    fn kernel_args(
        &self,
        target: Operand,
        instruction: &Instruction<Operand>,
        len: usize,
        number: usize,
    ) -> KernelArgs {
        let target = self.kernel_operand(target).data.cast_mut();
        let [x, y, z] = instruction.operands;
        KernelArgs {
            operation: instruction.operation,
            target,
            operands: [self.kernel_operand(x), self.kernel_operand(y), self.kernel_operand(z)],
            vectors: len * instruction.span() / VECTOR,
            rows: self.rows,
            upcoming: self.upcoming(number).unwrap_or(target),
        }
    }

    #[inline(always)]
    fn upcoming(&self, index: usize) -> Option<*const u8> {
        let row = Some(self.first + 2 * self.task.steps.frame.rows)
            .filter(|&row| row < self.task.call.grid.rows)?;
        let placed = self.task.steps.arrays.get(index)?;
        let array = self
            .backing(placed)
            .filter(|array| self.task.call.is_dense || self.task.call.grid.is_dense(array))?;
        Some(array.data.wrapping_add(row * placed.size))
    }

    #[inline(never)]
    unsafe fn look_up(self, args: &KernelArgs, instruction: &Instruction<Operand>) -> Outcome {
        let argument = |index: usize, first_row: usize, values: &mut [f64]| {
            let operand = self.kernel_operand(self.task.steps.arguments[index]);
            for (value, row) in values.iter_mut().zip(first_row..) {
                // SAFETY: the arguments of a callback hold doubles for the block's rows.
                *value = unsafe { operand.get(row) };
            }
        };
        // SAFETY: these are the arguments of a lookup in the current pass.
        unsafe { lookups::run(self.task.call, args, instruction.element, self.first, &argument) }
    }

    /// Returns the bytes that the steps have written to the operand array `index`, which must be a row flag or a
    /// null mask.
    fn written(&self, index: usize) -> &[u8] {
        let bytes = self.rows * self.task.steps.arrays[index].size;
        // SAFETY: this is called after the steps have written these bytes, and nothing writes them after that.
        unsafe { slice::from_raw_parts(self.pointer(index), bytes) }
    }

    /// Handles the rows that the steps have flagged for an integer overflow or a warning. Returns true if a row has
    /// overflowed. In that case the reference interpreter has already added the whole block to any accumulators, so
    /// the caller must not add the block again.
    #[inline(never)]
    fn check_flags(self, accumulators: &mut [Accumulator]) -> Result<bool, Stop> {
        let mut has_overflow = false;
        for &(flag, index) in &self.task.steps.flags {
            let matters =
                flag != RowFlag::Rounded || !warnings::suspects(self.task.call).is_empty();
            if matters && gather::any(self.task.stage.level, self.written(index)) {
                self.handle_flagged_rows(flag, accumulators)?;
                has_overflow |= flag == RowFlag::Overflow;
            }
        }
        Ok(has_overflow)
    }

    fn has_flag(&self, flag: RowFlag, row: usize) -> bool {
        self.task.steps.flags.iter().filter(|&&(own, _)| own == flag).any(|&(_, index)| {
            let size = self.task.steps.arrays[index].size;
            self.written(index)[(row - self.first) * size..][..size].iter().any(|&byte| byte != 0)
        })
    }

    #[cold]
    #[inline(never)]
    fn handle_flagged_rows(&self, flag: RowFlag, accumulators: &mut [Accumulator]) -> Outcome {
        if flag == RowFlag::Overflow && self.task.stage.can_widen {
            return Err(self.needs_wider_integers());
        }
        for row in self.first..self.first + self.rows {
            match flag {
                // A block's values are added to a reduction all at once, so there is no way to correct only the rows
                // that overflowed. Instead, the reference interpreter computes and adds every row of the block.
                RowFlag::Overflow if !accumulators.is_empty() => {
                    // SAFETY: the pass has accumulators, and this sink writes through no raw pointer.
                    unsafe { rows::compute(self.task.call, row, Sink::Accumulators(accumulators))? }
                }
                _ if !self.has_flag(flag, row) => {}
                RowFlag::Overflow => {
                    let address_of = |number| self.output_address(number, row);
                    // SAFETY: each output's pointer leads to the block's rows.
                    unsafe { rows::compute(self.task.call, row, Sink::Addresses(&address_of))? }
                }
                // Skip the warning flags of a row that also overflowed. The reference interpreter has recomputed that
                // row, and has recorded its warnings while doing so.
                _ if self.has_flag(RowFlag::Overflow, row) => {}
                RowFlag::Rounded => warnings::note_rounding(self.task.call, row),
                RowFlag::InvalidBits => self.task.call.warnings.note_invalid_bits(row),
            }
        }
        Ok(())
    }

    fn output_address(&self, number: u32, row: usize) -> *mut u8 {
        let index =
            self.task.stage.stage.array(Contents::Output(number)).expect("every output is written");
        self.pointer(index).wrapping_add((row - self.first) * self.task.steps.arrays[index].size)
    }

    fn reduce_along_axis(self, accumulator: &mut AxisAccumulator, reduced: &ReducedArray) {
        let placed = &self.task.steps.arrays[reduced.values];
        let block = BlockValues {
            level: self.task.stage.level,
            rows: self.first..self.first + self.rows,
            element: reduced.element,
            values: self.pointer(reduced.values),
            null_mask: reduced.null_mask.map_or(&[], |mask| self.written(mask)),
        };
        if block.values.addr().is_multiple_of(placed.size) {
            // SAFETY: the pointer is aligned, and leads to the block's rows.
            return unsafe { accumulator.add_block(&block) };
        }
        // The accumulator needs aligned values, so copy them piece by piece to an aligned scratch buffer. Values can
        // be misaligned only when they are read straight from the caller's array. That never happens with a null
        // mask, so there is no mask to cut into matching pieces.
        let slot_rows = self.task.steps.frame.rows;
        for done in (0..self.rows).step_by(slot_rows) {
            let count = slot_rows.min(self.rows - done);
            let rows = self.first + done..self.first + done + count;
            // SAFETY: the array has these rows, and its buffer in the frame is aligned and can hold them.
            unsafe {
                self.spare(placed)
                    .copy_from(block.values.add(done * placed.size), count * placed.size);
                accumulator.add_block(&BlockValues { rows, values: self.spare(placed), ..block });
            }
        }
    }

    /// Adds the block's rows to the accumulators.
    #[inline(never)]
    fn reduce(self, accumulators: &mut [Accumulator]) {
        let level = self.task.stage.level;
        if let (Some(along), [reduced]) = (self.task.call.along, &self.task.steps.reductions[..]) {
            return self.reduce_along_axis(&mut along.borrow_mut(), reduced);
        }
        for (accumulator, reduced) in accumulators.iter_mut().zip(&self.task.steps.reductions) {
            let count_missing = |mask: usize| {
                gather::count(level, self.written(mask)) / self.task.steps.arrays[mask].size
            };
            let present = self.rows - reduced.null_mask.map_or(0, count_missing);
            if present > 0 {
                accumulator.count(present);
                let accumulation = self.task.steps.arrays[reduced.values].accumulation;
                let values = self.pointer(reduced.values);
                let rows = self.first..self.first + self.rows;
                // SAFETY: `values` points to a buffer in the frame. The steps have filled it with the block's rows,
                // or with the partial results that `accumulation` describes.
                unsafe {
                    reduce::add(level, accumulator, reduced.element, accumulation, values, rows)
                }
            }
        }
    }

    /// Finishes the outputs that could not be written in place. The steps wrote each of those to a scratch buffer
    /// (its *spare slot*), and this copies the buffer to the output's array.
    #[inline(never)]
    unsafe fn write_spare_slots(self) {
        for (index, placed) in self.task.steps.arrays.iter().enumerate() {
            let pointer = self.pointer(index);
            if let Some(array) =
                self.backing(placed).filter(|_| placed.is_written && pointer == self.spare(placed))
            {
                let target = array.data.cast_mut().wrapping_add(self.first * placed.size);
                // SAFETY: an array that is written is dense, and both that array and its buffer hold the block's
                // rows.
                unsafe { pointer.copy_to_nonoverlapping(target, self.rows * placed.size) };
            }
        }
    }
}
