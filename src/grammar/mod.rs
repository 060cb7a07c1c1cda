//! A grammar is data: a table with a row for each operator, function and constant, and a few options.

mod ambiguity;
pub mod callback;
mod change;
pub mod characters;
pub mod composite;
mod dialects;
mod example;
pub mod formula;
pub mod keywords;
#[cfg(any(small_core, test))]
mod letters;
pub mod meaning;
mod methods;
pub mod operations;
mod pandas;
mod pandas_hints;
mod peers;
mod python;
mod python_hints;
mod python_library;
pub mod quotes;
mod reductions;
pub mod rough;
pub mod row;
mod rules;
pub mod table;
pub mod typing;

pub use rules::{Implicit, Rules, Scanner};

use crate::error::{Error, Result, Status, quoted};
use crate::system::memory::TryClone;
use crate::system::sharing::Shared;
use dialects::MATH;

/// The operators, functions, constants and options by which formulas are read.
///
/// The default is the `math` dialect. Cloning is cheap, and a change never affects a clone, an
/// [`Expr`](crate::Expr) or a [`Program`](crate::Program) made before.
#[derive(Clone, Debug, Default)]
pub struct Grammar(
    // `None` is the unchanged `math` dialect.
    Option<Shared<Rules>>,
);

impl Grammar {
    /// The `math` dialect.
    pub const fn math() -> Self {
        Grammar(None)
    }

    /// The dialect called `math`, `c`, `python`, `pandas`, `tinyexpr`, `muparser` or `empty`.
    pub fn new(dialect: &str) -> Result<Self> {
        let rules = match dialect {
            "math" => return Ok(Grammar::math()),
            "c" => dialects::c(),
            "python" => python::rules(),
            "pandas" => pandas::rules(),
            "tinyexpr" => dialects::of(peers::TINYEXPR),
            "muparser" => dialects::of(peers::MUPARSER),
            "empty" => dialects::of(&[]),
            _ => {
                let known = "`math`, `c`, `python`, `pandas`, `tinyexpr`, `muparser` or `empty`";
                let message = format!("unknown dialect {}; expected {known}", quoted(dialect));
                return Err(Error::new(Status::InvalidArgument, message));
            }
        };
        Ok(Grammar(Some(Shared::new(rules?)?)))
    }

    #[inline]
    pub(crate) fn rules(&self) -> &Rules {
        self.0.as_deref().unwrap_or(&MATH)
    }

    /// As much of the rules as converting needs.
    pub(crate) fn syntax(&self) -> &Rules {
        self.0.as_deref().unwrap_or(&dialects::MATH_SYNTAX)
    }

    pub(crate) fn runs_host_code(&self) -> bool {
        self.0.as_ref().is_some_and(|rules| rules.has_callbacks || rules.scanner.is_some())
    }

    /// Copies the rules first if anything else shares them.
    fn rules_mut(&mut self) -> Result<&mut Rules> {
        if self.0.as_mut().and_then(Shared::get_mut).is_none() {
            self.0 = Some(Shared::new(self.rules().try_clone()?)?);
        }
        Ok(self.0.as_mut().and_then(Shared::get_mut).expect("nothing shares a fresh copy"))
    }
}
