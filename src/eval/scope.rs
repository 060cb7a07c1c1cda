//! What each variable's name stands for.

use crate::memory::{self, OutOfMemory, TryPush};
use crate::syntax::characters::same_bytes;
use crate::syntax::{Error, Result, Status, quoted};
use smallvec::SmallVec;
use std::collections::HashMap;

/// Native code addresses the values with a signed 32-bit offset.
const MAX_VALUES: u32 = i32::MAX as u32 / 8;
/// Up to this many names are searched one by one, and take no allocation.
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

#[derive(Default)]
pub struct Scope<'a> {
    entries: SmallVec<[(&'a str, Binding); FEW]>,
    /// The position of every entry, once there are more than a few.
    index: Option<HashMap<&'a str, usize>>,
    /// One bit for each [`signature`] among the names: most absent names need no search.
    signatures: u64,
    width: u32,
}

#[inline(always)]
fn signature(name: &str) -> u64 {
    1 << (name.bytes().last().unwrap_or(0) % 64)
}

impl<'a> Scope<'a> {
    pub fn add_inputs(&mut self, names: &[&'a str]) -> Result {
        names.iter().try_for_each(|name| self.add_input(name))
    }

    pub fn try_clone(&self) -> Result<Self> {
        let mut clone = Scope { width: self.width, ..Scope::default() };
        self.entries.iter().try_for_each(|&(name, binding)| clone.push(name, binding))?;
        Ok(clone)
    }

    /// Gives the next value to `name`, or the next three to `name[3]`.
    #[inline(always)]
    pub fn add_input(&mut self, name: &'a str) -> Result {
        let (name, binding, len) = match name.as_bytes() {
            [] | [.., b']'] => self.array(name)?,
            _ => (name, Binding::Input(self.width), 1),
        };
        if self.position(name).is_some() {
            return Err(bad_name(name, "is given twice"));
        }
        if len > MAX_VALUES - self.width {
            return Err(bad_name(name, "makes more than 268,435,455 values in all"));
        }
        self.width += len;
        self.push(name, binding)
    }

    #[cold]
    fn array(&self, text: &'a str) -> Result<(&'a str, Binding, u32)> {
        let parts = text.strip_suffix(']').and_then(|text| text.split_once('['));
        match parts.map(|(name, len)| (name, len.parse())) {
            Some((name, Ok(len @ 1..))) if !name.is_empty() => {
                Ok((name, Binding::Array(Array { first: self.width, len }), len))
            }
            _ => Err(bad_name(text, "is malformed; expected a name, or an array such as `v[3]`")),
        }
    }

    /// How many values the inputs take.
    pub fn width(&self) -> usize {
        self.width as usize
    }

    #[inline(always)]
    pub fn get(&self, name: &str) -> Option<Binding> {
        self.position(name).map(|position| self.entries[position].1)
    }

    pub fn bind(&mut self, name: &'a str, binding: Binding) -> Result {
        match self.position(name) {
            Some(position) => self.entries[position].1 = binding,
            None => self.push(name, binding)?,
        }
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|&(name, _)| name)
    }

    #[inline(always)]
    fn position(&self, name: &str) -> Option<usize> {
        if self.signatures & signature(name) == 0 {
            return None;
        }
        match &self.index {
            None => self
                .entries
                .iter()
                .position(|(entry, _)| same_bytes(entry.as_bytes(), name.as_bytes())),
            Some(index) => indexed(index, name),
        }
    }

    #[inline(always)]
    fn push(&mut self, name: &'a str, binding: Binding) -> Result {
        self.entries.try_push((name, binding))?;
        self.signatures |= signature(name);
        if self.entries.len() > FEW {
            self.update_index()?;
        }
        Ok(())
    }

    #[cold]
    fn update_index(&mut self) -> std::result::Result<(), OutOfMemory> {
        let index = self.index.get_or_insert_default();
        for position in index.len()..self.entries.len() {
            memory::insert(index, self.entries[position].0, position)?;
        }
        Ok(())
    }
}

#[inline(never)]
fn indexed(index: &HashMap<&str, usize>, name: &str) -> Option<usize> {
    index.get(name).copied()
}

#[cold]
fn bad_name(name: &str, problem: &str) -> Error {
    Error::new(Status::InvalidArgument, format!("the input name {} {problem}", quoted(name)))
}

/// Checks that the caller gave as many of `what` as are needed.
#[inline]
pub fn check_count(what: &str, expected: usize, found: usize) -> Result {
    #[cold]
    fn mismatch(what: &str, expected: usize, found: usize) -> Error {
        Error::new(Status::InvalidArgument, format!("expected {expected} {what}, found {found}"))
    }
    if expected == found { Ok(()) } else { Err(mismatch(what, expected, found)) }
}
