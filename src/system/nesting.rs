//! A limit on how deep a scanner or a resolver may call back into the library.
//!
//! Labels that are defined by each other would otherwise overflow the stack.

pub const LIMIT: u32 = 128;

/// Runs `body`, unless so many are running on this thread already. It must not unwind.
#[cfg(not(small_core))]
pub fn limited<T>(body: impl FnOnce() -> T) -> Option<T> {
    std::thread_local!(static DEPTH: core::cell::Cell<u32> = const { core::cell::Cell::new(0) });
    let depth = Some(DEPTH.get()).filter(|&depth| depth < LIMIT)?;
    DEPTH.set(depth + 1);
    let result = body();
    DEPTH.set(depth);
    Some(result)
}

/// The small core has nowhere to count for each thread.
#[cfg(small_core)]
pub fn limited<T>(body: impl FnOnce() -> T) -> Option<T> {
    Some(body())
}
