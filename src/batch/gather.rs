//! Copies the rows of a strided or broadcast array into a contiguous buffer. This file also has the functions that
//! test and count the set bytes in a block of masks.

use super::array::Array;
use super::grid::{Grid, Span};
use core::ops::Range;
use fearless_simd::{Level, dispatch};

/// Copies `rows` of an array to the buffer `slot`, and pads the buffer to `len` elements by repeating the last row.
/// `spans` must be the result of `grid.spans(array)`.
///
/// # Safety
/// There is at least one row, the array has the rows, and the slot is aligned and holds `len` elements.
pub unsafe fn copy_rows(
    level: Level,
    grid: &Grid,
    array: &Array,
    spans: [Span; 2],
    rows: Range<usize>,
    slot: *mut u8,
    len: usize,
) {
    // SAFETY: the caller's promise is the same.
    dispatch!(level, _simd => unsafe {
        match array.element().size() {
            1 => copy_as::<u8>(grid, array, spans, rows, slot.cast(), len),
            2 => copy_as::<u16>(grid, array, spans, rows, slot.cast(), len),
            4 => copy_as::<u32>(grid, array, spans, rows, slot.cast(), len),
            _ => copy_as::<u64>(grid, array, spans, rows, slot.cast(), len),
        }
    })
}

/// # Safety
/// The same as for [`copy_rows`], and `T` has the size of the array's elements.
#[inline(always)]
unsafe fn copy_as<T: Copy>(
    grid: &Grid,
    array: &Array,
    [inner, outer]: [Span; 2],
    rows: Range<usize>,
    slot: *mut T,
    len: usize,
) {
    let mut done = 0;
    while done < rows.len() {
        // The array is read as two nested loops with constant strides, described by `outer` and `inner`. Computing a
        // row's address takes divisions, so it is done only here, at the start of the outer loop. The `for` loop
        // below then advances by adding strides.
        let row = rows.start + done;
        let (mut skipped, spans_passed) =
            if row < inner.len { (row, 0) } else { (row % inner.len, row / inner.len % outer.len) };
        let mut start = grid.address(array, row - skipped);
        for _ in spans_passed..outer.len {
            let count = (inner.len - skipped).min(rows.len() - done);
            let first = start.wrapping_offset(inner.stride * skipped as isize);
            // SAFETY: the `count` values lie within one inner span of the array. They are among `rows`, so the slot
            // has space for them.
            unsafe { copy_span(first, Span { len: count, ..inner }, slot.add(done)) };
            done += count;
            if done == rows.len() {
                break;
            }
            skipped = 0;
            start = start.wrapping_offset(outer.stride);
        }
    }
    // SAFETY: at least one row has been copied, and the slot holds `len` elements.
    unsafe { fill(slot.add(done), len - done, slot.add(done - 1).read()) };
}

/// Copies the values of `span`, which start at `first`, to contiguous memory at `target`.
///
/// # Safety
/// The span's values must be readable, and `target` must have space for `span.len` values.
#[inline(always)]
unsafe fn copy_span<T: Copy>(first: *const u8, span: Span, target: *mut T) {
    /// For fewer values than this, the plain loop is the quickest.
    const LONG: usize = 16;
    // SAFETY: the caller promises that the source and the target each hold `span.len` values.
    unsafe {
        let read = |at: usize| first.offset(span.stride * at as isize).cast::<T>().read_unaligned();
        if span.len >= LONG && span.stride == 0 {
            fill(target, span.len, read(0));
        } else if span.len >= LONG && span.stride == size_of::<T>() as isize {
            first.copy_to_nonoverlapping(target.cast(), span.len * size_of::<T>());
        } else {
            (0..span.len).for_each(|at| target.add(at).write(read(at)));
        }
    }
}

/// # Safety
/// `count` values can be written from `target` on.
#[inline(always)]
unsafe fn fill<T: Copy>(target: *mut T, count: usize, value: T) {
    // SAFETY: the caller promises that there is space.
    (0..count).for_each(|at| unsafe { target.add(at).write(value) });
}

/// Whether any bit is set in these bytes.
#[inline]
pub fn any(level: Level, bytes: &[u8]) -> bool {
    dispatch!(level, _simd => bytes.iter().fold(0, |all, byte| all | byte) != 0)
}

/// Counts the nonzero bytes in an array of masks, in which every byte is either zero or has its lowest bit set.
#[inline]
pub fn count(level: Level, bytes: &[u8]) -> usize {
    let add = |count: u16, byte: &u8| count.wrapping_add((byte & 1).into());
    dispatch!(level, _simd => bytes.iter().fold(0, add).into())
}
