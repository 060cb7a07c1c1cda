//! The symbol table, which maps each variable's name to an input, an array of inputs, or a local.

use crate::error::{Error, Result, Status, quoted};
use crate::grammar::characters::same_bytes;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};
use core::mem::replace;

/// The most input values that a formula can have. Native code addresses the values with a signed
/// 32-bit byte offset.
const MAX_VALUES: u32 = i32::MAX as u32 / 8;
/// How many names a scope can hold without allocating.
const INLINE_NAMES: usize = memory::inline(128);
const BUCKETS: usize = INLINE_NAMES / 2;

/// An array variable, such as `v[3]`. Its elements are `len` consecutive inputs, from index
/// `first`.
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

/// What a name refers to. The numbers are indices into the inputs or the locals.
#[derive(Clone, Copy)]
pub enum Binding {
    Input(u32),
    Array(Array),
    Local(u32),
}

pub type ScopeBuffer<'a> = InlineBuffer<Entry<'a>, INLINE_NAMES>;

/// A hash table from names to bindings, which keeps the names in insertion order.
pub struct Scope<'r, 'a> {
    entries: Scratch<'r, Entry<'a>>,
    /// The index of the newest entry in each bucket. Only the first `INLINE_NAMES` entries are in
    /// these buckets, which use a very cheap hash.
    buckets: [i8; BUCKETS],
    /// Maps each name after the first `INLINE_NAMES` to its index in `entries`. This map uses a
    /// keyed hash, so that crafted names cannot make lookups slow.
    overflow: Option<Map<&'a [u8], usize>>,
    /// The number of input values, counting each element of an array.
    width: u32,
}

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    name: &'a str,
    binding: Binding,
    /// The index of the previous entry in the same bucket, or `NO_ENTRY`.
    earlier: i8,
}

/// Marks the end of a bucket's chain. Cast to `usize` it is out of range, so `entries.get` returns
/// `None` for it.
const NO_ENTRY: i8 = -1;

impl<'r, 'a> Scope<'r, 'a> {
    #[inline]
    pub fn new(buffer: &'r mut ScopeBuffer<'a>) -> Self {
        Scope {
            entries: Scratch::new(buffer),
            buckets: [NO_ENTRY; BUCKETS],
            overflow: None,
            width: 0,
        }
    }

    pub fn with_inputs(buffer: &'r mut ScopeBuffer<'a>, names: &[&'a str]) -> Result<Self> {
        let mut scope = Scope::new(buffer);
        scope.add_inputs(names.iter().copied().map(Ok)).and(Ok(scope))
    }

    pub fn copy_in<'c>(&self, buffer: &'c mut ScopeBuffer<'a>) -> Result<Scope<'c, 'a>> {
        let mut copy = Scope { width: self.width, ..Scope::new(buffer) };
        self.entries.iter().try_for_each(|entry| copy.bind(entry.name, entry.binding)).and(Ok(copy))
    }

    /// Declares inputs, in order. A plain name takes one value, and `v[3]` declares an array of
    /// three values. To declare a scalar whose name itself ends in `]`, append `[]` to the name:
    /// `a[0][]` declares a scalar called `a[0]`.
    ///
    /// Call this before binding any local.
    #[cfg_attr(not(small_core), inline(always))]
    pub fn add_inputs(&mut self, mut names: impl Iterator<Item = Result<&'a str>>) -> Result {
        // The fast path is for a plain name whose bucket is empty. Such a name cannot be a
        // duplicate, so it needs no search.
        while self.width() < INLINE_NAMES {
            let Some(name) = names.next().transpose()? else { return Ok(()) };
            if let [.., last] = name.as_bytes()
                && *last != b']'
                && let latest @ &mut NO_ENTRY = &mut self.buckets[bucket(name.as_bytes())]
            {
                let binding = Binding::Input(self.width);
                *latest = self.entries.len() as i8;
                self.width += 1;
                self.entries.try_push(Entry { name, binding, earlier: NO_ENTRY })?;
            } else {
                self.add_input(name)?;
            }
        }
        names.try_for_each(|name| self.add_input(name?))
    }

    #[cold]
    fn add_input(&mut self, text: &'a str) -> Result {
        if !text.is_empty() && !text.ends_with(']') {
            return self.declare(text, Binding::Input(self.width), 1);
        }
        let open = text.bytes().rposition(|it| it == b'[');
        let parts = open.and_then(|at| Some((text.get(..at)?, text.get(at + 1..text.len() - 1)?)));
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

    #[inline(never)]
    fn declare(&mut self, name: &'a str, binding: Binding, len: u32) -> Result {
        if len > MAX_VALUES - self.width {
            return Err(bad_name(name, "makes more than 268,435,455 values in all"));
        }
        self.width += len;
        match self.find(name.as_bytes()) {
            Some(_) => Err(bad_name(name, "is given twice")),
            None => self.push(name, binding),
        }
    }

    /// The number of input values, counting each element of an array.
    pub fn width(&self) -> usize {
        self.width as usize
    }

    #[cfg_attr(not(small_core), inline(always))]
    pub fn get(&self, name: impl AsRef<[u8]>) -> Option<Binding> {
        self.find(name.as_ref()).map(|(_, entry)| entry.binding)
    }

    pub fn bind(&mut self, name: &'a str, binding: Binding) -> Result {
        match self.find(name.as_bytes()) {
            Some((position, _)) => self.entries[position].binding = binding,
            None => self.push(name, binding)?,
        }
        Ok(())
    }

    /// Returns the declared arrays, in order. Call this before evaluating a formula, because an
    /// assignment can rebind a name to a local.
    pub fn arrays(&self) -> impl Iterator<Item = Array> {
        self.entries.iter().filter_map(|entry| match entry.binding {
            Binding::Array(array) => Some(array),
            _ => None,
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name)
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn find(&self, name: &[u8]) -> Option<(usize, &Entry<'a>)> {
        let mut position = self.buckets[bucket(name)] as usize;
        while let Some(entry) = self.entries.get(position) {
            if same_bytes(entry.name.as_bytes(), name) {
                return Some((position, entry));
            }
            position = entry.earlier as usize;
        }
        if self.entries.len() < INLINE_NAMES { None } else { self.find_in_overflow(name) }
    }

    #[cold]
    fn find_in_overflow(&self, name: &[u8]) -> Option<(usize, &Entry<'a>)> {
        let position = *self.overflow.as_ref()?.get(name)?;
        Some((position, &self.entries[position]))
    }

    fn push(&mut self, name: &'a str, binding: Binding) -> Result {
        let position = self.entries.len();
        self.entries.try_push(Entry { name, binding, earlier: NO_ENTRY })?;
        if position < INLINE_NAMES {
            let latest = &mut self.buckets[bucket(name.as_bytes())];
            self.entries[position].earlier = replace(latest, position as i8);
        } else {
            self.add_to_overflow(name, position)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn add_to_overflow(&mut self, name: &'a str, position: usize) -> Result {
        hash::insert(self.overflow.get_or_insert_default(), name.as_bytes(), position)?;
        Ok(())
    }
}

#[inline]
fn bucket(name: &[u8]) -> usize {
    let Some(last) = name.len().checked_sub(1) else { return 0 };
    (usize::from(name[0]) * 4 + usize::from(name[last]) + last) % BUCKETS
}

#[cold]
fn bad_name(name: &str, problem: &str) -> Error {
    Error::new(Status::InvalidArgument, format!("the input name {} {problem}", quoted(name)))
}
