//! Finds the parts of a formula that are valid but probably mistakes, such as `4 < a < 8`.
//!
//! The checks look at what an operator does, not at how it is spelled, so they work in every
//! grammar. `suspect_constants.rs` has the check for `tau` and `e`.

use super::inference::{Kind, NodeTypes};
use super::names::Names;
use super::suspect_constants;
use super::warning_messages::{Warning, constant_in_definition};
use super::{Expr, Node, Usage};
use crate::error::{Cursor, Error, Result};
use crate::grammar::Implicit;
use crate::grammar::operations::{
    ASSIGN, Assignment, Binary, Builtin, Lazy, SEQUENCE, Strict, Unary,
};
use crate::grammar::row::{Category, Does};
use crate::parse::NodeKind;
use crate::parse::hints;
use crate::parse::number::{self, Numeral};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::fmt;

impl Expr {
    /// Returns warnings about likely mistakes in the formula, in the order of the text. Each
    /// warning says how the formula is read, and what to type if something else was meant. Its
    /// status is [`Doubtful`](crate::Status::Doubtful), [`Inexact`](crate::Status::Inexact) or
    /// [`Unsigned`](crate::Status::Unsigned).
    pub fn warnings(&self) -> Result<impl ExactSizeIterator<Item = Error> + '_> {
        let facts = Facts::of(self)?;
        let mut found = Vec::new();
        for visit in self.traverse() {
            let node = visit.node;
            // The traversal visits a node several times, but we check it only once. An infix operator is checked on
            // the visit after its left operand, and any other node on the first visit.
            if visit.done == u32::from(node.kind() == NodeKind::Infix) {
                for warning in
                    [facts.warning_for(node), unsigned_warning(node)].into_iter().flatten()
                {
                    found.try_push((node, warning))?;
                }
            }
        }
        suspect_constants::find(self, |node| found.try_push((node, Warning::SuspectConstant)))?;
        self.functions_as_factors(|node| Ok(found.try_push((node, Warning::FunctionAsFactor))?))?;
        found.sort_unstable_by_key(|&(node, warning)| (node.origin().start, warning as u8));
        let mut cursor = Cursor::new(self.text.as_bytes());
        Ok(found.into_iter().map(move |(node, warning)| {
            warning.warning(node).placed_by(&mut cursor, node.origin())
        }))
    }

    /// Returns `"tau"` or `"e"` if the formula, or a function that it calls, uses that constant
    /// where a variable was probably meant.
    pub(crate) fn suspect_constant(&self) -> Result<Option<&'static str>> {
        let mut found = self.nodes().find_map(constant_in_definition);
        suspect_constants::find(self, |node| {
            found.get_or_insert(if node.token() == "e" { "e" } else { "tau" });
            Ok(())
        })?;
        Ok(found)
    }

    /// Calls `found` for each variable that has a function's name and is multiplied implicitly, as
    /// `sin` is in `sin 30`.
    fn functions_as_factors<'a>(&'a self, mut found: impl FnMut(Node<'a>) -> Result) -> Result {
        if self.rules().implicit == Implicit::Off {
            return Ok(());
        }
        self.visit_names(|list, node| {
            let is_suspect = list == Names::Variables
                && node.usage() == Some(Usage::Read)
                && self.rules().has(node.typed(), Category::Function);
            if is_suspect && is_implicit_factor(node) { found(node) } else { Ok(()) }
        })
    }
}

/// Whether the node is an implicit multiplication, such as the unwritten `*` of `2 x`.
fn is_implicit_product(node: Node) -> bool {
    node.kind() == NodeKind::Infix && binary(node) == Some(Binary::Mul) && node.span().is_empty()
}

/// Whether the name is next to an implicit multiplication in the text, as `sin` is in `2 sin`,
/// `-sin x` and `sin^2 x`.
fn is_implicit_factor(name: Node) -> bool {
    let mut factor = name;
    // Climb only a few levels, or `sin^sin^...` would take quadratic time.
    for _ in 0..8 {
        let Some((parent, position)) = factor.parent().filter(|_| factor.is_bare()) else { break };
        if is_implicit_product(parent) {
            return true;
        }
        let is_base = factor.index() == name.index() && binary(parent) == Some(Binary::Pow);
        let is_last_operand = matches!(parent.kind(), NodeKind::Prefix | NodeKind::Infix)
            && position + 1 == parent.operands();
        if !is_base && !is_last_operand {
            break;
        }
        factor = parent;
    }
    false
}

/// Whether the node is an implicit multiplication across a line break. The user probably meant two
/// statements, and left out the `;`.
fn joins_lines(node: Node) -> bool {
    let before = node.expr().text.as_bytes().get(..node.span().start).unwrap_or_default();
    is_implicit_product(node)
        && node.is_bare()
        && hints::has_line_end(&before[before.trim_ascii_end().len()..])
        && node.expr().rules().operator_for(Category::Infix, SEQUENCE).is_some()
}

/// Whether the node is a `^` that means exclusive or, as in Python, but was probably meant as a power. That is so
/// if it is next to a number written in base 10, as in `x^2` and `10^x`, or before a quotient in brackets, as in
/// `x^(1/3)`.
fn looks_like_a_power(node: Node) -> bool {
    let is_caret = binary(node) == Some(Binary::BitXor) && node.token() == "^";
    if !is_caret || !node.expr().rules().has_booleans {
        return false;
    }
    let exponent = node.child(1);
    if !exponent.is_bare() {
        return binary(exponent) == Some(Binary::Div);
    }
    // Python's `^` has low precedence, so in `x^2 + 1` its right operand is the whole of `2 + 1`. We want the token
    // that is directly beside the `^`, so descend into each operand to find it.
    let is_decimal_nearest = |mut operand: Node, is_left: bool| {
        while operand.is_bare() && matches!(operand.kind(), NodeKind::Infix | NodeKind::Prefix) {
            operand = operand.child(if is_left { operand.operands() - 1 } else { 0 });
        }
        operand.is_bare()
            && operand.kind() == NodeKind::Number
            && number::radix(operand.token().as_bytes()).is_none()
    };
    is_decimal_nearest(exponent, false) || is_decimal_nearest(node.child(0), true)
}

/// The properties of each node that depend on its whole subtree.
struct Facts {
    types: NodeTypes,
    /// Whether the node or any descendant has a side effect, indexed by node.
    has_effect: Vec<bool>,
}

impl Facts {
    fn of(expr: &Expr) -> Result<Self> {
        let mut has_effect = memory::with_capacity(expr.nodes().len())?;
        for node in expr.nodes() {
            has_effect.try_push(
                has_own_effect(node) || node.children().any(|it| has_effect[it.index()]),
            )?;
        }
        Ok(Facts { types: NodeTypes::of(expr)?, has_effect })
    }

    fn kind(&self, node: Node) -> Kind {
        self.types.kind(node)
    }

    fn warning_for(&self, node: Node) -> Option<Warning> {
        if constant_in_definition(node).is_some() {
            return Some(Warning::ConstantInDefinition);
        }
        let Some(builtin) = node.builtin() else {
            let is_exact = self.types.is_exact(node);
            return number_warning(node)
                .filter(|warning| !(is_exact && matches!(warning, Warning::Inexact)));
        };
        // The node's parent, for the checks that look for a mistake in precedence. This is `None` if the node is in
        // brackets, because brackets show that the user meant the grouping.
        let outer = node.parent().filter(|_| node.is_bare());
        let is_under = |wanted: fn(Node, u32) -> bool| outer.is_some_and(|(it, at)| wanted(it, at));
        let is_infix = node.kind() == NodeKind::Infix;
        let is_bare_comparison = |it: Node| it.is_bare() && it.is_infix_comparison();
        // In `flags & 4 == 4`, one operand of `&` is a comparison and the other is a number.
        let mixes_comparison_and_number = |side| {
            is_bare_comparison(node.child(side))
                && !self.kind(node.child(1 - side)).may_be_boolean()
        };
        let is_condition = |(parent, position): (Node, u32)| {
            position == 0 && parent.kind() == NodeKind::Conditional
        };
        let is_assigned = |(parent, _): (Node, u32)| parent.builtin() == Some(ASSIGN);
        let is_infix_and =
            |parent: Node, _| parent.kind() == NodeKind::Infix && parent.lazy() == Some(Lazy::And);
        Some(match builtin {
            _ if joins_lines(node) => Warning::JoinedLines,
            _ if looks_like_a_power(node) => Warning::XorAsPower,
            _ if node.is_infix_comparison() && node.children().any(is_bare_comparison) => {
                Warning::ChainedComparison
            }
            Builtin::Assignment(Assignment::Plain) if is_under(takes_an_argument) => {
                Warning::AssignedArgument
            }
            Builtin::Assignment(Assignment::Plain)
                if node.child(1).is_plain_number() && node.parent().is_some_and(is_condition) =>
            {
                Warning::AssignedCondition
            }
            Builtin::Lazy(Lazy::If)
                if node.kind() == NodeKind::Conditional
                    && !node.is_trailing_conditional()
                    && node.child(0).is_plain_number()
                    && node.parent().is_some_and(is_assigned) =>
            {
                Warning::NumberAsCondition
            }
            Builtin::Strict(Strict::Not | Strict::Unary(Unary::Invert))
                if node.kind() == NodeKind::Prefix
                    && is_under(|it, at| at == 0 && it.is_infix_comparison()) =>
            {
                Warning::NotCompared
            }
            Builtin::Strict(Strict::Binary(Binary::BitOr))
                if is_infix && is_under(is_infix_and) =>
            {
                Warning::OrInAnd
            }
            _ if is_infix && is_bitwise(node) && (0..2).any(mixes_comparison_and_number) => {
                Warning::BitsOfComparison
            }
            Builtin::Strict(Strict::Unary(Unary::BitNot))
                if self.kind(node.child(0)) == Kind::Truth =>
            {
                Warning::BitNotOfBoolean
            }
            Builtin::Strict(Strict::Chain(_) | Strict::Avg | Strict::FromFirst(..))
                if node.operands() == 1 =>
            {
                Warning::Reduction
            }
            Builtin::Strict(Strict::Sequence)
                if !self.has_effect[last_statement(node.child(0)).index()] =>
            {
                Warning::NoEffect
            }
            _ => return None,
        })
    }
}

/// If the node was typed as an integer literal, returns its digits, its radix, and whether it has a
/// `u` suffix.
fn integer_literal(node: Node<'_>) -> Option<(&[u8], u32, bool)> {
    // Skip a number that constant folding created, because the user did not type it. Its text was appended after
    // the source, so its span differs from its `origin`, the position that errors point to.
    if node.kind() != NodeKind::Number || node.item().span != node.origin() {
        return None;
    }
    match Numeral::of(node.expr().rules(), node.token().as_bytes()) {
        (Numeral::Integer(digits, radix), has_u) => Some((digits, radix, has_u)),
        _ => None,
    }
}

/// Warns of a decimal literal above `i64::MAX`, which silently becomes unsigned in integer
/// arithmetic.
fn unsigned_warning(node: Node) -> Option<Warning> {
    let (digits, 10, false) = integer_literal(node)? else { return None };
    (number::exact(digits, 10)? > i64::MAX as u64).then_some(Warning::Unsigned)
}

/// Warns of an integer literal that looks like C's octal, or that a double cannot hold exactly.
fn number_warning(node: Node) -> Option<Warning> {
    let rules = node.expr().rules();
    let (digits, radix, _) = integer_literal(node)?;
    if digits.len() < 3 {
        return None;
    }
    let digits = digits.iter().copied().filter(|&it| it != b'_');
    let significant = digits.clone().skip_while(|&digit| digit == b'0');
    let looks_octal = radix == 10
        && (2..digits.clone().count()).contains(&significant.clone().count())
        && digits.clone().all(|digit| digit < b'8');
    if looks_octal && rules.any_operand {
        return Some(Warning::Octal);
    }
    (!is_exact(significant, radix, node.value()?)).then_some(Warning::Inexact)
}

/// Whether the double `value` is exactly the integer that `digits` spell. The digits have no
/// leading zeros.
fn is_exact(digits: impl Iterator<Item = u8> + Clone, radix: u32, value: f64) -> bool {
    if value < (1_u64 << 53) as f64 || value.is_infinite() {
        return value.is_finite();
    }
    if radix == 10 {
        return is_shown_as(format_args!("{value:.0}"), digits);
    }
    // The radix is a power of two. The value is exact if the bits from its highest 1 to its lowest 1 fit in a
    // double's significand.
    let values = digits.map(|digit| char::from(digit).to_digit(radix).unwrap_or(0));
    let first = values.clone().next().unwrap_or(1);
    let (position, last) = (0..).zip(values).filter(|it| it.1 != 0).last().unwrap_or((0, first));
    let bits = first.ilog2() + 1 + position * radix.ilog2() - last.trailing_zeros();
    bits <= f64::MANTISSA_DIGITS
}

/// Whether formatting `text` gives exactly `bytes`. The comparison needs no allocation.
fn is_shown_as(text: fmt::Arguments, bytes: impl Iterator<Item = u8>) -> bool {
    struct Unmatched<I>(I);

    impl<I: Iterator<Item = u8>> fmt::Write for Unmatched<I> {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let matches = text.bytes().eq(self.0.by_ref().take(text.len()));
            if matches { Ok(()) } else { Err(fmt::Error) }
        }
    }
    let mut rest = Unmatched(bytes);
    fmt::write(&mut rest, text).is_ok() && rest.0.next().is_none()
}

/// Whether the node itself may have a side effect, not counting its children. If the grammar has no implementation
/// for an operation, a callback of the host's computes it, so we assume that it has a side effect.
fn has_own_effect(node: Node) -> bool {
    match node.expr().rules().does(node.item().definition) {
        Does::Builtin(builtin) => matches!(builtin, Builtin::Assignment(_)),
        function @ (Does::Callback(_) | Does::Formula(_)) => !function.is_pure(),
        Does::Constant(_) => false,
        Does::Nothing => !node.kind().is_operand() && node.kind() != NodeKind::Subscript,
    }
}

fn last_statement(mut node: Node) -> Node {
    while node.builtin() == Some(Builtin::Strict(Strict::Sequence)) {
        node = node.child(1);
    }
    node
}

fn takes_an_argument(node: Node, position: u32) -> bool {
    node.kind() == NodeKind::Call || node.kind() == NodeKind::IndirectCall && position > 0
}

fn binary(node: Node) -> Option<Binary> {
    match node.builtin()? {
        Builtin::Strict(Strict::Binary(operation)) => Some(operation),
        _ => None,
    }
}

fn is_bitwise(node: Node) -> bool {
    matches!(binary(node), Some(Binary::BitAnd | Binary::BitOr | Binary::BitXor))
}
