//! The `tinyexpr` and `muparser` dialects. They match the default builds of muparser 2.3.3, and of the tinyexpr
//! that comes with the Python package tinex 0.3.1.
//!
//! Do not add a function to these dialects. Users may have stored RPN in which that name is a variable, and it
//! would then be read as a call.

use super::dialects::{constant, function, op};
use super::operations::{Binary::*, Unary::*, *};
use super::row::{Does, Fixity::*, Row};
use alloc::borrow::Cow::Borrowed;
use core::f64::consts::{E, PI};

/// In tinyexpr, a function of one argument needs no brackets, as in `sin x`. So such functions are prefix operators
/// here.
pub static TINYEXPR: &[Row] = &[
    op("abs", Prefix, 150, unary(Abs)),
    op("acos", Prefix, 150, unary(Acos)),
    op("asin", Prefix, 150, unary(Asin)),
    op("atan", Prefix, 150, unary(Atan)),
    op("ceil", Prefix, 150, unary(Ceil)),
    op("cos", Prefix, 150, unary(Cos)),
    op("cosh", Prefix, 150, unary(Cosh)),
    op("exp", Prefix, 150, unary(Exp)),
    op("fac", Prefix, 150, unary(Orderings)),
    op("floor", Prefix, 150, unary(Floor)),
    op("ln", Prefix, 150, unary(Log)),
    op("log10", Prefix, 150, unary(Log10)),
    op("log", Prefix, 150, unary(Log10)),
    op("sin", Prefix, 150, unary(Sin)),
    op("sinh", Prefix, 150, unary(Sinh)),
    op("sqrt", Prefix, 150, unary(Sqrt)),
    op("tan", Prefix, 150, unary(Tan)),
    op("tanh", Prefix, 150, unary(Tanh)),
    op("-", Prefix, 130, unary(Neg)),
    op("+", Prefix, 130, IDENTITY),
    op("^", InfixLeft, 125, binary(Pow)),
    op("*", InfixLeft, 120, binary(Mul)),
    op("/", InfixLeft, 120, binary(Div)),
    op("%", InfixLeft, 120, binary(Fmod)),
    op("+", InfixLeft, 110, binary(Add)),
    op("-", InfixLeft, 110, binary(Sub)),
    op(",", InfixLeft, 10, SEQUENCE),
    function("atan2", binary(Atan2)),
    function("pow", binary(Pow)),
    function("ncr", binary(Choices)),
    function("npr", Builtin::Strict(Strict::Arrangements)),
    constant("pi", PI),
    constant("e", E),
    Row::function(Borrowed("pi"), (0, 0), Does::Constant(PI)),
    Row::function(Borrowed("e"), (0, 0), Does::Constant(E)),
];

pub static MUPARSER: &[Row] = &[
    op("^", InfixRight, 140, binary(Pow)),
    op("-", Prefix, 130, unary(Neg)),
    op("+", Prefix, 130, IDENTITY),
    op("*", InfixLeft, 120, binary(Mul)),
    op("/", InfixLeft, 120, binary(Div)),
    op("+", InfixLeft, 110, binary(Add)),
    op("-", InfixLeft, 110, binary(Sub)),
    op("<", InfixLeft, 90, binary(Lt)),
    op(">", InfixLeft, 90, binary(Gt)),
    op("<=", InfixLeft, 90, binary(Le)),
    op(">=", InfixLeft, 90, binary(Ge)),
    op("==", InfixLeft, 90, binary(Eq)),
    op("!=", InfixLeft, 90, binary(Ne)),
    op("&&", InfixLeft, 60, AND),
    op("||", InfixLeft, 40, OR),
    // The conditional and the assignment have the same precedence, so that either may be the right operand of the
    // other.
    op("?", InfixRight, 20, IF),
    op("=", InfixRight, 20, ASSIGN),
    op(",", InfixLeft, 10, SEQUENCE),
    function("sin", unary(Sin)),
    function("cos", unary(Cos)),
    function("tan", unary(Tan)),
    function("asin", unary(Asin)),
    function("acos", unary(Acos)),
    function("atan", unary(Atan)),
    function("sinh", unary(Sinh)),
    function("cosh", unary(Cosh)),
    function("tanh", unary(Tanh)),
    function("asinh", unary(Asinh)),
    function("acosh", unary(Acosh)),
    function("atanh", unary(Atanh)),
    function("log", unary(Log)),
    function("ln", unary(Log)),
    function("log2", unary(Log2)),
    function("log10", unary(Log10)),
    function("exp", unary(Exp)),
    function("sqrt", unary(Sqrt)),
    function("abs", unary(Abs)),
    function("atan2", binary(Atan2)),
    function("sign", Builtin::Strict(Strict::SignOrZero)),
    function("rint", Builtin::Strict(Strict::HalfUp)),
    function("min", Builtin::Strict(Strict::FromFirst(Min, Fmin))),
    function("max", Builtin::Strict(Strict::FromFirst(Max, Fmax))),
    function("sum", Builtin::Strict(Strict::Chain(Add))),
    function("avg", Builtin::Strict(Strict::Avg)),
    constant("_pi", PI),
    constant("_e", E),
];
