//! Finds the end of a number literal, computes its correctly rounded value, and writes a number as a literal.
//! Nothing here depends on the locale.

use super::{c_literal, decimal};
use crate::grammar::Rules;
use crate::grammar::formula::IntegerLiteral;
use core::fmt::{self, Write};

/// Returns the end of the literal at `start`. The text there must be a digit, or a decimal point and a digit.
#[cfg_attr(not(small_core), inline(always))]
pub fn end(rules: &Rules, text: &[u8], start: usize) -> usize {
    let at = |index: usize| text.get(index).copied().unwrap_or(0);
    let digits = |mut index: usize, radix: u32| {
        while (at(index) as char).is_digit(radix) {
            index += 1;
        }
        if rules.groups_digits { after_groups(text, index, radix) } else { index }
    };
    let mut end = digits(start, 10);
    if matches!(at(end), 0 | b' ' | b')'..=b'+' | b'-' | b'/') {
        return end;
    }
    if let Some(radix @ (2 | 16)) = radix(&text[start..])
        && digits(start + 2, radix) > start + 2
    {
        return digits(start + 2, radix);
    }
    if at(end) == if rules.decimal_comma { b',' } else { b'.' }
        && (at(end + 1).is_ascii_digit() || takes_bare_point(rules, &text[end..]))
    {
        end = digits(end + 1, 10);
    }
    if at(end) | 0x20 == b'e' {
        let exponent = end + 1 + usize::from(matches!(at(end + 1), b'+' | b'-'));
        if at(exponent).is_ascii_digit() {
            end = digits(exponent, 10);
        }
    }
    end
}

/// Skips further groups of digits, as in `1_000`. An underscore belongs to the number only if it is between two
/// digits.
#[cold]
fn after_groups(text: &[u8], mut end: usize, radix: u32) -> usize {
    let is_digit = |at: usize| text.get(at).is_some_and(|&byte| char::from(byte).is_digit(radix));
    while text.get(end) == Some(&b'_') && is_digit(end - 1) && is_digit(end + 1) {
        end += 1 + (end + 1..).take_while(|&at| is_digit(at)).count();
    }
    end
}

/// Whether a decimal point with no digit after it belongs to the number, as in `5.`. It does not if the grammar has
/// an operator such as `..` or `.*` that matches there.
#[inline(never)]
fn takes_bare_point(rules: &Rules, rest: &[u8]) -> bool {
    let mut rows = rules.table.candidates(b".").map(|(_, row)| row.spelling.as_bytes());
    !rules.decimal_comma && !rows.any(|row| row.len() > 1 && rest.starts_with(row))
}

/// Returns the radix of a literal that starts with `0x`, `0o` or `0b`, and `None` for any other literal. Only the
/// `python` dialect accepts `0o`.
#[inline]
pub fn radix(literal: &[u8]) -> Option<u32> {
    match literal {
        [b'0', b'x' | b'X', ..] => Some(16),
        [b'0', b'o' | b'O', ..] => Some(8),
        [b'0', b'b' | b'B', ..] => Some(2),
        _ => None,
    }
}

/// Returns the value of a literal that the lexer has accepted.
#[cfg_attr(not(small_core), inline(always))]
pub fn value(rules: &Rules, literal: &[u8]) -> f64 {
    let short = if rules.c_literals { None } else { short_decimal(literal) };
    short.unwrap_or_else(|| any_value(rules, literal))
}

#[inline(never)]
fn any_value(rules: &Rules, literal: &[u8]) -> f64 {
    match Numeral::of(rules, literal).0 {
        Numeral::Character(code) => code.into(),
        Numeral::Integer(digits, radix) if radix != 10 => integer_value(digits, radix),
        Numeral::Integer(digits, _) | Numeral::Fraction(digits) => {
            standard(digits).unwrap_or_else(|| decimal::value(digits))
        }
    }
}

/// The form in which a number literal is written.
pub enum Numeral<'a> {
    /// An integer, with its digits and its radix.
    Integer(&'a [u8], u32),
    /// A number with a decimal point or an exponent.
    Fraction(&'a [u8]),
    Character(u32),
}

impl<'a> Numeral<'a> {
    /// Classifies a literal. The second result says whether the literal has C's suffix for unsigned.
    pub fn of(rules: &Rules, literal: &'a [u8]) -> (Self, bool) {
        if literal[0] == b'\'' {
            return (
                Numeral::Character(c_literal::character(literal).unwrap_or_default().0),
                false,
            );
        }
        let (number, is_unsigned) = c_literal::without_suffix(literal);
        let numeral = match (radix(number), c_literal::octal_digits(number)) {
            (Some(radix), _) => Numeral::Integer(&number[2..], radix),
            (_, Some(digits)) if rules.c_literals => Numeral::Integer(digits, 8),
            _ if number.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'_')) => {
                Numeral::Integer(number, 10)
            }
            _ => Numeral::Fraction(number),
        };
        (numeral, is_unsigned)
    }
}

/// The fast path for a short decimal number. A mantissa of up to 15 digits and a power of ten up to 10^22 are both
/// exact doubles, so one multiplication or division gives the correctly rounded value.
#[cfg_attr(not(small_core), inline(always))]
fn short_decimal(literal: &[u8]) -> Option<f64> {
    const POWERS: [f64; 23] = {
        let mut powers = [1.0; 23];
        let mut index = 1;
        while index < powers.len() {
            powers[index] = powers[index - 1] * 10.0;
            index += 1;
        }
        powers
    };
    if literal.len() > 15 {
        return None;
    }
    let mut mantissa = 0_i64;
    let mut point = usize::MAX;
    let mut at = 0;
    let exponent = loop {
        match literal.get(at) {
            Some(digit @ b'0'..=b'9') => mantissa = mantissa * 10 + i64::from(digit - b'0'),
            Some(b'.' | b',') => point = at + 1,
            Some(b'e' | b'E') => break exponent(&literal[at + 1..])?,
            Some(_) => return None,
            None if point == usize::MAX => return Some(mantissa as f64),
            None => break 0,
        }
        at += 1;
    } - at.saturating_sub(point) as i64;
    let power = POWERS.get(usize::try_from(exponent.abs()).ok()?)?;
    Some(if exponent < 0 { mantissa as f64 / power } else { mantissa as f64 * power })
}

#[inline(never)]
fn exponent(text: &[u8]) -> Option<i64> {
    let digits = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
    let value = digits
        .iter()
        .try_fold(0, |value, &digit| Some(value * 10 + i64::from((digit as char).to_digit(10)?)))?;
    Some(if text.starts_with(b"-") { -value } else { value })
}

/// Converts a literal of up to 100 bytes with Rust's own float parser. Longer literals give `None`, because that
/// parser misreads a number such as `0.000...01e99999`, in which the exponent cancels many thousands of zeros. The
/// size-optimised `small_core` build always returns `None`, because the parser's tables are too large for it.
fn standard(literal: &[u8]) -> Option<f64> {
    let mut buffer = (!cfg!(small_core)).then_some([0; 100])?;
    let text = buffer.get_mut(..literal.len())?;
    text.iter_mut()
        .zip(literal)
        .for_each(|(to, &from)| *to = if from == b',' { b'.' } else { from });
    str::from_utf8(text).ok()?.parse().ok()
}

/// Returns the value that a literal has in integer arithmetic.
pub fn as_integer(rules: &Rules, literal: &[u8]) -> IntegerLiteral {
    let (numeral, has_u) = Numeral::of(rules, literal);
    let value = match numeral {
        Numeral::Character(code) => Some(code.into()),
        Numeral::Fraction(_) => return IntegerLiteral::Fraction,
        Numeral::Integer(digits, radix) => exact(digits, radix),
    };
    match value.map(|value| (value, i64::try_from(value))) {
        Some((_, Ok(signed))) if !has_u => IntegerLiteral::Signed(signed),
        Some((value, _)) => IntegerLiteral::Unsigned(value),
        None => IntegerLiteral::TooLarge,
    }
}

/// Returns the value of the digits, or `None` if it does not fit in 64 bits.
pub fn exact(digits: &[u8], radix: u32) -> Option<u64> {
    let mut digits = digits.iter().filter_map(|&digit| char::from(digit).to_digit(radix));
    digits
        .try_fold(0_u64, |value, digit| value.checked_mul(radix.into())?.checked_add(digit.into()))
}

/// Converts binary, octal or hexadecimal digits to the nearest double. It keeps at least the leading 60 bits. If
/// any later bit is set, it sets the lowest kept bit as a sticky bit, so that the conversion rounds correctly.
fn integer_value(digits: &[u8], radix: u32) -> f64 {
    let mut leading = 0_u64;
    let mut scale = 1.0;
    for digit in digits.iter().filter_map(|&digit| (digit as char).to_digit(radix)) {
        if leading >> 60 == 0 {
            leading = leading * u64::from(radix) + u64::from(digit);
        } else {
            leading |= u64::from(digit != 0);
            scale *= f64::from(radix);
        }
    }
    leading as f64 * scale
}

/// Writes the shortest literal that reads back as `value`, which is neither negative nor NaN.
pub fn write(rules: &Rules, value: f64, out: &mut impl Write) -> fmt::Result {
    struct Localised<'a, W>(&'a mut W, bool);

    impl<W: Write> Write for Localised<'_, W> {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            text.chars()
                .try_for_each(|c| self.0.write_char(if self.1 && c == '.' { ',' } else { c }))
        }
    }
    let mut out = Localised(out, rules.decimal_comma);
    if value.is_infinite() {
        // We write a literal that overflows, because a variable could shadow the constant `inf`, or the host could
        // remove it.
        out.write_str("1e999")
    } else if value == 0.0 || (1e-5..1e16).contains(&value) {
        write!(out, "{value}")
    } else {
        write!(out, "{value:e}")
    }
}
