//! The C API, one file for each C object. It converts arguments and holds no logic of its own.
//!
//! The doc comments here become the headers, in the order that `shuntyard.h.in` gives. The rules
//! for pointers are stated once, at its top; they are the safety contract of every function in this folder.

#![allow(non_camel_case_types)]

mod arguments;
mod batch;
mod buffer;
mod callback;
mod describe;
mod error;
mod expr;
mod grammar;
mod guard;
mod kinds;
mod legacy;
#[cfg(feature = "legacy-symbols")]
mod legacy_symbols;
mod one_call;
mod program;
mod resolver;
mod trace;
