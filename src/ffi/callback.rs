//! The host's callbacks, and the ownership of their data.

use super::arguments::null;
use super::error::{SY_OK, sy_status};
use crate::error::{Error, Result, Status};
use crate::grammar::Grammar;
use crate::grammar::meaning::Meaning;
use crate::system::memory::{self, TryPush};
use crate::system::nesting;
use crate::system::scratch::{InlineBuffer, Scratch};
use core::ffi::{c_char, c_void};

/// Promises that the callback's result depends only on its arguments. The library may then call it
/// while folding or compiling, and may merge equal calls. Without this flag, the callback runs
/// every time that evaluation reaches it, in order from left to right.
pub const SY_CALLBACK_PURE: u32 = 1;
/// Promises that the callback is thread-safe, so a batch may call it from several worker threads at
/// the same time. Without this flag, the whole batch runs on the caller's thread.
pub const SY_CALLBACK_ANY_THREAD: u32 = 2;
/// Makes a batch finish all the impure calls of one row before it starts on the next row. An
/// `sy_callback` is always called in that order, so only an impure `sy_block_callback` needs this
/// flag. The cost is that in a formula with several impure calls, such as "f(x) + g(x)", the block
/// callback gets only one row at a time.
pub const SY_CALLBACK_ROW_ORDER: u32 = 4;

/// A host function that computes many rows of a batch in one call. `args` has `count` pointers, one
/// for each argument, and each leads to `rows` values. The callback writes `rows` results to `out`,
/// which overlaps no argument. A row is left out if one of its arguments is missing, or if a
/// condition in the formula skips the call for that row. `rows` is always at least 1. Outside a
/// batch it gets exactly one row.
///
/// If the callback returns any status but SY_OK, the evaluation stops and returns that status
/// (`sy_eval` returns NaN). However, SY_ERR_INEXACT, SY_ERR_DOUBTFUL and any unknown status are
/// replaced by SY_ERR_CALLBACK. The callback may call the library, and it must return normally,
/// without an exception or a longjmp.
pub type sy_block_callback = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        args: *const *const f64,
        count: usize,
        rows: usize,
        out: *mut f64,
    ) -> sy_status,
>;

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
/// destructor. An exported function creates it before checking any argument, so that the data is
/// released even if a check fails.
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
    /// Wraps `callback` in a `Meaning`, which is the implementation that a grammar stores for a
    /// function or an operator. The `Meaning` takes ownership of the host's data.
    pub fn meaning(self, callback: sy_callback, flags: u32) -> Result<Meaning> {
        let callback = callback.ok_or_else(|| null("callback"))?;
        let call = move |args: &[f64]| {
            let owner = &self;
            // SAFETY: the host gave this callback for this data, which `owner` keeps alive.
            unsafe { callback(owner.data, args.as_ptr(), args.len()) }
        };
        let is_pure = flags & SY_CALLBACK_PURE != 0;
        let meaning = if is_pure { Meaning::pure(call) } else { Meaning::impure(call) };
        with_flags(meaning, flags, SY_CALLBACK_PURE | SY_CALLBACK_ANY_THREAD)
    }

    pub fn meaning_on_blocks(self, callback: sy_block_callback, flags: u32) -> Result<Meaning> {
        let callback = callback.ok_or_else(|| null("callback"))?;
        let call = move |arguments: &[&[f64]], results: &mut [f64]| {
            let owner = &self;
            let buffer = &mut InlineBuffer::<_, { memory::inline(64) }>::default();
            let mut pointers = Scratch::new(buffer);
            for argument in arguments {
                pointers.try_push(argument.as_ptr()).map_err(|_| Status::OutOfMemory)?;
            }
            let count = arguments.len();
            let rows = results.len();
            // SAFETY: the host gave this callback for this data, which `owner` keeps alive. Every slice has `rows` values.
            match unsafe {
                callback(owner.data, pointers.as_ptr(), count, rows, results.as_mut_ptr())
            } {
                SY_OK => Ok(()),
                status => Err(Status::try_from_number(status).unwrap_or(Status::Callback)),
            }
        };
        let is_pure = flags & SY_CALLBACK_PURE != 0;
        let meaning =
            if is_pure { Meaning::pure_on_blocks(call) } else { Meaning::impure_on_blocks(call) };
        with_flags(
            meaning,
            flags,
            SY_CALLBACK_PURE | SY_CALLBACK_ANY_THREAD | SY_CALLBACK_ROW_ORDER,
        )
    }

    /// Makes `scanner` the grammar's scanner, which then owns the data. NULL removes the scanner.
    pub fn set_as_scanner(self, grammar: &mut Grammar, scanner: sy_scanner) -> Result {
        let Some(scanner) = scanner else { return grammar.remove_scanner() };
        grammar.set_scanner(move |rest| {
            let owner = &self;
            // SAFETY: the host gave this scanner for this data, which `owner` keeps alive.
            let scan = || unsafe { scanner(owner.data, rest.as_ptr().cast(), rest.len()) };
            // A scanner may call the parser, which calls the scanner again. If that recursion gets
            // too deep, return an impossible token length, which the parser reports as an error.
            nesting::limited(scan).unwrap_or(usize::MAX)
        })
    }
}

/// Applies the flags that say how a batch may call a callback. Any flag that is not in `known` is refused.
fn with_flags(mut meaning: Meaning, flags: u32, known: u32) -> Result<Meaning> {
    if flags & !known != 0 {
        return Err(Error::new(Status::InvalidArgument, format!("unknown flags {flags:#x}")));
    }
    if flags & SY_CALLBACK_ANY_THREAD != 0 {
        meaning = meaning.any_thread();
    }
    if flags & SY_CALLBACK_ROW_ORDER != 0 {
        meaning = meaning.in_row_order();
    }
    Ok(meaning)
}

impl Drop for HostData {
    fn drop(&mut self) {
        if let Some(destroy) = self.destroy {
            // SAFETY: the host gave this destructor for this data, and nothing uses the data after.
            unsafe { destroy(self.data) };
        }
    }
}
