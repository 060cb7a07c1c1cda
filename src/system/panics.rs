//! Catches a panic in the library, so that it neither unwinds into the host nor prints anything.

use alloc::boxed::Box;
use alloc::string::String;
use core::any::Any;
use core::cell::Cell;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::OnceLock;

std::thread_local!(static INSIDE: Cell<bool> = const { Cell::new(false) });
static HOOKED: AtomicBool = AtomicBool::new(false);

/// Runs `body`, and returns its result, or the panic's message if it panics.
#[inline]
pub fn caught<T>(body: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(body)).map_err(message)
}

/// Like [`caught`], but also stops the panic hook from printing the panic.
#[inline]
pub fn caught_silently<T>(body: impl FnOnce() -> T) -> Result<T, String> {
    if !HOOKED.load(Relaxed) {
        install_hook();
    }
    INSIDE.with(|inside| {
        let was_inside = inside.replace(true);
        let result = caught(body);
        inside.set(was_inside);
        result
    })
}

#[cold]
#[allow(
    clippy::disallowed_methods,
    reason = "the closure captures nothing, so its box takes no memory"
)]
/// Installs a panic hook that is silent inside [`caught_silently`], and otherwise calls the
/// previous hook. A host written in Rust may share our standard library, and its own panics must
/// still print. The first thread to arrive installs the hook, and the others do not wait for it.
fn install_hook() {
    type Hook = Box<dyn Fn(&PanicHookInfo) + Send + Sync>;
    static HOSTS_HOOK: OnceLock<Hook> = OnceLock::new();
    if !std::thread::panicking() && !HOOKED.swap(true, Relaxed) {
        HOSTS_HOOK.get_or_init(panic::take_hook);
        panic::set_hook(Box::new(|info| {
            if let Some(hook) = HOSTS_HOOK.get().filter(|_| !INSIDE.get()) {
                hook(info);
            }
        }));
    }
}

#[cold]
fn message(panic: Box<dyn Any + Send>) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref().copied()).unwrap_or("unknown").into()
}
