//! Tests batches: column layouts and types, threads, and the vector versions of the math functions.
//! The Python tests measure the accuracy of those functions.

use crate::properties::choices::Choices;
use crate::properties::evaluators::same;
use shuntyard::{Column, Element, Flags, Grammar, Meaning, Program, Status};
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
    Vec::from_iter((0..count).map(|_| Choices(&rng.u128(..).to_le_bytes()).number()))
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
            let is_close = !is_special && found.to_bits().abs_diff(expected.to_bits()) <= 3;
            assert!(
                same(found, expected) || is_close,
                "{formula} of {:e}, {:e}: {found:e}",
                x[row],
                y[row]
            );
        }
    }
}

/// Tries ordinary values, and values whose power is about to overflow or underflow. Those are the
/// hard cases, because a native loop cannot fall back on the C library.
#[test]
fn integer_powers_agree_in_blocks_and_native_loops() {
    for n in 3..=33_i32 {
        let ends = [-1076.0, -1074.0, -1050.0, -1022.0, -1000.0, 1024.0, 1100.0];
        let ends = ends.map(|end| (end / f64::from(n)).exp2().to_bits());
        let about_ends = ends.iter().flat_map(|&end| end - 20..end + 20).map(f64::from_bits);
        let x = Vec::from_iter(about_ends.chain(numbers(6, 2000)).flat_map(|x| [x, -x]));
        let [blocks, loops, exact] =
            [Flags::INTERPRET, Flags::NATIVE_NOW, Flags::NATIVE_NOW | Flags::EXACT]
                .map(|flags| run(&compile(&format!("x^{n}"), flags), &x, &x, 1));
        for (row, x) in x.iter().enumerate() {
            let (found, expected) = (blocks[row], x.powf(n.into()));
            let ulps = found.to_bits().abs_diff(expected.to_bits());
            let is_close = expected.is_finite() && ulps <= 1;
            // MinGW's `pow` multiplies these out, so it is itself off by up to an ulp for each factor.
            let is_close_on_mingw = cfg!(windows) && ulps <= n.unsigned_abs().into();
            assert!(same(found, expected) || is_close || is_close_on_mingw, "{x:e}^{n}: {found:e}");
            assert!(same(loops[row], found) && same(exact[row], expected), "{x:e}^{n}");
        }
    }
}

#[test]
fn exact_cases_are_exact() {
    let exponents = Vec::from_iter((0..16).map(f64::from));
    let tens = Vec::from_iter((0..16).map(|power| 10_u64.pow(power) as f64));
    for level in LEVELS {
        assert_eq!(run(&compile("log10(x)", level), &tens, &exponents, 1), exponents);
        assert_eq!(run(&compile("10^y", level), &tens, &exponents, 1), tens);
        assert_eq!(run(&compile("log2(2^y)", level), &tens, &exponents, 1), exponents);
    }
}

#[test]
fn the_number_of_threads_does_not_change_results() {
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

/// Compares native loops with the interpreter on large random formulas. They have more inputs than
/// there are pointer registers, more live values than vector registers, and more operations than
/// fit in one loop.
#[test]
fn native_loops_under_pressure() {
    let names = Vec::from_iter((0..24).map(|index| format!("x{index}")));
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let values = Vec::from_iter((0..24).map(|seed| numbers(seed, 2500)));
    let mut columns = Vec::from_iter(values.iter().map(|column| Column::new(column)));
    columns[3] = Column::repeat(&2.5);
    let shapes = "(A+B) (A-B) A*B (A<B) ((A<B)&(B>=C)) (!A|(B!=C)) (A?B:C) (A&&B) (A||B) max(A,B) \
        min(A,2) max(0,A) fma(A,B,C) (-A) floor(A) ((A<0)xor(B<0)) (A<B?B<C:A==C) A^3 (A<B)^6 tanh(A)";
    let shapes = Vec::from_iter(shapes.split_whitespace());
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let count = [3, 12, 40, 500][seed as usize % 4];
        let statements = String::from_iter((0..count).map(|index| {
            let shape = shapes[rng.usize(..shapes.len() - usize::from(seed % 3 == 0))];
            let mut operand = || match rng.bool() && index > 0 {
                true => format!("t{}", rng.usize(..index)),
                false => names[rng.usize(..24)].into(),
            };
            let value = ["A", "B", "C"]
                .iter()
                .fold(shape.into(), |text: String, it| text.replace(it, &operand()));
            format!("t{index} = {value}; ")
        }));
        let formula = format!("{statements} t{} + (t1 > t2)", count - 1);
        let expr = Grammar::math().parse(&formula).unwrap();
        let level = [Flags::default(), Flags::NO_AVX512][seed as usize / 4 % 2];
        let [blocks, loops] = [Flags::INTERPRET, Flags::NATIVE_NOW | level].map(|flags| {
            let (mut out, mut assigned) = (vec![0.0; 2500], vec![0.0; 2500 * count]);
            let mut assigned_columns = Vec::from_iter(assigned.chunks_mut(2500));
            let program = expr.compile(&names, flags).unwrap();
            program.eval_batch_assigned(&columns, &mut out, &mut assigned_columns, 1).unwrap();
            [out, assigned].concat()
        });
        assert!(blocks.iter().zip(&loops).all(|(&a, &b)| same(a, b)), "{formula}");
    }
}

#[test]
fn columns_of_every_type() {
    fn check<T: Element>(edges: [T; 3], to_double: fn(T) -> f64) {
        let values = Vec::from_iter(edges.into_iter().cycle().take(600));
        for (flags, step) in [(Flags::NATIVE_NOW, 1), (Flags::NO_AVX2, 1), (Flags::INTERPRET, 2)] {
            let expected = Vec::from_iter(values.iter().step_by(step).map(|&it| to_double(it)));
            let (columns, rows) = ([Column::typed(&values, step as isize); 2], expected.len());
            let (mut doubles, mut floats, mut booleans) =
                (vec![0.0; rows], vec![0_f32; rows], vec![false; rows]);
            // The second formula assigns under a condition.
            for program in ["min(x, y)", "x && (y = x); y"].map(|it| compile(it, flags)) {
                program.eval_batch(&columns, &mut doubles, 1).unwrap();
                program.eval_batch_typed(&columns, &mut floats, 1).unwrap();
                program.eval_batch_typed(&columns, &mut booleans, 1).unwrap();
                assert_eq!(doubles, expected);
                assert!(expected.iter().map(|&it| it as f32).eq(floats.iter().copied()));
                assert!(expected.iter().map(|&it| it != 0.0).eq(booleans.iter().copied()));
            }
        }
    }
    macro_rules! check_ends {
        ($($type:ty)*) => { $(check([<$type>::MIN, Default::default(), <$type>::MAX], f64::from);)* };
    }
    check_ends!(f32 f64 i8 i16 i32 u8 u16 u32);
    check([true, false, true], f64::from);
    for edges in
        [[-1, 0, 7], [-1 << 51, 0, (1 << 51) - 1], [1 << 51, 1, 1], [i64::MIN, 1 << 53, 3 << 60]]
    {
        check(edges, |it| it as f64);
    }
    for edges in [[0, 1, 1 << 50], [1 << 51, 0, 0], [u64::MAX << 11, 0, 1]] {
        check(edges, |it| it as f64);
    }
}

#[test]
fn a_rounded_integer_is_reported() {
    let program = compile("x + y", Flags::default());
    for (rows, row) in [(1, 0), (5, 4), (700, 0), (700, 300), (700, 699)] {
        let (mut signed, mut unsigned, mut out) =
            (vec![1_i64; rows], vec![1_u64; rows], vec![0.0; rows]);
        (signed[row], unsigned[row]) = (-(1 << 53) - 1, u64::MAX);
        for column in [Column::typed(&signed, 1), Column::typed(&unsigned, 1)] {
            let error =
                program.eval_batch(&[Column::repeat(&0.0), column], &mut out, 1).unwrap_err();
            assert!(error.status() == Status::Inexact && error.message().starts_with("column 1"));
            assert!(
                out[row].abs() > 9e15 && out.iter().filter(|&&it| it == 1.0).count() == rows - 1
            );
        }
    }
    let error = program.eval_batch_typed(&[Column::repeat(&0.25); 2], &mut [0_i32], 1).unwrap_err();
    assert_eq!(error.status(), Status::Overflow);
}

#[test]
fn arrays_are_broadcast() {
    use shuntyard::Array;
    let program = Grammar::math().parse("x + y").unwrap().compile(&["x", "y"], Flags::default());
    let (program, mut out) = (program.unwrap(), [0.0_f32; 6]);
    let inputs = [Array::new(&[10.0, 20.0], &[2, 1]), Array::new(&[1_u8, 2, 3], &[3])];
    let inputs = inputs.map(Result::unwrap);
    program.eval_arrays(&inputs, &[2, 3], &mut out, 1).unwrap();
    assert_eq!(out, [11.0, 12.0, 13.0, 21.0, 22.0, 23.0]);
    assert!(program.eval_arrays(&inputs, &[3, 2], &mut out, 1).is_err());
    assert!(Array::new(&[1.0], &[2]).is_err());
}
