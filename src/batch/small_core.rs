//! Stands in for `variants.rs` in the small core, where every batch goes row by row.

use super::accumulator::Accumulator;
use super::call::{Call, Outcome};
use super::pass::Pass;
use crate::compile::code::{Code, Op};
use crate::error::Result;

pub enum Variants {}

impl Variants {
    pub fn new(_: &Pass, _: &Code) -> Result<Option<Self>> {
        Ok(None)
    }

    pub fn temporary_axes(&self) -> impl Iterator<Item = u64> {
        core::iter::empty()
    }

    pub fn run(&self, _: &mut Call, _: &mut [Accumulator]) -> Outcome {
        match *self {}
    }
}

/// The small core has only the C library's functions.
pub fn vector_function(_: &Call, _: Op, _: [f64; 3]) -> Option<f64> {
    None
}
