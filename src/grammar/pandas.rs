//! The `pandas` dialect: what people write for `DataFrame.eval` and numexpr.

use super::dialects::{self, constant, function, op};
use super::operations::{Binary::*, Reduction, Unary::*, *};
use super::quotes::{Pair, Quotes};
use super::row::{Category, Fixity::*, Powers, Row};
use super::rules::Rules;
use super::table::Id;
use crate::error::Message;
use alloc::borrow::Cow::Borrowed;

pub fn rules() -> Rules {
    let plain = dialects::of(ROWS);
    Rules {
        quotes: Borrowed(QUOTES),
        has_own_tokens: true,
        groups_digits: true,
        has_callers_names: true,
        indexes_from_the_end: true,
        has_kinds: true,
        compares_floats: true,
        instead_of,
        link: link_of,
        ..plain
    }
}

static ROWS: &[Row] = &[
    op("**", InfixRight, 140, binary(Pow)),
    op("-", Prefix, 130, unary(Neg)),
    op("+", Prefix, 130, IDENTITY),
    op("~", Prefix, 130, unary(Invert)),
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
    function("sum", total(Reduction::Sum)),
    function("prod", total(Reduction::Prod)),
    function("mean", total(Reduction::Mean)),
    function("min", total(Reduction::Min)),
    function("max", total(Reduction::Max)),
    function("any", total(Reduction::Any)),
    function("all", total(Reduction::All)),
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

/// The host may have changed the dialect, and then advice that names what has changed is left out.
fn instead_of(rules: &Rules, token: &[u8]) -> Option<Message> {
    // A method is known by its last part.
    let (object, token) = token.split_at(token.iter().rposition(|&it| it == b'.').unwrap_or(0));
    let lacked = |tokens: &[&str]| tokens.iter().any(|it| it.as_bytes() == token);
    let &(_, advice) = LACKS.iter().find(|(tokens, _)| lacked(tokens))?;
    let (object, name) =
        (str::from_utf8(object).ok()?, str::from_utf8(token).ok()?.trim_start_matches('.'));
    let holds =
        |row: &Row| rules.builtin(rules.find(&*row.spelling, row.category)) == row.builtin();
    let call = if rules.decimal_comma { "(condition; a; b)" } else { "(condition, a, b)" };
    let advice =
        Message::substituted(advice, &[("METHOD", name), ("OBJECT", object), ("(..)", call)]);
    let code = || advice.text().unwrap_or_default().split('`').skip(1).step_by(2);
    let is_named = |row: &&Row| code().any(|it| it.trim_end_matches(call).contains(&*row.spelling));
    ROWS.iter().filter(is_named).all(holds).then_some(advice)
}

static LACKS: &[(&[&str], &str)] = &[
    (&["^"], "for a power, type `**`; for an exclusive or of truth values, `!=`"),
    (
        &["="],
        "to compare, type `==`; a formula here cannot assign or name an argument, and a total has no axis",
    ),
    (&["!"], "to negate, type `~` or `not`"),
    (&["@"], "a caller's variable is typed as `@name`, where an operand is due"),
    (&["["], "a list can only follow `in` or `not in`"),
    (&["is"], "to compare, type `==`; for a missing number, `isnan(x)`"),
    (&["if", "?"], "to choose, type `where(..)`"),
    (&["min", "max"], "of two values, type `minimum` or `maximum`"),
    (&[".isna", ".isnull"], "type `isnan(OBJECT)`"),
    (&[".notna", ".notnull"], "type `~isnan(OBJECT)`"),
    (&[".fillna"], "type `where(isnan(OBJECT), 0, OBJECT)`"),
    (&[".isin"], "type `OBJECT in [1, 2]`"),
    (&[".between"], "type `1 <= OBJECT <= 2`"),
    (&[".sum", ".prod", ".mean", ".min", ".max", ".any", ".all", ".abs"], "type `METHOD(OBJECT)`"),
    (&["ones_like"], "type `1`, which stands for every row"),
    (&["complex", "imag"], "there are only real numbers"),
    (&["contains"], "text can only be compared, by `==` and `!=`"),
];

const fn pair(open: &'static str, close: &'static str, kind: Quotes) -> Pair {
    Pair { open: Borrowed(open), close: Borrowed(close), kind }
}
