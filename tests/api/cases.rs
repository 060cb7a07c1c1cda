//! Runs the tables in `cases/`, whose expected results are model-labelled. The tables hold
//! published examples, and formulas that other libraries get wrong.

use crate::properties::evaluators::same;
use shuntyard::{Column, Flags, Format, Grammar};

/// Parses a table of tab-separated cells, skipping lines that start with `#`.
///
/// A cell may use the JSON escapes `\n`, `\r`, `\t` and `\uXXXX`. In a cell that contains a quote
/// character, backslashes belong to the formula, and only `\u0000` is an escape.
pub fn rows<const N: usize>(table: &str) -> impl Iterator<Item = [String; N]> {
    let cell = |cell: &str| match cell.contains(['"', '\'']) {
        true => cell.replace("\\u0000", "\0"),
        false => serde_json::from_str::<String>(&format!("\"{cell}\"")).unwrap(),
    };
    let lines = table.lines().filter(|line| !line.starts_with('#'));
    lines.map(move |line| Vec::from_iter(line.split('\t').map(cell)).try_into().unwrap())
}

/// Parses a cell such as `x=1 y=2` into names and values.
fn variables(cell: &str) -> (Vec<&str>, Vec<f64>) {
    let pairs = cell.split_whitespace().map(|pair| pair.split_once('=').unwrap());
    pairs.map(|(name, value)| (name, value.parse::<f64>().unwrap())).unzip()
}

#[test]
fn converts_to_rpn() {
    for [formula, rpn] in rows(include_str!("cases/rpn.tsv")) {
        assert_eq!(Grammar::math().to_rpn(&formula), Ok(rpn));
    }
}

#[test]
fn lists_the_execution_order() {
    for [formula, order] in rows(include_str!("cases/order.tsv")) {
        assert_eq!(Grammar::math().execution_order(&formula), Ok(order));
    }
}

#[test]
fn errors_start_at_the_expected_byte() {
    let math = Grammar::math();
    let names = ["x", "var1"];
    for [formula, start, stage] in rows(include_str!("cases/errors.tsv")) {
        let error = math.calculate(&formula, &names, &[1.0, 1.0]).unwrap_err();
        assert_eq!(error.span().unwrap().start.to_string(), start, "{formula}: {error}");
        assert_eq!(
            math.to_rpn(&formula).err(),
            (stage == "syntax").then(|| error.clone()),
            "{formula}"
        );
        assert_eq!(
            math.parse(&formula).and_then(|expr| expr.compile(&names, Flags::default())).err(),
            Some(error)
        );
    }
}

#[test]
fn writes_each_notation() {
    for [dialect, notation, formula, expected] in rows(include_str!("cases/notations.tsv")) {
        let format = match notation.as_str() {
            "rpn" => Format::Rpn,
            "counted" => Format::RpnCounted,
            "prefix" => Format::Prefix,
            _ => Format::Infix,
        };
        assert_eq!(
            Grammar::new(&dialect).unwrap().parse(&formula).unwrap().write(format),
            Ok(expected)
        );
    }
}

#[test]
fn folds_constants() {
    for [formula, given, rpn] in rows(include_str!("cases/fold.tsv")) {
        let (names, values) = variables(&given);
        let folded = Grammar::math().parse(&formula).unwrap().fold(&names, &values, &[]).unwrap();
        assert_eq!(folded.write(Format::Rpn), Ok(rpn));
    }
}

#[test]
fn values_on_every_back_end() {
    for [formula, given, expected] in rows(include_str!("cases/values.tsv")) {
        let (names, values) = variables(&given);
        let expected = expected.parse().unwrap();
        let expr = Grammar::math().parse(&formula).unwrap();
        let mut results = vec![Grammar::math().calculate(&formula, &names, &values).unwrap()];
        for flags in [Flags::INTERPRET, Flags::NATIVE_NOW] {
            let program = expr.compile(&names, flags | Flags::EXACT).unwrap();
            let mut out = [0.0; 9];
            program
                .eval_batch(&Vec::from_iter(values.iter().map(Column::repeat)), &mut out, 1)
                .unwrap();
            results.extend(out.into_iter().chain(program.eval(&values)));
        }
        assert!(results.iter().all(|&result| same(result, expected)), "{formula}: {results:?}");
    }
}
