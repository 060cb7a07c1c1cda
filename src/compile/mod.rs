//! Compiles an expression to register code, which is the input of every back end.
//!
//! `code` defines register code, `compiler` produces it, and `flags` has the compile options. Two optional passes
//! rewrite the code. `fast` trades accuracy for speed, if `Flags::FAST` is set. `streamline` reorders the code of a
//! system, which is a program with several results and their Jacobian. Each back end then uses `allocate` to map
//! the code's virtual registers to its own storage.

pub mod allocate;
pub mod code;
pub mod compiler;
pub mod fast;
pub mod flags;
pub mod streamline;
