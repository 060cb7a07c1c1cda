//! Chooses the values that are differentiated once for all the results that use them.
//!
//! If a thousand results use one long subexpression, a reverse sweep from each result would go through that
//! subexpression a thousand times. So a value that several results share becomes a *checkpoint*: it gets a sweep of
//! its own, and every later sweep that reaches it multiplies by the stored gradient and goes no further.

use super::dependence::Dependence;
use super::reverse::Differentiator;
use crate::compile::code::{Code, Instruction, Operand, Register};
use crate::error::Result;
use crate::system::memory;
use alloc::vec::Vec;

/// A checkpoint is *wide* if its gradient has more than this many entries per result that uses the checkpoint. A
/// value that is computed from a wide checkpoint is not made a checkpoint itself. Its gradient would repeat all
/// those entries, which would cost more than the sweeps that it saves.
const MAX_DERIVATIVES_PER_RESULT: usize = 8;

/// Makes a checkpoint of each value that several results share, unless that would cost more than it saves.
pub fn differentiate_shared_values(
    differentiator: &mut Differentiator,
    dependence: &Dependence,
    results: &[Operand],
) -> Result {
    if results.len() < 2 {
        return Ok(());
    }
    let users = users_of_registers(differentiator.code(), dependence, results)?;
    // For each register, whether it is a wide checkpoint or is computed from one.
    let mut is_wide = memory::filled(false, dependence.register_count())?;
    let mut open_branches = 0;
    for index in 0..dependence.instruction_count {
        let Instruction { result, op } = differentiator.code().instructions[index];
        open_branches += op.nesting_change();
        dependence.active_operands(differentiator.code(), op, |x| {
            if let Operand::Register(operand) = x {
                is_wide[result as usize] |= is_wide[operand as usize];
            }
        });
        let Some(users) = users[result as usize].filter(|it| it.is_shared) else { continue };
        // A result's gradient has to be computed anyway, however many entries it has.
        let is_worthwhile = users.is_result || !is_wide[result as usize];
        // A value that is computed inside a branch cannot be a checkpoint, because it is not defined on every path.
        let is_always_defined = op.defines() && open_branches == 0;
        if is_worthwhile && is_always_defined && differentiator.can_be_checkpoint(result) {
            let derivatives = differentiator.add_checkpoint(result)?;
            is_wide[result as usize] =
                derivatives > MAX_DERIVATIVES_PER_RESULT * users.results as usize;
        }
    }
    Ok(())
}

/// Describes which results of the formula depend on one register, and thus which reverse sweeps reach it. It keeps
/// only a count and a range of rows, instead of the whole set of results.
#[derive(Clone, Copy)]
struct Users {
    /// Identifies one sweep that reaches this register, by where that sweep starts. The start is either a result or
    /// a shared register.
    owner: Register,
    /// Whether sweeps with two different `owner`s reach this register.
    is_shared: bool,
    /// Whether this register is itself a result.
    is_result: bool,
    /// The least and the greatest row of the Jacobian among the results that depend on this register.
    first_row: u32,
    last_row: u32,
    /// An upper bound on the number of results that depend on this register.
    results: u32,
}

impl Users {
    fn merge(self, other: Users) -> Users {
        let first_row = self.first_row.min(other.first_row);
        let last_row = self.last_row.max(other.last_row);
        let has_new_owner = self.owner != other.owner;
        let results = if has_new_owner { self.results + other.results } else { self.results };
        Users {
            is_shared: self.is_shared || has_new_owner,
            first_row,
            last_row,
            results: results.min(last_row - first_row + 1),
            ..self
        }
    }
}

/// Computes the `Users` of each register. The entry is `None` for a register that contributes to no result's
/// derivative.
fn users_of_registers(
    code: &Code,
    dependence: &Dependence,
    results: &[Operand],
) -> Result<Vec<Option<Users>>> {
    let mut all = memory::filled(None::<Users>, dependence.register_count())?;
    let add = |all: &mut [Option<Users>], x: Operand, users: Users| {
        if let Operand::Register(register) = x {
            let known = &mut all[register as usize];
            *known = Some(known.map_or(users, |known| known.merge(users)));
        }
    };
    for (row, &result) in (0..).zip(results).filter(|&(_, &it)| dependence.is_active(it)) {
        // Each result starts a sweep of its own, so give it an `owner` number that is beyond all register numbers.
        let owner = code.registers + row;
        let users = Users {
            owner,
            is_shared: false,
            is_result: true,
            first_row: row,
            last_row: row,
            results: 1,
        };
        add(&mut all, result, users);
    }
    for &Instruction { result, op } in
        code.instructions[..dependence.instruction_count].iter().rev()
    {
        let Some(users) = all[result as usize] else { continue };
        let owner = if users.is_shared { result } else { users.owner };
        let passed_on = Users { owner, is_shared: false, is_result: false, ..users };
        dependence.active_operands(code, op, |x| add(&mut all, x, passed_on));
    }
    Ok(all)
}
