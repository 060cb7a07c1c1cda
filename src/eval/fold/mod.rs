//! Constant folding: a new [`Expr`] in which all that is known has become a literal.
//!
//! `analysis` computes the known nodes on the values of `constants`, which are the compiler's. `rewrite` then replaces
//! each node that a literal can stand for. Nothing else is rewritten, so no result changes.

mod analysis;
mod constants;
mod rewrite;

use super::machine::Machine;
use super::scope::Scope;
use crate::error::{Result, check_count};
use crate::expr::Expr;
use crate::system::errno;

impl Expr {
    /// Folds constants and the given variables. The names in `keep` stay as they are, even if
    /// the grammar has such a constant. An impure callback is never called.
    pub fn fold(&self, names: &[&str], values: &[f64], keep: &[&str]) -> Result<Expr> {
        let room = &mut Default::default();
        let mut scope = Scope::with_inputs(room, names)?;
        check_count("values", scope.width(), values.len())?;
        run(self, &mut scope, values, keep)
    }
}

/// `values` must have one value for each input of the scope.
pub fn run<'a>(
    expr: &'a Expr,
    scope: &mut Scope<'_, 'a>,
    values: &[f64],
    keep: &[&'a str],
) -> Result<Expr> {
    let room = &mut Default::default();
    let machine =
        Machine::new(expr.rules(), &expr.text, scope, constants::Constants::new(values), room);
    // The analysis computes branches that may never be taken.
    let analysis = errno::kept(|| analysis::Analysis::of(expr, machine, keep))?;
    rewrite::run(expr, &analysis)
}
