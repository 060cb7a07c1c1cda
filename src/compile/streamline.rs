//! Reorders the code of a system (a program with several results and their Jacobian), so that it runs faster on a
//! single row of inputs.
//!
//! The compiler computes values in the order of the text, and writes all outputs at the end. A system would then keep
//! hundreds of values in memory. This pass delays each computation until an output needs it, so that most values stay
//! in machine registers. It also drops the instructions that no output needs.
//!
//! The pass moves whole *units*. A unit is a conditional with everything inside it, or one instruction outside all
//! conditionals.

use super::code::{Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::grammar::operations::Binary;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::ops::Range;

/// Returns code with the same outputs as `old`. The new code may write an output before it has read all the inputs.
pub fn streamline(old: &Code) -> Result<Code> {
    let old = &with_plain_conditions(old)?;
    let mut scheduler = Scheduler::new(old)?;
    for unit in 0..scheduler.units.len() {
        if scheduler.has_fixed_order(unit) {
            scheduler.emit_with_sources(unit)?;
        }
    }
    Ok(scheduler.new)
}

/// Returns a copy in which `if x != 0` has become `if x`, which means the same and saves the comparison.
fn with_plain_conditions(old: &Code) -> Result<Code> {
    let is_reassigned = reassigned_registers(old)?;
    let is_fixed =
        |x| !matches!(x, Operand::Register(register) if is_reassigned[register as usize]);
    let mut new = old.copied()?;
    let mut compared_with_zero = memory::filled(None, old.registers as usize)?;
    for Instruction { result, op } in &mut new.instructions {
        match *op {
            Op::Binary(Binary::Ne, x, Operand::ZERO) if is_fixed(x) => {
                compared_with_zero[*result as usize] = Some(x)
            }
            Op::If(condition @ Operand::Register(register)) if is_fixed(condition) => {
                *op = Op::If(compared_with_zero[register as usize].unwrap_or(condition));
            }
            _ => {}
        }
    }
    Ok(new)
}

/// Returns, for each register, whether a `Set` overwrites it.
fn reassigned_registers(code: &Code) -> Result<Vec<bool>> {
    let mut is_reassigned = memory::filled(false, code.registers as usize)?;
    for instruction in code.instructions.iter().filter(|it| matches!(it.op, Op::Set(_))) {
        is_reassigned[instruction.result as usize] = true;
    }
    Ok(is_reassigned)
}

struct Scheduler<'a> {
    old: &'a Code,
    new: Code,
    liveness: Liveness,
    is_reassigned: Vec<bool>,
    /// The indices of each unit's instructions.
    units: Vec<Range<usize>>,
    /// For each register, the unit that defines it.
    unit_of: Vec<usize>,
    /// For each unit, whether the depth-first search has reached it. Such a unit has either been emitted, or will
    /// be as soon as the units that compute its operands have been.
    is_started: Vec<bool>,
}

/// One step of the depth-first search in [`Scheduler::emit_with_sources`].
#[derive(Clone, Copy)]
enum Task {
    Visit(usize),
    Emit(usize),
}

impl<'a> Scheduler<'a> {
    fn new(old: &'a Code) -> Result<Self> {
        let mut units = Vec::new();
        let mut unit_of = memory::filled(0, old.registers as usize)?;
        let mut start = 0;
        let mut open_conditionals = 0;
        for (index, &Instruction { result, op }) in old.instructions.iter().enumerate() {
            if op.defines() {
                unit_of[result as usize] = units.len();
            }
            open_conditionals += op.nesting_change();
            if open_conditionals == 0 {
                units.try_push(start..index + 1)?;
                start = index + 1;
            }
        }
        Ok(Scheduler {
            old,
            new: old.emptied()?,
            liveness: Liveness::of(old)?,
            is_reassigned: reassigned_registers(old)?,
            is_started: memory::filled(false, units.len())?,
            units,
            unit_of,
        })
    }

    fn needed_instructions(&self, unit: usize) -> impl Iterator<Item = &'a Instruction> {
        let needed = self.units[unit].clone().filter(|&index| self.liveness.is_needed[index]);
        needed.map(|index| &self.old.instructions[index])
    }

    /// Whether the order of this unit matters, because it writes an output, calls an impure callback, or uses a
    /// register that `Set` overwrites. All such units are emitted in their original order. Any other unit is
    /// delayed until its value is needed.
    fn has_fixed_order(&self, unit: usize) -> bool {
        self.needed_instructions(unit).any(|instruction| {
            let mut is_fixed = match instruction.op {
                Op::Output(..) => true,
                Op::Call(callback, _) => !self.old.callbacks[callback as usize].pure,
                _ => false,
            };
            self.old.reads(instruction, |x| {
                is_fixed |= matches!(x, Operand::Register(register) if self.is_reassigned[register as usize]);
            });
            is_fixed
        })
    }

    /// Emits `root`, after all the units that it depends on and that have not been emitted yet.
    fn emit_with_sources(&mut self, root: usize) -> Result {
        let mut tasks = Vec::new();
        tasks.try_push(Task::Visit(root))?;
        while let Some(task) = tasks.pop() {
            match task {
                Task::Emit(unit) => self.emit(unit)?,
                Task::Visit(unit) if self.is_started[unit] => {}
                Task::Visit(unit) => {
                    self.is_started[unit] = true;
                    tasks.try_push(Task::Emit(unit))?;
                    self.push_sources(unit, &mut tasks)?;
                }
            }
        }
        Ok(())
    }

    /// Pushes a task to visit each unit that computes an operand of `unit`. If there are exactly two operands, the
    /// one that comes later in the old code is visited first. In a long sum, that operand is the running total, so
    /// each term is computed just before it is added and does not have to wait in memory.
    fn push_sources(&self, unit: usize, tasks: &mut Vec<Task>) -> Result {
        let first = tasks.len();
        let mut pushed = Ok(());
        for instruction in self.needed_instructions(unit) {
            self.old.reads(instruction, |x| {
                if let Operand::Register(register) = x {
                    pushed =
                        pushed.and(tasks.try_push(Task::Visit(self.unit_of[register as usize])));
                }
            });
        }
        if let [Task::Visit(below), Task::Visit(top)] = &mut tasks[first..]
            && below > top
        {
            core::mem::swap(below, top);
        }
        Ok(pushed?)
    }

    fn emit(&mut self, unit: usize) -> Result {
        for index in self.units[unit].clone().filter(|&index| self.liveness.is_needed[index]) {
            let Instruction { result, op } = self.old.instructions[index];
            // A conditional may be needed only for the side effects of its branches. The instructions that computed
            // its value have then been dropped, so each branch yields 0 instead.
            let is_unused =
                matches!(op, Op::Else(_) | Op::End(_)) && !self.liveness.is_read[result as usize];
            let op =
                self.new.adopt(self.old, op, |x| Ok(if is_unused { Operand::ZERO } else { x }))?;
            self.new.instructions.try_push(Instruction { result, op })?;
        }
        Ok(())
    }
}

struct Liveness {
    /// For each instruction, whether an output or an impure callback needs it.
    is_needed: Vec<bool>,
    /// For each register, whether a needed instruction reads it.
    is_read: Vec<bool>,
}

impl Liveness {
    fn of(code: &Code) -> Result<Self> {
        let mut is_needed = memory::filled(false, code.instructions.len())?;
        let mut is_read = memory::filled(false, code.registers as usize)?;
        // The loop below walks backwards. For each conditional that it is currently inside, this stack holds the
        // indices of the conditional's `End` and `Else` instructions.
        let mut open = Vec::new();
        let mut next_needed = usize::MAX;
        for (index, instruction) in code.instructions.iter().enumerate().rev() {
            is_needed[index] = match instruction.op {
                Op::Output(..) => true,
                Op::Call(callback, _) if !code.callbacks[callback as usize].pure => true,
                Op::If(_) => {
                    let [end, middle] = open.pop().expect("a conditional is open");
                    let has_needed_part = next_needed <= end;
                    is_needed[end] = has_needed_part;
                    is_needed[middle] = has_needed_part;
                    has_needed_part
                }
                _ => is_read[instruction.result as usize],
            };
            match instruction.op {
                Op::End(_) => open.try_push([index, index])?,
                Op::Else(_) => open.last_mut().expect("a conditional is open")[1] = index,
                _ => {}
            }
            if is_needed[index] {
                next_needed = index;
                code.reads(instruction, |x| {
                    if let Operand::Register(register) = x {
                        is_read[register as usize] = true;
                    }
                });
            }
        }
        Ok(Liveness { is_needed, is_read })
    }
}
