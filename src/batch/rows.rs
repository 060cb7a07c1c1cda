//! A batch, or some of it, one row after another.

use super::accumulator::Accumulator;
use super::notes::Notes;
use super::reference::{Reference, Row};
use super::table::{COLUMNS, Table};
use crate::compile::code::{Code, Op};
use crate::error::{Error, Result, Status};
use crate::eval::set::Set;
use crate::eval::whole;
use crate::eval::whole::Number;
use crate::system::memory::OutOfMemory;
use crate::system::scratch::{Room, Scratch};
use core::cell::RefCell;
use core::ops::Range;

/// A program's `eval`. It takes the values and the places for assigned variables, and gives the result.
pub type Eval<'a> = &'a (dyn Fn(&[f64], &mut [f64]) -> Result<f64> + Sync);

/// Why some rows were not done. Of several, the one with the first row counts.
pub struct Stop {
    #[cfg_attr(small_core, expect(dead_code, reason = "it has one thread and no lanes"))]
    pub row: usize,
    /// `None` if they need wider lanes.
    pub error: Option<Error>,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Stop { row: 0, error: Some(error) }
    }
}

impl From<OutOfMemory> for Stop {
    fn from(error: OutOfMemory) -> Self {
        Error::from(error).into()
    }
}

pub type Outcome = core::result::Result<(), Stop>;

/// One call's work.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub code: &'a Code,
    pub reference: &'a Reference,
    pub table: &'a Table<'a>,
    pub notes: &'a Notes<'a>,
    pub lists: &'a [&'a Set],
}

/// A row, with the functions that its batch has and a place for each of its outputs.
pub struct OneRow<'a, 't> {
    pub batch: Batch<'a>,
    pub row: usize,
    pub function: &'a dyn Fn(Op, [f64; 3]) -> Option<f64>,
    pub place: &'a dyn Fn(u32) -> *mut u8,
    /// If there are any, they take the outputs.
    pub totals: &'a RefCell<&'t mut [Accumulator]>,
}

impl OneRow<'_, '_> {
    /// # Safety
    /// The row is one of the table's, and each place has room for a value of its output's type.
    pub unsafe fn compute(&self) -> Outcome {
        let outcome = self.batch.reference.compute(self.batch.code, self);
        outcome.map_err(|error| Stop { row: self.row, error: Some(error) })
    }

    fn eval(&self, eval: Eval, values: &mut [f64], results: &mut [f64]) -> Result {
        let Batch { table, reference, .. } = self.batch;
        for (index, value) in
            (0..).zip(&mut *values).filter(|it| reference.classes.is_read[it.0 as usize])
        {
            *value = table.read(index, self.row).double();
        }
        results[0] = eval(values, &mut results[1..])?;
        (0..).zip(results).try_for_each(|(number, value)| self.output(number, Number::Real(*value)))
    }
}

impl Row for OneRow<'_, '_> {
    fn input(&self, index: u32) -> Number {
        self.batch.table.read(index, self.row)
    }

    fn output(&self, number: u32, value: Number) -> Result {
        if let Some(total) = self.totals.borrow_mut().get_mut(number as usize / 2) {
            if number % 2 == 1 {
                total.skips = value.double() != 0.0;
            } else if !total.skips {
                total.count += 1;
                total.add(self.row, value);
            }
            return Ok(());
        }
        let Some(column) = self.batch.table.outputs.get(number as usize) else { return Ok(()) };
        if column.kind.is_real() && !value.is_double() {
            self.rounded();
        }
        // SAFETY: the promise of the caller of `compute`.
        unsafe { column.kind.write((self.place)(number), value) }.ok_or_else(|| {
            let shown = match value {
                Number::Whole(it) if it >= 0 => format!("{}", it as u64),
                Number::Whole(it) if whole::RANGE.contains(&it) => format!("{}", it as i64),
                _ => format!("{:?}", value.double()),
            };
            let (row, name) = (self.row, column.kind.name());
            Error::new(
                Status::Overflow,
                format!("row {row} gives {shown}, which {name} cannot hold"),
            )
        })
    }

    fn function(&self, op: Op, operands: [f64; 3]) -> Option<f64> {
        (self.function)(op, operands)
    }

    fn has(&self, list: usize, x: Number, as_floats: bool) -> bool {
        self.batch.lists[list].has(x, as_floats)
    }

    fn rounded(&self) {
        self.batch.notes.rounded(self.row);
    }

    fn no_bits(&self) {
        self.batch.notes.no_bits(self.row);
    }
}

impl Batch<'_> {
    /// In order, and by `eval` if that is given.
    pub fn run_rows(
        self,
        rows: Range<usize>,
        eval: Option<Eval>,
        totals: &mut [Accumulator],
    ) -> Outcome {
        let totals = &RefCell::new(totals);
        assert!(rows.end <= self.table.rows);
        let (room, outputs) = (&mut Room::<_, COLUMNS>::default(), self.table.outputs);
        let mut numbers = Scratch::new(room);
        numbers.fill_to(self.code.width + outputs.len(), 0.0)?;
        let (values, results) = numbers.split_at_mut(self.code.width);
        for row in rows {
            let place = &|number: u32| {
                let column = outputs[number as usize];
                column.data.cast_mut().wrapping_add(row * column.kind.size())
            };
            let one = OneRow { batch: self, row, function: &|_, _| None, place, totals };
            match eval {
                Some(eval) => {
                    one.eval(eval, values, results).map_err(|it| Stop { row, error: Some(it) })?
                }
                // SAFETY: the row is one of the table's, whose outputs are contiguous.
                None => unsafe { one.compute()? },
            }
        }
        Ok(())
    }
}
