//! The `python` dialect and NumPy's reductions. The Python package's tests compare both with Python itself.

use crate::cases::rows;
use crate::properties::evaluators::same;
use shuntyard::{Array, Flags, Format, Grammar, Meaning, Status};

#[test]
fn values_and_stored_rpn() {
    let python = Grammar::new("python").unwrap();
    for [formula, expected, rpn] in rows(include_str!("cases/python.tsv")) {
        let found = python.calculate(&formula, &["x"], &[5.0]);
        if let Some(words) = expected.strip_prefix('!') {
            assert!(found.as_ref().is_err_and(|it| it.message().contains(words)), "{found:?}");
            continue;
        }
        let expected = expected.parse().unwrap();
        assert!(same(found.unwrap(), expected), "{formula}");
        assert_eq!(python.parse(&formula).unwrap().write(Format::RpnCounted).unwrap(), rpn);
        let stored = python.parse_as(Format::RpnCounted, &rpn).unwrap();
        let program = stored.compile(&["x"], Flags::NATIVE_NOW).unwrap();
        assert!(same(program.eval(&[5.0]).unwrap(), expected), "{formula}");
    }
}

#[test]
fn the_complement_of_a_fractional_input_is_nan() {
    let python = Grammar::new("python").unwrap();
    assert!(python.calculate("~x", &["x"], &[0.5]).unwrap().is_nan());
    let program = python.parse("~x").unwrap().compile(&["x"], Flags::default()).unwrap();
    let mut out = [0.0_f64; 2];
    program.eval_arrays(&[Array::new(&[0.5, 1.0], &[2]).unwrap()], &[2], &mut out, 1).unwrap();
    assert!(out[0].is_nan() && out[1] == -2.0);
}

#[test]
fn a_reduction_along_an_axis_has_numpys_shape() {
    let python = Grammar::new("python").unwrap();
    let inputs = [Array::new(&[1_i32, 2, 6, 3, 8, 6], &[2, 3]).unwrap()];
    let table: [(&str, &[usize], &[f64]); 4] = [
        ("sum(x, axis=0)", &[3], &[4.0, 10.0, 12.0]),
        ("max(x, axis=1, keepdims=True)", &[2, 1], &[6.0, 8.0]),
        ("var(x, axis=0, ddof=1)", &[3], &[2.0, 18.0, 0.0]),
        ("x - min(x, axis=0)", &[2, 3], &[0.0, 0.0, 0.0, 2.0, 6.0, 0.0]),
    ];
    for (formula, shape, expected) in table {
        let program = python.parse(formula).unwrap().compile(&["x"], Flags::default()).unwrap();
        assert_eq!(program.result_shape(&inputs).unwrap(), shape, "{formula}");
        let mut out = vec![0.0; expected.len()];
        program.eval_arrays(&inputs, shape, &mut out, 1).unwrap();
        assert_eq!(out, expected, "{formula}");
    }
}

#[test]
fn any_grammar_can_name_a_reduction() {
    let mut grammar = Grammar::math();
    grammar.define_function("spread", 1..=1, Meaning::builtin("column_nanstd").unwrap()).unwrap();
    let program = grammar.parse("spread(x)").unwrap().compile(&["x"], Flags::default()).unwrap();
    let mut out = [0.0];
    let inputs = [Array::new(&[1.0, f64::NAN, 5.0], &[3]).unwrap()];
    program.eval_arrays(&inputs, &[], &mut out, 1).unwrap();
    assert_eq!(out, [2.0]);
}

#[test]
fn rpn_cannot_nest_a_statement_in_an_expression() {
    let grammar = Grammar::new("python").unwrap();
    for nested in ["x a 8 = -", "x a b ; -", "x a b ; ="] {
        let error = grammar.parse_as(Format::RpnCounted, nested).unwrap_err();
        assert_eq!(error.status(), Status::InvalidOperand, "{nested}: {error}");
    }
    let statements = grammar.parse_as(Format::RpnCounted, "a b 8 = = a ;").unwrap();
    assert_eq!(statements.write(Format::Infix).unwrap(), "a = b = 8; a");
}
