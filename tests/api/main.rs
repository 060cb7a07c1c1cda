//! The tests of the Rust API and of the command, as one program so that they link once.

mod backends;
mod batch;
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
mod queries;
mod types;
mod warnings;
