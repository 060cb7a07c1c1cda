//! Computes rows one at a time, by the reference or by the program's scalar evaluator.
//!
//! Vector code comes here for the rows in which an integer overflows. A pass that has no vector code comes here for
//! all its rows.

use super::accumulator::{self, Accumulator};
use super::call::{Call, Cause, ON_STACK, Outcome, Stop, with_buffer};
use super::reference::Row;
use super::types::Output;
use super::warnings;
use crate::compile::code::{Op, Operand};
use crate::compile::flags::Flags;
use crate::eval::exact::Number;
use crate::eval::scope;
use crate::system::memory::{self, OutOfMemory, TryPush};
use alloc::vec::Vec;
use core::ops::Range;

/// Where the outputs of one row go.
pub enum Sink<'a> {
    /// To the row's place in the caller's arrays.
    Arrays,
    /// To the addresses that this function gives for the outputs' numbers.
    #[cfg(not(small_core))]
    Addresses(&'a dyn Fn(u32) -> *mut u8),
    Accumulators(&'a mut [Accumulator]),
    Items(&'a mut Vec<Number>),
}

/// Computes every row of the current pass.
#[inline(never)]
pub fn compute_all(call: &Call, accumulators: &mut [Accumulator]) -> Outcome {
    if !accumulators.is_empty() {
        return accumulator::by_chunks(call.grid.rows, accumulators, |rows, accumulators| {
            // SAFETY: accumulators need no promise.
            rows.into_iter()
                .try_for_each(|row| unsafe { compute(call, row, Sink::Accumulators(accumulators)) })
        });
    }
    // The scalar evaluator has the C library's functions, where the vector code has approximations of its own.
    let has_exact_functions = cfg!(small_core) || call.pass.flags.has(Flags::EXACT);
    let write = |mut rows: Range<usize>| {
        if call.pass.is_plain && call.pass.has_program_code() && has_exact_functions {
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

/// Computes one row by the reference.
///
/// # Safety
/// The sink suits the pass's outputs. If it is the arrays, no other thread has this row. If it is addresses, each
/// can be written with a value of its output's type.
pub unsafe fn compute(call: &Call, row: usize, sink: Sink) -> Outcome {
    assert!(row < call.grid.rows);
    call.pass.reference.compute(call.code, &mut OneRow { call, row, sink, skips_next: false })
}

/// Computes rows of the last pass by the program's scalar evaluator. No other thread may have these rows.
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

/// Computes the items that the current pass collects for a set, leaving out the missing ones.
pub fn items(call: &Call) -> Result<Vec<Number>, Stop> {
    let mut items = memory::with_capacity(call.grid.rows)?;
    // The items are nearly always an input as it stands, with or without a null mask. That needs no interpreter.
    let mut operations = call.code.instructions.iter().map(|instruction| instruction.op);
    let is_copy = operations.all(|op| matches!(op, Op::Copy(Operand::Input(_)) | Op::Output(..)));
    for row in 0..call.grid.rows {
        if !is_copy {
            // SAFETY: items need no promise.
            unsafe { compute(call, row, Sink::Items(&mut items))? };
        } else if call.code.width == 1 || call.read(1, row).double() == 0.0 {
            items.try_push(call.read(0, row))?;
        }
    }
    Ok(items)
}

/// One row of a call, as the reference sees it. Whoever makes one gives the promises of [`compute`].
struct OneRow<'a, 'c, 'arrays> {
    call: &'a Call<'c, 'arrays>,
    row: usize,
    sink: Sink<'a>,
    /// Whether the last output was a null mask that is true in this row.
    skips_next: bool,
}

impl Row for OneRow<'_, '_, '_> {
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
            _ if self.skips_next => return Ok(()),
            (Output::Reduction(index, _), Sink::Accumulators(accumulators)) => {
                accumulators[index as usize].count(1);
                accumulators[index as usize].add(self.row, value);
                return Ok(());
            }
            (Output::Item, Sink::Items(items)) => return Ok(items.try_push(value)?),
            _ => unreachable!("the sink suits the outputs"),
        };
        if element.is_float() && !value.is_double() {
            self.rounded();
        }
        let does_not_fit = Stop { row: self.row, cause: Cause::DoesNotFit(value, element) };
        let bits = element.encode(value).ok_or(does_not_fit)?;
        // SAFETY: the outputs are dense and have this row, and the maker of `self` has promised the rest.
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
