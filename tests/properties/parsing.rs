//! Checks that parsing any text returns either an error with a valid position, or an expression
//! that can be written in every format.

use super::choices::Choices;
use super::evaluators::same;
use shuntyard::{Error, Expr, Flags, Format, Grammar, Implicit, Names};

const READABLE: [Format; 4] = [Format::Infix, Format::Rpn, Format::RpnCounted, Format::Prefix];
const WRITE_ONLY: [Format; 5] =
    [Format::Order, Format::Sexpr, Format::Tree, Format::Json, Format::Dot];

pub fn check(bytes: &[u8]) {
    let mut choices = Choices(bytes);
    let mut grammar = Grammar::new(choices.pick(&["math", "c"])).unwrap();
    let options = choices.below(12);
    grammar
        .set_implicit_multiplication([Implicit::Off, Implicit::On, Implicit::Tight][options % 3])
        .unwrap();
    grammar.set_decimal_comma(options & 4 != 0).unwrap();
    grammar.set_ignore_case(options == 11).unwrap();
    check_text(&grammar, &String::from_utf8_lossy(choices.0));
}

/// Like [`check`], for the dialects that have Python's syntax.
pub fn check_python(bytes: &[u8]) {
    let mut choices = Choices(bytes);
    let mut grammar = Grammar::new(choices.pick(&["python", "python", "pandas"])).unwrap();
    grammar.set_ignore_case(choices.one_in(8)).unwrap();
    check_text(&grammar, &String::from_utf8_lossy(choices.0));
}

/// Checks `text` in every input notation. For infix, the functions that parse and convert in one
/// call must also agree with parsing first and converting afterwards.
fn check_text(grammar: &Grammar, text: &str) {
    for format in READABLE {
        match grammar.parse_as(format, text) {
            Ok(expr) => check_round_trips(grammar, &expr),
            Err(error) => check_error(&error, text),
        }
    }
    let expr = grammar.parse(text);
    let rpn = expr.clone().and_then(|expr| expr.write(Format::Rpn));
    assert_eq!(grammar.to_rpn(text), rpn, "{text}");

    let mut traced = String::new();
    let trace = grammar.trace(text, |step| step.output.clone_into(&mut traced));
    assert_eq!(trace.map(|()| traced), rpn, "{text}");

    let (names, values) = (["a", "b", "v[2]"], [1.5, 0.0, 2.0, 3.0]);
    let compiled = expr.and_then(|expr| expr.compile(&names, Flags::INTERPRET)?.eval(&values));
    match (grammar.calculate(text, &names, &values), compiled) {
        (Ok(once), Ok(compiled)) => assert!(same(once, compiled), "{text}"),
        (once, compiled) => {
            check_error(once.as_ref().unwrap_err(), text);
            assert_eq!(once, compiled, "{text}");
        }
    }
}

/// Checks that `error` points into `text`, fits the C API's message buffer, and renders as three
/// lines.
pub fn check_error(error: &Error, text: &str) {
    assert!(text.get(error.span().unwrap()).is_some(), "{error} in {text}");
    assert!((1..256).contains(&error.message().len()), "{error}");
    assert_eq!(error.render(text).lines().count(), 3, "{error} in {text}");
}

/// Checks that `expr` is unchanged after being written and parsed again, and that folding preserves
/// its value.
pub fn check_round_trips(grammar: &Grammar, expr: &Expr) {
    for format in WRITE_ONLY {
        assert!(!expr.write(format).unwrap().is_empty());
    }
    let folded = expr.fold(&["a"], &[-2.5], &[]).unwrap();
    for (expr, format) in
        [expr, &folded].into_iter().flat_map(|it| [(it, Format::Infix), (it, Format::RpnCounted)])
    {
        let text = expr.write(format).unwrap();
        let again = grammar.parse_as(format, &text).map(|expr| expr.write(Format::Sexpr).unwrap());
        assert_eq!(again, expr.write(Format::Sexpr), "{text}");
    }
    // Plain RPN and prefix notation have no argument counts. They are certain to round-trip only if
    // the formula has no call, and no variable that could be mistaken for a function.
    let is_plain = expr.names(Names::Functions).unwrap().is_empty()
        && expr.nodes().all(|node| {
            node.token().len() < 2
                || !node.token().starts_with(|c: char| c.is_alphabetic() || c == '(')
        });
    for format in [Format::Rpn, Format::Prefix].into_iter().filter(|_| is_plain) {
        let text = expr.write(format).unwrap();
        assert_eq!(
            grammar.parse_as(format, &text).unwrap().write(Format::Sexpr),
            expr.write(Format::Sexpr),
            "{text}"
        );
    }
    let value = |expr: &Expr| expr.compile(&["a", "b"], Flags::INTERPRET)?.eval(&[-2.5, 3.0]);
    if let Ok(before) = value(expr) {
        assert!(same(before, value(&folded).unwrap()), "{expr:?}");
    }
}
