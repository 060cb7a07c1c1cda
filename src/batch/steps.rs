//! Compiles a stage, which is one loop of typed vector code, into a list of steps to run on each block of rows. The
//! kernel and the operand addresses of every step are chosen here, so that a call need not choose them.
//!
//! A stage starts with portable steps, which run one precompiled kernel for each instruction. Once the stage has
//! computed many rows, it is hot and also gets native steps, in which loops of generated machine code replace most
//! kernels. Both kinds of steps give the same bits.

use super::jit::{Loop, Loops};
use super::kernels::{Kernel, Kernels};
use super::lookups;
use super::lower::code::{Instruction, Operation, RowFlag};
use super::lower::frame::{Address, Frame, VECTOR};
use super::lower::stages::{Accumulation, Contents, Location, OperandArray, Stage};
use super::pass::{Pass, Source};
use super::scalars::{Scalar, ScalarInputs};
use super::single_loop::SingleLoop;
use super::types::Type;
use crate::compile::flags::Flags;
use crate::error::Result;
use crate::grammar::operations::Binary;
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::sharing::OnceBox;
use alloc::vec::Vec;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;
use fearless_simd::Level;

/// Machine code is generated for a stage after this many rows. That is about where the time saved repays the time to
/// generate the code.
const HOT_ROWS: usize = 1 << 15;

/// If an array is longer than this many vectors, it pays to compute a short first block, so that the later blocks
/// start at aligned addresses.
pub const VECTORS_WORTH_ALIGNING: usize = 64;

/// The most rows that a block may have if it feeds a reduction. With more, the integer sums in `reduce.rs` could
/// overflow.
const LONGEST_REDUCED_BLOCK: usize = 1 << 14;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Vector([u64; VECTOR / 8]);

impl Vector {
    #[inline(always)]
    pub fn splat(bits: u64) -> Self {
        Vector([bits; _])
    }
}

pub struct CompiledStage {
    pub stage: Stage,
    /// Where each of the stage's scalars comes from.
    pub scalars: Vec<Scalar>,
    /// Whether an integer overflow stops the stage, so that code with wider integers can take over.
    pub can_widen: bool,
    pub level: Level,
    portable: Steps,
    /// The steps that use generated machine code. The cell is empty until the stage is hot, and holds `None` if
    /// generating the code failed.
    pub native: OnceBox<Option<Steps>>,
    /// Whether the scalar code that runs before this stage is simple enough for a [`SingleLoop`].
    pub follows_simple_scalar_code: bool,
    /// A quicker way to run the steps in `native`. It is set after them, if [`SingleLoop::of`] accepts them.
    pub single_loop: OnceBox<SingleLoop>,
    /// How many rows the stage has computed. Counting stops once the stage is hot.
    pub rows_seen: AtomicUsize,
}

/// The steps that compute one block of a stage's rows, and the layout of the memory that they use.
pub struct Steps {
    pub frame: Frame,
    pub steps: Vec<Step>,
    /// For each array that the steps read or write, where its elements are stored.
    pub arrays: Vec<PlacedArray>,
    /// The arguments of the stage's calls to callbacks.
    pub arguments: Vec<Operand>,
    /// The constants that kernels read.
    pub constants: Vec<Vector>,
    /// The conditions that the steps can flag in a row, such as an integer overflow. Each is paired with an index
    /// into `arrays`, and that array is nonzero in the flagged rows. An overflow is not listed here if a generated
    /// loop reports it by its return value.
    pub flags: Vec<(RowFlag, usize)>,
    /// For each of the pass's reductions, the arrays that hold the values to reduce and their null mask.
    pub reductions: Vec<ReducedArray>,
    /// The most rows that a block may have if all arrays are used in place. If an array has to be copied through a
    /// scratch buffer, the limit is `frame.rows` instead.
    pub longest_block: usize,
    /// A call on contiguous arrays with up to this many rows runs as one block, without first aligning the addresses.
    pub longest_unaligned: usize,
    /// The size of a block's working memory, in units of `VECTOR` bytes. That memory holds a table of pointers to the
    /// operand arrays, and then the frame, which is the scratch space for scalars and temporary values.
    pub memory: usize,
    /// Where the frame starts in the working memory, in vectors.
    pub frame_offset: usize,
    /// Whether an output may be written while the inputs are still needed, either by a later step or to recompute a
    /// row that overflowed. If so, and an output is also an input, the output must first be written to a scratch
    /// buffer.
    pub writes_early: bool,
    /// A rough cost of one row, counted in additions of doubles.
    pub cost: usize,
    _loops: Option<Loops>,
}

pub enum Step {
    Loop(Loop),
    /// One instruction. If `kernel` is `None`, then `lookups.rs` runs it, because it is a subscript, a set search or
    /// a callback.
    Instruction {
        kernel: Option<Kernel>,
        target: Operand,
        instruction: Instruction<Operand>,
    },
}

/// The address of an operand, given as `offset` bytes after the base pointer with the index `pointer`. While a block
/// of rows runs, it has a table of base pointers: one for each operand array, then one for its scratch memory (the
/// frame), and then one for the constants.
#[derive(Clone, Copy)]
pub struct Operand {
    pub pointer: u32,
    /// Whether the operand has a value for each row. Otherwise one vector serves all rows.
    pub varies: bool,
    pub offset: usize,
}

/// An array that a stage reads or writes, and where its elements are stored.
pub struct PlacedArray {
    pub backing: Backing,
    /// The size of one element, in bytes.
    pub size: usize,
    pub is_written: bool,
    /// The offset, within a block's scratch memory, of a buffer that is reserved for this array. If the array cannot
    /// be used in place, for example because it is strided, each block of rows is copied through this buffer.
    pub spare: usize,
    /// This is set if a generated loop reduces the values in registers. The array of a sum then receives partial
    /// sums instead of a value for each row, and the array of the overflow flags receives nothing.
    pub accumulation: Option<Accumulation>,
}

/// The memory that holds the elements of an operand array.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Backing {
    /// The call's array with this index.
    Argument(u32),
    /// The temporary array with this number, which holds a subexpression that an earlier stage computed.
    Temporary(u32),
    /// No whole array exists. The values of the current block of rows are kept in scratch memory (the frame), and the
    /// next block overwrites them.
    Frame,
}

/// The values and the null mask that one reduction consumes, as indices into [`Steps::arrays`].
#[derive(Clone, Copy)]
pub struct ReducedArray {
    pub values: usize,
    pub element: Type,
    pub null_mask: Option<usize>,
}

impl CompiledStage {
    pub fn new(stage: Stage, pass: &Pass, can_widen: bool) -> Result<Self> {
        Ok(CompiledStage {
            scalars: memory::collect(stage.scalars.iter().map(|&it| Scalar::of(it, pass)))?,
            can_widen,
            level: Kernels::new(pass.flags).level,
            portable: Steps::new(&stage, pass, Frame::of(&stage, &[], 0)?, None)?,
            native: OnceBox::new(),
            follows_simple_scalar_code: false,
            single_loop: OnceBox::new(),
            rows_seen: AtomicUsize::new(0),
            stage,
        })
    }

    /// Returns the steps to run for a call with this many rows. They use generated machine code if the stage has
    /// computed enough rows to be worth compiling, and precompiled kernels otherwise.
    #[inline(always)]
    pub fn steps(&self, rows: usize, pass: &Pass) -> &Steps {
        match self.native.get() {
            Some(native) => native.as_ref(),
            None if pass.flags.has(Flags::INTERPRET) => None,
            None => self.warm_up(rows, pass),
        }
        .unwrap_or(&self.portable)
    }

    /// Fills one vector with each of the stage's scalars, starting at `frame`. `slots` holds the results of the
    /// scalar code.
    ///
    /// # Safety
    /// `inputs` must come from a call that has at least one row, and the stage must belong to its current pass.
    /// `frame` must have space for the vectors.
    #[inline(always)]
    pub unsafe fn write_scalars(&self, inputs: ScalarInputs, slots: &[u64], frame: *mut Vector) {
        for (number, scalar) in self.scalars.iter().enumerate() {
            // SAFETY: the caller promises both what `read` needs and the space.
            unsafe { frame.add(number).write(Vector::splat(scalar.read(inputs, slots))) };
        }
    }

    /// Adds `rows` to the count of computed rows. If the stage is now hot, generates machine code and returns the
    /// steps that use it.
    #[inline(never)]
    fn warm_up(&self, rows: usize, pass: &Pass) -> Option<&Steps> {
        let is_hot = rows >= HOT_ROWS || self.rows_seen.fetch_add(rows, Relaxed) >= HOT_ROWS;
        if !is_hot && !pass.flags.has(Flags::NATIVE_NOW) {
            return None;
        }
        let generate = || {
            let (loops, frame) = Loops::new(&self.stage, self.level, pass.flags.has(Flags::EXACT))?;
            Steps::new(&self.stage, pass, frame, Some(loops)).ok()
        };
        let steps = self.native.get_or_try_init(|| memory::boxed(generate())).ok()?.as_ref()?;
        if let Some(Ok(single_loop)) = SingleLoop::of(steps, self, pass).map(memory::boxed) {
            // If another thread has set the cell first, it has made an equal value from the same steps.
            let _ = self.single_loop.set(single_loop);
        }
        Some(steps)
    }
}

impl Steps {
    fn new(stage: &Stage, pass: &Pass, frame: Frame, loops: Option<Loops>) -> Result<Self> {
        let accumulates = loops.as_ref().is_some_and(|loops| loops.accumulates);
        let arrays = stage.arrays.iter().zip(&frame.spares);
        let arrays =
            memory::collect(arrays.map(|(array, &spare)| place(array, spare, pass, accumulates)))?;
        let mut placer = OperandPlacer { stage, frame: &frame, constants: Vec::new() };
        let mut steps = placer.steps(Kernels::new(pass.flags), loops.as_ref())?;
        let mut reductions = reduced_arrays(stage)?;
        let reduced_input = only_copies(stage).filter(|_| pass.along.is_some());
        if let Some(source) = reduced_input {
            // As in `sum(x, axis=0)`, the steps would only copy an input to the buffer that the reduction reads. So
            // drop the steps, and let the reduction read that input in place.
            steps.clear();
            reductions[0].values = source;
        }
        let arguments = memory::try_collect(stage.arguments.iter().map(|&it| placer.operand(it)))?;
        let constants = placer.constants;

        let unlimited = if frame.has_slots { frame.rows } else { usize::MAX };
        let limits = arrays.iter().filter(|array| array.backing == Backing::Frame);
        let limits =
            limits.map(|array| array.accumulation.map_or(frame.rows, |it| it.max_rows(frame.rows)));
        let longest_block = if reduced_input.is_some() {
            LONGEST_REDUCED_BLOCK
        } else {
            limits.fold(unlimited, usize::min)
        };
        let frame_offset = ((arrays.len() + 2) * size_of::<usize>()).div_ceil(VECTOR);
        let written_count = arrays.iter().filter(|array| array.is_written).count();
        let ends_by_writing = matches!(stage.instructions.last(), Some((Location::Array(_), _)));
        let is_stored = |&index: &usize| arrays[index].accumulation.is_none();
        let flag_array = |flag| Some((flag, stage.array(Contents::Flag(flag)).filter(is_stored)?));
        Ok(Steps {
            longest_block,
            longest_unaligned: longest_block.min(VECTORS_WORTH_ALIGNING * frame.grain),
            writes_early: written_count > 1 || !ends_by_writing,
            flags: memory::collect(RowFlag::ALL.into_iter().filter_map(flag_array))?,
            reductions,
            cost: cost(stage),
            memory: frame_offset + frame.bytes.div_ceil(VECTOR),
            frame_offset,
            frame,
            steps,
            arrays,
            arguments,
            constants,
            _loops: loops,
        })
    }
}

fn place(array: &OperandArray, spare: usize, pass: &Pass, accumulates: bool) -> PlacedArray {
    let backing = match array.contents {
        Contents::Input(input) => match pass.sources[input as usize] {
            Source::Array(index) => Backing::Argument(index),
            _ => unreachable!("only an array varies"),
        },
        Contents::Output(number) => Backing::Argument(pass.first_output as u32 + number),
        Contents::Hoisted(number) => Backing::Temporary(number),
        _ => Backing::Frame,
    };
    let accumulation = array.accumulation.filter(|_| accumulates);
    PlacedArray { backing, size: array.size, is_written: array.is_written, spare, accumulation }
}

/// Recognises a stage that computes nothing, as for `sum(x)`. Its only instruction copies an array to the buffer that
/// a reduction reads. Returns the index of the copied array, or `None` for any other stage.
fn only_copies(stage: &Stage) -> Option<usize> {
    let [(Location::Array(target), instruction)] = &stage.instructions[..] else { return None };
    let Location::Array(source) = instruction.operands[0] else { return None };
    let is_reduced = matches!(stage.arrays[*target as usize].contents, Contents::Reduction(..));
    (is_reduced && instruction.operation == Operation::Copy).then_some(source as usize)
}

fn reduced_arrays(stage: &Stage) -> Result<Vec<ReducedArray>, OutOfMemory> {
    let contents = || stage.arrays.iter().map(|array| array.contents).enumerate();
    let count = contents().filter(|(_, it)| matches!(it, Contents::Reduction(..))).count();
    let unset = ReducedArray { values: 0, element: Type::Double, null_mask: None };
    let mut reductions = memory::filled(unset, count)?;
    for (index, contents) in contents() {
        match contents {
            Contents::Reduction(number, element, _) => {
                reductions[number as usize].values = index;
                reductions[number as usize].element = element;
            }
            Contents::NullMask(number) => reductions[number as usize].null_mask = Some(index),
            _ => {}
        }
    }
    Ok(reductions)
}

struct OperandPlacer<'a> {
    stage: &'a Stage,
    frame: &'a Frame,
    constants: Vec<Vector>,
}

impl OperandPlacer<'_> {
    /// Builds the list of steps. Each generated loop in `loops` becomes one step, which replaces the instructions
    /// that the loop covers. Every other instruction becomes a step of its own.
    fn steps(&mut self, kernels: Kernels, loops: Option<&Loops>) -> Result<Vec<Step>> {
        let mut steps = memory::with_capacity(4)?;
        let mut loops = loops.iter().flat_map(|loops| &loops.all).peekable();
        let mut index = 0;
        while let Some((target, instruction)) = self.stage.instructions.get(index) {
            if let Some((covered, native)) = loops.next_if(|(covered, _)| covered.start == index) {
                steps.try_push(Step::Loop(*native))?;
                index = covered.end;
                continue;
            }
            let kernel =
                (!lookups::is_lookup(instruction.operation)).then(|| kernels.of(instruction));
            let target = self.operand(*target)?;
            let mut placed = instruction.map(|_| target);
            for (operand, &location) in placed.operands.iter_mut().zip(instruction.operands()) {
                *operand = self.operand(location)?;
            }
            steps.try_push(Step::Instruction { kernel, target, instruction: placed })?;
            index += 1;
        }
        Ok(steps)
    }

    fn operand(&mut self, location: Location) -> Result<Operand> {
        let frame = self.stage.arrays.len() as u32;
        Ok(match self.frame.at(location) {
            Address::Array(number) => Operand { pointer: number, offset: 0, varies: true },
            Address::Slot(offset, _) => Operand { pointer: frame, offset, varies: true },
            Address::Scalar(offset) => Operand { pointer: frame, offset, varies: false },
            Address::Constant(bits) => {
                let offset = self.constants.len() * VECTOR;
                self.constants.try_push(Vector::splat(bits))?;
                Operand { pointer: frame + 1, offset, varies: false }
            }
            Address::Register(_) => {
                unreachable!("a value in a register never leaves its native loop")
            }
        })
    }
}

/// Estimates the cost of one row, in additions of doubles.
fn cost(stage: &Stage) -> usize {
    let of_bytes = |instruction: &Instruction<Location>| match instruction.operation {
        Operation::Call(..) => 100,
        Operation::Search(..) => 20,
        Operation::Unary(_) | Operation::Element(..) => 12,
        Operation::Binary(Binary::Pow | Binary::FloorDiv) => 12,
        Operation::Binary(Binary::Add | Binary::Sub | Binary::Mul) => 1,
        Operation::Binary(_) if instruction.element.is_float() => 3,
        _ => 1,
    };
    let instructions = stage.instructions.iter().map(|(_, it)| of_bytes(it) * it.span());
    instructions.sum::<usize>().div_ceil(size_of::<f64>()) + 1
}
