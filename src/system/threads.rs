//! Worker threads for batches. Each call starts its own threads and joins them before it returns.
//! There is no thread pool, so the host may fork between calls.
//!
//! Threads are started with the operating system's API, because `std::thread` aborts when memory
//! runs out.

use super::memory::{self, TryPush};
use alloc::vec::Vec;
use core::cell::UnsafeCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use system::Thread;

pub use super::processors::available as processors;

/// The stack size of each worker thread. The host's callbacks run on these threads, and the manual
/// promises them a stack of this size.
const STACK: usize = 2 << 20;

/// Calls `work(i)` for each `i` in `0..count`, in parallel. The calling thread does index 0, and
/// any index for which no thread could be started. If several calls fail, this returns the error
/// with the lowest `rank`.
pub fn each<E: Send>(
    count: usize,
    work: impl Fn(usize) -> Result<(), E> + Sync,
    rank: fn(&E) -> usize,
) -> Result<(), E> {
    let lowest_ranked = |one: Result<(), E>, other: Result<(), E>| {
        [one, other].into_iter().filter_map(Result::err).min_by_key(rank).map_or(Ok(()), Err)
    };
    let job = |index| Job { index, work: &work, outcome: UnsafeCell::new(Ok(Ok(()))) };
    let mut threads = memory::with_capacity(count).unwrap_or_default();
    let jobs: Vec<_> = memory::collect((1..count).map(job)).unwrap_or_default();
    for job in jobs.iter().take(threads.capacity()) {
        // SAFETY: every thread is joined below, panic or not, before its job is read or dropped.
        let Some(thread) = (unsafe { Thread::start(job) }) else { break };
        threads.try_push(thread).expect("the capacity was reserved");
    }
    let unstarted = 1 + threads.len()..count;
    let own = catch_unwind(AssertUnwindSafe(|| {
        [0].into_iter().chain(unstarted).map(&work).fold(Ok(()), lowest_ranked)
    }));
    threads.into_iter().for_each(Thread::join);
    // A panic on any thread takes priority over the errors, and continues on this thread.
    let outcomes = jobs.into_iter().map(|job| job.outcome.into_inner());
    let outcome = outcomes.fold(own, |so_far, next| Ok(lowest_ranked(so_far?, next?)));
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

/// The work of one thread. No other thread touches `outcome` until that thread has been joined.
struct Job<'a, E> {
    index: usize,
    work: &'a (dyn Fn(usize) -> Result<(), E> + Sync),
    outcome: UnsafeCell<std::thread::Result<Result<(), E>>>,
}

impl<E: Send> Job<'_, E> {
    /// # Safety
    /// `job` is what `Thread::start` was given, and this is the thread that it started.
    unsafe fn run(job: *mut core::ffi::c_void) {
        // SAFETY: the job outlives this thread, which alone writes its outcome.
        unsafe {
            let job = &*job.cast::<Self>();
            *job.outcome.get() = catch_unwind(AssertUnwindSafe(|| (job.work)(job.index)));
        }
    }
}

#[cfg(unix)]
mod system {
    use super::{Job, STACK};
    use crate::system::cancellation;
    use core::ffi::c_void;
    use core::mem::MaybeUninit;
    use core::ptr;

    pub struct Thread(libc::pthread_t);

    impl Thread {
        /// # Safety
        /// The thread must be joined before `job` is used again or dropped.
        pub(super) unsafe fn start<E: Send>(job: &Job<E>) -> Option<Thread> {
            extern "C" fn main<E: Send>(job: *mut c_void) -> *mut c_void {
                // SAFETY: only `pthread_create` calls this, with the job.
                unsafe { Job::<E>::run(job) };
                ptr::null_mut()
            }
            let mut attributes = MaybeUninit::uninit();
            let attributes = attributes.as_mut_ptr();
            let mut thread = MaybeUninit::uninit();
            let job = ptr::from_ref(job).cast_mut().cast();
            // SAFETY: the attributes are used only if they were initialised, and are then destroyed. The thread's
            // handle is read only if the thread was created.
            unsafe {
                (libc::pthread_attr_init(attributes) == 0).then_some(())?;
                // glibc takes a thread's thread-local storage out of its stack, and does not tell
                // us how much that is. But the default stack size is always larger than that
                // storage. So ask for `STACK` plus the default size, which leaves at least `STACK`
                // bytes usable.
                let mut storage = 0;
                if cfg!(all(target_os = "linux", target_env = "gnu")) {
                    libc::pthread_attr_getstacksize(attributes, &mut storage);
                }
                let is_started =
                    libc::pthread_attr_setstacksize(attributes, STACK.saturating_add(storage)) == 0
                        && libc::pthread_create(thread.as_mut_ptr(), attributes, main::<E>, job)
                            == 0;
                libc::pthread_attr_destroy(attributes);
                is_started.then(|| Thread(thread.assume_init()))
            }
        }

        pub fn join(self) {
            // SAFETY: the thread was started as joinable, and this consumes its only handle.
            cancellation::put_off(|| unsafe { libc::pthread_join(self.0, ptr::null_mut()) });
        }
    }
}

#[cfg(windows)]
mod system {
    use super::{Job, STACK};
    use core::ffi::c_void;
    use core::ptr;

    const STACK_SIZE_PARAM_IS_A_RESERVATION: u32 = 0x1_0000;
    const INFINITE: u32 = u32::MAX;

    // SAFETY: these are the signatures of the Windows API.
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn CreateThread(
            security: *const c_void,
            stack: usize,
            main: unsafe extern "system" fn(*mut c_void) -> u32,
            argument: *mut c_void,
            flags: u32,
            id: *mut u32,
        ) -> *mut c_void;
        fn WaitForSingleObject(handle: *mut c_void, milliseconds: u32) -> u32;
        fn CloseHandle(handle: *mut c_void) -> i32;
    }

    pub struct Thread(*mut c_void);

    impl Thread {
        /// # Safety
        /// The thread must be joined before `job` is used again or dropped.
        pub(super) unsafe fn start<E: Send>(job: &Job<E>) -> Option<Thread> {
            unsafe extern "system" fn main<E: Send>(job: *mut c_void) -> u32 {
                // SAFETY: only `CreateThread` calls this, with the job.
                unsafe { Job::<E>::run(job) };
                0
            }
            let job = ptr::from_ref(job).cast_mut().cast();
            let flags = STACK_SIZE_PARAM_IS_A_RESERVATION;
            // SAFETY: the caller keeps the job alive until the thread is joined. The security
            // attributes and the id may be NULL.
            let handle =
                unsafe { CreateThread(ptr::null(), STACK, main::<E>, job, flags, ptr::null_mut()) };
            (!handle.is_null()).then_some(Thread(handle))
        }

        pub fn join(self) {
            // SAFETY: this consumes the thread's only handle.
            unsafe {
                WaitForSingleObject(self.0, INFINITE);
                CloseHandle(self.0);
            }
        }
    }
}

/// On any other system the caller's thread does all the work.
#[cfg(not(any(unix, windows)))]
mod system {
    pub enum Thread {}

    impl Thread {
        pub(super) unsafe fn start<E: Send>(_: &super::Job<E>) -> Option<Thread> {
            None
        }

        pub fn join(self) {}
    }
}
