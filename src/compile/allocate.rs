//! Linear-scan register allocation, shared by all back ends.
//!
//! The code runs forward only, so a register lives from its definition to its last reader in the
//! listing. It keeps one home all that time, which makes branches free of bookkeeping.

use super::code::{Code, Operand, Register};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// One of the back end's few fast places: a machine register, or the accumulator.
    Fast(u8),
    /// A place in the frame.
    Slot(u32),
}

pub struct Allocation {
    /// By register.
    pub homes: Vec<Home>,
    pub slots: u32,
}

/// Instructions, as far as their registers go.
pub trait Listing {
    fn len(&self) -> usize;
    fn registers(&self) -> usize;
    /// Calls `visit` on each register that an instruction reads.
    fn uses(&self, index: usize, visit: impl FnMut(Register));
    /// The register that comes to life there.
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

/// `may_be_fast(first, last)` says whether a register that lives from instruction `first` to
/// instruction `last` may take one of the `fast` places. A result may share its operand's home.
pub fn allocate(
    code: &impl Listing,
    fast: u8,
    may_be_fast: impl Fn(usize, usize) -> bool,
) -> Result<Allocation> {
    allocate_with_reserve(code, fast, 0, may_be_fast)
}

/// The most instructions from a short-lived register's definition to its last reader.
const SHORT_LIFE: usize = 6;

/// Like [`allocate`], but keeps the last `reserve` free fast places for short-lived registers. Without a reserve,
/// long-lived values can fill all the fast places, and every intermediate result then goes through memory.
pub fn allocate_with_reserve(
    code: &impl Listing,
    fast: u8,
    reserve: u32,
    may_be_fast: impl Fn(usize, usize) -> bool,
) -> Result<Allocation> {
    const DEAD: u32 = 0;
    let mut last_reader = memory::filled(DEAD, code.registers())?;
    for index in 0..code.len() {
        code.uses(index, |register| last_reader[register as usize] = index as u32);
    }
    let mut homes = memory::filled(Home::Slot(0), code.registers())?;
    let mut pool = Pool { fast: (1 << fast) - 1, free_slots: Vec::new(), slots: 0 };
    for index in 0..code.len() {
        let mut released = Ok(());
        code.uses(index, |register| {
            if last_reader[register as usize] == index as u32 {
                last_reader[register as usize] = DEAD;
                released = released.and(pool.release(homes[register as usize]));
            }
        });
        released?;
        if let Some(result) = code.defines(index).map(|it| it as usize) {
            let last = last_reader[result];
            let has_spare_place =
                last as usize <= index + SHORT_LIFE || pool.fast.count_ones() > reserve;
            homes[result] =
                pool.take(last != DEAD && has_spare_place && may_be_fast(index, last as usize));
            if last == DEAD {
                pool.release(homes[result])?;
            }
        }
    }
    Ok(Allocation { homes, slots: pool.slots })
}

struct Pool {
    /// One bit for each free fast place.
    fast: u32,
    free_slots: Vec<u32>,
    slots: u32,
}

impl Pool {
    fn take(&mut self, may_be_fast: bool) -> Home {
        if may_be_fast && self.fast != 0 {
            let lowest = self.fast.trailing_zeros();
            self.fast &= self.fast - 1;
            return Home::Fast(lowest as u8);
        }
        Home::Slot(self.free_slots.pop().unwrap_or_else(|| {
            self.slots += 1;
            self.slots - 1
        }))
    }

    fn release(&mut self, home: Home) -> core::result::Result<(), memory::OutOfMemory> {
        match home {
            Home::Fast(place) => self.fast |= 1 << place,
            Home::Slot(slot) => self.free_slots.try_push(slot)?,
        }
        Ok(())
    }
}
