//! The shortcuts that batches take on integers, beside plain arithmetic, in kernels and in native loops.

use shuntyard::{Column, Element, Flags, Grammar};
use std::fmt::Debug;

const BACK_ENDS: [Flags; 3] = [Flags::INTERPRET, Flags::NATIVE_NOW, Flags::NO_AVX2];

/// Checks a formula of `x` on those of the values whose result fits `Out`.
fn check<In, Out>(formula: &str, values: &[In], expected: impl Fn(i128) -> i128)
where
    In: Element + Copy + Into<i128>,
    Out: Element + Copy + Default + PartialEq + Debug + TryFrom<i128>,
{
    let fitting = values.iter().filter_map(|&x| Some((x, Out::try_from(expected(x.into())).ok()?)));
    // This length takes an unrolled loop, the loop after it, and a padded block.
    let (x, expected): (Vec<In>, Vec<Out>) = fitting.cycle().take(256 + 64 + 5).unzip();
    let expr = Grammar::new("pandas").unwrap().parse(formula).unwrap();
    for flags in BACK_ENDS {
        let program = expr.compile(&["x"], flags).unwrap();
        let mut found = vec![Out::default(); x.len()];
        program.eval_batch_typed(&[Column::typed(&x, 1)], &mut found, 1).unwrap();
        assert_eq!(found, expected, "{formula} with {flags:?}");
    }
}

#[test]
fn bytes_are_multiplied_by_constants() {
    let unsigned = Vec::from_iter(0..=u8::MAX);
    let signed = Vec::from_iter(i8::MIN..=i8::MAX);
    for factor in (-17..=17).chain([36, 85, 255]) {
        let formula = format!("x * {factor}");
        check::<_, u8>(&formula, &unsigned, |x| x * factor);
        check::<_, i8>(&formula, &signed, |x| x * factor);
        check::<_, u8>(&format!("(x & 3) * {factor}"), &unsigned, |x| (x & 3) * factor);
        // Here the product overflows a byte, and the result does not.
        check::<_, u8>(&format!("x * {factor} & 127"), &unsigned, |x| (x * factor) & 127);
    }
}

/// Runs `$body` with `$values` bound to values of each signed type, from small ones to both ends of its range.
macro_rules! for_signed_types {
    ($integer:ident, $values:ident, $body:block) => {
        for_signed_types!($integer, $values, $body, i8 i16 i32 i64)
    };
    ($integer:ident, $values:ident, $body:block, $($type:ty)*) => {$({
        type $integer = $type;
        let rng = &mut fastrand::Rng::with_seed(1961);
        let seeded = (0..300).map(|row| rng.i64(..) as $type >> (row % <$type>::BITS));
        let $values = Vec::from_iter([<$type>::MIN, <$type>::MAX].into_iter().chain(seeded));
        $body
    })*};
}

#[test]
fn right_shifts_keep_the_sign_under_any_mask() {
    for_signed_types!(Integer, values, {
        for count in [1, 4, Integer::BITS - 4, Integer::BITS - 1] {
            for mask in [-1, 7, 15, 16, 31, 127] {
                let formula = format!("((x >> {count}) + 16) & {mask}");
                check::<_, Integer>(&formula, &values, |x| ((x >> count) + 16) & mask);
            }
        }
    });
}

#[test]
fn an_overflow_on_the_way_does_not_change_a_result() {
    type Case = (&'static str, fn(i128) -> i128);
    let cases: [Case; 5] = [
        ("(x + (x | 1)) >> 1", |x| (x + (x | 1)) >> 1),
        ("(x - (-1 - x)) >> 1", |x| (x - (-1 - x)) >> 1),
        ("(x + 100) >> 1", |x| (x + 100) >> 1),
        ("(x - 100) >> 1", |x| (x - 100) >> 1),
        ("(x * (x & 3) + x) >> 2", |x| (x * (x & 3) + x) >> 2),
    ];
    for_signed_types!(Integer, values, {
        // An intermediate result beyond 64 bits would be rounded.
        let values = Vec::from_iter(values.into_iter().filter(|&x| i128::from(x).abs() < 1 << 60));
        cases
            .iter()
            .for_each(|(formula, expected)| check::<_, Integer>(formula, &values, expected));
    });
}

#[test]
fn results_are_narrowed_in_the_order_of_their_rows() {
    for_signed_types!(Integer, values, {
        check::<Integer, u8>("x & 127", &values, |x| x & 127);
        check::<Integer, i8>("x", &values, |x| x);
        check::<Integer, i16>("x", &values, |x| x);
        check::<Integer, i32>("x", &values, |x| x);
    });
}
