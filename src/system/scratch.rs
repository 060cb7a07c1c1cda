//! [`Scratch`], a growable stack that starts in a buffer in its caller's frame, and moves to the
//! heap only if it outgrows that buffer.
//!
//! The stack always reaches its items through one pointer, which leads either to that buffer or to
//! the heap. So a push never has to test where the items are. With `smallvec`, which does test,
//! that test took a sixth of the time of computing a formula.

use super::memory::{OutOfMemory, TryPush};
use alloc::alloc::{alloc, dealloc};
use core::alloc::Layout;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;
use core::slice;

/// Uninitialised space for the first `N` items of a [`Scratch`]. Creating it costs nothing.
pub struct InlineBuffer<T, const N: usize>([MaybeUninit<T>; N]);

impl<T, const N: usize> Default for InlineBuffer<T, N> {
    #[inline]
    fn default() -> Self {
        InlineBuffer([const { MaybeUninit::uninit() }; N])
    }
}

/// A stack of `Copy` items, which borrows its inline buffer for the lifetime `'r`.
pub struct Scratch<'r, T> {
    /// Points to space for `capacity` items, either in the inline buffer or in `heap`. The first
    /// `len` items are initialised.
    items: *mut T,
    len: usize,
    capacity: usize,
    heap: Option<Block>,
    buffer: PhantomData<&'r mut T>,
}

impl<'r, T: Copy> Scratch<'r, T> {
    #[inline]
    pub fn new<const N: usize>(buffer: &'r mut InlineBuffer<T, N>) -> Self {
        let items = buffer.0.as_mut_ptr().cast();
        Scratch { items, len: 0, capacity: N, heap: None, buffer: PhantomData }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let last = *self.last()?;
        self.len -= 1;
        Some(last)
    }

    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Replaces the contents with `len` copies of `item`.
    #[inline]
    pub fn fill_to(&mut self, len: usize, item: T) -> Result<(), OutOfMemory> {
        self.len = 0;
        if len > self.capacity {
            self.move_to_heap(len)?;
        }
        // SAFETY: the capacity is at least `len`.
        (0..len).for_each(|index| unsafe { self.items.add(index).write(item) });
        self.len = len;
        Ok(())
    }

    /// Replaces the contents with a copy of `items`.
    #[inline]
    pub fn fill_from(&mut self, items: &[T]) -> Result<(), OutOfMemory> {
        self.len = 0;
        if items.len() > self.capacity {
            self.move_to_heap(items.len())?;
        }
        // SAFETY: the capacity suffices. `self` is borrowed exclusively, so `items` lies elsewhere.
        unsafe { self.items.copy_from_nonoverlapping(items.as_ptr(), items.len()) };
        self.len = items.len();
        Ok(())
    }

    /// Replaces the contents with `len` items, where item `i` is `make(i)`. After a failure the
    /// stack is empty.
    #[inline(always)]
    pub fn fill_with<E: From<OutOfMemory>>(
        &mut self,
        len: usize,
        mut make: impl FnMut(usize) -> Result<T, E>,
    ) -> Result<(), E> {
        self.len = 0;
        if len > self.capacity {
            self.move_to_heap(len)?;
        }
        let items = self.items;
        for index in 0..len {
            let item = make(index)?;
            // SAFETY: the capacity is at least `len`.
            unsafe { items.add(index).write(item) };
        }
        self.len = len;
        Ok(())
    }

    /// Moves the items to a new heap block for `capacity` items, which must be more than `len`.
    #[inline]
    fn move_to_heap(&mut self, capacity: usize) -> Result<(), OutOfMemory> {
        const { assert!(size_of::<T>() > 0) };
        // SAFETY: the items can be read, and `capacity` is more than their number.
        let items = unsafe {
            Block::replace(
                &mut self.heap,
                self.items.cast(),
                self.len,
                capacity,
                Layout::new::<T>(),
            )?
        };
        (self.items, self.capacity) = (items.as_ptr().cast(), capacity);
        Ok(())
    }
}

/// A heap allocation and its layout. It is not generic, so stacks of all item types share one copy
/// of the code that grows them.
struct Block(NonNull<u8>, Layout);

impl Block {
    /// Puts a block for `capacity` items into `heap`, copies `len` items into it, and returns its start.
    ///
    /// # Safety
    /// `len` items of the layout `item` can be read at `items`. That layout is not empty, and `capacity` exceeds `len`.
    #[cold]
    #[inline(never)]
    unsafe fn replace(
        heap: &mut Option<Block>,
        items: *const u8,
        len: usize,
        capacity: usize,
        item: Layout,
    ) -> Result<NonNull<u8>, OutOfMemory> {
        let size = item.size().saturating_mul(capacity);
        let layout = Layout::from_size_align(size, item.align()).map_err(|_| OutOfMemory)?;
        // SAFETY: by the caller's promise the layout is not empty, and the new block is larger than what is copied.
        unsafe {
            let start = NonNull::new(alloc(layout)).ok_or(OutOfMemory)?;
            start.as_ptr().copy_from_nonoverlapping(items, len * item.size());
            *heap = Some(Block(start, layout));
            Ok(start)
        }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: the block was allocated with this layout.
        unsafe { dealloc(self.0.as_ptr(), self.1) }
    }
}

impl<T: Copy> TryPush<T> for Scratch<'_, T> {
    #[cfg_attr(not(small_core), inline(always))]
    fn try_push(&mut self, item: T) -> Result<(), OutOfMemory> {
        if self.len == self.capacity {
            self.move_to_heap(2 * self.len + 1)?;
        }
        // SAFETY: `len` is below the capacity.
        unsafe { self.items.add(self.len).write(item) };
        self.len += 1;
        Ok(())
    }
}

impl<T> Deref for Scratch<'_, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` items are written, in memory that this value borrows or owns.
        unsafe { slice::from_raw_parts(self.items, self.len) }
    }
}

impl<T> DerefMut for Scratch<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` items are initialised, and `self` is borrowed exclusively.
        unsafe { slice::from_raw_parts_mut(self.items, self.len) }
    }
}
