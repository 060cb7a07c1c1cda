//! What each variable's name stands for.

use crate::error::{Error, Result, Status, quoted};
use crate::grammar::characters::same_bytes;
use crate::system::hash::Keyed;
use crate::system::memory::{self, OutOfMemory, TryPush};
use core::hash::BuildHasher;
use smallvec::SmallVec;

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

/// A hash table that keeps the names in the order they came.
pub struct Scope<'a> {
    entries: SmallVec<[Entry<'a>; FEW]>,
    /// For each bucket, its latest entry. Their number is a power of two.
    buckets: SmallVec<[u32; FEW_BUCKETS]>,
    /// Once there are many names, the hash has a key, so that they cannot be made to collide.
    key: Option<Keyed>,
    width: u32,
}

struct Entry<'a> {
    name: &'a str,
    binding: Binding,
    /// The one before it in its bucket.
    earlier: u32,
}

const NO_ENTRY: u32 = u32::MAX;

impl Default for Scope<'_> {
    #[inline(always)]
    fn default() -> Self {
        let buckets = SmallVec::from_buf([NO_ENTRY; FEW_BUCKETS]);
        Scope { entries: SmallVec::new(), buckets, key: None, width: 0 }
    }
}

impl<'a> Scope<'a> {
    pub fn add_inputs(&mut self, names: &[&'a str]) -> Result {
        names.iter().try_for_each(|name| self.add_input(name))
    }

    pub fn try_clone(&self) -> Result<Self> {
        let mut clone = Scope { width: self.width, ..Scope::default() };
        self.entries.iter().try_for_each(|entry| clone.bind(entry.name, entry.binding))?;
        Ok(clone)
    }

    /// Gives the next value to `name`, or the next three to `name[3]`.
    #[inline(always)]
    pub fn add_input(&mut self, text: &'a str) -> Result {
        let first = self.width;
        let (name, binding, len) = match text.as_bytes() {
            [] | [.., b']'] => declared_array(text, first)?,
            _ => (text, Binding::Input(first), 1),
        };
        if len > MAX_VALUES - first {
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

    #[inline(always)]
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
    #[inline(always)]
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

    #[inline(always)]
    fn bucket(&self, name: &[u8]) -> usize {
        let byte = |byte: Option<&u8>| byte.map_or(0, |&byte| usize::from(byte));
        let hash = match &self.key {
            None => byte(name.first()) * 4 + byte(name.last()) + name.len(),
            Some(key) => keyed_hash(key, name),
        };
        hash & (self.buckets.len() - 1)
    }

    #[inline(always)]
    fn push(&mut self, bucket: usize, name: &'a str, binding: Binding) -> Result {
        let position = self.entries.len();
        self.entries.try_push(Entry { name, binding, earlier: self.buckets[bucket] })?;
        self.buckets[bucket] = position as u32;
        if position >= FEW && position >= self.buckets.len() { self.grow() } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self) -> Result {
        let count = 2 * self.entries.len().next_power_of_two();
        self.buckets.try_grow(count).map_err(|_| OutOfMemory)?;
        self.buckets.clear();
        self.buckets.resize(count, NO_ENTRY);
        self.key.get_or_insert_default();
        for position in 0..self.entries.len() {
            let bucket = self.bucket(self.entries[position].name.as_bytes());
            self.entries[position].earlier = self.buckets[bucket];
            self.buckets[bucket] = position as u32;
        }
        Ok(())
    }
}

#[inline(never)]
fn keyed_hash(key: &Keyed, name: &[u8]) -> usize {
    key.hash_one(name) as usize
}

/// The name in `v[3]`, what it stands for, and how many values it takes.
#[cold]
fn declared_array(text: &str, first: u32) -> Result<(&str, Binding, u32)> {
    let parts = text.strip_suffix(']').and_then(|text| text.split_once('['));
    match parts.filter(|(name, _)| !name.is_empty()).map(|(name, len)| (name, len.parse())) {
        Some((name, Ok(len @ 1..))) => Ok((name, Binding::Array(Array { first, len }), len)),
        _ => Err(bad_name(text, "is malformed; expected a name, or an array such as `v[3]`")),
    }
}

#[cold]
fn bad_name(name: &str, problem: &str) -> Error {
    Error::new(Status::InvalidArgument, format!("the input name {} {problem}", quoted(name)))
}
