//! The calling convention: System V's, or that of Windows.

pub const RAX: u8 = 0;
const RCX: u8 = 1;
pub const RDX: u8 = 2;
pub const RSP: u8 = 4;
pub const RBP: u8 = 5;
pub const RSI: u8 = 6;
pub const RDI: u8 = 7;

/// The registers of the first four integer or pointer arguments.
pub const ARGUMENTS: [u8; 4] = if cfg!(windows) { [RCX, RDX, 8, 9] } else { [RDI, RSI, RDX, RCX] };
/// The registers of the second and third arguments, if they are integers or pointers and the first argument is a
/// double. Windows assigns registers by position, so there the double uses up RCX.
pub const AFTER_A_NUMBER: [u8; 2] = if cfg!(windows) { [RDX, 8] } else { [RDI, RSI] };
/// RBX, R13 to R15 and RBP, which a callee must preserve.
pub static PRESERVED: [u8; 5] = [3, 13, 14, 15, RBP];
/// How many vector registers a function may use without saving them.
pub const FREE_VECTORS: u8 = if cfg!(windows) { 6 } else { 16 };
/// The bytes that a caller must reserve at the top of the stack for its callee to use. Only Windows requires any.
pub const SHADOW_SPACE: i32 = if cfg!(windows) { 32 } else { 0 };
