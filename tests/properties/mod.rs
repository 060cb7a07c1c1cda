//! Properties that must hold for any bytes. The tests feed them seeded bytes, and the fuzz targets
//! feed them whatever the fuzzer finds.

pub mod dice;
pub mod evaluators;
pub mod grammars;
pub mod integers;
pub mod legacy;
pub mod order;
mod pratt;
pub mod readers;
pub mod slopes;
pub mod tokens;
pub mod types;
pub mod typing;
