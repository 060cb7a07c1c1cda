//! The messages, positions and rendering of errors.

use shuntyard::Status::*;
use shuntyard::{Error, Grammar};

fn error_of(dialect: &str, formula: &str) -> Error {
    let grammar = Grammar::new(dialect).unwrap();
    grammar.calculate(formula, &["x", "width", "v[2]"], &[0.0; 4]).unwrap_err()
}

#[test]
fn messages_name_the_cause() {
    let table = [
        (
            "math",
            "1 + * 2",
            MissingOperand,
            "expected a number, a name or `(` after `+`, found `*`",
        ),
        ("math", "", MissingOperand, "found the end of the formula"),
        ("math", "2x", MissingOperator, "turn on the implicit multiplication option"),
        ("math", "x AND x", MissingOperator, "did you mean `and`?"),
        ("math", "1,5", MisplacedSeparator, "turn on the decimal comma option"),
        ("math", "max(1; 2)", MisplacedSeparator, "the decimal comma option"),
        ("math", "(x\n+ 1]", Unbalanced, "expected `)` for the `(` at line 1, column 1, found `]`"),
        ("math", "x)", Unbalanced, "found `)` without a `(` before it"),
        ("math", "x²", UnknownToken, "as in `x^2`"),
        ("math", "√x", UnknownToken, "type `sqrt(x)`"),
        ("math", "x\u{200B}", UnknownToken, "U+200B"),
        ("math", "x + 1 = 2", InvalidOperand, "to compare, type `==`"),
        ("math", "sqr(2)", UnknownFunction, "did you mean `sqrt`?"),
        ("math", "SIN(2)", UnknownFunction, "did you mean `sin`?"),
        ("math", "x(2)", UnknownFunction, "type `*` before the `(`"),
        ("math", "widht", UnknownVariable, "did you mean `width`?"),
        ("math", "X", UnknownVariable, "did you mean `x`?"),
        ("math", "PI", UnknownVariable, "did you mean `pi`?"),
        ("math", "atan2(1)", ArgumentCount, "`atan2` takes 2 arguments, found 1"),
        ("math", "max()", ArgumentCount, "takes at least 1 argument,"),
        ("math", "v + 1", InvalidOperand, "`v` is an array"),
        ("math", "v = 1", InvalidOperand, "`v` is an array"),
        ("math", "x[0]", InvalidOperand, "`x` is a number, not an array"),
        ("c", "p->q", NotComputable, "`->` has no meaning on numbers"),
        ("c", "x.y", NotComputable, "`.` has no meaning on numbers"),
        ("c", "(sin)(x)", NotComputable, "a call on anything but a name"),
        ("c", "v[0] += 1", NotComputable, "an assignment to anything but a variable"),
        ("c", "x++ ++", InvalidOperand, "the target of `++` must be a name"),
        ("c", "x.(y)", InvalidOperand, "expected a member's name"),
    ];
    for (dialect, formula, status, words) in table {
        let error = error_of(dialect, formula);
        assert!(
            error.status() == status && error.message().contains(words),
            "{formula}: {error:?}"
        );
    }
    assert_eq!(error_of("math", "y").message(), "unknown variable `y`");
}

#[test]
fn hints_appear_only_when_they_are_likely_to_be_right() {
    let table = [
        ("math", "1UL 10k 1_000 0xZ 2e 10ms (int)x"),
        ("math", "cot(1) rand() sinc(1) int(1) acoth(1) log3(1) gamma(1) widt1"),
    ];
    let words =
        table.into_iter().flat_map(|(dialect, all)| all.split(' ').map(move |it| (dialect, it)));
    for (dialect, formula) in words.chain([("math", "x in [1]"), ("math", "x in (1)")]) {
        let error = error_of(dialect, formula);
        assert!(!error.message().contains(';'), "{formula}: {error}");
    }
    assert!(!error_of("c", "1+2 ; x").message().contains("arguments"));
    for (dialect, formula, hint) in [
        ("c", "max(1; 2)", "between arguments"),
        ("math", "2pi", "to multiply"),
        ("math", "2sin(x)", "to multiply"),
        ("math", "(x+1)(x-1)", "to multiply"),
        ("math", "sqqrt(2)", "`sqrt`"),
        ("math", "copisign(2)", "`copysign`"),
    ] {
        assert!(error_of(dialect, formula).message().contains(hint), "{formula}");
    }
}

#[test]
fn lines_and_columns_count_characters() {
    for (formula, position) in
        [("π + $", (1, 5)), ("1 +\r\n\r\n  $", (3, 3)), ("1\r+\n$", (3, 1)), ("\u{FEFF}$", (1, 1))]
    {
        let error = error_of("math", formula);
        assert_eq!((error.line(), error.column()), position, "{formula:?}");
    }
}

#[test]
fn the_caret_is_under_the_token() {
    let rendered = |formula: &str| {
        error_of("math", formula).render(formula).split_once('\n').unwrap().1.to_owned()
    };
    assert_eq!(rendered("1 +\n\tnope * 2\n+ 3"), "   nope * 2\n   ^^^^");
    assert_eq!(rendered("長さ 2"), "  長さ 2\n       ^");
    assert_eq!(rendered("1 +"), "  1 +\n     ^");
    assert_eq!(rendered("1 \u{1b}[2J"), "  1 \u{FFFD}[2J\n    ^");
    let long = format!("{0} $ {0}", "1+".repeat(1000));
    let part = "1+".repeat(23);
    assert_eq!(rendered(&long), format!("  ...+{part} $ {part}1...\n{}^", " ".repeat(53)));
}

#[test]
fn bad_input_names_are_refused() {
    for names in [
        &["x", "x"][..],
        &["x", "x[1]"],
        &["", "y"],
        &["v[0]", "y"],
        &["v[n]", "y"],
        &["v[999999999]"],
        &["x"],
    ] {
        let error = Grammar::math().calculate("1", names, &[1.0, 2.0]).unwrap_err();
        assert_eq!((error.status(), error.span()), (InvalidArgument, None), "{names:?}");
    }
}

#[test]
fn limits_are_exact_and_appear_in_the_message() {
    let mut grammar = Grammar::math();
    grammar.set_max_depth(3).unwrap();
    grammar.set_max_length(20).unwrap();
    for (allowed, refused) in
        [("(((1)))", "((((1))))"), ("---1", "----1"), ("f(f(f(1)))", "f(f(f(f(1))))")]
    {
        assert!(grammar.to_rpn(allowed).is_ok());
        let error = grammar.to_rpn(refused).unwrap_err();
        assert!(error.status() == TooDeep && error.message().contains("limit of 3 levels"));
    }
    assert!(grammar.to_rpn(&"1".repeat(20)).is_ok());
    let error = grammar.to_rpn(&"1".repeat(21)).unwrap_err();
    assert!(error.status() == TooLong && error.message().contains("limit of 20 bytes"));
}
