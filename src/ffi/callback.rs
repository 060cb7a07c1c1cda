//! The host's callbacks, and the ownership of their data.

use super::arguments::null;
use crate::error::{Error, Result, Status};
use crate::grammar::Grammar;
use crate::grammar::meaning::Meaning;
use crate::system::nesting;
use core::ffi::{c_char, c_void};

/// Promises that the callback's result depends only on its arguments. The library may then call it
/// while folding or compiling, and may merge equal calls. Without this flag, the callback runs
/// every time that evaluation reaches it, in order from left to right.
pub const SY_CALLBACK_PURE: u32 = 1;
/// Promises that the callback is thread-safe, so a batch may call it from several worker threads at
/// the same time. Without this flag, the whole batch runs on the caller's thread.
pub const SY_CALLBACK_ANY_THREAD: u32 = 2;

/// Computes a function or an operator that you define. `data` is the pointer that you gave with the
/// definition, and `args` holds the `count` arguments.
///
/// The callback runs on whichever thread evaluates the formula, and may call the library. It must
/// return normally, without throwing an exception or calling longjmp.
pub type sy_callback =
    Option<unsafe extern "C" fn(data: *mut c_void, args: *const f64, count: usize) -> f64>;

/// Releases the `data` of a callback. The library calls it exactly once: when the last grammar,
/// expression or program that holds the callback is freed, or at once if the definition fails. Pass
/// NULL if there is nothing to release.
pub type sy_destructor = Option<unsafe extern "C" fn(data: *mut c_void)>;

/// Recognises your own literals. The parser calls it wherever it expects an operand, with the
/// `rest_len` bytes of the formula that remain. `rest` is not NUL-terminated. Return the length in
/// bytes of the literal that `rest` starts with, or 0 if there is none.
///
/// The scanner may be called more than once for the same position, and on any thread that parses or
/// writes a formula. It must return normally.
pub type sy_scanner =
    Option<unsafe extern "C" fn(data: *mut c_void, rest: *const c_char, rest_len: usize) -> usize>;

/// Owns the `data` pointer that the host gave with a callback. Dropping it calls the host's
/// destructor, so it is created before any argument is checked.
pub struct HostData {
    pub data: *mut c_void,
    pub destroy: sy_destructor,
}

// SAFETY: the header says on which threads a callback runs, and the host must make its data safe to
// use on those threads.
unsafe impl Send for HostData {}
// SAFETY: as above.
unsafe impl Sync for HostData {}

impl HostData {
    /// Wraps `callback` as the meaning of a function or an operator. The meaning owns the data.
    pub fn meaning(self, callback: sy_callback, flags: u32) -> Result<Meaning> {
        let callback = callback.ok_or_else(|| null("callback"))?;
        if flags & !(SY_CALLBACK_PURE | SY_CALLBACK_ANY_THREAD) != 0 {
            return Err(Error::new(Status::InvalidArgument, format!("unknown flags {flags:#x}")));
        }
        let call = move |args: &[f64]| {
            let owner = &self;
            // SAFETY: the host gave this callback for this data, which `owner` keeps alive.
            unsafe { callback(owner.data, args.as_ptr(), args.len()) }
        };
        let meaning =
            if flags & SY_CALLBACK_PURE != 0 { Meaning::pure(call) } else { Meaning::impure(call) };
        Ok(if flags & SY_CALLBACK_ANY_THREAD != 0 { meaning.any_thread() } else { meaning })
    }

    /// Makes `scanner` the grammar's scanner, which then owns the data. NULL removes the scanner.
    pub fn set_as_scanner(self, grammar: &mut Grammar, scanner: sy_scanner) -> Result {
        let Some(scanner) = scanner else { return grammar.remove_scanner() };
        grammar.set_scanner(move |rest| {
            let owner = &self;
            // SAFETY: the host gave this scanner for this data, which `owner` keeps alive.
            let scan = || unsafe { scanner(owner.data, rest.as_ptr().cast(), rest.len()) };
            // If scanners nest too deeply, an impossible length makes the parser report an error.
            nesting::limited(scan).unwrap_or(usize::MAX)
        })
    }
}

impl Drop for HostData {
    fn drop(&mut self) {
        if let Some(destroy) = self.destroy {
            // SAFETY: the host gave this destructor for this data, and nothing uses the data after.
            unsafe { destroy(self.data) };
        }
    }
}
