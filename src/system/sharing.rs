//! [`Shared`], a reference-counted pointer, and [`OnceBox`], a box that is initialised on first
//! use.
//!
//! `Shared` replaces `Arc`, which stable Rust cannot create without aborting when memory runs out.
//!
//! A Cortex-M0 and a `riscv32imc` have no compare-and-swap. On those processors the reference count
//! and `OnceBox` use non-atomic cells, and the host must not use the library from two threads or
//! interrupts at once.

use super::memory::{self, OutOfMemory};
use alloc::boxed::Box;
use core::fmt;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

#[cfg(not(target_has_atomic = "ptr"))]
pub use cells::{Count, OnceBox};
#[cfg(target_has_atomic = "ptr")]
pub use {core::sync::atomic::AtomicUsize as Count, once_cell::race::OnceBox};

/// The block that a [`Shared`] points to. While it is in a `Box`, the value has no other owner.
pub struct Counted<T: ?Sized> {
    owners: Count,
    /// Frees this block. The pointer is set when the block is created. So the code that drops a `T`
    /// is linked only into applications that actually create a `T`, and not into all that handle a
    /// `Shared<T>`.
    free: unsafe fn(NonNull<()>),
    pub value: T,
}

impl<T> Counted<T> {
    /// Allocates the block. Pass it to [`Shared::from_box`], after coercing it to a `dyn` type if
    /// needed.
    pub fn boxed(value: T) -> Result<Box<Self>, OutOfMemory> {
        memory::boxed(Counted { owners: Count::new(1), free: Self::free, value })
    }

    /// # Safety
    /// `block` came from `boxed`, and has no owner left.
    unsafe fn free(block: NonNull<()>) {
        // SAFETY: the caller promises that the block came from a `Box<Self>` and has no owner left.
        drop(unsafe { Box::from_raw(block.cast::<Self>().as_ptr()) });
    }
}

/// A reference-counted pointer like `Arc`, without weak references.
pub struct Shared<T: ?Sized>(NonNull<Counted<T>>, PhantomData<Counted<T>>);

// SAFETY: `T` has the same bounds as for `Arc`, and the count is atomic. On a processor without
// atomics, the C header forbids concurrent calls.
unsafe impl<T: ?Sized + Send + Sync> Send for Shared<T> {}
// SAFETY: as above.
unsafe impl<T: ?Sized + Send + Sync> Sync for Shared<T> {}

impl<T> Shared<T> {
    pub fn new(value: T) -> Result<Self, OutOfMemory> {
        Counted::boxed(value).map(Shared::from_box)
    }
}

impl<T: ?Sized> Shared<T> {
    pub fn from_box(block: Box<Counted<T>>) -> Self {
        block.owners.store(1, Relaxed);
        Shared(Box::leak(block).into(), PhantomData)
    }

    /// Gives up this reference. If it was the last one, returns the allocation as a `Box` instead
    /// of freeing it.
    pub fn into_box(this: Self) -> Option<Box<Counted<T>>> {
        let this = ManuallyDrop::new(this);
        // SAFETY: the block came from a box, and no reference to it is left.
        this.release().then(|| unsafe { Box::from_raw(this.0.as_ptr()) })
    }

    /// The value, if this is the only reference to it.
    pub fn get_mut(this: &mut Self) -> Option<&mut T> {
        let is_alone = this.owners().load(Acquire) == 1;
        // SAFETY: no other reference exists, and none can be made while this one is borrowed exclusively.
        if is_alone { Some(unsafe { &mut this.0.as_mut().value }) } else { None }
    }

    fn owners(&self) -> &Count {
        // SAFETY: the block lives as long as any reference to it.
        unsafe { &(*self.0.as_ptr()).owners }
    }

    /// Counts this reference as gone, and tells whether it was the last.
    fn release(&self) -> bool {
        // The ordering makes every other owner's use of the value happen before the last one frees it.
        self.owners().fetch_sub(1, AcqRel) == 1
    }
}

impl<T: ?Sized> Clone for Shared<T> {
    fn clone(&self) -> Self {
        // As in `Arc`, guard against overflow. The count can grow this large only if clones are
        // leaked.
        assert!(self.owners().fetch_add(1, Relaxed) < usize::MAX / 2);
        Shared(self.0, PhantomData)
    }
}

impl<T: ?Sized> Drop for Shared<T> {
    #[inline(never)]
    fn drop(&mut self) {
        if self.release() {
            // SAFETY: no reference to the block is left, and `free` was stored when the block was
            // created, so it matches the block's concrete type.
            unsafe { (self.0.as_ref().free)(self.0.cast()) }
        }
    }
}

impl<T: ?Sized> Deref for Shared<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the block lives as long as any reference to it, and changes only through `get_mut`.
        unsafe { &self.0.as_ref().value }
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for Shared<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        (**self).fmt(out)
    }
}

#[cfg(not(target_has_atomic = "ptr"))]
mod cells {
    use alloc::boxed::Box;
    use core::cell::{Cell, OnceCell};
    use core::sync::atomic::Ordering;

    /// The part of `AtomicUsize` that a reference count needs.
    pub struct Count(Cell<usize>);

    impl Count {
        pub fn new(value: usize) -> Self {
            Count(Cell::new(value))
        }

        pub fn load(&self, _: Ordering) -> usize {
            self.0.get()
        }

        pub fn store(&self, value: usize, _: Ordering) {
            self.0.set(value);
        }

        pub fn fetch_add(&self, step: usize, _: Ordering) -> usize {
            self.0.replace(self.0.get() + step)
        }

        pub fn fetch_sub(&self, step: usize, _: Ordering) -> usize {
            self.0.replace(self.0.get() - step)
        }
    }

    pub struct OnceBox<T>(OnceCell<Box<T>>);

    // SAFETY: the header forbids concurrent calls on these processors, and we start no thread.
    unsafe impl<T> Sync for OnceBox<T> {}

    impl<T> Default for OnceBox<T> {
        fn default() -> Self {
            OnceBox(OnceCell::new())
        }
    }

    impl<T> OnceBox<T> {
        pub fn get(&self) -> Option<&T> {
            self.0.get().map(|value| &**value)
        }

        pub fn set(&self, value: Box<T>) -> Result<(), Box<T>> {
            self.0.set(value)
        }

        pub fn get_or_try_init<E>(
            &self,
            make: impl FnOnce() -> Result<Box<T>, E>,
        ) -> Result<&T, E> {
            if let Some(value) = self.0.get() {
                return Ok(value);
            }
            let value = make()?;
            Ok(self.0.get_or_init(|| value))
        }
    }
}
