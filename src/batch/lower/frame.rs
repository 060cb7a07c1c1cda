//! Decides where a stage, which is a list of instructions that run over the same rows, keeps its values while it
//! computes a block of those rows.
//!
//! A *frame* is the scratch memory for one block, and a *slot* is a buffer in the frame that holds one value for
//! each row. The frame starts with one vector for each scalar. The slots of the temporaries follow. Last comes one
//! spare slot for each array that the stage reads or writes, in case that array's rows have to be copied.

use super::stages::{Location, Stage};
use crate::compile::allocate::{Listing, Storage, allocate};
use crate::compile::code::Register;
use crate::error::Result;
use crate::system::memory;
use alloc::vec::Vec;
use core::ops::Range;

/// The size in bytes of the widest vector, which is also the size of a cache line.
pub const VECTOR: usize = 64;
/// The usual size in bytes of a *slot*, which is the scratch buffer that holds one temporary for a block of rows.
/// This is the size for the stage's widest element type, and narrower types need less. It lets all the slots of an
/// ordinary formula fit the L1 cache together.
const SLOT_BYTES: usize = 2048;
/// A frame, which is the scratch memory for one block of rows, is put on the stack if it has at most this many
/// bytes. To make a frame fit, the block may be shortened to as little as a quarter of its usual number of rows.
pub const ON_STACK: usize = 32 << 10;
/// The size limit for the frame of a prepared plan, which is a plan that was built ahead of time so that its calls
/// need not allocate. Blocks are shortened to meet this limit. It is exceeded only if even the shortest block needs
/// more scratch memory.
pub const REAL_TIME_FRAME: usize = 12 << 10;
/// The size limit for a frame on the heap. If a frame would be larger, the block is shortened until the frame fits
/// or the block has its minimum length.
const ON_HEAP: usize = 1 << 20;
/// The most rows in a block if the stage calls a callback that takes many rows at once. Entering such a callback
/// may take microseconds, as it does in Python, so making few calls matters more than fitting the L1 cache.
pub const CALLBACK_ROWS: usize = 16 << 10;

/// Where a value is stored. Offsets are in bytes from the start of the frame, which is the scratch memory for one
/// block of rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address {
    /// A register of a native loop.
    Register(u8),
    /// A buffer in the frame with one element for each row. The fields are its offset and the size of an element in
    /// bytes.
    Slot(usize, u8),
    /// The offset of a scalar, which is stored as one vector that is used for every row.
    Scalar(usize),
    Array(u32),
    Constant(u64),
}

pub struct Frame {
    pub bytes: usize,
    /// The most rows that a block can have.
    pub rows: usize,
    /// The smallest number of rows that fills whole vectors in every instruction. The length of a block is a
    /// multiple of this number.
    pub grain: usize,
    /// For each array that the stage reads or writes, the offset of a spare buffer in the frame. If the array
    /// cannot be used in place, its rows are copied through that buffer.
    pub spares: Vec<usize>,
    /// Whether any temporary is stored in the frame's memory, rather than in a machine register.
    pub has_slots: bool,
    /// The address of each of the stage's registers.
    registers: Vec<Address>,
}

/// A view of a stage for the register allocator, which includes only the temporaries whose elements have `size`
/// bytes.
///
/// Each size is allocated separately, so that temporaries of different sizes never share a buffer. If a wide result
/// shared a buffer with a narrow operand, it would overwrite rows of that operand before they were read.
struct OfSize<'a> {
    stage: &'a Stage,
    size: u8,
}

impl Listing for OfSize<'_> {
    fn len(&self) -> usize {
        self.stage.instructions.len()
    }

    fn registers(&self) -> usize {
        self.len()
    }

    fn uses(&self, index: usize, mut visit: impl FnMut(Register)) {
        for location in self.stage.reads(&self.stage.instructions[index].1) {
            if let Location::Register(register) = location {
                self.defines(register as usize).into_iter().for_each(&mut visit);
            }
        }
    }

    fn defines(&self, index: usize) -> Option<Register> {
        match self.stage.instructions[index] {
            (Location::Register(register), instruction) if instruction.size == self.size => {
                Some(register)
            }
            _ => None,
        }
    }
}

impl Frame {
    /// Lays out the scratch memory for a stage. `loops` says which instructions the JIT compiles: it has one range
    /// of instruction indices for each native loop, in order. Each loop may keep its temporaries in up to
    /// `machine_registers` registers.
    pub fn of(stage: &Stage, loops: &[Range<usize>], machine_registers: u8) -> Result<Self> {
        // The number of rows is not known yet, so the offsets are first computed for a frame with one row and no
        // scalars. They are scaled and shifted at the end.
        let (mut registers, mut row_bytes) = place_temporaries(stage, loops, machine_registers)?;
        let has_slots = row_bytes > 0;
        let mut spares = memory::collect(stage.arrays.iter().map(|array| {
            row_bytes += array.size;
            row_bytes - array.size
        }))?;

        let scalar_bytes = VECTOR * stage.scalars.len();
        let bytes_for = |rows: usize| row_bytes.checked_mul(rows)?.checked_add(scalar_bytes);
        let grain = VECTOR / stage.spans().min().unwrap_or(8);
        let rows = block_rows(stage, has_slots, grain, bytes_for);
        let bytes = bytes_for(rows).ok_or(memory::OutOfMemory)?;

        let slots = registers.iter_mut().filter_map(|address| match address {
            Address::Slot(offset, _) => Some(offset),
            _ => None,
        });
        slots.chain(&mut spares).for_each(|offset| *offset = scalar_bytes + *offset * rows);
        Ok(Frame { bytes, rows, grain, spares, has_slots, registers })
    }

    pub fn at(&self, location: Location) -> Address {
        match location {
            Location::Register(register) => self.registers[register as usize],
            Location::Scalar(number) => Address::Scalar(VECTOR * number as usize),
            Location::Array(number) => Address::Array(number),
            Location::Constant(bits) => Address::Constant(bits),
        }
    }
}

/// Allocates the stage's registers. Returns their addresses, and the total size of all slots in bytes per row.
fn place_temporaries(
    stage: &Stage,
    loops: &[Range<usize>],
    machine_registers: u8,
) -> Result<(Vec<Address>, usize)> {
    let instructions = &stage.instructions;
    // A value may be kept in a machine register only if it fills a whole vector, and if it is defined and used
    // within one native loop.
    let may_be_in_register = |definition: usize, last_use: usize| {
        let (_, instruction) = &instructions[definition];
        let next_loop = loops.get(loops.partition_point(|it| it.end <= definition));
        next_loop.is_some_and(|it| it.contains(&definition) && it.contains(&last_use))
            && instruction.span() == instruction.size.into()
    };
    let is_used = |size: &u8| instructions.iter().any(|(_, it)| it.size == *size);
    let mut addresses = memory::filled(Address::Register(0), instructions.len())?;
    let mut row_bytes = 0;
    for size in [8, 4, 2, 1].into_iter().filter(is_used) {
        let listing = OfSize { stage, size };
        let allocation = allocate(&listing, machine_registers, may_be_in_register)?;
        let offset_of = |slot: u32| row_bytes + slot as usize * usize::from(size);
        for register in (0..instructions.len()).filter_map(|index| listing.defines(index)) {
            addresses[register as usize] = match allocation.storage[register as usize] {
                Storage::Register(number) => Address::Register(number),
                Storage::Slot(slot) => Address::Slot(offset_of(slot), size),
            };
        }
        row_bytes = offset_of(allocation.slots);
    }
    Ok((addresses, row_bytes))
}

/// Chooses the most rows that a block can have. `bytes_for` gives the size of the frame for a number of rows.
fn block_rows(
    stage: &Stage,
    has_slots: bool,
    grain: usize,
    bytes_for: impl Fn(usize) -> Option<usize>,
) -> usize {
    let usual_rows = SLOT_BYTES / stage.spans().max().unwrap_or(8);
    // If no temporary is stored in the frame, its only buffers are the spare ones through which arrays are copied.
    // Few of those are in use at a time, so a block can have more rows and still fit the cache.
    let max_rows = if has_slots { usual_rows } else { 4 * usual_rows };
    let wants_long_blocks = stage.has_block_callback && !stage.is_real_time;
    let max_rows = if wants_long_blocks { CALLBACK_ROWS } else { max_rows };
    let most_rows_within = |max_bytes: usize, min_rows: usize| {
        let halvings = (0..usize::BITS).map(|count| max_rows >> count);
        let mut candidates = halvings.take_while(|&rows| rows >= min_rows.max(grain));
        candidates.find(|&rows| bytes_for(rows).is_some_and(|bytes| bytes <= max_bytes))
    };
    let on_stack = if stage.is_real_time {
        most_rows_within(REAL_TIME_FRAME, 0).or(most_rows_within(ON_STACK, 0))
    } else if wants_long_blocks {
        None
    } else {
        most_rows_within(ON_STACK, usual_rows / 4)
    };
    on_stack.or(most_rows_within(ON_HEAP, 0)).unwrap_or(grain)
}
