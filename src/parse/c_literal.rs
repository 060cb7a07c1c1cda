//! C's additions to number literals: octal numbers such as `010`, suffixes as in `10UL`, and characters such as
//! `'A'`.

use crate::grammar::characters::decode;

/// Whether a number has neither a point nor an exponent.
fn is_integer(number: &[u8]) -> bool {
    matches!(number, [b'0', b'x' | b'X' | b'b' | b'B', ..]) || number.iter().all(u8::is_ascii_digit)
}

/// Returns the length of the integer suffix at the start of `rest`, which is the text after `number`.
pub fn suffix_length(number: &[u8], rest: &[u8]) -> usize {
    let is_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
    let word = &rest[..rest.iter().take_while(is_word).take(4).count()];
    let size = match word {
        [b'u' | b'U', size @ ..] | [size @ .., b'u' | b'U'] => size,
        size => size,
    };
    if is_integer(number) && matches!(size, b"" | b"l" | b"L" | b"ll" | b"LL") {
        word.len()
    } else {
        0
    }
}

/// Returns the number without its suffix, and whether the suffix makes it unsigned.
pub fn without_suffix(literal: &[u8]) -> (&[u8], bool) {
    let length = literal.iter().rev().take_while(|byte| b"uUlL".contains(byte)).count();
    let (number, suffix) = literal.split_at(literal.len() - length);
    (number, suffix.iter().any(|byte| matches!(byte, b'u' | b'U')))
}

/// Returns the digits after the leading zero, if `number` has the form of an octal number.
pub fn octal_digits(number: &[u8]) -> Option<&[u8]> {
    number.strip_prefix(b"0").filter(|rest| !rest.is_empty() && rest.iter().all(u8::is_ascii_digit))
}

/// Returns the value and the length of the character constant at the start of `text`.
pub fn character(text: &[u8]) -> Option<(u32, usize)> {
    let digits = |skip: usize, radix: u32, most: usize| {
        let digits =
            text[skip..].iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
        let (value, count) =
            digits.fold((0, 0), |(value, count), it| (value * radix + it, count + 1));
        (count > 0 && value < 256).then_some((value, skip + count))
    };
    let (value, end) = match *text.get(1..)? {
        [b'\\', b'x', ..] => digits(3, 16, 2)?,
        [b'\\', b'0'..=b'7', ..] => digits(2, 8, 3)?,
        [b'\\', letter, ..] => {
            let position = br#"abefnrtv\'"?"#.iter().position(|&it| it == letter)?;
            (b"\x07\x08\x1b\x0c\n\r\t\x0b\\'\"?"[position].into(), 3)
        }
        [b'\'' | b'\n' | b'\r' | 0, ..] => return None,
        ref rest => decode(rest).map(|plain| (plain.into(), 1 + plain.len_utf8()))?,
    };
    (text.get(end) == Some(&b'\'')).then_some((value, end + 1))
}
