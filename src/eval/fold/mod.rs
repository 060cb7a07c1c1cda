//! Constant folding, which builds a new [`Expr`] with each known subexpression replaced by a
//! literal.
//!
//! `analysis` finds the value of each constant node. It runs the stack machine in the domain of
//! `constants`, which has the same arithmetic as the compiler. `rewrite` then replaces those nodes
//! with literals. No algebraic rules such as `x * 0 = 0` are applied, so no result changes.

mod analysis;
mod constants;
mod rewrite;

use super::machine::Machine;
use super::scope::Scope;
use crate::error::{Result, check_count};
use crate::expr::Expr;
use crate::system::errno;

impl Expr {
    /// Substitutes `values` for the variables `names`, and folds the constant subexpressions. The
    /// names in `keep` are left as variables, even if the grammar has a constant of that name.
    /// Folding never calls an impure callback.
    pub fn fold(&self, names: &[&str], values: &[f64], keep: &[&str]) -> Result<Expr> {
        let buffers = &mut Default::default();
        let mut scope = Scope::with_inputs(buffers, names)?;
        check_count("values", scope.width(), values.len())?;
        run(self, &mut scope, values, keep)
    }
}

/// Folds `expr` with the variables in `scope`. `values` must have `scope.width()` values.
pub fn run<'a>(
    expr: &'a Expr,
    scope: &mut Scope<'_, 'a>,
    values: &[f64],
    keep: &[&'a str],
) -> Result<Expr> {
    let buffers = &mut Default::default();
    let machine =
        Machine::new(expr.rules(), &expr.text, scope, constants::Constants::new(values), buffers);
    // The analysis also computes branches that might never run, such as `c ? log(0) : 1`. Their
    // math functions may set `errno`, so restore it afterwards.
    let analysis = errno::kept(|| analysis::Analysis::of(expr, machine, keep))?;
    rewrite::run(expr, &analysis)
}
