//! Warnings, and the `pandas` dialect.

use crate::cases::rows;
use shuntyard::{Arithmetic, Category, Fixity, Flags, Format, Grammar, Meaning, Status};

fn starts(grammar: &Grammar, formula: &str) -> String {
    let expr = grammar.parse(formula).unwrap();
    Vec::from_iter(expr.warnings().unwrap().map(|it| it.span().unwrap().start.to_string()))
        .join(" ")
}

#[test]
fn warnings() {
    for [dialect, formula, expected, words] in rows(include_str!("cases/warnings.tsv")) {
        let grammar = Grammar::new(&dialect).unwrap();
        assert_eq!(starts(&grammar, &formula), expected, "{formula}");
        if let Some(first) = grammar.parse(&formula).unwrap().warnings().unwrap().next() {
            assert!(first.message().contains(&words), "{formula}: {first}");
        }
    }
}

#[test]
fn warnings_follow_meanings() {
    let (mut grammar, builtin) = (Grammar::math(), |name| Meaning::builtin(name).unwrap());
    grammar.define_operator("below", Fixity::InfixLeft, 90, builtin("lt")).unwrap();
    grammar.define_operator("~", Fixity::Prefix, 130, builtin("not")).unwrap();
    grammar.define_function("total", 1..=9, builtin("sum")).unwrap();
    grammar.define_function("max", 1..=1, Meaning::pure(|_| 0.0)).unwrap();
    grammar.define_function("say", 1..=1, Meaning::impure(|_| 0.0)).unwrap();
    grammar.remove("=", Category::Infix).unwrap();
    grammar.define_operator("=", Fixity::InfixLeft, 90, builtin("eq")).unwrap();
    assert_eq!(starts(&grammar, "1 below x below total(x)"), "10 16");
    assert_eq!(starts(&grammar, "say(x); max(x); if(x = 1, ~(x > 1), 0)"), "14");
}

#[test]
fn what_is_explicit_or_folded_gets_no_warning() {
    let math = Grammar::math();
    assert_eq!(math.parse_as(Format::Rpn, "1 x < 2 <").unwrap().warnings().unwrap().len(), 0);
    let folded = math.parse("x + 3^39").unwrap().fold(&[], &[], &[]).unwrap();
    assert_eq!(folded.warnings().unwrap().len(), 0);
    assert_eq!(math.parse_leading("(1 < x) < 2 < 3 )").unwrap().0.warnings().unwrap().len(), 1);
}

#[test]
fn many_warnings_have_their_places() {
    let text = "é < é < é < é &&\r\n".repeat(100_000) + "1";
    let expr = Grammar::math().parse(&text).unwrap();
    let last = expr.warnings().unwrap().last().unwrap();
    assert_eq!(expr.warnings().unwrap().len(), 200_000);
    assert_eq!((last.status(), last.line(), last.column()), (Status::Doubtful, 100_000, 11));
}

#[test]
fn the_pandas_dialect() {
    let pandas = Grammar::new("pandas").unwrap();
    for [formula, expected] in rows(include_str!("cases/pandas.tsv")) {
        let found = pandas.calculate(&formula, &["x"], &[5.0]);
        if let Some(words) = expected.strip_prefix('!') {
            assert!(found.as_ref().is_err_and(|it| it.message().contains(words)), "{found:?}");
            continue;
        }
        assert_eq!(found, Ok(expected.parse().unwrap()), "{formula}");
        let program = pandas.parse(&formula).unwrap().compile(&["x"], Flags::NATIVE_NOW).unwrap();
        assert_eq!(program.eval(&[5.0]), found, "{formula}");
    }
    let floored = pandas.parse("-7 // 2 * 10 + 7 // -7").unwrap();
    assert_eq!(floored.calculate_integer(Arithmetic::Checked, |_| Ok(None)), Ok(-41));
}
