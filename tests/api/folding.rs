//! Folding, beyond the shared tables.

use shuntyard::{Format, Grammar, Meaning};

fn folded(grammar: &Grammar, formula: &str, keep: &[&str]) -> String {
    let expr = grammar.parse(formula).unwrap();
    expr.fold(&["k", "v[2]"], &[-2.0, 10.0, 20.0], keep).unwrap().write(Format::Infix).unwrap()
}

#[test]
fn results_read_back() {
    let table = [
        ("k ^ x", "(-2) ^ x"),
        ("x / (0 * k)", "x / -0"),
        ("x + 1/0 - log(0)", "x + 1e999 - -1e999"),
        ("x * sqrt(k)", "x * (0 / 0)"),
        ("x + 2^-1074 + 2^70", "x + 5e-324 + 1.1805916207174113e21"),
        ("0xFF * x + v[k + 3] + v[x]", "0xFF * x + 20 + v[x]"),
        ("(0 && x) + (1 || x) + (1 && x)", "1 + (1 && x)"),
        ("t = k * 3; t * x", "t = -6; -6 * x"),
        ("k + (k = x) + k", "-2 + (k = x) + k"),
        ("x && (k = 1); k", "k = -2; (x && (k = 1); k)"),
        ("0 && (t = 1); t", "0 && (t = 1); t"),
        ("t = 1 << 60; x & t", "t = 1 << 60; x & t"),
        ("x + (2^53 + 1) + x / (2^53 + 1)", "x + (9007199254740992 + 1) + x / 9007199254740992"),
        ("sqrt(1, 2)", "sqrt(1, 2)"),
    ];
    for (formula, expected) in table {
        assert_eq!(folded(&Grammar::math(), formula, &[]), expected);
    }
}

#[test]
fn a_constant_can_be_kept() {
    assert_eq!(folded(&Grammar::math(), "e * k + true", &["e"]), "e * -2 + 1");
}

#[test]
fn the_grammar_decides_the_spelling() {
    let mut grammar = Grammar::math();
    grammar.set_decimal_comma(true).unwrap();
    assert_eq!(folded(&grammar, "max(x; 1/4)", &[]), "max(x; 0,25)");
    assert_eq!(folded(&Grammar::new("empty").unwrap(), "f(k, v[0])", &[]), "f(k, 10)");
}

#[test]
fn only_pure_callbacks_are_called() {
    let mut grammar = Grammar::math();
    grammar.define_function("twice", 1..=1, Meaning::pure(|arguments| 2.0 * arguments[0])).unwrap();
    grammar.define_function("launch", 0..=0, Meaning::impure(|_| unreachable!())).unwrap();
    assert_eq!(
        folded(&grammar, "twice(4) + launch() + (0 ? launch() : 1)", &[]),
        "8 + launch() + 1"
    );
}
