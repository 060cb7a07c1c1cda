//! Allocation functions that report failure, where the standard ones would abort the host.
//!
//! Every allocation of the library goes through this module, or follows a `try_reserve`. `clippy.toml` lists the
//! standard functions that would abort, and the linter refuses them.

#![allow(clippy::disallowed_methods)]

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::collections::TryReserveError;
use alloc::string::String;
use alloc::vec::Vec;
use core::alloc::Layout;
use core::fmt;

/// Returns the capacity to give a buffer on the stack. That is normally `items`. The firmware build
/// (`small_core`) has little stack, so it gets a sixteenth as many.
pub const fn inline(items: usize) -> usize {
    if cfg!(small_core) { items / 16 } else { items }
}

/// An allocation failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

impl From<TryReserveError> for OutOfMemory {
    fn from(_: TryReserveError) -> Self {
        OutOfMemory
    }
}

/// `push`, but reporting a failed allocation.
pub trait TryPush<T> {
    fn try_push(&mut self, item: T) -> Result<(), OutOfMemory>;
}

impl<T> TryPush<T> for Vec<T> {
    #[inline]
    fn try_push(&mut self, item: T) -> Result<(), OutOfMemory> {
        self.try_reserve(1)?;
        // Write the item directly. `push` would link in its own code for growing the vector, which
        // could never run after `try_reserve`.
        // SAFETY: there is capacity for one more item, and it is written before the length includes
        // it.
        unsafe {
            self.as_mut_ptr().add(self.len()).write(item);
            self.set_len(self.len() + 1);
        }
        Ok(())
    }
}

pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(capacity)?;
    Ok(vector)
}

/// Like `Box::new`, but reports a failed allocation.
#[inline]
pub fn boxed<T>(value: T) -> Result<Box<T>, OutOfMemory> {
    let block = match size_of::<T>() {
        0 => core::ptr::dangling_mut(),
        // SAFETY: the layout is not empty.
        _ => unsafe { alloc::alloc::alloc(Layout::new::<T>()) }.cast::<T>(),
    };
    if block.is_null() {
        return Err(OutOfMemory);
    }
    // SAFETY: the block is what a `Box<T>` would allocate, and is initialised before the box takes it.
    unsafe {
        block.write(value);
        Ok(Box::from_raw(block))
    }
}

/// Copies `items` into a boxed slice.
pub fn boxed_slice<T: Copy>(items: &[T]) -> Result<Box<[T]>, OutOfMemory> {
    // The capacity is exact, so the block is not reallocated.
    Ok(collect(items.iter().copied())?.into_boxed_slice())
}

/// Like `vec![value; len]`, but reports a failed allocation.
pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = with_capacity(len)?;
    vector.resize(len, value);
    Ok(vector)
}

pub fn collect<T>(items: impl Iterator<Item = T>) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = with_capacity(items.size_hint().0)?;
    for item in items {
        vector.try_push(item)?;
    }
    Ok(vector)
}

/// Collects the items into a vector, and stops at the first one that is an error.
pub fn try_collect<T, E: From<OutOfMemory>>(
    items: impl Iterator<Item = Result<T, E>>,
) -> Result<Vec<T>, E> {
    let mut vector = with_capacity(items.size_hint().0)?;
    for item in items {
        vector.try_push(item?)?;
    }
    Ok(vector)
}

pub fn copy(text: &str) -> Result<String, OutOfMemory> {
    let mut copy = String::new();
    copy.try_reserve_exact(text.len())?;
    copy.push_str(text);
    Ok(copy)
}

/// Like `Cow::to_mut`, but reports a failed allocation. Cloning an item must not allocate.
pub fn owned<'a, T: Clone>(
    items: &'a mut Cow<'static, [T]>,
) -> Result<&'a mut Vec<T>, OutOfMemory> {
    if let Cow::Borrowed(borrowed) = items {
        *items = Cow::Owned(collect(borrowed.iter().cloned())?);
    }
    Ok(items.to_mut())
}

/// Like `Clone`, for a type whose clone allocates and so may fail.
pub trait TryClone: Sized {
    fn try_clone(&self) -> Result<Self, OutOfMemory>;
}

impl TryClone for Cow<'static, str> {
    fn try_clone(&self) -> Result<Self, OutOfMemory> {
        match self {
            Cow::Borrowed(text) => Ok(Cow::Borrowed(text)),
            Cow::Owned(text) => copy(text).map(Cow::Owned),
        }
    }
}

impl<T: Clone + TryClone> TryClone for Cow<'static, [T]> {
    fn try_clone(&self) -> Result<Self, OutOfMemory> {
        match self {
            Cow::Borrowed(items) => Ok(Cow::Borrowed(items)),
            Cow::Owned(items) => try_collect(items.iter().map(T::try_clone)).map(Cow::Owned),
        }
    }
}

/// A string to write into. A `fmt::Error` from it means that memory ran out.
#[derive(Default)]
pub struct Text(pub String);

impl fmt::Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.try_reserve(text.len()).map_err(|_| fmt::Error)?;
        self.0.push_str(text);
        Ok(())
    }
}

/// Calls `write` on an empty string, and returns the text that it wrote.
pub fn written<E>(write: impl FnOnce(&mut Text) -> Result<(), E>) -> Result<String, E> {
    let mut text = Text::default();
    write(&mut text)?;
    Ok(text.0)
}
