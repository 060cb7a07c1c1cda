//! Keeps the code for other dialects, and for changed grammars, out of programs that use only the default grammar.
//!
//! Firmware often calls just `sy_calculate` with a NULL grammar, and has little flash memory. The parser and the
//! evaluator therefore reach the code for all other grammars through tables of function pointers. Only the public
//! constructors of `Grammar`, which are in this file, refer to those tables. So the linker drops that code from a
//! program that never makes a grammar.

use super::double::Doubles;
use super::machine::Machine;
use crate::error::Result;
use crate::grammar::{Grammar, OptionalCode};
use crate::parse::{Item, OPTIONAL_SYNTAX};

/// A pointer to [`Machine::operate_with_options`] for doubles, which evaluates the operations that the default
/// grammar lacks. Calling it through this pointer lets the linker drop it from programs that use only the default
/// grammar.
pub struct OptionalEvaluation(pub fn(&mut Machine<Doubles>, Item, usize) -> Result<f64>);

static OPTIONAL_EVALUATION: OptionalEvaluation =
    OptionalEvaluation(|machine, item, first| machine.operate_with_options(item, first));

static ALL: OptionalCode = &[&OPTIONAL_SYNTAX, &OPTIONAL_EVALUATION];

impl Grammar {
    /// Returns the `math` dialect.
    pub const fn math() -> Self {
        Grammar::math_with(ALL)
    }

    /// Returns the dialect called `math`, `c`, `python`, `pandas`, `tinyexpr`, `muparser` or `empty`.
    pub fn new(dialect: &str) -> Result<Self> {
        Grammar::dialect_with(dialect, ALL)
    }
}

impl Default for Grammar {
    fn default() -> Self {
        Grammar::math()
    }
}
