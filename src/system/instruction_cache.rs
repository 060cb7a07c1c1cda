//! Makes new code safe to run on AArch64 Linux, where instructions are not kept in step with memory.
//!
//! Our pages are reused, and a thread that is running already may enter the code as soon as it loads its address.
//! Arm's manual, under "Concurrent modification and execution of instructions", asks for two steps:
//!
//! 1. The writer cleans the data cache and invalidates the instruction cache, to the point of unification. Both
//!    reach every core of the inner shareable domain, and each is complete after a `dsb ish`.
//! 2. Every core that will run the code then has a context synchronisation event, or it might run what it had
//!    fetched before. An `isb` serves only the writer's, and the host's inline `sy_eval` has none. So `membarrier`
//!    is asked for its SYNC_CORE: by the time it returns, each running thread of the process has had one, and any
//!    other will before it runs again.
//!
//! The address is stored only after both, with release order. An emulator would show neither step missing.

use core::arch::asm;

// From <linux/membarrier.h>, since Linux 4.16.
const PRIVATE_EXPEDITED_SYNC_CORE: libc::c_int = 1 << 5;
const REGISTER_PRIVATE_EXPEDITED_SYNC_CORE: libc::c_int = 1 << 6;

/// False if the kernel cannot do the second step. The code must then not be run.
///
/// # Safety
/// So many bytes can be read.
pub unsafe fn publish(code: *const u8, len: usize) -> bool {
    let sizes: usize;
    // SAFETY: Linux lets a process read this register. Where cores differ, it answers with the shortest lines.
    unsafe { asm!("mrs {}, ctr_el0", out(reg) sizes, options(nomem, nostack, preserves_flags)) };
    let lines = |field: u32| {
        let bytes = 4 << (sizes >> field & 15);
        (code.addr() / bytes * bytes..code.addr() + len).step_by(bytes)
    };
    // SAFETY: these change no memory, and each line lies in a page that can be read.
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
    // It fails until the process has registered.
    barrier(PRIVATE_EXPEDITED_SYNC_CORE)
        || barrier(REGISTER_PRIVATE_EXPEDITED_SYNC_CORE) && barrier(PRIVATE_EXPEDITED_SYNC_CORE)
}
