//! One vector loop for each operation. All but the transcendentals match `primitives` bit for bit.
//!
//! Each loop is a function of its own for each level of instructions, and all that it calls is inlined
//! there. As one function, they would take minutes to compile.

mod exact;
mod fast;
mod lanes;
mod transcendental;
mod wide;

use crate::backend::flags::Flags;
use crate::compile::code::Operand;
use crate::eval::primitives;
use crate::grammar::operations::{Binary, Unary};
use exact::truth;
use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use transcendental as vector;

pub use lanes::ROUNDER;

/// The values in a vector. Where that takes several registers, their steps hide each other's waits.
pub const LANES: usize = 8;

/// An operand's values for one block.
#[derive(Clone, Copy)]
pub struct Source {
    data: *const f64,
    /// 1, or 0 if one vector repeats.
    step: usize,
}

impl Source {
    pub fn rows(data: *const f64) -> Self {
        Source { data, step: 1 }
    }

    pub fn repeated(vector: *const [f64; LANES]) -> Self {
        Source { data: vector.cast(), step: 0 }
    }

    #[inline(always)]
    pub fn address(self, row: usize) -> *const f64 {
        self.data.wrapping_add(row * self.step)
    }

    /// # Safety
    /// The source holds this row.
    #[inline(always)]
    pub unsafe fn value(self, row: usize) -> f64 {
        // SAFETY: the caller's promise.
        unsafe { self.address(row).read_unaligned() }
    }

    /// # Safety
    /// The source holds a whole vector from this row on.
    #[inline(always)]
    pub unsafe fn vector<S: Simd>(self, simd: S, row: usize) -> f64x8<S> {
        // SAFETY: the caller's promise.
        f64x8::load_array(simd, unsafe {
            self.address(row).cast::<[f64; LANES]>().read_unaligned()
        })
    }
}

#[derive(Clone, Copy)]
pub struct Kernel<S> {
    simd: S,
    target: *mut f64,
    rows: usize,
    flags: Flags,
    upcoming: *const f64,
}

/// A closure that is compiled with the vector instructions of the code around it.
macro_rules! lanes {
    ($kernel:ident, $sources:expr, |$($operand:ident),+| $body:expr) => {
        $kernel.map($sources, #[inline(always)] move |[$($operand),+]| $body)
    };
}

/// With a constant as the second operand, all that is done to that alone moves out of the loop.
macro_rules! by_any {
    ($kernel:ident, $sources:ident, $right:ident, $function:path, $operation:ident) => {
        match $right.number() {
            Some(y) => {
                lanes!($kernel, [$sources[0]], |x| $function($operation, x, lanes::splat(x, y)))
            }
            None => lanes!($kernel, $sources, |x, y| $function($operation, x, y)),
        }
    };
}

impl<S: Simd> Kernel<S> {
    /// Whether there is a fused multiply-add. On x86 it came with the vectors of four.
    const HAS_FMA: bool = cfg!(target_arch = "aarch64") || size_of::<S::f64s>() >= 32;

    /// # Safety
    /// `rows` is a multiple of [`LANES`]. `target`, and every source that the kernel is given,
    /// holds so many values; a source overlaps the target exactly or not at all.
    #[inline(always)]
    pub unsafe fn new(simd: S, target: *mut f64, rows: usize, flags: Flags) -> Self {
        Kernel { simd, target, rows, flags, upcoming: target }
    }

    /// Has the loop fetch other rows into the second-level cache as it goes. Without that, memory
    /// would idle during all the kernels that work on scratch alone.
    #[inline(always)]
    pub fn fetching(self, upcoming: Option<*const f64>) -> Self {
        Kernel { upcoming: upcoming.unwrap_or(self.upcoming), ..self }
    }

    #[inline(always)]
    pub fn copy(self, x: Source) {
        lanes!(self, [x], |x| x)
    }

    #[inline(always)]
    pub fn select(self, operands: [Source; 3]) {
        lanes!(self, operands, |condition, then, otherwise| condition
            .simd_eq(0.0)
            .select(otherwise, then))
    }

    #[inline(always)]
    pub fn fma(self, operands: [Source; 3]) {
        // Not every C library's `fma` rounds as it should: MinGW's does not.
        if Self::HAS_FMA && !self.flags.has(Flags::EXACT) {
            return lanes!(self, operands, |x, y, z| x.mul_add(y, z));
        }
        self.each(operands, |[x, y, z]| primitives::fma(x, y, z));
    }

    #[inline(always)]
    pub fn unary(self, operation: Unary, x: Source) {
        match operation {
            Unary::Neg => lanes!(self, [x], |x| -x),
            Unary::Abs => lanes!(self, [x], |x| x.abs()),
            Unary::Sqrt => lanes!(self, [x], |x| x.sqrt()),
            Unary::Floor => lanes!(self, [x], |x| x.floor()),
            Unary::Ceil => lanes!(self, [x], |x| x.ceil()),
            Unary::Trunc => lanes!(self, [x], |x| x.trunc()),
            Unary::Rint => lanes!(self, [x], |x| x.round_ties_even()),
            Unary::Round => lanes!(self, [x], |x| exact::round(x)),
            Unary::Sign => lanes!(self, [x], |x| exact::sign(x)),
            Unary::BitNot => lanes!(self, [x], |x| exact::bit_not(x)),
            Unary::IsNan => lanes!(self, [x], |x| truth(x, !x.simd_eq(x))),
            Unary::IsInf => lanes!(self, [x], |x| truth(x, x.abs().simd_gt(f64::MAX))),
            Unary::IsFinite => lanes!(self, [x], |x| truth(x, x.abs().simd_le(f64::MAX))),
            Unary::SignBit => lanes!(self, [x], |x| truth(x, exact::is_negative(x))),
            _ if Self::HAS_FMA && !self.flags.has(Flags::EXACT) => self.near_unary(operation, x),
            _ => self.each_unary(operation, x),
        }
    }

    /// These may differ from the C library's in the last place.
    #[inline(always)]
    fn near_unary(self, operation: Unary, x: Source) {
        let simd = self.simd;
        match operation {
            Unary::Sin => lanes!(self, [x], |x| vector::sin(simd, x)),
            Unary::Cos => lanes!(self, [x], |x| vector::cos(simd, x)),
            Unary::Tan => lanes!(self, [x], |x| vector::tan(simd, x)),
            Unary::Exp => lanes!(self, [x], |x| vector::exp(simd, x)),
            Unary::Tanh => lanes!(self, [x], |x| vector::tanh(simd, x)),
            Unary::Log | Unary::Log2 | Unary::Log10 => {
                let base = vector::Base::of(operation);
                lanes!(self, [x], |x| vector::log(simd, x, &base))
            }
            _ if !self.flags.has(Flags::FAST) => self.each_unary(operation, x),
            Unary::Asin => lanes!(self, [x], |x| fast::asin(x)),
            Unary::Acos => lanes!(self, [x], |x| fast::acos(x)),
            Unary::Atan => lanes!(self, [x], |x| fast::atan(x)),
            Unary::Sinh => lanes!(self, [x], |x| fast::sinh(x)),
            Unary::Cosh => lanes!(self, [x], |x| fast::cosh(x)),
            Unary::Asinh => lanes!(self, [x], |x| fast::asinh(x)),
            Unary::Acosh => lanes!(self, [x], |x| fast::acosh(x)),
            Unary::Atanh => lanes!(self, [x], |x| fast::atanh(x)),
            Unary::Exp2 => lanes!(self, [x], |x| fast::exp2(x)),
            Unary::Expm1 => lanes!(self, [x], |x| fast::expm1(x)),
            Unary::Log1p => lanes!(self, [x], |x| fast::log1p(x)),
            Unary::Cbrt => lanes!(self, [x], |x| fast::cbrt(x)),
            _ => self.each_unary(operation, x),
        }
    }

    /// `right` is what the second source stands for.
    #[inline(always)]
    pub fn binary(self, operation: Binary, operands: [Source; 2], right: Operand) {
        match operation {
            Binary::Add => lanes!(self, operands, |x, y| x + y),
            Binary::Sub => lanes!(self, operands, |x, y| x - y),
            Binary::Mul => lanes!(self, operands, |x, y| x * y),
            Binary::Div => lanes!(self, operands, |x, y| x / y),
            Binary::Lt => lanes!(self, operands, |x, y| truth(x, x.simd_lt(y))),
            Binary::Le => lanes!(self, operands, |x, y| truth(x, x.simd_le(y))),
            Binary::Eq => lanes!(self, operands, |x, y| truth(x, x.simd_eq(y))),
            Binary::Ne => lanes!(self, operands, |x, y| truth(x, !x.simd_eq(y))),
            Binary::Min => lanes!(self, operands, |x, y| exact::minimum(x, y)),
            Binary::Max => lanes!(self, operands, |x, y| -exact::minimum(-x, -y)),
            Binary::Fmin => lanes!(self, operands, |x, y| exact::minimum_of_numbers(x, y)),
            Binary::Fmax => lanes!(self, operands, |x, y| -exact::minimum_of_numbers(-x, -y)),
            Binary::Fdim => lanes!(self, operands, |x, y| exact::positive_difference(x, y)),
            Binary::CopySign => lanes!(self, operands, |x, y| exact::copysign(x, y)),
            Binary::Ldexp => lanes!(self, operands, |x, y| exact::ldexp(x, y)),
            Binary::BitAnd | Binary::BitOr | Binary::BitXor => {
                by_any!(self, operands, right, exact::bitwise, operation)
            }
            Binary::Shl | Binary::Shr => by_any!(self, operands, right, exact::shift, operation),
            _ if Self::HAS_FMA => self.fused_binary(operation, operands, right),
            _ => self.each_binary(operation, operands),
        }
    }

    #[inline(always)]
    fn fused_binary(self, operation: Binary, operands: [Source; 2], right: Operand) {
        let (simd, base, is_fast) = (self.simd, [operands[0]], self.flags.has(Flags::FAST));
        match operation {
            Binary::Fmod => lanes!(self, operands, |x, y| exact::divide(Binary::Fmod, x, y)),
            Binary::Mod => lanes!(self, operands, |x, y| exact::divide(Binary::Mod, x, y)),
            Binary::FloorDiv => {
                lanes!(self, operands, |x, y| exact::divide(Binary::FloorDiv, x, y))
            }
            _ if self.flags.has(Flags::EXACT) => self.each_binary(operation, operands),
            Binary::Atan2 if is_fast => lanes!(self, operands, |x, y| fast::atan2(x, y)),
            Binary::Hypot if is_fast => lanes!(self, operands, |x, y| fast::hypot(x, y)),
            Binary::Pow => match right.small_exponent() {
                // With the exponent known, the squaring is unrolled.
                Some(3) => lanes!(self, base, |x| vector::whole_power(simd, x, 3)),
                Some(4) => lanes!(self, base, |x| vector::whole_power(simd, x, 4)),
                Some(n @ 3..) => lanes!(self, base, |x| vector::whole_power(simd, x, n as u32)),
                Some(n @ ..0) => lanes!(self, base, |x| vector::negative_power(simd, x, n)),
                _ if right.number() == Some(0.5) => {
                    lanes!(self, base, |x| vector::half_power(simd, x))
                }
                _ => lanes!(self, operands, |x, y| vector::pow(simd, x, y)),
            },
            _ => self.each_binary(operation, operands),
        }
    }

    #[inline(never)]
    fn each_unary(self, operation: Unary, x: Source) {
        let function = primitives::unary(operation);
        self.each([x], |[x]| function(x));
    }

    #[inline(never)]
    fn each_binary(self, operation: Binary, operands: [Source; 2]) {
        let function = primitives::binary(operation);
        self.each(operands, |[x, y]| function(x, y));
    }

    #[inline(never)]
    fn map<const N: usize>(
        self,
        sources: [Source; N],
        compute: impl Fn([f64x8<S>; N]) -> f64x8<S>,
    ) {
        self.simd.vectorize(
            #[inline(always)]
            move || self.map_here(sources, compute),
        );
    }

    #[inline(always)]
    fn map_here<const N: usize>(
        self,
        sources: [Source; N],
        compute: impl Fn([f64x8<S>; N]) -> f64x8<S>,
    ) {
        let mut row = 0;
        while row < self.rows {
            prefetch(self.upcoming.wrapping_add(row));
            let mut operands = [f64x8::splat(self.simd, 0.0); N];
            for (operand, source) in operands.iter_mut().zip(sources) {
                // SAFETY: by the contract of `new`, a whole vector can be read here.
                *operand = unsafe { source.vector(self.simd, row) };
            }
            // SAFETY: by the same contract, a whole vector can be written here.
            unsafe {
                self.target
                    .add(row)
                    .cast::<[f64; LANES]>()
                    .write_unaligned(compute(operands).to_array())
            };
            row += LANES;
        }
    }

    #[inline(always)]
    fn each<const N: usize>(self, sources: [Source; N], compute: impl Fn([f64; N]) -> f64) {
        for row in 0..self.rows {
            // SAFETY: by the contract of `new`, all hold this row.
            unsafe {
                self.target
                    .add(row)
                    .write_unaligned(compute(sources.map(|source| source.value(row))))
            };
        }
    }
}

#[inline(always)]
pub fn prefetch(_address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has this instruction, and it is a hint that may name any address.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
    }
}
