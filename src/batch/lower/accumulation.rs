//! Finds the operand arrays whose individual rows are not needed. For the terms of a sum only partial sums are
//! needed, and for the overflow flags it may be enough to know whether any is set.
//!
//! If the JIT compiles a whole stage into one loop, that loop may accumulate such an array in registers. It then
//! stores the partial sums instead of the rows, and what it stores is called the array's *summary*. For overflow
//! flags it stores nothing, and returns a boolean. This saves a second pass over the rows. It also allows longer
//! blocks, because the rows need not fit in scratch memory.

use super::code::{Operation, RowFlag};
use super::stages::{Accumulation, Contents, Location, Stage};
use crate::batch::accumulator::{GROUP, LANES};
use crate::batch::types::Type;
use crate::grammar::operations::Reduction;

/// The size in bytes of one *part*, which is one set of partial results as a native loop stores it, such as `LANES`
/// partial sums.
///
/// A loop that adds up an array in registers does not store that array's rows. Instead it stores one or more
/// parts at the start of the array's scratch buffer. If the loop has fewer lanes than a part holds, it fills the rest
/// with zeros.
pub const PART: usize = LANES * size_of::<f64>();
/// The most rows in a block if the loop accumulates results in registers. An overflow is noticed only at the end of
/// a block, and the block must then be computed again, so a longer block would waste more work. The sums
/// of `Accumulation::Sum` and `Accumulation::Count` are exact only up to this length.
const MAX_ROWS: usize = 1 << 15;

impl Accumulation {
    /// Returns how a native loop can accumulate a reduction over this element type, or `None` if it cannot.
    /// `magnitude` is an upper bound on the absolute value of an integer term.
    pub fn of(reduction: Reduction, element: Type, magnitude: i128) -> Option<Accumulation> {
        match element {
            _ if !matches!(reduction, Reduction::Sum | Reduction::Mean) => None,
            Type::Double => Some(Accumulation::Groups),
            Type::Int64 | Type::Uint64 => {
                Some(Accumulation::Sum { is_signed: element.is_signed() })
            }
            Type::Int32 | Type::Uint32 if magnitude * MAX_ROWS as i128 <= i32::MAX.into() => {
                Some(Accumulation::Count)
            }
            _ => None,
        }
    }

    /// Returns the most rows that a block can have with this accumulation. `slot_rows` is the number of elements in
    /// the scratch buffer that receives the partial sums.
    ///
    /// `Groups` stores `LANES` sums for every `GROUP` rows, so a longer block needs more of that buffer. Its limit
    /// is the length at which the sums fill about half of the buffer.
    pub fn max_rows(self, slot_rows: usize) -> usize {
        if self == Accumulation::Groups { slot_rows * GROUP / LANES / 2 } else { MAX_ROWS }
    }
}

/// Marks the stage's arrays that can be accumulated.
///
/// `can_widen` tells whether the code has a variant with wider integers. If so, an overflow in any row makes that
/// variant compute the whole block again. It then does not matter which row overflowed, so the overflow flags can
/// be ORed together in a register too.
pub fn find(stage: &mut Stage, can_widen: bool) {
    let flags = stage.arrays.iter().filter(|it| matches!(it.contents, Contents::Flag(_))).count();
    for array in &mut stage.arrays {
        array.accumulation = match array.contents {
            Contents::Flag(RowFlag::Overflow) if can_widen && flags == 1 => Some(Accumulation::Any),
            Contents::Reduction(.., accumulation) => accumulation,
            _ => None,
        };
    }
    // An array cannot be accumulated if an instruction reads it, or if it is written by a narrowing cast, whose
    // result fills only part of a vector.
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
