//! The streams of which only a summary is wanted, in no order.
//!
//! A native loop that is all of its stage may gather such a stream in registers, and write those in the place of its
//! rows. Nothing then has to go over the rows again, and the frame does not limit the length of a block.

use super::code::{Mark, Operation};
use super::stages::{Column, Fold, Place, Stage};
use crate::compile::types::{Output, Type};
use crate::grammar::operations::Total;

/// A summary has one or two parts of so many bytes, at the start of the stream's slot. What is not written is zero.
pub const PART: usize = 128;

/// With `can_widen`, a doubt stops the whole block, so it does not matter which row has it.
pub fn find(stage: &mut Stage, outputs: &[Output], can_widen: bool) {
    let marks = stage.streams.iter().filter(|it| matches!(it.column, Column::Mark(_))).count();
    for (number, stream) in (0..).zip(&mut stage.streams) {
        stream.fold = match stream.column {
            Column::Mark(Mark::Doubt) if can_widen && marks == 1 => Some(Fold::Any),
            Column::Total(total, lane @ (Type::Int64 | Type::Uint64))
                if matches!(
                    outputs[2 * total as usize],
                    Output::Total(Total::Sum | Total::Mean)
                ) =>
            {
                Some(Fold::Sum(u64::from(lane.is_signed()) << 63))
            }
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
