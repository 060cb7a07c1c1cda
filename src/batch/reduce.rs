//! Adds a block of values to a total. The loops are shaped for the compiler to vectorise.

use super::accumulator::Accumulator;
use crate::batch::accumulator::{GROUP, LANES};
use crate::batch::lower::accumulation::PART;
use crate::batch::lower::stages::Accumulation;
use crate::batch::types::Type;
use crate::eval::exact::Number;
use crate::grammar::operations::{Binary, Reduction};
use core::ops::Range;
use core::slice;
use fearless_simd::{Level, dispatch};

/// # Safety
/// `data` is aligned. It has these rows of one block in this lane, or with a `fold` their summary.
pub unsafe fn add(
    level: Level,
    partial: &mut Accumulator,
    lane: Type,
    fold: Option<Accumulation>,
    data: *const u8,
    rows: Range<usize>,
) {
    let (first, rows) = (rows.start, rows.len());
    // SAFETY: the caller's promise.
    unsafe {
        match fold {
            None => add_values(level, partial, lane, data, first, rows),
            Some(Accumulation::Sum(flip)) => {
                partial.add_integer(of_summary(&*data.cast(), flip, rows))
            }
            Some(Accumulation::Groups) => {
                let groups = slice::from_raw_parts(data.cast(), rows / GROUP + 1);
                add_groups(level, partial, groups, first, rows)
            }
            // This summary is one part, of values in the lane.
            Some(_) => add_values(level, partial, lane, data, first, rows.min(PART / lane.size())),
        }
    }
}

/// # Safety
/// `data` is aligned, and has `rows` values of this lane, which are no more than a block's.
unsafe fn add_values(
    level: Level,
    partial: &mut Accumulator,
    lane: Type,
    data: *const u8,
    first: usize,
    rows: usize,
) {
    macro_rules! by_lane {
        ($($name:ident $type:ty: $sum:expr),*) => {
            // SAFETY: the caller's promise.
            dispatch!(level, _simd => unsafe {
                match lane {
                    $(Type::$name => whole(partial, slice::from_raw_parts(data.cast::<$type>(), rows), $sum),)*
                    _ => reals(partial, slice::from_raw_parts(data.cast(), rows), first),
                }
            })
        };
    }
    by_lane!(
        Int8 i8: short, Uint8 u8: short, Int16 i16: short, Uint16 u16: short, Int32 i32: long, Uint32 u32: long,
        Int64 i64: in_halves::<_, { -1 << 63 }>, Uint64 u64: in_halves::<_, 0>
    )
}

// A block has at most 8 KiB, so none of these three sums can overflow.

#[inline(always)]
fn short<T: Copy + Into<i32>>(values: &[T]) -> i128 {
    values.iter().fold(0_i32, |sum, &it| sum.wrapping_add(it.into())).into()
}

#[inline(always)]
fn long<T: Copy + Into<i64>>(values: &[T]) -> i128 {
    values.iter().fold(0_i64, |sum, &it| sum.wrapping_add(it.into())).into()
}

/// From `LEAST` on, the upper halves add up exactly. The sum that wraps then tells the rest.
#[inline(always)]
fn in_halves<T: Copy + Into<i128>, const LEAST: i128>(values: &[T]) -> i128 {
    let (upper, all) = values.iter().fold((0_u64, 0_u64), |(upper, all), &it| {
        let above = (it.into() - LEAST) as u64;
        (upper.wrapping_add(above >> 32), all.wrapping_add(above))
    });
    joined(all, upper) + LEAST * values.len() as i128
}

/// Adds the groups that a native loop has folded. The last may be short, and a lane past its rows has only padding.
fn add_groups(
    level: Level,
    partial: &mut Accumulator,
    groups: &[[f64; LANES]],
    first: usize,
    rows: usize,
) {
    let (whole, left) = (rows / GROUP, rows % GROUP);
    if whole > 0 {
        partial.flush_lanes();
        dispatch!(level, _simd => groups[..whole].iter().for_each(|it| partial.add_group(it)));
    }
    for (row, &lane) in (first + rows - left..).zip(groups[whole].iter().take(left)) {
        partial.add(row, Number::Float(lane));
    }
}

/// The sum of so many rows, which a native loop has folded. A place past them has only padding.
fn of_summary(parts: &[[u64; PART / 8]; 2], flip: u64, rows: usize) -> i128 {
    let [all, upper] =
        parts.each_ref().map(|it| it.iter().take(rows).fold(0, |sum, &it| it.wrapping_add(sum)));
    joined(all, upper) - i128::from(flip) * rows as i128
}

fn joined(all: u64, upper: u64) -> i128 {
    (i128::from(upper) << 32) + i128::from(all.wrapping_sub(upper << 32))
}

#[inline(always)]
fn whole<T: Copy + Ord + Into<i128>>(
    partial: &mut Accumulator,
    values: &[T],
    sum: impl Fn(&[T]) -> i128,
) {
    match partial.operation() {
        Binary::Add => partial.add_integer(sum(values)),
        Binary::Min => partial.add_integer(values.iter().copied().fold(values[0], T::min).into()),
        Binary::Max => partial.add_integer(values.iter().copied().fold(values[0], T::max).into()),
        _ => values.iter().for_each(|&it| partial.add_integer(it.into())),
    }
}

#[inline(always)]
fn reals(partial: &mut Accumulator, mut values: &[f64], mut row: usize) {
    // As in `primitives`.
    let least = |x: f64, y: f64| {
        f64::from_bits(if x < y { x } else { y }.to_bits() | if y < x { y } else { x }.to_bits())
    };
    if partial.reduction == Reduction::Prod {
        return values.iter().for_each(|&it| partial.add(row, Number::Float(it)));
    }
    while let Some(group) =
        values.split_off(..values.len().min(GROUP - row % GROUP)).filter(|it| !it.is_empty())
    {
        let (add, at) = (|x, y| x + y, row % LANES);
        match partial.operation() {
            Binary::Add if group.len() == GROUP => {
                let lanes = &mut [0.0; LANES];
                in_lanes(lanes, group, 0, add);
                partial.flush_lanes();
                partial.add_group(lanes);
            }
            Binary::Add => in_lanes(partial.lanes(row), group, at, add),
            Binary::Min => in_lanes(partial.lanes(row), group, at, least),
            _ => in_lanes(partial.lanes(row), group, at, |x, y| -least(-x, -y)),
        }
        row += group.len();
    }
}

#[inline(always)]
fn in_lanes(
    lanes: &mut [f64; LANES],
    values: &[f64],
    first: usize,
    combine: impl Fn(f64, f64) -> f64,
) {
    let step = |lanes: &mut [f64], values: &[f64]| {
        lanes.iter_mut().zip(values).for_each(|(lane, &x)| *lane = combine(*lane, x));
    };
    let (head, rest) = values.split_at(values.len().min((LANES - first) % LANES));
    step(&mut lanes[first..], head);
    let ((whole, tail), mut held) = (rest.as_chunks::<LANES>(), *lanes);
    for values in whole {
        for at in 0..LANES {
            held[at] = combine(held[at], values[at]);
        }
    }
    *lanes = held;
    step(lanes, tail);
}
