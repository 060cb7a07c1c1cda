//! What the batch driver promises whatever plan it makes: tables, the grouping of reductions, and their limit.

use shuntyard::{Array, Element, Flags, Grammar, Meaning, Program, Status};

fn compile(formula: &str, names: &[&str], flags: Flags) -> Program {
    Grammar::new("pandas").unwrap().parse(formula).unwrap().compile(names, flags).unwrap()
}

fn table_agrees_with_separate_inputs<T: Element, I: Element>(entries: [T; 4], indices: &[I]) {
    let formulas =
        ["v[x]", "v[x] * 3 - v[0]", "v[x - 1] // 2", "v[x] - sum(v[x % 4] * v[3])", "v[v[1]] + x"];
    let shape = &[indices.len()];
    let x = Array::new(indices, shape).unwrap();
    let separate =
        Vec::from_iter(entries.chunks(1).map(|entry| Array::new(entry, &[]).unwrap()).chain([x]));
    for formula in formulas {
        for flags in [Flags::INTERPRET, Flags::NATIVE_NOW, Flags::NATIVE_NOW | Flags::SINGLE] {
            let program = compile(formula, &["v[4]", "x"], flags);
            let outcome = |inputs: &[Array]| {
                let mut out = vec![0.0; indices.len()];
                let status =
                    program.eval_arrays(inputs, shape, &mut out, 1).map_err(|error| error.status());
                format!("{status:?} {out:?}")
            };
            assert_eq!(
                outcome(&[Array::table(&entries).unwrap(), x]),
                outcome(&separate),
                "{formula}"
            );
        }
    }
}

#[test]
fn a_table_gives_what_its_elements_give() {
    let bytes = Vec::from_iter((0..70).map(|row| row % 4_u8));
    let signed = Vec::from_iter((0..70).map(|row| row % 13 - 6_i64));
    let fractions = Vec::from_iter((0..70).map(|row| f64::from(row % 11) / 2.0));
    table_agrees_with_separate_inputs([9_u8, 2, 255, 0], &bytes);
    table_agrees_with_separate_inputs([-9_i32, 3, i32::MAX, 7], &signed);
    table_agrees_with_separate_inputs([0.1_f32, 1.0, f32::NAN, -4.0], &signed);
    table_agrees_with_separate_inputs([0.1, 2.0, 1e300, -4.0], &fractions);
    table_agrees_with_separate_inputs([true, false, true, true], &bytes);
    table_agrees_with_separate_inputs([(1 << 60) + 1, 0, u64::MAX, 5], &bytes);
}

#[test]
fn a_table_must_have_the_declared_length() {
    let program = compile("v[0] + w[0]", &["v[2]", "w[3]"], Flags::default());
    let inputs = [Array::table(&[1.0; 3]).unwrap(), Array::table(&[1.0; 2]).unwrap()];
    let error = program.eval_arrays(&inputs, &[], &mut [0.0], 1).unwrap_err();
    assert_eq!((error.status(), error.span()), (Status::InvalidArgument, Some(0..1)));
    assert!(Array::table::<f64>(&[]).is_err());
}

/// More than 64 inputs take several sweeps to sort into passes.
#[test]
fn each_reduction_runs_over_the_shape_of_its_own_inputs() {
    let names = Vec::from_iter((0..150).map(|number| format!("x{number}")));
    let formula = Vec::from_iter(names.iter().map(|name| format!("sum({name}) + max(2 * {name})")))
        .join(" + ");
    let program =
        compile(&formula, &Vec::from_iter(names.iter().map(String::as_str)), Flags::default());
    let shapes = Vec::from_iter((1..=150).map(|len| [len]));
    let ones = [1.0; 150];
    let inputs =
        Vec::from_iter(shapes.iter().map(|shape| Array::new(&ones[..shape[0]], shape).unwrap()));
    let mut out = [0.0];
    program.eval_arrays(&inputs, &[], &mut out, 1).unwrap();
    assert_eq!(out, [f64::from(150 * 151 / 2 + 2 * 150)]);
}

#[test]
fn a_long_chain_of_reductions_is_refused() {
    let mut grammar = Grammar::math().clone();
    grammar.define_function("mean", 1..=1, Meaning::builtin("column_mean").unwrap()).unwrap();
    let evaluate = |links: usize| {
        let formula = format!("t = x; {} t", "t = t - mean(t) / 2;".repeat(links));
        let program = grammar.parse(&formula)?.compile(&["x"], Flags::INTERPRET)?;
        let mut out = [0.0; 2];
        program.eval_arrays(&[Array::new(&[1.0, 3.0], &[2])?], &[2], &mut out, 1).map(|()| out)
    };
    let link = |t: [f64; 2], _| t.map(|own| own - (t[0] + t[1]) / 2.0 / 2.0);
    assert_eq!(evaluate(100).unwrap(), (0..100).fold([1.0, 3.0], link));
    let error = evaluate(3000).unwrap_err();
    assert!(error.status() == Status::TooLong && error.message().contains("limit"), "{error}");
}

#[test]
fn a_sum_that_leaves_its_planned_type_is_still_right() {
    let shape = &[70];
    for (value, formula, expected) in [
        (i64::MAX / 35, "(sum(n) - n) % 1000", (i128::from(i64::MAX / 35) * 69 % 1000) as f64),
        (1 << 62, "n / sum(n)", 1.0 / 70.0),
        (1 << 62, "sum(n) - n", 69.0 * (1_u64 << 62) as f64),
    ] {
        let mut out = [0.0; 70];
        let program = compile(formula, &["n"], Flags::NATIVE_NOW);
        program
            .eval_arrays(&[Array::new(&[value; 70], shape).unwrap()], shape, &mut out, 1)
            .unwrap();
        assert_eq!(out, [expected; 70], "{formula}");
    }
}
