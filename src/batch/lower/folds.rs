//! The streams of which only a summary is wanted.
//!
//! A native loop that is all of its stage may gather such a stream in registers, and write those in the place of its
//! rows. Nothing then has to go over the rows again, and the frame does not limit the length of a block.

use super::code::{Mark, Operation};
use super::stages::{Column, Fold, Place, Stage};
use crate::batch::rewrite::passes::{GROUP, LANES};
use crate::batch::types::Type;
use crate::grammar::operations::Total;

/// A summary has parts of so many bytes, from the start of the stream's slot. What is not written is zero.
pub const PART: usize = LANES * size_of::<f64>();
/// The most rows of a folded block. A doubt shows only at its end.
const LONGEST: usize = 1 << 15;

impl Fold {
    /// For a total in this lane. Whole values are no further than `reach` from 0.
    pub fn of(total: Total, lane: Type, reach: i128) -> Option<Fold> {
        match lane {
            _ if !matches!(total, Total::Sum | Total::Mean) => None,
            Type::Double => Some(Fold::Groups),
            Type::Int64 | Type::Uint64 => Some(Fold::Sum(u64::from(lane.is_signed()) << 63)),
            Type::Int32 | Type::Uint32 if reach * LONGEST as i128 <= i32::MAX.into() => {
                Some(Fold::Count)
            }
            _ => None,
        }
    }

    /// The most rows of a block, if a slot holds so many. The parts of groups then take about half of it.
    pub fn longest(self, rows: usize) -> usize {
        if self == Fold::Groups { rows * GROUP / LANES / 2 } else { LONGEST }
    }
}

/// With `can_widen`, a doubt stops the whole block, so it does not matter which row has it.
pub fn find(stage: &mut Stage, can_widen: bool) {
    let marks = stage.streams.iter().filter(|it| matches!(it.column, Column::Mark(_))).count();
    for (number, stream) in (0..).zip(&mut stage.streams) {
        stream.fold = match stream.column {
            Column::Mark(Mark::Doubt) if can_widen && marks == 1 => Some(Fold::Any),
            Column::Total(.., fold @ Some(_)) => fold,
            _ => continue,
        };
        // It must be written in whole vectors, and not be read back.
        let own = Place::Stream(number);
        let is_unfit = stage.instructions.iter().any(|(target, it)| {
            let narrows = matches!(it.operation, Operation::Cast(_)) && it.span() != stream.size;
            *target == own && narrows || it.operands().contains(&own)
        });
        stream.fold.take_if(|_| is_unfit);
    }
}
