//! The table of a grammar's operators, functions and constants. Each entry of the table is a [`Row`].
//!
//! The table has a hash index that can be built at compile time. The default dialect is therefore a plain `static`,
//! and using it needs no allocation and no lock.

use super::row::{Category, Row};
use crate::system::memory::{self, OutOfMemory, TryClone, TryPush};
use alloc::borrow::Cow;

/// The position of a row in its table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id(Number);

#[cfg(not(small_core))]
type Number = u32;
#[cfg(small_core)]
type Number = u16;

impl Id {
    pub(crate) const NONE: Id = Id(Number::MAX);
}

/// Symbols have one hash bucket for each ASCII character that they can start with, and one for all other
/// characters.
const SYMBOL_BUCKETS: usize = 0x81;
const ASCII_CHARACTERS: usize = if cfg!(small_core) { 0 } else { 0x80 };
const LETTERS: usize = if cfg!(small_core) { 0 } else { 32 };
const WORD_BUCKETS: usize = if cfg!(small_core) { 32 } else { 256 };

#[derive(Debug)]
pub struct Table {
    rows: Cow<'static, [Row]>,
    /// For each row, the next row in the same hash bucket.
    next: Cow<'static, [Id]>,
    /// The first row of each hash bucket. The buckets for symbols come first. The number of buckets for words is a
    /// power of two.
    buckets: Cow<'static, [Id]>,
    heads: Heads,
}

#[derive(Clone, Copy, Debug)]
struct Heads {
    /// For each ASCII character, the prefix operator and the infix operator that are spelled with that character
    /// alone.
    one_byte_operators: [[Id; 2]; ASCII_CHARACTERS],
    /// For each byte, whether it is the second byte of some operator.
    is_second: [bool; 2 * ASCII_CHARACTERS],
    /// A filter that rejects most variable names without hashing them. For each letter, it holds two bit sets of
    /// word lengths: one for the table's words that start with the letter, and one for those that end with it. For
    /// example, `sqrt` sets bit 4 in the first set of `s` and in the second set of `t`.
    lengths: [[u32; 2]; LETTERS],
    longest: usize,
}

/// Returns the hash bucket of a spelling.
///
/// A word is hashed by its leading ASCII characters, ignoring case. A symbol is hashed by its first byte alone, so
/// that one bucket holds all the candidates for the longest match. All spellings that start outside ASCII share one
/// bucket.
#[inline]
const fn bucket(spelling: &[u8], buckets: &[Id]) -> usize {
    match spelling[0] {
        b'a'..=b'z' | b'A'..=b'Z' | b'_' => {
            let mut hash = 0_usize;
            let mut rest = spelling;
            while let [byte @ ..0x80, after @ ..] = rest {
                (hash, rest) = (hash.wrapping_mul(9).wrapping_add(*byte as usize | 0x20), after);
            }
            SYMBOL_BUCKETS + (hash & (buckets.len() - SYMBOL_BUCKETS - 1))
        }
        first @ ..0x80 => first as usize,
        _ => 0x80,
    }
}

/// Returns the three properties of a word that the filter `Heads::lengths` tests: its first letter and its last
/// letter, as case-insensitive indices, and a mask with the bit for its length.
const fn outline(word: &[u8]) -> (usize, usize, u32) {
    (word[0] as usize % 32, word[word.len() - 1] as usize % 32, 1 << (word.len() % 32))
}

impl Heads {
    const EMPTY: Heads = Heads {
        one_byte_operators: [[Id::NONE; 2]; ASCII_CHARACTERS],
        is_second: [false; 2 * ASCII_CHARACTERS],
        lengths: [[0; 2]; LETTERS],
        longest: 0,
    };

    /// Inserts row number `index` at the front of its hash bucket, and returns the row that was at the front
    /// before.
    const fn link(&mut self, buckets: &mut [Id], index: usize, row: &Row) -> Id {
        let spelling = match &row.spelling {
            Cow::Borrowed(spelling) => spelling.as_bytes(),
            Cow::Owned(spelling) => spelling.as_bytes(),
        };
        if spelling.len() > self.longest {
            self.longest = spelling.len();
        }
        match (spelling, row.category) {
            _ if cfg!(small_core) => {}
            ([b'A'..=b'Z' | b'a'..=b'z' | b'_', ..], _) => self.add_outline(spelling),
            // These characters may also separate arguments or start a number, so the lexer's fast path must not
            // take them.
            ([b',' | b';' | b'.'], _) => {}
            (&[byte], Category::Prefix) => {
                self.one_byte_operators[byte as usize][0] = Id(index as Number)
            }
            (&[byte], Category::Infix) => {
                self.one_byte_operators[byte as usize][1] = Id(index as Number)
            }
            (&[0..0x80, second, ..], _) => self.is_second[second as usize] = true,
            _ => {}
        }
        core::mem::replace(&mut buckets[bucket(spelling, buckets)], Id(index as Number))
    }

    const fn add_outline(&mut self, word: &[u8]) {
        let (first, last, length) = outline(word);
        if word.is_ascii() {
            self.lengths[first][0] |= length;
            self.lengths[last][1] |= length;
            return;
        }
        // The `lengths` filter rejects a word by its length in bytes and its last byte. But if case is ignored, a
        // non-ASCII word can match text that differs in both: `maß` has 4 bytes and matches `MAẞ`, which has 5. So
        // make the filter accept every word that has this first letter.
        self.lengths[first][0] = u32::MAX;
        let mut letter = 0;
        while letter < self.lengths.len() {
            self.lengths[letter][1] = u32::MAX;
            letter += 1;
        }
    }
}

/// The hash index of a table with `LEN` rows, built at compile time for [`Table::fixed`].
pub struct Index<const LEN: usize> {
    next: [Id; LEN],
    buckets: [Id; SYMBOL_BUCKETS + WORD_BUCKETS],
    heads: Heads,
}

impl<const LEN: usize> Index<LEN> {
    pub const fn of(rows: &[Row]) -> Self {
        let mut next = [Id::NONE; LEN];
        let mut heads = Heads::EMPTY;
        let mut index = 0;
        let mut buckets = [Id::NONE; _];
        while index < LEN {
            next[index] = heads.link(&mut buckets, index, &rows[index]);
            index += 1;
        }
        Index { next, buckets, heads }
    }
}

impl Table {
    pub const fn fixed<const LEN: usize>(rows: &'static [Row], index: &'static Index<LEN>) -> Self {
        let next = Cow::Borrowed(index.next.as_slice());
        let buckets = Cow::Borrowed(index.buckets.as_slice());
        Table { rows: Cow::Borrowed(rows), next, buckets, heads: index.heads }
    }

    pub fn new(rows: impl Iterator<Item = Row>) -> Result<Self, OutOfMemory> {
        let rows = memory::collect(rows)?;
        let index = Table::index_of(&rows, Id::NONE)?;
        Ok(Table { rows: rows.into(), ..index })
    }

    /// Builds the hash index for `rows`, omitting the row `left_out`. The result is a `Table` that holds only the
    /// index, and whose own list of rows is empty.
    fn index_of(rows: &[Row], left_out: Id) -> Result<Self, OutOfMemory> {
        let words = rows.len().next_power_of_two().max(WORD_BUCKETS);
        let mut buckets = memory::filled(Id::NONE, SYMBOL_BUCKETS + words)?;
        let mut next = memory::with_capacity(rows.len())?;
        let mut heads = Heads::EMPTY;
        for (_, row) in rows.iter().enumerate().filter(|it| it.0 != left_out.0 as usize) {
            next.try_push(heads.link(&mut buckets, next.len(), row))?;
        }
        Ok(Table { rows: Cow::Borrowed(&[]), next: next.into(), buckets: buckets.into(), heads })
    }

    /// Replaces this table's hash index with that of `index`, and keeps this table's rows.
    fn reindex(&mut self, index: Table) {
        *self = Table { rows: core::mem::take(&mut self.rows), ..index };
    }

    // Appends a row. Like the other changes, this allocates before it modifies anything, so a failure leaves the
    // table as it was.

    pub fn add(&mut self, row: Row) -> Result<(), OutOfMemory> {
        if self.rows.len() >= 2 * self.buckets.len() {
            self.reindex(Table::index_of(&self.rows, Id::NONE)?);
        }
        let rows = memory::owned(&mut self.rows)?;
        let next = memory::owned(&mut self.next)?;
        let buckets = memory::owned(&mut self.buckets)?;
        rows.try_reserve(1)?;
        next.try_reserve(1)?;
        next.try_push(self.heads.link(buckets, rows.len(), &row))?;
        rows.try_push(row)
    }

    /// Replaces a row. The new row must have the same category and, ignoring case, the same spelling.
    pub fn replace(&mut self, id: Id, row: Row) -> Result<(), OutOfMemory> {
        memory::owned(&mut self.rows)?[id.0 as usize] = row;
        Ok(())
    }

    pub fn remove(&mut self, id: Id) -> Result<(), OutOfMemory> {
        let index = Table::index_of(&self.rows, id)?;
        let _removed = memory::owned(&mut self.rows)?.remove(id.0 as usize);
        self.reindex(index);
        Ok(())
    }

    #[inline]
    pub fn get(&self, id: Id) -> Option<&Row> {
        self.rows.get(id.0 as usize)
    }

    pub fn rows(&self) -> impl Iterator<Item = (Id, &Row)> {
        self.rows.iter().enumerate().map(|(index, row)| (Id(index as Number), row))
    }

    /// Returns the rows in the hash bucket of `text`. They include every row that is spelled as the word `text`, or
    /// as a symbol that `text` starts with. `text` must not be empty.
    #[inline]
    pub fn candidates(&self, text: &[u8]) -> impl Iterator<Item = (Id, &Row)> + use<'_> {
        let mut next = self.buckets[bucket(text, &self.buckets)];
        core::iter::from_fn(move || {
            let id = next;
            let row = self.get(next)?;
            next = self.next[id.0 as usize];
            Some((id, row))
        })
    }

    pub fn is_full(&self) -> bool {
        self.rows.len() == Id::NONE.0 as usize
    }

    /// Returns the length in bytes of the longest spelling in the table.
    pub fn longest(&self) -> usize {
        self.heads.longest
    }

    /// A quick filter, which returns false only if no row is spelled as `word`. The word must start with an ASCII
    /// character.
    #[inline]
    pub fn may_have(&self, word: &[u8]) -> bool {
        let ((first, last, length), lengths) = (outline(word), &self.heads.lengths);
        lengths[first][0] & lengths[last][1] & length != 0
    }

    /// Returns the prefix or infix operator that is spelled as the single character `byte`. The result is
    /// `Id::NONE` if there is none, or if the following byte `next` could be part of a longer operator.
    #[inline]
    pub fn single(&self, byte: u8, next: u8, prefix: bool) -> Id {
        match (
            self.heads.one_byte_operators.get(usize::from(byte)),
            self.heads.is_second.get(usize::from(next)),
        ) {
            (Some(ids), Some(false)) => ids[usize::from(!prefix)],
            _ => Id::NONE,
        }
    }
}

impl TryClone for Id {
    fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(*self)
    }
}

impl TryClone for Table {
    fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(Table {
            rows: self.rows.try_clone()?,
            next: self.next.try_clone()?,
            buckets: self.buckets.try_clone()?,
            heads: self.heads,
        })
    }
}

impl core::ops::Index<Id> for Table {
    type Output = Row;

    #[inline]
    fn index(&self, id: Id) -> &Row {
        &self.rows[id.0 as usize]
    }
}
