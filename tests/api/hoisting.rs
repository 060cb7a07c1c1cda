//! Tests hoisting: a batch computes a subexpression once for each combination of the inputs that it
//! reads, and not once for each row.

use shuntyard::{Array, Column, Flags, Grammar, Meaning, Program, Status};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Compiles a formula that may call `f`, which is pure, and `g`, which is not. Both return their
/// argument. The closure returns how often they were called since it was last asked.
fn counting(formula: &str) -> (Program, impl Fn() -> usize) {
    let mut grammar = Grammar::math();
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let identity = move |arguments: &[f64]| {
        counter.fetch_add(1, Relaxed);
        arguments[0]
    };
    grammar.define_function("f", 1..=1, Meaning::pure(identity.clone())).unwrap();
    grammar.define_function("g", 1..=1, Meaning::impure(identity)).unwrap();
    let program = grammar.parse(formula).unwrap().compile(&["x", "y", "k"], Flags::default());
    (program.unwrap(), move || calls.swap(0, Relaxed))
}

#[test]
fn a_pure_callback_runs_once_for_each_value_that_it_can_see() {
    let (x, y) = ([1.0, 2.0, 3.0], [10.0, 20.0, 30.0, 40.0]);
    let inputs = [(&x[..], &[3, 1][..]), (&y, &[4]), (&[2.0], &[])];
    let inputs = inputs.map(|(values, shape)| Array::new(values, shape).unwrap());
    let table = [
        ("x + y + f(k)", 1),
        ("f(x) + f(y) + f(k)", 3 + 4 + 1),
        ("f(x + f(k)) + y", 3 + 1),
        ("f(x + y) + k", 12),
        ("x + y + g(k)", 12),
        ("g(x) + y + f(k)", 12 + 1),
        ("x + y + (x > 9 ? f(k) : k)", 0),
    ];
    for (formula, expected) in table {
        let (program, calls) = counting(formula);
        let mut out = [0.0; 12];
        program.eval_arrays(&inputs, &[3, 4], &mut out, 1).unwrap();
        assert_eq!((out[1], out[11], calls()), (23.0, 45.0, expected), "{formula}");
    }
}

#[test]
fn a_rounded_integer_is_still_reported() {
    let (program, calls) = counting("x + y + f(k)");
    let mut out = [0.0; 2];
    let (ones, large) = (Array::new(&[1.0; 2], &[2]).unwrap(), [(1_i64 << 60) + 1]);
    let error =
        program.eval_arrays(&[ones, ones, Array::new(&large, &[]).unwrap()], &[2], &mut out, 1);
    assert_eq!(
        (error.unwrap_err().status(), out[1], calls()),
        (Status::Inexact, 2_f64.powi(60), 1)
    );
}

#[test]
fn any_subset_of_the_inputs_may_be_scalars() {
    let names = ["a", "b", "c", "d"];
    let expr = Grammar::math().parse("sqrt(a) + sqrt(b) * sqrt(c) - sqrt(d)").unwrap();
    let (program, column) = (expr.compile(&names, Flags::default()).unwrap(), [9.0; 1000]);
    for choice in 0..16 {
        let is_repeated = [1, 2, 4, 8].map(|bit| choice & bit != 0);
        let columns =
            is_repeated.map(|it| if it { Column::repeat(&4.0) } else { Column::new(&column) });
        let expected = program.eval(&is_repeated.map(|it| if it { 4.0 } else { 9.0 })).unwrap();
        let mut out = [0.0; 1000];
        program.eval_batch(&columns, &mut out, 1).unwrap();
        assert_eq!(out, [expected; 1000]);
    }
}
