//! What the fast flag does to register code: powers and divisions by a constant become products.
//!
//! It comes after the gradient, whose slopes at awkward points are thus those of the powers.

use super::code::{Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::grammar::operations::{Binary, Unary};
use crate::system::hash::{self, Map};
use crate::system::memory::TryPush;
use alloc::vec::Vec;
use core::mem;

const LARGEST_POWER: f64 = 32.0;

pub fn rewrite(mut code: Code) -> Result<Code> {
    let instructions = mem::take(&mut code.instructions);
    let mut pass = Pass { code, done: Map::default(), in_order: Vec::new(), branches: Vec::new() };
    for Instruction { result, op } in instructions {
        let op = pass.cheaper(op)?;
        pass.code.instructions.try_push(Instruction { result, op })?;
    }
    Ok(pass.code)
}

struct Pass {
    code: Code,
    /// What has been added on every path to here, so that `x^12` can start from `x^6`.
    done: Map<Op, Operand>,
    in_order: Vec<Op>,
    /// For each open branch, how many had been added before it.
    branches: Vec<usize>,
}

fn constant(number: f64) -> Operand {
    Operand::Constant(number.to_bits())
}

impl Pass {
    fn cheaper(&mut self, op: Op) -> Result<Op> {
        if let Op::Else(_) | Op::End(_) = op {
            for op in self.in_order.drain(self.branches.pop().expect("a branch is open")..) {
                self.done.remove(&op);
            }
        }
        if let Op::If(_) | Op::Else(_) = op {
            self.branches.try_push(self.in_order.len())?;
        }
        let Op::Binary(operation, x, Operand::Constant(bits)) = op else { return Ok(op) };
        let y = f64::from_bits(bits);
        let halves = (2.0 * y) as i32;
        Ok(match operation {
            Binary::Div if y.recip().is_normal() => Op::Binary(Binary::Mul, x, constant(y.recip())),
            Binary::Pow if y.abs() <= LARGEST_POWER && f64::from(halves) == 2.0 * y => {
                if halves % 2 == 0 {
                    Op::Copy(self.power(x, halves / 2)?)
                } else {
                    let (size, root) = (self.add(Op::Unary(Unary::Abs, x))?, self.root(x)?);
                    let operation = if halves < 0 { Binary::Div } else { Binary::Mul };
                    Op::Binary(operation, self.power(size, halves / 2)?, root)
                }
            }
            _ => op,
        })
    }

    /// The reciprocal is taken first, so nothing overflows unless the result does.
    fn power(&mut self, x: Operand, n: i32) -> Result<Operand> {
        let base = match n {
            0 => return Ok(constant(1.0)),
            1.. => x,
            _ => self.add(Op::Binary(Binary::Div, constant(1.0), x))?,
        };
        let (mut power, n) = (base, n.unsigned_abs());
        for bit in (0..n.ilog2()).rev() {
            power = self.add(Op::Binary(Binary::Mul, power, power))?;
            if n >> bit & 1 == 1 {
                power = self.add(Op::Binary(Binary::Mul, power, base))?;
            }
        }
        Ok(power)
    }

    /// `x^0.5`, which differs from a square root at -0 and at -infinity.
    fn root(&mut self, x: Operand) -> Result<Operand> {
        let is_lowest = self.add(Op::Binary(Binary::Eq, x, constant(f64::NEG_INFINITY)))?;
        self.code.mark(is_lowest, true)?;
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
        Ok(hash::insert(&mut self.done, op, result).and(Ok(result))?)
    }
}
