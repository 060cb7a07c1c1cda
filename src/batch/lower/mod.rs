//! Lowering, which turns register code into typed code for a batch whose inputs have known element types.
//!
//! `translate` walks the register code, and `values` decides whether each value is a mask, an integer or a
//! floating-point value. Both write the instructions of `code` through `builder`, whose arithmetic is in
//! `integers`, `products`, `powers`, `division` and `floats`. `stages` then groups the instructions by the axes along which
//! they vary, `accumulation` finds the results that a native loop may sum in registers, and `frame` gives each
//! temporary a register or a slot.
//!
//! All integers of one variant have the same size, which is as small as range analysis allows. A result that may
//! not fit is checked at run time, and sets the overflow flag of its row. The batch then tries a wider variant,
//! and after the widest it computes that row with the reference. The size therefore never changes a result.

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
