//! Properties that must hold for any bytes. The tests feed them seeded bytes, and the fuzz targets
//! feed them whatever the fuzzer finds.

pub mod choices;
pub mod derivatives;
pub mod evaluators;
pub mod grammars;
pub mod integers;
pub mod legacy;
pub mod order;
pub mod parsing;
mod pratt;
pub mod tokens;
pub mod types;
pub mod typing;
