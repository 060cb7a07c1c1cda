//! Records what kind of data each input holds, such as booleans or text, and type-checks the formula. In the
//! `pandas` dialect, an operation is an error if pandas would reject it or would compute something else.

use super::inference::{Kind, NodeTypes};
use super::warning_messages::bits_operands;
use super::{Expr, Node, excerpt};
use crate::error::{Error, Message, Result, Status, quoted};
use crate::grammar::operations::{Binary, Builtin, Strict, Unary};
use crate::grammar::table::Id;
use crate::parse::NodeKind;
use crate::system::hash::{self, Map};
use crate::system::memory::TryPush;
use alloc::vec::Vec;
use core::fmt::Display;

impl Expr {
    /// Returns a copy of the formula in which the input `names[i]` has the kind `kinds[i]`. Warnings and folding
    /// use those kinds. In the `pandas` dialect, an operation is an error if pandas would reject it or would
    /// compute something else.
    ///
    /// On success, `kinds` is updated to say what the formula requires of each input:
    ///
    /// - A [`Flag`](Kind::Flag) or a [`Whole`](Kind::Whole) becomes a `Flag` if it is used as a boolean. The caller
    ///   must then check that the input's values are all 0 or 1.
    /// - A `Flag` that is not used as a boolean becomes a `Number`.
    /// - A `Whole` that is not used as a boolean becomes a `Number` too, unless the result depends on that input
    ///   being an integer.
    /// - An [`Any`](Kind::Any) that is compared with a string becomes `Text`.
    pub fn with_kinds(&self, names: &[&str], kinds: &mut [Kind]) -> Result<Expr> {
        crate::error::check_count("kinds", names.len(), kinds.len())?;
        let mut positions = Map::default();
        for (position, &name) in names.iter().enumerate() {
            hash::insert(&mut positions, name, position)?;
        }
        let position = |node: Node| positions.get(node.token()).copied();
        let expr = self.with_declared_kinds(|node| position(node).map(|at| kinds[at]))?;
        let mut check = TypeChecker { types: NodeTypes::of(&expr)?, relied_on: Vec::new() };
        if expr.rules().has_kinds {
            expr.nodes().try_for_each(|node| check.check_node(node))?;
            check.require_numeric(expr.root(), expr.root())?;
        }
        // Find out whether it matters that an integer input is passed as integers and not as doubles. It does if
        // the formula has a bitwise `~`, which may become a logical not if its operand is a double. It also does if
        // the formula has a literal of 2^53 or more, which a double may round.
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

struct TypeChecker<'a> {
    types: NodeTypes,
    /// The inputs that the formula uses in a way that needs a narrower kind than the host declared. Each input is
    /// paired with the kind that it needs.
    relied_on: Vec<(Node<'a>, Kind)>,
}

impl<'a> TypeChecker<'a> {
    fn kind(&self, node: Node) -> Kind {
        self.types.kind(node)
    }

    fn check_node(&mut self, node: Node<'a>) -> Result {
        use Binary::{Add, Eq, Ne, Sub};
        let operation = match node.builtin() {
            Some(Builtin::Strict(operation)) => Some(operation),
            _ => None,
        };
        if let Some(Strict::InList(_) | Strict::InColumn(_)) = operation {
            return node
                .children()
                .skip(1)
                .try_for_each(|item| self.check_membership_item(node, item));
        }
        // `isnan` accepts text and categories too, because the host passes their missing values as
        // NaN or in a null mask.
        if operation == Some(Strict::Unary(Unary::IsNan)) {
            return Ok(());
        }
        if node.is_link() {
            self.require_numeric(node, node.child(0).child(1))?;
        }
        let is_equality = matches!(operation, Some(Strict::Binary(Eq | Ne)));
        if is_equality
            && let Some(side) = node.children().position(|it| self.kind(it) == Kind::String)
        {
            return self.require_text(node, node.child(1 - side as u32));
        }
        for child in node.children().filter(|&it| !is_equality || self.kind(it) != Kind::Category) {
            self.require_numeric(node, child)?;
        }
        let are_booleans = || node.children().all(|it| self.kind(it) == Kind::Truth);
        let has_a_column = || node.children().any(|it| !is_true_or_false(it));
        // Arithmetic on booleans is refused below only if the user typed the operator. An operator that
        // differentiation added is exempt, and can be recognised by its empty span.
        let was_typed = !node.item().span.range().is_empty();
        match operation {
            Some(Strict::Not | Strict::Unary(Unary::Invert)) if !self.can_negate(node) => {
                let hint = suggest_replacement(node, node.child(0), "", " == 0")
                    .unwrap_or_else(|| "compare the number with 0 instead".into());
                type_error(node, format!("needs a boolean, found a number; {hint}"))
            }
            Some(Strict::Binary(Add | Sub) | Strict::Unary(Unary::Neg))
                if are_booleans() && has_a_column() && was_typed =>
            {
                let hint = suggest_replacement(node.child(0), node.child(0), "1 * ", "")
                    .unwrap_or_else(|| "multiply an operand by 1".into());
                type_error(
                    node,
                    format!("is not arithmetic on booleans in pandas; to count, {hint}"),
                )
            }
            _ if self.types.is_logical(node) => {
                node.children().try_for_each(|child| self.require_boolean(node, child))
            }
            _ => Ok(()),
        }
    }

    /// Whether a `not` or a `~` is valid. Its operand must be a boolean, except in `a & ~n` on
    /// integers, where `~` is bitwise.
    fn can_negate(&self, node: Node) -> bool {
        let is_integer = |(and, _): (Node, u32)| self.types.value_type(and).numeric.is_integer();
        self.kind(node.child(0)).may_be_boolean()
            || self.types.is_bitwise_not(node) && node.parent().is_some_and(is_integer)
    }

    /// Checks that the left side of `x in [a, b]` can be compared with one `item` of the right
    /// side. An error points at that item.
    fn check_membership_item(&mut self, node: Node<'a>, item: Node<'a>) -> Result {
        let sought = node.child(0);
        let is_list = matches!(node.builtin(), Some(Builtin::Strict(Strict::InList(_))));
        match (self.kind(sought), self.kind(item)) {
            (_, Kind::String) => self.require_text(item, sought),
            (_, Kind::Text) if !is_list => self.require_text(item, sought),
            (Kind::Text, Kind::Any) if !is_list => {
                Ok(self.relied_on.try_push((sought, Kind::Text))?)
            }
            (Kind::String | Kind::Text, _) => {
                type_error(item, "is no string, but text is sought among these")
            }
            (_, Kind::Category) => Ok(()),
            _ => self.require_numeric(item, item),
        }
    }

    /// Checks that `other`, which `node` compares with a string, is a string or a column of text.
    fn require_text(&mut self, node: Node, other: Node<'a>) -> Result {
        match self.kind(other) {
            Kind::String | Kind::Text => Ok(()),
            Kind::Any if other.kind().is_operand() => {
                Ok(self.relied_on.try_push((other, Kind::Text))?)
            }
            Kind::Category => {
                type_error(node, "compares a string with a categorical column of numbers")
            }
            Kind::Truth => type_error(node, "compares a string with a boolean"),
            _ => type_error(node, "compares a string with a number"),
        }
    }

    /// Checks that an `operand` of the logical operator `node` can be used as a boolean.
    fn require_boolean(&mut self, node: Node, operand: Node<'a>) -> Result {
        match self.kind(operand) {
            Kind::Flag | Kind::Whole => Ok(self.relied_on.try_push((operand, Kind::Flag))?),
            kind if kind.may_be_boolean() || matches!(operand.value(), Some(0.0 | 1.0)) => Ok(()),
            _ => type_error(node, number_as_boolean(node, operand)),
        }
    }

    /// Checks that `operand` is not a string, text or a category. An error points at `user`, the
    /// node that uses the operand.
    fn require_numeric(&self, user: Node, operand: Node) -> Result {
        let (what, other) = match self.kind(operand) {
            Kind::String => ("a string", "a string"),
            Kind::Text => ("a column of text", "a string"),
            Kind::Category => ("a categorical column", "a value"),
            _ => return Ok(()),
        };
        let why = format!("{what} can only be compared with {other}, by `==` or `!=`");
        type_error(user, format!("cannot be used here: {why}"))
    }
}

/// Explains that `number`, an operand of the logical `operator`, is not a boolean.
fn number_as_boolean(operator: Node, number: Node) -> Message {
    let hint = suggest_replacement(number, number, "", " != 0")
        .unwrap_or_else(|| "compare the number with 0".into());
    // The user who types `flags & 4 == 4` probably means `(flags & 4) == 4`.
    let may_mean_bits = operator.kind() == NodeKind::Infix
        && operator.lazy().is_none()
        && operator.children().any(|it| it.is_bare() && it.is_infix_comparison());
    if !may_mean_bits {
        return format!("needs booleans here, found a number; {hint}");
    }
    format!(
        "has a number beside a comparison, which binds tighter; to compare the bits, \
         put brackets around {}, and for a boolean {hint}",
        bits_operands(operator)
    )
}

/// Builds a hint such as "type `(n == 0)` in place of `~n`". In that example `replaced` is `~n`, `operand` is `n`,
/// `before` is empty and `after` is `" == 0"`. The suggested text is in brackets, so it is right whatever operators
/// surround it. Returns `None` if the source cannot be quoted.
fn suggest_replacement(
    replaced: Node,
    operand: Node,
    before: &str,
    after: &str,
) -> Option<Message> {
    let old = excerpt::subtree(replaced)?;
    let inner = excerpt::subtree(operand)?;
    // Tell a real call such as `f(x)` from `x in [a, b]`, which is also parsed as a call. No function name was
    // typed for the latter, so its span is empty.
    let is_named_call = operand.kind() == NodeKind::Call && !operand.span().is_empty();
    let new = match operand.kind().is_operand() || is_named_call {
        true => format!("({before}{inner}{after})"),
        false => format!("({before}({inner}){after})"),
    };
    Some(format!("type {} in place of {}", new.quoted(), quoted(old)))
}

fn is_true_or_false(node: Node) -> bool {
    node.kind() == NodeKind::Name && node.item().definition != Id::NONE
}

fn type_error(node: Node, why: impl Display) -> Result {
    let message = format!("{} {why}", quoted(node.token()));
    Err(Error::at(Status::InvalidOperand, &*node.expr().text, node.origin(), message))
}
