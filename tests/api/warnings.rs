//! Warnings about formulas that are valid but probably mistaken.

use crate::cases::rows;
use shuntyard::{Category, Fixity, Format, Grammar, Meaning, Status};

/// Returns the byte offset at which each warning starts, separated by spaces.
fn warning_offsets(grammar: &Grammar, formula: &str) -> String {
    let expr = grammar.parse(formula).unwrap();
    Vec::from_iter(expr.warnings().unwrap().map(|it| it.span().unwrap().start.to_string()))
        .join(" ")
}

#[test]
fn likely_mistakes_get_a_warning() {
    for [dialect, formula, expected, words] in rows(include_str!("cases/warnings.tsv")) {
        let grammar = Grammar::new(&dialect).unwrap();
        assert_eq!(warning_offsets(&grammar, &formula), expected, "{formula}");
        if let Some(first) = grammar.parse(&formula).unwrap().warnings().unwrap().next() {
            assert!(first.message().contains(&words), "{formula}: {first}");
        }
    }
}

#[test]
fn warnings_depend_on_an_operators_meaning_and_not_its_spelling() {
    let mut grammar = Grammar::math();
    let builtin = |name| Meaning::builtin(name).unwrap();
    grammar.define_operator("below", Fixity::InfixLeft, 90, builtin("lt")).unwrap();
    grammar.define_operator("~", Fixity::Prefix, 130, builtin("not")).unwrap();
    grammar.define_function("total", 1..=9, builtin("sum")).unwrap();
    grammar.define_function("max", 1..=1, Meaning::pure(|_| 0.0)).unwrap();
    grammar.define_function("say", 1..=1, Meaning::impure(|_| 0.0)).unwrap();
    grammar.remove("=", Category::Infix).unwrap();
    grammar.define_operator("=", Fixity::InfixLeft, 90, builtin("eq")).unwrap();
    assert_eq!(warning_offsets(&grammar, "1 below x below total(x)"), "10 16");
    assert_eq!(warning_offsets(&grammar, "say(x); max(x); if(x = 1, ~(x > 1), 0)"), "14");
}

#[test]
fn explicit_grouping_and_folded_constants_get_no_warning() {
    let math = Grammar::math();
    assert_eq!(math.parse_as(Format::Rpn, "1 x < 2 <").unwrap().warnings().unwrap().len(), 0);
    let folded = math.parse("x + 3^39").unwrap().fold(&[], &[], &[]).unwrap();
    assert_eq!(folded.warnings().unwrap().len(), 0);
    assert_eq!(math.parse_leading("(1 < x) < 2 < 3 )").unwrap().0.warnings().unwrap().len(), 1);
}

#[test]
fn many_warnings_have_correct_lines_and_columns() {
    let text = "é < é < é < é &&\r\n".repeat(100_000) + "1";
    let expr = Grammar::math().parse(&text).unwrap();
    let last = expr.warnings().unwrap().last().unwrap();
    assert_eq!(expr.warnings().unwrap().len(), 200_000);
    assert_eq!((last.status(), last.line(), last.column()), (Status::Doubtful, 100_000, 11));
}
