//! The arguments of a kernel, and the loop that all kernels share. A kernel is a function that applies one
//! operation to a block of rows.

use crate::batch::lower::code::Operation;
use crate::grammar::operations::{Binary, Unary};
use fearless_simd::Simd;

/// The size of the vectors that kernels work on. A processor with shorter registers uses several registers for each
/// vector.
pub const VECTOR_BYTES: usize = 64;

/// A pointer to the values of one operand, for one block of rows.
#[derive(Clone, Copy)]
pub struct KernelOperand {
    pub data: *const u8,
    /// The stride between values. It is 1 if they are consecutive, and 0 if the operand is one vector that is used
    /// for all rows.
    pub step: usize,
}

impl KernelOperand {
    /// Reads the operand as an array of `T`, which is either a vector or one element.
    ///
    /// # Safety
    /// The operand must hold more than `index * step` values of type `T`.
    #[inline(always)]
    pub unsafe fn get<T>(self, index: usize) -> T {
        // SAFETY: the caller promises that this position is inside the operand.
        unsafe { self.data.cast::<T>().add(index * self.step).read_unaligned() }
    }
}

/// The arguments for one call of a kernel.
///
/// They are *valid* for a kernel if all of the following hold:
/// - The target and each operand hold `vectors` vectors. In a cast, the side with the narrower element
///   type has as many elements as the other side, and so its vectors are shorter than [`VECTOR_BYTES`].
/// - Each operand is either the target itself or does not overlap it.
/// - The processor has the instruction set that the kernel was chosen for.
#[derive(Clone, Copy)]
pub struct KernelArgs {
    pub operation: Operation,
    pub target: *mut u8,
    pub operands: [KernelOperand; 3],
    pub vectors: usize,
    /// The number of rows that hold data. If they do not fill the last vector, the rest of it is padding, which
    /// holds copies of the last row.
    pub rows: usize,
    /// The address of memory that a later kernel will need. This kernel prefetches that memory into the L2 cache,
    /// because the memory bus would otherwise idle while kernels work on temporaries.
    pub upcoming: *const u8,
}

/// # Safety
/// The arguments must be [valid](KernelArgs) for this kernel.
pub type KernelFn = unsafe fn(&KernelArgs);

/// Makes a [`KernelFn`] that applies an expression to each vector, with the instruction set `S`.
///
/// `kernel!(V, |x, y| x + y)` reads both operands as vectors of type `V`. Setup code may be given in brackets, as
/// in `kernel!(V, [args; let n = ...;] |x| ...)`. That binds the name `args` to the kernel's arguments, and runs
/// the statements once before the loop.
///
/// There are hundreds of kernels, so every generic function that this macro calls, even one such as
/// `array::from_fn`, lengthens the build by seconds.
macro_rules! kernel {
    ($vector:ty, $([$args:ident; $($setup:tt)*])? |$($operand:ident),+| $body:expr) => {
        // SAFETY: the kernel's caller promises valid arguments.
        (|args: &$crate::batch::kernels::args::KernelArgs| unsafe {
            $crate::batch::kernels::args::token::<S>().vectorize(#[inline(always)] || {
                $(let $args = args; $($setup)*)?
                let [$($operand),+, ..] = args.operands;
                args.write_vectors(#[inline(always)] |index| {
                    $(let $operand: $vector = $operand.get(index);)+
                    $body
                })
            })
        }) as $crate::batch::kernels::args::KernelFn
    };
}

pub(super) use kernel;

/// Returns the token that proves to `fearless_simd` that the instruction set `S` is available.
///
/// # Safety
/// The processor must have that instruction set.
#[inline(always)]
pub unsafe fn token<S: Simd>() -> S {
    const { assert!(size_of::<S>() == 0) };
    // SAFETY: a token is zero-sized. It only asserts that the processor has `S`, which the caller promises.
    unsafe { core::mem::zeroed() }
}

impl KernelArgs {
    /// Returns the unary operation, for a kernel that implements several of them.
    #[inline(always)]
    pub(super) fn unary(&self) -> Unary {
        let Operation::Unary(operation) = self.operation else { unreachable!("it is not unary") };
        operation
    }

    /// Returns the binary operation, for a kernel that implements several of them.
    #[inline(always)]
    pub(super) fn binary(&self) -> Binary {
        let Operation::Binary(operation) = self.operation else { unreachable!("it is not binary") };
        operation
    }

    /// Returns the second operand, for a kernel that was chosen because that operand is a constant.
    ///
    /// # Safety
    /// The arguments must be valid, and the second operand's element type must be `T`.
    #[inline(always)]
    pub(super) unsafe fn constant<T>(&self) -> T {
        // SAFETY: an operand holds at least one vector.
        unsafe { self.operands[1].get(0) }
    }

    /// Fills the target by storing `compute(index)` as its vector number `index`, for each of its vectors.
    ///
    /// # Safety
    /// The arguments must be valid, and the target's vectors must have the type `T`.
    #[inline(always)]
    pub(super) unsafe fn write_vectors<T>(&self, compute: impl Fn(usize) -> T) {
        let KernelArgs { target, vectors, upcoming, .. } = *self;
        for index in 0..vectors {
            prefetch(upcoming.wrapping_add(VECTOR_BYTES * index));
            // SAFETY: the target holds `vectors` values of type `T`.
            unsafe { target.cast::<T>().add(index).write_unaligned(compute(index)) };
        }
    }

    /// Stores `compute(row)` in each row of the target. It then fills the rest of the target's last vector with
    /// copies of the last row.
    ///
    /// # Safety
    /// The arguments must be valid, and the target's element type must be `T`.
    #[inline(always)]
    pub unsafe fn write_rows<T: Copy>(&self, mut compute: impl FnMut(usize) -> T) {
        let target = self.target.cast::<T>();
        // SAFETY: the target holds these rows, and they are written before the padding.
        unsafe {
            (0..self.rows).for_each(|row| target.add(row).write_unaligned(compute(row)));
            self.write_padding::<T>();
        }
    }

    /// Fills the target's padding, which is the part of its vectors after the last row of data, with copies of that
    /// row.
    ///
    /// # Safety
    /// The arguments must be valid, and the target's rows must have been written with values of the type `T`.
    #[inline(always)]
    pub unsafe fn write_padding<T: Copy>(&self) {
        let target = self.target.cast::<T>();
        let padded_rows = VECTOR_BYTES / size_of::<T>() * self.vectors;
        // SAFETY: the target holds `padded_rows` elements, and `rows` is between 1 and that number.
        unsafe {
            let last = target.add(self.rows - 1).read_unaligned();
            (self.rows..padded_rows).for_each(|row| target.add(row).write_unaligned(last));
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
