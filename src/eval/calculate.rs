//! One-shot evaluation: the yard's operator stack and the machine's value stack, and no tree.

use super::double::Doubles;
use super::machine::Machine;
use super::scope::Scope;
use crate::error::{Result, check_count};
use crate::grammar::{Grammar, Rules};
use crate::parse::yard;

impl Grammar {
    /// Computes infix text as it is read. `values[i]` belongs to `names[i]`, except that a name
    /// such as `v[3]` takes three values.
    pub fn calculate(&self, infix: &str, names: &[&str], values: &[f64]) -> Result<f64> {
        let room = &mut Default::default();
        let mut scope = Scope::with_inputs(room, names)?;
        check_count("values", scope.width(), values.len())?;
        run(self.rules(), infix, &mut scope, values)
    }
}

/// `inputs` must be as wide as the scope.
pub fn run<'a>(
    rules: &'a Rules,
    text: &'a str,
    scope: &mut Scope<'_, 'a>,
    inputs: &[f64],
) -> Result<f64> {
    if rules.has_callbacks {
        // As with a compiled formula, no callback runs unless the whole formula is sound.
        check(rules, text, scope, inputs)?;
    }
    pass(rules, text, scope, inputs, false)
}

/// Finds the errors, and computes nothing.
#[inline(never)]
pub fn check<'a>(
    rules: &'a Rules,
    text: &'a str,
    scope: &Scope<'_, 'a>,
    inputs: &[f64],
) -> Result<f64> {
    pass(rules, text, &mut scope.copy_in(&mut Default::default())?, inputs, true)
}

#[inline(never)]
fn pass<'a>(
    rules: &'a Rules,
    text: &'a str,
    scope: &mut Scope<'_, 'a>,
    inputs: &[f64],
    only_checking: bool,
) -> Result<f64> {
    let (locals, room) = (&mut Default::default(), &mut Default::default());
    let mut machine = Machine::new(rules, text, scope, Doubles::new(inputs, locals), room);
    if only_checking {
        machine.only_check();
    }
    yard::run(rules, text, &mut machine)?;
    machine.finish()
}
