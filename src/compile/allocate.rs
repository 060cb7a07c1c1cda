//! Linear-scan register allocation, which all the back ends share.
//!
//! The code has no backward jumps, so a virtual register is live from its definition to its last reader. The
//! register keeps the same storage for that whole time, so no moves are needed where branches meet.

use super::code::{Code, Operand, Register};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// One of the back end's physical registers. The interpreter has only one, its accumulator.
    Register(u8),
    /// A numbered slot in the function's frame, in memory.
    Slot(u32),
}

pub struct Allocation {
    /// The storage of each virtual register.
    pub storage: Vec<Storage>,
    pub slots: u32,
}

/// A list of instructions, seen only as definitions and uses of virtual registers.
pub trait Listing {
    fn len(&self) -> usize;
    fn registers(&self) -> usize;
    /// Calls `visit` on each register that an instruction reads.
    fn uses(&self, index: usize, visit: impl FnMut(Register));
    /// Returns the virtual register that the instruction at `index` defines, if any.
    fn defines(&self, index: usize) -> Option<Register>;
}

impl Listing for Code {
    fn len(&self) -> usize {
        self.instructions.len()
    }

    fn registers(&self) -> usize {
        self.registers as usize
    }

    fn uses(&self, index: usize, mut visit: impl FnMut(Register)) {
        self.reads(&self.instructions[index], |operand| {
            if let Operand::Register(register) = operand {
                visit(register);
            }
        });
    }

    fn defines(&self, index: usize) -> Option<Register> {
        Some(self.instructions[index]).filter(|it| it.op.defines()).map(|it| it.result)
    }
}

/// Assigns storage to each virtual register. `fast` is the number of physical registers. An instruction's result
/// may get the same storage as one of its operands.
///
/// `may_be_in_register(first, last)` says whether a value that is live from instruction `first` to instruction
/// `last` may have a physical register.
pub fn allocate(
    code: &impl Listing,
    fast: u8,
    may_be_in_register: impl Fn(usize, usize) -> bool,
) -> Result<Allocation> {
    allocate_with_reserve(code, fast, 0, may_be_in_register)
}

/// A value counts as short-lived if its last reader is at most this many instructions after its definition.
const SHORT_LIFE: usize = 6;

/// Like [`allocate`], but once only `reserve` physical registers are still free, it gives them only to short-lived
/// values. Without such a reserve, long-lived values can fill all the physical registers, and every intermediate
/// result then goes through memory.
pub fn allocate_with_reserve(
    code: &impl Listing,
    fast: u8,
    reserve: u32,
    may_be_in_register: impl Fn(usize, usize) -> bool,
) -> Result<Allocation> {
    const DEAD: u32 = 0;
    let mut last_reader = memory::filled(DEAD, code.registers())?;
    for index in 0..code.len() {
        code.uses(index, |register| last_reader[register as usize] = index as u32);
    }
    let mut storage = memory::filled(Storage::Slot(0), code.registers())?;
    let mut pool = Pool { fast: (1 << fast) - 1, free_slots: Vec::new(), slots: 0 };
    for index in 0..code.len() {
        let mut released = Ok(());
        code.uses(index, |register| {
            if last_reader[register as usize] == index as u32 {
                last_reader[register as usize] = DEAD;
                released = released.and(pool.release(storage[register as usize]));
            }
        });
        released?;
        if let Some(result) = code.defines(index).map(|it| it as usize) {
            let last = last_reader[result];
            let has_spare_register =
                last as usize <= index + SHORT_LIFE || pool.fast.count_ones() > reserve;
            storage[result] = pool.take(
                last != DEAD && has_spare_register && may_be_in_register(index, last as usize),
            );
            if last == DEAD {
                pool.release(storage[result])?;
            }
        }
    }
    Ok(Allocation { storage, slots: pool.slots })
}

struct Pool {
    /// One bit for each free physical register.
    fast: u32,
    free_slots: Vec<u32>,
    slots: u32,
}

impl Pool {
    fn take(&mut self, may_be_in_register: bool) -> Storage {
        if may_be_in_register && self.fast != 0 {
            let lowest = self.fast.trailing_zeros();
            self.fast &= self.fast - 1;
            return Storage::Register(lowest as u8);
        }
        Storage::Slot(self.free_slots.pop().unwrap_or_else(|| {
            self.slots += 1;
            self.slots - 1
        }))
    }

    fn release(&mut self, storage: Storage) -> core::result::Result<(), memory::OutOfMemory> {
        match storage {
            Storage::Register(number) => self.fast |= 1 << number,
            Storage::Slot(slot) => self.free_slots.try_push(slot)?,
        }
        Ok(())
    }
}
