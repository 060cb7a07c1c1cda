//! The fast flag changes only the last digits.

use crate::kernels::pairs;
use crate::properties::evaluators::same;
use shuntyard::{Column, Flags, Grammar};

/// Infinities, NaN and the sign must be the same.
fn is_near(found: f64, plain: f64, ulps: f64) -> bool {
    // MinGW's own `pow` and `acosh` are far less accurate than ours.
    let ulps = if cfg!(windows) { 1e6 } else { ulps };
    let slack = ulps * (plain.abs().next_up() - plain.abs());
    same(found, plain) || (found - plain).abs() <= slack && found.signum() == plain.signum()
}

fn compare(formula: &str, ulps: f64) {
    let ([x, y], expr) = (pairs(), Grammar::math().parse(formula).unwrap());
    let [plain, interpreted, native] =
        [Flags::default(), Flags::FAST | Flags::INTERPRET, Flags::FAST | Flags::NATIVE_NOW]
            .map(|flags| expr.compile(&["x", "y"], flags).unwrap());
    let [blocks, loops] = [&interpreted, &native].map(|program| {
        let mut out = vec![0.0; x.len()];
        program.eval_batch(&[Column::new(&x), Column::new(&y)], &mut out, 1).unwrap();
        out
    });
    for row in 0..x.len() {
        let point = [x[row], y[row]];
        let [plain, one, other] =
            [&plain, &interpreted, &native].map(|it| it.eval(&point).unwrap());
        assert!(same(one, other) && same(blocks[row], loops[row]), "{formula} at {point:?}");
        for found in [one, blocks[row]] {
            assert!(is_near(found, plain, ulps), "{formula} at {point:?}: {found}, not {plain}");
        }
    }
}

#[test]
fn powers_and_divisions() {
    for halves in [-64, -63, -14, -3, -2, -1, 0, 1, 3, 6, 24, 63, 64] {
        compare(&format!("x^{}", f64::from(halves) / 2.0), 64.0);
    }
    for formula in ["x / 3", "x / -1e-320", "x / 1.7e308", "x / 0", "y > 0 ? x^6 : x^12"] {
        compare(formula, 16.0);
    }
    for formula in
        ["(y > 0 ? x^2 : 1) + x^4", "t = 1; y > 0 && (t = x^4); t + x^2", "(x > y)^2 | y > 0"]
    {
        compare(formula, 16.0);
    }
}

#[test]
fn functions() {
    for name in "asin acos atan sinh cosh asinh acosh atanh exp2 expm1 log1p cbrt".split(' ') {
        compare(&format!("{name}(x)"), 5.0);
        compare(&format!("{name}(y * 0.125)"), 5.0);
    }
    compare("atan2(x, y)", 5.0);
    compare("hypot(x, y)", 5.0);
}

#[test]
fn a_gradient_keeps_its_awkward_points() {
    let (expr, mut slope) = (Grammar::math().parse("x^1.5 + x^3 / 3").unwrap(), [0.0]);
    let gradient = expr.compile_gradient(&["x"], &["x"], Flags::FAST).unwrap();
    assert_eq!((gradient.eval_assigned(&[0.0], &mut slope), slope), (Ok(0.0), [0.0]));
}
