//! The few operators that do not take just any operand. Every reader applies these rules.

use super::{Item, NodeKind};
use crate::error::{Error, Result, Status, quoted};
use crate::grammar::Rules;
use crate::grammar::operations::Builtin;
use crate::grammar::row::Row;
use crate::grammar::table::Id;

/// Checks the first operand of `operator`, given the root of that operand.
#[inline(always)]
pub fn check_first(
    rules: &Rules,
    text: &str,
    operator: Item,
    (kind, definition): (NodeKind, Id),
) -> Result {
    let restricted = operator.kind == NodeKind::Subscript
        || rules.table.get(operator.definition).is_some_and(Row::assigns);
    if !restricted || kind == NodeKind::Name {
        return Ok(());
    }
    check_unnamed(rules, text, operator, (kind, definition))
}

#[cold]
fn check_unnamed(
    rules: &Rules,
    text: &str,
    operator: Item,
    (kind, definition): (NodeKind, Id),
) -> Result {
    let is_place =
        kind == NodeKind::Subscript || rules.builtin(definition) == Some(Builtin::Member);
    let message = match (operator.kind, rules.any_operand) {
        (NodeKind::Subscript, true) => return Ok(()),
        (NodeKind::Subscript, false) => "only a name can take a subscript; use `(` to group".into(),
        (_, true) if is_place => return Ok(()),
        _ => {
            let token = operator.token(rules, text);
            let compares = token == "=" && rules.follows_operand("==");
            let hint = if compares { "; to compare, type `==`" } else { "" };
            format!("the target of {} must be a name{hint}", quoted(token))
        }
    };
    Err(Error::at(Status::InvalidOperand, text, operator.span, message))
}

/// The error for `.` or `->` whose right operand, at `found`, is not a name.
#[cold]
pub fn not_a_member(text: &str, operator: Item, found: super::Span) -> Error {
    let message = format!("expected a member's name after {}", quoted(operator.span.of(text)));
    Error::at(Status::InvalidOperand, text, found, message)
}
