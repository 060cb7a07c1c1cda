//! The kernels on doubles and floats. All but those that are `near` match `primitives` bit for bit.

use super::float64 as vector;
use super::job::{Job, Loop, kernel};
use super::lanes::splat;
use super::{exact, float32, float64_fast};
use crate::batch::lower::code::{Operation, small_exponent};
use crate::compile::flags::Flags;
use crate::eval::primitives;
use crate::grammar::operations::{Binary, Unary};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8};

/// Whether there is a fused multiply-add. On x86 it came with the vectors of four.
const fn has_fma<S: Simd>() -> bool {
    cfg!(target_arch = "aarch64") || size_of::<S::f64s>() >= 32
}

/// With a constant as the second operand, all that is done to that alone moves out of the loop.
macro_rules! by_any {
    ($constant:ident, $function:path) => {
        match $constant {
            Some(_) => kernel!(f64x8<S>, [job, _simd; let (operation, y) = (binary_of(job), job.sources[1].get(0));]
                |x| $function(operation, x, splat(x, y))),
            None => kernel!(f64x8<S>, [job, _simd; let operation = binary_of(job);] |x, y| $function(operation, x, y)),
        }
    };
}

#[inline(always)]
fn unary_of(job: &Job) -> Unary {
    let Operation::Unary(operation) = job.operation else { unreachable!("it has one operand") };
    operation
}

#[inline(always)]
fn binary_of(job: &Job) -> Binary {
    let Operation::Binary(operation) = job.operation else { unreachable!("it has two operands") };
    operation
}

/// What the processor does to reals of either size.
fn basic<S: Simd, V: SimdFloat<S>>(operation: Operation) -> Option<Loop> {
    use {Binary::*, Unary::*};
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

/// `None` if it is done by way of doubles.
pub fn on_floats<S: Simd>(
    operation: Operation,
    constant: Option<f64>,
    flags: Flags,
) -> Option<Loop> {
    match operation {
        // SAFETY: the promise of the loop's caller.
        Operation::Binary(Binary::NextAfter) => Some(|job| unsafe {
            job.each(|row| primitives::next_float(job.sources[0].get(row), job.sources[1].get(row)))
        }),
        _ => near_on_floats::<S>(operation, constant, flags).or(basic::<S, f32x16<S>>(operation)),
    }
}

pub fn near_on_floats<S: Simd>(
    operation: Operation,
    constant: Option<f64>,
    flags: Flags,
) -> Option<Loop> {
    if const { !has_fma::<S>() } || flags.has(Flags::EXACT) {
        return None;
    }
    if operation == Operation::Binary(Binary::Pow) && constant.and_then(small_exponent).is_some() {
        return Some(kernel!(f32x16<S>, [job, _simd; let n = job.sources[1].get::<f32>(0) as i32;]
            |x| float32::integer_power(x, n)));
    }
    let Operation::Unary(operation) = operation else { return None };
    Some(match operation {
        Unary::Sin => kernel!(f32x16<S>, |x| float32::sin(x)),
        Unary::Cos => kernel!(f32x16<S>, |x| float32::cos(x)),
        Unary::Exp => kernel!(f32x16<S>, |x| float32::exp(x)),
        Unary::Tanh => kernel!(f32x16<S>, |x| float32::tanh(x)),
        Unary::Log | Unary::Log2 | Unary::Log10 => {
            kernel!(f32x16<S>, [job, _simd; let base = vector::Base::of(unary_of(job));] |x| float32::log(x, &base))
        }
        _ => return None,
    })
}

/// `constant` is the second operand, if that is one.
pub fn on_doubles<S: Simd>(operation: Operation, constant: Option<f64>, flags: Flags) -> Loop {
    use Binary::*;
    if let Some(found) = near::<S>(operation, constant, flags).or(basic::<S, f64x8<S>>(operation)) {
        return found;
    }
    match operation {
        Operation::Unary(Unary::Round) => kernel!(f64x8<S>, |x| exact::round(x)),
        Operation::Unary(Unary::Sign) => kernel!(f64x8<S>, |x| exact::sign(x)),
        Operation::Unary(Unary::BitNot) => kernel!(f64x8<S>, |x| exact::bit_not(x)),
        Operation::Binary(Fmin) => kernel!(f64x8<S>, |x, y| exact::minimum_of_numbers(x, y)),
        Operation::Binary(Fmax) => kernel!(f64x8<S>, |x, y| -exact::minimum_of_numbers(-x, -y)),
        Operation::Binary(Fdim) => kernel!(f64x8<S>, |x, y| exact::positive_difference(x, y)),
        Operation::Binary(CopySign) => kernel!(f64x8<S>, |x, y| exact::copysign(x, y)),
        Operation::Binary(Ldexp) => kernel!(f64x8<S>, |x, y| exact::ldexp(x, y)),
        Operation::Binary(BitAnd | BitOr | BitXor) => by_any!(constant, exact::bitwise),
        Operation::Binary(Shl | Shr) => by_any!(constant, exact::shift),
        _ if const { !has_fma::<S>() } => by_the_c_library,
        Operation::Binary(Fmod) => kernel!(f64x8<S>, |x, y| exact::divide(Fmod, x, y)),
        Operation::Binary(Mod) => kernel!(f64x8<S>, |x, y| exact::divide(Mod, x, y)),
        Operation::Binary(FloorDiv) => kernel!(f64x8<S>, |x, y| exact::divide(FloorDiv, x, y)),
        _ => by_the_c_library,
    }
}

/// These may differ from the C library's in the last place. So may `fma`, where that is MinGW's.
pub fn near<S: Simd>(operation: Operation, constant: Option<f64>, flags: Flags) -> Option<Loop> {
    use {Binary::*, Unary::*};
    macro_rules! with_token {
        (|$($operand:ident),+| $function:ident($($more:expr)?)) => {
            kernel!(f64x8<S>, [_job, simd;] |$($operand),+| vector::$function(simd, $($operand),+ $(, $more)?))
        };
    }
    if const { !has_fma::<S>() } || flags.has(Flags::EXACT) {
        return None;
    }
    Some(match operation {
        Operation::Fma => kernel!(f64x8<S>, |x, y, z| x.mul_add(y, z)),
        Operation::Unary(Sin) => with_token!(|x| sin()),
        Operation::Unary(Cos) => with_token!(|x| cos()),
        Operation::Unary(Tan) => with_token!(|x| tan()),
        Operation::Unary(Exp) => with_token!(|x| exp()),
        Operation::Unary(Tanh) => with_token!(|x| tanh()),
        Operation::Unary(Log | Log2 | Log10) => {
            kernel!(f64x8<S>, [job, simd; let base = vector::Base::of(unary_of(job));] |x| vector::log(simd, x, &base))
        }
        Operation::Binary(Pow) => match constant.and_then(small_exponent) {
            // With the exponent known, the squaring is unrolled.
            Some(3) => with_token!(|x| whole_power(3)),
            Some(4) => with_token!(|x| whole_power(4)),
            Some(3..) => {
                kernel!(f64x8<S>, [job, simd; let n = job.sources[1].get::<f64>(0) as u32;]
                |x| vector::whole_power(simd, x, n))
            }
            Some(..0) => {
                kernel!(f64x8<S>, [job, simd; let n = job.sources[1].get::<f64>(0) as i32;]
                |x| vector::negative_power(simd, x, n))
            }
            _ if constant == Some(0.5) => with_token!(|x| half_power()),
            _ => with_token!(|x, y| pow()),
        },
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

unsafe fn by_the_c_library(job: &Job) {
    let [x, y, z] = job.sources;
    // SAFETY: the promise of the loop's caller.
    unsafe {
        match job.operation {
            Operation::Unary(operation) => {
                let function = primitives::unary(operation);
                job.each(|row| function(x.get(row)))
            }
            Operation::Binary(operation) => {
                let function = primitives::binary(operation);
                job.each(|row| function(x.get(row), y.get(row)))
            }
            _ => job.each(|row| primitives::fma(x.get(row), y.get(row), z.get(row))),
        }
    }
}
