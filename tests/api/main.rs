//! The tests of the Rust API and of the `shunt` command. They form one program, so that the library
//! is linked only once.
//!
//! Each module tests one subject. Many modules read tables from `cases/`, and `property_tests` runs
//! the checks in `tests/properties`.

mod backends;
mod batch;
mod block_callbacks;
mod cases;
#[cfg(feature = "cli")]
mod cli;
mod custom_tokens;
mod definitions;
mod derivatives;
mod errors;
mod fast;
mod folding;
mod grammars;
mod hint_corrections;
mod hints;
mod hoisting;
mod integer_code;
mod kernels;
mod kinds;
mod layout;
mod notations;
mod numbers;
mod plans;
#[path = "../properties/mod.rs"]
mod properties;
mod property_tests;
mod python_dialect;
mod queries;
mod short_blocks;
mod systems;
mod types;
mod warnings;
