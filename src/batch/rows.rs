//! Computes rows one at a time, with the reference interpreter or with the program's scalar evaluator.
//!
//! Vector code uses this file to recompute the rows in which an integer overflows. A pass that has no vector code
//! uses it for all its rows.

use super::accumulator::{self, Accumulator};
use super::call::{Call, Cause, ON_STACK, Outcome, Stop, with_buffer};
use super::reference::Row;
use super::types::Output;
use super::warnings;
use crate::compile::code::{Code, Op, Operand};
use crate::compile::flags::Flags;
use crate::eval::exact::Number;
use crate::eval::scope;
use crate::eval::set::Set;
use crate::system::memory::OutOfMemory;
use core::ops::Range;

/// Where the outputs of one row go.
pub enum Sink<'a> {
    /// Each output goes to this row's element in one of the caller's arrays.
    Arrays,
    /// Each output goes to the address that this function returns for the output's number.
    #[cfg(not(small_core))]
    Addresses(&'a dyn Fn(u32) -> *mut u8),
    Accumulators(&'a mut [Accumulator]),
    /// The values of all the rows are collected in this set, which a test such as `x in y` will search.
    Set(&'a mut Set),
    /// The value of one row is stored in this variable, and the caller then inserts it into a set. The variable stays
    /// `None` if the row's value is missing.
    Item(&'a mut Option<Number>),
}

/// Computes every row of the current pass.
#[inline(never)]
pub fn compute_all(call: &Call, sink: Sink) -> Outcome {
    match sink {
        Sink::Accumulators(accumulators) => {
            accumulator::by_chunks(call.grid.rows, accumulators, |mut rows, accumulators| {
                // SAFETY: the pass has accumulators, and this sink writes through no raw pointer.
                rows.try_for_each(|row| unsafe {
                    compute(call, row, Sink::Accumulators(accumulators))
                })
            })
        }
        Sink::Set(set) => collect_set(call, set),
        _ => write_all(call),
    }
}

fn write_all(call: &Call) -> Outcome {
    let pass = call.pass;
    let is_double = !pass.flags.has(Flags::SINGLE);
    // The scalar evaluator uses the C library's math functions, whereas a batch normally uses approximations. So it
    // gives the same results only if the batch uses the C library's functions too.
    let has_exact_functions = cfg!(small_core) || pass.flags.has(Flags::EXACT);
    // A callback that handles many rows at once is the only kind that can fail. Avoid the scalar evaluator if there
    // is one, because that evaluator would allocate memory to report the failure.
    let may_fail = call.code.callbacks.iter().any(|callback| callback.takes_blocks);
    let has_same_results = pass.code.is_none() && pass.is_plain && is_double && has_exact_functions;
    let can_evaluate = has_same_results && !may_fail;
    let write = |mut rows: Range<usize>| {
        if can_evaluate {
            return evaluate(call, rows);
        }
        // SAFETY: this is the last pass, and each thread has rows of its own.
        rows.try_for_each(|row| unsafe { compute(call, row, Sink::Arrays) })
    };
    #[cfg(small_core)]
    return write(0..call.grid.rows);
    #[cfg(not(small_core))]
    {
        let cost = 100 * call.code.callbacks.len() + 3 * call.code.instructions.len();
        let threads = super::threads::count(call, call.grid.rows, cost);
        super::threads::among(0..call.grid.rows, threads, write)
    }
}

/// Computes one row with the reference interpreter.
///
/// # Safety
/// `sink` must be of the kind that the pass's outputs need, such as `Sink::Accumulators` for reductions. With
/// `Sink::Arrays`, no other thread may be computing this row. With `Sink::Addresses`, each address must be valid for
/// writing a value of its output's type.
pub unsafe fn compute(call: &Call, row: usize, sink: Sink) -> Outcome {
    assert!(row < call.grid.rows);
    call.pass.reference.compute(call.code, &mut OneRow { call, row, sink, skips_next: false })
}

/// Computes rows of the last pass with the program's scalar evaluator. No other thread may be computing these rows.
fn evaluate(call: &Call, rows: Range<usize>) -> Outcome {
    let width = call.code.width;
    let len = width + call.pass.outputs.len();
    with_buffer::<_, _, ON_STACK>(len, |mut buffer| {
        buffer.fill_to(len, 0.0)?;
        let (values, results) = buffer.split_at_mut(width);
        let is_read = &call.pass.reference.types.is_read;
        for row in rows.clone() {
            for input in (0..width).filter(|&input| is_read[input]) {
                values[input] = call.read(input as u32, row).double();
            }
            results[0] = (call.eval)(values, &mut results[1..]).map_err(|_| OutOfMemory)?;
            let mut outputs = OneRow { call, row, sink: Sink::Arrays, skips_next: false };
            for (number, &result) in (0..).zip(results.iter()) {
                outputs.output(number, Number::Float(result))?;
            }
        }
        Ok(())
    })
}

/// Collects the current pass's rows in a set, leaving out the missing ones.
fn collect_set(call: &Call, set: &mut Set) -> Outcome {
    // In `x in y`, the operand `y` is nearly always a plain input, with or without a null mask. Its values can then
    // be read directly, without running the interpreter.
    let is_input = only_copies(call.code);
    let has_null_mask = call.code.width > 1;
    let mut outcome = Ok(());
    let items = (0..call.grid.rows).filter_map(|row| {
        if is_input {
            let is_missing = has_null_mask && call.read(1, row).double() != 0.0;
            return (!is_missing).then(|| call.read(0, row));
        }
        let mut item = None;
        // SAFETY: the pass collects a set, and this sink writes through no raw pointer.
        if let Err(stop) = unsafe { compute(call, row, Sink::Item(&mut item)) } {
            outcome = Err(stop);
        }
        item
    });
    *set = Set::of(items).map_err(|_| OutOfMemory)?;
    outcome
}

/// Whether the code of a pass only copies inputs to its outputs.
pub fn only_copies(code: &Code) -> bool {
    let mut operations = code.instructions.iter().map(|instruction| instruction.op);
    code.width > 0
        && operations.all(|op| matches!(op, Op::Copy(Operand::Input(_)) | Op::Output(..)))
}

/// One row of a call, as the reference interpreter sees it. Code that creates a `OneRow` must meet the safety
/// conditions of [`compute`].
struct OneRow<'a, 's> {
    call: &'a Call<'a>,
    row: usize,
    sink: Sink<'s>,
    /// Whether the next value passed to `output` is missing and must be skipped. The code outputs each null mask just
    /// before the value that it belongs to, and this field remembers that mask.
    skips_next: bool,
}

impl Row for OneRow<'_, '_> {
    fn input(&self, index: u32) -> Number {
        self.call.read(index, self.row)
    }

    fn subscript(&self, array: scope::Array, index: f64) -> Option<Number> {
        self.call.subscript(array, index, self.row).map(|(_, value)| value)
    }

    fn output(&mut self, number: u32, value: Number) -> Outcome {
        // The caller may want only the result, and none of the other outputs.
        let Some(&output) = self.call.pass.outputs.get(number as usize) else { return Ok(()) };
        let (element, address) = match (output, &mut self.sink) {
            (Output::Array(element), Sink::Arrays) => {
                let start = self.call.output(number).data.cast_mut();
                (element, start.wrapping_add(self.row * element.size()))
            }
            #[cfg(not(small_core))]
            (Output::Array(element), Sink::Addresses(address_of)) => (element, address_of(number)),
            (Output::NullMask, _) => {
                self.skips_next = value.double() != 0.0;
                return Ok(());
            }
            (Output::Reduction(..), _) if self.call.along.is_some() => {
                let value = Some(value).filter(|_| !self.skips_next);
                self.call
                    .along
                    .into_iter()
                    .for_each(|along| along.borrow_mut().add_row(self.row, value));
                return Ok(());
            }
            _ if self.skips_next => return Ok(()),
            (Output::Reduction(index, _), Sink::Accumulators(accumulators)) => {
                accumulators[index as usize].count(1);
                accumulators[index as usize].add(self.row, value);
                return Ok(());
            }
            (Output::Item, Sink::Item(item)) => {
                **item = Some(value);
                return Ok(());
            }
            _ => unreachable!("the sink suits the outputs"),
        };
        if element.is_float() && !value.is_double() {
            self.rounded();
        }
        let does_not_fit = Stop { row: self.row, cause: Cause::DoesNotFit(value, element) };
        let bits = element.encode(value).ok_or(does_not_fit)?;
        // SAFETY: the outputs are dense and have this row. The code that created `self` has met the other safety
        // conditions of `compute`.
        unsafe { element.write(address, bits) };
        Ok(())
    }

    fn function(&self, op: Op, operands: [f64; 3]) -> Option<f64> {
        super::variants::vector_function(self.call, op, operands)
    }

    fn has(&self, list: usize, x: Number, as_floats: bool) -> bool {
        self.call.set(list).has(x, as_floats)
    }

    fn rounded(&self) {
        warnings::note_rounding(self.call, self.row);
    }

    fn no_bits(&self) {
        self.call.warnings.note_invalid_bits(self.row);
    }
}
