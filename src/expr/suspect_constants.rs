//! Finds uses of the constants `tau` and `e` that were probably meant as variables. In
//! `exp(-t / tau)`, for example, `tau` is more likely a time constant than 6.283.

use super::names::Names;
use super::{Expr, Node};
use crate::error::Result;
use crate::grammar::operations::{Binary, binary};
use crate::system::memory::OutOfMemory;

/// Calls `found` for each use of `tau` or `e` that was probably meant as a variable. Nothing is reported for a
/// formula without variables, such as `tau / 4`.
pub fn find<'a>(
    expr: &'a Expr,
    mut found: impl FnMut(Node<'a>) -> core::result::Result<(), OutOfMemory>,
) -> Result {
    if !expr.nodes().any(is_suspect) {
        return Ok(());
    }
    let mut has_variables = false;
    expr.visit_names(|list, node| {
        has_variables |= list == Names::Variables || list == Names::Constants && node.is_declared();
        Ok(())
    })?;
    expr.visit_names(|list, node| {
        match has_variables && list == Names::Constants && is_suspect(node) {
            true => Ok(found(node)?),
            false => Ok(()),
        }
    })
}

/// Whether the node is the predefined constant `tau` or `e` in a place where a variable may have been meant.
/// Brackets, as in `(e)`, show that the constant was meant. So does an `e` raised to anything but a number literal:
/// `e^x` is surely an exponential, whereas `e^2` may be the square of a variable.
fn is_suspect(node: Node) -> bool {
    let Some(row) = node.expr().rules().table.get(node.item().definition) else { return false };
    let is_exponential = node.parent().is_some_and(|(power, position)| {
        position == 0
            && power.builtin() == Some(binary(Binary::Pow))
            && !power.child(1).is_plain_number()
    });
    (row.spelling == "tau" || row.spelling == "e" && !is_exponential)
        && row.is_of_the_dialect()
        && node.is_bare()
        && !node.is_declared()
}
