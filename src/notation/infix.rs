//! Writes infix text, with only the brackets that the tree needs.
//!
//! A subexpression needs no brackets if the parser would give its operator the same operands without them. That is
//! so when the operator's binding powers are higher than those of its neighbours, the operators to its left and
//! right in the text.

use super::spacing::{Tokens, membership};
use crate::error::Result;
use crate::expr::{Expr, Node};
use crate::grammar::Rules;
use crate::grammar::operations::{Builtin, NOT, SEQUENCE};
use crate::grammar::row::Powers;
use crate::parse::NodeKind;
use crate::system::memory::TryPush;
use alloc::vec::Vec;
use core::fmt::Write;

/// What lies on each side of a node in the text: the binding powers of the nearest operators to its left and right.
/// In `a * (b + c)`, for example, the sum has `*` on its left, and needs its brackets because `*` would otherwise
/// take the `b`. A power is 0 if that side has a bracket or the end of the text.
#[derive(Clone, Copy, Default)]
struct Surroundings {
    left_neighbour_power: u32,
    right_neighbour_power: u32,
    /// Whether the innermost enclosing brackets are those of a call.
    in_arguments: bool,
}

pub fn write(expr: &Expr, out: &mut dyn Write) -> Result {
    let rules = expr.rules();
    let mut tokens = Tokens::new(rules, out);
    // The path from the root to the current node. Each entry has the surroundings of a node, and whether the node
    // is in brackets. A node in brackets has no neighbouring operators, so its entry has the default surroundings.
    let mut path: Vec<(Surroundings, bool)> = Vec::new();
    for visit in expr.traverse_in_text_order() {
        if visit.is_first() {
            let around = match (visit.node.parent(), path.last()) {
                (Some((parent, position)), Some(&(outer, _))) => {
                    surroundings_of_child(rules, parent, parent.text_position(position), outer)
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

/// Returns the node's left and right binding powers. A power is `None` if the node's text does not end in an
/// operand on that side, so that a neighbouring operator has nothing to take. Examples are the left side of `-x`
/// and both sides of `f(x)`.
fn binding_powers(rules: &Rules, node: Node) -> (Option<u32>, Option<u32>) {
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

/// Returns the surroundings of the child of `parent` that has this `position` in the text. `outer` is
/// the surroundings of `parent`.
fn surroundings_of_child(
    rules: &Rules,
    parent: Node,
    position: u32,
    outer: Surroundings,
) -> Surroundings {
    match binding_powers(rules, parent) {
        (Some(power), _) if position == 0 => Surroundings { right_neighbour_power: power, ..outer },
        (_, Some(power))
            if position + 1 == parent.operands() && parent.kind() != NodeKind::Call =>
        {
            Surroundings { left_neighbour_power: power, ..outer }
        }
        // In `a if c else b`, Python requires brackets around `c` if `c` is itself a conditional.
        (Some(power), _) if parent.is_trailing_conditional() => {
            Surroundings { left_neighbour_power: power, ..Surroundings::default() }
        }
        _ => Surroundings {
            in_arguments: matches!(parent.kind(), NodeKind::Call | NodeKind::IndirectCall),
            ..Surroundings::default()
        },
    }
}

fn needs_brackets(rules: &Rules, node: Node, around: Surroundings) -> bool {
    let (mut left, right) = binding_powers(rules, node);
    if rules.has_statements {
        match node.builtin() {
            // A sequence of statements within another sequence gets no brackets. Statements are not allowed in
            // brackets, and their grouping does not affect the result.
            Some(SEQUENCE) if node.parent().is_some_and(|it| it.0.builtin() == Some(SEQUENCE)) => {
                return false;
            }
            // Python rejects `1 + not x`, so we must write `1 + (not x)`. A prefix operator normally has no left
            // binding power. Give `not` one here, so that the test below puts it in brackets when it follows an
            // operator that binds tighter.
            Some(NOT) => left = right.map(|power| power + 1),
            _ => {}
        }
    }
    let loses_an_operand = left.is_some_and(|power| power <= around.left_neighbour_power)
        || right.is_some_and(|power| power <= around.right_neighbour_power);
    let splits_arguments = around.in_arguments
        && node.kind() == NodeKind::Infix
        && (node.builtin() == Some(SEQUENCE) || node.token() == rules.separator());
    // The indirect call `(f)(x)` must keep its brackets, or it would be read as the named call
    // `f(x)`.
    let looks_like_a_call = node.kind() == NodeKind::Name
        && matches!(node.parent(), Some((parent, 0)) if parent.kind() == NodeKind::IndirectCall);
    loses_an_operand || splits_arguments || looks_like_a_call
}
