//! Decides which products need a *guard* in their derivative, which is a run-time test for a factor that is 0. This
//! file handles the products in which both factors depend on variables of differentiation.
//!
//! At `b = 0`, the product `sqrt(a) * b` is 0 for every `a`, so its derivative with respect to `a` is 0. But at
//! `a = 0` the chain rule computes `b / (2 * sqrt(a))`, which is NaN. A guard on `b != 0` gives the exact 0.
//!
//! The guard is wrong if the factors share a variable: `sqrt(a) * sqrt(a)` has the derivative 1. The guard is also
//! left out if the zero is never multiplied by anything that can be infinite, as in the polynomial `a * b * c`.
//! There it would only cost time.

use super::dependence::Dependence;
use crate::compile::code::{Code, Instruction, Op, Operand, Register};
use crate::error::Result;
use crate::grammar::operations::{Binary, Reduction, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// The budget for the graph searches that test whether the two factors of a product depend on a common variable.
/// Together they may take this many steps per instruction, plus `SPARE_STEPS`, which keeps compile time linear.
/// Once the budget is spent, a product that would need a search is differentiated by the plain chain rule, with no
/// test for a zero factor.
const STEPS_PER_INSTRUCTION: usize = 64;
const SPARE_STEPS: usize = 1 << 24;

pub struct ZeroFactors<'d> {
    dependence: &'d Dependence,
    /// For each register, whether its value and its derivatives are finite when the inputs are of moderate size.
    is_finite: Vec<bool>,
    /// For each register, whether its adjoint is known to be constant, known to be finite, or neither.
    adjoints: Vec<Bound>,
    /// For each register, an approximation of the set of variables that it depends on.
    variables: Vec<VariableSet>,
    /// The visited marks of the graph searches in `are_independent`. For each value, this has the number of the
    /// last search that visited it. The entries for the registers come first, and then those for the variables.
    marks: Vec<u32>,
    searches: u32,
    steps_left: usize,
}

/// What is known about a derivative. The variants are ordered from the strongest guarantee to the weakest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Bound {
    Constant,
    Finite,
    Unknown,
}

/// A fixed-size approximation of a set of variables, which may include variables that the true set lacks. Each
/// variable is identified by its position in `Dependence::variables`.
#[derive(Clone, Copy)]
struct VariableSet {
    /// Bit `position % 64` is set for each variable in the set.
    bits: u64,
    first: u32,
    last: u32,
}

impl VariableSet {
    const EMPTY: Self = VariableSet { bits: 0, first: u32::MAX, last: 0 };

    fn union(self, other: Self) -> Self {
        VariableSet {
            bits: self.bits | other.bits,
            first: self.first.min(other.first),
            last: self.last.max(other.last),
        }
    }

    /// Whether the two sets share a variable. Returns `None` if the approximations are too coarse to tell.
    fn intersects(self, other: Self) -> Option<bool> {
        let both = self.union(other);
        if self.bits & other.bits == 0 || self.last < other.first || other.last < self.first {
            Some(false)
        } else if both.last - both.first < 64 {
            Some(true)
        } else {
            let shares_an_end = self.first == other.first || self.last == other.last;
            shares_an_end.then_some(true)
        }
    }
}

impl<'d> ZeroFactors<'d> {
    pub fn of(code: &Code, dependence: &'d Dependence) -> Result<Self> {
        let registers = dependence.register_count();
        let mut found = ZeroFactors {
            dependence,
            is_finite: memory::filled(true, registers)?,
            adjoints: memory::filled(Bound::Constant, registers)?,
            variables: memory::filled(VariableSet::EMPTY, registers)?,
            marks: Vec::new(),
            searches: 0,
            steps_left: SPARE_STEPS
                .saturating_add(STEPS_PER_INSTRUCTION.saturating_mul(code.instructions.len())),
        };
        for instruction @ &Instruction { result, op } in &code.instructions {
            let mut is_finite = keeps_finite(op);
            code.reads(instruction, |x| is_finite &= found.is_finite(x));
            found.is_finite[result as usize] &= is_finite || matches!(op, Op::If(_));
            let mut variables = found.variables[result as usize];
            dependence.active_operands(code, op, |x| variables = variables.union(found.set_of(x)));
            found.variables[result as usize] = variables;
        }
        for &Instruction { result, op } in code.instructions.iter().rev() {
            dependence.active_operands(code, op, |x| {
                if let Operand::Register(operand) = x {
                    let bound =
                        found.partial_bound(result, op, x).max(found.adjoints[result as usize]);
                    found.adjoints[operand as usize] = found.adjoints[operand as usize].max(bound);
                }
            });
        }
        Ok(found)
    }

    /// Whether the adjoint of `register` is a constant, which means that every result is linear in that register.
    pub fn has_constant_adjoint(&self, register: Register) -> bool {
        self.adjoints[register as usize] == Bound::Constant
    }

    /// Given `product = own * other`, decides whether the derivative that flows back to `own` must be skipped at
    /// run time where `other` is 0. That is needed if the chain rule could multiply that 0 by infinity, and it is
    /// correct only if the two factors depend on no common variable.
    pub fn needs_guard(
        &mut self,
        code: &Code,
        product: Register,
        own: Operand,
        other: Operand,
    ) -> Result<bool> {
        if self.is_finite(own) && self.adjoints[product as usize] != Bound::Unknown {
            return Ok(false);
        }
        match self.set_of(own).intersects(self.set_of(other)) {
            Some(shares_a_variable) => Ok(!shares_a_variable),
            None => self.are_independent(code, own, other, product),
        }
    }

    fn is_finite(&self, x: Operand) -> bool {
        match x {
            Operand::Register(register) => self.is_finite[register as usize],
            Operand::Input(_) => true,
            Operand::Constant(bits) => f64::from_bits(bits).is_finite(),
        }
    }

    /// Tells whether the partial derivative of `op` with respect to its operand `x` is known to be constant, known
    /// to be finite, or neither. `result` is the register that `op` writes.
    fn partial_bound(&self, result: Register, op: Op, x: Operand) -> Bound {
        match op {
            Op::Copy(_) | Op::Set(_) | Op::End(_) => Bound::Constant,
            Op::Unary(Unary::Neg, _) | Op::Binary(Binary::Add | Binary::Sub, ..) => Bound::Constant,
            Op::Binary(Binary::Mul, first, second) => match if x == first { second } else { first }
            {
                other if !self.is_finite(other) => Bound::Unknown,
                Operand::Constant(_) => Bound::Constant,
                _ => Bound::Finite,
            },
            _ if self.is_finite[result as usize] => Bound::Finite,
            _ => Bound::Unknown,
        }
    }

    fn set_of(&self, x: Operand) -> VariableSet {
        match x {
            Operand::Register(register) => self.variables[register as usize],
            _ => {
                let position = self.position_of(x) as u32;
                VariableSet { bits: 1 << (position % 64), first: position, last: position }
            }
        }
    }

    /// The position in `Dependence::variables` of `x`, which is a variable.
    fn position_of(&self, x: Operand) -> usize {
        self.dependence.variables.partition_point(|&input| Operand::Input(input) < x)
    }

    /// Whether `first` and `second` depend on no common variable. One graph search marks every value that `first`
    /// is computed from and that has a derivative. A second search checks that `second` is computed from none of
    /// those. The answer is also false if the searches use up `steps_left`.
    fn are_independent(
        &mut self,
        code: &Code,
        first: Operand,
        second: Operand,
        product: Register,
    ) -> Result<bool> {
        let dependence = self.dependence;
        if self.marks.is_empty() {
            self.marks =
                memory::filled(0, dependence.register_count() + dependence.variables.len())?;
        }
        let first_search = self.searches + 1;
        let product_index = dependence.last_write(product, u32::MAX);
        for start in [first, second] {
            self.searches += 1;
            let mut unvisited = Vec::new();
            unvisited.try_push(start)?;
            while let Some(x) = unvisited.pop() {
                let node = match x {
                    Operand::Register(register) => register as usize,
                    _ => dependence.register_count() + self.position_of(x),
                };
                let mark = core::mem::replace(&mut self.marks[node], self.searches);
                self.steps_left = self.steps_left.saturating_sub(1);
                if mark == self.searches {
                    continue;
                } else if mark == first_search || self.steps_left == 0 {
                    return Ok(false);
                }
                if let Operand::Register(register) = x {
                    dependence.push_sources(code, register, product_index, &mut unvisited)?;
                }
            }
        }
        Ok(true)
    }
}

/// Whether `op` has a finite value and finite partial derivatives when its operands are of moderate size.
fn keeps_finite(op: Op) -> bool {
    use {Binary::*, Unary::*};
    match op {
        Op::Unary(Unary::Reduction(reduction), _) => {
            matches!(reduction, self::Reduction::Sum | self::Reduction::Mean)
        }
        Op::Unary(operation, _) => matches!(operation, Neg | Abs | Sin | Cos | Tanh | Atan | Erf),
        Op::Binary(Div, _, divisor) => divisor.number().is_some_and(f64::is_normal),
        Op::Binary(Pow, _, exponent) => matches!(exponent.number(), Some(3.0 | 4.0)),
        Op::Binary(operation, ..) => {
            matches!(operation, Add | Sub | Mul | Min | Max) || operation.compares()
        }
        Op::Call(..) | Op::Element(..) => false,
        _ => true,
    }
}
