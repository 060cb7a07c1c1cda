//! The operand arrays of which only a summary is needed, such as the terms of a sum or the overflow flags.
//!
//! A native loop that computes its whole stage may accumulate such an array in registers, and store those
//! registers instead of the rows. No second pass over the rows is then needed, and the size of the frame does
//! not limit the length of a block.

use super::code::{Operation, RowFlag};
use super::stages::{Accumulation, Contents, Location, Stage};
use crate::batch::accumulator::{GROUP, LANES};
use crate::batch::types::Type;
use crate::grammar::operations::Reduction;

/// A summary consists of parts of this many bytes, at the start of the array's slot. Bytes that a loop does
/// not write are zero.
pub const PART: usize = LANES * size_of::<f64>();
/// The most rows of a block that is accumulated. An overflow is noticed only at the end of a block.
const MAX_ROWS: usize = 1 << 15;

impl Accumulation {
    /// How a reduction over this element type can be accumulated. `magnitude` bounds the size of integer terms.
    pub fn of(reduction: Reduction, element: Type, magnitude: i128) -> Option<Accumulation> {
        match element {
            _ if !matches!(reduction, Reduction::Sum | Reduction::Mean) => None,
            Type::Double => Some(Accumulation::Groups),
            Type::Int64 | Type::Uint64 => {
                Some(Accumulation::Sum(u64::from(element.is_signed()) << 63))
            }
            Type::Int32 | Type::Uint32 if magnitude * MAX_ROWS as i128 <= i32::MAX.into() => {
                Some(Accumulation::Count)
            }
            _ => None,
        }
    }

    /// The most rows of a block, if a slot holds `slot_rows` rows. The sums of groups then fill about half of it.
    pub fn max_rows(self, slot_rows: usize) -> usize {
        if self == Accumulation::Groups { slot_rows * GROUP / LANES / 2 } else { MAX_ROWS }
    }
}

/// Marks the stage's arrays that can be accumulated. With `can_widen`, an overflow sends the whole block to a
/// wider variant, so it does not matter which row overflowed.
pub fn find(stage: &mut Stage, can_widen: bool) {
    let flags = stage.arrays.iter().filter(|it| matches!(it.contents, Contents::Flag(_))).count();
    for array in &mut stage.arrays {
        array.accumulation = match array.contents {
            Contents::Flag(RowFlag::Overflow) if can_widen && flags == 1 => Some(Accumulation::Any),
            Contents::Reduction(.., accumulation) => accumulation,
            _ => None,
        };
    }
    // An accumulated array must be computed in full vectors, and never be read back.
    for (target, instruction) in &stage.instructions {
        let is_cast = matches!(instruction.operation, Operation::Cast(_));
        let narrows = is_cast && instruction.span() != instruction.size.into();
        for location in instruction.operands().iter().chain(narrows.then_some(target)) {
            if let &Location::Array(array) = location {
                stage.arrays[array as usize].accumulation = None;
            }
        }
    }
}
