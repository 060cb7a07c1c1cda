//! What a batch tells once it has computed all its rows.

use super::table::Table;
use crate::compile::code::{Code, Operand};
use crate::error::{Error, Result, Status};
use crate::eval::whole::Number;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

const NOTHING: usize = usize::MAX;

pub struct Notes<'a> {
    table: &'a Table<'a>,
    /// The inputs of 64-bit integers that are read, in order.
    suspects: &'a [u32],
    /// The first of them that a double cannot hold, in a row in which something was rounded.
    rounded: AtomicUsize,
    /// The first row in which a bit operation gave NaN.
    no_bits: AtomicUsize,
}

impl<'a> Notes<'a> {
    pub fn new(table: &'a Table, suspects: &'a [u32]) -> Self {
        Notes { table, suspects, rounded: NOTHING.into(), no_bits: NOTHING.into() }
    }

    /// Those that could still change what is told.
    pub fn suspects(&self) -> &[u32] {
        let known = self.rounded.load(Relaxed);
        &self.suspects[..self.suspects.partition_point(|&it| (it as usize) < known)]
    }

    /// The row's inputs must not have been overwritten yet.
    pub fn rounded(&self, row: usize) {
        if let Some(&input) =
            self.suspects().iter().find(|&&it| !self.table.read(it, row).is_double())
        {
            self.blame(input as usize);
        }
    }

    pub fn blame(&self, input: usize) {
        lower(&self.rounded, input);
    }

    pub fn no_bits(&self, row: usize) {
        lower(&self.no_bits, row);
    }

    pub fn check_exact(&self) -> Result {
        match Some(self.rounded.load(Relaxed))
            .filter(|&it| it != NOTHING)
            .map(|it| self.table.number(it))
        {
            None | Some(u32::MAX) => Ok(()),
            Some(index) => {
                let message = format!(
                    "column {index} holds an integer that a double cannot, so it was rounded"
                );
                Err(Error::new(Status::Inexact, message).about_column(index))
            }
        }
    }

    /// `equalities` are those of the code's classes.
    pub fn check_meant(&self, code: &Code, equalities: &[(u32, Operand)]) -> Result {
        for &(input, other) in equalities {
            let (input, number) = (
                self.table.number(input as usize),
                match other {
                    Operand::Input(index) => Some(self.table.read(index, 0)),
                    _ => code.constant(other).map(|it| Number::Real(it.double)),
                },
            );
            if number
                .map(Number::double)
                .is_some_and(|it| f64::from(it as f32) != it && !it.is_nan())
            {
                let message = format!(
                    "column {input} holds floats, and is compared with a number that no float equals; \
                     compare with a tolerance, or compute in single precision"
                );
                return Err(Error::new(Status::Doubtful, message).about_column(input));
            }
        }
        match self.no_bits.load(Relaxed) {
            NOTHING => Ok(()),
            row => {
                let message = format!(
                    "a bit operation gives NaN in row {row}, and NaN counts as true; \
                     it takes integer columns, or whole numbers of up to 2^53"
                );
                Err(Error::new(Status::Doubtful, message))
            }
        }
    }
}

#[cold]
fn lower(least: &AtomicUsize, value: usize) {
    #[cfg(not(small_core))]
    least.fetch_min(value, Relaxed);
    // The small core has one thread, and perhaps no instruction for that.
    #[cfg(small_core)]
    least.store(value.min(least.load(Relaxed)), Relaxed);
}
