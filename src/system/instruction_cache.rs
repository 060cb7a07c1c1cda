//! Makes newly written code safe to run on AArch64 Linux, where the instruction cache does not
//! follow writes to memory.
//!
//! We reuse pages, and another running thread may call the code as soon as it reads the code's
//! address. For that case, Arm's manual ("Concurrent modification and execution of instructions")
//! requires two steps:
//!
//! 1. The writing thread cleans the data cache and invalidates the instruction cache, to the point
//!    of unification. Both operations reach every core of the inner shareable domain, and each is
//!    complete after a `dsb ish`.
//! 2. Every core that will run the code must then have a context synchronisation event, or it might
//!    run instructions that it fetched earlier. An `isb` does that only for the writer's own core,
//!    and the inline `sy_eval` in the host has no `isb`. So we call `membarrier` with SYNC_CORE.
//!    When that returns, every running thread of the process has had such an event, and every other
//!    thread will have one before it runs again.
//!
//! The caller stores the code's address only after both steps, with release ordering. Tests under
//! an emulator cannot detect that a step is missing.

use core::arch::asm;

// From <linux/membarrier.h>, since Linux 4.16.
const PRIVATE_EXPEDITED_SYNC_CORE: libc::c_int = 1 << 5;
const REGISTER_PRIVATE_EXPEDITED_SYNC_CORE: libc::c_int = 1 << 6;

/// Performs both steps on `len` bytes at `code`. Returns false if the kernel cannot do the second
/// step, and the code must then not be run.
///
/// # Safety
/// `len` bytes can be read at `code`.
pub unsafe fn publish(code: *const u8, len: usize) -> bool {
    let sizes: usize;
    // SAFETY: Linux lets a process read this register, which holds the sizes of cache lines. If the
    // cores differ, the kernel reports the smallest sizes.
    unsafe { asm!("mrs {}, ctr_el0", out(reg) sizes, options(nomem, nostack, preserves_flags)) };
    let lines = |field: u32| {
        let bytes = 4 << (sizes >> field & 15);
        (code.addr() / bytes * bytes..code.addr() + len).step_by(bytes)
    };
    // SAFETY: these instructions change no memory, and each cache line lies in a readable page.
    unsafe {
        lines(16)
            .for_each(|line| asm!("dc cvau, {}", in(reg) line, options(nostack, preserves_flags)));
        asm!("dsb ish", options(nostack, preserves_flags));
        lines(0)
            .for_each(|line| asm!("ic ivau, {}", in(reg) line, options(nostack, preserves_flags)));
        asm!("dsb ish", "isb", options(nostack, preserves_flags));
    }
    // SAFETY: this call takes no pointer.
    let barrier =
        |command: libc::c_int| unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 };
    // The barrier fails until the process has registered for it, so register after the first
    // failure.
    barrier(PRIVATE_EXPEDITED_SYNC_CORE)
        || barrier(REGISTER_PRIVATE_EXPEDITED_SYNC_CORE) && barrier(PRIVATE_EXPEDITED_SYNC_CORE)
}
