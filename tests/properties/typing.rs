//! A formula on columns has one value, however its constants arrive, whether or not it is folded, and with or without
//! null masks that are all false. An `in` agrees with `==` at any length.

use super::choices::Choices;
use super::types::{Input, Outcome, input, run};
use shuntyard::{Array, Fixity, Flags, Format, Grammar, Meaning, Program, Status};

const COLUMNS: [&str; 3] = ["a", "b", "c"];
const SHAPE: [usize; 2] = [2, 19];
/// `X` depends on a column. `Y` may be a constant instead, and `K` always is one.
const FORMS: &str = "X + Y; Y - X; X * K; X // Y; X % Y; X ** Y; K ** X; X & Y; X | Y; X & ~K; X >> Y; X / Y; X < Y; \
    X == Y; X > 0.1; -X; abs(X); minimum(X, Y); where(X, Y, Y); where(X > Y, X, Y); X | (X > 1); (X > 1) & ~(X < K); \
    X and Y; X or Y; isnan(X); X in [K, K]; X - max(X); X + sum(X > K); where(any(X > K), K, K); K in X";
/// These have integer results. A constant input's value is not known when a batch is planned, so unlike a typed
/// constant it cannot make `k / 2` an integer.
const CONSTANT_FORMS: &str =
    "N; N; N; N + N; N - N; N * N; N ** N; N << N; -N; N % N; 2 ** N + N; (N << N > N) + N";
const NUMBERS: [i64; 12] = [2, 3, 4, 5, 7, 20, 39, 53, 60, 1000, -3, 1 << 53];
const ITEMS: &str = "0; 1; 3; -1; 0.1; 0.3; 2.5; 16777217; 2**31 - 1; 2**53; 2**53 + 1; 1 << 60; 2**63 - 1; 2**63; \
    2**64 - 1; 2**64; 1e30; 0 / 0; 9007199254740993; b";

fn pick(choices: &mut Choices, options: &'static str) -> &'static str {
    choices.pick(&Vec::from_iter(options.split("; ")))
}

/// Draws a formula in which each number is a `$`, and appends those numbers to `numbers`.
fn draw(choices: &mut Choices, form: &str, depth: u32, numbers: &mut Vec<i64>) -> String {
    let parts = form.chars().map(|letter| {
        let form = match letter {
            'N' => {
                numbers.push(choices.pick(&NUMBERS));
                return "$".into();
            }
            'K' => pick(choices, CONSTANT_FORMS),
            'Y' if choices.one_in(2) => pick(choices, CONSTANT_FORMS),
            'X' | 'Y' if depth == 0 || choices.one_in(3) => return choices.pick(&COLUMNS).into(),
            'X' | 'Y' => pick(choices, FORMS),
            other => return other.to_string(),
        };
        format!("({})", draw(choices, form, depth.saturating_sub(1), numbers))
    });
    parts.collect()
}

fn fill(template: &str, number: impl Fn(usize) -> String) -> String {
    let mut pieces = template.split('$');
    let first = pieces.next().unwrap().to_string();
    pieces.enumerate().fold(first, |text, (at, piece)| text + &number(at) + piece)
}

/// The `pandas` dialect, with local variables.
fn grammar() -> Grammar {
    let mut grammar = Grammar::new("pandas").unwrap();
    for (spelling, fixity, precedence, meaning) in
        [("=", Fixity::InfixRight, 20, "assign"), (";", Fixity::InfixLeft, 10, "sequence")]
    {
        grammar
            .define_operator(spelling, fixity, precedence, Meaning::builtin(meaning).unwrap())
            .unwrap();
    }
    grammar
}

fn compile(grammar: &Grammar, text: &str, more_names: &[String]) -> Program {
    let names = Vec::from_iter(COLUMNS.into_iter().chain(more_names.iter().map(String::as_str)));
    grammar.parse(text).unwrap().compile(&names, Flags::EXACT).unwrap()
}

fn arrays(inputs: &[Input; 3]) -> Vec<Array<'_>> {
    Vec::from_iter(inputs.iter().map(|it| it.data.array(&it.shape, false)))
}

/// The results as doubles, and as integers if they all are.
fn results(program: &Program, arrays: &[Array]) -> [Outcome; 2] {
    [run::<f64>(program, arrays, &SHAPE), run::<i64>(program, arrays, &SHAPE)]
}

pub fn check_constants(bytes: &[u8]) {
    let choices = &mut Choices(bytes);
    let are_integers = choices.one_in(2);
    let inputs = COLUMNS.map(|_| input(choices, SHAPE, are_integers));
    let columns = arrays(&inputs);
    let mut numbers = Vec::new();
    let form = pick(choices, FORMS);
    let template = draw(choices, form, 2, &mut numbers);
    let names = Vec::from_iter((0..numbers.len()).map(|at| format!("k{at}")));
    let typed = fill(&template, |at| format!("({})", numbers[at]));
    let named = fill(&template, |at| names[at].clone());

    let mut grammar = grammar();
    let expected = results(&compile(&grammar, &typed, &[]), &columns);
    let agree = |how: &str, program: Program, arrays: &[Array]| {
        assert_eq!(
            results(&program, arrays),
            expected,
            "{typed} {how}: {:?}",
            inputs.each_ref().map(|it| &it.data)
        );
    };

    let locals =
        String::from_iter(names.iter().zip(&numbers).map(|(name, it)| format!("{name} = {it}; ")))
            + &named;
    for (at, number) in numbers.iter().enumerate() {
        grammar.define_formula(&format!("f{at}(shift) = {number} + shift")).unwrap();
    }
    let defined = fill(&template, |at| format!("f{at}(0)"));
    for text in [&typed, &locals, &defined] {
        let folded =
            grammar.parse(text).unwrap().fold(&[], &[], &[]).unwrap().write(Format::Infix).unwrap();
        agree(&format!("as {text}"), compile(&grammar, text, &[]), &columns);
        agree(&format!("folded to {folded}"), compile(&grammar, &folded, &[]), &columns);
    }

    let with_constants =
        Vec::from_iter(columns.iter().copied().chain(numbers.iter().map(Array::constant)));
    agree("with constant inputs", compile(&grammar, &named, &names), &with_constants);

    check_masks(&compile(&grammar, &typed, &[]), &inputs, &typed);
}

fn check_masks(program: &Program, inputs: &[Input; 3], text: &str) {
    const ROWS: usize = SHAPE[0] * SHAPE[1];
    let columns = arrays(inputs);
    let masks = inputs
        .iter()
        .map(|it| Array::gaps(&[false; ROWS][..it.shape[0] * it.shape[1]], &it.shape).unwrap());
    let masked = Vec::from_iter(columns.iter().copied().zip(masks).flat_map(<[Array; 2]>::from));
    let [mut expected, mut found] = [[0_i64; ROWS]; 2];
    let mut are_missing = [true; ROWS];
    let is_computed =
        |outcome: shuntyard::Result| outcome.err().is_none_or(|it| it.status() == Status::Inexact);
    let fits = is_computed(program.eval_arrays(&columns, &SHAPE, &mut expected, 1));
    let outcome = program.eval_arrays_with_gaps(&masked, &SHAPE, &mut found, &mut are_missing, 1);
    assert_eq!(is_computed(outcome), fits, "{text} with masks: {columns:?}");
    assert!(
        !fits || found == expected && are_missing == [false; ROWS],
        "{text} with masks: {columns:?}"
    );
}

pub fn check_membership(bytes: &[u8]) {
    let choices = &mut Choices(bytes);
    let inputs = COLUMNS.map(|_| input(choices, SHAPE, false));
    let columns = arrays(&inputs);
    let grammar = grammar();
    let flags = choices.pick(&[Flags::default(), Flags::default(), Flags::SINGLE]);
    let results = |text: &str, arrays: &[Array]| {
        run::<bool>(&grammar.parse(text).unwrap().compile(&COLUMNS, flags).unwrap(), arrays, &SHAPE)
    };
    let sought = choices.pick(&[
        "a",
        "-a",
        "a + 1",
        "(a > 0) << 60",
        "where(b > 0, a, 0.3)",
        "(a > 0) + 2**53",
    ]);
    let mut items =
        Vec::from_iter((0..=choices.below(6)).map(|_| pick(choices, ITEMS).to_string()));
    items.extend((0..choices.pick(&[0, 16, 40])).map(|at| (100 + at).to_string()));
    let listed = format!("({sought}) in [{}]", items.join(", "));
    let compared =
        Vec::from_iter(items.iter().map(|item| format!("(({sought}) == {item})"))).join(" | ");
    assert_eq!(
        results(&listed, &columns),
        results(&compared, &columns),
        "{listed}, {flags:?}: {:?}",
        inputs[0].data
    );

    // A column with one row is a list of one item.
    let item = input(choices, [1, 1], false);
    let columns = [columns[0], columns[1], item.data.array(&item.shape, item.is_constant)];
    let [listed, compared] = ["in", "=="].map(|operator| format!("({sought}) {operator} c"));
    assert_eq!(
        results(&listed, &columns),
        results(&compared, &columns),
        "{listed}, {flags:?}: {:?}, {:?}",
        inputs[0].data,
        item.data
    );
}
