//! The calling convention, AAPCS64.

/// The first four integer or pointer arguments are in X0 to X3.
pub const ARGUMENTS: [u8; 4] = [0, 1, 2, 3];
/// X19, the first of the registers that a callee must preserve. Four of those registers keep a generated function's
/// own arguments while it calls other functions.
pub const FIRST_PRESERVED: u8 = 19;
/// X16 is a scratch register. It holds no value from one instruction of register code to the next.
pub const SPARE: u8 = 16;
pub const SP: u8 = 31;
/// How many vector registers a function may use without saving them.
pub const FREE_VECTORS: u8 = 24;

/// Maps the index of a free vector register, from 0 to 23, to its hardware number. The numbers skip D8 to D15,
/// which a callee must preserve.
pub fn vector(number: u8) -> u8 {
    if number < 8 { number } else { number + 8 }
}
