//! Lowering, which turns register code into typed code for a batch whose inputs have known element types.
//!
//! `translate` walks the register code, and `values` decides whether each value is a mask, an integer or a
//! floating-point value. Both emit instructions through `builder`, and `code` defines those instructions. The
//! builder's methods for arithmetic are in `integers`, `products`, `powers`, `division` and `floats`. `stages` then
//! groups the instructions by the axes along which they vary, `accumulation` finds the results that a native loop
//! may sum in registers, and `frame` gives each temporary a machine register or a slot in scratch memory.
//!
//! The code for one pass over the rows may be lowered several times, into *variants* that differ in the size of
//! their integers. All integers of one variant have the same size, which is as small as range analysis allows. A
//! result that may not fit is checked at run time, and sets the overflow flag of its row. The batch then tries a
//! wider variant. If the widest overflows too, the reference interpreter computes that row. The integer size
//! therefore never changes a result.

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
