//! The calling convention, AAPCS64.

use crate::backend::native::helpers;

/// The first four arguments are in X0 to X3. From X19 on, a callee preserves as many.
pub const ARGUMENTS: [u8; 4] = [0, 1, 2, 3];
pub const FIRST_PRESERVED: u8 = 19;
/// X16 holds no value from one instruction of register code to the next.
pub const SPARE: u8 = 16;
pub const SP: u8 = 31;
/// So many vector registers may be used without saving them.
pub const FREE_VECTORS: u8 = 24;

/// The number of one of those. A callee preserves D8 to D15.
pub fn vector(number: u8) -> u8 {
    if number < 8 { number } else { number + 8 }
}

/// Calls `call_host`, and tells an unwinder of the generated function's frame as if it were its own.
/// So a backtrace from a callback reaches the host.
///
/// # Safety
/// That of `call_host`. The caller has the frame that `Assembler::enter` makes for calls.
#[unsafe(naked)]
pub unsafe extern "C" fn way_out() {
    core::arch::naked_asm!(
        ".cfi_startproc",
        ".cfi_def_cfa x29, 48",
        ".cfi_offset x29, -48",
        ".cfi_offset x30, -40",
        ".cfi_offset x19, -32",
        ".cfi_offset x20, -24",
        ".cfi_offset x21, -16",
        ".cfi_offset x22, -8",
        "hint #34", // bti c
        "str x30, [sp, #-16]!",
        "bl {}",
        "ldr x30, [sp], #16",
        "ret",
        ".cfi_endproc",
        sym helpers::call_host,
    )
}
