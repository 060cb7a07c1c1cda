//! Takes the kinds of a formula's inputs, and refuses what pandas would answer differently.

use super::inference::{Kind, NodeTypes};
use super::{Expr, Node};
use crate::error::{Error, Result, Status, quoted};
use crate::grammar::operations::{Binary, Builtin, Strict, Unary};
use crate::grammar::table::Id;
use crate::parse::NodeKind;
use crate::system::hash::{self, Map};
use crate::system::memory::TryPush;
use alloc::vec::Vec;
use core::fmt::Display;

impl Expr {
    /// The same formula, where each of the inputs `names` holds its kind. Its warnings and its folding
    /// follow from that, and the `pandas` dialect refuses what pandas would answer differently.
    ///
    /// `kinds` then tells what the formula relies on. A [`Flag`](Kind::Flag) or a `Whole` has become a `Flag`
    /// if its values must be 0 or 1, and a `Number` if it does not matter that they are integers. An `Any` that is
    /// compared with a string has become `Text`.
    pub fn with_kinds(&self, names: &[&str], kinds: &mut [Kind]) -> Result<Expr> {
        crate::error::check_count("kinds", names.len(), kinds.len())?;
        let mut positions = Map::default();
        for (position, &name) in names.iter().enumerate() {
            hash::insert(&mut positions, name, position)?;
        }
        let position = |node: Node| positions.get(node.token()).copied();
        let expr = self.with_declared_kinds(|node| position(node).map(|at| kinds[at]))?;
        let mut check = Check { types: NodeTypes::of(&expr)?, relied_on: Vec::new() };
        if expr.rules().has_kinds {
            expr.nodes().try_for_each(|node| check.operands(node))?;
            check.is_numeric(expr.root(), expr.root())?;
        }
        // On doubles, `~0 & ~1` may be logical, and a long literal is rounded.
        let differs_on_doubles = |it: Node| {
            check.types.is_bitwise_not(it)
                || it.value() >= Some((1_u64 << f64::MANTISSA_DIGITS) as f64)
        };
        let relies_on_integers = expr.nodes().any(differs_on_doubles);
        let is_irrelevant =
            |kind: Kind| kind == Kind::Flag || kind == Kind::Whole && !relies_on_integers;
        kinds.iter_mut().filter(|kind| is_irrelevant(**kind)).for_each(|it| *it = Kind::Number);
        for (node, kind) in check.relied_on {
            position(node).into_iter().for_each(|at| kinds[at] = kind);
        }
        Ok(expr)
    }
}

struct Check<'a> {
    types: NodeTypes,
    /// The inputs that passed a check only if they hold a certain kind, each with that kind.
    relied_on: Vec<(Node<'a>, Kind)>,
}

impl<'a> Check<'a> {
    fn kind(&self, node: Node) -> Kind {
        self.types.kind(node)
    }

    fn operands(&mut self, node: Node<'a>) -> Result {
        use Binary::{Add, Eq, Ne, Sub};
        let operation = match node.builtin() {
            Some(Builtin::Strict(operation)) => Some(operation),
            _ => None,
        };
        if let Some(Strict::InList(_) | Strict::InColumn(_)) = operation {
            return node.children().skip(1).try_for_each(|item| self.among(node, item));
        }
        // Text and categories can be missing too. The host passes such a row as NaN, or masks it.
        if operation == Some(Strict::Unary(Unary::IsNan)) {
            return Ok(());
        }
        if node.is_link() {
            self.is_numeric(node, node.child(0).child(1))?;
        }
        let is_equality = matches!(operation, Some(Strict::Binary(Eq | Ne)));
        if is_equality
            && let Some(side) = node.children().position(|it| self.kind(it) == Kind::String)
        {
            return self.compared_with_a_string(node, node.child(1 - side as u32));
        }
        for child in node.children().filter(|&it| !is_equality || self.kind(it) != Kind::Category) {
            self.is_numeric(node, child)?;
        }
        let are_booleans = || node.children().all(|it| self.kind(it) == Kind::Truth);
        let has_a_column = || node.children().any(|it| !is_true_or_false(it));
        // An operator that a derivative has brought in has an empty span.
        let was_typed = !node.item().span.range().is_empty();
        match operation {
            Some(Strict::Not | Strict::Unary(Unary::Invert)) if !self.can_negate(node) => {
                refuse(node, "needs a truth value, found a number; type `x == 0`")
            }
            Some(Strict::Binary(Add | Sub) | Strict::Unary(Unary::Neg))
                if are_booleans() && has_a_column() && was_typed =>
            {
                refuse(node, "is no arithmetic on truth values in pandas; to count, type `1 * x`")
            }
            _ if self.types.is_logical(node) => {
                node.children().try_for_each(|child| self.stands_for_boolean(node, child))
            }
            _ => Ok(()),
        }
    }

    /// Whether a `not` or a `~` has a boolean operand, or is bitwise in an `&` of integers.
    fn can_negate(&self, node: Node) -> bool {
        let is_integer = |(and, _): (Node, u32)| self.types.value_type(and).numeric.is_integer();
        self.kind(node.child(0)).may_be_boolean()
            || self.types.is_bitwise_not(node) && node.parent().is_some_and(is_integer)
    }

    /// Checks one item of an `in`, at which any error is placed.
    fn among(&mut self, node: Node<'a>, item: Node<'a>) -> Result {
        let sought = node.child(0);
        let is_list = matches!(node.builtin(), Some(Builtin::Strict(Strict::InList(_))));
        match (self.kind(sought), self.kind(item)) {
            (_, Kind::String) => self.compared_with_a_string(item, sought),
            (_, Kind::Text) if !is_list => self.compared_with_a_string(item, sought),
            (Kind::Text, Kind::Any) if !is_list => {
                Ok(self.relied_on.try_push((sought, Kind::Text))?)
            }
            (Kind::String | Kind::Text, _) => {
                refuse(item, "is no string, but text is sought among these")
            }
            (_, Kind::Category) => Ok(()),
            _ => self.is_numeric(item, item),
        }
    }

    fn compared_with_a_string(&mut self, node: Node, other: Node<'a>) -> Result {
        match self.kind(other) {
            Kind::String | Kind::Text => Ok(()),
            Kind::Any if other.kind().is_operand() => {
                Ok(self.relied_on.try_push((other, Kind::Text))?)
            }
            Kind::Category => {
                refuse(node, "compares a string with a categorical column of numbers")
            }
            Kind::Truth => refuse(node, "compares a string with a truth value"),
            _ => refuse(node, "compares a string with a number"),
        }
    }

    fn stands_for_boolean(&mut self, node: Node, operand: Node<'a>) -> Result {
        match self.kind(operand) {
            Kind::Flag | Kind::Whole => Ok(self.relied_on.try_push((operand, Kind::Flag))?),
            kind if kind.may_be_boolean() || matches!(operand.value(), Some(0.0 | 1.0)) => Ok(()),
            _ if matches!(node.builtin(), Some(Builtin::Strict(_)))
                && node.children().any(|it| it.is_bare() && it.is_infix_comparison()) =>
            {
                let why = format!(
                    "has a number beside a comparison, which binds tighter; to compare the bits, \
                     put brackets around `a {} b`, and for a truth value type `x != 0`",
                    node.token()
                );
                refuse(node, why)
            }
            _ => refuse(node, "needs truth values here, found a number; type `x != 0`"),
        }
    }

    fn is_numeric(&self, user: Node, operand: Node) -> Result {
        let (what, other) = match self.kind(operand) {
            Kind::String => ("a string", "a string"),
            Kind::Text => ("a column of text", "a string"),
            Kind::Category => ("a categorical column", "a value"),
            _ => return Ok(()),
        };
        let why = format!("{what} can only be compared with {other}, by `==` or `!=`");
        refuse(user, format!("cannot be used here: {why}"))
    }
}

fn is_true_or_false(node: Node) -> bool {
    node.kind() == NodeKind::Name && node.item().definition != Id::NONE
}

fn refuse(node: Node, why: impl Display) -> Result {
    let message = format!("{} {why}", quoted(node.token()));
    Err(Error::at(Status::InvalidOperand, &*node.expr().text, node.origin(), message))
}
