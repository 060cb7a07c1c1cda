//! Where a stage's values are while a block of rows is computed.

use super::stages::{Location, Stage};
use crate::compile::allocate::{Home, Listing, allocate};
use crate::compile::code::Register;
use crate::error::Result;
use crate::system::memory;
use alloc::vec::Vec;
use core::ops::Range;

/// The bytes of the widest vector, and of a cache line.
pub const VECTOR: usize = 64;
/// With slots so long, those of an ordinary formula fit the first-level cache together.
const LONGEST_SLOT: usize = 2048;
/// A frame of up to so many bytes is on the stack. Its slots may be cut to a quarter for that.
pub const ON_STACK: usize = 32 << 10;
/// The frame of a prepared plan has at most this many bytes, if its slots can be cut short enough.
pub const REAL_TIME_FRAME: usize = 16 << 10;
/// Beyond this, slots are cut as short as they can be.
const ON_HEAP: usize = 1 << 20;

/// The offsets are from the start of the frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address {
    /// A register of a native loop.
    Register(u8),
    /// A value of so many bytes for each row.
    Slot(usize, u8),
    /// One vector, which stands for every row.
    Scalar(usize),
    Array(u32),
    Constant(u64),
}

pub struct Frame {
    pub bytes: usize,
    /// The most rows of a block.
    pub rows: usize,
    /// So many rows make whole vectors for every instruction.
    pub grain: usize,
    /// For each stream, the slot through which it goes if it cannot be used where it is.
    pub spares: Vec<usize>,
    /// Whether a register has a slot.
    pub has_slots: bool,
    registers: Vec<Address>,
}

/// A stage's registers of one size. A slot that another size had used would be overwritten too soon.
struct OfSize<'a>(&'a Stage, u8);

impl Listing for OfSize<'_> {
    fn len(&self) -> usize {
        self.0.instructions.len()
    }

    fn registers(&self) -> usize {
        self.len()
    }

    fn uses(&self, index: usize, mut visit: impl FnMut(Register)) {
        for location in self.0.reads(&self.0.instructions[index].1) {
            if let Location::Register(register) = location {
                self.defines(register as usize).into_iter().for_each(&mut visit);
            }
        }
    }

    fn defines(&self, index: usize) -> Option<Register> {
        match self.0.instructions[index] {
            (Location::Register(register), instruction) if instruction.size == self.1 => {
                Some(register)
            }
            _ => None,
        }
    }
}

impl Frame {
    /// `runs` are the instructions of each native loop, which has so many `fast` registers.
    pub fn of(stage: &Stage, runs: &[Range<usize>], fast: u8) -> Result<Self> {
        let all = &stage.instructions;
        let may_be_fast = |first: usize, last: usize| {
            let run = runs.get(runs.partition_point(|run| run.end <= first));
            run.is_some_and(|run| run.contains(&first) && run.contains(&last))
                && all[first].1.span() == all[first].1.size.into()
        };
        // Until the rows are known, an offset is that for one row.
        let (mut registers, mut per_row) = (memory::filled(Address::Register(0), all.len())?, 0);
        for size in [8, 4, 2, 1].into_iter().filter(|&size| all.iter().any(|it| it.1.size == size))
        {
            let listing = OfSize(stage, size);
            let allocation = allocate(&listing, fast, may_be_fast)?;
            for register in (0..all.len()).filter_map(|index| listing.defines(index)) {
                registers[register as usize] = match allocation.homes[register as usize] {
                    Home::Fast(location) => Address::Register(location),
                    Home::Slot(slot) => {
                        Address::Slot(per_row + slot as usize * usize::from(size), size)
                    }
                };
            }
            per_row += allocation.slots as usize * usize::from(size);
        }
        let has_slots = per_row > 0;
        let mut spares = memory::collect(stage.arrays.iter().map(|array| {
            per_row += array.size;
            per_row - array.size
        }))?;

        let spans = all.iter().map(|it| it.1.span());
        let (grain, scalars) =
            (VECTOR / spans.clone().min().unwrap_or(8), VECTOR * stage.scalars.len());
        let longest = LONGEST_SLOT / spans.max().unwrap_or(8);
        // Only a few of the spare slots are in use at a time.
        let most = if has_slots { longest } else { 4 * longest };
        let fitting = |bytes: usize, fewest: usize| {
            let mut choices =
                (0..8).map(|cut| most >> cut).take_while(|&rows| rows >= fewest.max(grain));
            choices.find(|rows| per_row.saturating_mul(*rows).saturating_add(scalars) <= bytes)
        };
        let on_stack = match stage.is_real_time {
            true => fitting(REAL_TIME_FRAME, 0).or(fitting(ON_STACK, 0)),
            false => fitting(ON_STACK, longest / 4),
        };
        let rows = on_stack.or(fitting(ON_HEAP, 0)).unwrap_or(grain);
        let bytes = per_row.checked_mul(rows).and_then(|it| it.checked_add(scalars));
        let bytes = bytes.ok_or(memory::OutOfMemory)?;
        let slots = registers.iter_mut().filter_map(|at| match at {
            Address::Slot(offset, _) => Some(offset),
            _ => None,
        });
        slots.chain(&mut spares).for_each(|offset| *offset = scalars + *offset * rows);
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
