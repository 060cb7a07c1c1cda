//! The streams of which only a summary is wanted.
//!
//! A native loop that is all of its stage may gather such a stream in registers, and write those in the place of its
//! rows. Nothing then has to go over the rows again, and the frame does not limit the length of a block.

use super::code::{Operation, RowFlag};
use super::stages::{Accumulation, Contents, Location, Stage};
use crate::batch::rewrite::passes::{GROUP, LANES};
use crate::batch::types::Type;
use crate::grammar::operations::Reduction;

/// A summary has parts of so many bytes, from the start of the stream's slot. What is not written is zero.
pub const PART: usize = LANES * size_of::<f64>();
/// The most rows of a folded block. A doubt shows only at its end.
const LONGEST: usize = 1 << 15;

impl Accumulation {
    /// For a total in this lane. Whole values are no further than `reach` from 0.
    pub fn of(total: Reduction, element: Type, reach: i128) -> Option<Accumulation> {
        match element {
            _ if !matches!(total, Reduction::Sum | Reduction::Mean) => None,
            Type::Double => Some(Accumulation::Groups),
            Type::Int64 | Type::Uint64 => {
                Some(Accumulation::Sum(u64::from(element.is_signed()) << 63))
            }
            Type::Int32 | Type::Uint32 if reach * LONGEST as i128 <= i32::MAX.into() => {
                Some(Accumulation::Count)
            }
            _ => None,
        }
    }

    /// The most rows of a block, if a slot holds so many. The parts of groups then take about half of it.
    pub fn longest(self, rows: usize) -> usize {
        if self == Accumulation::Groups { rows * GROUP / LANES / 2 } else { LONGEST }
    }
}

/// With `can_widen`, a doubt stops the whole block, so it does not matter which row has it.
pub fn find(stage: &mut Stage, can_widen: bool) {
    let flags = stage.arrays.iter().filter(|it| matches!(it.contents, Contents::Flag(_))).count();
    for (number, array) in (0..).zip(&mut stage.arrays) {
        array.accumulation = match array.contents {
            Contents::Flag(RowFlag::Overflow) if can_widen && flags == 1 => Some(Accumulation::Any),
            Contents::Reduction(.., fold @ Some(_)) => fold,
            _ => continue,
        };
        // It must be written in whole vectors, and not be read back.
        let own = Location::Array(number);
        let is_unfit = stage.instructions.iter().any(|(target, it)| {
            let narrows = matches!(it.operation, Operation::Cast(_)) && it.span() != array.size;
            *target == own && narrows || it.operands().contains(&own)
        });
        array.accumulation.take_if(|_| is_unfit);
    }
}
