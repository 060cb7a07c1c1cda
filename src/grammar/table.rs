//! The rows of a grammar, with a hash index that can be built at compile time.
//!
//! The default dialect is therefore a plain `static`: using it takes no allocation and no lock.

use super::row::{Category, Row};
use crate::system::memory::{self, OutOfMemory, TryClone, TryPush};
use alloc::borrow::Cow;

/// A row's position in its table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id(Number);

#[cfg(not(small_core))]
type Number = u32;
#[cfg(small_core)]
type Number = u16;

impl Id {
    pub(crate) const NONE: Id = Id(Number::MAX);
}

/// One for each ASCII character, and one for all others.
const SYMBOL_BUCKETS: usize = 0x81;
const SINGLES: usize = if cfg!(small_core) { 0 } else { 0x80 };
const LETTERS: usize = if cfg!(small_core) { 0 } else { 32 };
const WORD_BUCKETS: usize = if cfg!(small_core) { 32 } else { 256 };

#[derive(Debug)]
pub struct Table {
    rows: Cow<'static, [Row]>,
    /// Each row's successor in its bucket.
    next: Cow<'static, [Id]>,
    /// The first row of each bucket: those for symbols, and then a power of two for words.
    buckets: Cow<'static, [Id]>,
    heads: Heads,
}

#[derive(Clone, Copy, Debug)]
struct Heads {
    /// A short cut to the operators of one ASCII character: the prefix one, and the infix one.
    scalar_inputs: [[Id; 2]; SINGLES],
    /// Whether each byte is the second of some symbol.
    is_second: [bool; 2 * SINGLES],
    /// The lengths of the words that start with each letter, and of those that end with it. Most
    /// variables need no more search.
    lengths: [[u32; 2]; LETTERS],
    longest: usize,
}

/// A word goes by a hash of its ASCII start, in either case. A symbol goes by its first byte,
/// so that one bucket holds every candidate for the longest match. Outside ASCII, all go together.
#[inline]
const fn bucket(spelling: &[u8], buckets: &[Id]) -> usize {
    match spelling[0] {
        b'a'..=b'z' | b'A'..=b'Z' | b'_' => {
            let (mut hash, mut rest) = (0_usize, spelling);
            while let [byte @ ..0x80, after @ ..] = rest {
                (hash, rest) = (hash.wrapping_mul(9).wrapping_add(*byte as usize | 0x20), after);
            }
            SYMBOL_BUCKETS + (hash & (buckets.len() - SYMBOL_BUCKETS - 1))
        }
        first @ ..0x80 => first as usize,
        _ => 0x80,
    }
}

/// A word's place in `Heads::lengths`: its two ends in either case, and the bit of its length.
const fn outline(word: &[u8]) -> (usize, usize, u32) {
    (word[0] as usize % 32, word[word.len() - 1] as usize % 32, 1 << (word.len() % 32))
}

impl Heads {
    const EMPTY: Heads = Heads {
        scalar_inputs: [[Id::NONE; 2]; SINGLES],
        is_second: [false; 2 * SINGLES],
        lengths: [[0; 2]; LETTERS],
        longest: 0,
    };

    /// Puts row number `index` first in its bucket, and gives its successor.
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
            // These may be a separator, or start a number.
            ([b',' | b';' | b'.'], _) => {}
            (&[byte], Category::Prefix) => {
                self.scalar_inputs[byte as usize][0] = Id(index as Number)
            }
            (&[byte], Category::Infix) => {
                self.scalar_inputs[byte as usize][1] = Id(index as Number)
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
        // Outside ASCII, a letter's other case has other bytes, and may have more.
        self.lengths[first][0] = u32::MAX;
        let mut letter = 0;
        while letter < self.lengths.len() {
            self.lengths[letter][1] = u32::MAX;
            letter += 1;
        }
    }
}

/// The index of `LEN` rows, for [`Table::fixed`].
pub struct Index<const LEN: usize> {
    next: [Id; LEN],
    buckets: [Id; SYMBOL_BUCKETS + WORD_BUCKETS],
    heads: Heads,
}

impl<const LEN: usize> Index<LEN> {
    pub const fn of(rows: &[Row]) -> Self {
        let (mut next, mut heads, mut index) = ([Id::NONE; LEN], Heads::EMPTY, 0);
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
        let (next, buckets) =
            (Cow::Borrowed(index.next.as_slice()), Cow::Borrowed(index.buckets.as_slice()));
        Table { rows: Cow::Borrowed(rows), next, buckets, heads: index.heads }
    }

    pub fn new(rows: impl Iterator<Item = Row>) -> Result<Self, OutOfMemory> {
        let rows = memory::collect(rows)?;
        let index = Table::index_of(&rows, Id::NONE)?;
        Ok(Table { rows: rows.into(), ..index })
    }

    /// A table that has no rows yet, and the index for `rows` without the row `left_out`.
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

    /// Takes over the index of another table, and keeps its own rows.
    fn reindex(&mut self, index: Table) {
        *self = Table { rows: core::mem::take(&mut self.rows), ..index };
    }

    // Each change allocates first, so that a failure leaves the table as it was.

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

    /// The new row must have the old one's category, and its spelling but for the case.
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

    /// The rows that may be spelled as the word `text`, or as a symbol that `text` starts with.
    /// `text` must not be empty.
    #[inline]
    pub fn candidates(&self, text: &[u8]) -> impl Iterator<Item = (Id, &Row)> + use<'_> {
        let mut next = self.buckets[bucket(text, &self.buckets)];
        core::iter::from_fn(move || {
            let (id, row) = (next, self.get(next)?);
            next = self.next[id.0 as usize];
            Some((id, row))
        })
    }

    pub fn is_full(&self) -> bool {
        self.rows.len() == Id::NONE.0 as usize
    }

    /// The length of the longest spelling.
    pub fn longest(&self) -> usize {
        self.heads.longest
    }

    /// `false` if no row can be spelled as `word`, which starts with an ASCII character.
    #[inline]
    pub fn may_have(&self, word: &[u8]) -> bool {
        let ((first, last, length), lengths) = (outline(word), &self.heads.lengths);
        lengths[first][0] & lengths[last][1] & length != 0
    }

    /// The prefix or the infix operator that is this one character, unless `next` may continue it.
    #[inline]
    pub fn single(&self, byte: u8, next: u8, prefix: bool) -> Id {
        match (
            self.heads.scalar_inputs.get(usize::from(byte)),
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
