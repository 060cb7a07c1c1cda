//! Runs a callback on a block of rows, skipping the rows in which the formula does not call it.
//!
//! Vector code computes both branches of a conditional, so a block may have rows in which the callback must not
//! run. The arguments of the remaining rows are packed contiguously into a buffer. After the call, each result is
//! copied from that buffer back to its own row.

use super::call::{Call, ON_STACK, Outcome};
use super::kernels::args::KernelArgs;
use super::lower::frame::CALLBACK_ROWS;
use crate::grammar::callback::Callback;
use crate::system::scratch::{InlineBuffer, Scratch};

/// The number of doubles in the stack buffer for a callback's arguments and results. A real-time call must not
/// allocate, so it splits a block of rows into parts that fit this buffer.
const BUFFER_LEN: usize = 4 * ON_STACK;

/// Calls a callback, which takes `count` arguments, for the rows of one block. The first operand in `args` is a mask
/// that is set in the rows to skip, and the result in those rows is NaN.
///
/// `read_argument(position, row, values)` must fill `values` with the callback's argument number `position`, for
/// consecutive rows of the block starting at `row`.
///
/// # Safety
/// `args` is valid, and its target holds doubles.
#[inline(never)]
pub unsafe fn run(
    call: &Call,
    callback: &Callback,
    args: &KernelArgs,
    count: usize,
    read_argument: &dyn Fn(usize, usize, &mut [f64]),
) -> Outcome {
    let part_len = if !callback.takes_blocks {
        1
    } else if call.pass.is_prepared {
        (BUFFER_LEN / (count + 1)).clamp(1, args.rows)
    } else {
        CALLBACK_ROWS.min(args.rows)
    };
    let stack_buffer = &mut InlineBuffer::<_, BUFFER_LEN>::default();
    let mut buffer = Scratch::new(stack_buffer);
    buffer.fill_to(part_len * (count + 1), 0.0)?;
    let mask = args.operands[0];
    let target = args.target.cast::<f64>();
    // SAFETY: the mask has a value for each row of the block.
    let is_reached = |row: &usize| unsafe { mask.get::<u64>(*row) } == 0;

    for first in (0..args.rows).step_by(part_len) {
        let rows = first..args.rows.min(first + part_len);
        let reached = rows.clone().filter(is_reached).count();
        for position in 0..count {
            let values = &mut buffer[position * reached..][..rows.len()];
            read_argument(position, first, values);
            if reached < rows.len() {
                for (packed, row) in rows.clone().filter(is_reached).enumerate() {
                    values[packed] = values[row - first];
                }
            }
        }
        let (arguments, results) = buffer[..(count + 1) * reached].split_at_mut(count * reached);
        if reached > 0 {
            callback.call_on_block(arguments, results)?;
        }
        // SAFETY: the target has these rows. It may share its memory with an operand, but each row is read before
        // it is written.
        let write = |row: usize, result: f64| unsafe { target.add(row).write_unaligned(result) };
        if reached == rows.len() {
            rows.zip(results).for_each(|(row, result)| write(row, *result));
        } else {
            let mut results = results.iter().copied();
            for row in rows {
                let result = if is_reached(&row) { results.next() } else { None };
                write(row, result.unwrap_or(f64::NAN));
            }
        }
    }
    // SAFETY: every row of the target has been written.
    unsafe { args.write_padding::<f64>() };
    Ok(())
}
