//! Converts any decimal literal to the nearest double, by long division of big integers. The method is slow, but it
//! is exact and needs little code.

use core::cmp::Ordering;

/// How many significant digits are kept. A midpoint between two doubles has at most 768 significant digits. For the
/// digits after those, it matters only whether any of them is nonzero.
const DIGITS: usize = 770;

/// Returns the value of `literal`, which has digits, an optional decimal point or comma, and an optional exponent.
pub fn value(literal: &[u8]) -> f64 {
    let mantissa_length = literal.iter().take_while(|&&byte| byte | 0x20 != b'e').count();
    let (mantissa, exponent) = literal.split_at(mantissa_length);
    let magnitude =
        digits(exponent).fold(0, |sum, digit| (sum * 10 + i64::from(digit)).min(1 << 40));
    let exponent = if exponent.get(1) == Some(&b'-') { -magnitude } else { magnitude };
    let zeros = digits(mantissa).take_while(|&digit| digit == 0).count();
    let integer_digits = mantissa
        .iter()
        .take_while(|byte| !b".,".contains(byte))
        .filter(|&&byte| byte != b'_')
        .count();
    let count = (digits(mantissa).count() - zeros).min(DIGITS);

    // The value is at least `10^(size - 1)` and less than `10^size`.
    let size = exponent + integer_digits as i64 - zeros as i64;
    if count == 0 || size < -330 {
        return 0.0;
    } else if size > 310 {
        return f64::INFINITY;
    }
    let digits = &mut digits(mantissa).skip(zeros);
    let tens = size as i32 - count as i32;
    match count + tens.unsigned_abs() as usize {
        ..100 => divide::<13>(digits, count, tens),
        _ => divide::<120>(digits, count, tens),
    }
}

fn digits(text: &[u8]) -> impl Iterator<Item = u32> {
    text.iter().filter_map(|&byte| char::from(byte).to_digit(10))
}

/// Reads the first `count` digits as an integer, and returns the double nearest to that integer times `10^tens`.
/// `LIMBS` is the number of 32-bit words in each big integer. It is a parameter so that a short literal can use
/// less stack.
#[inline(never)]
fn divide<const LIMBS: usize>(
    digits: &mut dyn Iterator<Item = u32>,
    count: usize,
    tens: i32,
) -> f64 {
    quotient(&mut [0; LIMBS], &mut [0; LIMBS], digits, count, tens)
}

#[inline(never)]
fn quotient(
    above: &mut [u32],
    below: &mut [u32],
    digits: &mut dyn Iterator<Item = u32>,
    count: usize,
    tens: i32,
) -> f64 {
    const LOWEST: i32 = f64::MIN_EXP - 1;
    digits.take(count).for_each(|digit| scale(above, 10, digit));
    let has_more = digits.fold(0, u32::max) > 0;
    below[0] = 1;
    (0..tens.abs()).for_each(|_| scale(if tens > 0 { above } else { below }, 10, 0));

    // The value is always `above / below * 2^twos`. These loops bring the fraction into the range from 1 to 2. For
    // a subnormal number they stop at the lowest exponent, and the fraction stays below 1.
    let mut twos = 0;
    while compare(above, below).is_lt() {
        scale(above, 1 << 16, 0);
        twos -= 16;
    }
    while compare(above, below).is_ge() || twos < LOWEST {
        scale(below, 1 << 16, 0);
        twos += 16;
    }
    while compare(above, below).is_lt() && twos > LOWEST {
        scale(above, 2, 0);
        twos -= 1;
    }
    let mut bits = 0_u64;
    for _ in 0..f64::MANTISSA_DIGITS {
        let fits = compare(above, below).is_ge();
        if fits {
            subtract(above, below);
        }
        bits = 2 * bits + u64::from(fits);
        scale(above, 2, 0);
    }
    let rest = compare(above, below);
    bits += u64::from(rest.is_gt() || rest.is_eq() && (has_more || bits % 2 == 1));
    // The exponent field is written one too low, and the mantissa is added to it instead of being ORed in. The
    // mantissa's leading 1 bit, which a subnormal lacks, then supplies the missing 1. A carry from rounding raises
    // the exponent in the same way.
    f64::from_bits((bits + (((twos - LOWEST) as u64) << 52)).min(f64::INFINITY.to_bits()))
}

// Multiplies a big integer by `factor` and adds `carry`. A big integer is a list of 32-bit limbs, with the least
// significant first.

fn scale(number: &mut [u32], factor: u32, mut carry: u32) {
    for limb in number {
        let product = u64::from(*limb) * u64::from(factor) + u64::from(carry);
        (*limb, carry) = (product as u32, (product >> 32) as u32);
    }
}

fn subtract(number: &mut [u32], other: &[u32]) {
    let mut borrow = 0;
    for (limb, &other) in number.iter_mut().zip(other) {
        let difference = i64::from(*limb) - i64::from(other) + borrow;
        (*limb, borrow) = (difference as u32, difference >> 32);
    }
}

fn compare(number: &[u32], other: &[u32]) -> Ordering {
    number.iter().rev().cmp(other.iter().rev())
}

#[cfg(test)]
mod tests {
    use alloc::string::String;

    #[test]
    fn it_agrees_with_the_standard_parser() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let length = rng.choice([1, 17, 50, 99, 800]).unwrap();
            let exponent = rng.i32(-340..320);
            let exponent = rng.choice([exponent, exponent / 8]).unwrap();
            let random = alloc::format!(
                "0.{}e{exponent}",
                String::from_iter((0..length).map(|_| rng.digit(10)))
            );
            let exact = alloc::format!(
                "{:.780e}",
                f64::from_bits(rng.u64(..0x7FF << 52) >> rng.choice([0, 12]).unwrap())
            );
            let halfway = alloc::format!("{}.5", rng.u64(1 << 52..1 << 53));
            for text in [random, exact, halfway] {
                assert_eq!(super::value(text.as_bytes()), text.parse::<f64>().unwrap(), "{text}");
            }
        }
    }
}
