//! Columns, threads and the vector transcendentals. The Python tests measure their error.

use crate::properties::dice::Dice;
use crate::properties::evaluators::same;
use shuntyard::{Column, Flags, Grammar, Meaning, Program, Status};
use std::collections::HashSet;
use std::sync::{Arc, Mutex};

const LEVELS: [Flags; 3] = [Flags::INTERPRET, Flags::NO_AVX512, Flags::NO_AVX2];

fn compile(formula: &str, flags: Flags) -> Program {
    Grammar::math().parse(formula).unwrap().compile(&["x", "y"], flags).unwrap()
}

fn run(program: &Program, x: &[f64], y: &[f64], threads: u32) -> Vec<f64> {
    let mut out = vec![0.0; x.len()];
    program.eval_batch(&[Column::new(x), Column::new(y)], &mut out, threads).unwrap();
    out
}

fn numbers(seed: u64, count: usize) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    Vec::from_iter((0..count).map(|_| Dice(&rng.u128(..).to_le_bytes()).number()))
}

#[test]
fn every_row_count_and_layout() {
    let (values, program) = (numbers(1, 3 * 5000), compile("x - 2 * y", Flags::default()));
    for rows in (0..40).chain([255, 256, 257, 2100, 5000]) {
        let (x, y, mut out) = (&values[..rows], &values[..3 * rows], vec![0.0; rows + 1]);
        program.eval_batch(&[Column::new(x), Column::every(y, -3)], &mut out[1..], 0).unwrap();
        assert!(
            (0..rows).all(|row| same(out[row + 1], x[row] - 2.0 * y[y.len() - 1 - 3 * row])),
            "{rows}"
        );
    }
    let error = program
        .eval_batch(&[Column::new(&[1.0]), Column::repeat(&1.0)], &mut [0.0; 2], 1)
        .unwrap_err();
    assert_eq!(error.status(), Status::InvalidArgument);
}

#[test]
fn transcendentals_stay_near_the_c_library_and_keep_its_special_cases() {
    let (x, y) = (numbers(2, 5000), numbers(3, 5000));
    let formulas =
        "sin(x) cos(x) tan(x) exp(x) log(x) log2(x) log10(x) tanh(x) x^y x^3 x^-2 x^8 x^0.5 2^x";
    for (formula, level) in
        formulas.split(' ').flat_map(|formula| LEVELS.map(|level| (formula, level)))
    {
        let program = compile(formula, level);
        for (row, found) in run(&program, &x, &y, 1).into_iter().enumerate() {
            let expected = program.eval(&[x[row], y[row]]).unwrap();
            let is_special = !expected.is_finite() || expected == 0.0;
            let near = !is_special && found.to_bits().abs_diff(expected.to_bits()) <= 3;
            assert!(
                same(found, expected) || near,
                "{formula} of {:e}, {:e}: {found:e}",
                x[row],
                y[row]
            );
        }
    }
}

#[test]
fn exact_cases_are_exact() {
    let whole = Vec::from_iter((0..16).map(f64::from));
    let tens = Vec::from_iter((0..16).map(|power| 10_u64.pow(power) as f64));
    for level in LEVELS {
        assert_eq!(run(&compile("log10(x)", level), &tens, &whole, 1), whole);
        assert_eq!(run(&compile("10^y", level), &tens, &whole, 1), tens);
        assert_eq!(run(&compile("log2(2^y)", level), &tens, &whole, 1), whole);
    }
}

#[test]
fn threads_change_nothing() {
    let (x, y) = (numbers(4, 100_003), numbers(5, 100_003));
    let program = compile("x > 0 ? sin(x) * exp(y) : x^y + tanh(y)", Flags::default());
    let alone = run(&program, &x, &y, 1);
    for threads in [0, 3, u32::MAX] {
        assert!(run(&program, &x, &y, threads).into_iter().zip(&alone).all(|(a, &b)| same(a, b)));
    }
}

#[test]
fn a_callback_leaves_the_callers_thread_only_if_allowed() {
    for (allowed, rows, expected) in [(false, 50_000, 1), (true, 100, 1), (true, 50_000, 2)] {
        let seen = Arc::new(Mutex::new(HashSet::from([std::thread::current().id()])));
        let note = seen.clone();
        let meaning = Meaning::impure(move |_| {
            note.lock().unwrap().insert(std::thread::current().id()).into()
        });
        let mut grammar = Grammar::math();
        grammar
            .define_function("note", 0..=0, if allowed { meaning.any_thread() } else { meaning })
            .unwrap();
        let program = grammar.parse("note()").unwrap().compile(&[], Flags::default()).unwrap();
        program.eval_batch(&[], &mut vec![0.0; rows], 2).unwrap();
        assert_eq!(seen.lock().unwrap().len(), expected);
    }
}
