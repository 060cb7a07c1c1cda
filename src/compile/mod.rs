//! Compiles an expression to register code, which is the input of every back end.
//!
//! `code` defines register code, and the `compiler` produces it. Two optional passes rewrite the code: `fast`
//! applies the fast flag, which is one of the `flags`, and `streamline` reorders the code of a system. Each back
//! end then uses `allocate` to map the code's virtual registers to its own storage.

pub mod allocate;
pub mod code;
pub mod compiler;
pub mod fast;
pub mod flags;
pub mod streamline;
