//! The context of one batch call, which is handed to all the code that computes its rows. This file also has the
//! types that say why computing stopped early.

use super::along::AxisAccumulator;
use super::array::Array;
use super::cache::Compiled;
use super::grid::Grid;
use super::pass::{List, Pass, Source};
use super::types::Type;
use super::warnings::Warnings;
use crate::compile::code::Code;
use crate::error::{Fault, Result, Status};
use crate::eval::exact::{self, Number};
use crate::eval::primitives;
use crate::eval::scope;
use crate::eval::set::Set;
use crate::grammar::callback::CallbackFailure;
use crate::system::memory::OutOfMemory;
use crate::system::scratch::{InlineBuffer, Scratch};
use core::cell::RefCell;

/// The capacity of each of a call's buffers on the stack. There is one buffer for the arrays, one for the live values,
/// and one for the results of reductions.
pub const ON_STACK: usize = 64;

/// The program's scalar evaluator. It takes one row of inputs and a buffer for the assigned variables, and returns
/// the result.
pub type ScalarEval<'a> = &'a (dyn Fn(&[f64], &mut [f64]) -> Result<f64> + Sync);

/// Everything that a running pass needs to know about the current call.
///
/// Unsafe code relies on this invariant: while a `Call` exists, each of its arrays points to as many elements as its
/// shape says, and nothing else writes to them.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub arrays: &'a [Array<'a>],
    /// The most threads to use, or 0 for one on each processor.
    #[cfg_attr(small_core, expect(dead_code, reason = "the small core has one thread"))]
    pub threads: u32,
    pub eval: ScalarEval<'a>,

    /// The pass that is running.
    pub pass: &'a Pass,
    /// The register code of that pass.
    pub code: &'a Code,
    pub warnings: &'a Warnings,
    /// The results of the reductions that earlier passes have computed.
    pub results: &'a [Number],
    /// For each test such as `x in y`, where `y` is a column, the set of the values of `y`. Earlier passes have
    /// collected these sets.
    pub sets: &'a [Set],
    /// The accumulator that receives the rows if the pass reduces along an axis. Such a pass runs on one thread.
    pub along: Option<&'a RefCell<AxisAccumulator>>,

    /// How many rows the pass has, and the order in which it visits them. This has no rows until the shapes of the
    /// pass's arrays have been checked.
    pub grid: Grid<'a>,
    /// Whether every non-scalar array is [dense](Grid::is_dense), that is, contiguous in the order in which the rows
    /// are visited. Vector code can then use the arrays in place.
    #[cfg_attr(small_core, expect(dead_code, reason = "only vector code needs it"))]
    pub is_dense: bool,
    /// Whether an output is also an input.
    #[cfg_attr(small_core, expect(dead_code, reason = "only vector code needs it"))]
    pub is_in_place: bool,
}

// SAFETY: threads write only to the outputs and to the warnings. They write disjoint rows of the outputs, and the
// warnings are atomic. A call in which `along` is set is never shared between threads.
unsafe impl Sync for Call<'_> {}

impl<'a> Call<'a> {
    #[inline(always)]
    pub fn new(
        program: Compiled<'a>,
        pass: &'a Pass,
        arrays: &'a [Array],
        threads: u32,
        warnings: &'a Warnings,
    ) -> Self {
        Call {
            arrays,
            threads,
            eval: program.eval,
            pass,
            code: pass.code.as_ref().unwrap_or(program.code),
            warnings,
            results: &[],
            sets: &[],
            along: None,
            grid: Grid { rows: 0, axes: &[], is_row_major: true },
            is_dense: false,
            is_in_place: false,
        }
    }

    /// Returns the array to which the pass writes its output `number`.
    #[inline]
    pub fn output(&self, number: u32) -> &Array<'a> {
        &self.arrays[self.pass.first_output + number as usize]
    }

    /// Returns the value that an input has in `row`. `input` is an index into the inputs of the current pass, and
    /// not into the call's arrays.
    ///
    /// # Panics
    /// If the grid has no such row.
    #[inline]
    pub fn read(&self, input: u32, row: usize) -> Number {
        assert!(row < self.grid.rows);
        match self.pass.sources[input as usize] {
            Source::Array(index) => {
                let array = &self.arrays[index as usize];
                // SAFETY: the array broadcasts to the grid, so it has a value for this row.
                unsafe { array.element().read(self.grid.address(array, row)) }
            }
            Source::Entry(index, position) => self.read_entry(index, position as usize),
            Source::Result(number) => self.results[number as usize],
            Source::False => Number::Integer(0),
        }
    }

    /// Reads one entry of a lookup table. `index` is the table's index among the call's arrays.
    ///
    /// # Panics
    /// If that array is not a lookup table, or if `position` is out of range.
    #[inline]
    pub fn read_entry(&self, index: u32, position: usize) -> Number {
        let table = &self.arrays[index as usize];
        assert!(position < table.signature.table_len().unwrap_or(0) as usize);
        // SAFETY: the table has this entry.
        unsafe { table.element().read(table.entry(position)) }
    }

    /// Evaluates `array[index]` in one row, or returns `None` if the index is out of range. The result is a pair: the
    /// number of the input that supplied the element, and the element's value. That input is either a lookup table
    /// that holds the whole array, or a separate input for this one element.
    pub fn subscript(&self, array: scope::Array, index: f64, row: usize) -> Option<(u32, Number)> {
        let first = array.first as usize;
        if let (Some(len), Source::Array(table)) =
            (self.pass.inputs[first].table_len, self.pass.sources[first])
        {
            return Some((array.first, self.read_entry(table, primitives::position(index, len)?)));
        }
        let input = array.first + primitives::position(index, array.len)? as u32;
        Some((input, self.read(input, row)))
    }

    /// Returns the set that an `in` searches. `number` is an index into the current pass's `lists`.
    pub fn set(&self, number: usize) -> &Set {
        match &self.pass.lists[number] {
            List::Constants(set) => set,
            List::Collected(number) => &self.sets[*number as usize],
        }
    }
}

/// The outcome of computing some rows.
pub type Outcome = Result<(), Stop>;

/// Why a range of rows was not finished, and at which row. If several threads stop, the stop with the lowest row is
/// reported.
pub struct Stop {
    pub row: usize,
    pub cause: Cause,
}

pub enum Cause {
    /// The rows from [`Stop::row`] on must be computed again, with wider integers.
    #[cfg(not(small_core))]
    NeedsWiderIntegers,
    /// The row has a value that an output of this type cannot hold.
    DoesNotFit(Number, Type),
    Callback(CallbackFailure),
    OutOfMemory,
}

impl From<OutOfMemory> for Stop {
    fn from(_: OutOfMemory) -> Self {
        Stop { row: 0, cause: Cause::OutOfMemory }
    }
}

impl From<CallbackFailure> for Stop {
    /// Reports a callback's failure as if it had happened at row 0. A thread can stop for a failure, or to ask for a
    /// retry with wider integers. When several threads stop, only the stop with the lowest row is kept. So a retry
    /// that is requested at a later row cannot hide the failure.
    fn from(failure: CallbackFailure) -> Self {
        Stop { row: 0, cause: Cause::Callback(failure) }
    }
}

impl From<Stop> for Fault {
    #[cold]
    fn from(Stop { row, cause }: Stop) -> Self {
        let (value, element) = match cause {
            Cause::DoesNotFit(value, element) => (value, element),
            Cause::Callback(failure) => return failure.into(),
            _ => return OutOfMemory.into(),
        };
        let report = |value: core::fmt::Arguments| {
            fault!(
                Status::Overflow,
                "row {row} gives {value}, which {} cannot hold",
                element.name()
            )
        };
        // Integers are printed as 64-bit values, because the firmware build (the small core) cannot format an `i128`.
        match value {
            Number::Integer(x) if x >= 0 => report(format_args!("{}", x as u64)),
            Number::Integer(x) if exact::RANGE.contains(&x) => report(format_args!("{}", x as i64)),
            _ => report(format_args!("{:?}", value.double())),
        }
    }
}

/// Gives `body` an empty buffer that holds up to `MOST` items on the stack, and any more on the heap. Audio threads
/// and microcontrollers have little stack, so the buffer is smaller if only a few items are expected.
#[inline(always)]
pub fn with_buffer<T: Copy, R, const MOST: usize>(
    expected_len: usize,
    mut body: impl FnMut(Scratch<T>) -> R,
) -> R {
    #[inline(never)]
    fn on_stack<T: Copy, R, const LEN: usize>(body: &mut dyn FnMut(Scratch<T>) -> R) -> R {
        body(Scratch::new(&mut InlineBuffer::<T, LEN>::default()))
    }
    match expected_len {
        ..=1 => on_stack::<T, R, 1>(&mut body),
        2..=6 => on_stack::<T, R, 6>(&mut body),
        7..=16 => on_stack::<T, R, 16>(&mut body),
        _ => on_stack::<T, R, MOST>(&mut body),
    }
}

/// Checks that the caller passed the expected number of items. `what` is the name of those items in the error
/// message. No memory is allocated, even if the check fails.
#[inline]
pub fn check_count(what: &str, expected: usize, found: usize) -> Result<(), Fault> {
    if expected == found {
        return Ok(());
    }
    Err(fault!(Status::InvalidArgument, "expected {expected} {what}, found {found}"))
}
