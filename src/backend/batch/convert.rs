//! Moves one block of a column to doubles, or back. The loops are shaped for the compiler to vectorise.

use super::element::Type;
use super::kernels::prefetch;
use super::strided::Strided;
use super::transcendental::ROUNDER;

/// The loops go by so many rows, and fetch so many bytes ahead.
const CHUNK: usize = 32;
const AHEAD: usize = 2048;

/// Fills `slot` with the first `rows` values of `input`, and tells whether all are exact.
///
/// # Safety
/// Both hold so many values, and do not overlap.
#[inline(always)]
pub unsafe fn widen(input: Strided, slot: *mut f64, rows: usize) -> bool {
    macro_rules! by_type {
        ($($name:ident)*) => {
            match input.kind {
                // SAFETY: the caller's promise.
                $(Type::$name => unsafe { widen_chunks(Type::$name, input.data, slot, rows) },)*
            }
        };
    }
    let done = match input.is_contiguous() {
        true => by_type!(Double Float Bool Int8 Int16 Int32 Int64 Uint8 Uint16 Uint32 Uint64),
        false => 0,
    };
    // SAFETY: the caller's promise.
    done == rows || unsafe { gather(input.skip(done), slot.add(done), rows - done) }
}

/// Gives how many rows it has done. They are all exact.
#[inline(always)]
unsafe fn widen_chunks(kind: Type, data: *const u8, slot: *mut f64, rows: usize) -> usize {
    // Most processors cannot convert a vector of 64-bit integers. But one of up to 51 bits can be
    // added to the low bits of the rounder, which is then taken off again.
    let (mut too_large, done) = (0, rows / CHUNK * CHUNK);
    for first in (0..done).step_by(CHUNK) {
        let (chunk, mut values) = (data.wrapping_add(first * kind.size()), [0.0; CHUNK]);
        for line in (0..CHUNK * kind.size()).step_by(64) {
            prefetch(chunk.wrapping_add(AHEAD + line).cast());
        }
        for (row, value) in values.iter_mut().enumerate() {
            let place = chunk.wrapping_add(row * kind.size());
            *value = if matches!(kind, Type::Int64 | Type::Uint64) {
                // SAFETY: the row is one of the caller's.
                let bits = unsafe { place.cast::<u64>().read_unaligned() };
                let carried = bits.wrapping_add(ROUNDER.to_bits());
                too_large |=
                    (carried ^ ROUNDER.to_bits()) | if kind == Type::Uint64 { bits } else { 0 };
                f64::from_bits(carried) - ROUNDER
            } else {
                // SAFETY: as above.
                unsafe { kind.read(place).0 }
            };
        }
        // SAFETY: as above.
        unsafe { slot.add(first).cast::<[f64; CHUNK]>().write(values) };
    }
    if too_large >> 52 == 0 { done } else { 0 }
}

#[inline(never)]
unsafe fn gather(input: Strided, slot: *mut f64, rows: usize) -> bool {
    (0..rows).fold(true, |all_exact, row| {
        // SAFETY: the promise of the caller of `widen`.
        unsafe {
            let (value, is_exact) = input.kind.read(input.skip(row).data);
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
