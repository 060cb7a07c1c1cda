//! The wording of warnings: how the formula is read, and what to type for the other reading.

use super::Node;
use crate::error::{Error, Message, Status, quoted};
use crate::grammar::operations::{self, AND, Binary, Builtin, NOT, OR};
use crate::grammar::row::Category;

#[derive(Clone, Copy)]
pub enum Doubt {
    /// `4 < a < 8`
    Chain,
    /// `if(x = 1, 10, 20)`
    Argument,
    /// `not x > 3`
    NotCompared,
    /// `a && b | c && d`
    OrInAnd,
    /// `flags & 4 == 4`
    BitsOfComparison,
    /// `~(a > 1)`
    BitNotOfTruth,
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
    Constant,
    /// `(a = 1) ? 1 : 0`
    AssignedCondition,
    /// `a = 0 ? 0 : b / a`
    NumberAsCondition,
}

impl Doubt {
    /// The warning about `node`, with no place yet.
    pub fn warning(self, node: Node) -> Error {
        let status = match self {
            Doubt::Inexact => Status::Inexact,
            Doubt::Unsigned => Status::Unsigned,
            _ => Status::Doubtful,
        };
        Error::new(status, self.message(node))
    }

    fn message(self, node: Node) -> Message {
        let (rules, token, shown) = (node.expr().rules(), node.token(), quoted(node.token()));
        let outer = node.parent().map_or("", |(parent, _)| parent.token());
        // Advice names an operator only if the grammar has one for it.
        let advice = |purpose: &str, category: Category, builtin: Builtin| {
            rules.operator_for(category, builtin).map_or(Message::from(""), |id| {
                format!("; {purpose} {}", quoted(&*rules.table[id].spelling))
            })
        };
        let to_compare =
            || advice("to compare, type", Category::Infix, operations::binary(Binary::Eq));
        match self {
            Doubt::Chain => format!(
                "{shown} compares the 0 or 1 that another comparison gives{}",
                advice("for a range, join two comparisons with", Category::Infix, AND)
            ),
            Doubt::Argument => format!(
                "{shown} assigns here, and neither compares nor names an argument{}",
                to_compare()
            ),
            Doubt::AssignedCondition => {
                format!("{shown} assigns here, so the condition is always the same{}", to_compare())
            }
            Doubt::NumberAsCondition => format!(
                "the condition is only the number before `?`, and {} assigns the choice{}",
                quoted(outer),
                to_compare()
            ),
            Doubt::Constant => format!(
                "{shown} is the constant {}; if it is a variable, name it among the inputs, \
                 and if not, put brackets around it",
                if token == "e" { "2.718..." } else { "6.283..." }
            ),
            Doubt::NotCompared => format!(
                "this is read as `({token} a) {outer} b`; to negate the comparison, \
                 type `{token} (a {outer} b)`"
            ),
            Doubt::OrInAnd => format!(
                "{shown} is bitwise, and binds tighter than {}{}",
                quoted(outer),
                advice("for a logical or, type", Category::Infix, OR)
            ),
            Doubt::BitsOfComparison => format!(
                "{shown} takes the 0 or 1 of the comparison beside it; to compare the bits, \
                 put brackets around `a {token} b`"
            ),
            Doubt::BitNotOfTruth => format!(
                "{shown} is bitwise: it turns a truth value into -1 or -2, which are both true{}",
                advice("to negate, type", Category::Prefix, NOT)
            ),
            Doubt::Reduction => format!(
                "{shown} of one argument is that argument, for each row is computed alone; \
                 pass a total in as a variable, use the pandas dialect, or define a function as `column_{}`",
                match token {
                    "avg" => "mean",
                    "min" | "max" => token,
                    _ => "sum",
                }
            ),
            Doubt::NoEffect => format!(
                "the value before this {shown} is dropped; assign it to a name, or put it last"
            ),
            Doubt::Inexact => format!(
                "a double cannot hold {shown}, so it is rounded; compute on integers to keep it, \
                 or type `{}0` after a decimal to accept that",
                if rules.decimal_comma { ',' } else { '.' }
            ),
            Doubt::Unsigned => format!(
                "on integers, {shown} is so large that it is unsigned, and so is a negative number \
                 beside it; to accept that, type it in hexadecimal{}",
                if rules.c_literals { " or with a u after it" } else { "" }
            ),
            Doubt::Octal => format!(
                "{shown} is read as decimal, though C reads it as octal; drop the leading 0, \
                 or turn on the C literals option"
            ),
        }
    }
}
