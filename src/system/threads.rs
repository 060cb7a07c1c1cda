//! Threads that end before the call does. With no pool, a host may fork between calls.

use super::cancellation;
use alloc::vec::Vec;
use core::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread;

/// The stack that a host's callback can count on.
const STACK: usize = 2 << 20;

pub fn processors() -> usize {
    cancellation::put_off(thread::available_parallelism).map_or(1, NonZero::get)
}

/// Runs `work` on `0..count`, each on its own thread, or on this one if no other can be had. Of the
/// failures, it gives the one of the least `rank`.
pub fn each<E: Send>(
    count: usize,
    work: impl Fn(usize) -> Result<(), E> + Sync,
    rank: fn(&E) -> usize,
) -> Result<(), E> {
    let first = |one: Result<(), E>, other: Result<(), E>| {
        [one, other].into_iter().filter_map(Result::err).min_by_key(rank).map_or(Ok(()), Err)
    };
    let (work, stack) = (&work, STACK.saturating_add(thread_storage()));
    // `thread::scope` would leave the host's thread a handle, which leak checkers report.
    let spawn = |index| {
        let builder = thread::Builder::new().stack_size(stack);
        // SAFETY: every thread is joined below, panic or not, so none outlives `work`.
        unsafe { builder.spawn_unchecked(move || work(index)) }.ok()
    };
    let mut workers = Vec::with_capacity(count);
    let own = catch_unwind(AssertUnwindSafe(|| {
        workers.extend((1..count).map_while(spawn));
        [0].into_iter().chain(1 + workers.len()..count).map(work).fold(Ok(()), first)
    }));
    let outcome = workers
        .into_iter()
        .map(|worker| cancellation::put_off(|| worker.join()))
        .fold(own, |so_far, next| so_far.and_then(|so_far| next.map(|next| first(so_far, next))));
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

/// glibc takes a thread's thread-local data out of its stack. It does not tell how much that is,
/// but its default stack is always larger.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn thread_storage() -> usize {
    let (mut attributes, mut size) = (core::mem::MaybeUninit::uninit(), 0);
    // SAFETY: the attributes are used only if they were initialised, and are then destroyed.
    unsafe {
        if libc::pthread_attr_init(attributes.as_mut_ptr()) == 0 {
            libc::pthread_attr_getstacksize(attributes.as_ptr(), &mut size);
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
        }
    }
    size
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn thread_storage() -> usize {
    0
}
