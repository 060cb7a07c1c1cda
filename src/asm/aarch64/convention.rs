//! The calling convention, AAPCS64.

/// The first four integer or pointer arguments are in X0 to X3.
pub const ARGUMENTS: [u8; 4] = [0, 1, 2, 3];
/// A callee preserves the registers from X19 on, so four of them can keep the arguments across calls.
pub const FIRST_PRESERVED: u8 = 19;
/// X16 is a scratch register. It holds no value from one instruction of register code to the next.
pub const SPARE: u8 = 16;
pub const SP: u8 = 31;
/// How many vector registers a function may use without saving them.
pub const FREE_VECTORS: u8 = 24;

/// The machine's number for one of the free vector registers. It skips D8 to D15, which a callee preserves.
pub fn vector(number: u8) -> u8 {
    if number < 8 { number } else { number + 8 }
}
