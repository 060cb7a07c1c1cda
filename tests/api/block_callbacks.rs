//! Callbacks that compute many rows in one call.

use shuntyard::{Array, Flags, Grammar, Meaning, Status};
use std::sync::{Arc, Mutex};

fn back_ends() -> [Flags; 3] {
    [Flags::default(), Flags::INTERPRET, Flags::NATIVE_NOW]
}

/// The first argument of each block that a callback has received.
type Blocks = Arc<Mutex<Vec<Vec<f64>>>>;

/// A `pandas` grammar in which `f` and `g` weigh their arguments, and fail on the argument -1. Only `f` is pure.
fn recording(adjust: fn(Meaning) -> Meaning) -> (Grammar, Blocks) {
    let blocks = Blocks::default();
    let recorded = blocks.clone();
    let weigh = move |arguments: &[&[f64]], results: &mut [f64]| {
        let first = arguments.first().copied().unwrap_or_default();
        recorded.lock().unwrap().push(first.to_vec());
        for (row, result) in results.iter_mut().enumerate() {
            *result = arguments.iter().fold(1.0, |sum, values| 2.0 * sum + values[row]);
        }
        if first.contains(&-1.0) { Err(Status::Domain) } else { Ok(()) }
    };
    let mut grammar = Grammar::new("pandas").unwrap();
    grammar.define_function("f", 0..=400, Meaning::pure_on_blocks(weigh.clone())).unwrap();
    grammar.define_function("g", 0..=400, adjust(Meaning::impure_on_blocks(weigh))).unwrap();
    (grammar, blocks)
}

fn batch(grammar: &Grammar, formula: &str, flags: Flags, x: &[f64]) -> Result<Vec<f64>, Status> {
    let program = grammar.parse(formula).unwrap().compile(&["x", "k"], flags).unwrap();
    let shape = &[x.len()];
    let inputs = [Array::new(x, shape).unwrap(), Array::new(&[3.0], &[]).unwrap()];
    let mut out = vec![0.0; x.len()];
    program.eval_arrays(&inputs, shape, &mut out, 0).map_err(|error| error.status())?;
    Ok(out)
}

fn counting(rows: u32) -> Vec<f64> {
    Vec::from_iter((0..rows).map(f64::from))
}

#[test]
fn blocks_give_what_single_rows_give() {
    let (on_blocks, _) = recording(|it| it);
    let weigh = |arguments: &[f64]| arguments.iter().fold(1.0, |sum, value| 2.0 * sum + value);
    let mut on_rows = Grammar::new("pandas").unwrap();
    on_rows.define_function("f", 0..=400, Meaning::pure(weigh)).unwrap();
    on_rows.define_function("g", 0..=400, Meaning::impure(weigh)).unwrap();
    let many_arguments = format!("where(x % 2, f({}k), 0)", "x, ".repeat(300));
    let formulas = [
        "f(x)",
        "g() + x",
        "f(k) * x + f(2)",
        "where(x % 3 == 0, f(x, k, x * x), g(k, x))",
        "where(x < 0, g(x), 1)",
        "g(g(x), x) - g(x + 1)",
        "x - mean(f(x, k)) + sum(f(x) > 9)",
        &many_arguments,
    ];
    for formula in formulas {
        for rows in [1, 7, 300, if formula.len() < 100 { 20_001 } else { 0 }] {
            for flags in back_ends() {
                let x = counting(rows);
                let expected = batch(&on_rows, formula, flags, &x).unwrap();
                assert_eq!(batch(&on_blocks, formula, flags, &x), Ok(expected), "{formula}");
            }
        }
    }
}

#[test]
fn a_block_has_only_the_rows_that_reach_the_call_with_all_their_arguments() {
    let (grammar, blocks) = recording(|it| it);
    let program =
        grammar.parse("where(x > 1, f(x), 0)").unwrap().compile(&["x"], Flags::default()).unwrap();
    let x = counting(6);
    let null_mask = [false, false, false, true, false, false];
    let inputs = [Array::new(&x, &[6]).unwrap(), Array::gaps(&null_mask, &[6]).unwrap()];
    program.eval_arrays_with_gaps(&inputs, &[6], &mut [0.0; 6], &mut [false; 6], 1).unwrap();
    assert_eq!(blocks.lock().unwrap().concat(), [2.0, 4.0, 5.0]);
}

#[test]
fn impure_calls_go_by_blocks_unless_they_ask_for_row_order() {
    let (grammar, blocks) = recording(|it| it);
    batch(&grammar, "g(x) + g(x + 100)", Flags::default(), &counting(2)).unwrap();
    assert_eq!(*blocks.lock().unwrap(), [[0.0, 1.0], [100.0, 101.0]]);
    let (grammar, blocks) = recording(Meaning::in_row_order);
    batch(&grammar, "g(x) + g(x + 100)", Flags::default(), &counting(2)).unwrap();
    assert_eq!(*blocks.lock().unwrap(), [[0.0], [100.0], [1.0], [101.0]]);
}

#[test]
fn a_failure_ends_every_kind_of_evaluation_at_once() {
    let (grammar, blocks) = recording(|it| it);
    let calls = || std::mem::take(&mut *blocks.lock().unwrap()).len();
    for flags in back_ends() {
        for formula in ["g(x - 1) + g(x)", "f(x - 1)", "x + sum(f(x - 1))", "x + f(k - 4)"] {
            assert_eq!(batch(&grammar, formula, flags, &counting(50_000)), Err(Status::Domain));
            assert_eq!(calls(), 1, "{formula}");
            let program = grammar.parse(formula).unwrap().compile(&["x", "k"], flags).unwrap();
            assert_eq!(program.eval(&[0.0, 3.0]).unwrap_err().status(), Status::Domain);
            assert_eq!(calls(), 1, "{formula}");
        }
    }
    assert_eq!(grammar.calculate("g(-1) + g(2)", &[], &[]).unwrap_err().status(), Status::Domain);
    assert_eq!(
        grammar.parse("f(-1)").unwrap().fold(&[], &[], &[]).unwrap_err().status(),
        Status::Domain
    );
    assert_eq!(calls(), 2);
}
