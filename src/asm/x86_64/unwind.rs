//! Tells Windows how to unwind generated functions, for exceptions, debuggers and profilers.

use super::assembler::{Assembler, Prologue};
use crate::system::memory::{self, OutOfMemory};
use crate::system::pages::Pages;

// The operations of an UNWIND_CODE.
const PUSH_NONVOL: u8 = 0;
const ALLOC_LARGE: u8 = 1;

#[link(name = "kernel32")]
unsafe extern "system" {
    fn RtlAddFunctionTable(table: *const u8, count: u32, base: usize) -> u8;
    fn RtlDeleteFunctionTable(table: *const u8) -> u8;
}

/// Executable pages whose function table is registered with the system.
pub struct Registered {
    pages: Pages,
    /// The offset of the function table in the pages.
    table: usize,
}

impl Registered {
    pub fn new(mut code: Assembler) -> Option<Self> {
        let table = append_table(&mut code).ok()?;
        let pages = Pages::new(&code.bytes)?;
        let base = pages.start();
        let count = code.prologues.len() as u32;
        // SAFETY: the table has `count` entries, and is deleted before its pages are.
        let is_added = unsafe { RtlAddFunctionTable(base.add(table), count, base.addr()) != 0 };
        is_added.then(|| Registered { pages, table })
    }

    pub fn start(&self) -> *const u8 {
        self.pages.start()
    }
}

impl Drop for Registered {
    fn drop(&mut self) {
        // SAFETY: `new` has registered this table, and none of the functions that it describes is running.
        unsafe { RtlDeleteFunctionTable(self.start().add(self.table)) };
    }
}

/// Appends an UNWIND_INFO for each function and then the table of RUNTIME_FUNCTIONs. Returns the table's offset.
#[allow(clippy::disallowed_methods, reason = "the room is reserved first")]
fn append_table(code: &mut Assembler) -> Result<usize, OutOfMemory> {
    code.reserve(64 * code.prologues.len())?;
    let bytes = &mut code.bytes;
    let ends = code.prologues.iter().skip(1).map(|next| next.start).chain([bytes.len()]);
    let mut table = memory::with_capacity(3 * code.prologues.len())?;
    for (&Prologue { start, len, saved, stack_bytes }, end) in code.prologues.iter().zip(ends) {
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        table.extend([start, end, bytes.len()]);
        let slots = saved.len() as u8 + if stack_bytes > 0 { 2 } else { 0 };
        bytes.extend([1, len, slots, 0]);
        // The unwind codes describe the prologue's instructions from last to first. Each starts with the offset at
        // which its instruction ends.
        if stack_bytes > 0 {
            bytes.extend([len, ALLOC_LARGE]);
            bytes.extend((stack_bytes as u16 / 8).to_le_bytes());
        }
        for (pushed, &register) in saved.iter().enumerate().rev() {
            bytes.extend([Prologue::after_pushes(pushed + 1), PUSH_NONVOL | register << 4]);
        }
    }
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    let offset = bytes.len();
    bytes.extend(table.into_iter().flat_map(|it| (it as u32).to_le_bytes()));
    Ok(offset)
}
