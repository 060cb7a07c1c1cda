//! The C API. It checks and converts arguments, and leaves the work to the rest of the crate.
//!
//! Each kind of handle has a file: `grammar.rs`, `expr.rs` and `program.rs`. `one_call.rs`,
//! `batch.rs`, `resolver.rs`, `systems.rs`, `trace.rs` and the legacy files hold the other exported
//! functions. They all share the same helpers. `guard.rs` runs a function's body and catches
//! panics, `arguments.rs` turns C's pointers into references, `buffer.rs` writes text into the
//! caller's buffer, `callback.rs` owns the data of the caller's callbacks, and `error.rs` reports
//! failures.
//!
//! `make headers` copies the doc comments of the exported items into the C headers, in the order
//! that `shuntyard.h.in` gives. The top of that file states the rules for pointers. Those rules are
//! the safety contract of every function here, and SAFETY comments call them "the header's rules".

#![allow(non_camel_case_types)]

mod arguments;
mod batch;
mod buffer;
mod callback;
mod error;
mod expr;
mod grammar;
mod guard;
mod legacy;
#[cfg(feature = "legacy-symbols")]
mod legacy_symbols;
mod one_call;
mod program;
mod resolver;
mod systems;
mod trace;
