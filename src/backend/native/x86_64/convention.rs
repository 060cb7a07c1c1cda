//! The calling convention: System V's, or that of Windows.

use crate::backend::native::helpers;

pub const RAX: u8 = 0;
const RCX: u8 = 1;
pub const RDX: u8 = 2;
pub const RSP: u8 = 4;
pub const RBP: u8 = 5;
pub const RSI: u8 = 6;
pub const RDI: u8 = 7;

/// The general registers of the first four arguments.
pub const ARGUMENTS: [u8; 4] = if cfg!(windows) { [RCX, RDX, 8, 9] } else { [RDI, RSI, RDX, RCX] };
/// The same for two arguments that follow a number. On Windows that takes up a position.
pub const AFTER_A_NUMBER: [u8; 2] = if cfg!(windows) { [RDX, 8] } else { [RDI, RSI] };
/// RBX, R13 to R15 and RBP, which a callee must preserve.
pub static PRESERVED: [u8; 5] = [3, 13, 14, 15, RBP];
/// So many vector registers may be used without saving them.
pub const FREE_VECTORS: u8 = if cfg!(windows) { 6 } else { 16 };
/// The bytes at the top of the stack that belong to a callee.
pub const SHADOW_SPACE: i32 = if cfg!(windows) { 32 } else { 0 };

#[cfg(windows)]
pub use helpers::call_host as way_out;

/// Calls `call_host`, and tells an unwinder of the generated function's frame as if it were its own.
/// So a backtrace from a callback reaches the host. Registering each function instead would put a
/// lock into every exception that the host throws.
///
/// # Safety
/// That of `call_host`. The caller has pushed all of `PRESERVED`, and RBP points at the last.
#[cfg(not(windows))]
#[unsafe(naked)]
pub unsafe extern "C" fn way_out() {
    core::arch::naked_asm!(
        ".cfi_startproc",
        ".cfi_def_cfa rbp, 48",
        ".cfi_offset rbx, -16",
        ".cfi_offset r13, -24",
        ".cfi_offset r14, -32",
        ".cfi_offset r15, -40",
        ".cfi_offset rbp, -48",
        "endbr64",
        "push rax",
        "call {}",
        "pop rax",
        "ret",
        ".cfi_endproc",
        sym helpers::call_host,
    )
}
