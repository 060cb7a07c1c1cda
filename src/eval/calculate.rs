//! One-shot evaluation: the yard's operator stack and the machine's value stack, and no tree.

use super::domain::Domain;
use super::machine::{Machine, Stacks};
use super::primitives;
use super::scope::{Array, Scope};
use crate::error::{Result, check_count};
use crate::grammar::operations::{Binary, Unary};
use crate::grammar::row::Callback;
use crate::grammar::{Grammar, Rules};
use crate::parse::yard;
use crate::system::memory::TryPush;
use smallvec::SmallVec;

impl Grammar {
    /// Computes infix text as it is read. `values[i]` belongs to `names[i]`, except that a name
    /// such as `v[3]` takes three values.
    pub fn calculate(&self, infix: &str, names: &[&str], values: &[f64]) -> Result<f64> {
        let mut scope = Scope::default();
        scope.add_inputs(names)?;
        check_count("values", scope.width(), values.len())?;
        run(self.rules(), infix, &mut scope, values)
    }
}

/// `inputs` must be as wide as the scope.
pub fn run<'a>(
    rules: &'a Rules,
    text: &'a str,
    scope: &mut Scope<'a>,
    inputs: &[f64],
) -> Result<f64> {
    if rules.has_callbacks {
        // As with a compiled formula, no callback runs unless the whole formula is sound.
        check(rules, text, scope, inputs)?;
    }
    pass(rules, text, scope, inputs, false)
}

#[inline(never)]
fn check<'a>(rules: &'a Rules, text: &'a str, scope: &Scope<'a>, inputs: &[f64]) -> Result<f64> {
    pass(rules, text, &mut scope.try_clone()?, inputs, true)
}

#[inline(never)]
fn pass<'a>(
    rules: &'a Rules,
    text: &'a str,
    scope: &mut Scope<'a>,
    inputs: &[f64],
    only_checking: bool,
) -> Result<f64> {
    let (numbers, stacks) = (&mut Numbers::new(inputs), &mut Stacks::default());
    let mut machine = Machine::new(rules, text, scope, numbers, stacks);
    if only_checking {
        machine = machine.only_checking();
    }
    yard::run(rules, text, &mut machine)?;
    machine.finish()
}

pub struct Numbers<'a> {
    inputs: &'a [f64],
    locals: SmallVec<[f64; 128]>,
}

impl<'a> Numbers<'a> {
    #[inline(always)]
    pub fn new(inputs: &'a [f64]) -> Self {
        Numbers { inputs, locals: SmallVec::new() }
    }
}

impl Domain for Numbers<'_> {
    type Value = f64;

    #[inline(always)]
    fn constant(number: f64) -> f64 {
        number
    }

    #[inline(always)]
    fn known(value: f64) -> Option<f64> {
        Some(value)
    }

    #[inline(always)]
    fn input(&self, index: u32) -> f64 {
        self.inputs[index as usize]
    }

    fn element(&mut self, array: Array, index: f64) -> Result<f64> {
        Ok(primitives::element(array.of(self.inputs), index))
    }

    #[inline(always)]
    fn unary(&mut self, operation: Unary, x: f64) -> Result<f64> {
        Ok(primitives::unary(operation)(x))
    }

    #[inline(always)]
    fn binary(&mut self, operation: Binary, x: f64, y: f64) -> Result<f64> {
        // With the operation a constant, the call is inlined.
        Ok(match operation {
            Binary::Add => primitives::binary(Binary::Add)(x, y),
            Binary::Mul => primitives::binary(Binary::Mul)(x, y),
            _ => primitives::binary(operation)(x, y),
        })
    }

    fn fma(&mut self, [x, y, z]: [f64; 3]) -> Result<f64> {
        Ok(primitives::fma(x, y, z))
    }

    fn call(&mut self, callback: &Callback, arguments: &[f64]) -> Result<f64> {
        Ok((callback.function)(arguments))
    }

    fn declare(&mut self, initial: f64) -> Result<u32> {
        self.locals.try_push(initial)?;
        Ok(self.locals.len() as u32 - 1)
    }

    fn load(&mut self, local: u32) -> Result<f64> {
        Ok(self.locals[local as usize])
    }

    fn store(&mut self, local: u32, value: f64) -> Result {
        self.locals[local as usize] = value;
        Ok(())
    }

    fn begin_then(&mut self, _: f64) -> Result {
        unreachable!("every number is known")
    }

    fn begin_else(&mut self, _: f64) -> Result {
        unreachable!("every number is known")
    }

    fn join(&mut self, _: f64, _: [f64; 2]) -> Result<f64> {
        unreachable!("every number is known")
    }
}
