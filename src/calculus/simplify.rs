//! Simplifies the terms of a derivative as a person would. Numbers are collected at the front of a product, equal
//! factors become a power, and equal summands become a multiple.
//!
//! Each step looks at only a few factors or summands, so it takes constant time.

use super::terms::{Form, ONE, Terms, ZERO, number};
use crate::compile::code::Operand;
use crate::error::Result;
use crate::eval::derivatives::Algebra;
use crate::grammar::operations::{Binary, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// The most subterms that one simplification step takes apart. The limit makes each step take constant time.
const REACH: usize = 8;

/// A product in normal form: the fraction `above / below`, times each of the `factors` raised to its exponent.
struct Product {
    above: f64,
    below: f64,
    factors: Vec<(Operand, i32)>,
}

impl Algebra for Terms {
    type Value = Operand;

    fn number(value: f64) -> Operand {
        number(value)
    }

    fn unary(&mut self, operation: Unary, x: Operand) -> Result<Operand> {
        match operation {
            Unary::Neg => self.binary(Binary::Mul, number(-1.0), x),
            _ => self.make(Form::Unary(operation), &[x]),
        }
    }

    fn binary(&mut self, operation: Binary, x: Operand, y: Operand) -> Result<Operand> {
        match (operation, exponent(y)) {
            (Binary::Add, _) => self.sum(&[(x, 1.0), (y, 1.0)]),
            (Binary::Sub, _) => self.sum(&[(x, 1.0), (y, -1.0)]),
            (Binary::Mul, _) => self.write(&self.factorise(&[(x, 1), (y, 1)])?),
            (Binary::Div, _) => self.write(&self.factorise(&[(x, 1), (y, -1)])?),
            (Binary::Pow, Some(power)) => self.write(&self.factorise(&[(x, power)])?),
            // The derivative rules apply `&` only to booleans, so it can be written as a conditional.
            (Binary::BitAnd, _) => self.choice(x, [y, ZERO]),
            _ => self.make(Form::Binary(operation), &[x, y]),
        }
    }
}

fn exponent(x: Operand) -> Option<i32> {
    x.number().filter(|&it| f64::from(it as i8) == it).map(|it| it as i32)
}

impl Terms {
    fn factorise(&self, parts: &[(Operand, i32)]) -> Result<Product> {
        let mut product = Product { above: 1.0, below: 1.0, factors: Vec::new() };
        let mut due = memory::collect(parts.iter().rev().copied())?;
        let mut reach = REACH;
        while let Some((x, power)) = due.pop() {
            let is_single = power.abs() == 1;
            let (later, sooner) = match self.parts(x).filter(|_| reach > 0) {
                Some((Form::Unary(Unary::Neg), &[x])) if is_single => {
                    (Some((x, power)), (number(-1.0), 1))
                }
                Some((Form::Binary(Binary::Mul), &[x, y])) if is_single => {
                    (Some((y, power)), (x, power))
                }
                Some((Form::Binary(Binary::Div), &[x, y])) if is_single => {
                    (Some((y, -power)), (x, power))
                }
                Some((Form::Binary(Binary::Pow), &[x, y]))
                    if power.abs() < 128 && exponent(y).is_some() =>
                {
                    (None, (x, power * exponent(y).unwrap_or(1)))
                }
                _ => {
                    product.multiply(x, power)?;
                    continue;
                }
            };
            later.into_iter().chain([sooner]).try_for_each(|part| due.try_push(part))?;
            reach -= 1;
        }
        product.factors.retain(|&(_, power)| power != 0);
        // This is an insertion sort, because the standard library's stable sort may allocate.
        let key = |&(x, _): &(Operand, i32)| (self.size(x), x);
        for last in 1..product.factors.len() {
            let sorted = &mut product.factors[..=last];
            let position = sorted[..last].partition_point(|it| key(it) <= key(&sorted[last]));
            sorted[position..].rotate_right(1);
        }
        Ok(product)
    }

    fn write(&mut self, product: &Product) -> Result<Operand> {
        let mut above = product.above * product.below.signum();
        let mut below = product.below.abs();
        if above == 0.0 {
            return Ok(ZERO);
        } else if above % below == 0.0 {
            (above, below) = (above / below, 1.0);
        } else if below % above == 0.0 {
            (above, below) = (above.signum(), below / above.abs());
        }
        let mut sides = [number(above), number(below)];
        for &(x, power) in &product.factors {
            let side = &mut sides[usize::from(power < 0)];
            let factor = match power.abs() {
                1 => x,
                size => self.make(Form::Binary(Binary::Pow), &[x, number(size.into())])?,
            };
            *side = match side.number() {
                Some(1.0) => factor,
                Some(-1.0) => self.make(Form::Unary(Unary::Neg), &[factor])?,
                _ => self.make(Form::Binary(Binary::Mul), &[*side, factor])?,
            };
        }
        if sides[1] == ONE { Ok(sides[0]) } else { self.make(Form::Binary(Binary::Div), &sides) }
    }

    /// Returns the simplified sum of `parts`, each of which is a term and its sign, 1 or -1.
    fn sum(&mut self, parts: &[(Operand, f64)]) -> Result<Operand> {
        let mut summands: Vec<Product> = Vec::new();
        let mut due = memory::collect(parts.iter().rev().copied())?;
        let mut reach = REACH / 2;
        while let Some((x, sign)) = due.pop() {
            if let Some((Form::Binary(operation @ (Binary::Add | Binary::Sub)), &[x, y])) =
                self.parts(x)
                && reach > 0
            {
                due.try_push((y, if operation == Binary::Add { sign } else { -sign }))?;
                due.try_push((x, sign))?;
                reach -= 1;
                continue;
            }
            let new = self.factorise(&[(number(sign), 1), (x, 1)])?;
            match summands.iter_mut().find(|old| old.is_like(&new)) {
                Some(old) => old.add(&new),
                None => summands.try_push(new)?,
            }
        }
        summands.retain(|summand| summand.above != 0.0);
        // Start the sum with a positive summand if there is one, so that it has no leading minus.
        let first = summands.iter().position(|summand| !summand.is_negative()).unwrap_or(0);
        if summands.is_empty() {
            return Ok(ZERO);
        }
        let mut total = self.write(&summands.remove(first))?;
        for mut summand in summands {
            let operation = if summand.is_negative() { Binary::Sub } else { Binary::Add };
            (summand.above, summand.below) = (summand.above.abs(), summand.below.abs());
            let next = self.write(&summand)?;
            total = self.make(Form::Binary(operation), &[total, next])?;
        }
        Ok(total)
    }
}

impl Product {
    fn multiply(&mut self, x: Operand, power: i32) -> Result {
        let side = if power < 0 { &mut self.below } else { &mut self.above };
        // A number is merged into the coefficient only if multiplying the two neither overflows nor underflows.
        let gathered = x.number().filter(|_| power.abs() == 1).map(|it| (it, *side * it));
        match gathered {
            Some((own, both)) if both.is_normal() || own == 0.0 && power > 0 => *side = both,
            _ => match self.factors.iter_mut().find(|old| old.0 == x && x.number().is_none()) {
                Some(old) => old.1 += power,
                None => self.factors.try_push((x, power))?,
            },
        }
        Ok(())
    }

    fn is_negative(&self) -> bool {
        (self.above < 0.0) != (self.below < 0.0)
    }

    fn is_like(&self, other: &Product) -> bool {
        let is_moderate = |it: &Product| {
            [it.above, it.below].iter().all(|it| (1e-100..1e100).contains(&it.abs()))
        };
        self.factors == other.factors && is_moderate(self) && is_moderate(other)
    }

    fn add(&mut self, other: &Product) {
        if self.below == other.below {
            self.above += other.above;
        } else {
            self.above = self.above * other.below + other.above * self.below;
            self.below *= other.below;
        }
    }
}
