//! Rewrites register code until it is plain enough to run as passes over the rows.
//!
//! The three steps run in this order, and each only if the call needs it. `tables` renumbers the inputs so that a
//! table is one input. `masks` adds the code that works out which rows are missing, and removes the branches.
//! `passes` cuts that code wherever a reduction or a set needs all the rows before the rest can go on.

pub mod masks;
pub mod passes;
pub mod tables;
