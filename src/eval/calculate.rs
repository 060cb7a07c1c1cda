//! One-shot evaluation: the yard's operator stack and the machine's value stack, and no tree.

use super::machine::{Machine, Stacks};
use super::real::Reals;
use super::scope::Scope;
use crate::error::{Result, check_count};
use crate::grammar::{Grammar, Rules};
use crate::parse::yard;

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
    let (numbers, stacks) = (&mut Reals::new(inputs), &mut Stacks::default());
    let mut machine = Machine::new(rules, text, scope, numbers, stacks);
    if only_checking {
        machine = machine.only_checking();
    }
    yard::run(rules, text, &mut machine)?;
    machine.finish()
}
