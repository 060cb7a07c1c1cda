//! Brings a column's values side by side, where they are not.

use super::strided::{Run, Strided};
use fearless_simd::{Level, dispatch};

/// A column, with what is known of its rows in one grid.
#[derive(Clone, Copy)]
pub struct Walk<'a> {
    pub column: Strided<'a>,
    pub runs: [Run; 2],
}

impl Walk<'_> {
    /// Where so many rows from `first` on are, if they lie side by side.
    #[inline]
    pub fn in_place(&self, lengths: &[usize], first: usize, rows: usize) -> Option<*mut u8> {
        let (run, size) = (self.runs[0], self.column.kind.size());
        match run.stride == size as isize {
            true if first + rows <= run.len => {
                Some(self.column.data.wrapping_add(first * size).cast_mut())
            }
            true if first % run.len + rows <= run.len => {
                Some(self.column.at(lengths, first).cast_mut())
            }
            _ => None,
        }
    }

    /// Copies `rows` rows from `first` on to `slot`, and repeats the last until there are `len`.
    ///
    /// # Safety
    /// The column has those rows, which are not none, and the slot has room for `len`.
    pub unsafe fn gather(
        &self,
        level: Level,
        lengths: &[usize],
        first: usize,
        [rows, len]: [usize; 2],
        slot: *mut u8,
    ) {
        // SAFETY: the caller's promise.
        dispatch!(level, _simd => unsafe {
            match self.column.kind.size() {
                1 => self.gather_as::<u8>(lengths, first, [rows, len], slot.cast()),
                2 => self.gather_as::<u16>(lengths, first, [rows, len], slot.cast()),
                4 => self.gather_as::<u32>(lengths, first, [rows, len], slot.cast()),
                _ => self.gather_as::<u64>(lengths, first, [rows, len], slot.cast()),
            }
        })
    }

    #[inline(always)]
    unsafe fn gather_as<T: Copy>(
        &self,
        lengths: &[usize],
        first: usize,
        [rows, len]: [usize; 2],
        slot: *mut T,
    ) {
        let ([inner, outer], mut done) = (self.runs, 0);
        // SAFETY: the promise of the caller of `gather`. Each copy stays within a run, and within `rows`.
        unsafe {
            while done < rows {
                let row = first + done;
                let (mut skipped, passed) = if row < inner.len {
                    (row, 0)
                } else {
                    (row % inner.len, row / inner.len % outer.len)
                };
                let mut start = self.column.at(lengths, row - skipped);
                for _ in passed..outer.len {
                    let (count, to) = ((inner.len - skipped).min(rows - done), slot.add(done));
                    let from = start.offset(inner.stride * skipped as isize);
                    let read = |at: usize| {
                        from.offset(inner.stride * at as isize).cast::<T>().read_unaligned()
                    };
                    match inner.stride {
                        0 if count >= 16 => fill(to, count, read(0)),
                        stride if count >= 16 && stride == size_of::<T>() as isize => {
                            from.copy_to_nonoverlapping(to.cast(), count * size_of::<T>())
                        }
                        _ => (0..count).for_each(|at| to.add(at).write(read(at))),
                    }
                    (done, skipped, start) = (done + count, 0, start.wrapping_offset(outer.stride));
                    if done == rows {
                        break;
                    }
                }
            }
            fill(slot.add(rows), len - rows, slot.add(rows - 1).read());
        }
    }
}

#[inline(always)]
unsafe fn fill<T: Copy>(to: *mut T, count: usize, value: T) {
    // SAFETY: the caller has room for so many.
    (0..count).for_each(|at| unsafe { to.add(at).write(value) });
}

/// The eight bytes that repeat the value of a single column.
///
/// # Safety
/// The column has a value.
#[inline]
pub unsafe fn repeated(Strided { data, kind, .. }: Strided) -> u64 {
    // SAFETY: the caller's promise.
    unsafe {
        match kind.size() {
            1 => u64::from(data.read()) * (u64::MAX / 0xFF),
            2 => u64::from(data.cast::<u16>().read_unaligned()) * (u64::MAX / 0xFFFF),
            4 => u64::from(data.cast::<u32>().read_unaligned()) * (u64::MAX / 0xFFFF_FFFF),
            _ => data.cast::<u64>().read_unaligned(),
        }
    }
}

/// Whether any bit is set in these bytes.
#[inline]
pub fn any(level: Level, bytes: &[u8]) -> bool {
    dispatch!(level, _simd => bytes.iter().fold(0, |all, byte| all | byte) != 0)
}

/// How many of these bytes, which are those of masks, are set.
#[inline]
pub fn count(level: Level, bytes: &[u8]) -> usize {
    dispatch!(level, _simd => bytes.iter().fold(0_u16, |count, byte| count.wrapping_add((byte & 1).into())).into())
}
