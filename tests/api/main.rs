//! The tests of the Rust API and of the command, as one program so that they link once.

mod backends;
mod batch;
mod cases;
#[cfg(feature = "cli")]
mod cli;
mod definitions;
mod derivatives;
mod errors;
mod fast;
mod folding;
mod followed_hints;
mod grammars;
mod hints;
mod hoisting;
mod integer_code;
mod kernels;
mod kinds;
mod layout;
mod newcomers;
mod notations;
mod numbers;
mod own_tokens;
mod plans;
#[path = "../properties/mod.rs"]
mod properties;
mod queries;
mod seeded;
mod types;
