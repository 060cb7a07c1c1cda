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

/// Adds one block of rows to the accumulator.
///
/// # Safety
/// `data` must be aligned. If `accumulation` is `None`, `data` must hold a value of the type `element` for each of
/// the `rows`. Otherwise it must hold the partial results that a native loop has computed from those rows, in the
/// layout that `accumulation` describes.
#[inline(never)]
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
            Some(Accumulation::Sum { .. }) => {
                accumulator.add_integer(sum_of_summary(&*data.cast(), rows.len()))
            }
            Some(Accumulation::Groups) => {
                let groups = slice::from_raw_parts(data.cast(), rows.len().div_ceil(GROUP));
                add_groups(level, accumulator, groups, rows)
            }
            // This is a sum of small 32-bit integers, such as a count. The generated loop has stored `PART`
            // bytes of partial sums. They have the element type, so they can be added like ordinary values.
            Some(_) => {
                let count = rows.len().min(PART / element.size());
                add_values(level, accumulator, element, data, rows.start..rows.start + count)
            }
        }
    }
}

/// Adds one value for each of the `rows` to the accumulator.
///
/// # Safety
/// `data` must be aligned, and must hold a value of the type `element` for each row. There must be no more rows
/// than one block can have.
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

// The next three functions each sum one block of integers. A block has at most 16,384 rows, so none of them can
// overflow. The first is for 8-bit and 16-bit values.

#[inline(always)]
fn sum_in_32_bits<T: Copy + Into<i32>>(values: &[T]) -> i128 {
    values.iter().fold(0_i32, |sum, &it| sum.wrapping_add(it.into())).into()
}

#[inline(always)]
fn sum_in_64_bits<T: Copy + Into<i64>>(values: &[T]) -> i128 {
    values.iter().fold(0_i64, |sum, &it| sum.wrapping_add(it.into())).into()
}

/// Sums 64-bit integers exactly, by keeping a wrapping sum of the values and a sum of their upper 32 bits. `LEAST`
/// is the type's least value. It is subtracted from each value to make the value unsigned, and added back at the
/// end.
#[inline(always)]
fn sum_in_halves<T: Copy + Into<i128>, const LEAST: i128>(values: &[T]) -> i128 {
    let (wrapped, upper_halves) =
        values.iter().fold((0_u64, 0_u64), |(wrapped, upper_halves), &it| {
            let unsigned = (it.into() - LEAST) as u64;
            (wrapped.wrapping_add(unsigned), upper_halves.wrapping_add(unsigned >> 32))
        });
    exact_sum(wrapped, upper_halves.into(), 32) + LEAST * values.len() as i128
}

/// Recovers the exact sum of 64-bit terms. `wrapped` is their sum modulo 2^64, and `upper` is the sum of
/// `term >> shift`. So `wrapped - (upper << shift)` is the sum of their lower `shift` bits, provided that there are
/// so few terms that this sum fits 64 bits.
#[inline(always)]
fn exact_sum(wrapped: u64, upper: i128, shift: u32) -> i128 {
    (upper << shift) + i128::from(wrapped.wrapping_sub((upper << shift) as u64))
}

/// Computes the exact sum of a block of 64-bit integers from the partial sums that a generated loop has stored, one
/// for each SIMD lane. `wrapped` holds sums of the values modulo 2^64. The upper half of each lane of `tops`
/// holds a sum of `value >> 48`.
///
/// If the block has fewer rows than there are lanes, the extra lanes hold only padding and are ignored.
#[inline(always)]
fn sum_of_summary([wrapped, tops]: &[[u64; PART / 8]; 2], rows: usize) -> i128 {
    let of_lanes = |count: usize| {
        let wrapped = wrapped[..count].iter().fold(0, |sum, &lane| lane.wrapping_add(sum));
        let top: i32 = tops[..count].iter().map(|&lane| (lane >> 32) as i32).sum();
        exact_sum(wrapped, top.into(), 48)
    };
    // The usual case has a constant count, so that the compiler unrolls it.
    if rows >= wrapped.len() { of_lanes(wrapped.len()) } else { of_lanes(rows) }
}

/// Adds the partial sums that a generated loop has stored to the accumulator. `groups` has `LANES` partial sums for
/// every `GROUP` rows. The last group may have fewer rows. If it has fewer than `LANES`, its extra partial sums come
/// only from padding and are ignored.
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
    // The pattern `&[sums]` copies the array. The compiler then knows that the sums do not overlap the lanes, and adds
    // them as vectors.
    if let &[sums] = unfinished {
        let rows_left = rows.len() % GROUP;
        let lanes = accumulator.lanes(rows.end - rows_left);
        let add = |(lane, sum): (&mut f64, &f64)| *lane += sum;
        match rows_left {
            LANES.. => lanes.iter_mut().zip(&sums).for_each(add),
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

/// Adds the values of consecutive rows, starting at `row`, to the accumulator.
#[inline(always)]
fn add_doubles(accumulator: &mut Accumulator, mut values: &[f64], mut row: usize) {
    let add = |x, y| x + y;
    if accumulator.operation() == Binary::Mul {
        return values.iter().for_each(|&it| accumulator.add(row, Number::Float(it)));
    }
    while !values.is_empty() {
        // A sum is added in fixed groups of `GROUP` rows, so that it always rounds in the same way. Take only the
        // values up to the end of the current group. A minimum or a maximum can take all the values at once.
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

/// Combines the values into the lanes in round-robin order. The first value goes to `first_lane`.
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
