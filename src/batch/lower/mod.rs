//! Typed code: register code once more, for a batch whose columns have certain types.
//!
//! Each value gets a lane. Whole values get integers as narrow as their ranges allow, all of one width.
//! Where a result may not fit, it is checked, and its row is marked as in doubt. The batch then tries wider
//! lanes, and at last computes that row by the reference. So a lane never shows in a result.

pub mod accumulation;
mod builder;
pub mod code;
mod division;
mod floats;
pub mod frame;
mod integers;
mod powers;
mod products;
pub mod stages;
pub mod translate;
mod values;
