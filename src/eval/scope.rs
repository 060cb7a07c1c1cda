//! What each variable's name stands for.

use crate::error::{Error, Result, Status, quoted};
use crate::grammar::characters::same_bytes;
use crate::system::memory::{self, TryPush};
use smallvec::SmallVec;
use std::collections::HashMap;

/// Native code addresses the values with a signed 32-bit offset.
const MAX_VALUES: u32 = i32::MAX as u32 / 8;
/// Up to this many names take no allocation.
const FEW: usize = 128;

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

pub struct Scope<'a> {
    /// A short cut for the commonest names. While the inputs are single letters, they get no entry,
    /// and their indices stand here.
    letters: [u8; 0x80],
    entries: SmallVec<[Entry<'a>; FEW]>,
    /// While there are few names: for each bucket, its latest entry.
    buckets: [u8; 64],
    /// Once there are more: the position of every entry, safe from names that are made to collide.
    index: Option<HashMap<&'a [u8], usize>>,
    width: u32,
}

#[derive(Clone, Copy)]
struct Entry<'a> {
    name: &'a str,
    binding: Binding,
    /// The one before it in its bucket.
    earlier: u8,
}

const NO_ENTRY: u8 = u8::MAX;

#[inline(always)]
fn bucket(name: &[u8]) -> usize {
    name.last().map_or(0, |&last| usize::from(last) % 64)
}

impl Default for Scope<'_> {
    #[inline(always)]
    fn default() -> Self {
        Scope {
            letters: [NO_ENTRY; 0x80],
            entries: SmallVec::new(),
            buckets: [NO_ENTRY; 64],
            index: None,
            width: 0,
        }
    }
}

impl<'a> Scope<'a> {
    pub fn add_inputs(&mut self, names: &[&'a str]) -> Result {
        names.iter().try_for_each(|name| self.add_input(name))
    }

    pub fn try_clone(&self) -> Result<Self> {
        let mut clone = Scope { letters: self.letters, width: self.width, ..Scope::default() };
        self.entries.iter().try_for_each(|entry| clone.push(entry.name, entry.binding))?;
        Ok(clone)
    }

    /// Gives the next value to `name`, or the next three to `name[3]`.
    #[inline(always)]
    pub fn add_input(&mut self, name: &'a str) -> Result {
        match name.as_bytes() {
            &[letter @ (b'A'..=b'Z' | b'a'..=b'z')]
                if self.letters[usize::from(letter)] == NO_ENTRY && self.entries.is_empty() =>
            {
                self.letters[usize::from(letter)] = self.width as u8;
                self.width += 1;
                Ok(())
            }
            _ => self.add_entry(name),
        }
    }

    #[inline(never)]
    fn add_entry(&mut self, name: &'a str) -> Result {
        match name.as_bytes() {
            [] | [.., b']'] => self.add_array(name),
            _ => self.claim(name, 1).and_then(|first| self.push(name, Binding::Input(first))),
        }
    }

    #[cold]
    fn add_array(&mut self, text: &'a str) -> Result {
        let parts = text.strip_suffix(']').and_then(|text| text.split_once('['));
        match parts.map(|(name, len)| (name, len.parse())) {
            Some((name, Ok(len @ 1..))) if !name.is_empty() => {
                let first = self.claim(name, len)?;
                self.push(name, Binding::Array(Array { first, len }))
            }
            _ => Err(bad_name(text, "is malformed; expected a name, or an array such as `v[3]`")),
        }
    }

    /// Sets the next `len` values aside for a new name, and gives the first one's index.
    #[inline(always)]
    fn claim(&mut self, name: &str, len: u32) -> Result<u32> {
        if self.get(name).is_some() {
            return Err(bad_name(name, "is given twice"));
        }
        if len > MAX_VALUES - self.width {
            return Err(bad_name(name, "makes more than 268,435,455 values in all"));
        }
        self.width += len;
        Ok(self.width - len)
    }

    /// How many values the inputs take.
    pub fn width(&self) -> usize {
        self.width as usize
    }

    #[inline(always)]
    pub fn get(&self, name: impl AsRef<[u8]>) -> Option<Binding> {
        if let &[letter @ ..0x80] = name.as_ref()
            && let index = self.letters[usize::from(letter)]
            && index != NO_ENTRY
        {
            return Some(Binding::Input(index.into()));
        }
        self.find(name.as_ref()).map(|(_, entry)| entry.binding)
    }

    pub fn bind(&mut self, name: &'a str, binding: Binding) -> Result {
        if let &[letter @ ..0x80] = name.as_bytes() {
            self.letters[usize::from(letter)] = NO_ENTRY;
        }
        match self.find(name.as_bytes()) {
            Some((position, _)) => self.entries[position].binding = binding,
            None => self.push(name, binding)?,
        }
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
            .matches(|letter: char| self.letters[letter as usize] != NO_ENTRY);
        letters.chain(self.entries.iter().map(|entry| entry.name))
    }

    #[inline(always)]
    fn find(&self, name: &[u8]) -> Option<(usize, &Entry<'a>)> {
        if self.entries.spilled() {
            return self.find_indexed(name);
        }
        let mut position = usize::from(self.buckets[bucket(name)]);
        loop {
            let entry = self.entries.as_slice().get(position)?;
            if same_bytes(entry.name.as_bytes(), name) {
                return Some((position, entry));
            }
            position = entry.earlier.into();
        }
    }

    #[cold]
    fn find_indexed(&self, name: &[u8]) -> Option<(usize, &Entry<'a>)> {
        self.index.as_ref()?.get(name).map(|&position| (position, &self.entries[position]))
    }

    #[inline(always)]
    fn push(&mut self, name: &'a str, binding: Binding) -> Result {
        let latest = &mut self.buckets[bucket(name.as_bytes())];
        let earlier = std::mem::replace(latest, self.entries.len() as u8);
        self.entries.try_push(Entry { name, binding, earlier })?;
        if self.entries.spilled() { self.update_index() } else { Ok(()) }
    }

    #[cold]
    fn update_index(&mut self) -> Result {
        let index = self.index.get_or_insert_default();
        for position in index.len()..self.entries.len() {
            memory::insert(index, self.entries[position].name.as_bytes(), position)?;
        }
        Ok(())
    }
}

#[cold]
fn bad_name(name: &str, problem: &str) -> Error {
    Error::new(Status::InvalidArgument, format!("the input name {} {problem}", quoted(name)))
}
