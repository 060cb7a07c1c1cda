//! Activity analysis: finds the values that depend on the inputs with respect to which we differentiate.
//!
//! Those inputs are the *variables*. A value is *active* if it is a variable, or if it has a derivative with respect
//! to a variable. So `floor(x)` is not active, because its derivative is always 0.

use super::messages::{self, MOST_ADDED};
use crate::compile::code::{Code, Instruction, Op, Operand, Register};
use crate::error::Result;
use crate::eval::derivatives::{self, DerivativeRule};
use crate::eval::scope::Array;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// The result of activity analysis. It describes only the formula's own code, and not the code that is later added
/// for the derivatives.
pub struct Dependence {
    /// How many instructions the formula's own code has.
    pub instruction_count: usize,
    /// The indices of the inputs with respect to which we differentiate, in ascending order.
    pub variables: Vec<u32>,
    /// For each register, whether it is *active*, which means that it has a derivative with respect to one of the
    /// `variables`.
    is_active: Vec<bool>,
    /// For each register, the index of the instruction that defines it.
    definitions: Vec<u32>,
    /// The reassignments of active registers, in ascending order. Each entry has the register, and the index of the
    /// `Set` instruction that overwrites it.
    assignments: Vec<(Register, u32)>,
}

impl Dependence {
    pub fn of(code: &Code, variables: &[u32]) -> Result<Self> {
        let mut variables = memory::collect(variables.iter().copied())?;
        variables.sort_unstable();
        variables.dedup();
        let mut found = Dependence {
            instruction_count: code.instructions.len(),
            variables,
            is_active: memory::filled(false, code.registers as usize)?,
            definitions: memory::filled(0, code.registers as usize)?,
            assignments: Vec::new(),
        };
        let mut elements = 0;
        for (index, &Instruction { result, op }) in (0..).zip(&code.instructions) {
            let mut is_active = found.is_active[result as usize];
            if let Op::Element(array, _) = op {
                // If the subscript is not a constant, any element of the array may be selected. So the derivative
                // needs one term for each element that we differentiate with respect to. Count those terms, to
                // limit the size of the code.
                elements += found.variables_in(array).len();
                is_active = !found.variables_in(array).is_empty();
            } else {
                found.active_operands(code, op, |_| is_active = true);
            }
            found.is_active[result as usize] = is_active;
            if op.defines() {
                found.definitions[result as usize] = index;
            } else if is_active && matches!(op, Op::Set(_)) {
                found.assignments.try_push((result, index))?;
            }
        }
        if elements > found.variables.len() + MOST_ADDED {
            return Err(messages::too_large());
        }
        found.assignments.sort_unstable();
        Ok(found)
    }

    /// How many registers the formula's own code has.
    pub fn register_count(&self) -> usize {
        self.is_active.len()
    }

    pub fn is_active(&self, x: Operand) -> bool {
        match x {
            Operand::Register(register) => self.is_active.get(register as usize) == Some(&true),
            Operand::Input(input) => self.variables.binary_search(&input).is_ok(),
            Operand::Constant(_) => false,
        }
    }

    /// Calls `visit` on each operand through which a derivative flows into `op`. It skips the operands that are not
    /// active, meaning that they depend on no variable of differentiation. It also skips those on which `op` has
    /// the derivative 0, such as the operand of `floor`.
    pub fn active_operands(&self, code: &Code, op: Op, mut visit: impl FnMut(Operand)) {
        let mut visit_active = |x| {
            if self.is_active(x) {
                visit(x);
            }
        };
        let mut visit_unless_flat = |operands: &[Operand], rules: &[DerivativeRule]| {
            for (&x, rule) in operands.iter().zip(rules) {
                if !matches!(rule, DerivativeRule::Flat) {
                    visit_active(x);
                }
            }
        };
        match op {
            Op::Unary(operation, x) => visit_unless_flat(&[x], &[derivatives::of_unary(operation)]),
            Op::Binary(operation, x, y) => {
                visit_unless_flat(&[x, y], &derivatives::of_binary(operation))
            }
            Op::End(operands) => {
                visit_unless_flat(code.arguments(operands), &derivatives::OF_CHOICE)
            }
            Op::Copy(x) | Op::Set(x) => visit_active(x),
            Op::Fma(operands) | Op::Call(_, operands) => {
                code.arguments(operands).iter().copied().for_each(visit_active)
            }
            Op::Element(array, _) => {
                self.variables_in(array).iter().for_each(|&input| visit(Operand::Input(input)))
            }
            Op::If(_) | Op::Else(_) | Op::Output(..) => {}
        }
    }

    /// Returns the input indices of those elements of `array` with respect to which we differentiate.
    pub fn variables_in(&self, array: Array) -> &[u32] {
        let count_below = |end: u32| self.variables.partition_point(|&input| input < end);
        &self.variables[count_below(array.first)..count_below(array.first + array.len)]
    }

    /// Returns the index of the last instruction that writes `register`, among the instructions before index
    /// `reader`. The register must be active, which means that it depends on a variable of differentiation.
    pub fn last_write(&self, register: Register, reader: u32) -> u32 {
        let count_before = self.assignments.partition_point(|&it| it < (register, reader));
        match self.assignments[..count_before].last() {
            Some(&(assigned, index)) if assigned == register => index,
            _ => self.definitions[register as usize],
        }
    }

    /// Pushes onto `sources` the operands that `register` is directly computed from, leaving out those through
    /// which no derivative flows. A register may be written several times, so this covers every instruction that
    /// writes it before index `reader`.
    pub fn push_sources(
        &self,
        code: &Code,
        register: Register,
        mut reader: u32,
        sources: &mut Vec<Operand>,
    ) -> Result {
        let mut pushed = Ok(());
        while reader != self.definitions[register as usize] {
            reader = self.last_write(register, reader);
            let op = code.instructions[reader as usize].op;
            self.active_operands(code, op, |x| pushed = pushed.and(sources.try_push(x)));
        }
        Ok(pushed?)
    }

    /// Whether `register` holds a local variable that is assigned inside a conditional. The register must depend on
    /// a variable of differentiation, because the assignments of other registers are not recorded.
    pub fn is_mutable(&self, register: Register) -> bool {
        self.assignments.binary_search_by_key(&register, |it| it.0).is_ok()
    }

    /// Whether the instruction at `index` is a `Set` that overwrites `register`, and that register depends on a
    /// variable of differentiation.
    pub fn is_assignment(&self, register: Register, index: u32) -> bool {
        self.assignments.binary_search(&(register, index)).is_ok()
    }
}
