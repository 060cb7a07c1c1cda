//! Written derivatives and gradients.

use crate::cases::rows;
use shuntyard::{Flags, Format, Grammar, Meaning, Status};

const XY: [&str; 2] = ["x", "y"];

/// By the gradient and by the written derivatives.
fn slopes(grammar: &Grammar, formula: &str, point: [f64; 2]) -> [[f64; 2]; 2] {
    let (expr, mut partials) = (grammar.parse(formula).unwrap(), [0.0; 2]);
    let gradient = expr.compile_gradient(&XY, &XY, Flags::default()).unwrap();
    gradient.eval_assigned(&point, &mut partials).unwrap();
    let written = XY.map(|by| expr.derivative(by).unwrap().write(Format::Infix).unwrap());
    [partials, written.map(|text| grammar.calculate(&text, &XY, &point).unwrap())]
}

#[test]
fn they_are_written_as_a_person_would() {
    for [formula, by, expected] in rows(include_str!("cases/derivatives.tsv")) {
        let derivative = Grammar::math().parse(&formula).unwrap().derivative(&by).unwrap();
        assert_eq!(derivative.write(Format::Infix), Ok(expected));
    }
}

#[test]
fn awkward_points() {
    for [formula, numbers @ ..] in rows::<5>(include_str!("cases/slopes.tsv")) {
        let [x, y, by_x, by_y] = numbers.map(|it| it.parse().unwrap());
        assert_eq!(slopes(&Grammar::math(), &formula, [x, y]), [[by_x, by_y]; 2], "{formula}");
    }
}

#[test]
fn every_smooth_function_agrees_with_a_difference() {
    let (math, step) = (Grammar::math(), 1e-6);
    let unary = "abs sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan sinh \
        cosh tanh asinh atanh erf erfc deg rad";
    let binary = "pow atan2 hypot fmod mod remainder fdim copysign sum avg";
    let calls = unary.split(' ').map(|name| format!("{name}(x * y)"));
    let calls = calls.chain(binary.split(' ').map(|name| format!("{name}(y, x)")));
    for formula in calls.chain(["acosh(x + y)".into(), "ldexp(x * y, 3)".into()]) {
        let at = |x, y| math.calculate(&formula, &XY, &[0.4 + x, 1.3 + y]).unwrap() / (2.0 * step);
        let expected = [at(step, 0.0) - at(-step, 0.0), at(0.0, step) - at(0.0, -step)];
        for found in slopes(&math, &formula, [0.4, 1.3]) {
            assert!((0..2).all(|by| (found[by] - expected[by]).abs() < 1e-7), "{formula}");
        }
    }
}

#[test]
fn what_has_no_slope_is_refused_at_its_token() {
    let mut grammar = Grammar::math();
    grammar.define_function("area", 2..=2, Meaning::pure(|it| it[0] * it[1])).unwrap();
    grammar.define_formula("second(a, b) = b").unwrap();
    grammar.define_partial("area", 0, "second").unwrap();
    for (formula, span) in [("1 + tgamma(x)", 4..10), ("2 * x!", 5..6), ("area(2, x)", 0..4)] {
        let expr = grammar.parse(formula).unwrap();
        let gradient = expr.compile_gradient(&XY, &XY, Flags::default());
        for error in [expr.derivative("x").unwrap_err(), gradient.unwrap_err()] {
            assert_eq!(
                (error.status(), error.span()),
                (Status::NotDifferentiable, Some(span.clone()))
            );
        }
    }
    assert_eq!(slopes(&grammar, "area(x * y, 5)", [2.0, 3.0]), [[15.0, 10.0]; 2]);
}

#[test]
fn a_chain_of_steps_stays_linear() {
    let formula = format!("t = x; {}t", "t = t + sin(t * y); ".repeat(20_000));
    let expr = Grammar::math().parse(&formula).unwrap();
    assert!(expr.derivative("x").unwrap().nodes().len() < 4 * expr.nodes().len());
    assert_eq!(slopes(&Grammar::math(), &formula, [1.0, 0.0]), [[1.0, 20_000.0]; 2]);
}
