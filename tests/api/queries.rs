//! Tests reductions, missing values, `in` lists and chained comparisons. `properties/types.rs` also
//! compares them with evaluation row by row.

use shuntyard::{Array, Flags, Format, Grammar, Names, Program, Status};

fn pandas() -> Grammar {
    Grammar::new("pandas").unwrap()
}

fn compile(formula: &str) -> Program {
    pandas().parse(formula).unwrap().compile(&["n", "k"], Flags::default()).unwrap()
}

#[test]
fn a_row_is_missing_only_if_it_depends_on_a_missing_value() {
    let (n, k, shape) = ([1_i8, 9, 3, 9], [2_u32, 2, 5, 5], &[4]);
    let mask = Array::gaps(&[false, true, false, true], shape).unwrap();
    let inputs = [Array::new(&n, shape).unwrap(), mask, Array::new(&k, shape).unwrap()];
    for (formula, expected) in [
        ("n + k", "3 - 8 -"),
        ("k", "2 2 5 5"),
        ("(n > 1) | (k == 2)", "1 1 1 -"),
        ("n > 1 and k == 2", "0 - 0 0"),
        ("where(k == 2, k, n)", "2 2 3 -"),
        ("where(isnan(n), 0, n)", "1 0 3 0"),
        ("k - sum(n)", "-2 -2 1 1"),
        ("n * mean(n) + max(n + k)", "10 - 14 -"),
        ("k + 1 in n", "1 1 0 0"),
        ("n not in [1, k]", "0 - 1 -"),
        ("3 < k <= n", "0 0 0 -"),
    ] {
        let (mut out, mut are_missing) = ([0_i16; 4], [false; 4]);
        compile(formula)
            .eval_arrays_with_gaps(&inputs, shape, &mut out, &mut are_missing, 1)
            .unwrap();
        let shown = |at: usize| if are_missing[at] { "-".into() } else { out[at].to_string() };
        assert_eq!([0, 1, 2, 3].map(shown).join(" "), expected, "{formula}");
    }
    let refused = compile("n").eval_arrays(&inputs, shape, &mut [0.0; 4], 1).unwrap_err();
    assert!(refused.message().contains("needs an array of gaps"), "{refused}");
}

#[test]
fn integer_sums_are_exact_in_native_loops() {
    let n = Vec::from_iter((0..70_001_i32).map(|it| it.wrapping_mul(0x3C6E_F35F)));
    let expr = pandas().parse("sum(n * k) + sum(n * n) - sum(n * n + 1)").unwrap();
    for flags in [Flags::NATIVE_NOW, Flags::NATIVE_NOW | Flags::NO_AVX512] {
        let program = expr.compile(&["n", "k"], flags).unwrap();
        for rows in [1, 3, 8, 13, 31, 33, 70, 1000, n.len()] {
            let (k, out, shape) = (vec![-7_i32; rows], &mut [0_i64], &[rows]);
            let small = Vec::from_iter(n[..rows].iter().map(|it| it >> 9));
            let inputs = [Array::new(&small, shape).unwrap(), Array::new(&k, shape).unwrap()];
            program.eval_arrays(&inputs, &[], out, 1).unwrap();
            assert_eq!(
                out[0],
                small.iter().map(|&it| -7 * i64::from(it) - 1).sum::<i64>(),
                "{rows}"
            );
        }
    }
}

#[test]
fn native_and_interpreted_sums_have_the_same_bits() {
    let x = Vec::from_iter((0..70_001).map(|it| f64::from(it).sin() * f64::from(it % 97).exp2()));
    let n = Vec::from_iter((0..70_001).map(|it| it * 7 % 251 - 99));
    for text in [
        "sum(x * x + x)",
        "sum(x > 1)",
        "sum(n > 9)",
        "sum((n & 15) - 9)",
        "sum(n * n)",
        "mean(x) - sum(x / 3)",
    ] {
        let expr = pandas().parse(text).unwrap();
        let programs = [Flags::INTERPRET, Flags::NATIVE_NOW, Flags::NATIVE_NOW | Flags::NO_AVX512]
            .map(|flags| expr.compile(&["x", "n"], flags).unwrap());
        for rows in [1, 7, 8, 31, 33, 70, 511, 520, 4097, 8199, 70_000] {
            let shape = &[rows];
            let inputs = [
                Array::new(&x[1..=rows], shape).unwrap(),
                Array::new(&n[1..=rows], shape).unwrap(),
            ];
            let sums = programs.each_ref().map(|program| {
                let out = &mut [0.0_f64];
                program.eval_arrays(&inputs, &[], out, 1).unwrap();
                out[0]
            });
            assert_eq!(sums, [sums[0]; 3], "{text} of {rows}");
        }
    }
}

#[test]
fn a_result_of_the_wrong_shape_names_the_input() {
    let inputs = [Array::new(&[1, 2, 3], &[3]).unwrap(), Array::new(&[1, 2], &[2]).unwrap()];
    let (program, out) = (compile("sum(n) * k"), &mut [0; 2]);
    assert_eq!(program.eval_arrays(&inputs, &[2], out, 1).map(|()| *out), Ok([6, 12]));
    let refused = program.eval_arrays(&inputs, &[], &mut [0], 1).unwrap_err();
    assert!(refused.status() == Status::InvalidArgument && refused.message().contains("[2]"));
}

#[test]
fn a_huge_list_and_deeply_nested_reductions_are_computed() {
    let rows = [Array::new(&[7, 999_999, -1], &[3]).unwrap(), Array::constant(&1)];
    let (items, out) = (Vec::from_iter((0..1_000_000).map(|it| it.to_string())), &mut [0; 3]);
    compile(&format!("n in [{}]", items.join(","))).eval_arrays(&rows, &[3], out, 1).unwrap();
    assert_eq!(*out, [1, 1, 0]);
    let nested = "min(k + n - ".repeat(1000) + "n" + &")".repeat(1000);
    compile(&nested).eval_arrays(&rows, &[], &mut out[..1], 1).unwrap();
    assert_eq!(out[0], -1);
}

#[test]
fn every_notation_reads_back() {
    for formula in ["1 <= n < k <= 7", "(2 < k) < n", "k not in (5, 7) & n in k", "-sum(n) in []"] {
        let expr = pandas().parse(formula).unwrap();
        for format in [Format::Infix, Format::RpnCounted] {
            let again = pandas().parse_as(format, &expr.write(format).unwrap()).unwrap();
            assert_eq!(again.write(Format::Sexpr), expr.write(Format::Sexpr), "{formula}");
        }
    }
    let stored = pandas().parse_as(Format::RpnCounted, "in sum max + *").unwrap();
    assert_eq!(stored.names(Names::Variables).unwrap(), ["in", "sum", "max"]);
    assert_eq!(pandas().parse("sum(n) + k").unwrap().names(Names::Totals).unwrap(), ["sum"]);
}
