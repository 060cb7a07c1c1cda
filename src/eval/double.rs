//! The domain in which the stack machine evaluates a formula directly on doubles.

use super::domain::Domain;
use super::machine::Machine;
use super::optional::OptionalEvaluation;
use super::primitives;
use super::scope::Array;
use crate::error::Result;
use crate::grammar::callback::Callback;
use crate::grammar::operations::{Binary, Unary};
use crate::parse::Item;
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{InlineBuffer, Scratch};

pub type LocalsBuffer = InlineBuffer<f64, { memory::inline(128) }>;

pub struct Doubles<'a> {
    inputs: &'a [f64],
    locals: Scratch<'a, f64>,
}

impl<'a> Doubles<'a> {
    pub fn new(inputs: &'a [f64], buffer: &'a mut LocalsBuffer) -> Self {
        Doubles { inputs, locals: Scratch::new(buffer) }
    }
}

impl Domain for Doubles<'_> {
    type Value = f64;

    fn constant(number: f64) -> f64 {
        number
    }

    fn known_condition(value: f64) -> Option<bool> {
        Some(value != 0.0)
    }

    fn as_double(value: f64) -> Option<f64> {
        Some(value)
    }

    fn operate_with_options(machine: &mut Machine<Self>, item: Item, first: usize) -> Result<f64> {
        let OptionalEvaluation(operate) = machine.rules.optional_code();
        operate(machine, item, first)
    }

    fn input(&self, index: u32) -> f64 {
        self.inputs[index as usize]
    }

    fn element(&mut self, array: Array, index: f64) -> Result<f64> {
        Ok(primitives::element(array.of(self.inputs), index))
    }

    fn unary(&mut self, operation: Unary, x: f64) -> Result<f64> {
        Ok(primitives::unary(operation)(x))
    }

    #[cfg_attr(not(small_core), inline(always))]
    fn binary(&mut self, operation: Binary, x: f64, y: f64) -> Result<f64> {
        // Each common operation has its own arm. There the primitive is known at compile time, so
        // it is inlined instead of being called through a pointer.
        Ok(match operation {
            Binary::Add => primitives::binary(Binary::Add)(x, y),
            Binary::Sub => primitives::binary(Binary::Sub)(x, y),
            Binary::Div => primitives::binary(Binary::Div)(x, y),
            Binary::Mul => primitives::binary(Binary::Mul)(x, y),
            _ => primitives::binary(operation)(x, y),
        })
    }

    fn fma(&mut self, [x, y, z]: [f64; 3]) -> Result<f64> {
        Ok(primitives::fma(x, y, z))
    }

    fn call(&mut self, callback: &Callback, arguments: &[f64]) -> Result<f64> {
        Ok(callback.call(arguments)?)
    }

    fn declare(&mut self, initial: Option<f64>) -> Result<u32> {
        self.locals.try_push(initial.unwrap_or(f64::NAN))?;
        Ok(self.locals.len() as u32 - 1)
    }

    fn load(&mut self, local: u32) -> Result<f64> {
        Ok(self.locals[local as usize])
    }

    fn store(&mut self, local: u32, value: f64) -> Result {
        self.locals[local as usize] = value;
        Ok(())
    }
}
