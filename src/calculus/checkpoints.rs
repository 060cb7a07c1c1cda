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

/// A *checkpoint* is a value whose gradient is computed once and reused by all the results that depend on it. It is
/// called *wide* if that gradient has more than this many entries per such result.
///
/// A value that is computed from a wide checkpoint is not made a checkpoint itself. Its gradient would repeat all
/// those entries, which would cost more than differentiating the value again for each result.
const MAX_DERIVATIVES_PER_RESULT: usize = 8;

/// Finds the intermediate values that several results share, and computes the gradient of each once, for all those
/// results to reuse. Such a value is called a *checkpoint*. A value is skipped if its gradient would cost more than
/// it saves.
pub fn differentiate_shared_values(
    differentiator: &mut Differentiator,
    dependence: &Dependence,
    results: &[Operand],
) -> Result {
    if results.len() < 2 {
        return Ok(());
    }
    let users = users_of_registers(differentiator.code(), dependence, results)?;
    // For each register, whether it is a checkpoint with a large gradient, or is computed from such a checkpoint.
    // `MAX_DERIVATIVES_PER_RESULT` defines "large".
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
        // A value that is computed from one with a large gradient is normally skipped, because its own gradient
        // would be large too. But if the value is itself a result, that gradient has to be computed anyway.
        let is_worthwhile = users.is_result || !is_wide[result as usize];
        // A value that is computed inside a branch is not defined on every path, so its gradient cannot be computed
        // once and then reused everywhere.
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
    /// Identifies one of the reverse sweeps that reach this register, by the value at which that sweep starts. That
    /// value is either a result of the formula, or a register that several results share.
    owner: Register,
    /// Whether at least two reverse sweeps, with different starting values, reach this register.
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

/// For each register, finds out which of the formula's results depend on it. The entry is `None` for a register
/// that contributes to no result's derivative.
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
        // `owner` identifies a reverse sweep, usually by the register at which it starts. Each result needs a sweep
        // of its own, so give it a number that no register has.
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
