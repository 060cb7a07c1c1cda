//! The calling convention, AAPCS64.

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
