//! How a program runs in batches.

use super::columns::Part;
use super::layout::Layout;
use super::rows::{self, OneRow};
use super::{blocks, threads, whole};
use crate::backend::flags::Flags;
use crate::backend::native::Loops;
use crate::compile::code::Code;
use crate::error::Result;
use crate::system::sharing::OnceBox;
use alloc::boxed::Box;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

/// Over about so many rows, native loops save what it costs to generate them.
const HOT_ROWS: usize = 1 << 15;
/// Fewer rows than this are not worth the scratch memory of whole blocks.
const FEWEST_FUSED_ROWS: usize = 64;

/// The choice between rows and blocks depends on the program alone, and native loops give the bits
/// that blocks give. So a row's result never depends on the size of the batch.
pub struct Plan {
    /// `None` to go row by row.
    plain: Option<Layout>,
    fused: OnceBox<Option<Layout>>,
    /// Counted until the program is hot.
    rows_seen: AtomicUsize,
    /// A rough cost of one row, in units of one addition.
    pub cost: usize,
}

impl Plan {
    pub fn new(code: &Code) -> Result<Self> {
        let plain = Layout::plain(code)?;
        let (cost, rows_seen) = (threads::cost(code, plain.is_some()), AtomicUsize::new(0));
        Ok(Plan { plain, fused: OnceBox::new(), rows_seen, cost })
    }

    pub fn is_in_blocks(&self) -> bool {
        self.plain.is_some()
    }

    /// `code` and `flags` must be what the plan was made for.
    pub fn run(
        &self,
        code: &Code,
        flags: Flags,
        all: Part,
        threads: u32,
        one_row: OneRow,
    ) -> Result {
        let threads = if code.callbacks.iter().all(|it| it.any_thread) { threads } else { 1 };
        let Some(plain) = &self.plain else {
            return threads::split(all, self.cost, threads, |part| rows::run(one_row, part));
        };
        let layout = self.fused(code, flags, all.rows.len()).unwrap_or(plain);
        threads::split(all, self.cost, threads, |mut part| {
            part.rows.start += whole::run(code, plain, blocks::level(flags), &part)?;
            if part.rows.is_empty() { Ok(()) } else { blocks::run(code, layout, flags, part) }
        })
    }

    fn fused(&self, code: &Code, flags: Flags, rows: usize) -> Option<&Layout> {
        if flags.has(Flags::INTERPRET) || rows < FEWEST_FUSED_ROWS {
            return None;
        }
        let is_hot = || rows >= HOT_ROWS || self.rows_seen.fetch_add(rows, Relaxed) >= HOT_ROWS;
        let is_due = self.fused.get().is_some() || flags.has(Flags::NATIVE_NOW) || is_hot();
        let generate = || {
            Loops::suit(blocks::level(flags))
                .then(|| Layout::fused(code, flags.has(Flags::EXACT)))
                .flatten()
        };
        is_due.then(|| self.fused.get_or_init(|| Box::new(generate())))?.as_ref()
    }
}
