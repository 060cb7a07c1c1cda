//! When a program changes over to native code.

use super::jit::runtime::Native;
use crate::compile::code::Code;
use crate::system::memory;
use crate::system::sharing::OnceBox;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32};

/// About this many interpreted evaluations cost as much as generating code for a short formula.
const HOT: u32 = 1000;

/// A program's native code, once it has some. No thread ever waits for another here.
pub struct Tier {
    /// Counts down to the moment of generation. Racing threads may lose counts, which is harmless.
    until_hot: AtomicU32,
    /// Code is being generated, has been, or never will be.
    claimed: AtomicBool,
    native: OnceBox<Native>,
}

impl Tier {
    pub fn new(allowed: bool) -> Self {
        Tier {
            until_hot: AtomicU32::new(if allowed { HOT } else { 0 }),
            claimed: AtomicBool::new(!allowed),
            native: OnceBox::new(),
        }
    }

    #[inline]
    pub fn is_native(&self) -> bool {
        self.native.get().is_some()
    }

    /// Counts one evaluation, and gives the native code if there is any.
    #[inline]
    pub fn warm(&self, code: &Code) -> Option<&Native> {
        if let left @ 1.. = self.until_hot.load(Relaxed) {
            self.until_hot.store(left - 1, Relaxed);
            if left == 1 {
                self.generate(code);
            }
        }
        self.native.get()
    }

    /// Counts one evaluation, unless it should go to `warm`: to run native code, or to generate it.
    #[inline]
    pub fn stays_interpreted(&self) -> bool {
        match self.until_hot.load(Relaxed) {
            0 => !self.is_native(),
            1 => false,
            left => {
                self.until_hot.store(left - 1, Relaxed);
                true
            }
        }
    }

    /// If this fails, for lack of memory or of permission, the interpreter simply goes on.
    #[cold]
    pub fn generate(&self, code: &Code) {
        self.until_hot.store(0, Relaxed);
        if !self.claimed.swap(true, Relaxed)
            && let Some(native) = Native::new(code)
            && let Ok(native) = memory::boxed(native)
        {
            self.native.get_or_init(|| native);
        }
    }

    /// The entry point of the native code, if that needs no frame and no context.
    #[inline]
    pub fn direct_entry(&self) -> Option<*mut ()> {
        self.native.get()?.direct_entry().map(|entry| entry as *mut ())
    }
}
