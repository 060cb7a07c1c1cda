//! Moves one block of a column to doubles, or back. The loops are shaped for the compiler to vectorise.

use super::element::Type;
use super::kernels::{LANES, ROUNDER, prefetch};
use super::strided::{Input, Strided};
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, u64x8};

/// The loops go by so many rows, and fetch so many bytes ahead.
const CHUNK: usize = 32;
const AHEAD: usize = 2048;

/// Has the processor fetch `len` bytes that lie some way past `data`.
#[inline(always)]
pub fn fetch_ahead(data: *const u8, len: usize) {
    for line in (0..len).step_by(64) {
        prefetch(data.wrapping_add(AHEAD + line).cast());
    }
}

/// Fills `slot` with `rows` values of `input` from `first` on, and tells whether all are exact.
///
/// # Safety
/// Both hold so many values, and do not overlap.
#[inline(always)]
pub unsafe fn load<S: Simd>(
    simd: S,
    input: &Input,
    first: usize,
    slot: *mut f64,
    rows: usize,
) -> bool {
    let (mut done, mut are_exact) = (0, true);
    while done < rows {
        let (mut run, len) = input.run_at(first + done);
        // Whole runs along the second axis follow each other in even steps.
        let (count, step) = match *input.axes {
            [inner, outer, ..] if len == inner.len => {
                (outer.len - (first + done) / len % outer.len, outer.stride)
            }
            _ => (1, 0),
        };
        for _ in 0..count {
            let len = len.min(rows - done);
            // SAFETY: the run has so many rows, and they fit in what is left of the slot.
            are_exact &= unsafe { widen(simd, run, slot.add(done), len) };
            (done, run.data) = (done + len, run.data.wrapping_offset(step));
            if done == rows {
                break;
            }
        }
    }
    are_exact
}

#[inline(always)]
unsafe fn widen<S: Simd>(simd: S, input: Strided, slot: *mut f64, rows: usize) -> bool {
    let (data, whole) = (input.data, rows / CHUNK * CHUNK);
    if input.stride == 0 && whole > 0 {
        // SAFETY: the caller's promise.
        let ((value, is_exact), slot) =
            unsafe { (input.kind.read(data), core::slice::from_raw_parts_mut(slot, rows)) };
        slot.fill(value);
        return is_exact;
    }
    if input.kind == Type::Double && (whole == 0 || !input.is_contiguous()) {
        // SAFETY: the caller's promise.
        return unsafe { gather(Type::Double, input, slot, rows) };
    }
    macro_rules! by_type {
        ($($name:ident)*) => {
            match input.kind {
                _ if !input.is_contiguous() => false,
                // SAFETY: the caller's promise.
                Type::Int64 | Type::Uint64 => unsafe { widen_long(simd, input, slot, whole) },
                $(Type::$name => {
                    // SAFETY: the caller's promise.
                    unsafe { widen_chunks(Type::$name, data, slot, whole) };
                    true
                })*
            }
        };
    }
    let done =
        if by_type!(Double Float Bool Int8 Int16 Int32 Uint8 Uint16 Uint32) { whole } else { 0 };
    // SAFETY: the caller's promise.
    done == rows || unsafe { gather_any(input.skip(done), slot.add(done), rows - done) }
}

/// For a type that a double always holds.
#[inline(always)]
unsafe fn widen_chunks(kind: Type, data: *const u8, slot: *mut f64, rows: usize) {
    for first in (0..rows).step_by(CHUNK) {
        let (chunk, mut values) = (data.wrapping_add(first * kind.size()), [0.0; CHUNK]);
        fetch_ahead(chunk, CHUNK * kind.size());
        for (row, value) in values.iter_mut().enumerate() {
            // SAFETY: the row is one of the caller's.
            *value = unsafe { kind.read(chunk.add(row * kind.size())).0 };
        }
        // SAFETY: as above.
        unsafe { slot.add(first).cast::<[f64; CHUNK]>().write(values) };
    }
}

/// Most processors cannot convert a vector of 64-bit integers. But one of up to 51 bits can be added
/// to the low bits of the rounder, which is then taken off again. It tells whether all were so small.
#[inline(always)]
unsafe fn widen_long<S: Simd>(simd: S, input: Strided, slot: *mut f64, rows: usize) -> bool {
    let (data, mut changed) = (input.data.cast::<[u64; LANES]>(), u64x8::splat(simd, 0));
    for vector in 0..rows / LANES {
        fetch_ahead(data.wrapping_add(vector).cast(), size_of::<[u64; LANES]>());
        // SAFETY: the rows are the caller's.
        let bits = u64x8::simd_from(simd, unsafe { data.add(vector).read_unaligned() });
        let carried = bits + ROUNDER.to_bits();
        changed |= carried ^ ROUNDER.to_bits();
        if input.kind == Type::Uint64 {
            changed |= bits;
        }
        // SAFETY: as above.
        unsafe {
            slot.cast::<[f64; LANES]>()
                .add(vector)
                .write((f64x8::from_bits(carried) - ROUNDER).into())
        };
    }
    changed.iter().fold(0, |all, lane| all | lane) >> 52 == 0
}

#[inline(never)]
unsafe fn gather_any(input: Strided, slot: *mut f64, rows: usize) -> bool {
    macro_rules! by_type {
        ($($name:ident)*) => {
            // SAFETY: the promise of the caller of `load`.
            match input.kind { $(Type::$name => unsafe { gather(Type::$name, input, slot, rows) },)* }
        };
    }
    by_type!(Double Float Bool Int8 Int16 Int32 Int64 Uint8 Uint16 Uint32 Uint64)
}

#[inline(always)]
unsafe fn gather(kind: Type, input: Strided, slot: *mut f64, rows: usize) -> bool {
    (0..rows).fold(true, |all_exact, row| {
        // SAFETY: the promise of the caller of `load`.
        unsafe {
            let (value, is_exact) = kind.read(input.skip(row).data);
            slot.add(row).write(value);
            all_exact & is_exact
        }
    })
}

/// Writes `rows` values of `slot` to `output`.
///
/// # Safety
/// Both hold so many values, and do not overlap. The output is contiguous, and can be written.
#[inline(always)]
pub unsafe fn narrow(slot: *const f64, output: Strided, rows: usize) {
    #[inline(always)]
    unsafe fn to(kind: Type, slot: *const f64, data: *mut u8, rows: usize) {
        for row in 0..rows {
            // SAFETY: the promise of the caller of `narrow`.
            unsafe { kind.write(data.add(row * kind.size()), slot.add(row).read()) };
        }
    }
    let data = output.data.cast_mut();
    // SAFETY: the caller's promise.
    unsafe {
        match output.kind {
            Type::Float => to(Type::Float, slot, data, rows),
            Type::Bool => to(Type::Bool, slot, data, rows),
            _ => to(Type::Double, slot, data, rows),
        }
    }
}
