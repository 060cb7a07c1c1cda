//! The `pandas` dialect: what people write for `DataFrame.eval` and numexpr.

use super::dialects::{self, constant, function, op};
use super::operations::{Binary::*, Reduction, Unary::*, *};
use super::pandas_hints;
use super::quotes::{Pair, Quotes};
use super::row::{Category, Fixity::*, Powers, Row};
use super::rules::Rules;
use super::table::Id;
use crate::error::Result;
use alloc::borrow::Cow::Borrowed;

pub fn rules() -> Result<Rules> {
    let plain = dialects::of(ROWS)?;
    Ok(Rules {
        quotes: Borrowed(QUOTES),
        has_own_tokens: true,
        groups_digits: true,
        has_callers_names: true,
        indexes_from_the_end: true,
        has_kinds: true,
        compares_floats: true,
        instead_of: |rules, text, span| pandas_hints::instead_of(rules, ROWS, text, span),
        link: link_of,
        ..plain
    })
}

static ROWS: &[Row] = &[
    op("**", InfixRight, 140, binary(Pow)),
    op("-", Prefix, 130, unary(Neg)),
    op("+", Prefix, 130, IDENTITY),
    op("~", Prefix, 130, TILDE),
    op("*", InfixLeft, 120, binary(Mul)),
    op("/", InfixLeft, 120, binary(Div)),
    op("//", InfixLeft, 120, binary(FloorDiv)),
    op("%", InfixLeft, 120, binary(Mod)),
    op("+", InfixLeft, 110, binary(Add)),
    op("-", InfixLeft, 110, binary(Sub)),
    op("<<", InfixLeft, 100, binary(Shl)),
    op(">>", InfixLeft, 100, binary(Shr)),
    op("<", InfixNone, 90, binary(Lt)),
    op(">", InfixNone, 90, binary(Gt)),
    op("<=", InfixNone, 90, binary(Le)),
    op(">=", InfixNone, 90, binary(Ge)),
    op("==", InfixNone, 90, binary(Eq)),
    op("!=", InfixNone, 90, binary(Ne)),
    link("&<", Lt),
    link("&>", Gt),
    link("&<=", Le),
    link("&>=", Ge),
    link("&==", Eq),
    link("&!=", Ne),
    among("in_list", Strict::InList(false)),
    among("not_in_list", Strict::InList(true)),
    among("in_column", Strict::InColumn(false)),
    among("not_in_column", Strict::InColumn(true)),
    op("not", Prefix, 85, NOT),
    op("&", InfixLeft, 80, binary(BitAnd)),
    op("and", InfixLeft, 80, AND),
    op("|", InfixLeft, 70, binary(BitOr)),
    op("or", InfixLeft, 70, OR),
    function("where", IF),
    function("abs", unary(Abs)),
    function("sqrt", unary(Sqrt)),
    function("exp", unary(Exp)),
    function("expm1", unary(Expm1)),
    function("log", unary(Log)),
    function("log2", unary(Log2)),
    function("log10", unary(Log10)),
    function("log1p", unary(Log1p)),
    function("sin", unary(Sin)),
    function("cos", unary(Cos)),
    function("tan", unary(Tan)),
    function("arcsin", unary(Asin)),
    function("arccos", unary(Acos)),
    function("arctan", unary(Atan)),
    function("sinh", unary(Sinh)),
    function("cosh", unary(Cosh)),
    function("tanh", unary(Tanh)),
    function("arcsinh", unary(Asinh)),
    function("arccosh", unary(Acosh)),
    function("arctanh", unary(Atanh)),
    function("floor", unary(Floor)),
    function("ceil", unary(Ceil)),
    function("trunc", unary(Trunc)),
    function("round", unary(Rint)),
    function("sign", unary(Sign)),
    function("signbit", unary(SignBit)),
    function("isnan", unary(IsNan)),
    function("isinf", unary(IsInf)),
    function("isfinite", unary(IsFinite)),
    function("copy", IDENTITY),
    function("real", IDENTITY),
    function("conj", IDENTITY),
    function("arctan2", binary(Atan2)),
    function("hypot", binary(Hypot)),
    function("fmod", binary(Fmod)),
    function("copysign", binary(CopySign)),
    function("nextafter", binary(NextAfter)),
    function("minimum", binary(Min)),
    function("maximum", binary(Max)),
    function("sum", reduction(Reduction::Sum)),
    function("prod", reduction(Reduction::Prod)),
    function("mean", reduction(Reduction::Mean)),
    function("min", reduction(Reduction::Min)),
    function("max", reduction(Reduction::Max)),
    function("any", reduction(Reduction::Any)),
    function("all", reduction(Reduction::All)),
    constant("True", 1.0),
    constant("False", 0.0),
];

/// How RPN spells a comparison that follows another. It gives way to the one on its left.
const fn link(spelling: &'static str, comparison: Binary) -> Row {
    let mut row = op(spelling, InfixNone, 90, Builtin::Link(comparison));
    row.powers.left -= 1;
    row
}

fn link_of(rules: &Rules, first: Id, second: Id) -> Option<Id> {
    match (rules.builtin(first)?.compares(), rules.builtin(second)?) {
        (true, Builtin::Strict(Strict::Binary(it))) => {
            rules.operator_for(Category::Infix, Builtin::Link(it))
        }
        _ => None,
    }
}

/// The function that `in` or `not in` stands for. They are no operators, for a variable may be called `in`.
const fn among(name: &'static str, operation: Strict) -> Row {
    let mut row = function(name, Builtin::Strict(operation));
    row.powers = Powers::new(InfixNone, 90);
    row
}

static QUOTES: &[Pair] = &[
    pair("`", "`", Quotes::Name),
    pair("'", "'", Quotes::String),
    pair("\"", "\"", Quotes::String),
    pair("#", "\n", Quotes::Comment),
];

const fn pair(open: &'static str, close: &'static str, kind: Quotes) -> Pair {
    Pair { open: Borrowed(open), close: Borrowed(close), kind }
}
