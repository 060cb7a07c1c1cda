//! Evaluates infix text in one pass. The parser feeds the stack machine directly, so no tree is
//! built.

use super::double::Doubles;
use super::machine::Machine;
use super::scope::Scope;
use crate::error::{Result, check_count};
use crate::grammar::{Grammar, Rules};
use crate::parse::yard;

impl Grammar {
    /// Evaluates infix text while parsing it. `values` holds the value of each of the `names`, in
    /// order. An array takes several values: the name `v[3]` takes the next three.
    pub fn calculate(&self, infix: &str, names: &[&str], values: &[f64]) -> Result<f64> {
        let buffers = &mut Default::default();
        let mut scope = Scope::with_inputs(buffers, names)?;
        check_count("values", scope.width(), values.len())?;
        run(self.rules(), infix, &mut scope, values)
    }
}

/// Evaluates `text` with the variables in `scope`. `inputs` must have `scope.width()` values.
pub fn run<'a>(
    rules: &'a Rules,
    text: &'a str,
    scope: &mut Scope<'_, 'a>,
    inputs: &[f64],
) -> Result<f64> {
    if rules.has_callbacks {
        // Check the whole formula first, so that no callback runs for a formula with an error.
        check(rules, text, scope, inputs)?;
    }
    run_machine(rules, text, scope, inputs, false)
}

/// Reports the first error in `text`, without computing anything or changing `scope`.
#[inline(never)]
pub fn check<'a>(
    rules: &'a Rules,
    text: &'a str,
    scope: &Scope<'_, 'a>,
    inputs: &[f64],
) -> Result<f64> {
    run_machine(rules, text, &mut scope.copy_in(&mut Default::default())?, inputs, true)
}

#[inline(never)]
fn run_machine<'a>(
    rules: &'a Rules,
    text: &'a str,
    scope: &mut Scope<'_, 'a>,
    inputs: &[f64],
    only_checking: bool,
) -> Result<f64> {
    let locals = &mut Default::default();
    let buffers = &mut Default::default();
    let mut machine = Machine::new(rules, text, scope, Doubles::new(inputs, locals), buffers);
    if only_checking {
        machine.only_check();
    }
    yard::run(rules, text, &mut machine)?;
    machine.finish()
}
