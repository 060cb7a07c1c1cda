//! A column of 32-bit numbers is compared with a fixed value as it lies, with no widening.
//!
//! Each number has a key, and greater numbers have greater keys. So the rows for which a comparison
//! holds have one run of keys, which for `!=` goes round the end.

use super::bounds::fixed_value;
use crate::backend::batch::columns::Part;
use crate::backend::batch::element::Type;
use crate::compile::code::{Op, Operand};
use crate::grammar::operations::Binary;
use core::ops::Range;

#[derive(Clone, Copy)]
pub struct Run {
    pub input: usize,
    flipped: i32,
    start: i32,
    end: i32,
}

impl Run {
    /// `op` compares. `None` if its operands are of other kinds, or it holds for all keys or none.
    pub fn of(op: Op, part: &Part) -> Option<Self> {
        let Op::Binary(operation, x, y) = op else { return None };
        let (input, limit, is_left) = match (x, y, fixed_value(x, part), fixed_value(y, part)) {
            (Operand::Input(input), _, None, Some(limit)) => (input as usize, limit, true),
            (_, Operand::Input(input), Some(limit), None) => (input as usize, limit, false),
            _ => return None,
        };
        let column = &part.inputs()[input];
        let infinity = i64::from(f32::INFINITY.to_bits());
        let (all, number): (_, fn(i64) -> f64) = match column.strided.kind {
            _ if limit.is_nan() || !column.strided.is_contiguous() || !column.axes.is_empty() => {
                return None;
            }
            Type::Int32 => (-1 << 31..1 << 31, |key| key as f64),
            Type::Uint32 => (0..1 << 32, |key| key as f64),
            Type::Float => (!infinity..infinity + 1, |key| {
                f32::from_bits(flip(key as i32, i32::MAX) as u32).into()
            }),
            _ => return None,
        };
        let equal = first(all.clone(), |key| number(key) >= limit);
        let greater = first(all.clone(), |key| number(key) > limit);
        let (start, end) = match (operation, is_left) {
            (Binary::Eq, _) => (equal, greater),
            (Binary::Ne, _) => (greater, equal),
            (Binary::Lt, true) => (all.start, equal),
            (Binary::Lt, false) => (greater, all.end),
            (_, true) => (all.start, greater),
            (_, false) => (equal, all.end),
        };
        // Few processors compare vectors without a sign, so the run is moved to the lowest keys.
        let [start, end] = [start, end - start].map(|it| it as i32 ^ i32::MIN);
        let flipped = if column.strided.kind == Type::Float { i32::MAX } else { 0 };
        (end > i32::MIN).then_some(Run { input, flipped, start, end })
    }

    /// Whether the comparison holds for the number with these bits.
    #[inline(always)]
    pub fn holds(self, bits: i32) -> bool {
        flip(bits, self.flipped).wrapping_sub(self.start) < self.end
    }
}

/// From bits to a key, or back. A negative float has all but its sign `flipped`, which puts the NaNs
/// beyond the infinities.
#[inline(always)]
fn flip(bits: i32, flipped: i32) -> i32 {
    bits ^ ((bits >> 31) & flipped)
}

/// The first key that `is_past`, as all the later ones are; or else the end.
fn first(mut keys: Range<i64>, is_past: impl Fn(i64) -> bool) -> i64 {
    while !keys.is_empty() {
        let middle = (keys.start + keys.end) >> 1;
        keys = if is_past(middle) { keys.start..middle } else { middle + 1..keys.end };
    }
    keys.start
}
