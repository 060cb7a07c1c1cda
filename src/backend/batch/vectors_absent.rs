//! Stands in for `vectors.rs` in the small core, where every batch goes row by row.

use super::rows::{Batch, Eval};
use super::table::Table;
use crate::backend::flags::Flags;
use crate::compile::classes::Classes;
use crate::compile::code::Code;
use crate::compile::types::{Input, Type};
use crate::error::Result;

pub struct Vectors;

impl Vectors {
    pub fn new(_: &Code, _: &Classes, _: &[Input], _: &[Type], _: u64, _: Flags) -> Result<Self> {
        Ok(Vectors)
    }

    pub fn needs_too_much(&self, _: &Table) -> bool {
        false
    }

    pub fn prepare(&self, _: Batch, _: &[Input], _: &[Type]) -> Result {
        Ok(())
    }

    pub fn run(&self, batch: Batch, _: &[Input], _: &[Type], _: u32, eval: Option<Eval>) -> Result {
        batch.run_rows(0..batch.table.rows, eval).or_else(|stop| stop.error.map_or(Ok(()), Err))
    }
}
