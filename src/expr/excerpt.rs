//! Recovers the source text of a subexpression, so that a hint can quote the user's own operands.

use super::Node;
use super::traversal::Visit;
use crate::grammar::rough::{self, LONGEST_OPERAND, Shape};
use crate::parse::NodeKind;

/// Returns the source text from the start of the subtree `first` to the end of the subtree `last`,
/// extended until its brackets balance. Returns `None` if that text is too long to quote. The
/// formula must have been typed in infix.
pub fn between<'a>(first: Node<'a>, last: Node<'a>) -> Option<&'a str> {
    let expr = first.expr();
    let mut start = short_subtree(first)?.map(|node| node.span().start).min()?;
    let final_node = short_subtree(last)?.max_by_key(|node| node.span().end)?;
    // A call's arguments come after its name. So if a call is the last node in the text, its brackets are empty, as
    // in `f()` or `x in []`. No node records the position of those brackets, so we cannot tell where the text ends.
    if matches!(final_node.kind(), NodeKind::Call | NodeKind::IndirectCall) {
        return None;
    }
    let mut end = final_node.span().end;
    let inner = expr.text.get(start..end).filter(|it| it.len() <= LONGEST_OPERAND)?;
    let mut unclosed = 0_usize;
    for piece in rough::pieces(expr.rules(), inner) {
        match piece.shape {
            Shape::Open => unclosed += 1,
            Shape::Close if unclosed > 0 => unclosed -= 1,
            Shape::Close => start = expr.text[..start].trim_ascii_end().strip_suffix('(')?.len(),
            _ => {}
        }
    }
    for _ in 0..unclosed {
        end = expr.text.len() - expr.text[end..].trim_ascii_start().strip_prefix([')', ']'])?.len();
    }
    Some(&expr.text[start..end]).filter(|it| it.len() <= LONGEST_OPERAND)
}

/// Returns the source text of the subtree `root`, without any brackets around it. Returns `None` if
/// that text is too long to quote, or if the subtree was read from RPN or made by folding.
pub fn subtree(root: Node<'_>) -> Option<&str> {
    if root.kind().is_operand() {
        return Some(root.typed()).filter(|it| it.len() <= LONGEST_OPERAND);
    }
    let is_infix_text = short_subtree(root)?.any(Node::is_bare);
    between(root, root).filter(|_| is_infix_text)
}

/// Iterates over the nodes of a subtree. A node appears once for each time that the traversal visits it. Returns
/// `None` for a large subtree, so that building a hint takes constant time.
fn short_subtree(root: Node<'_>) -> Option<impl Iterator<Item = Node<'_>>> {
    let is_finished = move |visit: &Visit| visit.node.index() == root.index() && visit.is_last();
    let visits = core::iter::successors(Some(Visit::entering(root)), move |visit| {
        visit.next().filter(|_| !is_finished(visit))
    });
    visits.clone().nth(2 * LONGEST_OPERAND).is_none().then(|| visits.map(|visit| visit.node))
}
