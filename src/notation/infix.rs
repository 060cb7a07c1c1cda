//! Infix with only the brackets that the tree needs.
//!
//! A node goes without brackets if the yard would give it its operands anyway: if it pulls on them
//! harder than the operators that stand to its left and right.

use super::spacing::{Tokens, membership};
use crate::error::Result;
use crate::expr::{Expr, Node};
use crate::grammar::Rules;
use crate::grammar::operations::{Builtin, SEQUENCE};
use crate::grammar::row::Powers;
use crate::parse::NodeKind;
use crate::system::memory::TryPush;
use alloc::vec::Vec;
use core::fmt::Write;

/// What surrounds a node in the text. Next to a bracket the pull is 0.
#[derive(Clone, Copy, Default)]
struct Surroundings {
    pull_from_left: u32,
    pull_from_right: u32,
    /// The innermost bracket holds a call's arguments.
    in_arguments: bool,
}

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    let rules = expr.rules();
    let mut tokens = Tokens::new(rules, out);
    // For each node from the root down to the current one: its surroundings, and whether it has
    // brackets. Inside those, the surroundings start afresh.
    let mut path: Vec<(Surroundings, bool)> = Vec::new();
    for visit in expr.traverse() {
        if visit.is_first() {
            let around = match (visit.node.parent(), path.last()) {
                (Some((parent, position)), Some(&(outer, _))) => {
                    of_child(rules, parent, position, outer)
                }
                _ => Surroundings::default(),
            };
            let brackets = needs_brackets(rules, visit.node, around);
            path.try_push((if brackets { Surroundings::default() } else { around }, brackets))?;
            if brackets {
                tokens.token("(")?;
            }
        }
        tokens.punctuate(visit)?;
        if visit.is_last() && path.pop().is_some_and(|(_, brackets)| brackets) {
            tokens.token(")")?;
        }
    }
    Ok(())
}

/// The node's pull on an operand to its left and to its right, where it has one.
fn pulls(rules: &Rules, node: Node) -> (Option<u32>, Option<u32>) {
    let row = rules.table.get(node.item().definition);
    let Powers { left, right } = row.map_or(Powers::TIGHTEST, |row| row.powers);
    match node.kind() {
        _ if node.builtin() == Some(Builtin::Member) => (Some(Powers::TIGHTEST.left), None),
        _ if membership(node).is_some() => (Some(left), Some(right)),
        NodeKind::Infix | NodeKind::Conditional => (Some(left), Some(right)),
        NodeKind::Postfix | NodeKind::Subscript | NodeKind::IndirectCall => (Some(left), None),
        NodeKind::Prefix => (None, Some(right)),
        NodeKind::Number | NodeKind::Name | NodeKind::Literal | NodeKind::Call => (None, None),
    }
}

fn of_child(rules: &Rules, parent: Node, position: u32, outer: Surroundings) -> Surroundings {
    match pulls(rules, parent) {
        (Some(pull), _) if position == 0 => Surroundings { pull_from_right: pull, ..outer },
        (_, Some(pull)) if position + 1 == parent.operands() && parent.kind() != NodeKind::Call => {
            Surroundings { pull_from_left: pull, ..outer }
        }
        _ => Surroundings {
            in_arguments: matches!(parent.kind(), NodeKind::Call | NodeKind::IndirectCall),
            ..Surroundings::default()
        },
    }
}

fn needs_brackets(rules: &Rules, node: Node, around: Surroundings) -> bool {
    let (left, right) = pulls(rules, node);
    let loses_an_operand = left.is_some_and(|pull| pull <= around.pull_from_left)
        || right.is_some_and(|pull| pull <= around.pull_from_right);
    let splits_arguments = around.in_arguments
        && node.kind() == NodeKind::Infix
        && (node.builtin() == Some(SEQUENCE) || node.token() == rules.separator());
    // `(f)(x)` is not `f(x)`.
    let looks_like_a_call = node.kind() == NodeKind::Name
        && matches!(node.parent(), Some((parent, 0)) if parent.kind() == NodeKind::IndirectCall);
    loses_an_operand || splits_arguments || looks_like_a_call
}
