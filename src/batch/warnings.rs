//! The warnings that a call reports after it has computed all its rows: a rounded integer, or a likely mistake in
//! the formula.

use super::array::{Array, column_number};
use super::call::Call;
use super::pass::Source;
use crate::compile::code::Operand;
use crate::compile::flags::Flags;
use crate::error::{Fault, Result, Status};
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicUsize};

/// The causes for a warning that one pass has found so far. All the threads of the pass share this.
#[derive(Default)]
pub struct Warnings {
    /// The input to name in the warning that an integer was rounded to a double. In each row where rounding happened,
    /// the inputs are searched for an integer that a double cannot hold. This keeps the lowest-numbered input found.
    rounded_input: Least,
    /// The first row in which a bit operation gave NaN.
    invalid_bits_row: Least,
    /// Whether the lookup tables have already been searched for an integer that a double cannot hold. They are the
    /// same in every row, so one search is enough.
    has_searched_tables: AtomicBool,
}

impl Warnings {
    pub fn note_invalid_bits(&self, row: usize) {
        self.invalid_bits_row.offer(row);
    }

    /// Notes that a value of this input has been rounded.
    pub fn blame(&self, input: u32) {
        self.rounded_input.offer(input as usize);
    }
}

/// Returns the 64-bit integer inputs that are still worth checking for rounding. The warning names only the
/// lowest-numbered input that was rounded. So once input 3 is known to have been rounded, for example, only inputs 0
/// to 2 can change the warning.
#[inline]
pub fn suspects<'a>(call: &Call<'a>) -> &'a [u32] {
    let blamed = call.warnings.rounded_input.get().unwrap_or(usize::MAX);
    let inputs = &call.pass.wide_inputs;
    &inputs[..inputs.partition_point(|&input| (input as usize) < blamed)]
}

/// Records that an integer was rounded to a double in this row, by finding the input that the warning should name.
/// This reads the row's inputs, so it must be called before an in-place output overwrites them.
pub fn note_rounding(call: &Call, row: usize) {
    // The warning may name a lookup table if any of its entries would be rounded. That does not depend on the row, so
    // the tables are searched only once.
    let searches_tables = !call.warnings.has_searched_tables.load(Relaxed);
    let is_to_blame = |&input: &u32| match (
        call.pass.inputs[input as usize].table_len,
        call.pass.sources[input as usize],
    ) {
        (Some(len), Source::Array(table)) => {
            searches_tables && (0..len as usize).any(|at| !call.read_entry(table, at).is_double())
        }
        _ => !call.read(input, row).is_double(),
    };
    if let Some(input) = suspects(call).iter().copied().find(is_to_blame) {
        call.warnings.blame(input);
    }
    call.warnings.has_searched_tables.store(true, Relaxed);
}

/// Returns `Err` with a warning if the pass that has just computed its rows has one to report.
#[inline(always)]
pub fn report(call: &Call) -> Result<(), Fault> {
    let has_rounded = call.warnings.rounded_input.get().is_some();
    if has_rounded || call.pass.flags.has(Flags::WARN) { find_warning(call) } else { Ok(()) }
}

#[inline(never)]
fn find_warning(call: &Call) -> Result<(), Fault> {
    // Finds the column number of an input. The result of a reduction has none, because the caller did not pass it.
    let column_of = |input: usize| match call.pass.sources[input] {
        Source::Array(index) | Source::Entry(index, _) => {
            Some(column_number(call.arrays, index as usize)).filter(|&column| column != u32::MAX)
        }
        _ => None,
    };
    if let Some(input) = call.warnings.rounded_input.get() {
        let Some(column) = column_of(input) else {
            return Err(rounded_reduction(call.arrays, call.pass.first_output));
        };
        let fault = fault!(
            Status::Inexact,
            "column {column} holds an integer that a double cannot, so it was rounded"
        );
        return Err(fault.about_column(column));
    }
    let mut equalities = call.pass.reference.types.equalities.iter();
    let mistaken = equalities.find(|&&(_, other)| equals_no_float(call, other));
    if let Some(column) = mistaken.and_then(|&(input, _)| column_of(input as usize)) {
        let fault = fault!(
            Status::Doubtful,
            "column {column} holds floats, and is compared with a number that no float equals; \
             compare with a tolerance, or compute in single precision"
        );
        return Err(fault.about_column(column));
    }
    let Some(row) = call.warnings.invalid_bits_row.get() else { return Ok(()) };
    Err(fault!(
        Status::Doubtful,
        "a bit operation gives NaN in row {row}, and NaN counts as true; \
         it takes integer columns, or integers of up to 2^53"
    ))
}

/// Builds the warning that a reduction's result was rounded to a double. A warning must refer to one of the call's
/// arrays, and no input holds that result, so it refers to the first output.
pub fn rounded_reduction(arrays: &[Array], first_output: usize) -> Fault {
    let fault = fault!(
        Status::Inexact,
        "the result of a reduction is an integer that a double cannot hold, so it was rounded"
    );
    fault.about_column(column_number(arrays, first_output))
}

fn equals_no_float(call: &Call, constant: Operand) -> bool {
    let value = match constant {
        Operand::Input(input) => Some(call.read(input, 0).double()),
        _ => call.code.constant(constant).map(|constant| constant.double),
    };
    value.is_some_and(|value| f64::from(value as f32) != value && !value.is_nan())
}

/// Holds back the first warning of a call that has several passes, until they have all run.
#[derive(Default)]
pub struct FirstWarning(Option<Fault>);

impl FirstWarning {
    /// Takes the outcome of a pass. An error is returned at once. A warning gives `Ok`, and is stored if it is the
    /// first.
    #[inline(always)]
    pub fn keep(&mut self, outcome: &Result<(), Fault>) -> Result<(), Fault> {
        let Err(fault) = outcome else { return Ok(()) };
        if !matches!(fault.status, Status::Inexact | Status::Doubtful) {
            return Err(fault.clone());
        }
        self.0.get_or_insert_with(|| fault.clone());
        Ok(())
    }

    #[inline(always)]
    pub fn report(&self) -> Result<(), Fault> {
        // `map_or` would copy a value of the size of a `Fault` even if there is no warning.
        match &self.0 {
            None => Ok(()),
            Some(warning) => Err(warning.clone()),
        }
    }
}

/// An atomic minimum: the least number that any thread has passed to `offer`.
struct Least(AtomicUsize);

impl Default for Least {
    #[inline]
    fn default() -> Self {
        Least(AtomicUsize::new(usize::MAX))
    }
}

impl Least {
    #[inline]
    fn get(&self) -> Option<usize> {
        Some(self.0.load(Relaxed)).filter(|&least| least != usize::MAX)
    }

    #[cold]
    fn offer(&self, value: usize) {
        #[cfg(not(small_core))]
        self.0.fetch_min(value, Relaxed);
        // The small core has one thread, and its processor may have no atomic minimum.
        #[cfg(small_core)]
        self.0.store(value.min(self.0.load(Relaxed)), Relaxed);
    }
}
