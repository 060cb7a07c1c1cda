//! A grammar is data: a table with a row for each operator, function and constant, and a few options.
//!
//! `rules` holds the contents of a [`Grammar`], including its `table`, in which each entry is a `row`. `change`
//! modifies a grammar, with the checks in `ambiguity`. `meaning` describes what an operator or a function computes:
//! one of the built-in `operations`, a `composite` of several of those, a `callback` into the host program, or a
//! `formula`. `typing` gives the type of each operation's result. `characters` and `quotes` serve the lexer.
//!
//! The ready-made grammars are in `dialects`, `peers`, `pandas` and `python`. The last two share `reductions` and
//! their `keywords`. The remaining files, such as `pandas_hints`, write the hints of error messages.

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

pub use rules::{Implicit, OptionalCode, Rules, Scanner};

use crate::error::{Error, Result, Status, quoted};
use crate::system::memory::TryClone;
use crate::system::sharing::Shared;
use dialects::MATH;

/// The operators, functions, constants and options by which formulas are read.
///
/// The default is the `math` dialect. Cloning is cheap, and a change never affects a clone, an
/// [`Expr`](crate::Expr) or a [`Program`](crate::Program) made before.
#[derive(Clone, Debug)]
pub struct Grammar {
    /// `None` stands for the unchanged `math` dialect.
    rules: Option<Shared<Rules>>,
    /// Function pointers to the parser and evaluator code that the unchanged `math` dialect does not need. They are
    /// copied into `rules` when the grammar is first changed.
    optional_code: OptionalCode,
}

/// The public constructors are in `eval/optional.rs`, which explains `optional_code`.
impl Grammar {
    /// Returns the `math` dialect without the pointers to the code that only other grammars need, so that the
    /// linker can drop that code. This grammar must never be changed, because a changed grammar may need that code.
    pub(crate) const fn bare_math() -> Self {
        Grammar::math_with(&[])
    }

    pub(crate) const fn math_with(optional_code: OptionalCode) -> Self {
        Grammar { rules: None, optional_code }
    }

    pub(crate) fn dialect_with(dialect: &str, optional_code: OptionalCode) -> Result<Self> {
        let rules = match dialect {
            "math" => return Ok(Grammar::math_with(optional_code)),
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
        Ok(Grammar { rules: Some(Shared::new(Rules { optional_code, ..rules? })?), optional_code })
    }

    #[inline]
    pub(crate) fn rules(&self) -> &Rules {
        self.rules.as_deref().unwrap_or(&MATH)
    }

    /// Returns the rules for converting infix to RPN. For the default grammar in the size-optimised `small_core`
    /// build, they contain only the operators. A program that only converts formulas then does not link the
    /// functions and constants.
    pub(crate) fn syntax(&self) -> &Rules {
        self.rules.as_deref().unwrap_or(&dialects::MATH_SYNTAX)
    }

    pub(crate) fn runs_host_code(&self) -> bool {
        self.rules.as_ref().is_some_and(|rules| rules.has_callbacks || rules.scanner.is_some())
    }

    /// Returns the rules for modification. If another grammar or an expression shares them, they are copied first.
    fn rules_mut(&mut self) -> Result<&mut Rules> {
        if self.rules.as_mut().and_then(Shared::get_mut).is_none() {
            let copy = Rules { optional_code: self.optional_code, ..self.rules().try_clone()? };
            self.rules = Some(Shared::new(copy)?);
        }
        Ok(self.rules.as_mut().and_then(Shared::get_mut).expect("nothing shares a fresh copy"))
    }
}
