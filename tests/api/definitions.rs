//! Functions that are defined by a formula, such as `twice(x) = 2 * x`.

use shuntyard::{Arithmetic, Fixity, Flags, Grammar, Status};

fn math_with(definitions: &[&str]) -> Grammar {
    let mut grammar = Grammar::math();
    definitions.iter().for_each(|it| grammar.define_formula(it).unwrap());
    grammar
}

#[test]
fn defined_functions_evaluate_correctly() {
    let table: [(&[&str], &str, f64); 7] = [
        (&["twice(x) = 2*x"], "twice(twice(x))", 12.0),
        (&["answer() = 42"], "answer()", 42.0),
        (&["abs(x) = abs(x) + 1"], "abs(-x)", 4.0),
        (&["f(x) = x + 1", "g(x) = f(x) * 2", "f(x) = 0"], "g(x)", 8.0),
        (&["f(x) = t = x + 1; x = t * t; x"], "t = 1; f(x) + x + t", 20.0),
        (&["f(a, b) = a * a - b"], "f(x = x + 1, x = x * 2)", 8.0),
        (&["f(a) = a > 0 ? a : floor(pi)"], "f(-x) * f(x)", 9.0),
    ];
    for (definitions, formula, expected) in table {
        let grammar = math_with(definitions);
        assert_eq!(grammar.calculate(formula, &["x"], &[3.0]), Ok(expected), "{formula}");
        let program = grammar.parse(formula).unwrap().compile(&["x"], Flags::NATIVE_NOW).unwrap();
        assert_eq!(program.eval(&[3.0]), Ok(expected), "{formula}");
    }
}

#[test]
fn a_defined_function_converts_as_a_call_and_can_implement_an_operator() {
    let mut grammar = math_with(&["parallel(a, b) = a * b / (a + b)"]);
    let meaning = grammar.meaning("parallel").unwrap();
    grammar.define_operator("//", Fixity::InfixLeft, 120, meaning).unwrap();
    assert_eq!(grammar.to_rpn("parallel(1, 2)").unwrap(), "1 2 parallel");
    assert_eq!(grammar.calculate("3 // 6", &[], &[]), Ok(2.0));
}

#[test]
fn errors_point_to_the_right_token() {
    for (definition, start) in
        [("f(x) = y", 7), ("f(x, x) = 1", 5), ("f(x) 1", 5), ("f(x) = f(x)", 7)]
    {
        let error = Grammar::math().define_formula(definition).unwrap_err();
        assert_eq!(error.span().unwrap().start, start, "{definition}: {error}");
    }
    let expr = math_with(&["inverse(x) = 1 / x"]).parse("2 + inverse(0)").unwrap();
    let error = expr.calculate(Arithmetic::Checked, |_| Ok(None)).unwrap_err();
    assert_eq!(error.span(), Some(4..11));
    let error = Grammar::math().calculate("f(x) = 2 * x", &["x"], &[1.0]).unwrap_err();
    assert!(error.to_string().contains("define"), "{error}");
}

#[test]
fn exponential_growth_is_rejected_at_definition() {
    let mut grammar = math_with(&["f(x) = x + 1"]);
    let refusal = (0..64).find_map(|_| grammar.define_formula("f(x) = f(f(x))").err());
    assert_eq!(refusal.unwrap().status(), Status::TooLong);
}

#[test]
fn a_definition_cannot_call_itself() {
    let error = Grammar::math().define_formula("f(n) = n < 2 ? 1 : n * f(n - 1)").unwrap_err();
    assert!(error.message().contains("cannot call itself"), "{error}");
}

/// If each definition held a copy of the functions that it calls, these chains would need
/// terabytes.
#[test]
fn long_chains_are_shared_and_freed_without_recursion() {
    let mut grammar = math_with(&["f(x) = x", "step0(x) = x", "same0() = 1"]);
    for n in 0..100_000 {
        grammar.define_formula("f(x) = f(x) + 1").unwrap();
        grammar.define_formula(&format!("step{}(x) = 1 + step{n}(x)", n + 1)).unwrap();
        grammar.define_formula(&format!("same{}() = same{n}()", n + 1)).unwrap();
    }
    for _ in 0..17 {
        grammar.define_formula("same100000() = same100000() + same100000()").unwrap();
    }
    let value = grammar.calculate("f(1) + step100000(2) + same100000()", &[], &[]);
    assert_eq!(value, Ok(200_003.0 + 131_072.0));
    assert!(format!("{grammar:?}").len() < 100 << 20);
}
