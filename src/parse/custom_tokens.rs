//! Recognises the tokens that only some grammars have: comments, quoted names, strings, the number syntax of C and
//! of Python, and literals that a scanner callback from the host program recognises. Each function takes the rest
//! of the text, and returns the length of the token at its start.

use super::token::{Due, Lexeme, TokenError};
use super::{c_literal, number};
use crate::grammar::quotes::{Pair, Quotes};
use crate::grammar::row::Category;
use crate::grammar::{Rules, Scanner};

/// Returns the length of the comment at the start of `rest`, or 0 if there is none or it is never closed.
pub fn comment(rules: &Rules, rest: &[u8], due: Due) -> usize {
    let pair = rules.opener(rest, due == Due::Operator).filter(|pair| pair.kind == Quotes::Comment);
    pair.and_then(|pair| pair.length(rest)).unwrap_or(0)
}

/// If `rest` starts with a quoted name, a string, a literal that the host's scanner callback recognises, a C
/// character literal or an `@name`, returns that token's kind and length.
pub fn token(rules: &Rules, rest: &[u8], due: Due) -> Option<(Lexeme, usize)> {
    let pair = rules.opener(rest, due == Due::Operator).or_else(|| rules.opener(rest, false));
    let is_character = rules.c_literals && rest.first()? == &b'\'';
    match (pair, due) {
        (Some(pair), _) if pair.kind == Quotes::Comment => {
            Some((Lexeme::Invalid(TokenError::Unclosed), pair.open.len()))
        }
        (Some(pair), Due::Operator) => {
            (rest[0] != b'[').then_some((Lexeme::Opener, pair.open.len()))
        }
        (None, Due::Operator) => is_character.then_some((Lexeme::Opener, 1)),
        (_, Due::Operand) => (rules.scanner.as_ref().and_then(|scanner| scanned(scanner, rest)))
            .or_else(|| pair.map(|pair| quotation(pair, rest)))
            .or_else(|| is_character.then(|| character(rest)))
            .or_else(|| callers_variable(rules, rest)),
    }
}

/// Returns the length of the quotation or the C character literal that starts here, if it is closed.
pub fn quotation_length(rules: &Rules, rest: &[u8]) -> Option<usize> {
    match rules.opener(rest, false) {
        Some(pair) => pair.length(rest),
        None => Some(c_literal::character(rest).filter(|_| rest[0] == b'\'')?.1),
    }
}

/// Applies C's rules to the number in the first `length` bytes: checks the digits of an octal number, and adds a
/// suffix such as `UL` to the length.
pub fn c_number(rest: &[u8], length: usize) -> (Lexeme, usize) {
    let (number, after) = rest.split_at(length);
    let is_bad = c_literal::octal_digits(number).is_some_and(|it| it.iter().any(|&it| it > b'7'));
    let lexeme = if is_bad { Lexeme::Invalid(TokenError::Octal) } else { Lexeme::Number };
    (lexeme, length + c_literal::suffix_length(number, after))
}

/// Returns the kind and the length of a number that starts with 0, by Python's rules: `0o17` and `0x_ff` are valid,
/// and `017` is an error. `usual_length` is the length that the other dialects' rules give the number.
pub fn python_number(rest: &[u8], usual_length: usize) -> (Lexeme, usize) {
    if let Some(radix) = number::radix(rest) {
        let mut end = 2;
        while let [b'_', digit, ..] | [digit, ..] = rest[end..]
            && char::from(digit).is_digit(radix)
        {
            end += 1 + usize::from(rest[end] == b'_');
        }
        return (Lexeme::Number, if end > 2 { end } else { 1 });
    }
    let number = &rest[..usual_length];
    let is_integer = number.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'_'));
    let has_leading_zero = is_integer && number.iter().any(|byte| matches!(byte, b'1'..=b'9'));
    (
        if has_leading_zero { Lexeme::Invalid(TokenError::LeadingZero) } else { Lexeme::Number },
        usual_length,
    )
}

fn scanned(Scanner(scan): &Scanner, rest: &[u8]) -> Option<(Lexeme, usize)> {
    let length = if rest.is_empty() { 0 } else { scan(rest) };
    let is_cut = |token| str::from_utf8(token).is_err_and(|error| error.error_len().is_none());
    match rest.get(..length) {
        Some([]) => None,
        Some(token) if !is_cut(token) => Some(with_content(Lexeme::Literal, token)),
        _ => Some((Lexeme::Invalid(TokenError::Length), 0)),
    }
}

fn quotation(pair: &Pair, rest: &[u8]) -> (Lexeme, usize) {
    match (pair.length(rest), pair.kind) {
        (None, _) => (Lexeme::Invalid(TokenError::Unclosed), pair.open.len()),
        (Some(length), Quotes::Name) if length == pair.open.len() + pair.close.len() => {
            (Lexeme::Invalid(TokenError::EmptyName), length)
        }
        (Some(length), Quotes::Name) => with_content(Lexeme::Name, &rest[..length]),
        (Some(length), _) => with_content(Lexeme::Literal, &rest[..length]),
    }
}

/// Recognises pandas' `@name`, unless the host has defined `@` as a prefix operator.
fn callers_variable(rules: &Rules, rest: &[u8]) -> Option<(Lexeme, usize)> {
    let name = rest
        .strip_prefix(b"@")
        .filter(|_| rules.has_at_names && !rules.has("@", Category::Prefix))?;
    Some((Lexeme::Name, 1 + rules.name_length(name))).filter(|&(_, length)| length > 1)
}

fn character(rest: &[u8]) -> (Lexeme, usize) {
    let length = c_literal::character(rest).map(|(_, length)| length);
    length.map_or((Lexeme::Invalid(TokenError::Character), 1), |length| (Lexeme::Number, length))
}

/// Returns `lexeme` and the token's length if the token is valid UTF-8 without a NUL byte. Any other token is
/// reported as invalid, because the C API must be able to return a token's text as a C string.
fn with_content(lexeme: Lexeme, token: &[u8]) -> (Lexeme, usize) {
    let is_text = str::from_utf8(token).is_ok() && !token.contains(&0);
    (if is_text { lexeme } else { Lexeme::Invalid(TokenError::Content) }, token.len())
}
