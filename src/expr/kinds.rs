//! What each node holds: a number, a truth value or text.

use super::kind::Kind;
use super::{Expr, Node, Usage};
use crate::error::Result;
use crate::grammar::formula::Gives;
use crate::grammar::operations::{Binary, Builtin, Lazy, Reduction, Strict, Unary, binary, unary};
use crate::grammar::quotes::Quotes;
use crate::grammar::row::Does;
use crate::parse::NodeKind;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

impl Expr {
    /// What each of the [`nodes`](Self::nodes) holds. Outside the `pandas` dialect, all but a
    /// member's name are numbers.
    pub fn kinds(&self) -> Result<Vec<Kind>> {
        let mut kinds = infer(self)?;
        for kind in kinds.iter_mut().filter(|_| !self.rules().has_kinds) {
            *kind = if *kind == Kind::Member { Kind::Member } else { Kind::Number };
        }
        Ok(kinds)
    }
}

/// By node, in any dialect.
pub fn infer(expr: &Expr) -> Result<Vec<Kind>> {
    let mut kinds: Vec<Kind> = memory::with_capacity(expr.nodes().len())?;
    let is_exact = exactness(expr)?;
    for node in expr.nodes() {
        kinds.try_push(match node.kind().is_operand() {
            true => of_leaf(node),
            false
                if is_exact.get(node.index()) == Some(&true)
                    && node.is_inverted_for_and()
                    && !kinds[node.child(0).index()].may_be_truth() =>
            {
                Kind::Number
            }
            false => of_operation(node, &kinds),
        })?;
    }
    Ok(kinds)
}

/// By node, whether a batch computes it on whole values: it comes from an input that is told to be
/// whole, or is made of whole numbers and meets one. It is empty if no input can be.
pub fn exactness(expr: &Expr) -> Result<Vec<bool>> {
    /// Of two operands, the later one here decides.
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    enum Source {
        Numbers,
        Column,
        Other,
    }
    let mut sources = Vec::new();
    for node in expr.nodes().filter(|_| !expr.given.is_empty()) {
        let below = node.children().map(|child| sources[child.index()]).max();
        sources.try_push(match (below, node.value()) {
            (Some(below), _) if node.keeps_whole() => below,
            (None, _) if matches!(of_leaf(node), Kind::Whole | Kind::Any) => Source::Column,
            (None, Some(value)) if value % 1.0 == 0.0 && value <= u64::MAX as f64 => {
                Source::Numbers
            }
            _ => Source::Other,
        })?;
    }
    for node in (0..sources.len()).rev().filter_map(|index| expr.node(index)) {
        if let (Source::Numbers, Some((parent, _))) = (sources[node.index()], node.parent()) {
            sources[node.index()] = sources[parent.index()];
        }
    }
    Ok(memory::collect(sources.into_iter().map(|source| source == Source::Column))?)
}

impl Node<'_> {
    /// Whether it gives a whole value for whole operands.
    pub(crate) fn keeps_whole(self) -> bool {
        match self.builtin() {
            Some(Builtin::Strict(Strict::Unary(operation))) => operation.keeps_whole(),
            Some(Builtin::Strict(Strict::Binary(Binary::Pow))) => {
                self.child(1).value().is_some_and(|it| it % 1.0 == 0.0)
            }
            Some(Builtin::Strict(Strict::Binary(operation) | Strict::Chain(operation))) => {
                operation.keeps_whole()
            }
            builtin => matches!(
                builtin,
                Some(
                    Builtin::Lazy(Lazy::If)
                        | Builtin::Link(_)
                        | Builtin::Strict(Strict::InList(_) | Strict::InColumn(_))
                        | Builtin::Strict(Strict::Times(1.0) | Strict::Clamp)
                )
            ),
        }
    }

    /// Whether it is pandas' `~`, and an operand of `&`.
    pub(crate) fn is_inverted_for_and(self) -> bool {
        self.builtin() == Some(unary(Unary::Invert))
            && self.parent().is_some_and(|(it, _)| it.builtin() == Some(binary(Binary::BitAnd)))
    }
}

fn of_leaf(node: Node) -> Kind {
    let rules = node.expr().rules();
    let is_string = || {
        let quotes = rules.opener(node.typed().as_bytes(), false);
        rules.has_kinds && quotes.is_some_and(|pair| pair.kind == Quotes::String)
    };
    match node.expr().given.get(node.index()) {
        _ if node.usage() == Some(Usage::Member) => Kind::Member,
        _ if node.kind() == NodeKind::Literal && is_string() => Kind::String,
        Some(&Some(kind)) => kind,
        _ if rules.is_truth_constant(node.item().definition) => Kind::Truth,
        _ => Kind::Number,
    }
}

fn of_operation(node: Node, kinds: &[Kind]) -> Kind {
    use {Binary::*, Unary::*};
    let from = |first| node.children().skip(first).map(|child| kinds[child.index()]);
    let shared = |first| match from(first).all(Kind::may_be_truth) {
        true if from(first).all(|kind| kind == Kind::Truth) => Kind::Truth,
        true => Kind::Any,
        false => Kind::Number,
    };
    match node.builtin() {
        _ if is_logical(node, kinds) => Kind::Truth,
        Some(Builtin::Strict(operation)) => match operation {
            Strict::Not | Strict::Xor | Strict::Unary(Invert) => Kind::Truth,
            Strict::InList(_) | Strict::InColumn(_) => Kind::Truth,
            Strict::Unary(Reduction(self::Reduction::Min | self::Reduction::Max)) => shared(0),
            Strict::Unary(operation) if operation.tests() => Kind::Truth,
            Strict::Binary(operation) if operation.compares() => Kind::Truth,
            Strict::Times(1.0) | Strict::Unary(Abs) | Strict::Chain(Min | Max) => shared(0),
            Strict::Binary(Mul | Min | Max | BitAnd | BitOr | BitXor) => shared(0),
            Strict::Sequence => shared(1),
            _ => Kind::Number,
        },
        Some(Builtin::Link(_)) => Kind::Truth,
        Some(Builtin::Lazy(_)) => shared(1),
        None if node.kind() == NodeKind::Subscript => {
            from(0).next().filter(|kind| kind.may_be_truth()).unwrap_or(Kind::Number)
        }
        _ => match node.expr().rules().does(node.item().definition) {
            Does::Formula(formula) if formula.gives == Gives::Truth => Kind::Truth,
            Does::Formula(formula) if formula.gives == Gives::TruthOfTruths => shared(0),
            _ => Kind::Number,
        },
    }
}

/// Whether its operands stand for truth values. In pandas, so do those of `&` beside one.
pub fn is_logical(node: Node, kinds: &[Kind]) -> bool {
    match node.builtin() {
        Some(Builtin::Lazy(Lazy::And | Lazy::Or)) => true,
        Some(Builtin::Strict(Strict::Binary(Binary::BitAnd | Binary::BitOr))) => {
            node.expr().rules().has_kinds
                && node.children().any(|child| kinds[child.index()] == Kind::Truth)
        }
        _ => false,
    }
}
