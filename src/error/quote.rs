//! Shows a user's text inside a message.

use core::fmt::{self, Write};

/// Displays a piece of the user's text in backquotes, with unprintable characters replaced. The
/// text is cut after about 40 bytes, so that every message fits the 256-byte buffer in the C API's
/// `sy_error` struct.
pub fn quoted(text: &(impl AsRef<[u8]> + ?Sized)) -> Quoted<'_> {
    Quoted(text.as_ref())
}

#[derive(Clone, Copy)]
pub struct Quoted<'a>(&'a [u8]);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut shown = 0;
        out.write_char('`')?;
        for character in printable_characters(self.0) {
            if shown >= 40 {
                out.write_str("...")?;
                break;
            }
            shown += character.len_utf8();
            out.write_char(character)?;
        }
        out.write_char('`')
    }
}

/// Displays `text` on one line, with each character passed through [`printable`].
pub fn printed(text: impl fmt::Display) -> impl fmt::Display {
    struct Printed<T>(T);

    impl Write for Printed<&mut fmt::Formatter<'_>> {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            text.chars().try_for_each(|character| self.0.write_char(printable(character)))
        }
    }

    impl<T: fmt::Display> fmt::Display for Printed<T> {
        fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
            write!(Printed(out), "{}", self.0)
        }
    }
    Printed(text)
}

/// Decodes the first character of `bytes`, and returns it with its length in bytes. If the bytes
/// are not valid UTF-8 there, it returns `None` and the length of the invalid sequence.
pub fn first_character(bytes: &[u8]) -> (Option<char>, usize) {
    let head = &bytes[..bytes.len().min(4)];
    let (valid, invalid_len) = str::from_utf8(head).map_or_else(
        |error| (error.valid_up_to(), error.error_len().unwrap_or(head.len())),
        |all| (all.len(), 0),
    );
    let first = head.get(..valid).and_then(|it| str::from_utf8(it).ok()?.chars().next());
    (first, first.map_or(invalid_len, char::len_utf8))
}

/// Decodes text that may not be valid UTF-8, and passes each character through [`printable`]. An
/// invalid sequence becomes U+FFFD.
pub fn printable_characters(mut bytes: &[u8]) -> impl Iterator<Item = char> {
    core::iter::from_fn(move || {
        let (first, len) = first_character(bytes);
        bytes = bytes.get(len..).filter(|_| len > 0)?;
        Some(first.map_or(char::REPLACEMENT_CHARACTER, printable))
    })
}

/// The same as `char::is_whitespace`, but does not link that function's lookup table.
pub fn is_space(character: char) -> bool {
    matches!(character, '\t'..='\r' | ' ' | '\u{85}' | '\u{A0}' | '\u{1680}' | '\u{2000}'..='\u{200A}')
        || matches!(character, '\u{2028}' | '\u{2029}' | '\u{202F}' | '\u{205F}' | '\u{3000}')
}

/// Replaces a character that could garble a terminal or a log. Any whitespace becomes a space. A
/// control character, or one that changes the direction of text, becomes U+FFFD.
pub fn printable(character: char) -> char {
    match character {
        '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if is_space(character) => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}

#[test]
fn is_space_matches_unicode_whitespace() {
    assert!(('\0'..=char::MAX).all(|it| is_space(it) == it.is_whitespace()));
}
