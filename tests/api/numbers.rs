//! Checks that number literals are correctly rounded, however they are written.

use shuntyard::Grammar;

fn value(literal: &str) -> f64 {
    Grammar::math().calculate(literal, &[], &[]).unwrap()
}

#[test]
fn literals_that_are_hard_to_round() {
    let zeros = "0".repeat(700_000);
    let table = [
        ("9007199254740993".into(), 9007199254740992.0),
        (format!("9007199254740993.{zeros}1"), 9007199254740994.0),
        (format!("0.{zeros}1e700001"), 1.0),
        (format!("1{zeros}e-700000"), 1.0),
        ("2.4703282292062328e-324".into(), 5e-324),
        ("1e99999999999999999999".into(), f64::INFINITY),
        ("0e99999999999999999999".into(), 0.0),
        ("0x20000000000001".into(), 9007199254740992.0),
        (format!("0x20000000000001{}1", &zeros[..39]), 9007199254740994.0 * 2_f64.powi(160)),
        (format!("0x1{zeros}"), f64::INFINITY),
        ("0B11".into(), 3.0),
    ];
    for (literal, expected) in table {
        assert_eq!(value(&literal), expected, "{:.30}", literal);
    }
}

#[test]
fn decimals_agree_with_the_standard_parser() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let mut digits = |most| String::from_iter((0..rng.usize(1..=most)).map(|_| rng.digit(10)));
        let short = format!("{}.{}", digits(9), digits(9));
        for literal in [format!("{short}e-{}", digits(3)), short] {
            assert_eq!(value(&literal), literal.parse::<f64>().unwrap(), "{literal}");
        }
    }
}
