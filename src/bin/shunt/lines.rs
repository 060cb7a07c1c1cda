//! Reads lines as editors save them: UTF-8 with or without a mark, UTF-16 or Windows-1252, ended by
//! LF, CR LF or CR. Each line is given as soon as it is complete, so typing at a terminal works.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::{self, BufRead, Bytes, Chain, Cursor, Read};

/// The library's default limit on a formula.
pub const MAX_LENGTH: usize = 64 << 20;

/// Decoding drops it from the start of a line.
const BYTE_ORDER_MARK: &str = "\u{FEFF}";

/// So many bytes are enough to tell the encoding by.
const SAMPLE: usize = 4096;

pub struct Lines<R> {
    bytes: Bytes<Chain<Cursor<Vec<u8>>, R>>,
    /// `None` if there is no mark: each line is then UTF-8 if it can be, and else Windows-1252.
    encoding: Option<&'static Encoding>,
    after_carriage_return: bool,
    /// The longest formula that the library will take, in bytes of UTF-8.
    limit: usize,
    /// The last line was over the limit, and its end has not been read yet.
    is_mid_line: bool,
}

/// Why the reading of a line stopped.
#[derive(PartialEq)]
enum Stop {
    LineEnd,
    InputEnd,
    Limit,
}

impl<R: BufRead> Lines<R> {
    pub fn new(mut input: R, limit: usize) -> io::Result<Self> {
        // The sample is what has come by the first line end, so a terminal is not kept waiting.
        let mut start = Vec::new();
        while start.len() < SAMPLE && !start.contains(&b'\n') {
            let length = input.fill_buf().map(|more| {
                start.extend_from_slice(more);
                more.len()
            })?;
            input.consume(length);
            if length == 0 {
                break;
            }
        }
        let (encoding, mark) = match Encoding::for_bom(&start) {
            Some((encoding, mark)) => (Some(encoding), mark),
            None => (unmarked_utf16(&start), 0),
        };
        let bytes = Cursor::new(start.split_off(mark)).chain(input).bytes();
        Ok(Lines { bytes, encoding, after_carriage_return: false, limit, is_mid_line: false })
    }

    /// The next line. One over the limit is cut short, but stays long enough for the library to refuse.
    fn next_line(&mut self) -> io::Result<Option<String>> {
        if self.is_mid_line && self.read(MAX_LENGTH, |_| {})? == Stop::Limit {
            crate::complain("that line shows no end, so the rest of the input is not read")?;
            return Ok(None);
        }
        let mut line = Vec::new();
        let stop = self.read(self.limit + BYTE_ORDER_MARK.len() + 1, |byte| line.push(byte))?;
        self.is_mid_line = stop == Stop::Limit;
        Ok((stop != Stop::InputEnd || !line.is_empty()).then(|| self.decode(&line)))
    }

    /// Hands `keep` the bytes up to the end of the line, but those of at most `units` code units.
    fn read(&mut self, units: usize, mut keep: impl FnMut(u8)) -> io::Result<Stop> {
        let is_wide = self.encoding.is_some_and(|encoding| encoding != UTF_8);
        let mut count = 0;
        while count < units {
            let Some(first) = self.bytes.next().transpose()? else { return Ok(Stop::InputEnd) };
            let second = if is_wide { self.bytes.next().transpose()? } else { None };
            let unit = match second {
                Some(second) if self.encoding == Some(UTF_16BE) => {
                    u16::from_be_bytes([first, second])
                }
                _ => u16::from_le_bytes([first, second.unwrap_or(0)]),
            };
            match (unit, std::mem::replace(&mut self.after_carriage_return, unit == 0x0D)) {
                (0x0A, true) => {}
                (0x0A | 0x0D, _) => return Ok(Stop::LineEnd),
                _ => {
                    keep(first);
                    second.into_iter().for_each(&mut keep);
                    count += 1;
                }
            }
        }
        Ok(Stop::Limit)
    }

    fn decode(&self, line: &[u8]) -> String {
        let guess = || if str::from_utf8(line).is_ok() { UTF_8 } else { WINDOWS_1252 };
        self.encoding.unwrap_or_else(guess).decode_with_bom_removal(line).0.into_owned()
    }
}

/// UTF-16 shows in the high bytes of Latin, Greek and Cyrillic characters, which 8-bit text never
/// holds. A stray NUL is not enough: there must be many, or a wide line feed in what is not UTF-8.
fn unmarked_utf16(sample: &[u8]) -> Option<&'static Encoding> {
    let evidence = |high: usize| {
        let units = || sample.chunks_exact(2);
        let highs = units().filter(|unit| unit[high] < b'\t').count();
        let line_feeds = units().filter(|unit| unit[1 - high] == b'\n' && unit[high] == 0).count();
        let is_enough =
            4 * highs >= units().len() || line_feeds > 0 && str::from_utf8(sample).is_err();
        if is_enough { highs + line_feeds } else { 0 }
    };
    match (evidence(1), evidence(0)) {
        (0, 0) => None,
        (little, big) => Some(if little >= big { UTF_16LE } else { UTF_16BE }),
    }
}

impl<R: BufRead> Iterator for Lines<R> {
    type Item = io::Result<String>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_line().transpose()
    }
}
