//! Keeps a call from acting on a pending `pthread_cancel`.
//!
//! The C library would end the thread by unwinding, which Rust's frames do not allow. So all that
//! may reach a cancellation point runs with cancellation put off.

#[cfg(all(not(small_core), any(target_os = "linux", target_os = "macos")))]
pub fn put_off<T>(body: impl FnOnce() -> T) -> T {
    use core::ffi::c_int;
    const DISABLE: c_int = if cfg!(target_os = "macos") { 0 } else { 1 };

    // SAFETY: this is the signature of POSIX, and the call only sets a flag of this thread.
    unsafe extern "C" {
        safe fn pthread_setcancelstate(state: c_int, before: &mut c_int) -> c_int;
    }

    struct Before(c_int);

    impl Drop for Before {
        fn drop(&mut self) {
            pthread_setcancelstate(self.0, &mut 0);
        }
    }

    let mut before = Before(0);
    pthread_setcancelstate(DISABLE, &mut before.0);
    body()
}

#[cfg(not(all(not(small_core), any(target_os = "linux", target_os = "macos"))))]
pub fn put_off<T>(body: impl FnOnce() -> T) -> T {
    body()
}
