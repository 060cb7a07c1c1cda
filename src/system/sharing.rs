//! A counted pointer, and a box that is filled once.
//!
//! A Cortex-M0 and a `riscv32imc` have no compare-and-swap. There both are plain cells, and the host
//! must not use the library from two threads or interrupts at once.

#[cfg(not(target_has_atomic = "ptr"))]
pub use cells::{OnceBox, Shared};
#[cfg(target_has_atomic = "ptr")]
pub use {alloc::sync::Arc as Shared, once_cell::race::OnceBox};

#[cfg(not(target_has_atomic = "ptr"))]
mod cells {
    use alloc::boxed::Box;
    use alloc::rc::Rc;
    use core::cell::OnceCell;
    use core::ops::Deref;

    #[derive(Debug)]
    pub struct Shared<T: ?Sized>(Rc<T>);
    pub struct OnceBox<T>(OnceCell<Box<T>>);

    // SAFETY: the header forbids concurrent calls on these processors, and we start no thread.
    unsafe impl<T: ?Sized> Sync for Shared<T> {}
    // SAFETY: as above.
    unsafe impl<T: ?Sized> Send for Shared<T> {}
    // SAFETY: as above.
    unsafe impl<T> Sync for OnceBox<T> {}

    impl<T> Shared<T> {
        pub fn new(value: T) -> Self {
            Shared(Rc::new(value))
        }

        pub fn into_inner(this: Self) -> Option<T> {
            Rc::into_inner(this.0)
        }
    }

    impl<T: Clone> Shared<T> {
        pub fn make_mut(this: &mut Self) -> &mut T {
            Rc::make_mut(&mut this.0)
        }
    }

    impl<T: ?Sized> From<Box<T>> for Shared<T> {
        fn from(value: Box<T>) -> Self {
            Shared(value.into())
        }
    }

    impl<T: ?Sized> Clone for Shared<T> {
        fn clone(&self) -> Self {
            Shared(self.0.clone())
        }
    }

    impl<T: ?Sized> Deref for Shared<T> {
        type Target = T;

        fn deref(&self) -> &T {
            &self.0
        }
    }

    impl<T> Default for OnceBox<T> {
        fn default() -> Self {
            OnceBox(OnceCell::new())
        }
    }

    impl<T> OnceBox<T> {
        pub fn get(&self) -> Option<&T> {
            self.0.get().map(|value| &**value)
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
