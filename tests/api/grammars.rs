//! The built-in dialects, their options, and changes to a grammar.

use crate::cases::rows;
use shuntyard::Fixity::*;
use shuntyard::{Arithmetic, Category, Flags, Grammar, Implicit, Meaning, Result, Status};

fn builtin(name: &str) -> Meaning {
    Meaning::builtin(name).unwrap()
}

#[test]
fn conflicting_definitions_are_rejected_with_the_reason() {
    type Change = fn(&mut Grammar) -> Result;
    let table: [(Change, &str); 15] = [
        (|g| g.define_operator("", Prefix, 1, Meaning::none()), "expected one word, or symbols"),
        (
            |g| g.define_operator("+a", InfixLeft, 1, Meaning::none()),
            "expected one word, or symbols",
        ),
        (|g| g.define_operator("(", Prefix, 1, Meaning::none()), "other than brackets"),
        (
            |g| g.define_operator("%", Postfix, 150, Meaning::none()),
            "is an infix operator and cannot also be",
        ),
        (|g| g.define_operator("^", InfixLeft, 140, builtin("pow")), "group differently from `**`"),
        (|g| g.define_operator("sin", Prefix, 130, builtin("sin")), "is a function"),
        (|g| g.define_operator("@", Prefix, 130, builtin("add")), "which takes 2"),
        (|g| g.define_operator("@", InfixLeft, 10_001, Meaning::none()), "above 10000"),
        (|g| g.define_operator(":", InfixLeft, 5, Meaning::none()), "belongs to the conditional"),
        (|g| g.define_function("and", 2..=2, builtin("and")), "is an infix operator"),
        (|g| g.define_function("f", 0..=1, builtin("sin")), "which takes 1"),
        (|g| g.define_function("f", 2..=2, builtin("assign")), "only an operator can assign"),
        (|g| g.define_constant("2x", 1.0), "is not a name"),
        (|g| g.remove("@", Category::Infix), "is not an infix operator"),
        (|g| g.set_max_depth(0), "from 1 to"),
    ];
    for (change, reason) in table {
        let mut grammar = Grammar::math();
        let error = change(&mut grammar).unwrap_err();
        assert!(
            error.status() == Status::InvalidDefinition && error.message().contains(reason),
            "{error}"
        );
        assert_eq!(grammar.calculate("2^3^2 % 500 + sin(0)", &[], &[]), Ok(12.0));
    }
}

#[test]
fn changing_a_grammar_does_not_affect_its_copies_or_parsed_expressions() {
    let mut grammar = Grammar::math();
    grammar.define_constant("k", 3.0).unwrap();
    let copy = grammar.clone();
    let expr = grammar.parse("k ^ 2").unwrap();
    grammar.define_operator("^", InfixLeft, 75, builtin("bitxor")).unwrap();
    grammar.remove("sin", Category::Function).unwrap();
    assert_eq!(grammar.calculate("k ^ 2", &[], &[]), Ok(1.0));
    assert_eq!(copy.calculate("k ^ 2 + sin(0)", &[], &[]), Ok(9.0));
    assert_eq!(expr.compile(&[], Flags::default()).unwrap().eval(&[]), Ok(9.0));
}

#[test]
fn options_change_how_formulas_parse() {
    let table = [
        (
            Implicit::On,
            false,
            "1/2x + 2(a)(b) - 2sin(x)^2",
            Some("1 2 / x * 2 a * b * + 2 x sin 2 ^ * -"),
        ),
        (Implicit::Tight, false, "1/2x^2 * 3", Some("1 2 x 2 ^ * / 3 *")),
        (Implicit::On, false, "2e + 2e3 + (2)3 + 3!x", Some("2 e * 2e3 + 2 3 * + 3 ! x * +")),
        (Implicit::On, false, "1 000", None),
        (Implicit::Off, true, "t = max(1,5; 2); t;", Some("t 1,5 2 max = t ;")),
        (Implicit::Off, true, "1.000", None),
        (Implicit::On, true, "max(a,5)", None),
    ];
    for (implicit, decimal_comma, formula, rpn) in table {
        let mut grammar = Grammar::math();
        grammar.set_implicit_multiplication(implicit).unwrap();
        grammar.set_decimal_comma(decimal_comma).unwrap();
        assert_eq!(grammar.to_rpn(formula).ok().as_deref(), rpn, "{formula}");
    }
}

#[test]
fn ignore_case_applies_only_to_functions_and_word_operators() {
    let mut grammar = Grammar::math();
    grammar.define_function("größe", 1..=1, builtin("abs")).unwrap();
    grammar.set_ignore_case(true).unwrap();
    assert_eq!(
        grammar.calculate("NOT X Or GRÖßE(-x) + Max(1)", &["x", "X"], &[-1.0, 1.0]),
        Ok(1.0)
    );
    assert_eq!(grammar.calculate("PI", &[], &[]).unwrap_err().status(), Status::UnknownVariable);

    let mut grammar = Grammar::math();
    grammar.define_function("Sin", 1..=1, builtin("cos")).unwrap();
    assert!(grammar.set_ignore_case(true).unwrap_err().message().contains("differ only in case"));
}

#[test]
fn custom_operators() {
    let mut grammar = Grammar::math();
    grammar.define_operator("√", Prefix, 130, builtin("sqrt")).unwrap();
    grammar.define_operator("..", InfixNone, 95, Meaning::none()).unwrap();
    grammar.define_operator("minus", InfixLeft, 110, builtin("sub")).unwrap();
    grammar.define_operator("minus", Prefix, 130, builtin("neg")).unwrap();
    assert_eq!(grammar.calculate("minus √9 minus 1", &[], &[]), Ok(-4.0));
    assert_eq!(grammar.to_rpn("minus 1..2").unwrap(), "1 uminus 2 ..");
    let table = [
        ("1..2", Status::NotComputable),
        ("1..2..3", Status::NotAssociative),
        ("uminus", Status::UnknownToken),
    ];
    for (formula, status) in table {
        assert_eq!(grammar.calculate(formula, &[], &[]).unwrap_err().status(), status);
    }
}

#[test]
fn a_control_character_does_not_match_a_name_in_the_same_lookup_bucket() {
    let mut grammar = Grammar::math();
    grammar.define_constant("_", 1.0).unwrap();
    assert_eq!(grammar.to_rpn("1 \u{7f} 2").unwrap_err().status(), Status::UnknownToken);
}

#[test]
fn the_c_dialect_evaluates() {
    let table = [
        ("6 ^ 3", 5.0),
        ("x++ * 10 + x", 23.0),
        ("--x + x", 2.0),
        ("x <<= 2, x |= 1, x", 9.0),
        ("1 < 2 == 1", 1.0),
    ];
    for (formula, value) in table {
        assert_eq!(
            Grammar::new("c").unwrap().calculate(formula, &["x"], &[2.0]),
            Ok(value),
            "{formula}"
        );
    }
}

#[test]
fn the_tinyexpr_and_muparser_dialects() {
    let table = [
        ("tinyexpr", "-2^2 + 2^3^2 + log 1000 + sqrt 16 + pi() - pi", 75.0),
        ("tinyexpr", "1, fac 4.5 + ncr(4, 2) + npr(4, 2) + fac 21 / 1e999", f64::NAN),
        ("tinyexpr", "1, fac 4.5 + ncr(4, 2) + npr(4, 2)", 42.0),
        ("muparser", "t = rint(2.5), 0 ? 1 : t = t + sign(0/0) + max(1, 0/0, 2)", 5.0),
    ];
    for (dialect, formula, expected) in table {
        let grammar = Grammar::new(dialect).unwrap();
        let program = grammar.parse(formula).unwrap().compile(&[], Default::default()).unwrap();
        for found in [grammar.calculate(formula, &[], &[]), program.eval(&[])] {
            assert!(crate::properties::evaluators::same(found.unwrap(), expected), "{formula}");
        }
        assert!(grammar.calculate("tau", &[], &[]).is_err());
    }
}

#[test]
fn the_manuals_recipes_for_tinyexpr_and_muparser_work() {
    let mut tinyexpr = Grammar::new("tinyexpr").unwrap();
    let power = Meaning::builtin("pow").unwrap();
    tinyexpr.define_operator("^", InfixRight, 140, power).unwrap();
    let mut muparser = Grammar::new("muparser").unwrap();
    muparser.define_formula("cot(x) = 1 / tan(x)").unwrap();
    muparser.define_formula("coth(x) = 1 / tanh(x)").unwrap();
    let table = [
        (&tinyexpr, "2^-3^2", "1 / 512"),
        (&tinyexpr, "sin -1^2", "sin(-1)"),
        (&tinyexpr, "(-2)^2 + abs .5", "4.5"),
        (&muparser, "cot(2) + coth(2)", "1 / tan(2) + 1 / tanh(2)"),
    ];
    for (grammar, formula, meant) in table {
        let expected = Grammar::math().calculate(meant, &[], &[]).unwrap();
        assert_eq!(grammar.calculate(formula, &[], &[]), Ok(expected), "{formula}");
    }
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
