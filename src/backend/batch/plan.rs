//! How a program runs in batches.

use super::columns::Part;
use super::rows::{self, OneRow};
use super::{blocks, threads};
use crate::backend::flags::Flags;
use crate::compile::code::Code;
use crate::error::Result;

/// It depends on the program alone, so a row's result never depends on the size of the batch.
pub struct Plan {
    /// `None` to go row by row.
    blocks: Option<blocks::Layout>,
    /// A rough cost of one row, in units of one addition.
    cost: usize,
}

impl Plan {
    pub fn new(code: &Code) -> Result<Self> {
        let blocks = blocks::Layout::new(code)?;
        Ok(Plan { cost: threads::cost(code, blocks.is_some()), blocks })
    }

    /// `code` must be what the plan was made for.
    pub fn run(
        &self,
        code: &Code,
        flags: Flags,
        all: Part,
        threads: u32,
        one_row: OneRow,
    ) -> Result {
        let threads = if code.callbacks.iter().all(|it| it.any_thread) { threads } else { 1 };
        threads::split(all, self.cost, threads, |part| match &self.blocks {
            Some(layout) => blocks::run(code, layout, flags, part),
            None => rows::run(one_row, part),
        })
    }
}
