//! The primitive operations on exact integers. The results are those of Python's integers.
//!
//! The runtime libraries of small processors cannot divide 128-bit integers or convert them to
//! floating point. So this file does those two things in 64 bits.

use crate::grammar::operations::{Binary, Unary};
use core::ops::RangeInclusive;

/// The values that an `i64` or a `u64` can hold.
pub const RANGE: RangeInclusive<i128> = i64::MIN as i128..=u64::MAX as i128;

/// One value of a batch: an element of an array, an item of a set, or the result of a reduction.
#[derive(Clone, Copy, Debug)]
pub enum Number {
    Float(f64),
    Integer(i128),
}

impl Number {
    /// The nearest double.
    #[inline]
    pub fn double(self) -> f64 {
        match self {
            Number::Float(x) => x,
            Number::Integer(x) => double(x),
        }
    }

    /// The number as an integer, if it has no fraction and is in range.
    #[inline]
    pub fn integer(self) -> Option<i128> {
        match self {
            Number::Float(x) => of(x),
            Number::Integer(x) => Some(x),
        }
    }

    /// Whether a double holds the number exactly.
    pub fn is_double(self) -> bool {
        !matches!(self, Number::Integer(x) if !is_double(x))
    }
}

/// Converts `x` to an integer, if it has no fraction and is in [`RANGE`].
#[inline]
pub fn of(x: f64) -> Option<i128> {
    const END: f64 = u64::MAX as f64;
    match x {
        0.0..END => Some(x as u64).filter(|&it| it as f64 == x).map(i128::from),
        _ => Some(x as i64).filter(|&it| it as f64 == x && x < 0.0).map(i128::from),
    }
}

/// Converts `x` to the nearest double. The magnitude of `x` must be at most 2^64.
pub fn double(x: i128) -> f64 {
    if x < 0 { -(magnitude(x) as f64) } else { magnitude(x) as f64 }
}

/// Converts `x` to the nearest float32. The magnitude of `x` must be at most 2^64.
pub fn float(x: i128) -> f32 {
    if x < 0 { -(magnitude(x) as f32) } else { magnitude(x) as f32 }
}

/// Whether a double holds `x` exactly.
pub fn is_double(x: i128) -> bool {
    let size = x.unsigned_abs();
    size.leading_zeros() + size.trailing_zeros() >= u128::BITS - f64::MANTISSA_DIGITS
}

fn magnitude(x: i128) -> u64 {
    u64::try_from(x.unsigned_abs()).unwrap_or(u64::MAX)
}

/// Applies a unary primitive exactly. Returns `None` if the operation has no integer result. The
/// caller must check that the result is in [`RANGE`].
pub fn unary(operation: Unary, x: i128) -> Option<i128> {
    use Unary::*;
    Some(match operation {
        Neg => -x,
        Abs => x.abs(),
        Sign => x.signum(),
        BitNot | Invert => !x,
        Floor | Ceil | Trunc | Round | Rint | Neither => x,
        IsNan | IsInf | IsFinite => (operation == IsFinite).into(),
        SignBit => (x < 0).into(),
        Reduction(_) if operation.is_test() => (x != 0).into(),
        Reduction(_) | SkipNan => x,
        _ => return None,
    })
}

/// Applies a binary primitive exactly, to operands of at most 66 bits. Returns `None` if the
/// operation has no integer result, or if the result may not fit in an `i128`.
pub fn binary(operation: Binary, x: i128, y: i128) -> Option<i128> {
    use Binary::*;
    Some(match operation {
        Add => x + y,
        Sub => x - y,
        Mul => product(x, y)?,
        FloorDiv | Mod => {
            let (quotient, rest) = divide(x, y)?;
            let borrowed = i128::from(rest.signum() == -y.signum());
            if operation == Mod { rest + borrowed * y } else { quotient - borrowed }
        }
        Fmod => divide(x, y)?.1,
        Remainder => {
            let (quotient, rest) = divide(x, y)?;
            let size = y.abs();
            let rounds_away = 2 * rest.abs() > size || 2 * rest.abs() == size && quotient & 1 == 1;
            if rounds_away { rest - rest.signum() * size } else { rest }
        }
        Pow => power(x, u64::try_from(y).ok()?)?,
        Shl | Shr if y < 0 => return None,
        Shl if x == 0 => 0,
        Shl => (y <= 64 && x.unsigned_abs().leading_zeros() > y as u32).then(|| x << y)?,
        Shr => x >> y.min(127),
        BitAnd => x & y,
        BitOr => x | y,
        BitXor => x ^ y,
        Min | Fmin => x.min(y),
        Max | Fmax => x.max(y),
        Lt => (x < y).into(),
        Le => (x <= y).into(),
        Gt => (x > y).into(),
        Ge => (x >= y).into(),
        Beside | Along | AlongKeepingDimensions => x,
        Eq | In => (x == y).into(),
        Ne => (x != y).into(),
        Div | Fdim | Atan2 | Hypot | CopySign | NextAfter | Ldexp | Choices => return None,
    })
}

fn product(x: i128, y: i128) -> Option<i128> {
    let bits = |it: i128| u128::BITS - it.unsigned_abs().leading_zeros();
    (bits(x) + bits(y) < u128::BITS).then(|| x.wrapping_mul(y))
}

fn power(x: i128, exponent: u64) -> Option<i128> {
    (0..u64::BITS - exponent.leading_zeros()).rev().try_fold(1, |power, bit| {
        product(product(power, power)?, if exponent >> bit & 1 == 1 { x } else { 1 })
    })
}

/// Returns the quotient, rounded towards zero, and the remainder. Returns `None` if `y` is 0 or an
/// operand's magnitude needs more than 64 bits.
pub fn divide(x: i128, y: i128) -> Option<(i128, i128)> {
    let [dividend, divisor] = [x, y].map(|it| u64::try_from(it.unsigned_abs()).ok());
    let size = i128::from(dividend?.checked_div(divisor?)?);
    let quotient = if (x < 0) == (y < 0) { size } else { -size };
    Some((quotient, x - quotient * y))
}
