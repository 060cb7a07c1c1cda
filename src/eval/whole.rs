//! What the primitives give on whole values: what Python's integers would.
//!
//! Small processors' C libraries can neither divide 128 bits nor convert them, so nothing here does.

use crate::grammar::operations::{Binary, Unary};
use core::ops::RangeInclusive;

/// What 64 bits can hold, with a sign or without.
pub const RANGE: RangeInclusive<i128> = i64::MIN as i128..=u64::MAX as i128;

#[derive(Clone, Copy, Debug)]
pub enum Number {
    Real(f64),
    Whole(i128),
}

impl Number {
    /// The nearest.
    #[inline]
    pub fn double(self) -> f64 {
        match self {
            Number::Real(x) => x,
            Number::Whole(x) => double(x),
        }
    }

    #[inline]
    pub fn whole(self) -> Option<i128> {
        match self {
            Number::Real(x) => of(x),
            Number::Whole(x) => Some(x),
        }
    }

    pub fn is_double(self) -> bool {
        !matches!(self, Number::Whole(x) if !is_double(x))
    }
}

/// `x`, if it is whole and in range.
#[inline]
pub fn of(x: f64) -> Option<i128> {
    const END: f64 = u64::MAX as f64;
    match x {
        0.0..END => Some(x as u64).filter(|&it| it as f64 == x).map(i128::from),
        _ => Some(x as i64).filter(|&it| it as f64 == x && x < 0.0).map(i128::from),
    }
}

/// The nearest double, for a magnitude of up to 2^64.
pub fn double(x: i128) -> f64 {
    if x < 0 { -(magnitude(x) as f64) } else { magnitude(x) as f64 }
}

/// The nearest float, for the same.
pub fn float(x: i128) -> f32 {
    if x < 0 { -(magnitude(x) as f32) } else { magnitude(x) as f32 }
}

/// Whether a double holds it.
pub fn is_double(x: i128) -> bool {
    let size = x.unsigned_abs();
    size.leading_zeros() + size.trailing_zeros() >= u128::BITS - f64::MANTISSA_DIGITS
}

fn magnitude(x: i128) -> u64 {
    u64::try_from(x.unsigned_abs()).unwrap_or(u64::MAX)
}

/// `None` if the result is not whole. It may be out of range.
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
        Reduction(_) => x,
        _ => return None,
    })
}

/// `None` if the result is not whole, or far out of range. The operands have at most 66 bits.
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
            let ((quotient, rest), size) = (divide(x, y)?, y.abs());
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
        Beside => x,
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

/// The truncated quotient and the remainder.
pub fn divide(x: i128, y: i128) -> Option<(i128, i128)> {
    let [above, below] = [x, y].map(|it| u64::try_from(it.unsigned_abs()).ok());
    let size = i128::from(above?.checked_div(below?)?);
    let quotient = if (x < 0) == (y < 0) { size } else { -size };
    Some((quotient, x - quotient * y))
}
