//! Converts C's pointers and integers to Rust's references, strings and enums. The `name` that most
//! functions take is the C argument's name, for the error message.
//!
//! # Safety
//! Every unsafe function here accepts NULL. Any other pointer must be valid, as the header asks.

use crate::error::{Error, Fault, Result, Status};
use crate::eval::scope::Scope;
use crate::grammar::Rules;
use crate::parse::messages;
use crate::system::{libc, memory};
use alloc::vec::Vec;
use core::ffi::{CStr, c_char};
use core::fmt::Debug;
use core::slice;

/// The name of an invalid argument, and what is wrong with it. Creating one allocates nothing, and
/// `?` converts it to either an `Error` or a `Fault`.
#[derive(Clone, Copy)]
pub struct BadArgument<'a>(&'a str, Problem);

#[derive(Clone, Copy)]
enum Problem {
    Null,
    TooLong,
    NotUtf8,
}

impl From<BadArgument<'_>> for Fault {
    #[cold]
    #[inline(never)]
    fn from(BadArgument(name, problem): BadArgument) -> Self {
        let (status, problem) = match problem {
            Problem::Null => (Status::NullPointer, "is NULL"),
            Problem::TooLong => (Status::InvalidArgument, "cannot be that long"),
            Problem::NotUtf8 => (Status::InvalidUtf8, "is not UTF-8"),
        };
        fault!(status, "`{name}` {problem}")
    }
}

#[doc(hidden)]
impl From<BadArgument<'_>> for Error {
    #[cold]
    #[inline(never)]
    fn from(argument: BadArgument) -> Self {
        Fault::from(argument).into()
    }
}

/// Returns the error for a required argument that is NULL.
#[cold]
pub fn null(name: &str) -> Error {
    BadArgument(name, Problem::Null).into()
}

#[inline]
pub unsafe fn shared<'a, T>(pointer: *const T, name: &str) -> Result<&'a T, BadArgument<'_>> {
    // SAFETY: the caller promises that the pointer is NULL or valid for reading.
    unsafe { pointer.as_ref() }.ok_or(BadArgument(name, Problem::Null))
}

#[inline]
pub unsafe fn exclusive<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T, BadArgument<'_>> {
    // SAFETY: the caller promises that the pointer is NULL, or valid and not aliased.
    unsafe { pointer.as_mut() }.ok_or(BadArgument(name, Problem::Null))
}

/// Writes `value` to an output argument, unless the caller passed NULL for it.
#[inline]
pub unsafe fn set<T>(pointer: *mut T, value: T) {
    if !pointer.is_null() {
        // SAFETY: the caller promises that a pointer which is not NULL can be written.
        unsafe { pointer.write(value) };
    }
}

/// Returns the slice for a pointer and a length. The pointer may be NULL if the length is 0.
#[inline]
pub unsafe fn array<'a, T>(
    pointer: *const T,
    len: usize,
    name: &str,
) -> Result<&'a [T], BadArgument<'_>> {
    match len {
        0 => Ok(&[]),
        _ if pointer.is_null() => Err(BadArgument(name, Problem::Null)),
        _ if len > isize::MAX as usize / size_of::<T>() => Err(BadArgument(name, Problem::TooLong)),
        // SAFETY: the caller promises `len` readable items, and their total size fits an `isize`.
        _ => Ok(unsafe { slice::from_raw_parts(pointer, len) }),
    }
}

/// Reads a NUL-terminated formula. The search for the NUL stops at the grammar's length limit.
#[cfg_attr(not(small_core), inline(always))]
pub unsafe fn formula<'a>(rules: &Rules, text: *const c_char, name: &str) -> Result<&'a str> {
    if text.is_null() {
        return Err(null(name));
    }
    // SAFETY: the caller promises NUL-terminated text, and `strnlen` stops at the NUL.
    unsafe { sized_formula(rules, text, libc::strnlen(text, rules.max_length + 1), name) }
}

/// Reads a formula of `len` bytes, and checks that it is UTF-8 and within the grammar's length
/// limit.
#[cfg_attr(not(small_core), inline(always))]
pub unsafe fn sized_formula<'a>(
    rules: &Rules,
    text: *const c_char,
    len: usize,
    name: &str,
) -> Result<&'a str> {
    rules.check_length(len)?;
    // SAFETY: the caller promises that `text` is NULL or has `len` readable bytes.
    let bytes = unsafe { array(text.cast::<u8>(), len, name)? };
    if is_ascii(bytes) {
        // SAFETY: ASCII is UTF-8.
        return Ok(unsafe { str::from_utf8_unchecked(bytes) });
    }
    messages::utf8(bytes)
}

/// Whether all the bytes are ASCII. This tests eight bytes at a time. The standard `is_ascii` is
/// slower on short text, which it reads byte by byte.
#[inline]
fn is_ascii(bytes: &[u8]) -> bool {
    let Some(&last) = bytes.last_chunk() else { return bytes.iter().all(u8::is_ascii) };
    let words = bytes.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word));
    let all_bits = words.fold(u64::from_ne_bytes(last), |all, word| all | word);
    all_bits & u64::from_ne_bytes([0x80; 8]) == 0
}

/// Reads a short NUL-terminated string, such as a name or an operator's spelling. It is usually a
/// few bytes of ASCII, so an unrolled loop finds its end faster than `strlen` and a UTF-8 check.
#[cfg_attr(not(small_core), inline(always))]
pub unsafe fn word<'a>(text: *const c_char, name: &str) -> Result<&'a str> {
    if text.is_null() {
        return Err(null(name));
    }
    // SAFETY: the caller promises NUL-terminated text, and the loop stops at the NUL. Text that is
    // not ASCII is checked to be UTF-8.
    unsafe {
        // Read the bytes as signed. The NUL is then 0 and any non-ASCII byte is negative, so the
        // one test `<= 0` stops at either.
        let start = text.cast::<i8>();
        let mut len = 0;
        'scan: loop {
            for _ in 0..8 {
                if *start.add(len) <= 0 {
                    break 'scan;
                }
                len += 1;
            }
        }
        // If the loop stopped at a non-ASCII byte and not at the NUL, take the slow path. We read
        // that byte again with a volatile read, because otherwise the compiler would make the loop
        // keep each byte in a register just for this test.
        if start.add(len).read_volatile() != 0 {
            len = utf8_length(CStr::from_ptr(text), name)?;
        }
        Ok(str::from_utf8_unchecked(slice::from_raw_parts(text.cast(), len)))
    }
}

#[cold]
fn utf8_length(text: &CStr, name: &str) -> Result<usize> {
    text.to_str().map(str::len).map_err(|_| BadArgument(name, Problem::NotUtf8).into())
}

/// Reads an array of `count` names.
pub unsafe fn words<'a>(
    list: *const *const c_char,
    count: usize,
    name: &str,
) -> Result<Vec<&'a str>> {
    // SAFETY: the caller promises `count` pointers, each NULL or a NUL-terminated string.
    unsafe { memory::try_collect(array(list, count, name)?.iter().map(|&text| word(text, name))) }
}

/// Declares each of the caller's `names` as an input in `scope`.
#[inline(never)]
pub unsafe fn add_inputs(scope: &mut Scope, names: *const *const c_char, count: usize) -> Result {
    // SAFETY: the caller promises `count` pointers, each NULL or a NUL-terminated string.
    unsafe {
        scope.add_inputs(array(names, count, "names")?.iter().map(|&name| word(name, "names[i]")))
    }
}

/// Converts an integer from C to an enum. `variants` must list the variants in order, from 0.
pub fn variant<T: Copy + Debug>(
    number: impl TryInto<usize> + Copy + Debug,
    variants: &[T],
    name: &str,
) -> Result<T> {
    let variant = number.try_into().ok().and_then(|index| variants.get(index)).copied();
    variant.ok_or_else(|| Error::new(Status::InvalidArgument, format!("unknown {name} {number:?}")))
}
