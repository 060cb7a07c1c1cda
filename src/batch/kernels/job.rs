//! What a kernel is given, and the one loop that all of them are made of.

use crate::batch::lower::code::Operation;
use fearless_simd::Simd;

/// An operand's values for one block.
#[derive(Clone, Copy)]
pub struct Source {
    pub data: *const u8,
    /// 1, or 0 if one vector repeats.
    pub step: usize,
}

impl Source {
    /// # Safety
    /// The source holds so many `T`, and one more.
    #[inline(always)]
    pub unsafe fn get<T>(self, index: usize) -> T {
        // SAFETY: the caller's promise.
        unsafe { self.data.cast::<T>().add(index * self.step).read_unaligned() }
    }
}

/// The target and the sources hold `vectors` pieces, of which the widest are vectors of 64 bytes. A source
/// overlaps the target exactly, or not at all. The processor has the instructions that the kernel was chosen for.
#[derive(Clone, Copy)]
pub struct Job {
    pub operation: Operation,
    pub target: *mut u8,
    pub sources: [Source; 3],
    pub vectors: usize,
    /// Those that count. Any others repeat the last.
    pub rows: usize,
    /// The loop fetches these into the second-level cache as it goes. Without that, memory would idle during
    /// all the kernels that work on the frame alone.
    pub upcoming: *const u8,
}

/// # Safety
/// The job is as its type says.
pub type Loop = unsafe fn(&Job);

/// A loop over pieces of this type, compiled with the instructions of `S`, whose token has the given name.
/// What is in brackets comes before the loop. There are hundreds of these, so each generic function that
/// they call, such as `array::from_fn`, lengthens the build by seconds.
macro_rules! kernel {
    ($piece:ty, $([$job:ident, $simd:ident; $($before:tt)*])? |$($operand:ident),+| $body:expr) => {
        // SAFETY: the promise of the loop's caller.
        (|job: &$crate::batch::kernels::job::Job| unsafe {
            let simd = $crate::batch::kernels::job::token::<S>();
            simd.vectorize(#[inline(always)] || {
                $(let ($job, $simd) = (job, simd); $($before)*)?
                let [$($operand),+, ..] = job.sources;
                job.map(#[inline(always)] |index| {
                    $(let $operand: $piece = $operand.get(index);)+
                    $body
                })
            })
        }) as $crate::batch::kernels::job::Loop
    };
}

pub(super) use kernel;

/// # Safety
/// The processor has the instructions of `S`.
#[inline(always)]
pub unsafe fn token<S: Simd>() -> S {
    const { assert!(size_of::<S>() == 0) };
    // SAFETY: a token has no bits, and stands for just what the caller promises.
    unsafe { core::mem::zeroed() }
}

impl Job {
    /// Computes each piece of the target, from its index.
    ///
    /// # Safety
    /// The job is as its type says, for such pieces.
    #[inline(always)]
    pub unsafe fn map<T>(&self, compute: impl Fn(usize) -> T) {
        let Job { target, vectors, upcoming, .. } = *self;
        for index in 0..vectors {
            prefetch(upcoming.wrapping_add(64 * index));
            // SAFETY: the caller's promise.
            unsafe { target.cast::<T>().add(index).write_unaligned(compute(index)) };
        }
    }

    /// Computes the rows that count one by one.
    ///
    /// # Safety
    /// The job is as its type says, for such a target.
    #[inline(always)]
    pub unsafe fn each<T: Copy>(&self, mut compute: impl FnMut(usize) -> T) {
        let target = self.target.cast::<T>();
        // SAFETY: the caller's promise.
        unsafe {
            (0..self.rows).for_each(|row| target.add(row).write_unaligned(compute(row)));
            let last = target.add(self.rows - 1).read_unaligned();
            (self.rows..64 / size_of::<T>() * self.vectors)
                .for_each(|row| target.add(row).write_unaligned(last));
        }
    }
}

#[inline(always)]
fn prefetch(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has this instruction, and it is a hint that may name any address.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
    }
}
