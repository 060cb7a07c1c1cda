//! Keeps a call from acting on a pending `pthread_cancel`.
//!
//! At a cancellation point such as `printf`, the C library ends a cancelled thread by unwinding its
//! stack, which is not allowed through Rust frames. So any code that may reach a cancellation point
//! runs inside [`put_off`], which disables cancellation until it returns.

#[cfg(all(not(small_core), any(target_os = "linux", target_os = "macos")))]
pub fn put_off<T>(body: impl FnOnce() -> T) -> T {
    use core::ffi::c_int;
    const DISABLE: c_int = if cfg!(target_os = "macos") { 0 } else { 1 };

    // SAFETY: this is the signature of POSIX, and the call only sets a flag of this thread.
    unsafe extern "C" {
        safe fn pthread_setcancelstate(state: c_int, before: &mut c_int) -> c_int;
    }

    struct SavedState(c_int);

    impl Drop for SavedState {
        fn drop(&mut self) {
            pthread_setcancelstate(self.0, &mut 0);
        }
    }

    let mut before = SavedState(0);
    pthread_setcancelstate(DISABLE, &mut before.0);
    body()
}

#[cfg(not(all(not(small_core), any(target_os = "linux", target_os = "macos"))))]
pub fn put_off<T>(body: impl FnOnce() -> T) -> T {
    body()
}
