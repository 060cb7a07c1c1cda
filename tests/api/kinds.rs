//! Tests the kinds of values, such as booleans and text, and the tokens that the `pandas` dialect
//! adds.

use shuntyard::Kind::*;
use shuntyard::{Arithmetic, Column, Flags, Format, Grammar, Status};

fn pandas() -> Grammar {
    Grammar::new("pandas").unwrap()
}

#[test]
fn kinds_decide_the_result_and_what_each_input_must_hold() {
    let expr = pandas().parse("b & n > 1 & f & t == 'a'").unwrap();
    let mut kinds = [Truth, Flag, Flag, Any];
    let typed = expr.with_kinds(&["b", "n", "f", "t"], &mut kinds).unwrap();
    assert_eq!(kinds, [Truth, Number, Flag, Text]);
    assert_eq!(typed.kinds().unwrap().last(), Some(&Truth));
    assert_eq!((expr.warnings().unwrap().len(), typed.warnings().unwrap().len()), (1, 0));
    let error = expr.with_kinds(&["b"], &mut [Text]).unwrap_err();
    assert_eq!((error.status(), error.span()), (Status::InvalidOperand, Some(2..3)));
    let member = Grammar::new("c").unwrap().parse("p->m > 1").unwrap().kinds().unwrap();
    assert_eq!(member, [Number, Member, Number, Number, Number]);
}

#[test]
fn folding_keeps_a_boolean() {
    let folded = pandas().parse("where(x, k > 1, ~True) * k").unwrap().fold(&["k"], &[2.0], &[]);
    assert_eq!(folded.unwrap().write(Format::Infix).unwrap(), "where(x, True, False) * 2");
}

#[test]
fn underscores_in_numbers_and_at_names_are_read_as_in_pandas() {
    for (formula, value) in [
        ("1_000 + @x", 1002.0),
        ("1_0.2_5e0_1", 102.5),
        ("0xF_F + v[-1]", 262.0),
        ("1_234_567_890_123_456_789.5", 1.2345678901234568e18),
    ] {
        let stored = pandas().parse(formula).unwrap().write(Format::RpnCounted).unwrap();
        let again = pandas().parse_as(Format::RpnCounted, &stored).unwrap().write(Format::Infix);
        assert_eq!(again.unwrap(), formula);
        assert_eq!(pandas().calculate(formula, &["@x", "v[2]"], &[2.0, 0.0, 7.0]), Ok(value));
    }
    let large = pandas().parse("9_007_199_254_740_993").unwrap();
    assert_eq!(large.calculate_integer(Arithmetic::Checked, |_| Ok(None)), Ok(9007199254740993));
    assert_eq!(large.warnings().unwrap().len(), 1);
    for refused in ["1_", "1__0", "1_.5", "1._5", "@", "@ x", "@1", "x @y"] {
        assert!(pandas().parse(refused).is_err(), "{refused}");
    }
}

#[test]
fn text_and_categories_can_be_tested_for_missing_values() {
    let expr = pandas().parse("isnan(s)").unwrap();
    for kind in [Text, Category, String] {
        let typed = expr.with_kinds(&["s"], &mut [kind]).unwrap();
        assert_eq!(typed.kinds().unwrap(), [kind, Truth]);
    }
}

/// In `pandas`, `~` is either a logical or a bitwise not. Each row of the table gives a formula's
/// value for `x` = 5 and `p` = `q` = 0.
#[test]
fn every_evaluator_reads_a_tilde_alike() {
    let mut grammar = pandas();
    grammar.define_formula("both(a, b) = a & b").unwrap();
    grammar.define_formula("without(a, b) = a & ~b").unwrap();
    let table = [
        ("5 & ~1", 4),
        ("~1 & x", 4),
        ("~0 & ~1", -2),
        ("~x & ~1", -6),
        ("x & ~(q + 1)", 4),
        ("~(x - 5) & ~(x - 4) & x", 4),
        ("x & ~(x > 1)", 0),
        ("x & ~(2 > 1)", 0),
        ("x & ~False", 1),
        ("~p & ~q", 1),
        ("~(~p & ~q) | ~x", 0),
        ("both(x, ~1) + without(x, 4) + without(x, x > 1)", 5),
    ];
    let names = ["x", "p", "q"];
    let values = [5.0, 0.0, 0.0];
    for (formula, expected) in table {
        let expr = grammar.parse(formula).unwrap();
        let program = expr.compile(&names, Flags::default()).unwrap();
        let mut found = vec![
            grammar.calculate(formula, &names, &values).unwrap(),
            program.eval(&values).unwrap(),
        ];
        for given in 0..=names.len() {
            let folded = expr
                .fold(&names[..given], &values[..given], &[])
                .unwrap()
                .write(Format::Infix)
                .unwrap();
            found.push(grammar.calculate(&folded, &names, &values).unwrap());
        }
        let doubles = [Column::new(&[5.0; 2]), Column::new(&[0.0; 2]), Column::new(&[0.0; 2])];
        let typed = [
            Column::typed(&[5_i8; 2], 1),
            Column::typed(&[false; 2], 1),
            Column::typed(&[false; 2], 1),
        ];
        for columns in &[doubles, typed] {
            let mut out = [0.0; 2];
            program.eval_batch_typed(columns, &mut out, 1).unwrap();
            found.extend(out);
        }
        assert_eq!(found, vec![f64::from(expected); found.len()], "{formula}");
    }
}

#[test]
fn a_long_literal_is_exact_through_a_local_variable() {
    let warnings = |formula| {
        let expr = Grammar::math().parse(formula).unwrap();
        expr.with_kinds(&["n"], &mut [Whole]).unwrap().warnings().unwrap().len()
    };
    assert_eq!(warnings("k = 9007199254740993; n == k"), 0);
    assert_eq!(warnings("k = 9007199254740993; n / 2 == k"), 1);
}
