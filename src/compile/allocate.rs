//! Linear-scan register allocation, shared by all back ends.
//!
//! The code runs forward only, so a register lives from its definition to its last reader in the
//! listing. It keeps one home all that time, which makes branches free of bookkeeping.

use super::code::{Code, Conditionals, Operand};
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

/// `may_be_fast(first, last)` says whether a register that lives from instruction `first` to
/// instruction `last` may take one of the `fast` places. A result may share its operand's home.
pub fn allocate(
    code: &Code,
    style: Conditionals,
    fast: u8,
    may_be_fast: impl Fn(usize, usize) -> bool,
) -> Result<Allocation> {
    const DEAD: u32 = 0;
    let mut last_reader = memory::filled(DEAD, code.registers as usize)?;
    for (index, instruction) in (0..).zip(&code.instructions) {
        code.reads(instruction, style, |operand| {
            if let Operand::Register(register) = operand {
                last_reader[register as usize] = index;
            }
        });
    }
    let mut homes = memory::filled(Home::Slot(0), code.registers as usize)?;
    let mut pool = Pool { fast: (1 << fast) - 1, free_slots: Vec::new(), slots: 0 };
    for (index, instruction) in (0..).zip(&code.instructions) {
        let mut released = Ok(());
        code.reads(instruction, style, |operand| {
            if let Operand::Register(register) = operand
                && last_reader[register as usize] == index
            {
                last_reader[register as usize] = DEAD;
                released = released.and(pool.release(homes[register as usize]));
            }
        });
        released?;
        if instruction.op.defines() {
            let (result, last) =
                (instruction.result as usize, last_reader[instruction.result as usize]);
            homes[result] = pool.take(last != DEAD && may_be_fast(index as usize, last as usize));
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
