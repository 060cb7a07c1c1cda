//! Says which characters may be part of a name, and which may be part of an operator's symbol.

#[cfg(small_core)]
use super::letters::{is_xid_continue, is_xid_start};
use crate::error::{first_character, is_space};
#[cfg(not(small_core))]
use unicode_ident::{is_xid_continue, is_xid_start};

/// Returns the first character of `bytes`, or `None` if they do not start with valid UTF-8.
pub fn decode(bytes: &[u8]) -> Option<char> {
    first_character(bytes).0
}

pub fn starts_name(character: char) -> bool {
    character == '_' || is_xid_start(character) && !is_superscript(character)
}

/// Whether a character may appear in a name after its first character. Unicode allows `·` and superscript letters
/// in identifiers. In a formula they mean a product and a power, so here they end the name.
pub fn continues_name(character: char) -> bool {
    is_xid_continue(character) && character != '·' && !is_superscript(character)
}

pub fn is_superscript(character: char) -> bool {
    matches!(character, '¹' | '²' | '³' | '⁰'..='ⁿ' | 'ʰ'..='ʸ' | 'ˡ'..='ˣ' | 'ᴬ'..='ᵡ' | 'ᶜ' | 'ᶠ' | 'ᶻ')
}

/// Whether an operator symbol may hold this character.
pub fn is_symbol(character: char) -> bool {
    !(continues_name(character)
        || is_space(character)
        || character.is_control()
        || matches!(character, '(' | ')' | '[' | ']' | ',' | ';' | '\u{FEFF}'))
}

/// Whether `text` is one name without dots.
pub fn is_word(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// Compares two words, ignoring case. An ASCII letter never matches a non-ASCII letter, even though the Kelvin sign
/// lowercases to `k`. The grammar's table hashes a word by its ASCII letters, so two words that matched in that way
/// could be in different buckets.
#[inline(never)]
pub fn same_letters(a: &str, b: &[u8]) -> bool {
    fn folded(text: &str) -> impl Iterator<Item = (bool, char)> {
        text.chars().flat_map(|c| c.to_lowercase().map(move |lower| (c.is_ascii(), lower)))
    }
    str::from_utf8(b).is_ok_and(|b| folded(a).eq(folded(b)))
}

/// Returns `a == b` without calling `memcmp` for short slices. A token has only a few bytes, so the call would cost
/// more than the comparison.
#[cfg_attr(not(small_core), inline(always))]
pub fn same_bytes(a: &[u8], b: &[u8]) -> bool {
    fn same_ends<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        a.first_chunk::<N>() == b.first_chunk() && a.last_chunk::<N>() == b.last_chunk()
    }
    match a.len() {
        len if len != b.len() => false,
        ..=1 => same_ends::<1>(a, b),
        2..=3 => same_ends::<2>(a, b),
        4..=7 => same_ends::<4>(a, b),
        8..=16 => same_ends::<8>(a, b),
        17..=32 => same_ends::<16>(a, b),
        _ => a == b,
    }
}
