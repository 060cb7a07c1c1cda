//! Stands in for `vectors.rs` in the small core, where every batch goes row by row.

use super::accumulator::{self, Accumulator};
use super::rows::{Batch, Eval};
use super::table::Table;
use crate::batch::types::{Input, Output};
use crate::batch::typing::Classes;
use crate::compile::code::Code;
use crate::compile::flags::Flags;
use crate::error::Result;

pub struct Vectors;

impl Vectors {
    pub fn new(_: &Code, _: &Classes, _: &[Input], _: &[Output], _: u64, _: Flags) -> Result<Self> {
        Ok(Vectors)
    }

    pub fn needs_too_much(&self, _: &Table) -> bool {
        false
    }

    pub fn prepare(&self, _: Batch, _: &[Input], _: &[Output]) -> Result {
        Ok(())
    }

    pub fn run(
        &self,
        batch: Batch,
        _: &[Input],
        _: &[Output],
        _: u32,
        eval: Option<Eval>,
        totals: &mut [Accumulator],
    ) -> Result {
        let outcome = accumulator::by_chunks(batch.table.rows, totals, |rows, own| {
            batch.run_rows(rows, eval, own)
        });
        outcome.or_else(|stop| stop.error.map_or(Ok(()), Err))
    }
}
