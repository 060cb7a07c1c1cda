//! Compiles register code to a native function that evaluates one row.
//!
//! `generate` walks the code in the same way for every processor, and `processor` writes the instructions.
//! `location` holds the types that those two share. `runtime` calls the finished function, which in turn calls
//! `helpers` for subscripts and for the host's callbacks.

mod generate;
mod helpers;
mod location;
#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
mod processor;
pub mod runtime;
