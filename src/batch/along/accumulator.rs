//! The accumulator for a reduction along an axis. Such a reduction has an array of results, and the accumulator
//! adds each row to the result that the row belongs to.

use crate::batch::accumulator::{Accumulator, Subtotal};
use crate::batch::grid::{Axis, Grid};
use crate::eval::exact::Number;
use crate::eval::primitives;
use crate::grammar::operations::Binary;
use crate::system::memory::{self, OutOfMemory};
use alloc::vec::Vec;

/// If at least this many consecutive rows go to the same result, they form a *long run*, and an ordinary
/// [`Accumulator`] reduces them.
const LONG_RUN: usize = 32;

/// The running state of a reduction along an axis. It must be given the rows in order.
///
/// It treats the rows as an array of shape `(outer, len, stride)` in row-major order, and reduces the middle axis.
/// `stride` stands for all the axes that vary faster than the reduced axis, and `outer` for all those that vary
/// more slowly.
pub struct AxisAccumulator {
    /// The product of the lengths of the axes that vary faster than the reduced axis. This is the distance from one
    /// row to the next row that goes to the same result.
    pub(super) stride: usize,
    /// The length of the reduced axis.
    pub(super) len: usize,
    /// Whether at least [`LONG_RUN`] consecutive rows go to each result.
    pub(super) has_long_runs: bool,
    /// An ordinary accumulator, which has two uses. It always records which reduction is being computed. And if
    /// `has_long_runs` is true, it accumulates the consecutive rows of the result that is in progress.
    pub(super) current: Accumulator,
    pub(super) state: State,
}

/// The partial results. Each vector has one item for each element of the reduction's result.
pub(super) enum State {
    /// Used for floating-point values if `has_long_runs` is false. Each value is combined directly into its result,
    /// in row order, as NumPy does. `missing` counts the missing rows of each result.
    Floats { values: Vec<f64>, missing: Vec<usize> },
    /// Used in the two remaining cases. If `has_long_runs` is true, `subtotals` holds each finished result and
    /// `lanes` is empty. Otherwise the values are integers, and each result has two parts that are combined at the
    /// end: `lanes` has the rows that vector code added, and `subtotals` has the rows that were added one at a time.
    Subtotals { subtotals: Vec<Subtotal>, lanes: IntegerLanes },
}

/// Integer results in a form that vector instructions can update. Each result is `(upper << 32) + lower`.
#[derive(Default)]
pub(super) struct IntegerLanes {
    pub lower: Vec<i64>,
    pub upper: Vec<i64>,
    /// For each result, how many of its rows were not added to these lanes, because they were missing or were added
    /// one at a time.
    pub bypassed: Vec<usize>,
}

impl IntegerLanes {
    fn new(results: usize) -> Result<Self, OutOfMemory> {
        Ok(IntegerLanes {
            lower: memory::filled(0, results)?,
            upper: memory::filled(0, results)?,
            bypassed: memory::filled(0, results)?,
        })
    }
}

impl AxisAccumulator {
    pub(super) fn new(
        empty: Accumulator,
        grid: &Grid,
        is_reduced: &dyn Fn(&Axis) -> bool,
    ) -> Result<Self, OutOfMemory> {
        let product = |axes: &mut dyn Iterator<Item = &Axis>| {
            axes.fold(1_usize, |product, axis| product.saturating_mul(axis.len))
        };
        let results = product(&mut grid.axes.iter().filter(|axis| !is_reduced(axis)));
        let stride = product(&mut grid.axes.iter().take_while(|axis| !is_reduced(axis)));
        let len = product(&mut grid.axes.iter().filter(|axis| is_reduced(axis)));
        let has_long_runs = stride == 1 && len >= LONG_RUN;
        let state = match empty.is_integer || has_long_runs {
            true => State::Subtotals {
                subtotals: memory::filled(Subtotal::default(), results)?,
                lanes: IntegerLanes::new(if has_long_runs { 0 } else { results })?,
            },
            false => State::Floats {
                values: memory::filled(0.0, results)?,
                missing: memory::filled(0, results)?,
            },
        };
        let mut accumulator = AxisAccumulator { stride, len, has_long_runs, current: empty, state };
        accumulator.restart();
        Ok(accumulator)
    }

    /// Resets the accumulator to its initial state, with no rows added.
    pub fn restart(&mut self) {
        self.current.end_chunk();
        match &mut self.state {
            State::Subtotals { subtotals, lanes } => {
                subtotals.fill(Subtotal::default());
                lanes.upper.fill(0);
                lanes.bypassed.fill(0);
                lanes.lower.fill(match self.current.operation() {
                    Binary::Min => i64::MAX,
                    Binary::Max => i64::MIN,
                    _ => 0,
                });
            }
            State::Floats { values, missing } => {
                missing.fill(0);
                values.fill(match self.current.operation() {
                    Binary::Add => 0.0,
                    Binary::Mul => 1.0,
                    Binary::Min => f64::INFINITY,
                    _ => f64::NEG_INFINITY,
                });
            }
        }
    }

    /// The number of the result that a row goes to, and the row's position along the reduced axis.
    pub(super) fn locate(&self, row: usize) -> (usize, usize) {
        let line = row / self.stride;
        (line / self.len * self.stride + row % self.stride, line % self.len)
    }

    /// Adds one row, whose value is `None` if it is missing.
    pub fn add_row(&mut self, row: usize, value: Option<Number>) {
        let (result, position) = self.locate(row);
        let operation = self.current.operation();
        match (&mut self.state, value) {
            _ if self.has_long_runs => {
                if let Some(value) = value {
                    self.current.count(1);
                    self.current.add(position, value);
                }
                self.end_run_at(result, position + 1);
            }
            (State::Floats { values, .. }, Some(value)) => {
                values[result] = primitives::binary(operation)(values[result], value.double())
            }
            (State::Floats { missing, .. }, None) => missing[result] += 1,
            (State::Subtotals { subtotals, lanes }, value) => {
                lanes.bypassed[result] += 1;
                value.into_iter().for_each(|value| subtotals[result].add_row(operation, value));
            }
        }
    }

    /// Finishes a result if all its rows have been added, which is so when `position` equals the length of the
    /// reduced axis. The subtotal in `self.current` is then moved to `subtotals[result]`. Otherwise this does
    /// nothing.
    pub(super) fn end_run_at(&mut self, result: usize, position: usize) {
        if let (State::Subtotals { subtotals, .. }, true) = (&mut self.state, position == self.len)
        {
            subtotals[result] = self.current.end_chunk();
        }
    }

    pub(super) fn results(&self) -> impl Iterator<Item = Number> {
        let count = match &self.state {
            State::Floats { values, .. } => values.len(),
            State::Subtotals { subtotals, .. } => subtotals.len(),
        };
        (0..count).map(|result| match &self.state {
            State::Floats { values, missing } => self
                .current
                .result_of(&Subtotal::of_floats(values[result], self.len - missing[result])),
            State::Subtotals { subtotals, lanes } => {
                let mut subtotal = subtotals[result];
                if !self.has_long_runs {
                    let value =
                        (i128::from(lanes.upper[result]) << 32) + i128::from(lanes.lower[result]);
                    subtotal.add_integers(
                        self.current.operation(),
                        value,
                        self.len - lanes.bypassed[result],
                    );
                }
                self.current.result_of(&subtotal)
            }
        })
    }
}
