//! The panic guard, and the conversions from C's pointers.
//!
//! # Safety
//! Every unsafe function here accepts NULL. Any other pointer must be valid, as `preamble.h` asks.

use super::error::{sy_error, sy_status};
use crate::error::{Error, Result, Span, Status};
use crate::eval::scope::Scope;
use crate::grammar::Rules;
use crate::parse::messages;
use crate::system::memory;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::Cell;
use core::ffi::{CStr, c_char};
use core::fmt::Debug;
use core::{ptr, slice};
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::OnceLock;

/// Runs the body of an exported function, and reports how it went.
#[inline(always)]
pub unsafe fn guard(error: *mut sy_error, body: impl FnOnce() -> Result) -> sy_status {
    // SAFETY: the caller's promise.
    unsafe { sy_error::report(error, contain(body).err().as_ref()) }
}

std::thread_local!(static INSIDE: Cell<bool> = const { Cell::new(false) });

/// Turns a panic into an error, and keeps it from being printed.
#[inline(always)]
pub fn contain<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    type Hook = Box<dyn Fn(&PanicHookInfo) + Send + Sync>;
    static HOSTS_HOOK: OnceLock<Hook> = OnceLock::new();
    // A host written in Rust may share our standard library, and its own panics must still print.
    if HOSTS_HOOK.get().is_none() && !std::thread::panicking() {
        HOSTS_HOOK.get_or_init(|| {
            let hosts_hook = panic::take_hook();
            panic::set_hook(Box::new(|info| {
                if let Some(hook) = HOSTS_HOOK.get().filter(|_| !INSIDE.get()) {
                    hook(info);
                }
            }));
            hosts_hook
        });
    }
    let result = INSIDE.with(|inside| {
        let was_inside = inside.replace(true);
        let result = panic::catch_unwind(AssertUnwindSafe(body));
        inside.set(was_inside);
        result
    });
    result.unwrap_or_else(|panic| Err(internal(&*panic)))
}

#[cold]
fn internal(panic: &(dyn core::any::Any + Send)) -> Error {
    let cause =
        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
    Error::new(Status::Internal, format!("internal error: {}", cause.unwrap_or("unknown")))
}

#[cold]
pub fn null(name: &str) -> Error {
    invalid(Status::NullPointer, name, "is NULL")
}

#[cold]
#[inline(never)]
fn invalid(status: Status, name: &str, problem: &str) -> Error {
    Error::new(status, format!("`{name}` {problem}"))
}

#[inline(always)]
pub unsafe fn shared<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    // SAFETY: the caller's promise.
    unsafe { pointer.as_ref() }.ok_or_else(|| null(name))
}

#[inline(always)]
pub unsafe fn exclusive<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    // SAFETY: the caller's promise.
    unsafe { pointer.as_mut() }.ok_or_else(|| null(name))
}

/// Writes an optional result.
#[inline(always)]
pub unsafe fn set<T>(pointer: *mut T, value: T) {
    if !pointer.is_null() {
        // SAFETY: the caller's promise.
        unsafe { pointer.write(value) };
    }
}

#[inline(always)]
pub unsafe fn array<'a, T>(pointer: *const T, len: usize, name: &str) -> Result<&'a [T]> {
    match len {
        0 => Ok(&[]),
        _ if pointer.is_null() => Err(null(name)),
        _ if len > isize::MAX as usize / size_of::<T>() => {
            Err(invalid(Status::InvalidArgument, name, "cannot be that long"))
        }
        // SAFETY: the caller's promise.
        _ => Ok(unsafe { slice::from_raw_parts(pointer, len) }),
    }
}

/// A formula that a NUL ends. One that is too long is not read to its end.
#[inline(always)]
pub unsafe fn formula<'a>(rules: &Rules, text: *const c_char, name: &str) -> Result<&'a str> {
    if text.is_null() {
        return Err(null(name));
    }
    // SAFETY: the caller's promise; `strnlen` stops at the NUL.
    unsafe { sized_formula(rules, text, libc::strnlen(text, rules.max_length + 1), name) }
}

#[inline(always)]
pub unsafe fn sized_formula<'a>(
    rules: &Rules,
    text: *const c_char,
    len: usize,
    name: &str,
) -> Result<&'a str> {
    rules.check_length(len)?;
    // SAFETY: the caller's promise.
    let bytes = unsafe { array(text.cast::<u8>(), len, name)? };
    if bytes.is_ascii() {
        // SAFETY: ASCII is UTF-8.
        return Ok(unsafe { str::from_utf8_unchecked(bytes) });
    }
    str::from_utf8(bytes).map_err(|_| not_utf8(bytes))
}

#[cold]
fn not_utf8(bytes: &[u8]) -> Error {
    let (valid, invalid) =
        bytes.utf8_chunks().next().map_or((0, 0), |it| (it.valid().len(), it.invalid().len()));
    messages::not_utf8(bytes, Span::new(valid, valid + invalid))
}

/// A name or a spelling. These are a few bytes of ASCII, for which one plain loop is fastest.
#[inline(always)]
pub unsafe fn word<'a>(text: *const c_char, name: &str) -> Result<&'a str> {
    if text.is_null() {
        return Err(null(name));
    }
    // SAFETY: the caller's promise; the loop stops at the NUL, and ASCII is UTF-8.
    unsafe {
        let (text, mut len) = (text.cast::<u8>(), 0);
        while matches!(*text.add(len), 1..0x80) {
            len += 1;
        }
        if *text.add(len) == 0 {
            return Ok(str::from_utf8_unchecked(slice::from_raw_parts(text, len)));
        }
        CStr::from_ptr(text.cast())
            .to_str()
            .map_err(|_| invalid(Status::InvalidUtf8, name, "is not UTF-8"))
    }
}

pub unsafe fn words<'a>(
    list: *const *const c_char,
    count: usize,
    name: &str,
) -> Result<Vec<&'a str>> {
    // SAFETY: the caller's promise.
    let list = unsafe { array(list, count, name)? };
    let mut words = memory::with_capacity(count)?;
    for &text in list {
        // SAFETY: the caller's promise.
        words.push(unsafe { word(text, name)? });
    }
    Ok(words)
}

#[inline(always)]
pub unsafe fn add_inputs(scope: &mut Scope, names: *const *const c_char, count: usize) -> Result {
    // SAFETY: the caller's promise.
    unsafe {
        for &name in array(names, count, "names")? {
            scope.add_input(word(name, "names[i]")?)?;
        }
    }
    Ok(())
}

/// The variant that `number` is, of variants that are listed in order from 0.
pub fn variant<T: Copy + Debug>(
    number: impl TryInto<usize> + Copy + Debug,
    variants: &[T],
    name: &str,
) -> Result<T> {
    let variant = number.try_into().ok().and_then(|index| variants.get(index)).copied();
    variant.ok_or_else(|| Error::new(Status::InvalidArgument, format!("unknown {name} {number:?}")))
}

/// The body of a constructor: `*out` gets a new handle, or NULL.
pub unsafe fn construct<T>(
    out: *mut *mut T,
    error: *mut sy_error,
    make: impl FnOnce() -> Result<T>,
) -> sy_status {
    // SAFETY: the caller's promise.
    unsafe {
        guard(error, || {
            *exclusive(out, "out")? = ptr::null_mut();
            let mut handle = memory::with_capacity(1)?;
            handle.push(make()?);
            *out = Box::into_raw(handle.into_boxed_slice()).cast();
            Ok(())
        })
    }
}

/// `handle` must come from [`construct`].
pub unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: a boxed slice of one `T` has the layout of a boxed `T`.
        let handle = unsafe { Box::from_raw(handle) };
        let _ = contain(|| {
            drop(handle);
            Ok(())
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status() {
        let error = contain::<()>(|| panic!("lost {}", 1)).unwrap_err();
        assert_eq!((error.status(), error.message()), (Status::Internal, "internal error: lost 1"));
    }
}
