//! The vector versions of the exact operations give the bits that single values give.

use crate::properties::evaluators::same;
use fastrand::Rng;
use shuntyard::{Column, Flags, Grammar};

/// Every pair of awkward numbers, and then seeded pairs whose quotient is nearly whole.
pub fn pairs() -> [Vec<f64>; 2] {
    let mut sizes = vec![0.0, 5e-324, 1e-300, 0.1, 0.5, 0.5_f64.next_down(), 1.0, 2.5, 3.0, 7.0];
    sizes.extend([
        63.0,
        64.0,
        65.0,
        709.5,
        1022.0,
        1023.0,
        1e300,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ]);
    sizes.extend(
        [49, 50, 52, 53].iter().flat_map(|&n| [-1.0, 0.0, 2.0].map(|it| 2_f64.powi(n) + it)),
    );
    let awkward = Vec::from_iter(sizes.iter().flat_map(|&it| [it, -it]));
    let (mut x, mut y): (Vec<_>, Vec<_>) =
        awkward.iter().flat_map(|&x| awkward.iter().map(move |&y| (x, y))).unzip();
    let mut rng = Rng::with_seed(1961);
    for _ in 0..5000 {
        let divisor = if rng.bool() { rng.f64() * 20.0 - 10.0 } else { rng.i8(..).into() };
        let multiple = divisor * (rng.i64(..) >> rng.u32(8..64)) as f64;
        x.push([multiple.next_down(), multiple, multiple.next_up()][rng.usize(..3)]);
        y.push(divisor);
    }
    [x, y]
}

#[test]
fn on_awkward_pairs() {
    let formulas = "x % y; x // y; fmod(x, y); x << y; x >> y; x & y; ~x; round(x); sign(x); \
        isnan(x); isinf(x); isfinite(x); signbit(x); fmin(x, y); fmax(x, y); fdim(x, y); \
        copysign(x, y); ldexp(x, y)";
    let [x, y] = pairs();
    for formula in formulas.split("; ") {
        let dialect = if formula == "x // y" { "pandas" } else { "math" };
        let expr = Grammar::new(dialect).unwrap().parse(formula).unwrap();
        for flags in [Flags::default(), Flags::NO_AVX512, Flags::NO_AVX2] {
            let (program, mut out) =
                (expr.compile(&["x", "y"], flags).unwrap(), vec![0.0; x.len()]);
            program.eval_batch(&[Column::new(&x), Column::new(&y)], &mut out, 1).unwrap();
            for (row, &found) in out.iter().enumerate() {
                let point = [x[row], y[row]];
                assert!(same(found, program.eval(&point).unwrap()), "{formula} at {point:?}");
            }
        }
    }
}

#[test]
fn masks_and_codes_give_what_doubles_give() {
    let mut rng = Rng::with_seed(1961);
    let [p, q] = [0; 2].map(|_| Vec::from_iter((0..2500).map(|_| rng.bool())));
    let codes = Vec::from_iter((0..2500).map(|_| rng.u8(..) >> rng.u8(..8)));
    let formulas = "p & q; p | !q; bitxor(p, q) & k; c == 3 | p; (c > 200) & (q | p); c & 6; c * c; \
        p ? c < k : max(c, q) != 2; min(c, 4) <= 3 && q; t = p & q; (p & q) - p; c == 256; c < -1";
    for (formula, k) in formulas.split("; ").flat_map(|it| [(it, 1.0), (it, 2.5)]) {
        let expr = Grammar::math().parse(formula).unwrap();
        let program = expr.compile(&["p", "q", "c", "k"], Flags::NATIVE_NOW).unwrap();
        let columns = [
            Column::typed(&p, 1),
            Column::typed(&q, 1),
            Column::typed(&codes, 1),
            Column::repeat(&k),
        ];
        let (mut truths, mut numbers) = ([false; 2500], [0.0; 2500]);
        program.eval_batch_typed(&columns, &mut truths, 1).unwrap();
        program.eval_batch(&columns, &mut numbers, 1).unwrap();
        for row in 0..2500 {
            let expected =
                program.eval(&[p[row].into(), q[row].into(), codes[row].into(), k]).unwrap();
            assert!(same(numbers[row], expected) && truths[row] == (expected != 0.0), "{formula}");
        }
    }
}
