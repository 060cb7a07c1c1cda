//! The rows of a grammar, with a hash index that can be built at compile time.
//!
//! The default dialect is therefore a plain `static`: using it takes no allocation and no lock.

use super::definition::Definition;
use std::borrow::Cow;

/// A row's position in its table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id(u32);

impl Id {
    pub const NONE: Id = Id(u32::MAX);
}

const BUCKETS: usize = 256;

#[derive(Clone, Debug)]
pub struct Table {
    rows: Cow<'static, [Definition]>,
    /// The first row of each bucket, then each row's successor in its bucket.
    links: Cow<'static, [Id]>,
}

/// A word hashes by its ASCII letters in either case. A symbol goes by its first byte, so that
/// one bucket holds every candidate for the longest match.
#[inline]
const fn bucket(spelling: &[u8]) -> usize {
    match spelling[0] {
        b'a'..=b'z' | b'A'..=b'Z' | b'_' => {
            let (mut hash, mut index) = (0_u8, 0);
            while index < spelling.len() {
                if spelling[index].is_ascii() {
                    hash = hash.wrapping_mul(31).wrapping_add(spelling[index] | 0x20);
                }
                index += 1;
            }
            (hash | 0x80) as usize
        }
        first @ ..0x80 => first as usize,
        _ => 0,
    }
}

/// Puts row number `index` at the head of its bucket.
const fn link(links: &mut [Id], index: usize, row: &Definition) {
    let spelling = match &row.spelling {
        Cow::Borrowed(spelling) => spelling.as_bytes(),
        Cow::Owned(spelling) => spelling.as_bytes(),
    };
    links[BUCKETS + index] = links[bucket(spelling)];
    links[bucket(spelling)] = Id(index as u32);
}

/// The length of the index of these rows.
pub const fn index_len(rows: &[Definition]) -> usize {
    BUCKETS + rows.len()
}

/// The index for [`Table::fixed`]. Earlier rows are found sooner.
pub const fn index<const LEN: usize>(rows: &[Definition]) -> [Id; LEN] {
    let mut links = [Id::NONE; LEN];
    let mut index = rows.len();
    while index > 0 {
        index -= 1;
        link(&mut links, index, &rows[index]);
    }
    links
}

impl Table {
    pub const fn fixed(rows: &'static [Definition], index: &'static [Id]) -> Self {
        Table { rows: Cow::Borrowed(rows), links: Cow::Borrowed(index) }
    }

    pub fn new(rows: impl IntoIterator<Item = Definition>) -> Self {
        let mut table = Table { rows: Vec::new().into(), links: vec![Id::NONE; BUCKETS].into() };
        rows.into_iter().for_each(|row| table.add(row));
        table
    }

    pub fn add(&mut self, row: Definition) {
        let links = self.links.to_mut();
        links.push(Id::NONE);
        link(links, self.rows.len(), &row);
        self.rows.to_mut().push(row);
    }

    /// The new row must have the old one's spelling, but for its case.
    pub fn replace(&mut self, id: Id, row: Definition) {
        self.rows.to_mut()[id.0 as usize] = row;
    }

    pub fn remove(&mut self, id: Id) {
        let mut rows = std::mem::take(self.rows.to_mut());
        rows.remove(id.0 as usize);
        *self = Table::new(rows);
    }

    #[inline]
    pub fn get(&self, id: Id) -> Option<&Definition> {
        self.rows.get(id.0 as usize)
    }

    pub fn rows(&self) -> impl Iterator<Item = (Id, &Definition)> {
        self.rows.iter().enumerate().map(|(index, row)| (Id(index as u32), row))
    }

    /// The rows that may be spelled as the word `text`, or as a symbol that `text` starts with.
    /// `text` must not be empty.
    #[inline]
    pub fn candidates(&self, text: &[u8]) -> impl Iterator<Item = (Id, &Definition)> + use<'_> {
        let (rows, links) = (&*self.rows, &*self.links);
        let mut next = links[bucket(text)];
        std::iter::from_fn(move || {
            let (id, row) = (next, rows.get(next.0 as usize)?);
            next = links[BUCKETS + id.0 as usize];
            Some((id, row))
        })
    }
}

impl std::ops::Index<Id> for Table {
    type Output = Definition;

    #[inline]
    fn index(&self, id: Id) -> &Definition {
        &self.rows[id.0 as usize]
    }
}
