//! Stands in for `plan.rs` in the small core, where every batch goes row by row.

use super::columns::Part;
use super::rows::{self, OneRow};
use crate::backend::flags::Flags;
use crate::compile::code::Code;
use crate::error::Result;

pub struct Plan;

impl Plan {
    pub fn new(_: &Code) -> Result<Self> {
        Ok(Plan)
    }

    pub fn run(&self, _: &Code, _: Flags, all: Part, _: u32, one_row: OneRow) -> Result {
        rows::run(one_row, all)
    }
}
