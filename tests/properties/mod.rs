//! Properties that must hold for every input.
//!
//! Each public module has a `check` function that turns arbitrary bytes into a test case, and
//! panics if the property fails. `tests/api/property_tests.rs` calls these functions with seeded
//! random bytes, and the targets in `fuzz` call them with the fuzzer's bytes. `choices` turns the
//! bytes into decisions, and `pratt` is the reference parser that `grammars` compares with.

pub mod choices;
pub mod derivatives;
pub mod evaluators;
pub mod grammars;
pub mod integers;
pub mod legacy;
pub mod order;
pub mod parsing;
mod pratt;
pub mod systems;
pub mod tokens;
pub mod types;
pub mod typing;
