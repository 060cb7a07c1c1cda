//! Symbolic derivatives and compiled gradients.

use crate::cases::rows;
use shuntyard::{Column, Flags, Format, Grammar, Meaning, Status};

const XY: [&str; 2] = ["x", "y"];

/// Returns the partial derivatives at `point` twice: first from the compiled gradient, and then
/// from evaluating the symbolic derivatives.
fn partials_both_ways(grammar: &Grammar, formula: &str, point: [f64; 2]) -> [[f64; 2]; 2] {
    let expr = grammar.parse(formula).unwrap();
    let mut partials = [0.0; 2];
    let gradient = expr.compile_gradient(&XY, &XY, Flags::default()).unwrap();
    gradient.eval_assigned(&point, &mut partials).unwrap();
    let written = XY.map(|by| expr.derivative(by).unwrap().write(Format::Infix).unwrap());
    [partials, written.map(|text| grammar.calculate(&text, &XY, &point).unwrap())]
}

#[test]
fn symbolic_derivatives_are_simplified() {
    for [formula, by, expected] in rows(include_str!("cases/derivatives.tsv")) {
        let derivative = Grammar::math().parse(&formula).unwrap().derivative(&by).unwrap();
        assert_eq!(derivative.write(Format::Infix), Ok(expected));
    }
}

#[test]
fn derivatives_at_special_points() {
    for [formula, numbers @ ..] in rows::<5>(include_str!("cases/derivative_values.tsv")) {
        let [x, y, by_x, by_y] = numbers.map(|it| it.parse().unwrap());
        assert_eq!(
            partials_both_ways(&Grammar::math(), &formula, [x, y]),
            [[by_x, by_y]; 2],
            "{formula}"
        );
    }
}

#[test]
fn gradients_in_edge_cases() {
    for [formula, by, x, y, derivative] in rows(include_str!("cases/gradient_edge_cases.tsv")) {
        let [x, y, expected] =
            [&x, &y, derivative.trim_end_matches('?')].map(|it| it.parse().unwrap());
        let expr = Grammar::math().parse(&formula).unwrap();
        for flags in [Flags::INTERPRET, Flags::NATIVE_NOW] {
            let gradient = expr.compile_gradient(&XY, &[&by], flags).unwrap();
            let mut scalar = [0.0];
            let mut batch = [0.0; 99];
            let xs = [x; 99];
            gradient.eval_assigned(&[x, y], &mut scalar).unwrap();
            let columns = [Column::new(&xs), Column::repeat(&y)];
            gradient.eval_batch_assigned(&columns, &mut [0.0; 99], &mut [&mut batch], 1).unwrap();
            for found in [scalar[0], batch[0], batch[98]] {
                let is_right = found == expected || (found / expected - 1.0_f64).abs() < 1e-13;
                assert!(
                    is_right || found.is_nan() && derivative.ends_with('?'),
                    "{formula}: {found}"
                );
            }
        }
    }
}

#[test]
fn a_grammar_with_digamma_can_write_the_derivative_of_gamma() {
    let mut grammar = Grammar::math();
    let error = grammar.parse("1 + tgamma(x)").unwrap().derivative("x").unwrap_err();
    assert!(error.message().contains("`digamma`"), "{error}");
    grammar.define_function("psi", 1..=1, Meaning::builtin("digamma").unwrap()).unwrap();
    let derivative = grammar.parse("lgamma(x)").unwrap().derivative("x").unwrap();
    assert_eq!(derivative.write(Format::Infix).unwrap(), "psi(x)");
    assert_eq!(derivative.derivative("x").unwrap_err().status(), Status::NotDifferentiable);
}

#[test]
fn differentiating_with_respect_to_a_non_variable_is_an_error() {
    for dialect in ["math", "pandas"] {
        let expr = Grammar::new(dialect).unwrap().parse("x * y + p[0]").unwrap();
        for by in ["x ", " x", "x,y", "x, y", "", " ", "p [0]"] {
            assert_eq!(expr.derivative(by).unwrap_err().status(), Status::InvalidArgument, "{by}");
        }
        assert!(expr.derivative("z").is_ok() && expr.derivative("q[1]").is_ok());
        assert_eq!(expr.derivative("unit price").is_ok(), dialect == "pandas");
    }
    let expr = Grammar::math().parse("p[0] / tau").unwrap();
    for (by, words) in [("p[3]", "elements 0 to 2"), ("tau", "a constant")] {
        let error = expr.compile_gradient(&["p[3]"], &[by], Flags::default()).unwrap_err();
        assert!(error.message().contains(words), "{error}");
    }
}

#[test]
fn every_smooth_function_agrees_with_a_finite_difference() {
    let math = Grammar::math();
    let step = 1e-6;
    let unary = "abs sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan sinh \
        cosh tanh asinh atanh erf erfc deg rad";
    let binary = "pow atan2 hypot fmod mod remainder fdim copysign sum avg";
    let calls = unary.split(' ').map(|name| format!("{name}(x * y)"));
    let calls = calls.chain(binary.split(' ').map(|name| format!("{name}(y, x)")));
    for formula in calls.chain(["acosh(x + y)".into(), "ldexp(x * y, 3)".into()]) {
        let at = |x, y| math.calculate(&formula, &XY, &[0.4 + x, 1.3 + y]).unwrap() / (2.0 * step);
        let expected = [at(step, 0.0) - at(-step, 0.0), at(0.0, step) - at(0.0, -step)];
        for found in partials_both_ways(&math, &formula, [0.4, 1.3]) {
            assert!((0..2).all(|by| (found[by] - expected[by]).abs() < 1e-7), "{formula}");
        }
    }
}

#[test]
fn a_non_differentiable_operation_is_reported_at_its_token() {
    let mut grammar = Grammar::math();
    grammar.define_function("area", 2..=2, Meaning::pure(|it| it[0] * it[1])).unwrap();
    grammar.define_formula("second(a, b) = b").unwrap();
    grammar.define_partial("area", 0, "second").unwrap();
    for (formula, span) in [("1 + tgamma(x)", 4..10), ("2 * x!", 5..6), ("area(2, x)", 0..4)] {
        let expr = grammar.parse(formula).unwrap();
        let gradient = expr.compile_gradient(&XY, &XY, Flags::default());
        assert_eq!(gradient.is_err(), formula.starts_with("area"));
        for error in [expr.derivative("x").unwrap_err()].into_iter().chain(gradient.err()) {
            assert_eq!(
                (error.status(), error.span()),
                (Status::NotDifferentiable, Some(span.clone()))
            );
        }
    }
    assert_eq!(partials_both_ways(&grammar, "area(x * y, 5)", [2.0, 3.0]), [[15.0, 10.0]; 2]);
}

#[test]
fn a_long_chain_of_assignments_is_differentiated_in_linear_size() {
    let formula = format!("t = x; {}t", "t = t + sin(t * y); ".repeat(20_000));
    let expr = Grammar::math().parse(&formula).unwrap();
    assert!(expr.derivative("x").unwrap().nodes().len() < 4 * expr.nodes().len());
    assert_eq!(partials_both_ways(&Grammar::math(), &formula, [1.0, 0.0]), [[1.0, 20_000.0]; 2]);
}
