//! Reads lines as editors save them: UTF-8 with or without a mark, UTF-16 or Windows-1252, ended by
//! LF, CR LF or CR. Each line is given as soon as it is complete, so typing at a terminal works.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::{self, BufRead, Bytes, Chain, Cursor, Read};

/// The library's default limit on a formula.
pub const MAX_LENGTH: usize = 64 << 20;

pub struct Lines<R> {
    bytes: Bytes<Chain<Cursor<Vec<u8>>, R>>,
    /// `None` if there is no mark: each line is then UTF-8 if it can be, and else Windows-1252.
    encoding: Option<&'static Encoding>,
    after_carriage_return: bool,
}

impl<R: BufRead> Lines<R> {
    pub fn new(mut input: R) -> io::Result<Self> {
        let mut start = Vec::new();
        input.by_ref().take(2).read_to_end(&mut start)?;
        if start == [0xEF, 0xBB] {
            input.by_ref().take(1).read_to_end(&mut start)?;
        }
        let (encoding, mark) = match (Encoding::for_bom(&start), start.as_slice()) {
            (Some((encoding, mark)), _) => (Some(encoding), mark),
            // Unmarked UTF-16 shows in the zero byte of an ASCII character.
            (None, [1..=0xFF, 0]) => (Some(UTF_16LE), 0),
            (None, [0, 1..=0xFF]) => (Some(UTF_16BE), 0),
            _ => (None, 0),
        };
        let bytes = Cursor::new(start.split_off(mark)).chain(input).bytes();
        Ok(Lines { bytes, encoding, after_carriage_return: false })
    }

    /// Adds the bytes of the next line to `line`. Gives `false` at the end of the input.
    fn read(&mut self, line: &mut Vec<u8>) -> io::Result<bool> {
        let is_wide = self.encoding.is_some_and(|encoding| encoding != UTF_8);
        while let Some(first) = self.bytes.next().transpose()? {
            let second = if is_wide { self.bytes.next().transpose()? } else { None };
            let unit = match second {
                Some(second) if self.encoding == Some(UTF_16BE) => {
                    u16::from_be_bytes([first, second])
                }
                _ => u16::from_le_bytes([first, second.unwrap_or(0)]),
            };
            match (unit, std::mem::replace(&mut self.after_carriage_return, unit == 0x0D)) {
                (0x0A, true) => {}
                (0x0A | 0x0D, _) => return Ok(true),
                // Enough is kept for the library to refuse the line as too long.
                _ if line.len() > 2 * MAX_LENGTH => {}
                _ => line.extend([first].into_iter().chain(second)),
            }
        }
        Ok(!line.is_empty())
    }

    fn decode(&self, line: &[u8]) -> String {
        let guess = || if str::from_utf8(line).is_ok() { UTF_8 } else { WINDOWS_1252 };
        self.encoding.unwrap_or_else(guess).decode_with_bom_removal(line).0.into_owned()
    }
}

impl<R: BufRead> Iterator for Lines<R> {
    type Item = io::Result<String>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut line = Vec::new();
        self.read(&mut line).map(|more| more.then(|| self.decode(&line))).transpose()
    }
}
