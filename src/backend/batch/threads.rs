//! Splits a batch among threads.
//!
//! There is no pool: every thread has ended when the call returns, so a host may fork at any time.

use super::columns::{Part, Table};
use crate::compile::code::{Code, Op};
use crate::error::Result;
use crate::grammar::operations::{Binary, Unary};
use alloc::vec::Vec;
use core::num::NonZero;
use std::panic::resume_unwind;
use std::sync::Mutex;
use std::thread;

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
        Op::Unary(..) | Op::Binary(Binary::Pow, ..) => 12,
        _ => 3,
    };
    let per_row = if in_blocks { 0 } else { 50 };
    per_row + code.instructions.iter().map(|instruction| cost(instruction.op)).sum::<usize>()
}

/// `most` is the caller's limit on threads, or 0 for the number of processors.
pub fn split(table: &Table, cost: usize, most: u32, run: impl Fn(Part) -> Result + Sync) -> Result {
    let worthwhile = (table.rows().saturating_mul(cost) / WORK_PER_THREAD).clamp(1, MAX_THREADS);
    let count = match most {
        _ if worthwhile == 1 => 1,
        0 => worthwhile.min(thread::available_parallelism().map_or(1, NonZero::get)),
        _ => worthwhile.min(most as usize),
    };
    if count == 1 {
        return table.parts(table.rows()).try_for_each(run);
    }
    // Parts are whole vectors. Each thread is given one, and takes more as it gets to them.
    let size = table.rows().div_ceil(count * PARTS_PER_THREAD).next_multiple_of(8);
    let mut parts = table.parts(size);
    let mut firsts = Vec::from_iter(parts.by_ref().take(count));
    let rest = Mutex::new(parts);
    let work = |first: Part| {
        run(first)?;
        core::iter::from_fn(|| rest.lock().ok()?.next()).try_for_each(&run)
    };
    thread::scope(|scope| {
        let (mut own, mut workers) = (Vec::from_iter(firsts.pop()), Vec::new());
        for part in firsts {
            let theirs = part.clone();
            match thread::Builder::new().spawn_scoped(scope, || work(theirs)) {
                Ok(worker) => workers.push(worker),
                Err(_) => own.push(part),
            }
        }
        let result = own.into_iter().try_for_each(work);
        let joined = workers
            .into_iter()
            .map(|worker| worker.join().unwrap_or_else(|panic| resume_unwind(panic)));
        joined.fold(result, Result::and)
    })
}
