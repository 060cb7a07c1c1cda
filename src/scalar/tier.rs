//! Decides when a program changes from the interpreter to native code.

use super::jit::runtime::Native;
use crate::compile::code::Code;
use crate::system::memory;
use crate::system::sharing::OnceBox;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32};

/// Native code is generated after this many interpreted evaluations. For a short formula, that many evaluations
/// take about as long as generating the code.
const HOT: u32 = 1000;

/// Counts a program's evaluations, and holds its native code once that exists. No thread ever waits for another
/// here.
pub struct Tier {
    /// The number of evaluations left until native code is generated. Racing threads may lose a decrement, but then
    /// the code is only generated a little later.
    until_hot: AtomicU32,
    /// Whether some thread has started to generate the code, or generating is forbidden.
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

    /// Counts one evaluation, generates native code if the program has become hot, and returns that code if it
    /// exists.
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

    /// Whether the interpreter should run this evaluation. If so, the evaluation is also counted towards `HOT`.
    /// Returns false if native code exists or is due to be generated now, and the caller must then call `warm`.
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

    /// Generates the native code. If that fails, for lack of memory or of permission to execute it, the program
    /// stays in the interpreter.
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

    /// Returns the entry point of the native code, if that code exists and can be called without preparation, such
    /// as setting up a heap frame or a context for callbacks.
    #[inline]
    pub fn direct_entry(&self) -> Option<*mut ()> {
        self.native.get()?.direct_entry().map(|entry| entry as *mut ())
    }
}
