//! The `math` and `c` dialects, as tables. Hosts choose the precedence of their own operators relative to the
//! numbers here, so these numbers must never change.

use super::operations::{Binary::*, Unary::*, *};
use super::row::{Does, Fixity, Fixity::*, Row};
use super::rules::Rules;
use super::table::{Index, Table};
use crate::error::Result;
use alloc::borrow::Cow::Borrowed;
use core::f64::consts::{E, PI, TAU};

pub static MATH: Rules = Rules::new(Table::fixed(MATH_ROWS, &MATH_INDEX));
const MATH_INDEX: Index<{ MATH_ROWS.len() }> = Index::of(MATH_ROWS);

macro_rules! math_operators_and {
    ($($more:expr,)*) => {&[
        op("!", Postfix, 150, unary(Factorial)),
        op("^", InfixRight, 140, binary(Pow)),
        op("**", InfixRight, 140, binary(Pow)),
        op("-", Prefix, 130, unary(Neg)),
        op("−", Prefix, 130, unary(Neg)),
        op("–", Prefix, 130, unary(Neg)),
        op("+", Prefix, 130, IDENTITY),
        op("~", Prefix, 130, unary(BitNot)),
        op("!", Prefix, 130, NOT),
        op("not", Prefix, 130, NOT),
        op("*", InfixLeft, 120, binary(Mul)),
        op("×", InfixLeft, 120, binary(Mul)),
        op("·", InfixLeft, 120, binary(Mul)),
        op("⋅", InfixLeft, 120, binary(Mul)),
        op("∗", InfixLeft, 120, binary(Mul)),
        op("/", InfixLeft, 120, binary(Div)),
        op("÷", InfixLeft, 120, binary(Div)),
        op("%", InfixLeft, 120, binary(Fmod)),
        op("+", InfixLeft, 110, binary(Add)),
        op("-", InfixLeft, 110, binary(Sub)),
        op("−", InfixLeft, 110, binary(Sub)),
        op("–", InfixLeft, 110, binary(Sub)),
        op("<<", InfixLeft, 100, binary(Shl)),
        op(">>", InfixLeft, 100, binary(Shr)),
        op("<", InfixLeft, 90, binary(Lt)),
        op(">", InfixLeft, 90, binary(Gt)),
        op("<=", InfixLeft, 90, binary(Le)),
        op("≤", InfixLeft, 90, binary(Le)),
        op(">=", InfixLeft, 90, binary(Ge)),
        op("≥", InfixLeft, 90, binary(Ge)),
        op("==", InfixLeft, 90, binary(Eq)),
        op("!=", InfixLeft, 90, binary(Ne)),
        op("<>", InfixLeft, 90, binary(Ne)),
        op("≠", InfixLeft, 90, binary(Ne)),
        op("&", InfixLeft, 80, binary(BitAnd)),
        op("|", InfixLeft, 70, binary(BitOr)),
        op("&&", InfixLeft, 60, AND),
        op("and", InfixLeft, 60, AND),
        op("xor", InfixLeft, 50, XOR),
        op("||", InfixLeft, 40, OR),
        op("or", InfixLeft, 40, OR),
        op("?", InfixRight, 30, IF),
        op("=", InfixRight, 20, ASSIGN),
        op(";", InfixLeft, 10, SEQUENCE),
        $($more,)*
    ]};
}

static MATH_ROWS: &[Row] = math_operators_and![
    function("sin", unary(Sin)),
    function("cos", unary(Cos)),
    function("tan", unary(Tan)),
    function("sqrt", unary(Sqrt)),
    function("abs", unary(Abs)),
    function("fabs", unary(Abs)),
    function("exp", unary(Exp)),
    function("log", unary(Log)),
    function("ln", unary(Log)),
    function("log2", unary(Log2)),
    function("log10", unary(Log10)),
    function("log1p", unary(Log1p)),
    function("logb", unary(Logb)),
    function("ilogb", unary(Logb)),
    function("exp2", unary(Exp2)),
    function("expm1", unary(Expm1)),
    function("cbrt", unary(Cbrt)),
    function("asin", unary(Asin)),
    function("acos", unary(Acos)),
    function("atan", unary(Atan)),
    function("sinh", unary(Sinh)),
    function("cosh", unary(Cosh)),
    function("tanh", unary(Tanh)),
    function("asinh", unary(Asinh)),
    function("acosh", unary(Acosh)),
    function("atanh", unary(Atanh)),
    function("erf", unary(Erf)),
    function("erfc", unary(Erfc)),
    function("tgamma", unary(Tgamma)),
    function("lgamma", unary(Lgamma)),
    function("floor", unary(Floor)),
    function("ceil", unary(Ceil)),
    function("trunc", unary(Trunc)),
    function("round", unary(Round)),
    function("lround", unary(Round)),
    function("llround", unary(Round)),
    function("rint", unary(Rint)),
    function("lrint", unary(Rint)),
    function("llrint", unary(Rint)),
    function("nearbyint", unary(Rint)),
    function("sign", unary(Sign)),
    function("signbit", unary(SignBit)),
    function("isnan", unary(IsNan)),
    function("isinf", unary(IsInf)),
    function("isfinite", unary(IsFinite)),
    function("pow", binary(Pow)),
    function("atan2", binary(Atan2)),
    function("hypot", binary(Hypot)),
    function("fmod", binary(Fmod)),
    function("mod", binary(Mod)),
    function("remainder", binary(Remainder)),
    function("fmin", binary(Fmin)),
    function("fmax", binary(Fmax)),
    function("fdim", binary(Fdim)),
    function("copysign", binary(CopySign)),
    function("nextafter", binary(NextAfter)),
    function("nexttoward", binary(NextAfter)),
    function("ldexp", binary(Ldexp)),
    function("scalbn", binary(Ldexp)),
    function("scalbln", binary(Ldexp)),
    function("bitxor", binary(BitXor)),
    function("min", Builtin::Strict(Strict::Chain(Min))),
    function("max", Builtin::Strict(Strict::Chain(Max))),
    function("sum", Builtin::Strict(Strict::Chain(Add))),
    function("avg", Builtin::Strict(Strict::Avg)),
    function("clamp", Builtin::Strict(Strict::Clamp)),
    function("lerp", Builtin::Strict(Strict::Lerp)),
    function("fma", Builtin::Strict(Strict::Fma)),
    function("deg", Builtin::Strict(Strict::Times(180.0 / PI))),
    function("rad", Builtin::Strict(Strict::Times(PI / 180.0))),
    function("if", IF),
    constant("pi", PI),
    constant("π", PI),
    constant("tau", TAU),
    constant("e", E),
    constant("inf", f64::INFINITY),
    constant("nan", f64::NAN),
    constant("true", 1.0),
    constant("false", 0.0),
];

/// The `math` dialect with only its operators. Converting to RPN needs no functions or constants, and those are
/// most of the table.
#[cfg(small_core)]
pub static MATH_SYNTAX: Rules = {
    const ROWS: &[Row] = math_operators_and![];
    const INDEX: Index<{ ROWS.len() }> = Index::of(ROWS);
    Rules::new(Table::fixed(ROWS, &INDEX))
};
#[cfg(not(small_core))]
pub use MATH as MATH_SYNTAX;

static C_OPERATORS: &[Row] = &[
    op(".", InfixLeft, 160, Builtin::Member),
    op("->", InfixLeft, 160, Builtin::Member),
    op("++", Postfix, 150, INCREMENT),
    op("--", Postfix, 150, DECREMENT),
    op("++", Prefix, 140, INCREMENT),
    op("--", Prefix, 140, DECREMENT),
    op("-", Prefix, 140, unary(Neg)),
    op("+", Prefix, 140, IDENTITY),
    op("~", Prefix, 140, unary(BitNot)),
    op("!", Prefix, 140, NOT),
    op("*", InfixLeft, 130, binary(Mul)),
    op("/", InfixLeft, 130, binary(Div)),
    op("%", InfixLeft, 130, binary(Fmod)),
    op("+", InfixLeft, 120, binary(Add)),
    op("-", InfixLeft, 120, binary(Sub)),
    op("<<", InfixLeft, 110, binary(Shl)),
    op(">>", InfixLeft, 110, binary(Shr)),
    op("<", InfixLeft, 100, binary(Lt)),
    op(">", InfixLeft, 100, binary(Gt)),
    op("<=", InfixLeft, 100, binary(Le)),
    op(">=", InfixLeft, 100, binary(Ge)),
    op("==", InfixLeft, 90, binary(Eq)),
    op("!=", InfixLeft, 90, binary(Ne)),
    op("&", InfixLeft, 80, binary(BitAnd)),
    op("^", InfixLeft, 70, binary(BitXor)),
    op("|", InfixLeft, 60, binary(BitOr)),
    op("&&", InfixLeft, 50, AND),
    op("||", InfixLeft, 40, OR),
    op("?", InfixRight, 30, IF),
    op("=", InfixRight, 20, ASSIGN),
    op("+=", InfixRight, 20, compound(Add)),
    op("-=", InfixRight, 20, compound(Sub)),
    op("*=", InfixRight, 20, compound(Mul)),
    op("/=", InfixRight, 20, compound(Div)),
    op("%=", InfixRight, 20, compound(Fmod)),
    op("<<=", InfixRight, 20, compound(Shl)),
    op(">>=", InfixRight, 20, compound(Shr)),
    op("&=", InfixRight, 20, compound(BitAnd)),
    op("^=", InfixRight, 20, compound(BitXor)),
    op("|=", InfixRight, 20, compound(BitOr)),
    op(",", InfixLeft, 10, SEQUENCE),
];

/// Returns the `c` dialect, which has C's operators, and the functions and constants of `math`.
pub fn c() -> Result<Rules> {
    let library = MATH_ROWS.iter().filter(|row| !row.category.is_operator());
    let table = Table::new(library.chain(C_OPERATORS).cloned())?;
    Ok(Rules { any_operand: true, ..Rules::new(table) })
}

pub fn of(rows: &[Row]) -> Result<Rules> {
    Ok(Rules::new(Table::new(rows.iter().cloned())?))
}

pub(super) const fn op(
    spelling: &'static str,
    fixity: Fixity,
    precedence: u32,
    does: Builtin,
) -> Row {
    Row::operator(Borrowed(spelling), fixity, precedence, Does::Builtin(does))
}

pub(super) const fn function(name: &'static str, does: Builtin) -> Row {
    Row::function(Borrowed(name), does.arity(), Does::Builtin(does))
}

pub(super) const fn constant(name: &'static str, value: f64) -> Row {
    Row::constant(Borrowed(name), value)
}

pub(super) const fn compound(operation: Binary) -> Builtin {
    Builtin::Assignment(Assignment::Compound(operation))
}
