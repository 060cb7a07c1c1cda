//! Splits a batch among threads.

use super::columns::Part;
use crate::compile::code::{Code, Op};
use crate::error::Result;
use crate::grammar::operations::{Binary, Unary};
use crate::system::threads;
use core::iter;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

/// The work that is worth a thread, in vector additions: about 100 µs.
const WORK_PER_THREAD: usize = 1 << 20;
const MAX_THREADS: usize = 256;
/// With several parts each, a thread that starts late or runs slowly does not hold up the others.
const PARTS_PER_THREAD: usize = 16;

/// A rough cost of one row.
pub fn cost(code: &Code, in_blocks: bool) -> usize {
    let cost = |op| match op {
        Op::Binary(Binary::Add | Binary::Sub | Binary::Mul, ..)
        | Op::Unary(Unary::Neg | Unary::Abs, _) => 1,
        Op::Call(..) => 100,
        Op::Assigned(..) | Op::Return(_) => 1,
        Op::Unary(..) | Op::Binary(Binary::Pow, ..) => 12,
        _ => 3,
    };
    let per_row = if in_blocks { 0 } else { 50 };
    per_row + code.instructions.iter().map(|instruction| cost(instruction.op)).sum::<usize>()
}

/// `most` is the caller's limit on threads, or 0 for the number of processors.
pub fn split(all: Part, cost: usize, most: u32, run: impl Fn(Part) -> Result + Sync) -> Result {
    let worthwhile = (all.rows.len().saturating_mul(cost) / WORK_PER_THREAD).clamp(1, MAX_THREADS);
    let count = match most {
        _ if worthwhile == 1 => 1,
        0 => worthwhile.min(threads::processors()),
        _ => worthwhile.min(most as usize),
    };
    if count == 1 {
        return run(all);
    }
    // Parts are whole vectors. Each thread is given one, and takes more as it gets to them.
    let size = all.rows.len().div_ceil(count * PARTS_PER_THREAD).next_multiple_of(8);
    let next = AtomicUsize::new(count);
    threads::each(count, |own| {
        let indices = iter::once(own).chain(iter::repeat_with(|| next.fetch_add(1, Relaxed)));
        indices.map_while(|index| all.piece(index, size)).try_for_each(&run)
    })
}
