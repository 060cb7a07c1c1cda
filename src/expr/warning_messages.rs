//! The text of warnings. Each warning says how the formula is read, and what to type if something
//! else was meant.

use super::{Node, excerpt};
use crate::error::{Error, Message, Status, quoted};
use crate::grammar::operations::{self, AND, Binary, Builtin, NOT, OR};
use crate::grammar::row::{Category, Does};
use crate::parse::hints;
use crate::parse::messages::hinted;

/// The likely mistakes that get a warning. The comment on each variant is a formula that triggers
/// it.
#[derive(Clone, Copy)]
pub enum Warning {
    /// `4 < a < 8`
    ChainedComparison,
    /// `if(x = 1, 10, 20)`
    AssignedArgument,
    /// `not x > 3`
    NotCompared,
    /// `a && b | c && d`
    OrInAnd,
    /// `flags & 4 == 4`
    BitsOfComparison,
    /// `~(a > 1)`
    BitNotOfBoolean,
    /// `x / max(x)`
    Reduction,
    /// `a * r; a = 2`
    NoEffect,
    /// `9007199254740993`
    Inexact,
    /// `9223372036854775808`
    Unsigned,
    /// `010`
    Octal,
    /// `exp(-t / tau)`
    SuspectConstant,
    /// `(a = 1) ? 1 : 0`
    AssignedCondition,
    /// `a = 0 ? 0 : b / a`
    NumberAsCondition,
    /// `decay(t)`, after the definition `decay(t) = exp(-t / tau)`
    ConstantInDefinition,
    /// `sin 30`, with implicit multiplication
    FunctionAsFactor,
    /// `a = 2` and `a + 1` on two lines, with implicit multiplication
    JoinedLines,
    /// `x ^ 2`, in the `python` dialect
    XorAsPower,
}

impl Warning {
    /// Builds the warning about `node`. The caller adds its position in the text.
    pub fn warning(self, node: Node) -> Error {
        let status = match self {
            Warning::Inexact => Status::Inexact,
            Warning::Unsigned => Status::Unsigned,
            _ => Status::Doubtful,
        };
        Error::new(status, self.message(node))
    }

    fn message(self, node: Node) -> Message {
        let rules = node.expr().rules();
        let token = node.token();
        let shown = quoted(token);
        let outer = node.parent().map_or("", |(parent, _)| parent.token());
        let text = node.expr().text.as_bytes();
        let joined_arguments = || hints::for_joined_arguments(rules, text, node.origin());
        // Builds a piece of advice such as "; to compare, type `==`", with this grammar's operator for `builtin`.
        // The advice is empty if the grammar has no such operator.
        let advice = |purpose: &str, category: Category, builtin: Builtin| {
            rules.operator_for(category, builtin).map_or(Message::from(""), |id| {
                format!("; {purpose} {}", quoted(&*rules.table[id].spelling))
            })
        };
        let to_compare =
            || advice("to compare, type", Category::Infix, operations::binary(Binary::Eq));
        match self {
            Warning::ChainedComparison => format!(
                "{shown} compares the 0 or 1 that another comparison gives{}",
                advice("for a range, join two comparisons with", Category::Infix, AND)
            ),
            Warning::AssignedArgument => format!(
                "{shown} assigns here, and neither compares nor names an argument{}",
                to_compare()
            ),
            Warning::AssignedCondition => {
                format!("{shown} assigns here, so the condition is always the same{}", to_compare())
            }
            Warning::NumberAsCondition => format!(
                "the condition is only the number before `?`, and {} assigns the choice{}",
                quoted(outer),
                to_compare()
            ),
            Warning::SuspectConstant => format!(
                "{shown} is the constant {} unless an input has that name; if it is a variable, \
                 name it among the inputs, and if not, put brackets around it",
                value_of(token)
            ),
            Warning::ConstantInDefinition => {
                let constant = constant_in_definition(node).unwrap_or_default();
                format!(
                    "in the definition of {shown}, `{constant}` is the constant {}, whatever the inputs; \
                     if it is a variable, make it a parameter, and if not, put brackets around it there",
                    value_of(constant)
                )
            }
            Warning::FunctionAsFactor => format!(
                "{shown} is read as a variable, and multiplied; {}; for the variable, put brackets around it",
                hints::to_call(rules, text, node.origin())
            ),
            Warning::JoinedLines => hinted(
                "this line is multiplied by the end of the line before".into(),
                hints::to_end_a_statement(rules),
            ),
            Warning::XorAsPower => format!(
                "`^` is an exclusive or{}; to keep it, type the number in hexadecimal",
                advice("for a power, type", Category::Infix, operations::binary(Binary::Pow))
            ),
            Warning::NotCompared => not_compared(node),
            Warning::OrInAnd => format!(
                "{shown} is bitwise, and binds tighter than {}{}",
                quoted(outer),
                advice("for a logical or, type", Category::Infix, OR)
            ),
            Warning::BitsOfComparison => format!(
                "{shown} takes the 0 or 1 of the comparison beside it; to compare the bits, \
                 put brackets around {}",
                bits_operands(node)
            ),
            Warning::BitNotOfBoolean => format!(
                "{shown} is bitwise: it turns a boolean into -1 or -2, which are both true{}",
                advice("to negate, type", Category::Prefix, NOT)
            ),
            Warning::Reduction if joined_arguments().is_some() => {
                hinted(format!("{shown} has only one argument here"), joined_arguments())
            }
            Warning::Reduction => format!(
                "{shown} of one argument is that argument, for each row is computed alone; \
                 pass a total in as a variable, use the pandas dialect, or define a function as `column_{}`",
                match token {
                    "avg" => "mean",
                    "min" | "max" => token,
                    _ => "sum",
                }
            ),
            Warning::NoEffect => format!(
                "the value before this {shown} is dropped; assign it to a name, or put it last"
            ),
            Warning::Inexact => format!(
                "a double cannot hold {shown}, so it is rounded; compute on integers to keep it, \
                 or type `{}0` after a decimal to accept that",
                if rules.decimal_comma { ',' } else { '.' }
            ),
            Warning::Unsigned => format!(
                "on integers, {shown} is so large that it is unsigned, and so is a negative number \
                 beside it; to accept that, type it in hexadecimal{}",
                if rules.c_literals { " or with a u after it" } else { "" }
            ),
            Warning::Octal => format!(
                "{shown} is read as decimal, though C reads it as octal; drop the leading 0, \
                 or turn on the C literals option"
            ),
        }
    }
}

/// If `node` calls a function that was defined by a formula, and that formula uses the constant `tau` or `e` where
/// a variable was probably meant, returns the name of the constant.
pub fn constant_in_definition(node: Node) -> Option<&'static str> {
    match node.expr().rules().does(node.item().definition) {
        Does::Formula(formula) => formula.suspect_constant,
        _ => None,
    }
}

fn value_of(constant: &str) -> &'static str {
    if constant == "e" { "2.718..." } else { "6.283..." }
}

/// The warning for `not x > 3`, where the negation is the left operand of a comparison.
fn not_compared(not: Node) -> Message {
    let token = not.token();
    let comparison = not.parent().map_or(not, |(parent, _)| parent);
    let operands = excerpt::between(not, comparison).and_then(|it| it.strip_prefix(token));
    let advice = match operands {
        Some(it) => format!("type {}", format!("{token} ({})", it.trim_ascii_start()).quoted()),
        None => "put brackets around it".into(),
    };
    format!(
        "{} applies to the left operand alone; to negate the comparison, {advice}",
        quoted(token)
    )
}

/// Returns the text that a hint tells the user to put in brackets: a bitwise operator with the operand next to it
/// on each side. For `flags & 4 == 4`, that text is `flags & 4`.
pub fn bits_operands(bitwise: Node) -> Message {
    let neighbour = |side: u32| match bitwise.child(side) {
        it if it.is_bare() && it.is_infix_comparison() => it.child(1 - side),
        it => it,
    };
    match excerpt::between(neighbour(0), neighbour(1)) {
        Some(text) => format!("{}", quoted(text)),
        None => "the operator and its two neighbours".into(),
    }
}
