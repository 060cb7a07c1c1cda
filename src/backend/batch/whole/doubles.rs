//! The columns that are only compared, and may hold any number.

use crate::backend::batch::columns::Part;
use crate::backend::batch::convert::{self, fetch_ahead};
use crate::backend::batch::kernels::{LANES, Source};
use crate::grammar::operations::Binary;
use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};

/// Where some rows of an input are as doubles: in its own column, or converted into `block`.
///
/// # Safety
/// The part has so many rows from `first` on, and `block` has room for them.
#[inline(never)]
pub unsafe fn load<S: Simd>(
    simd: S,
    part: &Part,
    index: usize,
    first: usize,
    block: *mut [f64],
) -> Source {
    let input = &part.inputs()[index];
    if input.strided.holds_plain_doubles() && input.axes.is_empty() {
        return Source::rows(input.strided.skip(first).data.cast());
    }
    let is_exact = simd.vectorize(
        #[inline(always)]
        // SAFETY: the caller's promise.
        || unsafe { convert::load(simd, input, first, block.cast(), block.len()) },
    );
    if !is_exact {
        part.note_inexact(index);
    }
    Source::rows(block.cast())
}

/// Gives a bit for each row.
///
/// # Safety
/// Both sources hold a vector for each of `bits`.
#[inline(always)]
pub unsafe fn compare<S: Simd>(simd: S, operation: Binary, sources: [Source; 2], bits: &mut [u8]) {
    // SAFETY: the caller's promise.
    unsafe {
        match operation {
            Binary::Eq => each(
                simd,
                sources,
                bits,
                #[inline(always)]
                |x, y| x.simd_eq(y),
            ),
            Binary::Ne => each(
                simd,
                sources,
                bits,
                #[inline(always)]
                |x, y| !x.simd_eq(y),
            ),
            Binary::Lt => each(
                simd,
                sources,
                bits,
                #[inline(always)]
                |x, y| x.simd_lt(y),
            ),
            _ => each(
                simd,
                sources,
                bits,
                #[inline(always)]
                |x, y| x.simd_le(y),
            ),
        }
    }
}

#[inline(always)]
unsafe fn each<S: Simd>(
    simd: S,
    [x, y]: [Source; 2],
    bits: &mut [u8],
    holds: impl Fn(f64x8<S>, f64x8<S>) -> mask64x8<S>,
) {
    for (row, bits) in (0..).step_by(LANES).zip(bits) {
        fetch_ahead(x.address(row).cast(), 1);
        fetch_ahead(y.address(row).cast(), 1);
        // SAFETY: the promise of the caller of `compare`.
        *bits = unsafe { holds(x.vector(simd, row), y.vector(simd, row)) }.to_bitmask() as u8;
    }
}
