//! What each variable's name stands for.

use crate::error::{Error, Result, Status, quoted};
use crate::grammar::characters::same_bytes;
use crate::system::hash::Keyed;
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{Room, Scratch};
use core::hash::BuildHasher;

/// Native code addresses the values with a signed 32-bit offset.
const MAX_VALUES: u32 = i32::MAX as u32 / 8;
/// Up to this many names take no allocation.
const FEW: usize = memory::inline(128);
const FEW_BUCKETS: usize = (FEW / 4).next_power_of_two();

/// Consecutive input values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Array {
    pub first: u32,
    pub len: u32,
}

impl Array {
    pub fn of<T>(self, values: &[T]) -> &[T] {
        &values[self.first as usize..][..self.len as usize]
    }
}

#[derive(Clone, Copy)]
pub enum Binding {
    Input(u32),
    Array(Array),
    Local(u32),
}

#[derive(Default)]
pub struct ScopeRoom<'a>(Room<Entry<'a>, FEW>, Room<u32, FEW_BUCKETS>);

/// A hash table that keeps the names in the order they came.
pub struct Scope<'r, 'a> {
    entries: Scratch<'r, Entry<'a>>,
    /// For each bucket, its latest entry. Their number is a power of two.
    buckets: Scratch<'r, u32>,
    /// Once there are many names, the hash has a key, so that they cannot be made to collide.
    key: Option<Keyed>,
    /// How many names the buckets are enough for.
    most: usize,
    width: u32,
}

#[derive(Clone, Copy)]
struct Entry<'a> {
    name: &'a str,
    binding: Binding,
    /// The one before it in its bucket.
    earlier: u32,
}

const NO_ENTRY: u32 = u32::MAX;

impl<'r, 'a> Scope<'r, 'a> {
    #[inline]
    pub fn new(room: &'r mut ScopeRoom<'a>) -> Self {
        let mut buckets = Scratch::new(&mut room.1);
        buckets.fill_to(FEW_BUCKETS, NO_ENTRY).expect("they fit their room");
        Scope { entries: Scratch::new(&mut room.0), buckets, key: None, most: FEW, width: 0 }
    }

    pub fn with_inputs(room: &'r mut ScopeRoom<'a>, names: &[&'a str]) -> Result<Self> {
        let mut scope = Scope::new(room);
        names.iter().try_for_each(|name| scope.add_input(name)).and(Ok(scope))
    }

    pub fn copy_in<'c>(&self, room: &'c mut ScopeRoom<'a>) -> Result<Scope<'c, 'a>> {
        let mut copy = Scope { width: self.width, ..Scope::new(room) };
        self.entries.iter().try_for_each(|entry| copy.bind(entry.name, entry.binding)).and(Ok(copy))
    }

    /// Gives the next value to `name`, or the next three to `name[3]`. `name[]` is a plain `name`,
    /// also if that ends in a bracket.
    #[cfg_attr(not(small_core), inline(always))]
    pub fn add_input(&mut self, text: &'a str) -> Result {
        match text.as_bytes() {
            [] | [.., b']'] => self.add_array(text),
            _ => self.declare(text, Binding::Input(self.width), 1),
        }
    }

    #[cold]
    fn add_array(&mut self, text: &'a str) -> Result {
        let parts = text.strip_suffix(']').and_then(|text| text.rsplit_once('['));
        match parts.filter(|(name, _)| !name.is_empty()).map(|(name, len)| (name, len, len.parse()))
        {
            Some((name, "", _)) => self.declare(name, Binding::Input(self.width), 1),
            Some((name, _, Ok(len @ 1..))) => {
                self.declare(name, Binding::Array(Array { first: self.width, len }), len)
            }
            _ => Err(bad_name(
                text,
                "is no name, nor an array such as `v[3]`; a name that ends in `]` takes `[]` after it",
            )),
        }
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn declare(&mut self, name: &'a str, binding: Binding, len: u32) -> Result {
        if len > MAX_VALUES - self.width {
            return Err(bad_name(name, "makes more than 268,435,455 values in all"));
        }
        self.width += len;
        match self.find(name.as_bytes()) {
            Ok(_) => Err(bad_name(name, "is given twice")),
            Err(bucket) => self.push(bucket, name, binding),
        }
    }

    /// How many values the inputs take.
    pub fn width(&self) -> usize {
        self.width as usize
    }

    #[cfg_attr(not(small_core), inline(always))]
    pub fn get(&self, name: impl AsRef<[u8]>) -> Option<Binding> {
        self.find(name.as_ref()).ok().map(|(_, binding)| binding)
    }

    pub fn bind(&mut self, name: &'a str, binding: Binding) -> Result {
        match self.find(name.as_bytes()) {
            Ok((position, _)) => self.entries[position].binding = binding,
            Err(bucket) => self.push(bucket, name, binding)?,
        }
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name)
    }

    /// The position and the binding of `name`, or else the bucket where it belongs.
    #[cfg_attr(not(small_core), inline(always))]
    fn find(&self, name: &[u8]) -> core::result::Result<(usize, Binding), usize> {
        let bucket = self.bucket(name);
        let mut position = self.buckets[bucket] as usize;
        while let Some(entry) = self.entries.get(position) {
            if same_bytes(entry.name.as_bytes(), name) {
                return Ok((position, entry.binding));
            }
            position = entry.earlier as usize;
        }
        Err(bucket)
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn bucket(&self, name: &[u8]) -> usize {
        match (&self.key, name.first().zip(name.last())) {
            (None, Some((&first, &last))) => {
                (usize::from(first) * 4 + usize::from(last) + name.len()) % FEW_BUCKETS
            }
            (None, None) => 0,
            (Some(key), _) => keyed_hash(key, name) & (self.buckets.len() - 1),
        }
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn push(&mut self, bucket: usize, name: &'a str, binding: Binding) -> Result {
        let position = self.entries.len();
        let latest = &mut self.buckets[bucket];
        self.entries.try_push(Entry { name, binding, earlier: *latest })?;
        *latest = position as u32;
        if position == self.most { self.grow() } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self) -> Result {
        let count = 2 * self.entries.len().next_power_of_two();
        self.buckets.fill_to(count, NO_ENTRY)?;
        self.most = count;
        self.key.get_or_insert_default();
        for position in 0..self.entries.len() {
            let bucket = self.bucket(self.entries[position].name.as_bytes());
            self.entries[position].earlier = self.buckets[bucket];
            self.buckets[bucket] = position as u32;
        }
        Ok(())
    }
}

#[cold]
fn keyed_hash(key: &Keyed, name: &[u8]) -> usize {
    key.hash_one(name) as usize
}

#[cold]
fn bad_name(name: &str, problem: &str) -> Error {
    Error::new(Status::InvalidArgument, format!("the input name {} {problem}", quoted(name)))
}
