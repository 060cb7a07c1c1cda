//! Integers and floats in a batch. `properties/types.rs` checks that all vector code gives the same results.

use shuntyard::{Array, Column, Element, Flags, Format, Grammar, Program, Result, Status};

fn compile(dialect: &str, formula: &str, flags: Flags) -> Program {
    Grammar::new(dialect).unwrap().parse(formula).unwrap().compile(&["x", "y"], flags).unwrap()
}

fn run<T: Element + Default>(
    program: &Program,
    x: &[impl Element],
    y: &[impl Element],
) -> Result<Vec<T>> {
    let mut out = vec![T::default(); x.len()];
    program.eval_batch_typed(&[Column::typed(x, 1), Column::typed(y, 1)], &mut out, 2).and(Ok(out))
}

#[test]
fn integers_are_exact() {
    let (x, y) = ([1_u64 << 60, u64::MAX, 1_721_142_608_025_339_991], [-1_i8, 2, 7]);
    let table: [(_, _, [u64; 3]); 9] = [
        ("math", "x & 4 | (x & 1 << 60) >> 60", [1, 5, 5]),
        ("math", "x >= 1721142608025339991", [0, 1, 1]),
        ("math", "x == 2^64 - 1", [0, 1, 0]),
        ("math", "x & ~(1 << 63) & ~x", [0; 3]),
        ("math", "x > y ? x % 1000 : 0", [976, 615, 991]),
        ("math", "t = y; x > 2^62 && (t = x); abs(t)", [1, u64::MAX, 7]),
        ("pandas", "x & ~1 & 7", [0, 6, 6]),
        ("pandas", "y & ~(x > 0) & 7", [0; 3]),
        ("pandas", "x // y % 10", [4, 7, 7]),
    ];
    for (dialect, formula, expected) in table {
        assert_eq!(
            run(&compile(dialect, formula, Flags::default()), &x, &y),
            Ok(expected.into()),
            "{formula}"
        );
        let folded =
            Grammar::new(dialect).unwrap().parse(formula).unwrap().fold(&[], &[], &[]).unwrap();
        let folded = folded.write(Format::Infix).unwrap();
        assert_eq!(
            run(&compile(dialect, &folded, Flags::default()), &x, &y),
            Ok(expected.into()),
            "{folded}"
        );
    }
}

#[test]
fn what_leaves_the_range_is_a_double_in_that_row_alone() {
    let (mut x, y) = (vec![(1_i64 << 30) + 1; 3_000_000], vec![0_u8; 3_000_000]);
    x[2_000_000] = 1 << 62;
    let found: Vec<f64> = run(&compile("math", "x * x % 1000", Flags::default()), &x, &y).unwrap();
    assert_eq!(
        (found[2_000_000], found.iter().filter(|&&it| it == 625.0).count()),
        (216.0, x.len() - 1)
    );
    assert_eq!(
        run(&compile("pandas", "x // y", Flags::default()), &[-7, 7], &[0, 2]),
        Ok(vec![f64::NEG_INFINITY, 3.0])
    );
}

#[test]
fn a_result_that_does_not_fit_is_refused_at_its_first_row() {
    let mut x = vec![2_u8; 3_000_000];
    (x[2_999_999], x[1_600_000]) = (9, 3);
    for (formula, value) in
        [("x * 100", "300"), ("2 - x", "-1"), ("x / 2", "1.5"), ("sqrt(2 - x)", "NaN")]
    {
        let error = run::<u8>(&compile("math", formula, Flags::default()), &x, &x).unwrap_err();
        let message = format!("row 1600000 gives {value}, which uint8 cannot hold");
        assert_eq!((error.status(), error.message()), (Status::Overflow, &*message));
    }
}

#[test]
fn only_a_rounding_of_a_wide_column_is_reported() {
    let (x, y) = ([(1_i64 << 40) + 1; 9], [(1_i64 << 60) + 1; 9]);
    let mut grammar = Grammar::math();
    grammar.define_function("tick", 0..=0, shuntyard::Meaning::impure(|_| 0.0)).unwrap();
    for (formula, is_reported) in
        [("x * x", false), ("(y - y) / 3", false), ("x / 3", false), ("y / 3", true), ("y", true)]
    {
        for formula in [formula.into(), format!("tick(); tick(); {formula}")] {
            let program = grammar.parse(&formula).unwrap().compile(&["x", "y"], Flags::default());
            let error =
                run::<f64>(&program.unwrap(), &x, &y).err().map(|it| (it.status(), it.span()));
            assert_eq!(error, is_reported.then_some((Status::Inexact, Some(1..2))), "{formula}");
        }
    }
}

#[test]
fn a_constant_input_is_a_number_of_the_formula() {
    let (floats, mut found) = (Array::new(&[0.3_f32], &[1]).unwrap(), [false]);
    for (dialect, limit, expected) in [
        ("pandas", Array::constant(&0.3), true),
        ("pandas", Array::new(&[0.3], &[]).unwrap(), false),
        ("math", Array::constant(&0.3), false),
    ] {
        compile(dialect, "x <= y", Flags::default())
            .eval_arrays(&[floats, limit], &[1], &mut found, 1)
            .unwrap();
        assert_eq!(found, [expected]);
    }
    let (program, mut out) = (compile("math", "1 / -x + y", Flags::default()), [0.0]);
    program.eval_arrays(&[Array::constant(&0_u8); 2], &[], &mut out, 1).unwrap();
    assert_eq!(out, [f64::NEG_INFINITY]);
}

#[test]
fn warnings_about_columns_are_given_only_on_request() {
    for formula in ["x == 0.1", "(x & 8) != 0"] {
        let status = |flags| {
            run::<bool>(&compile("math", formula, flags), &[8_f32, f32::NAN], &[0; 2])
                .err()
                .map(|it| it.status())
        };
        assert_eq!([Flags::default(), Flags::WARN].map(status), [None, Some(Status::Doubtful)]);
    }
}

#[test]
fn an_empty_result_is_checked_too() {
    let inputs = [Array::new(&[1.0; 3], &[3]).unwrap(); 2];
    let error =
        compile("math", "x + y", Flags::default()).eval_arrays(&inputs, &[0], &mut [0.0; 0], 1);
    assert_eq!(error.unwrap_err().status(), Status::InvalidArgument);
}

#[test]
fn single_precision_has_the_bits_of_float() {
    let mut rng = fastrand::Rng::with_seed(1961);
    let [x, y] = [0; 2].map(|_| Vec::from_iter((0..999).map(|_| rng.f64() * 4.0 - 2.0)));
    let program =
        compile("math", "(x*x + (0.1 + 0.6)*y) / (1.5 + abs(y)) - sqrt(abs(x))", Flags::SINGLE);
    let expected = x.iter().zip(&y).map(|(&x, &y)| (x as f32, y as f32));
    let expected =
        expected.map(|(x, y)| (x * x + (0.1_f32 + 0.6) * y) / (1.5 + y.abs()) - x.abs().sqrt());
    assert_eq!(run(&program, &x, &y), Ok(Vec::from_iter(expected)));
}

/// On every 4,099th float, and on the special ones. `SHUNTYARD_TEST_STEP=1` tries them all.
#[test]
fn the_functions_on_floats_are_within_two_ulp() {
    let step = std::env::var("SHUNTYARD_TEST_STEP").map_or(4099, |it| it.parse().unwrap());
    for name in "sin cos exp log log2 log10 tanh".split(' ') {
        let [single, double] =
            [Flags::SINGLE, Flags::default()].map(|it| compile("math", &format!("{name}(x)"), it));
        for top in 0..256_u32 {
            let bits = (0..1 << 24).step_by(step).chain([1 << 23]).map(|low| top << 24 | low);
            let x = Vec::from_iter(bits.map(f32::from_bits));
            let results = run::<f32>(&single, &x, &x)
                .unwrap()
                .into_iter()
                .zip(run::<f64>(&double, &x, &x).unwrap());
            for (x, (found, exact)) in x.iter().zip(results) {
                let ulp = (exact as f32).abs() - (exact as f32).abs().next_down();
                let is_same =
                    found.to_bits() == (exact as f32).to_bits() || found.is_nan() && exact.is_nan();
                let is_near =
                    exact != 0.0 && (f64::from(found) - exact).abs() <= 2.0 * f64::from(ulp);
                assert!(is_same || is_near, "{name}({x:e}) is {exact:e}, not {found:e}");
            }
        }
    }
}

#[test]
fn a_null_mask_hides_only_what_depends_on_it() {
    let numbers = Array::new(&[4, 4, 1, 0, 5], &[5]).unwrap();
    let booleans = Array::new(&[true; 5], &[5]).unwrap();
    let mask = Array::gaps(&[false, true, true, true, true], &[5]).unwrap();
    let table = [
        ("x | y", [Some(5), None, Some(1), None, None]),
        ("x & y", [Some(0), Some(0), None, Some(0), None]),
    ];
    for (formula, expected) in table {
        let mut out = [0; 5];
        let mut are_missing = [false; 5];
        let program = compile("pandas", formula, Flags::default());
        program
            .eval_arrays_with_gaps(&[numbers, booleans, mask], &[5], &mut out, &mut are_missing, 1)
            .unwrap();
        assert_eq!(
            [0, 1, 2, 3, 4].map(|row| (!are_missing[row]).then_some(out[row])),
            expected,
            "{formula}"
        );
    }
}
