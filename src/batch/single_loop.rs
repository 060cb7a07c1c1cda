//! Runs a pass whose vector code is one generated loop, directly on the caller's arrays.
//!
//! Plain arithmetic usually compiles to such a loop. On a short column, such as a block of audio, the loop can take
//! less time than `blocks.rs` needs to prepare scratch memory for it. This module skips that preparation. Whether a
//! loop qualifies, and for how many rows, is decided when the loop is generated. A call checks its arrays, computes
//! the scalars, and runs the loop.

use super::arguments::{self, Columns};
use super::array::Array;
use super::jit::Loop;
use super::lower::stages::Accumulation;
use super::pass::Pass;
use super::scalars::{ScalarCode, ScalarInputs};
use super::steps::{Backing, CompiledStage, Step, Steps, Vector};
use super::threads;
use super::variants::{Variant, Variants};
use crate::compile::flags::Flags;
use core::mem::MaybeUninit;

/// The limit on each of three numbers: a [`SingleLoop`]'s arrays, its scalars, and the values that its scalar code
/// stores.
const MOST_OPERANDS: usize = 16;

/// A generated loop that is all the vector code of its pass, and the conditions under which a call may run it alone.
pub struct SingleLoop {
    native: Loop,
    /// For each operand array of the loop, its index among the call's arrays. Only the first `array_count` are used.
    arrays: [u8; MOST_OPERANDS],
    array_count: usize,
    has_scalars: bool,
    /// The number of rows must be a multiple of this, so that the rows fill whole vectors.
    grain: usize,
    /// The most rows that a call may have. With more, it needs several blocks or could use several threads.
    most_rows: usize,
    /// The limit on the rows when some array does not start at a multiple of 64 bytes. Above this limit `blocks.rs`
    /// is quicker, because it first computes a few rows to align the addresses.
    most_unaligned_rows: usize,
    /// Whether the output may also be an input.
    allows_in_place: bool,
}

impl SingleLoop {
    /// Whether a loop can run alone after this scalar code. The code must have no subscript, set search or callback,
    /// because those need a whole `Call`, and its values must fit a small buffer.
    pub fn can_follow(code: &ScalarCode) -> bool {
        !code.has_lookups() && code.slots <= MOST_OPERANDS
    }

    /// Returns `None` unless the steps of `stage` are one generated loop that keeps all its temporaries in registers,
    /// stores nothing but the caller's outputs, and can give no warning.
    pub fn of(steps: &Steps, stage: &CompiledStage, pass: &Pass) -> Option<Self> {
        let [Step::Loop(native)] = steps.steps[..] else { return None };
        let has_simple_scalars =
            stage.follows_simple_scalar_code && stage.scalars.len() <= MOST_OPERANDS;
        if steps.frame.has_slots || pass.flags.has(Flags::WARN) || !has_simple_scalars {
            return None;
        }
        let mut arrays = [0; MOST_OPERANDS];
        for (position, placed) in steps.arrays.iter().enumerate() {
            *arrays.get_mut(position)? = match placed.backing {
                Backing::Argument(index) => index.try_into().ok()?,
                // This operand array stands for the overflow flags. The loop keeps those in a register, and never
                // uses the array's address. So fill its entry with the address of the output.
                _ if placed.accumulation == Some(Accumulation::Any) => {
                    pass.first_output.try_into().ok()?
                }
                _ => return None,
            };
        }
        let most_rows = steps.longest_block.min(threads::most_rows_for_one(steps.cost));
        Some(SingleLoop {
            native,
            arrays,
            array_count: steps.arrays.len(),
            has_scalars: !stage.scalars.is_empty(),
            grain: steps.frame.grain,
            most_rows,
            most_unaligned_rows: most_rows.min(steps.longest_unaligned),
            allows_in_place: !steps.writes_early,
        })
    }

    /// Whether the loop can compute these columns in one run. `is_aligned` says that every array starts at a multiple
    /// of the vector size.
    #[inline(always)]
    fn suits(&self, Columns { rows, is_in_place }: Columns, is_aligned: bool) -> bool {
        let most_rows = if is_aligned { self.most_rows } else { self.most_unaligned_rows };
        let is_whole_vectors = rows & (self.grain - 1) == 0;
        (1..=most_rows).contains(&rows)
            && is_whole_vectors
            && (self.allows_in_place || !is_in_place)
    }
}

/// Computes all the rows of `pass` with its [`SingleLoop`], and returns true. Returns false if the pass has no such
/// loop, if the arrays do not suit it, or if an integer overflows. After `false`, the inputs are unchanged, but the
/// output may hold wrong values. The caller must then run the pass in the general way.
///
/// # Safety
/// The same as for [`Plan::run`](super::plan::Plan::run), and `pass` must be the only pass of that plan.
#[inline(always)]
pub unsafe fn try_run(pass: &Pass, arrays: &[Array]) -> bool {
    let Some(Some(variant)) = pass.variants.as_ref().map(Variants::first) else { return false };
    let Some(single) = variant.last_stage.single_loop.get() else { return false };
    let Some(columns) = arguments::as_columns(pass, arrays) else { return false };

    let mut pointers = [MaybeUninit::uninit(); MOST_OPERANDS];
    let mut all_address_bits = 0;
    for (pointer, &index) in pointers.iter_mut().zip(&single.arrays).take(single.array_count) {
        let data = arrays[usize::from(index)].data;
        all_address_bits |= data.addr();
        pointer.write(data.cast_mut());
    }
    if !single.suits(columns, all_address_bits.is_multiple_of(align_of::<Vector>())) {
        return false;
    }
    let mut frame = MaybeUninit::<[Vector; MOST_OPERANDS]>::uninit();
    let frame = frame.as_mut_ptr().cast::<Vector>();
    // SAFETY: the frame has a vector for each scalar, and the loop reads nothing else from it. `as_columns` and
    // `suits` have shown that the arrays are contiguous, and that they have some rows, which fill whole vectors.
    unsafe {
        if single.has_scalars {
            write_scalars(variant, arrays, frame);
        }
        let has_overflowed =
            single.native.run(pointers.as_ptr().cast(), frame.cast(), columns.rows);
        !has_overflowed
    }
}

/// Runs the variant's scalar code, and fills a vector of `frame` with each scalar that the loop reads.
///
/// # Safety
/// The arrays must be those of a call that has some rows, and `variant` must belong to its only pass. `frame` must
/// have space for the scalars.
#[inline(never)]
unsafe fn write_scalars(variant: &Variant, arrays: &[Array], frame: *mut Vector) {
    let inputs = ScalarInputs { arrays, results: &[], call: None };
    let slots = &mut [0; MOST_OPERANDS];
    // SAFETY: the caller's promise is the same.
    unsafe {
        let outcome = variant.scalar_code.run(inputs, slots);
        assert!(outcome.is_ok(), "only a callback can fail");
        variant.last_stage.write_scalars(inputs, slots, frame);
    }
}
