//! Adds a block of values to an accumulator. The loops are shaped so that the compiler vectorises them.

use super::accumulator::{Accumulator, GROUP, LANES, greatest, least};
use super::lower::accumulation::PART;
use super::lower::stages::Accumulation;
use super::types::Type;
use crate::eval::exact::Number;
use crate::grammar::operations::Binary;
use core::ops::Range;
use core::slice;
use fearless_simd::{Level, dispatch};

/// # Safety
/// `data` is aligned. It holds these rows of one block as values of the type `element`, or else the summary of them
/// that a native loop has made by this `accumulation`.
#[inline(always)]
pub unsafe fn add(
    level: Level,
    accumulator: &mut Accumulator,
    element: Type,
    accumulation: Option<Accumulation>,
    data: *const u8,
    rows: Range<usize>,
) {
    // SAFETY: the caller promises what `data` holds.
    unsafe {
        match accumulation {
            None => add_values(level, accumulator, element, data, rows),
            Some(Accumulation::Sum(bias)) => {
                accumulator.add_integer(sum_of_summary(&*data.cast(), bias, rows.len()))
            }
            Some(Accumulation::Groups) => {
                let groups = slice::from_raw_parts(data.cast(), rows.len().div_ceil(GROUP));
                add_groups(level, accumulator, groups, rows)
            }
            // Any other summary is one part, which holds partial sums of the element type.
            Some(_) => {
                let count = rows.len().min(PART / element.size());
                add_values(level, accumulator, element, data, rows.start..rows.start + count)
            }
        }
    }
}

/// # Safety
/// `data` is aligned, and holds these rows as values of the type `element`. They are at most one block.
#[inline(never)]
unsafe fn add_values(
    level: Level,
    accumulator: &mut Accumulator,
    element: Type,
    data: *const u8,
    rows: Range<usize>,
) {
    macro_rules! by_element {
        ($($name:ident $type:ty: $sum:expr),*) => {
            // SAFETY: the caller promises what `data` holds.
            dispatch!(level, _simd => unsafe {
                match element {
                    $(Type::$name => add_integers(accumulator, slice::from_raw_parts(data.cast::<$type>(), rows.len()), $sum),)*
                    _ => add_doubles(accumulator, slice::from_raw_parts(data.cast(), rows.len()), rows.start),
                }
            })
        };
    }
    by_element!(
        Int8 i8: sum_in_32_bits, Uint8 u8: sum_in_32_bits, Int16 i16: sum_in_32_bits, Uint16 u16: sum_in_32_bits,
        Int32 i32: sum_in_64_bits, Uint32 u32: sum_in_64_bits,
        Int64 i64: sum_in_halves::<_, { -1 << 63 }>, Uint64 u64: sum_in_halves::<_, 0>
    )
}

// A block has at most 16,384 rows, so none of the next three sums can overflow.

#[inline(always)]
fn sum_in_32_bits<T: Copy + Into<i32>>(values: &[T]) -> i128 {
    values.iter().fold(0_i32, |sum, &it| sum.wrapping_add(it.into())).into()
}

#[inline(always)]
fn sum_in_64_bits<T: Copy + Into<i64>>(values: &[T]) -> i128 {
    values.iter().fold(0_i64, |sum, &it| sum.wrapping_add(it.into())).into()
}

/// Sums 64-bit integers exactly. Subtracting `LEAST`, the type's least value, first makes each one unsigned.
#[inline(always)]
fn sum_in_halves<T: Copy + Into<i128>, const LEAST: i128>(values: &[T]) -> i128 {
    let (wrapped, upper_halves) =
        values.iter().fold((0_u64, 0_u64), |(wrapped, upper_halves), &it| {
            let unsigned = (it.into() - LEAST) as u64;
            (wrapped.wrapping_add(unsigned), upper_halves.wrapping_add(unsigned >> 32))
        });
    exact_sum(wrapped, upper_halves) + LEAST * values.len() as i128
}

/// Recovers a sum from its lowest 64 bits, and from the sum of the upper halves of its terms. The difference of those
/// two is the sum of the lower halves.
#[inline(always)]
fn exact_sum(wrapped: u64, upper_halves: u64) -> i128 {
    (i128::from(upper_halves) << 32) + i128::from(wrapped.wrapping_sub(upper_halves << 32))
}

/// Finishes what `sum_in_halves` does, from the lanes that a native loop has summed. The loop added `bias` to each
/// value. If the block is shorter than the lanes, the lanes past its rows hold only padding.
#[inline(always)]
fn sum_of_summary(parts: &[[u64; PART / 8]; 2], bias: u64, rows: usize) -> i128 {
    let sum = |lanes: &[u64]| lanes.iter().fold(0, |sum, &lane| lane.wrapping_add(sum));
    let [wrapped, upper_halves] = parts
        .each_ref()
        .map(|lanes| if rows >= lanes.len() { sum(lanes) } else { sum(&lanes[..rows]) });
    exact_sum(wrapped, upper_halves) - i128::from(bias) * rows as i128
}

/// Adds the groups whose lanes a native loop has summed. The last group may be unfinished. If it is shorter than the
/// lanes, the lanes past its rows hold only padding.
#[inline(always)]
fn add_groups(
    level: Level,
    accumulator: &mut Accumulator,
    groups: &[[f64; LANES]],
    rows: Range<usize>,
) {
    let (finished, unfinished) = groups.split_at(rows.len() / GROUP);
    if !finished.is_empty() {
        accumulator.flush_lanes();
        dispatch!(level, _simd => finished.iter().for_each(|lanes| accumulator.add_group(lanes)));
    }
    if let [sums] = unfinished {
        let rows_left = rows.len() % GROUP;
        let lanes = accumulator.lanes(rows.end - rows_left);
        let add = |(lane, sum): (&mut f64, &f64)| *lane += sum;
        match rows_left {
            LANES.. => lanes.iter_mut().zip(sums).for_each(add),
            _ => lanes.iter_mut().zip(&sums[..rows_left]).for_each(add),
        }
    }
}

#[inline(always)]
fn add_integers<T: Copy + Ord + Into<i128>>(
    accumulator: &mut Accumulator,
    values: &[T],
    sum: impl Fn(&[T]) -> i128,
) {
    match accumulator.operation() {
        Binary::Add => accumulator.add_integer(sum(values)),
        Binary::Min => {
            accumulator.add_integer(values.iter().copied().fold(values[0], T::min).into())
        }
        Binary::Max => {
            accumulator.add_integer(values.iter().copied().fold(values[0], T::max).into())
        }
        _ => values.iter().for_each(|&it| accumulator.add_integer(it.into())),
    }
}

/// `row` is the number of the first value's row.
#[inline(always)]
fn add_doubles(accumulator: &mut Accumulator, mut values: &[f64], mut row: usize) {
    let add = |x, y| x + y;
    if accumulator.operation() == Binary::Mul {
        return values.iter().for_each(|&it| accumulator.add(row, Number::Float(it)));
    }
    while !values.is_empty() {
        // Only a sum depends on how its rows are grouped.
        let group_len =
            if accumulator.operation() == Binary::Add { GROUP - row % GROUP } else { usize::MAX };
        let (group, rest) = values.split_at(values.len().min(group_len));
        let first_lane = row % LANES;
        match accumulator.operation() {
            Binary::Add if group.len() == GROUP => {
                let lanes = &mut [0.0; LANES];
                combine_into_lanes(lanes, group, 0, add);
                accumulator.flush_lanes();
                accumulator.add_group(lanes);
            }
            Binary::Add => combine_into_lanes(accumulator.lanes(row), group, first_lane, add),
            Binary::Min => combine_into_lanes(accumulator.lanes(row), group, first_lane, least),
            _ => combine_into_lanes(accumulator.lanes(row), group, first_lane, greatest),
        }
        row += group.len();
        values = rest;
    }
}

/// Deals the values out to the lanes in turn, starting with `first_lane`.
#[inline(always)]
fn combine_into_lanes(
    lanes: &mut [f64; LANES],
    values: &[f64],
    first_lane: usize,
    combine: impl Fn(f64, f64) -> f64,
) {
    let combine_each = |lanes: &mut [f64], values: &[f64]| {
        lanes.iter_mut().zip(values).for_each(|(lane, &x)| *lane = combine(*lane, x));
    };
    let (head, rest) = values.split_at(values.len().min((LANES - first_lane) % LANES));
    combine_each(&mut lanes[first_lane..], head);
    let (full_rounds, tail) = rest.as_chunks::<LANES>();
    // The copy lets the compiler keep the lanes in registers.
    let mut held = *lanes;
    for values in full_rounds {
        for at in 0..LANES {
            held[at] = combine(held[at], values[at]);
        }
    }
    *lanes = held;
    combine_each(lanes, tail);
}
