//! Holds a generated function, and calls it.

use super::generate::generate;
use super::helpers::Context;
use crate::asm::executable::Executable;
use crate::compile::code::Code;
use crate::error::Result;
use crate::scalar::frames::FramePool;
use core::ptr;
use std::panic::resume_unwind;

/// The signature of a generated function. It reads its inputs from `values`, and returns the formula's result.
///
/// Its other outputs go to `assigned`, which may be null to skip them, unless the code comes from `compile_system`.
/// `frame` is used only if the intermediate values are too many for the stack, and `context` only if the formula
/// calls callbacks.
pub type Entry = unsafe extern "C" fn(
    values: *const f64,
    assigned: *mut f64,
    frame: *mut f64,
    context: *mut Context,
) -> f64;

pub struct Native {
    entry: Entry,
    /// The frames for the function. The pool is empty unless the function has too many slots for the stack.
    frames: FramePool,
    /// Whether `entry` can be called with only `values` and `assigned`. That is so if it needs no heap frame, calls
    /// no callback, and leaves no outputs for its caller to fill with zeros.
    is_direct: bool,
    _pages: Executable,
}

impl Native {
    pub fn new(code: &Code) -> Option<Self> {
        let function = generate(code).ok()?;
        let pages = Executable::new(function.out)?;
        // SAFETY: the pages are executable, and at this offset they hold a function that follows
        // the C convention for `Entry`.
        let entry = unsafe { core::mem::transmute::<*const u8, Entry>(pages.at(function.entry)) };
        let frames = match function.heap_slots {
            0 => FramePool::default(),
            slots => FramePool::new(slots).ok()?,
        };
        let is_direct = function.heap_slots == 0 && code.callbacks.is_empty() && !code.omits_zeros;
        Some(Native { entry, frames, is_direct, _pages: pages })
    }

    pub fn direct_entry(&self) -> Option<Entry> {
        self.is_direct.then_some(self.entry)
    }

    /// Calls the function. `code` must be the code that the function was generated from.
    #[inline]
    pub fn run(&self, code: &Code, values: &[f64], assigned: &mut [f64]) -> Result<f64> {
        let may_skip_outputs = assigned.is_empty() && !code.is_system();
        assert!(values.len() == code.width);
        assert!(may_skip_outputs || 1 + assigned.len() == code.outputs);
        let assigned = if assigned.is_empty() { ptr::null_mut() } else { assigned.as_mut_ptr() };
        match self.direct_entry() {
            Some(entry) => {
                // SAFETY: the lengths were checked above, and this entry needs nothing else.
                Ok(unsafe { entry(values.as_ptr(), assigned, ptr::null_mut(), ptr::null_mut()) })
            }
            // SAFETY: the lengths were checked above.
            None => unsafe { self.run_with_context(code, values, assigned) },
        }
    }

    /// # Safety
    /// `values` and `assigned` are as long as `code` needs; `assigned` may be null.
    #[inline(never)]
    unsafe fn run_with_context(
        &self,
        code: &Code,
        values: &[f64],
        assigned: *mut f64,
    ) -> Result<f64> {
        let mut context = Context { callbacks: &code.callbacks, panic: None, failure: None };
        // SAFETY: the caller guarantees the lengths of the arrays, and the frame has as many slots as the code
        // needs.
        let result = self.frames.with_frame(|frame| unsafe {
            (self.entry)(values.as_ptr(), assigned, frame.as_mut_ptr(), &mut context)
        })?;
        if let Some(panic) = context.panic {
            resume_unwind(panic);
        }
        context.failure.map_or(Ok(result), |failure| Err(failure.into()))
    }
}
