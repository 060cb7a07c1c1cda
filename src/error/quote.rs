//! Shows a user's text inside a message.

use core::fmt::{self, Write};

/// In backquotes, printable, and short enough that any message fits the 256 bytes of the C error.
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

/// What `text` writes, on one line and printable.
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

/// The characters of text that need not be UTF-8.
pub fn printable_characters(bytes: &[u8]) -> impl Iterator<Item = char> {
    bytes.utf8_chunks().flat_map(|chunk| {
        let invalid = chunk.invalid().first().map(|_| char::REPLACEMENT_CHARACTER);
        chunk.valid().chars().map(printable).chain(invalid)
    })
}

/// Keeps a stranger's text from moving the cursor or turning the line around.
pub fn printable(character: char) -> char {
    match character {
        '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_whitespace() => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}
