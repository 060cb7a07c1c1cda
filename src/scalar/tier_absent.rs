//! Replaces `tier.rs` in builds that have no JIT, so that a program always stays in the interpreter.

use crate::compile::code::Code;
use crate::error::Result;

pub struct Tier;
pub enum Native {}

impl Tier {
    pub fn new(_: bool) -> Self {
        Tier
    }

    pub fn is_native(&self) -> bool {
        false
    }

    pub fn warm(&self, _: &Code) -> Option<&Native> {
        None
    }

    pub fn stays_interpreted(&self) -> bool {
        true
    }

    pub fn generate(&self, _: &Code) {}

    pub fn direct_entry(&self) -> Option<*mut ()> {
        None
    }
}

impl Native {
    pub fn run(&self, _: &Code, _: &[f64], _: &mut [f64]) -> Result<f64> {
        match *self {}
    }
}
