//! The running state of one reduction.
//!
//! The result's bits depend only on the rows' values and row numbers, never on the vector width or the number of
//! threads. To achieve that, a floating-point sum is always added up in the same three levels:
//!
//! - A *group* of rows has `LANES` partial sums, called lanes. Row `r` is added to lane `r % LANES`, and at the end
//!   of the group the lanes are added in pairs.
//! - Within a *chunk* of groups, the groups' sums are added in order, and the rounding error of each step is kept.
//! - The chunks' subtotals are merged in order. A thread always takes whole chunks.

use crate::eval::exact::{self, Number};
use crate::eval::primitives;
use crate::grammar::operations::{Binary, Reduction};
use core::ops::Range;

pub const LANES: usize = 16;
/// The number of rows in a group.
pub const GROUP: usize = 16 * LANES;
/// A pass with up to this many reductions needs no memory from the heap.
pub const REDUCTIONS_ON_STACK: usize = 16;

/// Divides the rows of a reduction into *chunks*, which are consecutive ranges that are reduced separately, perhaps
/// on different threads. There are at most 1,024 chunks, and all but the last have a multiple of `GROUP` rows.
#[derive(Clone, Copy)]
pub struct Chunks {
    rows: usize,
    chunk_len: usize,
}

impl Chunks {
    #[inline]
    pub fn of(rows: usize) -> Self {
        Chunks { rows, chunk_len: rows.div_ceil(1024).next_multiple_of(GROUP).max(128 * GROUP) }
    }

    /// The rows of the chunk with this number, if there is one.
    #[inline]
    pub fn get(self, number: usize) -> Option<Range<usize>> {
        let first = number * self.chunk_len;
        (first < self.rows).then(|| first..self.rows.min(first + self.chunk_len))
    }
}

/// Calls `add_rows` on each chunk of the rows `0..rows` in order. After each chunk, every accumulator merges that
/// chunk's subtotal into its running result.
#[inline]
pub fn by_chunks<E>(
    rows: usize,
    accumulators: &mut [Accumulator],
    add_rows: impl Fn(Range<usize>, &mut [Accumulator]) -> Result<(), E>,
) -> Result<(), E> {
    let chunks = Chunks::of(rows);
    for rows in (0..).map_while(|number| chunks.get(number)) {
        add_rows(rows, accumulators)?;
        for accumulator in accumulators.iter_mut() {
            let subtotal = accumulator.end_chunk();
            accumulator.merge(&subtotal);
        }
    }
    Ok(())
}

/// The running state of one reduction.
///
/// Every call copies its accumulators from the plan. They are aligned to a cache line, because a copy with wide stores
/// is many times slower if one of those stores straddles two pages.
#[derive(Clone, Copy)]
#[cfg_attr(not(small_core), repr(align(64)))]
pub struct Accumulator {
    pub reduction: Reduction,
    /// Whether the reduction's operand is an exact integer.
    pub is_integer: bool,
    /// The combined subtotal of the chunks that are finished.
    merged: Subtotal,
    /// The subtotal of the chunk (range of rows) that is being added now. It does not include the partial results
    /// that are still in `lanes`.
    chunk: Subtotal,
    lanes: [f64; LANES],
    /// For a sum, the index `row / GROUP` of the group of rows whose partial sums are in `lanes`. For a minimum or a
    /// maximum it is always 0. This is `None` while the lanes hold nothing.
    group: Option<usize>,
}

/// The partial result of a reduction, over some of its rows. The integer values and the floating-point values are
/// combined in separate fields until the final result is needed, so that the integers stay exact.
#[derive(Clone, Copy, Default)]
pub struct Subtotal {
    /// The number of rows that were not missing.
    count: usize,
    integer: Option<i128>,
    float: Option<f64>,
    /// What rounding has lost from a floating-point sum.
    error: f64,
    /// Whether a factor of a product was NaN or infinite. If the product has an integer factor of zero, this decides
    /// whether the result is 0 or NaN. Testing `float` would not do: `1e300 * 1e300 * 0` must give 0, although
    /// `float` has overflowed to infinity.
    has_non_finite: bool,
}

impl Accumulator {
    pub fn new(reduction: Reduction, is_integer: bool) -> Self {
        let empty = Subtotal::default();
        Accumulator {
            reduction,
            is_integer,
            merged: empty,
            chunk: empty,
            lanes: [0.0; LANES],
            group: None,
        }
    }

    /// An accumulator for the same reduction, with no rows yet.
    #[cfg(not(small_core))]
    pub fn emptied(&self) -> Self {
        Accumulator::new(self.reduction, self.is_integer)
    }

    /// The operation that combines two values.
    pub fn operation(&self) -> Binary {
        match self.reduction {
            Reduction::Sum | Reduction::Mean => Binary::Add,
            Reduction::Prod => Binary::Mul,
            Reduction::Min | Reduction::All => Binary::Min,
            Reduction::Max | Reduction::Any => Binary::Max,
        }
    }

    /// Adds `rows` to the count of rows that are not missing. The caller must do this, because the methods that add
    /// values do not update the count.
    pub fn count(&mut self, rows: usize) {
        self.chunk.count += rows;
    }

    pub fn add(&mut self, row: usize, x: Number) {
        let operation = self.operation();
        match x {
            Number::Integer(x) => self.add_integer(x),
            // A product is multiplied in row order, and not in interleaved partial products (lanes) as a sum is. If
            // the large factors went to one lane and the small ones to another, a lane could overflow although the
            // whole product is finite.
            Number::Float(x) if operation == Binary::Mul => {
                self.chunk.has_non_finite |= !x.is_finite();
                self.chunk.add_float(operation, x);
            }
            Number::Float(x) => {
                let lane = &mut self.lanes(row)[row % LANES];
                *lane = primitives::binary(operation)(*lane, x);
            }
        }
    }

    pub fn add_integer(&mut self, x: i128) {
        self.chunk.add_integer(self.operation(), x);
    }

    /// Returns the lanes (interleaved partial results) to which `row` must be added. A sum starts fresh lanes for
    /// every group of `GROUP` rows, so if the lanes hold another group, they are first flushed to the subtotal. A
    /// minimum or a maximum does not depend on the order of the rows, so it treats all rows as one group.
    #[inline(always)]
    pub fn lanes(&mut self, row: usize) -> &mut [f64; LANES] {
        let (group, neutral) = match self.operation() {
            Binary::Add => (row / GROUP, 0.0),
            Binary::Min => (0, f64::INFINITY),
            _ => (0, f64::NEG_INFINITY),
        };
        if self.group != Some(group) {
            self.flush_lanes();
            self.group = Some(group);
            self.lanes = [neutral; LANES];
        }
        &mut self.lanes
    }

    /// Adds one complete group of `GROUP` rows to a sum, given that group's partial sums. Call `flush_lanes` first,
    /// so that the earlier rows still in `self.lanes` are added before this group.
    #[inline(always)]
    pub fn add_group(&mut self, lanes: &[f64; LANES]) {
        self.chunk.add_term(combine_in_pairs(lanes, |x, y| x + y));
    }

    /// Combines the partial results in `self.lanes` into one value, adds that value to the current subtotal, and
    /// marks the lanes as empty.
    #[inline(always)]
    pub fn flush_lanes(&mut self) {
        match (self.group.take(), self.operation()) {
            (None, _) => {}
            (_, Binary::Add) => self.add_group(&{ self.lanes }),
            (_, Binary::Min) => {
                self.chunk.add_float(Binary::Min, combine_in_pairs(&self.lanes, least))
            }
            _ => self.chunk.add_float(Binary::Max, combine_in_pairs(&self.lanes, greatest)),
        }
    }

    /// Returns the subtotal of the current chunk, and starts the next chunk.
    #[inline]
    pub fn end_chunk(&mut self) -> Subtotal {
        self.flush_lanes();
        core::mem::take(&mut self.chunk)
    }

    /// Adds a chunk's subtotal to the running result. Chunks must be merged in the order of their rows.
    pub fn merge(&mut self, chunk: &Subtotal) {
        let operation = self.operation();
        if let Some(x) = chunk.integer {
            self.merged.add_integer(operation, x);
        }
        if let Some(x) = chunk.float {
            self.merged.add_float(operation, x);
        }
        self.merged.error += chunk.error;
        self.merged.has_non_finite |= chunk.has_non_finite;
        self.merged.count += chunk.count;
    }

    /// The reduction of all the chunks that have been merged.
    #[inline]
    pub fn result(&self) -> Number {
        self.result_of(&self.merged)
    }

    /// Converts `total`, the subtotal of all the rows, to the reduction's result. This handles the case of no rows,
    /// and the division of a mean.
    #[cfg_attr(not(small_core), inline(always))]
    pub fn result_of(&self, total: &Subtotal) -> Number {
        let value =
            if total.count == 0 { self.of_no_rows() } else { total.value(self.operation()) };
        match self.reduction {
            Reduction::Mean => Number::Float(value.double() / total.count as f64),
            _ => value,
        }
    }

    fn of_no_rows(&self) -> Number {
        let is_one = matches!(self.reduction, Reduction::Prod | Reduction::All);
        match self.reduction {
            Reduction::Min | Reduction::Max => Number::Float(f64::NAN),
            _ if self.is_integer => Number::Integer(is_one.into()),
            _ => Number::Float(is_one.into()),
        }
    }
}

impl Subtotal {
    /// The subtotal of `count` floating-point values that have been combined into `value`.
    pub fn of_floats(value: f64, count: usize) -> Self {
        Subtotal { count, float: Some(value), ..Subtotal::default() }
    }

    /// Adds `count` rows whose integers have already been combined into `value`.
    pub fn add_integers(&mut self, operation: Binary, value: i128, count: usize) {
        if count > 0 {
            self.count += count;
            self.add_integer(operation, value);
        }
    }

    /// Counts a row and adds its value, without lanes.
    pub fn add_row(&mut self, operation: Binary, value: Number) {
        self.count += 1;
        match value {
            Number::Integer(x) => self.add_integer(operation, x),
            Number::Float(x) => {
                self.has_non_finite |= !x.is_finite();
                self.add_float(operation, x);
            }
        }
    }

    fn add_integer(&mut self, operation: Binary, x: i128) {
        let Some(so_far) = self.integer else { return self.integer = Some(x) };
        // A sum is kept as an exact `i128` even when it exceeds 64 bits, because later terms may bring it back into
        // range. A product is kept exact only within 64 bits. If multiplying by `x` would exceed that, the product so
        // far is multiplied into `self.float`, and `self.integer` starts again from `x`.
        let is_kept = |next: &i128| operation != Binary::Mul || exact::RANGE.contains(next);
        self.integer = exact::binary(operation, so_far, x).filter(is_kept).or_else(|| {
            self.add_float(operation, wide_to_double(so_far));
            Some(x)
        });
    }

    fn add_float(&mut self, operation: Binary, x: f64) {
        if operation == Binary::Add {
            return self.add_term(x);
        }
        self.float = Some(self.float.map_or(x, |so_far| primitives::binary(operation)(so_far, x)));
    }

    /// Adds to a sum, and keeps the rounding error by Knuth's two-sum.
    #[inline(always)]
    fn add_term(&mut self, x: f64) {
        let Some(so_far) = self.float else { return self.float = Some(x) };
        let next = so_far + x;
        if next.is_finite() {
            let taken = next - so_far;
            self.error += (so_far - (next - taken)) + (x - taken);
        }
        self.float = Some(next);
    }

    /// Combines the integer part with the floating-point part.
    #[inline]
    fn value(&self, operation: Binary) -> Number {
        match (self.integer, self.float) {
            (None, _) => Number::Float(self.float_value()),
            (Some(0), _) if operation == Binary::Mul && !self.has_non_finite => Number::Integer(0),
            (Some(integer), None) if exact::RANGE.contains(&integer) => Number::Integer(integer),
            (Some(integer), Some(float)) if is_extreme(operation, integer, float) => {
                Number::Integer(integer)
            }
            (Some(integer), _) => {
                let mut total = *self;
                total.add_float(operation, wide_to_double(integer));
                Number::Float(total.float_value())
            }
        }
    }

    /// The floating-point part, corrected by what rounding has lost from it.
    #[inline]
    fn float_value(&self) -> f64 {
        let float = self.float.unwrap_or(0.0);
        // Adding an error of zero would turn -0 into +0.
        if self.error == 0.0 { float } else { float + self.error }
    }
}

/// Whether `operation` is a minimum or a maximum whose result is `integer` rather than `float`.
fn is_extreme(operation: Binary, integer: i128, float: f64) -> bool {
    match (operation, exact::of(float)) {
        (Binary::Min, Some(other)) => integer <= other,
        (Binary::Max, Some(other)) => integer >= other,
        (Binary::Min, None) => exact::double(integer) <= float,
        (Binary::Max, None) => exact::double(integer) > float,
        _ => false,
    }
}

#[inline(always)]
fn combine_in_pairs(lanes: &[f64; LANES], combine: impl Fn(f64, f64) -> f64) -> f64 {
    let eight: [f64; 8] = core::array::from_fn(|at| combine(lanes[at], lanes[at + 8]));
    let four: [f64; 4] = core::array::from_fn(|at| combine(eight[at], eight[at + 4]));
    combine(combine(four[0], four[2]), combine(four[1], four[3]))
}

/// Computes the same minimum as the scalar evaluator, in a form that the Rust compiler can vectorise. The result is
/// NaN if either operand is NaN, and -0 counts as less than +0.
#[inline(always)]
pub fn least(x: f64, y: f64) -> f64 {
    f64::from_bits(if x < y { x } else { y }.to_bits() | if y < x { y } else { x }.to_bits())
}

#[inline(always)]
pub fn greatest(x: f64, y: f64) -> f64 {
    -least(-x, -y)
}

/// Converts an integer sum, which may have far more than 64 bits, to a double. It converts the two 64-bit halves
/// separately, because the C libraries of small processors cannot convert a 128-bit integer.
fn wide_to_double(x: i128) -> f64 {
    let magnitude = x.unsigned_abs();
    let upper = (magnitude >> 64) as u64 as f64 * u64::MAX as f64;
    (upper + magnitude as u64 as f64) * x.signum() as i32 as f64
}
