//! Checks that each row of a random system's Jacobian is the gradient of that row's result, on every back end and in
//! both layouts.

use super::choices::Choices;
use super::evaluators::same;
use shuntyard::{Column, Flags, Grammar, Meaning, Program};

pub const INPUTS: [&str; 4] = ["a", "b", "k", "p[2]"];

pub fn words(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

pub fn grammar() -> Grammar {
    let mut grammar = Grammar::math();
    grammar.define_formula("hill(x, h) = x^h / (1 + x^h)").unwrap();
    grammar.define_formula("first(x, y) = x").unwrap();
    grammar.define_formula("second(x, y) = y").unwrap();
    grammar.define_function("area", 2..=2, Meaning::pure(|it| it[0] * it[1])).unwrap();
    grammar.define_partial("area", 0, "second").unwrap();
    grammar.define_partial("area", 1, "first").unwrap();
    grammar.define_function("opaque", 1..=1, Meaning::pure(|it| it[0])).unwrap();
    grammar
}

/// Evaluates a system on every back end, checks that they agree and that the sparse Jacobian matches the dense one,
/// and returns the results followed by the dense Jacobian.
pub fn outputs(
    compile: impl Fn(Flags) -> Program,
    [rows, columns]: [usize; 2],
    at: &[f64],
) -> Vec<f64> {
    let mut first: Option<Vec<f64>> = None;
    for flags in [Flags::INTERPRET, Flags::NATIVE_NOW] {
        for is_sparse in [false, true] {
            let layout = if is_sparse { Flags::SPARSE } else { Flags::default() };
            let program = compile(flags | layout | Flags::EXACT);
            let entries = if is_sparse { program.pattern().len() } else { rows * columns };
            let [mut scalar, mut batch] = [(); 2].map(|_| vec![7.0; rows + entries]);
            let value = program.eval_assigned(at, &mut scalar).unwrap();
            assert!(same(value, program.eval(at).unwrap()));
            let inputs = Vec::from_iter(at.iter().map(Column::repeat));
            let mut arrays = vec![[7.0; 20]; batch.len()];
            let mut slices = Vec::from_iter(arrays.iter_mut().map(|it| &mut it[..]));
            program.eval_batch_assigned(&inputs, &mut [0.0; 20], &mut slices, 1).unwrap();
            batch = arrays.iter().map(|it| it[19]).collect();

            let expected = first.get_or_insert_with(|| scalar.clone());
            let mut unlisted = expected.clone();
            for found in [scalar, batch] {
                let listed = program.pattern().map(|(row, column)| rows + row * columns + column);
                let positions = match is_sparse {
                    true => Vec::from_iter((0..rows).chain(listed)),
                    false => Vec::from_iter(0..expected.len()),
                };
                for (position, value) in positions.into_iter().zip(found) {
                    assert!(same(value, expected[position]), "{flags:?} {position}: {value}");
                    unlisted[position] = 0.0;
                }
            }
            assert!(unlisted.iter().all(|it| it.to_bits() == 0));
        }
    }
    first.unwrap()
}

/// A random expression of the inputs and of `t0` to `t4`, which may assign to those locals under a condition.
fn random_expression(choices: &mut Choices, depth: u32) -> String {
    const LEAVES: &str = "a b k p[0] p[1] t0 t1 t2 t3 t4 t0 t1 t2 2 0.5";
    const FORMS: &str = "#+# #-# #*# #*# #*# #/(1+#^2) -# sin(#) tanh(exp(#)) sqrt(abs(#)) \
        max(#,#) floor(#) #<#?#:# #>0&&(t1=#) #>#?(t2=#):(t0=#) area(#,#) hill(abs(#),1.5) \
        p[#>0] fma(#,#,#) 1/(1+exp(#))";
    let options = words(if depth == 0 || choices.one_in(6) { LEAVES } else { FORMS });
    let mut parts = choices.pick(&options).split('#');
    let start = parts.next().unwrap().to_owned();
    parts.fold(start, |text, part| {
        format!("{text}({}){part}", random_expression(choices, depth - 1))
    })
}

pub fn check(bytes: &[u8]) {
    const RESULTS: [&str; 4] = ["t3", "t0", "t4", "t2"];
    const BY: [&str; 3] = ["b", "p", "a"];
    let grammar = grammar();
    let choices = &mut Choices(bytes);
    let statements = (0..5).map(|at| format!("t{at} = {}; ", random_expression(choices, 2)));
    let text =
        "t0 = a; t1 = b; t2 = k; t3 = a*b; t4 = 1; ".to_owned() + &String::from_iter(statements);
    let at = [0; 5]
        .map(|_| if choices.one_in(5) { 0.0 } else { choices.below(200) as f64 / 67.0 - 1.0 });
    let expr = grammar.parse(&format!("{text}t1")).unwrap();
    let compile = |flags| expr.compile_system(&INPUTS, &RESULTS, &BY, flags).unwrap();
    let found = outputs(compile, [4, 4], &at);
    for (row, result) in RESULTS.iter().enumerate() {
        let expr = grammar.parse(&format!("{text}{result}")).unwrap();
        let gradient = expr.compile_gradient(&INPUTS, &BY, Flags::default()).unwrap();
        let mut expected = [0.0; 4];
        assert!(same(gradient.eval_assigned(&at, &mut expected).unwrap(), found[row]));
        // The two add their terms in different orders, which matters only where some term is not finite.
        for (entry, expected) in found[4 + 4 * row..].iter().zip(expected) {
            let is_close = (entry - expected).abs() <= 1e-9 * (1.0 + expected.abs());
            let is_singular = !expected.is_finite();
            assert!(is_close || is_singular, "{text}{result} at {at:?}: {entry}, not {expected}");
        }
    }
}
