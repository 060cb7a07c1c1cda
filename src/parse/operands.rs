//! Some operators accept only certain first operands. For example, `=` requires a name on its left. This file
//! checks those restrictions, both for the infix parser and for the readers of RPN.

use super::item::{Item, NodeKind};
use super::{hints, messages};
use crate::error::{Error, Result, Span, Status, quoted};
use crate::grammar::Rules;
use crate::grammar::operations::{Binary, binary};
use crate::grammar::row::Form;
use crate::grammar::table::Id;

/// Checks the first operand of `operator`. `root` is the kind and the definition of that operand's root node.
#[inline]
pub fn check_first(rules: &Rules, text: &[u8], operator: Item, root: (NodeKind, Id)) -> Result {
    let form = rules.form(operator.definition);
    let wants_a_name = operator.kind == NodeKind::Subscript || form == Form::Assignment;
    match wants_a_name && root.0 != NodeKind::Name || form == Form::Link {
        true => check_unnamed(rules, text, Item { ..operator }, root),
        false => Ok(()),
    }
}

#[cold]
fn check_unnamed(rules: &Rules, text: &[u8], operator: Item, root: (NodeKind, Id)) -> Result {
    let is_place = root.0 == NodeKind::Subscript || rules.form(root.1) == Form::Member;
    let message = match (operator.kind, rules.any_operand) {
        _ if rules.form(operator.definition) == Form::Link => match rules.builtin(root.1) {
            Some(first) if first.compares() => return Ok(()),
            _ => "this can only follow a comparison".into(),
        },
        (NodeKind::Subscript, true) => return Ok(()),
        (NodeKind::Subscript, false) => match messages::quotation(rules, text, operator.span) {
            Some(name) => {
                return Err(messages::misplaced_operand(Status::InvalidOperand, text, name));
            }
            None => "only a name can take a subscript; use `(` to group".into(),
        },
        (_, true) if is_place => return Ok(()),
        _ => {
            let spelling = &*rules.table[operator.definition].spelling;
            let compares = spelling == "=" && rules.infix_means("==", binary(Binary::Eq));
            let hint = if compares { "; to compare, type `==`" } else { "" };
            let defines =
                if spelling == "=" && root.0 == NodeKind::Call { hints::DEFINING } else { "" };
            format!("the target of {} must be a name{hint}{defines}", quoted(spelling))
        }
    };
    Err(Error::at(Status::InvalidOperand, text, operator.span, message))
}

/// Returns the error for a `.` or `->` whose right operand, at `found`, is not a name.
#[cold]
pub fn not_a_member(text: &[u8], operator: Item, found: Span) -> Error {
    let message = format!("expected a member's name after {}", quoted(operator.span.of(text)));
    Error::at(Status::InvalidOperand, text, found, message)
}
