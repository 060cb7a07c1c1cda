//! The host's callbacks, and the ownership of their data.

use super::arguments::null;
use crate::error::{Error, Result, Status};
use crate::grammar::Grammar;
use crate::grammar::meaning::Meaning;
use crate::system::nesting;
use core::ffi::{c_char, c_void};

/// A callback's result depends on its arguments alone, so calls may be folded or shared. Without
/// this flag it runs each time evaluation reaches it, from left to right.
pub const SY_CALLBACK_PURE: u32 = 1;
/// A batch may run the callback on threads of its own, several at once.
pub const SY_CALLBACK_ANY_THREAD: u32 = 2;

/// A function or an operator of the host's. It may call back into the library, and must return
/// normally: no exception, no longjmp. It runs on whichever threads evaluate.
pub type sy_callback =
    Option<unsafe extern "C" fn(data: *mut c_void, args: *const f64, count: usize) -> f64>;

/// Releases a callback's data. It may be NULL. It runs exactly once: when the last grammar,
/// expression and program that hold the callback are gone, or at once if the definition fails.
pub type sy_destructor = Option<unsafe extern "C" fn(data: *mut c_void)>;

/// Looks at the `rest` of the text, which has no NUL at its end, wherever an operand is due. It
/// returns the length of the host's own literal there, or 0. It may be asked more than once about
/// one place, on any thread that reads or writes a formula, and must return normally.
pub type sy_scanner =
    Option<unsafe extern "C" fn(data: *mut c_void, rest: *const c_char, rest_len: usize) -> usize>;

/// Owns a callback's data from the moment it is handed over.
pub struct HostData {
    pub data: *mut c_void,
    pub destroy: sy_destructor,
}

// SAFETY: the header says on which threads a callback runs; guarding its data is the host's part.
unsafe impl Send for HostData {}
// SAFETY: as above.
unsafe impl Sync for HostData {}

impl HostData {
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

    pub fn set_as_scanner(self, grammar: &mut Grammar, scanner: sy_scanner) -> Result {
        let Some(scanner) = scanner else { return grammar.remove_scanner() };
        grammar.set_scanner(move |rest| {
            let owner = &self;
            // SAFETY: the host gave this scanner for this data, which `owner` keeps alive.
            let scan = || unsafe { scanner(owner.data, rest.as_ptr().cast(), rest.len()) };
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
