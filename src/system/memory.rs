//! Growth that reports a failed allocation instead of aborting the host.
//!
//! Everything whose size follows the input grows through this module.

use alloc::boxed::Box;
use alloc::collections::TryReserveError;
use alloc::string::String;
use alloc::vec::Vec;
use core::alloc::Layout;
use core::fmt;

/// How many items a stack holds before it goes to the heap. The small core has little stack.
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

pub trait TryPush<T> {
    fn try_push(&mut self, item: T) -> Result<(), OutOfMemory>;
}

impl<T> TryPush<T> for Vec<T> {
    #[inline]
    fn try_push(&mut self, item: T) -> Result<(), OutOfMemory> {
        self.try_reserve(1)?;
        self.push(item);
        Ok(())
    }
}

pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(capacity)?;
    Ok(vector)
}

/// `Box::new(value)`.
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

/// `vec![value; len]`.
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

/// The items, or the first error among them.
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

/// Runs a writer and returns what it wrote.
pub fn written<E>(write: impl FnOnce(&mut Text) -> Result<(), E>) -> Result<String, E> {
    let mut text = Text::default();
    write(&mut text)?;
    Ok(text.0)
}
