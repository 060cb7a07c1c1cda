//! Checks that the hints in errors and warnings suggest only syntax that the current grammar
//! accepts.

use shuntyard::{Arithmetic, Category, Error, Fixity, Grammar, Kind, Meaning, Quotes, Status};

/// Returns four dialects, and three variants of each: with a decimal comma, with common operators
/// and functions removed, and with `sqrt` replaced by a custom operator.
fn grammars() -> Vec<Grammar> {
    let mut all =
        Vec::from_iter(["math", "c", "pandas", "empty"].map(|it| Grammar::new(it).unwrap()));
    for at in 0..all.len() {
        let [mut comma, mut reduced, mut custom] = [(); 3].map(|()| all[at].clone());
        comma.set_decimal_comma(true).unwrap();
        for spelling in
            ["^", "**", "*", "==", "|", "?", "~", "sqrt", "rad", "where", "inf", "isnan"]
        {
            for category in
                [Category::Infix, Category::Prefix, Category::Function, Category::Constant]
            {
                let _ = reduced.remove(spelling, category);
            }
        }
        let _ = custom.remove("sqrt", Category::Function);
        custom
            .define_operator("root", Fixity::Prefix, 999, Meaning::builtin("sqrt").unwrap())
            .unwrap();
        all.extend([comma, reduced, custom]);
    }
    all
}

fn messages(grammar: &Grammar, formula: &str) -> Vec<Error> {
    match grammar.parse(formula) {
        Ok(expr) => {
            let refusal = grammar.calculate(formula, &["x", "y"], &[1.0, 2.0]).err();
            expr.warnings().unwrap().chain(refusal).collect()
        }
        Err(error) => vec![error],
    }
}

/// Whether `hint` is valid in `grammar` as a formula, an operator, a function name or the suffix of
/// a number.
fn can_be_typed(grammar: &Grammar, hint: &str) -> bool {
    let call =
        |arguments: &str| [",", ";"].map(|it| format!("{hint}({})", arguments.replace(',', it)));
    let forms = [hint.into(), format!("x {hint} y"), format!("{hint} x"), format!("1{hint}")];
    forms.into_iter().chain(call("x, y")).any(|text| {
        let is_variable = |it: &shuntyard::Question<f64>| it.operands.is_empty().then_some(1.0);
        let value =
            |expr: shuntyard::Expr| expr.calculate(Arithmetic::Unchecked, |it| Ok(is_variable(it)));
        grammar.parse(&text).and_then(value).is_ok()
    })
}

#[test]
fn every_hint_can_be_typed() {
    let mistakes = "x² ¦ √x ¦ ∛x ¦ ∞ ¦ 90° ¦ x ^ 2 ¦ x = 2 ¦ 1 = 2 ¦ !x ¦ 1 < x < 2 ¦ x in (1) ¦ x not in (1) ¦ \
        x is 1 ¦ x if y ¦ x ? 1 ¦ x : 1 ¦ max(x) ¦ ones_like(x) ¦ 2x ¦ x(2) ¦ ~(x > 1) ¦ x && y | x ¦ \
        abs(x = 1) ¦ 9007199254740993 ¦ x & 4 == 4 ¦ x if y else 1 ¦ x.isna() ¦ x.fillna(y) ¦ x.mean() ¦ \
        x.clip(y) ¦ x.round(1) ¦ sqrt y ¦ y³";
    let mut checked = 0;
    for grammar in grammars() {
        for error in mistakes.split('¦').flat_map(|slip| messages(&grammar, slip.trim())) {
            let has_conditional = grammar.parse("x ? 1 : 2").is_ok();
            assert!(has_conditional || !error.message().contains("without a `?`"), "{error}");
            let advice = error.message().split_once("type ").map_or("", |it| it.1);
            for hint in advice.split('`').skip(1).step_by(2).filter(|it| *it != "(") {
                assert!(can_be_typed(&grammar, hint), "{hint} in: {error}");
                checked += 1;
            }
        }
    }
    assert!(checked > 150, "{checked}");
}

#[test]
fn an_error_covers_the_whole_of_a_misplaced_quoted_token() {
    let mut grammar = Grammar::math();
    for (open, close) in [("`", "`"), ("[", "]"), ("${", "}"), ("«", "»")] {
        grammar.define_quotes(open, close, Quotes::Name).unwrap();
    }
    grammar.define_quotes("\"", "\"", Quotes::String).unwrap();
    for name in ["`unit price`", "[unit price]", "[Task#Value]", "${a b}", "«a b»", "\"a b\""] {
        for before in ["x ", "2 ", "f(x) ", "(x "] {
            let error = grammar.parse(&format!("{before}{name} + 1")).unwrap_err();
            assert_eq!(error.span(), Some(before.len()..before.len() + name.len()), "{error}");
            assert!(error.message().contains(name), "{error}");
        }
    }
    assert_eq!(grammar.parse("v[1 +]").unwrap_err().status(), Status::MissingOperand);
}

#[test]
fn comments_and_unbracketed_bit_masks_get_hints() {
    for formula in ["1 // a note", "// a note", "1 /* a note */", "1; // a note"] {
        let error = Grammar::math().parse(formula).unwrap_err();
        assert!(error.message().contains("comment"), "{error}");
    }
    let expr = Grammar::new("pandas").unwrap().parse("u & 2 == 0").unwrap();
    let error = expr.with_kinds(&["u"], &mut [Kind::Number]).unwrap_err();
    assert!(error.message().contains("brackets around `u & 2`"), "{error}");
}

#[test]
fn a_name_that_the_application_has_declared_gets_no_warning() {
    let mut grammar = Grammar::math();
    let expr = grammar.parse("e * tau").unwrap();
    let count = |names: &[&str]| {
        let declared = expr.with_kinds(names, &mut vec![Kind::Number; names.len()]).unwrap();
        declared.warnings().unwrap().len()
    };
    assert_eq!([count(&[]), count(&["e"]), count(&["e", "tau"])], [0, 1, 0]);
    grammar.define_constant("tau", 2.2e-6).unwrap();
    assert_eq!(grammar.parse("t / tau").unwrap().warnings().unwrap().len(), 0);
}

#[test]
fn a_hint_does_not_repeat_a_formula_with_control_characters() {
    let junk = "\u{1}".repeat(100);
    for formula in [format!("c ? a : {junk}"), format!("(x).abs() + '{junk}'")] {
        let error = Grammar::new("pandas").unwrap().parse(&formula).unwrap_err();
        assert!(error.message().len() < 256 && !error.message().contains('\u{FFFD}'), "{error}");
    }
}
