//! Chooses the kernel for an operation on doubles or float32.
//!
//! The approximate kernels are accurate to a few ulp. All others match [`primitives`] bit for bit. In every
//! function here, the parameter `constant` is the value of the second operand if that operand is a constant.

use super::args::{KernelArgs, KernelFn, kernel};
use super::lanes::{LogBase, half_power, splat};
use super::{exact, float32, float64, float64_fast};
use crate::batch::lower::code::{Operation, small_exponent};
use crate::compile::flags::Flags;
use crate::eval::primitives;
use crate::grammar::operations::Binary::*;
use crate::grammar::operations::Unary::*;
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8};

/// Tells whether the instruction set `S` has a fused multiply-add. On x86, FMA came with AVX2, so it is present if
/// the native vectors have at least 32 bytes.
///
/// Callers test this in a `const` block, so that kernels which need FMA are not even compiled for an instruction
/// set that lacks it.
const fn has_fma<S: Simd>() -> bool {
    cfg!(target_arch = "aarch64") || size_of::<S::f64s>() >= 32
}

/// Returns the kernel for float32, or `None` if the operation has to be computed in doubles.
pub fn for_float32<S: Simd>(
    operation: Operation,
    constant: Option<f64>,
    flags: Flags,
) -> Option<KernelFn> {
    if operation == Operation::Binary(NextAfter) {
        return Some(next_float_by_rows);
    }
    approximate_for_float32::<S>(operation, constant, flags).or(basic::<S, f32x16<S>>(operation))
}

pub fn for_float64<S: Simd>(operation: Operation, constant: Option<f64>, flags: Flags) -> KernelFn {
    approximate_for_float64::<S>(operation, constant, flags)
        .or(basic::<S, f64x8<S>>(operation))
        .or(exact_for_float64::<S>(operation, constant.is_some()))
        .unwrap_or(primitive_by_rows)
}

/// Returns the kernel for an operation that takes only a few instructions in either precision.
fn basic<S: Simd, V: SimdFloat<S>>(operation: Operation) -> Option<KernelFn> {
    Some(match operation {
        Operation::Unary(Sqrt) => kernel!(V, |x| x.sqrt()),
        Operation::Unary(Floor) => kernel!(V, |x| x.floor()),
        Operation::Unary(Ceil) => kernel!(V, |x| x.ceil()),
        Operation::Unary(Trunc) => kernel!(V, |x| x.trunc()),
        Operation::Unary(Rint) => kernel!(V, |x| x.round_ties_even()),
        Operation::Binary(Add) => kernel!(V, |x, y| x + y),
        Operation::Binary(Sub) => kernel!(V, |x, y| x - y),
        Operation::Binary(Mul) => kernel!(V, |x, y| x * y),
        Operation::Binary(Div) => kernel!(V, |x, y| x / y),
        Operation::Binary(Lt) => kernel!(V, |x, y| x.simd_lt(y).to_vector()),
        Operation::Binary(Le) => kernel!(V, |x, y| x.simd_le(y).to_vector()),
        Operation::Binary(Eq) => kernel!(V, |x, y| x.simd_eq(y).to_vector()),
        Operation::Binary(Ne) => kernel!(V, |x, y| (!x.simd_eq(y)).to_vector()),
        Operation::Binary(Min) => kernel!(V, |x, y| exact::minimum(x, y)),
        Operation::Binary(Max) => kernel!(V, |x, y| -exact::minimum(-x, -y)),
        _ => return None,
    })
}

fn exact_for_float64<S: Simd>(operation: Operation, has_constant: bool) -> Option<KernelFn> {
    // If the second operand is a constant, read it before the loop. The compiler can then hoist all the work on
    // that operand out of the loop.
    macro_rules! hoisting_constant {
        ($function:path) => {
            if has_constant {
                kernel!(f64x8<S>, [args; let operation = args.binary(); let y = args.constant();]
                    |x| $function(operation, x, splat(x, y)))
            } else {
                kernel!(f64x8<S>, [args; let operation = args.binary();] |x, y| $function(operation, x, y))
            }
        };
    }
    Some(match operation {
        Operation::Unary(Round) => kernel!(f64x8<S>, |x| exact::round(x)),
        Operation::Unary(Sign) => kernel!(f64x8<S>, |x| exact::sign(x)),
        Operation::Unary(BitNot) => kernel!(f64x8<S>, |x| exact::bit_not(x)),
        Operation::Binary(Fmin) => kernel!(f64x8<S>, |x, y| exact::fmin(x, y)),
        Operation::Binary(Fmax) => kernel!(f64x8<S>, |x, y| -exact::fmin(-x, -y)),
        Operation::Binary(Fdim) => kernel!(f64x8<S>, |x, y| exact::fdim(x, y)),
        Operation::Binary(CopySign) => kernel!(f64x8<S>, |x, y| exact::copysign(x, y)),
        Operation::Binary(Ldexp) => kernel!(f64x8<S>, |x, y| exact::ldexp(x, y)),
        Operation::Binary(BitAnd | BitOr | BitXor) => hoisting_constant!(exact::bitwise),
        Operation::Binary(Shl | Shr) => hoisting_constant!(exact::shift),
        _ if const { !has_fma::<S>() } => return None,
        Operation::Binary(Fmod) => kernel!(f64x8<S>, |x, y| exact::divide(Fmod, x, y)),
        Operation::Binary(Mod) => kernel!(f64x8<S>, |x, y| exact::divide(Mod, x, y)),
        Operation::Binary(FloorDiv) => kernel!(f64x8<S>, |x, y| exact::divide(FloorDiv, x, y)),
        _ => return None,
    })
}

/// Returns the approximate kernel for float32, if there is one. `Flags::FAST` makes no difference here.
pub fn approximate_for_float32<S: Simd>(
    operation: Operation,
    constant: Option<f64>,
    flags: Flags,
) -> Option<KernelFn> {
    if const { !has_fma::<S>() } || flags.has(Flags::EXACT) {
        return None;
    }
    Some(match operation {
        Operation::Unary(Sin) => kernel!(f32x16<S>, |x| float32::sin(x)),
        Operation::Unary(Cos) => kernel!(f32x16<S>, |x| float32::cos(x)),
        Operation::Unary(Tan) => kernel!(f32x16<S>, |x| float32::tan(x)),
        Operation::Unary(Asin) => kernel!(f32x16<S>, |x| float32::asin(x)),
        Operation::Unary(Acos) => kernel!(f32x16<S>, |x| float32::acos(x)),
        Operation::Unary(Atan) => kernel!(f32x16<S>, |x| float32::atan(x)),
        Operation::Unary(Sinh) => kernel!(f32x16<S>, |x| float32::sinh(x)),
        Operation::Unary(Cosh) => kernel!(f32x16<S>, |x| float32::cosh(x)),
        Operation::Unary(Tanh) => kernel!(f32x16<S>, |x| float32::tanh(x)),
        Operation::Unary(Asinh) => kernel!(f32x16<S>, |x| float32::asinh(x)),
        Operation::Unary(Acosh) => kernel!(f32x16<S>, |x| float32::acosh(x)),
        Operation::Unary(Atanh) => kernel!(f32x16<S>, |x| float32::atanh(x)),
        Operation::Unary(Exp) => kernel!(f32x16<S>, |x| float32::exp(x)),
        Operation::Unary(Exp2) => kernel!(f32x16<S>, |x| float32::exp2(x)),
        Operation::Unary(Expm1) => kernel!(f32x16<S>, |x| float32::expm1(x)),
        Operation::Unary(Log | Log2 | Log10) => {
            kernel!(f32x16<S>, [args; let base = LogBase::of(args.unary());] |x| float32::log(x, &base))
        }
        Operation::Unary(Log1p) => kernel!(f32x16<S>, |x| float32::log1p(x)),
        Operation::Unary(Cbrt) => kernel!(f32x16<S>, |x| float32::cbrt(x)),
        Operation::Binary(Atan2) => kernel!(f32x16<S>, |x, y| float32::atan2(x, y)),
        Operation::Binary(Hypot) => kernel!(f32x16<S>, |x, y| float32::hypot(x, y)),
        Operation::Binary(Pow) => match constant.and_then(small_exponent) {
            Some(_) => {
                kernel!(f32x16<S>, [args; let n = args.constant::<f32>() as i32;] |x| float32::integer_power(x, n))
            }
            None if constant == Some(0.5) => kernel!(f32x16<S>, |x| half_power(x)),
            None => kernel!(f32x16<S>, |x, y| float32::pow(x, y)),
        },
        _ => return None,
    })
}

/// Returns the approximate kernel for doubles, if there is one.
///
/// The `fma` kernel is listed here although it rounds correctly. "Approximate" means that a kernel may differ from
/// the scalar function, and MinGW's scalar `fma` does not round correctly.
pub fn approximate_for_float64<S: Simd>(
    operation: Operation,
    constant: Option<f64>,
    flags: Flags,
) -> Option<KernelFn> {
    if const { !has_fma::<S>() } || flags.has(Flags::EXACT) {
        return None;
    }
    Some(match operation {
        Operation::Fma => kernel!(f64x8<S>, |x, y, z| x.mul_add(y, z)),
        Operation::Unary(Sin) => kernel!(f64x8<S>, |x| float64::sin(x)),
        Operation::Unary(Cos) => kernel!(f64x8<S>, |x| float64::cos(x)),
        Operation::Unary(Tan) => kernel!(f64x8<S>, |x| float64::tan(x)),
        Operation::Unary(Exp) => kernel!(f64x8<S>, |x| float64::exp(x)),
        Operation::Unary(Tanh) => kernel!(f64x8<S>, |x| float64::tanh(x)),
        Operation::Unary(Log | Log2 | Log10) => {
            kernel!(f64x8<S>, [args; let base = LogBase::of(args.unary());] |x| float64::log(x, &base))
        }
        Operation::Binary(Pow) => power_for_float64::<S>(constant),
        _ if !flags.has(Flags::FAST) => return None,
        Operation::Unary(Asin) => kernel!(f64x8<S>, |x| float64_fast::asin(x)),
        Operation::Unary(Acos) => kernel!(f64x8<S>, |x| float64_fast::acos(x)),
        Operation::Unary(Atan) => kernel!(f64x8<S>, |x| float64_fast::atan(x)),
        Operation::Unary(Sinh) => kernel!(f64x8<S>, |x| float64_fast::sinh(x)),
        Operation::Unary(Cosh) => kernel!(f64x8<S>, |x| float64_fast::cosh(x)),
        Operation::Unary(Asinh) => kernel!(f64x8<S>, |x| float64_fast::asinh(x)),
        Operation::Unary(Acosh) => kernel!(f64x8<S>, |x| float64_fast::acosh(x)),
        Operation::Unary(Atanh) => kernel!(f64x8<S>, |x| float64_fast::atanh(x)),
        Operation::Unary(Exp2) => kernel!(f64x8<S>, |x| float64_fast::exp2(x)),
        Operation::Unary(Expm1) => kernel!(f64x8<S>, |x| float64_fast::expm1(x)),
        Operation::Unary(Log1p) => kernel!(f64x8<S>, |x| float64_fast::log1p(x)),
        Operation::Unary(Cbrt) => kernel!(f64x8<S>, |x| float64_fast::cbrt(x)),
        Operation::Binary(Atan2) => kernel!(f64x8<S>, |x, y| float64_fast::atan2(x, y)),
        Operation::Binary(Hypot) => kernel!(f64x8<S>, |x, y| float64_fast::hypot(x, y)),
        _ => return None,
    })
}

fn power_for_float64<S: Simd>(constant: Option<f64>) -> KernelFn {
    match constant.and_then(small_exponent) {
        // The commonest exponents have kernels of their own, in which the squaring is unrolled.
        Some(3) => kernel!(f64x8<S>, |x| float64::integer_power(x, 3)),
        Some(4) => kernel!(f64x8<S>, |x| float64::integer_power(x, 4)),
        Some(5..) => {
            kernel!(f64x8<S>, [args; let n = args.constant::<f64>() as u32;] |x| float64::integer_power(x, n))
        }
        Some(..0) => {
            kernel!(f64x8<S>, [args; let n = args.constant::<f64>() as i32;] |x| float64::negative_power(x, n))
        }
        _ if constant == Some(0.5) => kernel!(f64x8<S>, |x| half_power(x)),
        _ => kernel!(f64x8<S>, |x, y| float64::pow(x, y)),
    }
}

/// The kernel for an operation on doubles that has no vector version. It calls the primitive for each row.
unsafe fn primitive_by_rows(args: &KernelArgs) {
    let [x, y, z] = args.operands;
    // SAFETY: the kernel's caller promises valid arguments, whose elements are doubles.
    unsafe {
        match args.operation {
            Operation::Unary(operation) => {
                let function = primitives::unary(operation);
                args.write_rows(|row| function(x.get(row)))
            }
            Operation::Binary(operation) => {
                let function = primitives::binary(operation);
                args.write_rows(|row| function(x.get(row), y.get(row)))
            }
            _ => args.write_rows(|row| primitives::fma(x.get(row), y.get(row), z.get(row))),
        }
    }
}

/// The kernel for `nextafter` on float32, which is the one operation that cannot be computed in doubles.
unsafe fn next_float_by_rows(args: &KernelArgs) {
    let [x, towards, _] = args.operands;
    // SAFETY: the kernel's caller promises valid arguments, whose elements are float32.
    unsafe { args.write_rows(|row| primitives::next_float(x.get(row), towards.get(row))) }
}
