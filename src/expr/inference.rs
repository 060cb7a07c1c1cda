//! Infers the type of each node of a formula from the kinds that the host declared for its inputs.
//!
//! `grammar/typing.rs` gives the result type of each operation. This file adds the types of the
//! leaves, and decides whether `~`, `&` and `|` are logical or bitwise in the `pandas` dialect.

use super::{Expr, Node, Usage};
use crate::error::Result;
use crate::grammar::operations::{Binary, Builtin, Lazy, NOT, Strict, TILDE, Unary, binary};
use crate::grammar::quotes::Quotes;
use crate::grammar::row::Does;
use crate::grammar::typing::{self, Boolean, Numeric, ValueType};
use crate::parse::NodeKind;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// The kind of value that an input or a node holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Kind {
    /// Any number. An input has this kind unless the host declares another.
    Number = 0,
    /// A boolean.
    Truth = 1,
    /// Numbers that are all 0 or 1, and so may stand for booleans.
    Flag = 2,
    /// A single string. The host passes it as a number, and gives each distinct string a different number.
    String = 3,
    /// A column of text, which the host passes as numbers. A row that equals one of the formula's strings gets that
    /// string's number. Any other row gets a number that none of those strings has.
    Text = 4,
    /// A categorical column, whose numbers are labels and not quantities.
    Category = 5,
    /// A value of unknown kind, such as an empty column. It is accepted wherever any other kind is needed.
    Any = 6,
    /// A member name, such as the `m` of `p.m`. It has no value of its own.
    Member = 7,
    /// A column of integers. In the `pandas` dialect, `flags & ~mask` inverts the bits of such a column. If the formula
    /// uses the column as a boolean instead, it is treated as a `Flag`.
    Whole = 8,
}

impl Kind {
    pub(crate) fn may_be_boolean(self) -> bool {
        matches!(self, Kind::Truth | Kind::Any)
    }
}

impl Expr {
    /// Returns the kind of value that each of the [`nodes`](Self::nodes) has. Only the `python`
    /// and `pandas` dialects distinguish kinds. In the other dialects every node is a `Number`, except for a
    /// `Member`.
    pub fn kinds(&self) -> Result<Vec<Kind>> {
        let types = NodeTypes::of(self)?;
        let is_reported = |&kind: &Kind| self.rules().has_booleans || kind == Kind::Member;
        let kinds = self.nodes().map(|node| Some(types.kind(node)).filter(is_reported));
        Ok(memory::collect(kinds.map(|kind| kind.unwrap_or(Kind::Number)))?)
    }
}

/// The type of each node of a formula, in any dialect.
pub struct NodeTypes(Vec<Inferred>);

/// What inference has found out about one node.
#[derive(Clone, Copy)]
struct Inferred {
    value_type: ValueType,
    /// The node's value, if the node is a constant or is computed from constants by `+`, `-`, `*`
    /// and `/`.
    value: Option<f64>,
    /// If the node reads a local variable, the index of the latest assignment to that variable.
    assignment: Option<u32>,
    /// Whether a batch computes the node on exact integers.
    is_exact: bool,
}

impl NodeTypes {
    pub fn of(expr: &Expr) -> Result<Self> {
        let mut types = NodeTypes(memory::with_capacity(expr.nodes().len())?);
        let mut assignments = Map::default();
        for node in expr.nodes() {
            let reads = matches!(node.usage(), Some(Usage::Read | Usage::Updated));
            let assignment = reads.then(|| assignments.get(node.token()).copied()).flatten();
            let value = if assignment.is_none() { types.constant_value(node) } else { None };
            let value_type = match assignment {
                Some(index) => types.0[index as usize].value_type,
                None if node.kind().is_operand() => type_of_leaf(node, value),
                None => types.of_operation(node, value),
            };
            types.0.try_push(Inferred { value_type, value, assignment, is_exact: false })?;
            if let Some(target) = node.target() {
                hash::insert(&mut assignments, target.token(), node.index() as u32)?;
            }
        }
        expr.nodes().rev().for_each(|node| types.settle_exactness(node));
        Ok(types)
    }

    pub fn value_type(&self, node: Node) -> ValueType {
        self.0[node.index()].value_type
    }

    pub fn kind(&self, node: Node) -> Kind {
        match self.value_type(node).boolean {
            _ if node.kind().is_operand() => kind_of_leaf(node),
            Boolean::Yes => Kind::Truth,
            Boolean::Perhaps => Kind::Any,
            Boolean::No => Kind::Number,
        }
    }

    /// Whether a batch computes the node on exact integers. That is so for a value that comes from an integer
    /// column `n`. It is also so for an integer constant that is combined with such a value, like the `2` of
    /// `2 * n`.
    pub fn is_exact(&self, node: Node) -> bool {
        self.0[node.index()].is_exact
    }

    /// Whether the node treats its operands as booleans. `&&` and `||` always do. In the `pandas`
    /// dialect, `&` and `|` do too if either operand is a boolean.
    pub fn is_logical(&self, node: Node) -> bool {
        match node.builtin() {
            Some(Builtin::Lazy(Lazy::And | Lazy::Or)) => true,
            Some(Builtin::Strict(Strict::Binary(Binary::BitAnd | Binary::BitOr))) => {
                node.expr().rules().has_kinds
                    && node.children().any(|child| self.value_type(child).is_boolean())
            }
            _ => false,
        }
    }

    /// Whether the node is the `~n` of `a & ~n` in the `pandas` dialect, with an integer `n`. That is the only
    /// place where this dialect's `~` is bitwise.
    pub fn is_bitwise_not(&self, node: Node) -> bool {
        let is_integer = |it: ValueType| it.numeric.is_integer() && it.boolean == Boolean::No;
        node.is_inverted_for_and() && is_integer(self.value_type(node.child(0)))
    }

    fn of_operation(&self, node: Node, value: Option<f64>) -> ValueType {
        let operands = node
            .children()
            .take(node.positional_operands() as usize)
            .map(|child| self.value_type(child));
        let does = node.expr().rules().does(node.item().definition);
        let result = match (node.builtin(), does) {
            _ if self.is_logical(node) => typing::builtin(NOT, operands),
            (Some(TILDE), _) if !self.is_bitwise_not(node) => typing::builtin(NOT, operands),
            (Some(builtin), _) => typing::builtin(builtin, operands),
            _ if node.kind() == NodeKind::Subscript => {
                let array = self.value_type(node.child(0));
                typing::element(array, self.value_type(node.child(1))).with_boolean(array.boolean)
            }
            (_, Does::Formula(formula)) if does.is_pure() => typing::call(formula.gives, operands),
            (_, Does::Formula(formula)) => {
                typing::call(formula.gives, operands).with_constant(false)
            }
            _ => ValueType::DOUBLE,
        };
        match value {
            Some(value) if !result.is_boolean() => type_of_number(value),
            // A constant counts as an integer if its value is integral. We did not compute this constant's value
            // (it might be `floor(2.5)`, for example), so assume that it is an integer.
            None if result.is_constant => {
                ValueType::constant(true, false).with_boolean(result.boolean)
            }
            _ => result,
        }
    }

    /// Returns the node's value if it is a constant, or basic arithmetic on constants. Other
    /// operations are not computed, so that a program that only parses need not link the C math
    /// library.
    fn constant_value(&self, node: Node) -> Option<f64> {
        let operand = |position| self.0[node.child(position).index()].value;
        Some(match node.builtin() {
            Some(Builtin::Strict(Strict::Unary(Unary::Neg))) => -operand(0)?,
            Some(Builtin::Strict(Strict::Binary(operation))) => match operation {
                Binary::Add => operand(0)? + operand(1)?,
                Binary::Sub => operand(0)? - operand(1)?,
                Binary::Mul => operand(0)? * operand(1)?,
                Binary::Div => operand(0)? / operand(1)?,
                _ => return None,
            },
            _ if node.is_declared() => return None,
            _ => node.value().or(node.expr().rules().constant(node.item().definition))?,
        })
    }

    /// Decides whether the node is computed on exact integers. A weak integer, such as the literal `2`, adapts to
    /// the operation that uses it: it is exact in `2 * n` with an integer column `n`, and a double in `2 * x` with
    /// a floating-point `x`. The parent's answer is needed first, so call this for parents before their children.
    fn settle_exactness(&mut self, node: Node) {
        let own = self.0[node.index()];
        // Whether the parent treats its operands as exact integers. Usually that is just the parent's `is_exact`.
        // But for a comparison, `is_exact` describes only the 0 or 1 that it returns. In `(2 < x) + n`, with a
        // floating-point `x` and an integer column `n`, that result is exact although `2 < x` compares doubles. So
        // for a comparison, test whether an operand comes from an integer column.
        let meets_integer = |(parent, _): (Node, u32)| match self.value_type(parent) {
            test if test.is_boolean() => test.numeric == Numeric::Integer,
            _ => self.is_exact(parent),
        };
        let is_exact = match own.value_type.numeric {
            Numeric::WeakInteger => own.is_exact || node.parent().is_some_and(meets_integer),
            numeric => numeric == Numeric::Integer,
        };
        self.0[node.index()].is_exact = is_exact;
        if let Some(index) = own.assignment {
            self.0[index as usize].is_exact |= is_exact;
        }
    }
}

impl Node<'_> {
    /// Whether the node is a `~` of the `pandas` dialect that is an operand of `&`, as in `a & ~n`.
    pub(crate) fn is_inverted_for_and(self) -> bool {
        let is_and = |(parent, _): (Node, u32)| parent.builtin() == Some(binary(Binary::BitAnd));
        self.builtin() == Some(TILDE) && self.parent().is_some_and(is_and)
    }
}

fn kind_of_leaf(node: Node) -> Kind {
    let rules = node.expr().rules();
    let is_string = || {
        let quotes = rules.opener(node.typed().as_bytes(), false);
        rules.has_kinds && quotes.is_some_and(|pair| pair.kind == Quotes::String)
    };
    match node.declared_kind() {
        _ if node.usage() == Some(Usage::Member) => Kind::Member,
        _ if node.kind() == NodeKind::Literal && is_string() => Kind::String,
        Some(kind) => kind,
        _ if rules.is_boolean_constant(node.item().definition) => Kind::Truth,
        _ => Kind::Number,
    }
}

fn type_of_leaf(node: Node, value: Option<f64>) -> ValueType {
    match kind_of_leaf(node) {
        Kind::Truth => ValueType::BOOLEAN.with_constant(value.is_some()),
        Kind::Whole => ValueType::of(Numeric::Integer),
        Kind::Any => ValueType::of(Numeric::Integer).with_boolean(Boolean::Perhaps),
        _ => value.map_or(ValueType::DOUBLE, type_of_number),
    }
}

fn type_of_number(value: f64) -> ValueType {
    let is_integer = value % 1.0 == 0.0 && (i64::MIN as f64..=u64::MAX as f64).contains(&value);
    ValueType::constant(is_integer, value < 0.0)
}
