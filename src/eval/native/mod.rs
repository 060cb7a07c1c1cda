//! The native back end, and when a program changes over to it.

#![allow(clippy::useless_conversion, reason = "`dynasm!` converts every register number")]

#[cfg(native)]
mod assembler;
#[cfg(native)]
mod generate;
#[cfg(native)]
mod pages;
#[cfg_attr(not(native), path = "absent.rs")]
mod runtime;

use super::code::Code;
use runtime::{Context, Entry, Native};
use std::ptr::null_mut;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};

/// About this many interpreted evaluations cost as much as generating code for a short formula.
const HOT: u32 = 1000;

/// A program's native code, once it has some. No thread ever waits for another here.
pub struct Tier {
    /// The native entry point, if it needs no frame and no context.
    direct: AtomicPtr<()>,
    width: usize,
    /// Counts down to the moment of generation. Racing threads may lose counts, which is harmless.
    until_hot: AtomicU32,
    /// Code is being generated, has been, or never will be.
    claimed: AtomicBool,
    native: OnceLock<Native>,
}

impl Tier {
    pub fn new(code: &Code, allowed: bool) -> Self {
        Tier {
            direct: AtomicPtr::default(),
            width: code.width,
            until_hot: AtomicU32::new(if allowed { HOT } else { 0 }),
            claimed: AtomicBool::new(!allowed),
            native: OnceLock::new(),
        }
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    pub fn is_native(&self) -> bool {
        self.native.get().is_some()
    }

    /// Counts one evaluation, and gives the native code if there is any.
    #[inline(always)]
    pub fn warm(&self, code: &Code) -> Option<&Native> {
        if let left @ 1.. = self.until_hot.load(Relaxed) {
            self.until_hot.store(left - 1, Relaxed);
            if left == 1 {
                self.generate(code);
            }
        }
        self.native.get()
    }

    /// If this fails, for lack of memory or of permission, the interpreter simply goes on.
    #[cold]
    pub fn generate(&self, code: &Code) {
        self.until_hot.store(0, Relaxed);
        if !self.claimed.swap(true, Relaxed)
            && let Some(native) = Native::new(code)
            && let Some(entry) = self.native.get_or_init(|| native).direct_entry()
        {
            self.direct.store(entry as *mut (), Release);
        }
    }

    #[inline(always)]
    pub fn run_directly(&self, values: &[f64]) -> Option<f64> {
        let entry = self.direct.load(Acquire);
        if entry.is_null() || values.len() != self.width {
            return None;
        }
        // SAFETY: `generate` stored an `Entry` whose code lives as long as `self`. A direct entry
        // reads `width` values and takes null for all else.
        Some(unsafe {
            let entry = std::mem::transmute::<*mut (), Entry>(entry);
            entry(values.as_ptr(), null_mut(), null_mut(), null_mut::<Context>())
        })
    }
}
