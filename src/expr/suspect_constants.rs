//! Finds the constants that a user is likely to have meant as parameters: `tau`, and `e`.

use super::names::Names;
use super::{Expr, Node};
use crate::error::Result;
use crate::grammar::operations::{Binary, binary};
use crate::system::memory::OutOfMemory;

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
