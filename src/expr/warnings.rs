//! Finds the parts of a formula that are well-formed, and yet unlikely to mean what they say.
//!
//! The rules look at an operator's meaning and never at its spelling. Those for names are in `suspect_constants.rs`.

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
    /// The doubtful parts of the formula, in the order of the text. Each has the status
    /// [`Doubtful`](crate::Status::Doubtful), [`Inexact`](crate::Status::Inexact) or
    /// [`Unsigned`](crate::Status::Unsigned), says how the formula is read, and what to type for the other reading.
    pub fn warnings(&self) -> Result<impl ExactSizeIterator<Item = Error> + '_> {
        let (facts, mut found) = (Facts::of(self)?, Vec::new());
        for visit in self.traverse() {
            let node = visit.node;
            if visit.done == u32::from(node.kind() == NodeKind::Infix) {
                for doubt in [facts.doubt(node), turns_unsigned(node)].into_iter().flatten() {
                    found.try_push((node, doubt))?;
                }
            }
        }
        suspect_constants::find(self, |node| found.try_push((node, Warning::Constant)))?;
        self.functions_as_factors(|node| Ok(found.try_push((node, Warning::FunctionAsFactor))?))?;
        found.sort_unstable_by_key(|&(node, doubt)| (node.origin().start, doubt as u8));
        let mut cursor = Cursor::new(self.text.as_bytes());
        Ok(found
            .into_iter()
            .map(move |(node, doubt)| doubt.warning(node).placed_by(&mut cursor, node.origin())))
    }

    /// The first of `tau` and `e` that the formula, or a function that it calls, would be warned of.
    pub(crate) fn suspect_constant(&self) -> Result<Option<&'static str>> {
        let mut found = self.nodes().find_map(constant_in_definition);
        suspect_constants::find(self, |node| {
            found.get_or_insert(if node.token() == "e" { "e" } else { "tau" });
            Ok(())
        })?;
        Ok(found)
    }

    /// Hands over each variable that has a function's name and is multiplied with no `*`.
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

/// The `*` of `2 x`, which has no text.
fn is_implicit_product(node: Node) -> bool {
    node.kind() == NodeKind::Infix && binary(node) == Some(Binary::Mul) && node.span().is_empty()
}

/// Whether an implicit product stands beside the name, as in `2 sin`, `-sin x` and `sin^2 x`.
fn is_implicit_factor(name: Node) -> bool {
    let mut factor = name;
    // The limit keeps the time linear on `sin^sin^...`.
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

/// Whether it is an implicit product whose second factor starts a line, where a `;` could stand.
fn joins_lines(node: Node) -> bool {
    let before = node.expr().text.as_bytes().get(..node.span().start).unwrap_or_default();
    is_implicit_product(node)
        && node.is_bare()
        && hints::has_line_end(&before[before.trim_ascii_end().len()..])
        && node.expr().rules().operator_for(Category::Infix, SEQUENCE).is_some()
}

/// For each node, what follows from all that is beneath it.
struct Facts {
    types: NodeTypes,
    has_effect: Vec<bool>,
}

impl Facts {
    fn of(expr: &Expr) -> Result<Self> {
        let mut has_effect = memory::with_capacity(expr.nodes().len())?;
        for node in expr.nodes() {
            has_effect.try_push(acts(node) || node.children().any(|it| has_effect[it.index()]))?;
        }
        Ok(Facts { types: NodeTypes::of(expr)?, has_effect })
    }

    fn kind(&self, node: Node) -> Kind {
        self.types.kind(node)
    }

    fn doubt(&self, node: Node) -> Option<Warning> {
        if constant_in_definition(node).is_some() {
            return Some(Warning::ConstantInDefinition);
        }
        let Some(builtin) = node.builtin() else {
            let is_exact = self.types.is_exact(node);
            return doubtful_number(node)
                .filter(|doubt| !(is_exact && matches!(doubt, Warning::Inexact)));
        };
        // Brackets around a node cut it off from the operator outside.
        let outer = node.parent().filter(|_| node.is_bare());
        let is_under = |wanted: fn(Node, u32) -> bool| outer.is_some_and(|(it, at)| wanted(it, at));
        let is_infix = node.kind() == NodeKind::Infix;
        let is_bare_comparison = |it: Node| it.is_bare() && it.is_infix_comparison();
        let is_lopsided = |side| {
            is_bare_comparison(node.child(side))
                && !self.kind(node.child(1 - side)).may_be_boolean()
        };
        Some(match builtin {
            _ if joins_lines(node) => Warning::JoinedLines,
            _ if node.is_infix_comparison() && node.children().any(is_bare_comparison) => {
                Warning::Chain
            }
            Builtin::Assignment(Assignment::Plain) if is_under(takes_an_argument) => {
                Warning::Argument
            }
            Builtin::Assignment(Assignment::Plain)
                if node.child(1).is_plain_number()
                    && node
                        .parent()
                        .is_some_and(|(it, at)| at == 0 && it.kind() == NodeKind::Conditional) =>
            {
                Warning::AssignedCondition
            }
            Builtin::Lazy(Lazy::If)
                if node.kind() == NodeKind::Conditional
                    && node.child(0).is_plain_number()
                    && node.parent().is_some_and(|(it, _)| it.builtin() == Some(ASSIGN)) =>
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
                if is_infix
                    && is_under(|it, _| {
                        it.kind() == NodeKind::Infix && it.lazy() == Some(Lazy::And)
                    }) =>
            {
                Warning::OrInAnd
            }
            _ if is_infix && is_bitwise(node) && (is_lopsided(0) || is_lopsided(1)) => {
                Warning::BitsOfComparison
            }
            Builtin::Strict(Strict::Unary(Unary::BitNot))
                if self.kind(node.child(0)) == Kind::Truth =>
            {
                Warning::BitNotOfTruth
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

/// The digits, their radix and whether a `u` follows, if it was typed as a whole number.
fn typed_whole(node: Node<'_>) -> Option<(&[u8], u32, bool)> {
    // A number that folding made was never typed.
    if node.kind() != NodeKind::Number || node.item().span != node.origin() {
        return None;
    }
    match Numeral::of(node.expr().rules(), node.token().as_bytes()) {
        (Numeral::Whole(digits, radix), has_u) => Some((digits, radix, has_u)),
        _ => None,
    }
}

fn turns_unsigned(node: Node) -> Option<Warning> {
    let (digits, 10, false) = typed_whole(node)? else { return None };
    (number::exact(digits, 10)? > i64::MAX as u64).then_some(Warning::Unsigned)
}

fn doubtful_number(node: Node) -> Option<Warning> {
    let (rules, (digits, radix, _)) = (node.expr().rules(), typed_whole(node)?);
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

/// Whether `value` is just what the digits say. They start with no 0.
fn is_exact(digits: impl Iterator<Item = u8> + Clone, radix: u32, value: f64) -> bool {
    if value < (1_u64 << 53) as f64 || value.is_infinite() {
        return value.is_finite();
    }
    if radix == 10 {
        return is_shown_as(format_args!("{value:.0}"), digits);
    }
    let values = digits.map(|digit| char::from(digit).to_digit(radix).unwrap_or(0));
    let first = values.clone().next().unwrap_or(1);
    let (position, last) = (0..).zip(values).filter(|it| it.1 != 0).last().unwrap_or((0, first));
    let bits = first.ilog2() + 1 + position * radix.ilog2() - last.trailing_zeros();
    bits <= f64::MANTISSA_DIGITS
}

/// Whether `text` is just these bytes. It allocates nothing.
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

/// Whether the node itself may do more than give a value. What has no meaning is the host's.
fn acts(node: Node) -> bool {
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
