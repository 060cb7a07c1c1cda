//! The wording of errors in well-formed formulas: unknown names, wrong counts, missing meanings.

use super::scope::{Binding, Scope};
use crate::error::{Error, Status, quoted};
use crate::grammar::Rules;
use crate::grammar::operations::VARIADIC;
use crate::grammar::row::{Category, Row};
use crate::parse::{Item, NodeKind, Span};

/// The name at `span` stands where a number is needed, and has none.
#[cold]
pub fn no_value(rules: &Rules, text: &str, scope: &Scope, span: Span) -> Error {
    let (name, shown) = (span.of(text), quoted(span.of(text)));
    if let Some(Binding::Array(_)) = scope.get(name) {
        let message = format!("{shown} is an array; expected a subscript such as `[0]` after it");
        return Error::at(Status::InvalidOperand, text, span, message);
    }
    let hint = match rules.has(name, Category::Function) {
        true => "; the function of that name needs `(` after it".into(),
        false => suggestion(name, scope.names().chain(spellings(rules, Category::Constant))),
    };
    Error::at(Status::UnknownVariable, text, span, format!("unknown variable {shown}{hint}"))
}

#[cold]
pub fn unknown_function(rules: &Rules, text: &str, scope: &Scope, span: Span) -> Error {
    let name = span.of(text);
    let hint = match scope.get(name).is_some() || rules.has(name, Category::Constant) {
        true => "; to multiply by that value, type `*` before the `(`".into(),
        false => suggestion(name, spellings(rules, Category::Function)),
    };
    Error::at(
        Status::UnknownFunction,
        text,
        span,
        format!("unknown function {}{hint}", quoted(name)),
    )
}

#[cold]
pub fn argument_count(text: &str, call: Item, function: &Row) -> Error {
    let (expected, last) = match function.arity {
        (fewest, VARIADIC) => (format!("at least {fewest}"), fewest),
        (fewest, most) if fewest == most => (fewest.to_string(), most),
        (fewest, most) => (format!("{fewest} to {most}"), most),
    };
    let (name, plural) = (quoted(call.span.of(text)), if last == 1 { "" } else { "s" });
    let message = format!("{name} takes {expected} argument{plural}, found {}", call.operands);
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
        _ => quoted(item.token(rules, text)).to_string(),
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

fn spellings(rules: &Rules, category: Category) -> impl Iterator<Item = &str> {
    rules
        .table
        .rows()
        .filter(move |(_, row)| row.category == category)
        .map(|(_, row)| &*row.spelling)
}

/// "Did you mean", for the nearest candidate that is a slip of the hand away.
fn suggestion<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> String {
    const LONGEST: usize = 40;
    let letters = |text: &str| text.chars().flat_map(char::to_lowercase).collect::<Vec<_>>();
    if name.len() > LONGEST {
        return String::new();
    }
    let typed = letters(name);
    let nearest = candidates
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= 4)
        .map(|candidate| (edits(&typed, &letters(candidate)), candidate))
        .filter(|&(edits, _)| edits <= (typed.len() / 3).min(2))
        .min_by_key(|&(edits, _)| edits);
    nearest.map_or(String::new(), |(_, candidate)| format!("; did you mean {}?", quoted(candidate)))
}

/// How many insertions, deletions, changes and swaps of neighbours turn `a` into `b`.
fn edits(a: &[char], b: &[char]) -> usize {
    let (mut two_above, mut above) = (Vec::new(), (0..=b.len()).collect::<Vec<_>>());
    for i in 0..a.len() {
        let mut row = vec![i + 1];
        for j in 0..b.len() {
            let mut cost = (above[j] + usize::from(a[i] != b[j])).min(above[j + 1].min(row[j]) + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                cost = cost.min(two_above[j - 1] + 1);
            }
            row.push(cost);
        }
        two_above = std::mem::replace(&mut above, row);
    }
    above[b.len()]
}
