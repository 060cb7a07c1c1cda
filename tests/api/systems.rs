//! Systems of formulas: several results, their Jacobian, and its pattern.

use crate::properties::evaluators::same;
use fastrand::Rng;
use shuntyard::{Array, Column, Flags, Grammar, Meaning, Program, Status};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const INPUTS: [&str; 4] = ["a", "b", "k", "p[2]"];

fn words(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

fn grammar() -> Grammar {
    let mut grammar = Grammar::math();
    grammar.define_formula("hill(x, h) = x^h / (1 + x^h)").unwrap();
    grammar.define_formula("first(x, y) = x").unwrap();
    grammar.define_formula("second(x, y) = y").unwrap();
    grammar.define_function("area", 2..=2, Meaning::pure(|it| it[0] * it[1])).unwrap();
    grammar.define_partial("area", 0, "second").unwrap();
    grammar.define_partial("area", 1, "first").unwrap();
    grammar.define_function("opaque", 1..=1, Meaning::pure(|it| it[0])).unwrap();
    grammar
}

/// Evaluates a system on every back end, checks that they agree and that the sparse Jacobian matches the dense one,
/// and returns the results followed by the dense Jacobian.
fn outputs(
    compile: impl Fn(Flags) -> Program,
    [rows, columns]: [usize; 2],
    at: &[f64],
) -> Vec<f64> {
    let mut first: Option<Vec<f64>> = None;
    for flags in [Flags::INTERPRET, Flags::NATIVE_NOW] {
        for is_sparse in [false, true] {
            let layout = if is_sparse { Flags::SPARSE } else { Flags::default() };
            let program = compile(flags | layout | Flags::EXACT);
            let entries = if is_sparse { program.pattern().len() } else { rows * columns };
            let [mut scalar, mut batch] = [(); 2].map(|_| vec![7.0; rows + entries]);
            let value = program.eval_assigned(at, &mut scalar).unwrap();
            assert!(same(value, program.eval(at).unwrap()));
            let inputs = Vec::from_iter(at.iter().map(Column::repeat));
            let mut arrays = vec![[7.0; 20]; batch.len()];
            let mut slices = Vec::from_iter(arrays.iter_mut().map(|it| &mut it[..]));
            program.eval_batch_assigned(&inputs, &mut [0.0; 20], &mut slices, 1).unwrap();
            batch = arrays.iter().map(|it| it[19]).collect();

            let expected = first.get_or_insert_with(|| scalar.clone());
            let mut unlisted = expected.clone();
            for found in [scalar, batch] {
                let listed = program.pattern().map(|(row, column)| rows + row * columns + column);
                let positions = match is_sparse {
                    true => Vec::from_iter((0..rows).chain(listed)),
                    false => Vec::from_iter(0..expected.len()),
                };
                for (position, value) in positions.into_iter().zip(found) {
                    assert!(same(value, expected[position]), "{flags:?} {position}: {value}");
                    unlisted[position] = 0.0;
                }
            }
            assert!(unlisted.iter().all(|it| it.to_bits() == 0));
        }
    }
    first.unwrap()
}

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
    let expr = Grammar::new("pandas").unwrap().parse(text).unwrap();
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

    let columns = [Column::every(&[1.0, 3.0], 1), Column::repeat(&2.0), Column::repeat(&1.0)];
    let mut found = [[0.0; 2]; 6];
    let mut slices = found.each_mut().map(|it| &mut it[..]);
    let system = compile(&["a", "b"]).unwrap();
    system.eval_batch_assigned(&columns, &mut [0.0; 2], &mut slices, 1).unwrap();
    assert_eq!(found.map(|it| it[1]), [26.0, 78.0, 32.0, -12.0, 148.0, -62.0]);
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

/// A random expression of the inputs and of `t0` to `t4`, which may assign to those locals under a condition.
fn random_expression(rng: &mut Rng, depth: u32) -> String {
    const LEAVES: &str = "a b k p[0] p[1] t0 t1 t2 t3 t4 t0 t1 t2 2 0.5";
    const FORMS: &str = "#+# #-# #*# #*# #*# #/(1+#^2) -# sin(#) tanh(exp(#)) sqrt(abs(#)) \
        max(#,#) floor(#) #<#?#:# #>0&&(t1=#) #>#?(t2=#):(t0=#) area(#,#) hill(abs(#),1.5) \
        p[#>0] fma(#,#,#) 1/(1+exp(#))";
    let options = words(if depth == 0 || rng.u8(..6) == 0 { LEAVES } else { FORMS });
    let mut parts = rng.choice(options).unwrap().split('#');
    let start = parts.next().unwrap().to_owned();
    parts.fold(start, |text, part| format!("{text}({}){part}", random_expression(rng, depth - 1)))
}

#[test]
fn each_row_of_a_jacobian_is_the_gradient_of_its_result() {
    const RESULTS: [&str; 4] = ["t3", "t0", "t4", "t2"];
    const BY: [&str; 3] = ["b", "p", "a"];
    let cases = std::env::var("SHUNTYARD_TEST_CASES").map_or(600, |it| it.parse().unwrap());
    let grammar = grammar();
    let rng = &mut Rng::with_seed(1961);
    for _ in 0..cases {
        let statements = (0..5).map(|at| format!("t{at} = {}; ", random_expression(rng, 2)));
        let text = "t0 = a; t1 = b; t2 = k; t3 = a*b; t4 = 1; ".to_owned()
            + &String::from_iter(statements);
        let at = [0; 5].map(|_| if rng.u8(..5) == 0 { 0.0 } else { 3.0 * rng.f64() - 1.0 });
        let expr = grammar.parse(&format!("{text}t1")).unwrap();
        let compile = |flags| expr.compile_system(&INPUTS, &RESULTS, &BY, flags).unwrap();
        let found = outputs(compile, [4, 4], &at);
        for (row, result) in RESULTS.iter().enumerate() {
            let expr = grammar.parse(&format!("{text}{result}")).unwrap();
            let gradient = expr.compile_gradient(&INPUTS, &BY, Flags::default()).unwrap();
            let mut expected = [0.0; 4];
            assert!(same(gradient.eval_assigned(&at, &mut expected).unwrap(), found[row]));
            // The two add their terms in different orders, which matters only where some term is not finite.
            for (entry, expected) in found[4 + 4 * row..].iter().zip(expected) {
                let is_close = (entry - expected).abs() <= 1e-9 * (1.0 + expected.abs());
                let is_singular = !expected.is_finite();
                assert!(
                    is_close || is_singular,
                    "{text}{result} at {at:?}: {entry}, not {expected}"
                );
            }
        }
    }
}
