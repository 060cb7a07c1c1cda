//! A total of some of the rows.
//!
//! Its bits depend on nothing but the rows' values and numbers. Row `r` goes to lane `r % LANES`, the lanes of a sum
//! are added in pairs after each group of rows, and the groups with the error of each step kept. Threads take
//! whole chunks of groups, whose totals are merged in order.

use crate::batch::rewrite::passes::{GROUP, LANES};
use crate::eval::primitives;
use crate::eval::whole::{self, Number};
use crate::grammar::operations::{Binary, Reduction};
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::scratch::{Room, Scratch};
use core::ops::Range;

/// So many totals in one pass take no memory from the heap.
pub const TOTALS: usize = memory::inline(16);

#[derive(Clone, Copy)]
pub struct Accumulator {
    pub total: Reduction,
    /// Whether its operand is exact.
    is_whole: bool,
    /// How many rows were not skipped.
    pub count: usize,
    /// Of the whole values.
    whole: Option<i128>,
    /// Of the others, and what a sum of them has lost.
    real: Option<f64>,
    error: f64,
    lanes: [f64; LANES],
    /// The one that is in the lanes, if any is.
    group: Option<usize>,
    /// Whether the row that comes next is missing.
    pub skips: bool,
}

/// At most 1,024 runs of whole groups.
pub fn chunks(rows: usize) -> (usize, impl Fn(usize) -> Range<usize> + Sync) {
    let len = rows.div_ceil(1024).next_multiple_of(GROUP).max(128 * GROUP);
    (rows.div_ceil(len), move |chunk| chunk * len..rows.min((chunk + 1) * len))
}

/// Has `run` total each chunk in turn, and merges them.
pub fn by_chunks<E: From<OutOfMemory>>(
    rows: usize,
    totals: &mut [Accumulator],
    run: impl Fn(Range<usize>, &mut [Accumulator]) -> Result<(), E>,
) -> Result<(), E> {
    let ((count, chunk), room) = (chunks(rows), &mut Room::<_, TOTALS>::default());
    let mut own = Scratch::new(room);
    for rows in (0..count).map(chunk) {
        own.truncate(0);
        totals.iter().try_for_each(|total| own.try_push(total.fresh()))?;
        run(rows, &mut own)?;
        totals.iter_mut().zip(&*own).for_each(|(total, later)| total.merge(later));
    }
    Ok(())
}

impl Accumulator {
    pub fn new(total: Reduction, is_whole: bool) -> Self {
        Accumulator {
            total,
            is_whole,
            count: 0,
            whole: None,
            real: None,
            error: 0.0,
            lanes: [0.0; LANES],
            group: None,
            skips: false,
        }
    }

    /// As it was before its first row.
    pub fn fresh(&self) -> Self {
        Accumulator::new(self.total, self.is_whole)
    }

    pub fn operation(&self) -> Binary {
        match self.total {
            Reduction::Sum | Reduction::Mean => Binary::Add,
            Reduction::Prod => Binary::Mul,
            Reduction::Min | Reduction::All => Binary::Min,
            Reduction::Max | Reduction::Any => Binary::Max,
        }
    }

    /// Takes a value, but does not count it.
    pub fn add(&mut self, row: usize, x: Number) {
        let operation = self.operation();
        match x {
            Number::Whole(x) => self.add_whole(x),
            // In lanes, factors that make up for each other might overflow apart.
            Number::Real(x) if operation == Binary::Mul => self.add_real(x),
            Number::Real(x) => {
                let lane = &mut self.lanes(row)[row % LANES];
                *lane = primitives::binary(operation)(*lane, x);
            }
        }
    }

    pub fn add_whole(&mut self, x: i128) {
        let operation = self.operation();
        self.whole = match self.whole.map_or(Some(x), |so_far| whole::binary(operation, so_far, x))
        {
            Some(next) if operation != Binary::Mul || whole::RANGE.contains(&next) => Some(next),
            // A product that leaves the range goes on in doubles.
            _ => {
                self.whole.into_iter().for_each(|so_far| self.add_real(double(so_far)));
                Some(x)
            }
        };
    }

    /// Those of this row's group. An extreme has only one, and a product none.
    #[inline(always)]
    pub fn lanes(&mut self, row: usize) -> &mut [f64; LANES] {
        let (group, neutral) = match self.operation() {
            Binary::Add => (row / GROUP, 0.0),
            Binary::Min => (0, f64::INFINITY),
            _ => (0, f64::NEG_INFINITY),
        };
        if self.group != Some(group) {
            self.flush();
            (self.group, self.lanes) = (Some(group), [neutral; LANES]);
        }
        &mut self.lanes
    }

    /// Takes the lanes of a group of a sum. Those of the last one must have been flushed.
    #[inline(always)]
    pub fn add_group(&mut self, lanes: &[f64; LANES]) {
        self.add_term(in_pairs(lanes));
    }

    #[inline(always)]
    pub fn flush(&mut self) {
        match (self.group.take(), self.operation()) {
            (None, _) => {}
            (_, Binary::Add) => self.add_group(&{ self.lanes }),
            _ => self.lanes.into_iter().for_each(|lane| self.add_real(lane)),
        }
    }

    fn add_real(&mut self, x: f64) {
        match self.operation() {
            Binary::Add => self.add_term(x),
            operation => {
                self.real = Some(self.real.map_or(x, |it| primitives::binary(operation)(it, x)))
            }
        }
    }

    #[inline(always)]
    fn add_term(&mut self, x: f64) {
        let Some(so_far) = self.real else { return self.real = Some(x) };
        let next = so_far + x;
        if next.is_finite() {
            let taken = next - so_far;
            self.error += (so_far - (next - taken)) + (x - taken);
        }
        self.real = Some(next);
    }

    /// Takes in the total of the rows that follow.
    pub fn merge(&mut self, later: &Accumulator) {
        let mut later = *later;
        later.flush();
        later.whole.into_iter().for_each(|x| self.add_whole(x));
        later.real.into_iter().for_each(|x| self.add_real(x));
        (self.error, self.count) = (self.error + later.error, self.count + later.count);
    }

    pub fn result(mut self) -> Number {
        let (exact, operation) = (self.whole.filter(|_| self.count > 0), self.operation());
        let sum = match (exact, self.real.filter(|_| self.count > 0)) {
            (Some(0), _) if operation == Binary::Mul => Number::Whole(0),
            (Some(whole), None) if whole::RANGE.contains(&whole) => Number::Whole(whole),
            (None, None) => match (self.total, self.is_whole) {
                (Reduction::Min | Reduction::Max, _) => Number::Real(f64::NAN),
                (total, true) => {
                    Number::Whole(matches!(total, Reduction::Prod | Reduction::All).into())
                }
                (total, false) => Number::Real((total == Reduction::Prod).into()),
            },
            _ => {
                exact.into_iter().for_each(|whole| self.add_real(double(whole)));
                Number::Real(
                    self.real
                        .map_or(0.0, |it| if self.error == 0.0 { it } else { it + self.error }),
                )
            }
        };
        if self.total == Reduction::Mean {
            Number::Real(sum.double() / self.count as f64)
        } else {
            sum
        }
    }
}

#[inline(always)]
fn in_pairs(lanes: &[f64; LANES]) -> f64 {
    #[inline(always)]
    fn halved<const HALF: usize>(lanes: &[f64]) -> [f64; HALF] {
        core::array::from_fn(|at| lanes[at] + lanes[at + HALF])
    }
    halved::<1>(&halved::<2>(&halved::<4>(&halved::<8>(lanes))))[0]
}

/// For a sum, which may have far more than 64 bits.
fn double(x: i128) -> f64 {
    let (size, above) = (x.unsigned_abs(), u64::MAX as f64);
    ((size >> 64) as u64 as f64 * above + size as u64 as f64) * x.signum() as i32 as f64
}
