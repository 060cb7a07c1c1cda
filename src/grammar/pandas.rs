//! The `pandas` dialect, which reads the formulas that people write for `DataFrame.eval` and numexpr.

use super::dialects::{constant, function, op};
use super::keywords::Keyword;
use super::operations::{Binary::*, Unary::*, *};
use super::pandas_hints;
use super::quotes::{Pair, Quotes};
use super::reductions::REDUCTIONS;
use super::row::{Category, Fixity::*, Powers, Row};
use super::rules::Rules;
use super::table::{Id, Table};
use super::typing;
use crate::error::Result;
use alloc::borrow::Cow::Borrowed;

pub fn rules() -> Result<Rules> {
    let plain = Rules::new(Table::new(rows().chain(KEYWORDS.iter().cloned()))?);
    Ok(Rules {
        quotes: Borrowed(QUOTES),
        has_custom_tokens: true,
        groups_digits: true,
        has_at_names: true,
        indexes_from_the_end: true,
        has_keyword_arguments: true,
        has_booleans: true,
        type_of_builtin: |builtin, operands| typing::builtin(builtin, operands),
        has_kinds: true,
        compares_floats: true,
        hint_for_token: pandas_hints::hint_for_token,
        link: link_of,
        ..plain
    })
}

/// The operators, functions and constants of the dialect, before a host changes any.
pub fn rows() -> impl Iterator<Item = Row> {
    ROWS.iter().cloned().chain(REDUCTIONS.iter().map(|&(name, meaning)| function(name, meaning)))
}

pub static KEYWORDS: [Row; 3] =
    [keyword(Keyword::Axis), keyword(Keyword::KeepDims), keyword(Keyword::Ddof)];

const fn keyword(keyword: Keyword) -> Row {
    op(keyword.spelling(), Prefix, 0, Builtin::Strict(Strict::Keyword(keyword)))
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
    link("&<", 90, Lt),
    link("&>", 90, Gt),
    link("&<=", 90, Le),
    link("&>=", 90, Ge),
    link("&==", 90, Eq),
    link("&!=", 90, Ne),
    among("in_list", 90, Strict::InList(false)),
    among("not_in_list", 90, Strict::InList(true)),
    among("in_column", 90, Strict::InColumn(false)),
    among("not_in_column", 90, Strict::InColumn(true)),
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
    constant("True", 1.0),
    constant("False", 0.0),
];

/// Defines an operator that continues a chain of comparisons. For example, `a < b <= c` is `a b < c &<=` in RPN.
/// The left binding power of `&<=` is slightly lower than that of a plain comparison, so that all of `a < b`
/// becomes its left operand.
pub const fn link(spelling: &'static str, precedence: u32, comparison: Binary) -> Row {
    let mut row = op(spelling, InfixNone, precedence, Builtin::Link(comparison));
    row.powers.left -= 1;
    row
}

pub fn link_of(rules: &Rules, first: Id, second: Id) -> Option<Id> {
    match (rules.builtin(first)?.compares(), rules.builtin(second)?) {
        (true, Builtin::Strict(Strict::Binary(it))) => {
            rules.operator_for(Category::Infix, Builtin::Link(it))
        }
        _ => None,
    }
}

/// Defines a function that represents `in` or `not in`. For example, `x in [1, 2]` is parsed as `in_list(x, 1, 2)`.
/// The word `in` is not defined as an operator, because it must remain usable as a variable's name.
pub const fn among(name: &'static str, precedence: u32, operation: Strict) -> Row {
    let mut row = function(name, Builtin::Strict(operation));
    row.powers = Powers::new(InfixNone, precedence);
    row
}

static QUOTES: &[Pair] = &[
    pair("`", "`", Quotes::Name),
    pair("'", "'", Quotes::String),
    pair("\"", "\"", Quotes::String),
    COMMENT,
];

pub const COMMENT: Pair = pair("#", "\n", Quotes::Comment);

const fn pair(open: &'static str, close: &'static str, kind: Quotes) -> Pair {
    Pair { open: Borrowed(open), close: Borrowed(close), kind }
}
