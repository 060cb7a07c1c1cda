//! Systems of formulas: several results, their Jacobian, and its pattern.

use crate::properties::evaluators::same;
use crate::properties::systems::{INPUTS, grammar, outputs, words};
use shuntyard::{Array, Flags, Grammar, Meaning, Program, Status};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The formula, the results, the inputs in `by`, and the outputs at a = 2, b = 3, k = 5, p = (7, 1).
#[rustfmt::skip]
const CASES: &[(&str, &str, &str, &[f64])] = &[
    ("r = k*a*b; x = -r; y = r", "y x", "b a", &[30., -30., 10., 15., -10., -15.]),
    ("x = a; y = 4; z = x", "x y z", "a", &[2., 4., 2., 1., 0., 1.]),
    ("x = a*b; y = x*x", "x y", "", &[6., 36.]),
    ("x = a", "", "a", &[]),
    ("x = a; y = x*b; x = y*y", "x y", "a", &[36., 6., 36., 3.]),
    ("a = a*b; b = a + b", "a b", "a b", &[6., 9., 3., 2., 3., 3.]),
    ("x = a; y = b; a < b ? (x = a*b) : (y = a*k)", "x y", "a b", &[6., 3., 3., 2., 0., 1.]),
    ("a < b && (t = a*k; x = t*b; y = t*t)", "x y", "a", &[30., 100., 15., 100.]),
    ("x = p[0]*p[1]; y = p[a - 1]*b", "x y", "p b", &[7., 3., 1., 7., 0., 0., 3., 1.]),
    ("r = area(a, b); x = r*k; y = hill(p[1], 2)", "x y", "a p[1]", &[30., 0.5, 15., 0., 0., 0.5]),
    ("t = opaque(a); x = b*k; y = floor(t)", "x y", "a b", &[15., 2., 0., 5., 0., 0.]),
];

#[test]
fn results_and_jacobians() {
    for &(text, results, by, expected) in CASES {
        let expr = grammar().parse(text).unwrap();
        let (results, by) = (words(results), words(by));
        let columns = by.len() + usize::from(by.contains(&"p"));
        let compile = |flags| expr.compile_system(&INPUTS, &results, &by, flags).unwrap();
        let found = outputs(compile, [results.len(), columns], &[2., 3., 5., 7., 1.]);
        assert_eq!(found, expected, "{text}");
    }
}

#[test]
fn bad_requests_name_their_cause() {
    let expr = grammar().parse("x = a*b; y = opaque(k)").unwrap();
    let table = [
        ("x z", "a", Status::InvalidArgument, "the result `z` is never assigned"),
        ("a", "b", Status::InvalidArgument, "the result `a` is an input"),
        ("x x", "a", Status::InvalidArgument, "the result `x` is given twice"),
        ("x", "a b a", Status::InvalidArgument, "`a`: it is given twice"),
        ("x", "p p[1]", Status::InvalidArgument, "`p[1]`: it is given twice"),
        ("x", "y", Status::InvalidArgument, "`y`: it is none of the inputs"),
        ("x y", "k", Status::NotDifferentiable, "`opaque` has no partial"),
    ];
    for (results, by, status, message) in table {
        let flags = Flags::default();
        let error = expr.compile_system(&INPUTS, &words(results), &words(by), flags).unwrap_err();
        assert!(error.status() == status && error.message().contains(message), "{error}");
    }
}

/// `size` results `d0`, `d1`..., each of which is `equation` with its number for `#`, after the statements `shared`.
fn large_system(
    shared: &str,
    equation: &str,
    size: usize,
    flags: Flags,
) -> shuntyard::Result<Program> {
    let line = |at: usize| format!("; d{at} = {}", equation.replace('#', &at.to_string()));
    let text = shared.to_owned() + &String::from_iter((0..size).map(line));
    let results = Vec::from_iter((0..size).map(|at| format!("d{at}")));
    let results = Vec::from_iter(results.iter().map(String::as_str));
    Grammar::math().parse(&text)?.compile_system(&[&format!("y[{size}]")], &results, &["y"], flags)
}

#[test]
fn a_dense_jacobian_has_a_limit_that_names_the_sparse_flag() {
    let error = large_system("0", "y[#]^2", 2049, Flags::default()).unwrap_err();
    assert!(error.status() == Status::OutputTooLarge && error.message().contains("SPARSE"));
    assert_eq!(large_system("0", "y[#]^2", 2049, Flags::SPARSE).unwrap().pattern().len(), 2049);
}

#[test]
fn the_zeros_of_a_large_dense_jacobian_are_written() {
    let compile = |flags| large_system("0", "y[#]^2", 9, flags).unwrap();
    let found = outputs(compile, [9, 9], &[3.0; 9]);
    let identity = (0..81).map(|at| f64::from(at % 10 == 0));
    assert!(found[9..].iter().copied().eq(identity.map(|it| 6.0 * it)));
}

/// A sweep from each result through the whole chain would emit 50 million instructions.
#[test]
fn a_long_shared_chain_is_differentiated_once() {
    const SIZE: usize = 5000;
    let program = large_system("t = y[0]", "(t = t + sin(t * y[1])) * y[#]", SIZE, Flags::SPARSE);
    let program = program.unwrap();
    let mut at = [1.0; SIZE];
    at[1] = 0.0;
    let mut found = vec![0.0; SIZE + program.pattern().len()];
    program.eval_assigned(&at, &mut found).unwrap();
    assert_eq!(found[found.len() - 3..], [1.0, SIZE as f64, 1.0]);
}

#[test]
fn a_zero_factor_adds_exactly_zero() {
    let nan = f64::NAN;
    // A formula, and its gradient at a = b = 0 and k = 1.
    let table = [
        ("k * sqrt(a) * b", [0.0, 0.0]),
        ("b * a^0.5 + a", [1.0, 0.0]),
        ("sqrt(a) * sqrt(b)", [0.0, 0.0]),
        ("sqrt(a * b)", [0.0, 0.0]),
        ("fma(sqrt(a), b, 2 * b)", [0.0, 2.0]),
        ("b * hill(a, 0.5)", [0.0, 0.0]),
        ("sqrt((k - 1) * a) + b", [0.0, 1.0]),
        ("sqrt(a) * sqrt(a)", [nan, 0.0]),
        ("sqrt(a) * (sqrt(a) + b)", [nan, 0.0]),
    ];
    let at = [0.0, 0.0, 1.0, 0.0, 0.0];
    for (formula, expected) in table {
        let expr = grammar().parse(&format!("x = {formula}; y = 2 * x; x")).unwrap();
        let gradient = expr.compile_gradient(&INPUTS, &["a", "b"], Flags::default()).unwrap();
        let mut found = [7.0; 2];
        gradient.eval_assigned(&at, &mut found).unwrap();
        let compile =
            |flags| expr.compile_system(&INPUTS, &["x", "y"], &["a", "b"], flags).unwrap();
        for found in [&found[..], &outputs(compile, [2, 2], &at)[2..4]] {
            assert!(found.iter().zip(expected).all(|(&x, y)| same(x, y)), "{formula}: {found:?}");
        }
    }
}

/// With more than 64 variables, only a search can tell whether two factors share one.
#[test]
fn a_zero_factor_is_recognised_among_many_variables() {
    for (other, expected) in [("y[64] + y[192]", 0.0), ("y[64] + t + y[192]", f64::NAN)] {
        let text = format!("t = y[128]; sqrt(y[0] + t + y[199]) * ({other})");
        let expr = Grammar::math().parse(&text).unwrap();
        let gradient = expr.compile_gradient(&["y[200]"], &["y"], Flags::default()).unwrap();
        let mut found = [7.0; 200];
        gradient.eval_assigned(&[0.0; 200], &mut found).unwrap();
        assert!(same(found[0], expected), "{text}");
    }
}

#[test]
fn an_impure_callback_runs_once_even_if_no_result_needs_it() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let mut grammar = Grammar::math();
    let tick = Meaning::impure(|_| CALLS.fetch_add(1, Relaxed) as f64);
    grammar.define_function("tick", 0..=0, tick).unwrap();
    let expr = grammar.parse("a > 0 ? tick() : tick() + tick(); x = a*b; y = x + a").unwrap();
    for flags in [Flags::INTERPRET, Flags::NATIVE_NOW] {
        let system = expr.compile_system(&INPUTS, &["x", "y"], &["a"], flags).unwrap();
        system.eval_assigned(&[1.0; 5], &mut [0.0; 4]).unwrap();
        assert_eq!(CALLS.swap(0, Relaxed), 1);
    }
}

#[test]
fn a_batch_reduces_results_and_skips_missing_values() {
    let text = "e = a * x - b; s = sum(e * e); m = mean(e) * s; s";
    let expr = Grammar::new("python").unwrap().parse(text).unwrap();
    let compile = |by| expr.compile_system(&["x", "a", "b"], &["s", "m"], by, Flags::default());
    let shape = &[3];
    let inputs = [
        Array::new(&[1.0, 9.0, 3.0], shape).unwrap(),
        Array::gaps(&[false, true, false], shape).unwrap(),
        Array::new(&[2.0], &[]).unwrap(),
        Array::new(&[1.0], &[]).unwrap(),
    ];
    let mut found = [0.0];
    compile(&["a", "b"]).unwrap().eval_arrays(&inputs, &[], &mut found, 1).unwrap();
    assert_eq!(found, [26.0]);

    // Outside a batch, a reduction sees one row.
    let mut found = [0.0; 6];
    compile(&["a", "b"]).unwrap().eval_assigned(&[3.0, 2.0, 1.0], &mut found).unwrap();
    assert_eq!(found, [25.0, 125.0, 30.0, -10.0, 225.0, -75.0]);
}

#[test]
fn threads_share_a_system_whose_frame_is_too_large_for_the_stack() {
    const SIZE: usize = 600;
    let shared =
        String::from_iter((0..SIZE).map(|at| format!("r{at} = y[{at}]^2; "))) + "s = r0 + 1";
    for flags in [Flags::INTERPRET, Flags::NATIVE_NOW] {
        let system = &large_system(&shared, "r# + 1", SIZE, flags | Flags::SPARSE).unwrap();
        let check = |y: f64| {
            let mut found = [0.0; 2 * SIZE];
            system.eval_assigned(&[y; SIZE], &mut found).unwrap();
            assert!(found[..SIZE] == [y * y + 1.0; SIZE] && found[SIZE..] == [2.0 * y; SIZE]);
        };
        std::thread::scope(|scope| {
            for y in 0..20 {
                scope.spawn(move || (0..20).for_each(|_| check(y.into())));
            }
        });
    }
}
