//! What each primitive operation computes on doubles. Every back end either calls these functions
//! or is tested against them.

use super::digamma::digamma;
use crate::grammar::operations::{Binary, Reduction, Unary};
use crate::system::libm;
use core::cmp::Ordering;

/// A primitive of one operand. Primitives use the C calling convention, so that JIT-compiled code
/// can call the same functions as the interpreter.
pub type UnaryFn = extern "C" fn(f64) -> f64;
pub type BinaryFn = extern "C" fn(f64, f64) -> f64;

/// Turns closure syntax into an `extern "C"` function on doubles.
macro_rules! function {
    (|$($operand:ident),+| $body:expr) => {{
        extern "C" fn function($($operand: f64),+) -> f64 {
            $body
        }
        function
    }};
}

#[inline]
pub fn unary(operation: Unary) -> UnaryFn {
    match operation {
        Unary::Neg => function!(|x| -x),
        Unary::Abs => function!(|x| x.abs()),
        Unary::Sign => function!(|x| if x == 0.0 { x } else { x.signum() }),
        Unary::BitNot => function!(|x| bitwise(x, 0.0, |x, _| Some(!x))),
        Unary::Invert => function!(|x| match libm::trunc(x) == x {
            true => bitwise(x, 0.0, |x, _| Some(!x)),
            false => 0.0,
        }),
        Unary::Neither => function!(|x| if x == -1.0 || x == -2.0 { x + 2.0 } else { x }),
        Unary::Factorial => factorial,
        Unary::Orderings => orderings,
        Unary::Floor => libm::floor,
        Unary::Ceil => libm::ceil,
        Unary::Trunc => libm::trunc,
        Unary::Round => round,
        Unary::Rint => libm::rint,
        Unary::Sqrt => function!(|x| libm::sqrt(x)),
        Unary::Cbrt => libm::cbrt,
        Unary::Exp => libm::exp,
        Unary::Exp2 => libm::exp2,
        Unary::Expm1 => libm::expm1,
        Unary::Log => libm::log,
        Unary::Log2 => libm::log2,
        Unary::Log10 => libm::log10,
        Unary::Log1p => libm::log1p,
        Unary::Logb => libm::logb,
        Unary::Sin => libm::sin,
        Unary::Cos => libm::cos,
        Unary::Tan => libm::tan,
        Unary::Asin => libm::asin,
        Unary::Acos => libm::acos,
        Unary::Atan => libm::atan,
        Unary::Sinh => libm::sinh,
        Unary::Cosh => libm::cosh,
        Unary::Tanh => libm::tanh,
        Unary::Asinh => libm::asinh,
        Unary::Acosh => libm::acosh,
        Unary::Atanh => libm::atanh,
        Unary::Erf => libm::erf,
        Unary::Erfc => libm::erfc,
        Unary::Tgamma => libm::tgamma,
        Unary::Lgamma => function!(|x| libm::lgamma(x)),
        Unary::Digamma => digamma,
        Unary::IsNan => function!(|x| x.is_nan().into()),
        Unary::IsInf => function!(|x| x.is_infinite().into()),
        Unary::IsFinite => function!(|x| x.is_finite().into()),
        Unary::Reduction(Reduction::Any | Reduction::All) => function!(|x| (x != 0.0).into()),
        Unary::Reduction(_) | Unary::SkipNan => function!(|x| x),
        Unary::SignBit => function!(|x| is_negative(x).into()),
    }
}

#[cfg_attr(not(small_core), inline(always))]
pub fn binary(operation: Binary) -> BinaryFn {
    match operation {
        Binary::Add => function!(|x, y| x + y),
        Binary::Sub => function!(|x, y| x - y),
        Binary::Mul => function!(|x, y| x * y),
        Binary::Div => function!(|x, y| x / y),
        Binary::FloorDiv => floor_division,
        Binary::Pow => power,
        Binary::Fmod => function!(|x, y| x % y),
        Binary::Mod => modulo,
        Binary::Remainder => libm::remainder,
        Binary::Lt => function!(|x, y| (x < y).into()),
        Binary::Le => function!(|x, y| (x <= y).into()),
        Binary::Gt => function!(|x, y| (x > y).into()),
        Binary::Ge => function!(|x, y| (x >= y).into()),
        Binary::Beside | Binary::Along | Binary::AlongKeepingDimensions => function!(|x, _y| x),
        Binary::Eq | Binary::In => function!(|x, y| (x == y).into()),
        Binary::Ne => function!(|x, y| (x != y).into()),
        Binary::BitAnd => function!(|x, y| bitwise(x, y, |x, y| Some(x & y))),
        Binary::BitOr => function!(|x, y| bitwise(x, y, |x, y| Some(x | y))),
        Binary::BitXor => function!(|x, y| bitwise(x, y, |x, y| Some(x ^ y))),
        Binary::Shl => function!(|x, y| bitwise(x, y, |x, y| (y >= 0).then(|| x << y.min(64)))),
        Binary::Shr => function!(|x, y| bitwise(x, y, |x, y| (y >= 0).then(|| x >> y.min(64)))),
        Binary::Min => minimum,
        Binary::Max => maximum,
        Binary::Fmin => function!(|x, y| skipping_nan(x, y, minimum)),
        Binary::Fmax => function!(|x, y| skipping_nan(x, y, maximum)),
        Binary::Fdim => positive_difference,
        Binary::Atan2 => libm::atan2,
        Binary::Hypot => function!(|x, y| libm::hypot(quiet(x), quiet(y))),
        Binary::CopySign => function!(|x, y| if is_negative(y) { -x.abs() } else { x.abs() }),
        Binary::NextAfter => libm::nextafter,
        Binary::Choices => choices,
        Binary::Ldexp => {
            function!(|x, y| if libm::trunc(y) == y && y.is_finite() {
                // A larger exponent could not change the result, but it would overflow inside
                // newlib's `ldexp`.
                libm::ldexp(x, y.clamp(-4096.0, 4096.0) as _)
            } else {
                f64::NAN
            })
        }
    }
}

pub extern "C" fn fma(x: f64, y: f64, z: f64) -> f64 {
    libm::fma(x, y, z)
}

/// `nextafter` for float32. Every other float32 operation is computed on doubles and then rounded.
/// That does not work here, because the double next to `x` would round back to `x`.
pub fn next_float(x: f32, towards: f32) -> f32 {
    match x.partial_cmp(&towards) {
        Some(Ordering::Less) => x.next_up(),
        Some(Ordering::Greater) => x.next_down(),
        Some(Ordering::Equal) => towards,
        None => f32::NAN,
    }
}

/// Converts `index` to a position in an array of `len` values. Returns `None` if the index is not
/// an integer or is out of range.
#[inline]
pub fn position(index: f64, len: u32) -> Option<usize> {
    let position = index as u32;
    (position < len && f64::from(position) == index).then_some(position as usize)
}

/// Returns `array[index]`, or NaN if the index is not an integer or is out of range.
#[inline]
pub fn element(array: &[f64], index: f64) -> f64 {
    position(index, array.len() as u32).map_or(f64::NAN, |position| array[position])
}

/// Whether the sign bit of `x` is set, where NaN counts as positive. The sign of a NaN differs
/// between back ends, so no result may depend on it.
fn is_negative(x: f64) -> bool {
    x.is_sign_negative() && !x.is_nan()
}

/// Replaces any NaN with the quiet NaN. The C library's `pow(1, NaN)` and `hypot(inf, NaN)` depend
/// on whether the NaN is signalling, and that differs between back ends.
#[inline]
fn quiet(x: f64) -> f64 {
    const INFINITY: u64 = f64::INFINITY.to_bits();
    if x.abs().to_bits() > INFINITY { f64::NAN } else { x }
}

/// Applies an integer operation to two doubles. Returns NaN unless both operands and the result are
/// integers within ±2^53.
#[inline]
fn bitwise(x: f64, y: f64, operation: impl Fn(i128, i128) -> Option<i128>) -> f64 {
    const LIMIT: i64 = 1 << 53;
    let integer =
        |x: f64| Some(x as i64).filter(|&n| n as f64 == x && (-LIMIT..=LIMIT).contains(&n));
    let result = integer(x).zip(integer(y)).and_then(|(x, y)| operation(x.into(), y.into()));
    result
        .filter(|result| result.abs() <= LIMIT.into())
        .map_or(f64::NAN, |result| result as i64 as f64)
}

extern "C" fn power(x: f64, y: f64) -> f64 {
    #[cold]
    #[inline(never)]
    extern "C" fn of_nan(x: f64, y: f64) -> f64 {
        libm::pow(quiet(x), quiet(y))
    }
    match y {
        2.0 => x * x,
        _ if x.is_nan() || y.is_nan() => of_nan(x, y),
        _ => libm::pow(x, y),
    }
}

/// Python's `x % y`, whose result has the sign of `y`.
extern "C" fn modulo(x: f64, y: f64) -> f64 {
    match x % y {
        0.0 => 0.0_f64.copysign(y),
        rest if (rest < 0.0) != (y < 0.0) => rest + y,
        rest => rest,
    }
}

/// Python's `x // y`, the quotient that matches the remainder from `modulo`. `floor(x / y)` would
/// not match: for `1 // 0.1` it gives 10, but the quotient is 9.
extern "C" fn floor_division(x: f64, y: f64) -> f64 {
    let rest = x % y;
    let borrows = rest != 0.0 && (rest < 0.0) != (y < 0.0);
    match (x - rest) / y - f64::from(borrows) {
        _ if y == 0.0 => x / y,
        0.0 => 0.0_f64.copysign(x / y),
        quotient => {
            let floor = libm::floor(quotient);
            floor + f64::from(quotient - floor > 0.5)
        }
    }
}

/// Returns the smaller operand, or NaN if either operand is NaN. It treats -0 as less than +0.
#[inline]
extern "C" fn minimum(x: f64, y: f64) -> f64 {
    // The two selections differ only if an operand is NaN or the operands are -0 and +0. ORing
    // their bits then gives NaN or -0, which is the right result.
    let (one_way, other_way) = (if x < y { x } else { y }, if y < x { y } else { x });
    f64::from_bits(one_way.to_bits() | other_way.to_bits())
}

#[inline]
extern "C" fn maximum(x: f64, y: f64) -> f64 {
    -minimum(-x, -y)
}

/// Returns `choose(x, y)`, or the other operand if one operand is NaN.
fn skipping_nan(x: f64, y: f64, choose: BinaryFn) -> f64 {
    match (x.is_nan(), y.is_nan()) {
        (false, false) => without_speculation(|| choose(x, y)),
        (true, _) => y,
        _ => x,
    }
}

extern "C" fn positive_difference(x: f64, y: f64) -> f64 {
    match x.is_nan() || y.is_nan() {
        true => f64::NAN,
        false => without_speculation(|| if x > y { without_speculation(|| x - y) } else { 0.0 }),
    }
}

/// Rounds to the nearest integer, with halves away from zero. This works on the bits, because the
/// `round` of Rust's runtime gives other results if the host changes the rounding mode.
extern "C" fn round(x: f64) -> f64 {
    const HALF: u64 = 0.5_f64.to_bits();
    match (x.abs().to_bits() >> 52) as i32 - 1023 {
        52.. => x,
        // Add one half, and clear the bits of the fraction. A carry into the exponent is correct:
        // it gives the next power of two.
        exponent @ 0.. => {
            let unit = 1_u64 << (52 - exponent);
            f64::from_bits((x.to_bits() + unit / 2) & !(unit - 1))
        }
        _ => f64::from(x.abs().to_bits() >= HALF).copysign(x),
    }
}

/// Calls `compute` in a way that stops the optimiser from executing it speculatively, ahead of the
/// `if` that guards the call. The optimiser assumes that floating-point arithmetic has no side
/// effects. But on the operands that the `if` is there to exclude, the arithmetic would raise
/// exception flags, or trap.
#[inline(never)]
fn without_speculation(compute: impl FnOnce() -> f64) -> f64 {
    core::hint::black_box(compute)()
}

/// Returns `x!`, correctly rounded, if `x` is an integer. For any other `x` it returns
/// `tgamma(x + 1)`.
extern "C" fn factorial(x: f64) -> f64 {
    const TABLE: [f64; 171] = {
        let mut table = [1.0; 171];
        // n! is `leading * scale`, where `leading` keeps the top 120 bits.
        let mut leading = 1_u128;
        let mut scale = 1.0;
        let mut n = 1;
        while n < table.len() {
            leading *= n as u128;
            while leading >> 120 != 0 {
                (leading, scale) = (leading >> 1, scale * 2.0);
            }
            table[n] = leading as f64 * scale;
            n += 1;
        }
        table
    };
    match x {
        _ if libm::trunc(x) != x => libm::tgamma(x + 1.0),
        ..0.0 => f64::NAN,
        _ => TABLE.get(x as usize).copied().unwrap_or(f64::INFINITY),
    }
}

/// tinyexpr's factorial, `fac`. It truncates `n` to an integer, and returns infinity if the result
/// does not fit in 64 bits.
extern "C" fn orderings(n: f64) -> f64 {
    match n {
        ..0.0 => f64::NAN,
        21.0.. => f64::INFINITY,
        _ => factorial((n as u32).into()),
    }
}

/// tinyexpr's binomial coefficient, `ncr`. It truncates its operands to integers, and returns
/// infinity if an intermediate product overflows 64 bits. The loop stops at the first overflow, so
/// it is short even for huge operands.
extern "C" fn choices(n: f64, r: f64) -> f64 {
    if n < 0.0 || r < 0.0 || n < r {
        return f64::NAN;
    }
    let all = n as u64;
    let chosen = r as u64;
    let Some(fewer) = all.checked_sub(chosen).map(|rest| rest.min(chosen)) else {
        return f64::INFINITY;
    };
    let count =
        (1..=fewer).try_fold(1_u64, |count, at| Some(count.checked_mul(all - fewer + at)? / at));
    count.filter(|_| all <= u32::MAX.into()).map_or(f64::INFINITY, |count| count as f64)
}
