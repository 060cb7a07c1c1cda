//! The vector versions of the exact operations give the bits that scalar evaluation gives, and the
//! approximate ones on float32 keep their bound.

use crate::properties::evaluators::same;
use fastrand::Rng;
use shuntyard::{Column, Element, Flags, Grammar};
use std::sync::LazyLock;

/// Every pair of awkward numbers, and then seeded pairs whose quotient is nearly an integer.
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

const ROWS: usize = 3100;
static MATH: LazyLock<Grammar> = LazyLock::new(Grammar::math);

fn on_integers(rng: &mut Rng, depth: u32) -> String {
    let leaves =
        ["n", "n", "n", "p", "k", "(x < 0.5)", "0", "1", "5", "-3", "127", "128", "-32768"];
    let forms = "A + B; A - B; A * B; A & B; A | B; bitxor(A, B); ~A; A << 7; A >> 2; A >> 17; \
        A << B; A >> B; min(A, B); max(A, B); A < B; A == B; q ? A : B";
    if depth == 0 || rng.u8(..5) == 0 {
        return rng.choice(leaves).unwrap().into();
    }
    let form = rng.choice(Vec::from_iter(forms.split("; "))).unwrap();
    let [a, b] = [0; 2].map(|_| on_integers(rng, depth - 1));
    format!("({})", form.replace('A', &a).replace('B', &b))
}

/// Whether doubles round the formula or a bracket in it, or give NaN. A batch's integers are exact there.
fn is_beyond_doubles(formula: &str, point: &[f64]) -> bool {
    let (mut open, mut parts) = (Vec::new(), vec![formula]);
    for (at, bracket) in formula.match_indices(['(', ')']) {
        if bracket == "(" { open.push(at) } else { parts.push(&formula[open.pop().unwrap()..=at]) }
    }
    let values = parts.iter().flat_map(|it| MATH.calculate(it, &["p", "q", "n", "x", "k"], point));
    values.into_iter().any(|it| it.is_nan() || it.abs() >= 2_f64.powi(53))
}

/// Compares a batch, into each type of result, with scalar evaluation.
fn check_integers<T: Element + Copy>(n: &[T], double: fn(T) -> f64, rng: &mut Rng) {
    let formulas = "p & q; p | !q; bitxor(p, q) & k; n == 3 | p; (n > 200) & (q | p); n & 6; n * n; \
        p ? n < k : max(n, q) != 2; min(n, 4) <= 3 && q; t = p & q; (p & q) - p; n == 256; n < -1; \
        (n >> 4) & 15; n << 3 | p; ~n & k; n >> 40; n << k; n >> q; (n & 7) * (p - q); -(n & 1); \
        bitxor(n, -77) - n; (x > 0.5) & p; x != x | n & 1; (x <= n) + (n & k); (n | 1) * 3; n & -0.0; \
        n & 2^53; (n + 1) & 255; n << 52; x == k ? n & 3 : -5; p & (k < 2); 7; \
        1 << n; 12345 >> n; n >> (n & 31); -3 << (n & 63); n & 1 << (n & 15); p >> n";
    let [p, q] = [0; 2].map(|_| Vec::from_iter((0..ROWS).map(|_| rng.bool())));
    let x = Vec::from_iter((0..ROWS).map(|_| [f64::NAN, 1.0, rng.f64()][rng.usize(..3)]));
    let drawn = Vec::from_iter((0..200).map(|_| on_integers(rng, 3)));
    let listed = formulas.split("; ").flat_map(|it| [(it, 1.0), (it, 2.5)]);
    for (formula, k) in listed.chain(drawn.iter().map(|it| (it.as_str(), -2.0))) {
        let expr = Grammar::math().parse(formula).unwrap();
        let program = expr.compile(&["p", "q", "n", "x", "k"], Flags::default()).unwrap();
        let [p_rows, q_rows] = [&p, &q].map(|it| Column::typed(it, 1));
        let columns = [p_rows, q_rows, Column::typed(n, 1), Column::new(&x), Column::repeat(&k)];
        let (mut booleans, mut floats, mut doubles) = ([false; ROWS], [0_f32; ROWS], [0.0; ROWS]);
        program.eval_batch_typed(&columns, &mut booleans, 1).unwrap();
        program.eval_batch_typed(&columns, &mut floats, 1).unwrap();
        program.eval_batch(&columns, &mut doubles, 1).unwrap();
        for row in 0..ROWS {
            let point = [p[row].into(), q[row].into(), double(n[row]), x[row], k];
            let expected = program.eval(&point).unwrap();
            // An integer zero has no sign.
            let agrees = same(doubles[row] + 0.0, expected + 0.0)
                && same(f64::from(floats[row]) + 0.0, f64::from(expected as f32) + 0.0)
                && booleans[row] == (expected != 0.0);
            assert!(agrees || is_beyond_doubles(formula, &point), "{formula} at {point:?}");
        }
    }
}

#[test]
fn integers_of_every_width_give_what_doubles_give() {
    let rng = &mut Rng::with_seed(1961);
    macro_rules! check {
        ($($integer:ty)*) => {$(
            // Later rows are ever longer, but have no more digits than a double holds.
            let draw = |row: u32| {
                let bits = (<$integer>::BITS * row / 2500).clamp(1, <$integer>::BITS);
                let value = rng.i64(..) as $integer >> (<$integer>::BITS - bits);
                value >> bits.saturating_sub(53) << bits.saturating_sub(53)
            };
            check_integers(&Vec::from_iter((0..ROWS as u32).map(draw)), |it| it as f64, rng);
        )*};
    }
    check!(i8 u8 i16 u16 i32 u32 i64 u64);
}

fn check_limits<T: Element + Copy + Into<f64>>(edges: &[T], neighbours: impl Fn(T) -> [T; 3]) {
    let values = edges.iter().flat_map(|&it| neighbours(it));
    let n = Vec::from_iter(Vec::from_iter(values).into_iter().cycle().take(ROWS));
    let limits = edges.iter().flat_map(|&it| [it.into().next_down(), it.into(), it.into() + 0.5]);
    for k in limits.chain([f64::NAN, 1e300, -1e300]) {
        for formula in "n < k; n <= k; n > k; n >= k; n == k; n != k".split("; ") {
            let expr = Grammar::math().parse(formula).unwrap();
            let (program, mut out) =
                (expr.compile(&["n", "k"], Flags::default()).unwrap(), [false; ROWS]);
            program
                .eval_batch_typed(&[Column::typed(&n, 1), Column::repeat(&k)], &mut out, 1)
                .unwrap();
            for (found, point) in out.into_iter().zip(n.iter().map(|&it| [it.into(), k])) {
                assert_eq!(program.eval(&point), Ok(found.into()), "{formula} at {point:?}");
            }
        }
    }
}

#[test]
fn columns_of_32_bits_compare_with_a_limit_as_doubles_do() {
    let sizes = [0.0, 1e-45, 0.1, 7.0, f32::MAX, f32::INFINITY, f32::NAN];
    check_limits(sizes.map(|it| [it, -it]).as_flattened(), |it| [it.next_down(), it, it.next_up()]);
    check_limits(&[i32::MIN, -7, 0, i32::MAX], |it| [-1, 0, 1].map(|step| it.wrapping_add(step)));
    check_limits(&[0, 1 << 31, u32::MAX], |it| [-1, 0, 1].map(|step| it.wrapping_add_signed(step)));
}

/// Returns every pair of special float32 values, and then seeded pairs of any bits and of moderate size.
fn float32_pairs() -> [Vec<f32>; 2] {
    let mut magnitudes = vec![0.0, 1e-45, 1e-39, 1e-30, 1e-19, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 33.0];
    magnitudes.extend([1_f32.next_down(), 1_f32.next_up(), 88.7, 89.4, 89.5, 127.9, 149.0]);
    magnitudes.extend([1e10, 2e19, f32::MAX, f32::INFINITY, f32::NAN]);
    let special = Vec::from_iter(magnitudes.iter().flat_map(|&it| [it, -it]));
    let mut pairs =
        Vec::from_iter(special.iter().flat_map(|&x| special.iter().map(move |&y| [x, y])));
    let mut rng = Rng::with_seed(1961);
    for _ in 0..1500 {
        pairs.push([0; 2].map(|_| f32::from_bits(rng.u32(..))));
        pairs.push([0; 2].map(|_| rng.f32() * 4.0 - 2.0));
        pairs.push([rng.f32() * 200.0 - 100.0, rng.i8(-40..40).into()]);
    }
    [0, 1].map(|side| Vec::from_iter(pairs.iter().map(|pair| pair[side])))
}

fn in_single_precision(formula: &str, flags: Flags, [x, y]: &[Vec<f32>; 2]) -> Vec<f32> {
    let expr = MATH.parse(formula).unwrap();
    let program = expr.compile(&["x", "y"], Flags::SINGLE | flags).unwrap();
    let mut out = vec![0.0; x.len()];
    program.eval_batch_typed(&[Column::typed(x, 1), Column::typed(y, 1)], &mut out, 1).unwrap();
    out
}

/// A zero, an infinity or a NaN must be matched exactly, and so must the sign.
fn is_within_two_ulp(found: f32, exact: f64) -> bool {
    let magnitude = (exact as f32).abs();
    let ulp = f64::from(magnitude.next_up() - magnitude);
    let is_ordinary = exact != 0.0 && magnitude < f32::MAX;
    let has_same_sign = found.is_sign_negative() == exact.is_sign_negative();
    same(found.into(), (exact as f32).into())
        || is_ordinary && has_same_sign && (f64::from(found) - exact).abs() <= 2.0 * ulp
}

#[test]
fn single_precision_is_within_two_ulp_with_or_without_the_fast_flag() {
    let functions = "tan asin acos atan sinh cosh asinh acosh atanh exp2 expm1 log1p cbrt";
    let mut formulas = Vec::from_iter(functions.split(' ').map(|name| format!("{name}(x)")));
    formulas.extend(["atan2(x, y)", "hypot(x, y)", "x^y", "2^x", "x^0.5"].map(String::from));
    formulas.extend([-33, -32, -7, -2, -1, 0, 3, 4, 5, 12, 32, 33].map(|n| format!("x^{n}")));
    let columns = float32_pairs();
    for formula in &formulas {
        let in_doubles =
            MATH.parse(formula).unwrap().compile(&["x", "y"], Flags::default()).unwrap();
        let [kernels, native, fast, exact] =
            [Flags::INTERPRET, Flags::NATIVE_NOW, Flags::FAST, Flags::EXACT]
                .map(|flags| in_single_precision(formula, flags, &columns));
        for row in 0..kernels.len() {
            let point = columns.each_ref().map(|column| f64::from(column[row]));
            let expected = in_doubles.eval(&point).unwrap();
            for found in [kernels[row], fast[row]] {
                assert!(is_within_two_ulp(found, expected), "{formula} at {point:?} is {found:e}");
            }
            assert!(same(native[row].into(), kernels[row].into()), "native {formula} at {point:?}");
            assert!(
                same(exact[row].into(), (expected as f32).into()),
                "exact {formula} at {point:?}"
            );
        }
    }
}

#[test]
fn a_float32_power_is_the_same_whether_its_exponent_is_a_constant_or_a_column() {
    let columns = float32_pairs();
    let by_column = in_single_precision("x^y", Flags::default(), &columns);
    for n in -33..=33_i8 {
        let rows =
            Vec::from_iter((0..by_column.len()).filter(|&row| columns[1][row] == f32::from(n)));
        let chosen = columns.each_ref().map(|it| Vec::from_iter(rows.iter().map(|&row| it[row])));
        let by_constant = in_single_precision(&format!("x^{n}"), Flags::default(), &chosen);
        assert!(!rows.is_empty());
        for (&row, found) in rows.iter().zip(by_constant) {
            assert!(same(found.into(), by_column[row].into()), "{:e}^{n}", columns[0][row]);
        }
    }
}

#[test]
fn float32_functions_give_representable_results_exactly() {
    let n = Vec::from_iter((1..=100_u8).map(f32::from));
    let columns = [n.clone(), n.clone()];
    for formula in ["cbrt(x*x*x)", "log2(exp2(x))", "hypot(3*x, 4*x) / 5", "(x*x)^1.5 / x / x"] {
        assert_eq!(in_single_precision(formula, Flags::default(), &columns), n, "{formula}");
    }
}
