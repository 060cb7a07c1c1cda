//! The `python` dialect, which reads Python's expressions and assignments. It is meant for formulas that would
//! otherwise be passed to Python's `eval`.
//!
//! This file has the options and the operators. The functions and constants are in `python_library.rs`.

use super::dialects::{compound, op};
use super::operations::{Binary::*, Unary::*, *};
use super::pandas::{self, COMMENT, among, link};
use super::quotes::Pair;
use super::row::{Fixity::*, Row};
use super::rules::Rules;
use super::table::Table;
use super::typing;
use super::{python_hints, python_library};
use crate::error::Result;
use alloc::borrow::Cow::Borrowed;

pub fn rules() -> Result<Rules> {
    let operators = OPERATORS.iter().chain(&pandas::KEYWORDS).cloned();
    Ok(Rules {
        quotes: Borrowed(QUOTES),
        has_custom_tokens: true,
        groups_digits: true,
        has_python_numbers: true,
        has_statements: true,
        has_keyword_arguments: true,
        allows_trailing_comma: true,
        indexes_from_the_end: true,
        has_booleans: true,
        type_of_builtin: |builtin, operands| typing::builtin(builtin, operands),
        compares_floats: true,
        is_reserved: python_hints::is_reserved,
        hint_for_token: python_hints::hint_for_token,
        link: pandas::link_of,
        ..Rules::new(Table::new(operators.chain(python_library::rows()))?)
    })
}

static QUOTES: &[Pair] = &[COMMENT];

/// Hosts choose the precedence of their own operators relative to these numbers, so the numbers must never change.
static OPERATORS: &[Row] = &[
    op("**", InfixRight, 140, binary(Pow)),
    op("-", Prefix, 130, unary(Neg)),
    op("+", Prefix, 130, IDENTITY),
    op("~", Prefix, 130, COMPLEMENT),
    op("*", InfixLeft, 120, binary(Mul)),
    op("/", InfixLeft, 120, binary(Div)),
    op("//", InfixLeft, 120, binary(FloorDiv)),
    op("%", InfixLeft, 120, binary(Mod)),
    op("+", InfixLeft, 110, binary(Add)),
    op("-", InfixLeft, 110, binary(Sub)),
    op("<<", InfixLeft, 100, binary(Shl)),
    op(">>", InfixLeft, 100, binary(Shr)),
    op("&", InfixLeft, 90, binary(BitAnd)),
    op("^", InfixLeft, 80, binary(BitXor)),
    op("|", InfixLeft, 70, binary(BitOr)),
    op("<", InfixNone, 60, binary(Lt)),
    op(">", InfixNone, 60, binary(Gt)),
    op("<=", InfixNone, 60, binary(Le)),
    op(">=", InfixNone, 60, binary(Ge)),
    op("==", InfixNone, 60, binary(Eq)),
    op("!=", InfixNone, 60, binary(Ne)),
    link("&<", 60, Lt),
    link("&>", 60, Gt),
    link("&<=", 60, Le),
    link("&>=", 60, Ge),
    link("&==", 60, Eq),
    link("&!=", 60, Ne),
    among("in_list", 60, Strict::InList(false)),
    among("not_in_list", 60, Strict::InList(true)),
    among("in_column", 60, Strict::InColumn(false)),
    among("not_in_column", 60, Strict::InColumn(true)),
    op("not", Prefix, 55, NOT),
    op("and", InfixLeft, 50, Builtin::Lazy(Lazy::AndOperand)),
    op("or", InfixLeft, 40, Builtin::Lazy(Lazy::OrOperand)),
    op("if", InfixRight, 30, IF),
    op("=", InfixRight, 20, ASSIGN),
    op("+=", InfixRight, 20, compound(Add)),
    op("-=", InfixRight, 20, compound(Sub)),
    op("*=", InfixRight, 20, compound(Mul)),
    op("/=", InfixRight, 20, compound(Div)),
    op("//=", InfixRight, 20, compound(FloorDiv)),
    op("%=", InfixRight, 20, compound(Mod)),
    op("**=", InfixRight, 20, compound(Pow)),
    op("<<=", InfixRight, 20, compound(Shl)),
    op(">>=", InfixRight, 20, compound(Shr)),
    op("&=", InfixRight, 20, compound(BitAnd)),
    op("^=", InfixRight, 20, compound(BitXor)),
    op("|=", InfixRight, 20, compound(BitOr)),
    op(";", InfixLeft, 10, SEQUENCE),
];
