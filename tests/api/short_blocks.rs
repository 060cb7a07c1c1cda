//! Tests two shortcuts of the batch engine against plain arithmetic. One calls a plan's only generated loop directly,
//! and the other stores the result of a formula such as `sum(n)` without running a last pass.

use shuntyard::{Array, Element, Flags, Grammar, Program, Status};

fn native() -> [Flags; 2] {
    [Flags::NATIVE_NOW, Flags::NATIVE_NOW | Flags::NO_AVX512]
}

fn compile(formula: &str, names: &[&str], flags: Flags) -> Program {
    Grammar::new("pandas").unwrap().parse(formula).unwrap().compile(names, flags).unwrap()
}

#[repr(align(64))]
struct Aligned([i32; 4200]);

#[test]
fn one_loop_gives_the_same_on_any_length_and_alignment() {
    type Case = (&'static str, i32, fn(i64, i64) -> i64);
    let cases: [Case; 4] = [
        ("n + k", 9, |n, k| n + k),
        ("(n - k) // 2", 1000, |n, k| (n - k) >> 1),
        ("(n*n + n) % 1000", 0, |n, _| (n * n + n) % 1000),
        ("(n + (k - 1) * 2) >> 2", -1000, |n, k| (n + (k - 1) * 2) >> 2),
    ];
    for ((formula, k, expected), flags) in
        cases.into_iter().flat_map(|it| native().map(|flags| (it, flags)))
    {
        // With the second value in the last row, all but the first formula overflow 32 bits on the way.
        for last in [7, i32::MIN + 5] {
            for (skipped, rows) in [(0, 1), (0, 64), (0, 100), (1, 64), (0, 4096), (3, 4096)] {
                let program = compile(formula, &["n", "k"], flags);
                let mut n = Aligned(std::array::from_fn(|row| row as i32 - 2000));
                let mut out = Aligned([-1; _]);
                n.0[skipped + rows - 1] = last;
                let (n, shape) = (&n.0[skipped..][..rows], &[rows]);
                let inputs = [Array::new(n, shape).unwrap(), Array::constant(&k)];
                // The first call generates the loop, so only the second can start with it.
                let zeros = [Array::new(&[0_i32; 64], &[64]).unwrap(), inputs[1]];
                program.eval_arrays(&zeros, &[64], &mut [0_i32; 64], 1).unwrap();
                program.eval_arrays(&inputs, shape, &mut out.0[..rows], 1).unwrap();
                let wanted = n.iter().map(|&n| expected(n.into(), k.into()) as i32);
                assert_eq!(out.0[..rows], Vec::from_iter(wanted), "{formula} on {rows} rows");
                assert_eq!(out.0[rows], -1, "{formula} writes past {rows} rows");
            }
        }
    }
}

fn sum<In: Element, Out: Element + Default>(n: &[In], flags: Flags) -> Result<Out, Status> {
    let mut out = [Out::default()];
    let program = compile("sum(n)", &["n"], flags);
    let outcome = program.eval_arrays(&[Array::new(n, &[n.len()]).unwrap()], &[], &mut out, 1);
    outcome.map(|()| out[0]).map_err(|error| error.status())
}

/// The first half of each column takes the sum far beyond 64 bits, and the second half brings it back.
#[test]
fn a_sum_of_the_largest_integers_is_exact() {
    for flags in native() {
        for half in [1, 3, 8, 50, 40_000] {
            let n = [vec![i64::MAX; half], vec![i64::MIN; half]].concat();
            assert_eq!(sum(&n, flags), Ok(-(half as i64)));
        }
        let all_ones = vec![u64::MAX; 1 << 16];
        assert_eq!(sum(&all_ones, flags), Ok(2_f64.powi(80)));
    }
}

#[test]
fn a_sum_that_its_output_cannot_hold_is_reported() {
    let flags = Flags::NATIVE_NOW;
    assert_eq!(sum(&[200_u8, 55], flags), Ok(255_u8));
    assert_eq!(sum::<_, u8>(&[200_u8, 56], flags), Err(Status::Overflow));
    assert_eq!(sum::<_, f64>(&[1_i64 << 53, 1], flags), Err(Status::Inexact));

    let mut repeated = [0; 3];
    let inputs = [Array::new(&[1, 2], &[2]).unwrap()];
    compile("sum(n)", &["n"], flags).eval_arrays(&inputs, &[3], &mut repeated, 1).unwrap();
    assert_eq!(repeated, [3; 3]);
}
