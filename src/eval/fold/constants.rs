//! The domain in which the stack machine folds constants. Its values are the compiler's
//! `Constant`s, so folding and compiling give the same results.

use crate::error::Result;
use crate::eval::constant::Constant;
use crate::eval::domain::Domain;
use crate::eval::primitives;
use crate::eval::scope::Array;
use crate::grammar::callback::Callback;
use crate::grammar::formula::IntegerLiteral;
use crate::grammar::operations::{Binary, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

pub struct Constants<'a> {
    inputs: &'a [f64],
    locals: Vec<Constant>,
}

impl<'a> Constants<'a> {
    pub fn new(inputs: &'a [f64]) -> Self {
        Constants { inputs, locals: Vec::new() }
    }
}

impl Domain for Constants<'_> {
    type Value = Constant;

    fn constant(number: f64) -> Constant {
        Constant::of(number)
    }

    fn known_condition(value: Constant) -> Option<bool> {
        Some(value.double != 0.0)
    }

    fn parsed_number(&mut self, value: f64, digits: IntegerLiteral) -> Result<Constant> {
        Ok(Constant::of_literal(value, digits))
    }

    fn input(&self, index: u32) -> Constant {
        Constant::of(self.inputs[index as usize])
    }

    fn element(&mut self, array: Array, index: Constant) -> Result<Constant> {
        Ok(Constant::of(primitives::element(array.of(self.inputs), index.double)))
    }

    fn unary(&mut self, operation: Unary, x: Constant) -> Result<Constant> {
        Ok(Constant::unary(operation, x, false))
    }

    fn binary(&mut self, operation: Binary, x: Constant, y: Constant) -> Result<Constant> {
        Ok(Constant::binary(operation, x, y, false))
    }

    fn fma(&mut self, [x, y, z]: [Constant; 3]) -> Result<Constant> {
        Ok(Constant::of(primitives::fma(x.double, y.double, z.double)))
    }

    fn call(&mut self, callback: &Callback, arguments: &[Constant]) -> Result<Constant> {
        let arguments = memory::collect(arguments.iter().map(|it| it.double))?;
        Ok(Constant::of(callback.call(&arguments)?))
    }

    fn declare(&mut self, initial: Option<Constant>) -> Result<u32> {
        self.locals.try_push(initial.unwrap_or(Self::placeholder()))?;
        Ok(self.locals.len() as u32 - 1)
    }

    fn load(&mut self, local: u32) -> Result<Constant> {
        Ok(self.locals[local as usize])
    }

    fn store(&mut self, local: u32, value: Constant) -> Result {
        self.locals[local as usize] = value;
        Ok(())
    }
}
