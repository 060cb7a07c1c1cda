//! The messages for errors in formulas that parse correctly, such as an unknown name, a wrong
//! number of arguments, or an overflow.

use super::scope::{Binding, Scope};
use crate::error::{Error, Message, Span, Status, quoted};
use crate::grammar::Rules;
use crate::grammar::formula::MOST_OPERATIONS;
use crate::grammar::operations::{Assignment, Binary, Builtin, Strict, Unary, VARIADIC, binary};
use crate::grammar::row::{Category, Row};
use crate::parse::{Item, NodeKind, hints};

/// Returns the error for an operand that has no numeric value. The operand is an unknown variable,
/// an array without a subscript, or a string or custom literal whose value the host program did not
/// supply.
#[cold]
pub fn no_value(rules: &Rules, text: &str, scope: &Scope, item: Item) -> Error {
    let name = item.token(rules, text);
    let span = item.span;
    let shown = quoted(name);
    if item.kind == NodeKind::Literal {
        return Error::at(
            Status::UnknownVariable,
            text,
            span,
            format!("the literal {shown} has no value"),
        );
    }
    if let Some(Binding::Array(_)) = scope.get(name) {
        let message = format!("{shown} is an array; expected a subscript such as `[0]` after it");
        return Error::at(Status::InvalidOperand, text, span, message);
    }
    let hint = match rules.has(name, Category::Function) {
        true => "; the function of that name needs `(` after it".into(),
        false if rules.has_at_names && item.span.of(text).starts_with('@') => {
            "; give an input of that name, or from Python a keyword without `@`".into()
        }
        false if name.ends_with(']') => "; as an input, that name takes `[]` after it".into(),
        false => suggestion(name, scope.names().chain(spellings(rules, Category::Constant))),
    };
    Error::at(Status::UnknownVariable, text, span, format!("unknown variable {shown}{hint}"))
}

#[cold]
pub fn unknown_function(rules: &Rules, text: &str, scope: &Scope, span: Span) -> Error {
    let name = span.of(text);
    let is_a_value = scope.get(name).is_some() || rules.has(name, Category::Constant);
    let new_statement = || {
        let after = &text.as_bytes()[span.end as usize..];
        let blanks = &after[..after.len() - after.trim_ascii_start().len()];
        hints::to_end_a_statement(rules).filter(|_| is_a_value && hints::has_line_end(blanks))
    };
    let hint = match (rules.hint_for_token)(rules, text.as_bytes(), span).or_else(new_statement) {
        Some(advice) => format!("; {advice}"),
        None if is_a_value && rules.infix_means("*", binary(Binary::Mul)) => {
            "; to multiply by that value, type `*` before the `(`".into()
        }
        None => suggestion(name, spellings(rules, Category::Function)),
    };
    Error::at(
        Status::UnknownFunction,
        text,
        span,
        format!("unknown function {}{hint}", quoted(name)),
    )
}

#[cold]
pub fn argument_count(rules: &Rules, text: &str, call: Item, function: &Row) -> Error {
    let fewest = function.arity.0 as usize;
    let most = function.arity.1 as usize;
    let (expected, last) = match function.arity.1 {
        VARIADIC => (format!("at least {fewest}"), fewest),
        _ if fewest == most => (format!("{most}"), most),
        _ => (format!("{fewest} to {most}"), most),
    };
    let name = quoted(call.span.of(text));
    let plural = if last == 1 { "" } else { "s" };
    let message =
        format!("{name} takes {expected} argument{plural}, found {}", call.operands as usize);
    let hint = if call.operands < function.arity.0 {
        hints::for_joined_arguments(rules, text.as_bytes(), call.span)
    } else {
        (rules.hint_for_token)(rules, text.as_bytes(), call.span)
    };
    let message = crate::parse::messages::hinted(message, hint);
    Error::at(Status::ArgumentCount, text, call.span, message)
}

#[cold]
pub fn not_computable(rules: &Rules, text: &str, item: Item) -> Error {
    let what = match item.kind {
        NodeKind::IndirectCall => "a call on anything but a name".into(),
        NodeKind::Subscript => "a subscript on anything but a name".into(),
        _ if rules.table.get(item.definition).is_some_and(Row::assigns) => {
            "an assignment to anything but a variable".into()
        }
        _ => format!("{}", quoted(item.token(rules, text))),
    };
    let message =
        format!("{what} has no meaning on numbers: it can be converted, but not computed");
    Error::at(Status::NotComputable, text, item.span, message)
}

#[cold]
pub fn not_an_array(text: &str, span: Span) -> Error {
    let message = format!("{} is a number, not an array", quoted(span.of(text)));
    Error::at(Status::InvalidOperand, text, span, message)
}

#[cold]
pub fn calls_itself(text: &str, span: Span) -> Error {
    let message = format!("{} is being defined, and cannot call itself", quoted(span.of(text)));
    Error::at(Status::UnknownFunction, text, span, message)
}

#[cold]
pub fn expands_too_far(text: &str, span: Span) -> Error {
    let message =
        format!("the calls expand to more than the limit of {MOST_OPERATIONS} operations");
    Error::at(Status::TooLong, text, span, message)
}

// The next four messages are unfinished. The caller appends the operation's token, as in
// "division by zero in `/`".

/// Chooses the error for an infinite or NaN `result` from finite operands. `first` and `last` are
/// the operation's first and last operands.
pub fn not_finite(builtin: Option<Builtin>, [first, last]: [f64; 2], result: f64) -> Error {
    use {Binary::*, Unary::*};
    let operation = match builtin {
        Some(Builtin::Assignment(Assignment::Compound(operation))) => Strict::Binary(operation),
        Some(Builtin::Strict(operation)) => operation,
        _ => Strict::Sequence,
    };
    match operation {
        Strict::Binary(Div | FloorDiv | Fmod | Mod | Remainder) if last == 0.0 => {
            division_by_zero()
        }
        Strict::Binary(Pow) if first == 0.0 => division_by_zero(),
        _ if result.is_nan() => domain(),
        Strict::Unary(Log | Log2 | Log10 | Log1p | Logb | Atanh) => domain(),
        Strict::Unary(Tgamma | Lgamma | Digamma) if first <= 0.0 => domain(),
        _ => overflow(),
    }
}

pub fn division_by_zero() -> Error {
    Error::new(Status::DivisionByZero, "division by zero in")
}

pub fn domain() -> Error {
    Error::new(Status::Domain, "an operand is out of the domain of")
}

pub fn overflow() -> Error {
    Error::new(Status::Overflow, "overflow in")
}

fn spellings(rules: &Rules, category: Category) -> impl Iterator<Item = &str> {
    rules
        .table
        .rows()
        .filter(move |(_, row)| row.category == category)
        .map(|(_, row)| &*row.spelling)
}

/// Returns a "did you mean" hint, or an empty message. It suggests a candidate that differs from
/// `name` only in case. Failing that, it suggests a candidate that is one typo away, if there is
/// exactly one.
fn suggestion<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Message {
    let mut other_case = None;
    let mut typo = "";
    let mut typo_count = 0;
    for candidate in candidates {
        if candidate.eq_ignore_ascii_case(name) {
            other_case = Some(candidate);
        } else if is_typo(name, candidate) && candidate != typo {
            typo = candidate;
            typo_count += 1;
        }
    }
    match other_case.or((typo_count == 1).then_some(typo)) {
        Some(meant) => format!("; did you mean {}?", quoted(meant)),
        None => Message::from(""),
    }
}

/// Whether `typed` is probably a misspelling of `meant`, with one letter swapped, missing, added or
/// wrong.
///
/// The rules are stricter for short names, because `cot` and `cos`, or `rand` and `rad`, are
/// different functions and not typos. A difference in a digit, as in `x1` and `x2`, is never a
/// typo.
fn is_typo(typed: &str, meant: &str) -> bool {
    let mut rest = typed.chars();
    let mut wanted = meant.chars();
    // The last character of the common prefix.
    let mut before = None;
    let alike = |a: Option<char>, b: Option<char>| {
        a.zip(b).is_some_and(|(a, b)| a.eq_ignore_ascii_case(&b))
    };
    // Strip the common prefix and the common suffix, which leaves only the difference.
    while alike(rest.clone().next(), wanted.clone().next()) {
        before = rest.next().and(wanted.next());
    }
    while alike(rest.clone().next_back(), wanted.clone().next_back()) {
        rest.next_back();
        wanted.next_back();
    }
    let is_short = typed.len() < 3;
    let is_long = typed.len() >= 6;
    match ([(); 3].map(|()| rest.next()), [(); 3].map(|()| wanted.next())) {
        (found, wanted) if found.iter().chain(&wanted).flatten().any(char::is_ascii_digit) => false,
        // Two letters are swapped.
        ([a, b @ Some(_), None], [c, d, None]) => !is_short && alike(a, d) && alike(b, c),
        // A letter other than the first is missing.
        ([None, ..], [_, None, _]) => !is_short && before.is_some(),
        // There is an extra letter. In a short name, it must repeat the letter before it.
        ([extra, None, _], [None, ..]) => is_long || alike(extra, before),
        // One letter is wrong.
        ([_, None, _], [_, None, _]) => is_long,
        _ => false,
    }
}
