//! What each node holds: a number, a truth value or text. When computed, all of them are doubles.

use super::{Expr, Node, Usage};
use crate::error::Result;
use crate::grammar::formula::Gives;
use crate::grammar::operations::{Binary, Builtin, Lazy, Strict, Unary};
use crate::grammar::quotes::Quotes;
use crate::grammar::row::Does;
use crate::parse::NodeKind;
use crate::system::memory;
use alloc::vec::Vec;

/// What an input or a node holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Kind {
    /// Any number. That is what an input holds unless the host says otherwise.
    Number = 0,
    /// True or false.
    Truth = 1,
    /// Numbers that are all 0 or 1, and so may stand for truth values.
    Flag = 2,
    /// One string. The host gives each distinct string a number.
    String = 3,
    /// A column of text. Each row has the number of the string that it equals, or one of no string.
    Text = 4,
    /// A column of numbers that are only labels.
    Category = 5,
    /// It may stand for any other, as an empty column does.
    Any = 6,
    /// The `m` of `p.m`, which has no value.
    Member = 7,
}

impl Kind {
    pub(crate) fn may_be_truth(self) -> bool {
        matches!(self, Kind::Truth | Kind::Any)
    }
}

impl Expr {
    /// What each of the [`nodes`](Self::nodes) holds. Outside the `pandas` dialect, all but a
    /// member's name are numbers.
    pub fn kinds(&self) -> Result<Vec<Kind>> {
        let mut kinds = infer(self)?;
        for kind in kinds.iter_mut().filter(|_| !self.rules().is_pandas) {
            *kind = if *kind == Kind::Member { Kind::Member } else { Kind::Number };
        }
        Ok(kinds)
    }
}

/// By node, in any dialect.
pub fn infer(expr: &Expr) -> Result<Vec<Kind>> {
    let mut kinds = memory::with_capacity(expr.nodes().len())?;
    for node in expr.nodes() {
        kinds.push(if node.kind().is_operand() {
            of_leaf(node)
        } else {
            of_operation(node, &kinds)
        });
    }
    Ok(kinds)
}

fn of_leaf(node: Node) -> Kind {
    let rules = node.expr().rules();
    let is_string = || {
        let quotes = rules.opener(node.typed().as_bytes(), false);
        rules.is_pandas && quotes.is_some_and(|pair| pair.kind == Quotes::String)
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
            Strict::Unary(operation) if operation.tests() => Kind::Truth,
            Strict::Binary(operation) if operation.compares() => Kind::Truth,
            Strict::Times(1.0) | Strict::Unary(Abs) | Strict::Chain(Min | Max) => shared(0),
            Strict::Binary(Mul | Min | Max | BitAnd | BitOr | BitXor) => shared(0),
            Strict::Sequence => shared(1),
            _ => Kind::Number,
        },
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
            node.expr().rules().is_pandas
                && node.children().any(|child| kinds[child.index()] == Kind::Truth)
        }
        _ => false,
    }
}
