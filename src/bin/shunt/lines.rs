//! Splits the input into lines, in the encodings that editors save.
//!
//! The input may be UTF-8 or UTF-16, with or without a byte order mark, or Windows-1252. A line
//! ends with LF, CR LF or CR. Each line is returned as soon as it is complete, so that a user can
//! type formulas at a terminal.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::{self, BufRead, Bytes, Chain, Cursor, Read};

/// The library's default limit on the length of a formula, in bytes.
pub const MAX_LENGTH: usize = 64 << 20;

/// The decoder removes this character from the start of a line, so it does not count towards the
/// length limit.
const BYTE_ORDER_MARK: &str = "\u{FEFF}";

/// Once this many bytes have been read, the encoding is detected without waiting for a line end.
const SAMPLE_LENGTH: usize = 4096;

const LINE_FEED: u16 = 0x0A;
const CARRIAGE_RETURN: u16 = 0x0D;

/// An iterator over the decoded lines of the input.
pub struct Lines<R> {
    bytes: Bytes<Chain<Cursor<Vec<u8>>, R>>,
    /// The encoding of the whole input, or `None` if the input has no byte order mark and is not
    /// UTF-16. In that case each line is decoded as UTF-8 if it is valid, and otherwise as
    /// Windows-1252.
    encoding: Option<&'static Encoding>,
    after_carriage_return: bool,
    /// The maximum length of a formula, in bytes of UTF-8.
    limit: usize,
    /// Whether the previous line was cut off at the length limit. If so, the rest of that line must
    /// be skipped before the next line is read.
    is_mid_line: bool,
}

/// The reason why `Lines::read` stopped.
#[derive(PartialEq)]
enum Stop {
    LineEnd,
    InputEnd,
    Limit,
}

impl<R: BufRead> Lines<R> {
    pub fn new(mut input: R, limit: usize) -> io::Result<Self> {
        // The encoding is detected from the first bytes. Sampling stops at the first line feed,
        // because a user at a terminal expects an answer before typing more.
        let mut start = Vec::new();
        while start.len() < SAMPLE_LENGTH && !start.contains(&b'\n') {
            let length = input.fill_buf().map(|more| {
                start.extend_from_slice(more);
                more.len()
            })?;
            input.consume(length);
            if length == 0 {
                break;
            }
        }
        let (encoding, bom_length) = match Encoding::for_bom(&start) {
            Some((encoding, bom_length)) => (Some(encoding), bom_length),
            None => (detect_utf16_without_bom(&start), 0),
        };
        let bytes = Cursor::new(start.split_off(bom_length)).chain(input).bytes();
        Ok(Lines { bytes, encoding, after_carriage_return: false, limit, is_mid_line: false })
    }

    /// Returns the next line, or `None` at the end of the input. A line over the limit is truncated
    /// to just above the limit, so that the library still rejects it as too long.
    fn next_line(&mut self) -> io::Result<Option<String>> {
        if self.is_mid_line && self.read(MAX_LENGTH, |_| {})? == Stop::Limit {
            crate::print_diagnostic(
                "that line does not seem to end, so the rest of the input is not read",
            )?;
            return Ok(None);
        }
        let mut line = Vec::new();
        let stop = self.read(self.limit + BYTE_ORDER_MARK.len() + 1, |byte| line.push(byte))?;
        self.is_mid_line = stop == Stop::Limit;
        let has_line = stop != Stop::InputEnd || !line.is_empty();
        Ok(has_line.then(|| self.decode(&line)))
    }

    /// Reads to the end of the line, or until `max_units` code units have been read, and passes
    /// each byte of the line to `keep`.
    fn read(&mut self, max_units: usize, mut keep: impl FnMut(u8)) -> io::Result<Stop> {
        let is_utf16 = self.encoding.is_some_and(|encoding| encoding != UTF_8);
        let mut count = 0;
        while count < max_units {
            let Some(first) = self.bytes.next().transpose()? else { return Ok(Stop::InputEnd) };
            let second = if is_utf16 { self.bytes.next().transpose()? } else { None };
            let unit = match second {
                Some(second) if self.encoding == Some(UTF_16BE) => {
                    u16::from_be_bytes([first, second])
                }
                _ => u16::from_le_bytes([first, second.unwrap_or(0)]),
            };
            let follows_carriage_return = self.after_carriage_return;
            self.after_carriage_return = unit == CARRIAGE_RETURN;
            match unit {
                // This is the second half of a CR LF, and the CR has already ended the line.
                LINE_FEED if follows_carriage_return => {}
                LINE_FEED | CARRIAGE_RETURN => return Ok(Stop::LineEnd),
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

/// Returns the byte order of `sample` if it looks like UTF-16.
///
/// In UTF-16, the high byte of a Latin, Greek or Cyrillic character is below 9, and 8-bit text does
/// not normally contain such bytes. So the sample counts as UTF-16 if at least a quarter of its
/// byte pairs have such a high byte. The threshold keeps one stray NUL from deciding. To cover
/// other scripts, the sample also counts as UTF-16 if it contains a 16-bit line feed and is not
/// valid UTF-8.
fn detect_utf16_without_bom(sample: &[u8]) -> Option<&'static Encoding> {
    // `high` is the index of the high byte in a code unit: 1 for little-endian, 0 for big-endian.
    let evidence = |high: usize| {
        let units = || sample.chunks_exact(2);
        let small_high_bytes = units().filter(|unit| unit[high] < b'\t').count();
        let line_feeds = units().filter(|unit| unit[1 - high] == b'\n' && unit[high] == 0).count();
        let has_many_small_bytes = 4 * small_high_bytes >= units().len();
        let has_utf16_line_feed = line_feeds > 0 && str::from_utf8(sample).is_err();
        if has_many_small_bytes || has_utf16_line_feed { small_high_bytes + line_feeds } else { 0 }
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
