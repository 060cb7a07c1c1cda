//! The pass that implements `Flags::FAST` on register code. It turns powers with a constant exponent, and divisions
//! by a constant, into multiplications.
//!
//! This pass runs after differentiation. So the derivative of `x^n` still comes from the rule for powers, which
//! handles special points such as `x = 0`, and not from the multiplications that replace the power.

use super::code::{Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::grammar::operations::{Binary, Unary};
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

const LARGEST_POWER: f64 = 32.0;

pub fn rewrite(old: Code, is_single: bool) -> Result<Code> {
    let code = old.emptied()?;
    let mut pass = Rewriter {
        code,
        is_single,
        done: Map::default(),
        in_order: Vec::new(),
        branches: Vec::new(),
    };
    // For each old register, the operand that holds its value in the new code.
    let mut moved = memory::collect((0..old.registers).map(Operand::Register))?;
    for &Instruction { result, op } in &old.instructions {
        let op = pass.code.adopt(&old, op, |x| match x {
            Operand::Register(register) => Ok(moved[register as usize]),
            _ => Ok(x),
        })?;
        match pass.cheaper(op)? {
            new @ Op::Copy(product @ Operand::Register(_)) if new != op => {
                moved[result as usize] = product
            }
            op => pass.code.instructions.try_push(Instruction { result, op })?,
        }
    }
    Ok(Code { pattern: old.pattern, ..pass.code })
}

struct Rewriter {
    code: Code,
    is_single: bool,
    /// The operations that have been emitted on every path to the current instruction. They are reused, so that
    /// `x^12` can start from an existing `x^6`.
    done: Map<Op, Operand>,
    in_order: Vec<Op>,
    /// For each conditional branch that we are inside, the length that `in_order` had when the branch began. When
    /// the branch ends, the operations added since then are removed from `done`, because later code cannot rely on
    /// them having run.
    branches: Vec<usize>,
}

fn constant(number: f64) -> Operand {
    Operand::Constant(number.to_bits())
}

impl Rewriter {
    fn cheaper(&mut self, op: Op) -> Result<Op> {
        if let Op::Else(_) | Op::End(_) = op {
            for op in self.in_order.drain(self.branches.pop().expect("a branch is open")..) {
                self.done.remove(&op);
            }
        }
        if let Op::If(_) | Op::Else(_) = op {
            self.branches.try_push(self.in_order.len())?;
        }
        if matches!(op, Op::Binary(Binary::Mul, x, y) if x == y) {
            return self.add(op).map(Op::Copy);
        }
        let Op::Binary(operation, x, y) = op else { return Ok(op) };
        let Some(y) = self.code.constant(y).map(|y| y.double) else { return Ok(op) };
        let halves = (2.0 * y) as i32;
        Ok(match operation {
            Binary::Div if y.recip().is_normal() => Op::Binary(Binary::Mul, x, constant(y.recip())),
            // In single precision, an integer power must be accurate to 2 ulp. A chain of multiplications would not
            // be.
            Binary::Pow if self.is_single && halves % 2 == 0 => op,
            Binary::Pow if y.abs() <= LARGEST_POWER && f64::from(halves) == 2.0 * y => {
                if halves % 2 == 0 {
                    Op::Copy(self.power(x, halves / 2)?)
                } else {
                    let size = self.add(Op::Unary(Unary::Abs, x))?;
                    let root = self.root(x)?;
                    let operation = if halves < 0 { Binary::Div } else { Binary::Mul };
                    Op::Binary(operation, self.power(size, halves / 2)?, root)
                }
            }
            _ => op,
        })
    }

    /// Emits `x^n` by repeated squaring. For a negative `n` it takes the reciprocal first, so that no intermediate
    /// value overflows unless the result does.
    fn power(&mut self, x: Operand, n: i32) -> Result<Operand> {
        let base = match n {
            0 => return Ok(constant(1.0)),
            1.. => x,
            _ => self.add(Op::Binary(Binary::Div, constant(1.0), x))?,
        };
        let mut power = base;
        let n = n.unsigned_abs();
        for bit in (0..n.ilog2()).rev() {
            power = self.add(Op::Binary(Binary::Mul, power, power))?;
            if n >> bit & 1 == 1 {
                power = self.add(Op::Binary(Binary::Mul, power, base))?;
            }
        }
        Ok(power)
    }

    /// Emits `x^0.5`. A plain square root is wrong in two cases: `(-0)^0.5` must be +0 and not -0, and `(-inf)^0.5`
    /// must be +inf and not NaN.
    fn root(&mut self, x: Operand) -> Result<Operand> {
        let is_lowest = self.add(Op::Binary(Binary::Eq, x, constant(f64::NEG_INFINITY)))?;
        let raised = self.code.emit_choice([is_lowest, constant(f64::INFINITY), x])?;
        let root = self.add(Op::Unary(Unary::Sqrt, raised))?;
        self.add(Op::Unary(Unary::Abs, root))
    }

    fn add(&mut self, op: Op) -> Result<Operand> {
        if let Some(&known) = self.done.get(&op) {
            return Ok(known);
        }
        let result = self.code.emit(op)?;
        self.in_order.try_push(op)?;
        hash::insert(&mut self.done, op, result)?;
        Ok(result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::compiler::compile;
    use crate::eval::scope::Scope;
    use crate::grammar::Grammar;

    #[test]
    fn powers_share_their_products_and_copy_nothing() {
        let expr = Grammar::math().parse("x^5 + x^2 + x^4").unwrap();
        let buffers = &mut Default::default();
        let code =
            compile(&expr, &mut Scope::with_inputs(buffers, &["x"]).unwrap(), Default::default())
                .unwrap();
        // The code has three multiplications, two additions and the output.
        assert_eq!(rewrite(code, false).unwrap().instructions.len(), 6);
    }
}
