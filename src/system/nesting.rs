//! Limits recursion through two of the host's callbacks: the scanner, which recognises its own
//! literals, and the resolver, which supplies values on demand. Both may call the library again.
//!
//! For example, an assembler's resolver may compute a label by evaluating another formula. Two
//! labels that are defined in terms of each other would then recurse until the stack overflowed.

pub const LIMIT: u32 = 128;

/// Runs `body`, or returns `None` if `LIMIT` such calls are already in progress on this thread.
/// `body` must not unwind.
#[cfg(not(small_core))]
pub fn limited<T>(body: impl FnOnce() -> T) -> Option<T> {
    std::thread_local!(static DEPTH: core::cell::Cell<u32> = const { core::cell::Cell::new(0) });
    let depth = Some(DEPTH.get()).filter(|&depth| depth < LIMIT)?;
    DEPTH.set(depth + 1);
    let result = body();
    DEPTH.set(depth);
    Some(result)
}

/// The firmware build has no thread-local storage for the depth counter, so it sets no limit.
#[cfg(small_core)]
pub fn limited<T>(body: impl FnOnce() -> T) -> Option<T> {
    Some(body())
}
