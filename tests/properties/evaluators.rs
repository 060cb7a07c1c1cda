//! Checks that all evaluators return the same bits for a formula, and call its callbacks in the
//! same order.

use super::choices::Choices;
use shuntyard::{
    Arithmetic, Array, Column, Expr, Fixity, Flags, Format, Grammar, Meaning, Names, Program,
    Question,
};
use std::sync::{Arc, Mutex};

const NAMES: [&str; 4] = ["a", "b", "c", "v[3]"];
/// The number of input values in a row: three scalars and the three elements of `v`.
const WIDTH: usize = 6;
/// The number of rows in a batch. It covers one full SIMD vector of eight and a remainder.
const ROWS: usize = 11;

const UNARY: &str = "abs sqrt floor ceil trunc rint round sign sin cos tan exp log log2 log10 tanh cbrt \
    exp2 expm1 log1p logb asin acos atan sinh cosh asinh acosh atanh erf erfc tgamma lgamma \
    isnan isinf isfinite signbit deg rad";
const BINARY: &str = "min max sum avg pow mod fmod remainder fmin fmax fdim atan2 hypot copysign nextafter ldexp bitxor";

/// Whether two numbers have the same bits, or are both NaN.
pub fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan()
}

/// Returns the bits of `value`, with all NaNs mapped to one pattern so that they compare equal.
fn bits(value: f64) -> u64 {
    if value.is_nan() { u64::MAX } else { value.to_bits() }
}

/// The arguments of every call of an impure callback, in order. A 0 ends each call.
type Log = Arc<Mutex<Vec<u64>>>;

pub fn check(bytes: &[u8]) {
    let choices = &mut Choices(bytes);
    let rows = [[0.0; WIDTH]; 3].map(|row| row.map(|_| choices.number()));
    let is_c = choices.one_in(4);
    let has_side_effects = choices.one_in(2);
    let mut generator = Generator { choices, is_c, has_side_effects };
    let body = generator.formula(6);
    let sequence = if is_c { ',' } else { ';' };
    let text = format!("(a < b) && (t = c){sequence} {body}");
    let text = if has_side_effects { &text } else { &body };
    agree(if is_c { "c" } else { "math" }, text, &rows);
}

/// What one evaluation did: the bits of its result, and the callback calls that it made.
#[derive(Debug, PartialEq)]
struct Observed {
    value: u64,
    calls: Vec<u64>,
}

/// What every evaluator must produce for one row of inputs.
struct Expected {
    observed: Observed,
    /// The bits of the final value of each assigned variable.
    assigned: Vec<u64>,
}

/// Pairs the result of an evaluation with the calls in `log`, and clears the log.
fn observe(value: f64, log: &Log) -> Observed {
    Observed { value: bits(value), calls: std::mem::take(&mut *log.lock().unwrap()) }
}

/// Checks that every evaluator agrees with `Grammar::calculate` on each of `rows`.
pub fn agree(dialect: &str, text: &str, rows: &[[f64; WIDTH]]) {
    let log = Log::default();
    let grammar = with_callbacks(dialect, &log);
    let expr = grammar.parse(text).unwrap();
    let assigned_names = expr.names(Names::Assigned).unwrap();
    let programs =
        [Flags::INTERPRET, Flags::NATIVE_NOW].map(|flags| expr.compile(&NAMES, flags).unwrap());
    let sequence = if dialect == "c" { ',' } else { ';' };

    let mut all_expected = Vec::new();
    for row in rows {
        let calculate = |text: &str| observe(grammar.calculate(text, &NAMES, row).unwrap(), &log);
        let final_value = |name: &&str| calculate(&format!("{text}{sequence} {name}")).value;
        let expected = Expected {
            observed: calculate(text),
            assigned: assigned_names.iter().map(final_value).collect(),
        };
        for program in &programs {
            check_program(program, text, row, &expected, &log);
        }
        assert_eq!(observe(calculate_with_resolver(&expr, row), &log), expected.observed, "{text}");

        let folded = expr.fold(&NAMES[..2], &row[..2], &[]).unwrap().write(Format::Infix).unwrap();
        let value = grammar.calculate(&folded, &NAMES[2..], &row[2..]).unwrap();
        assert_eq!(observe(value, &log), expected.observed, "{text} as {folded}");
        all_expected.push(expected);
    }
    check_batches(&expr, rows, &all_expected, &log);
}

fn check_program(program: &Program, text: &str, row: &[f64], expected: &Expected, log: &Log) {
    let observed = observe(program.eval(row).unwrap(), log);
    assert_eq!(observed, expected.observed, "{text} on {row:?}: {program:?}");

    let mut assigned = vec![0.0; expected.assigned.len()];
    let value = program.eval_assigned(row, &mut assigned).unwrap();
    assert_eq!(bits(value), expected.observed.value, "{text}");
    let assigned = Vec::from_iter(assigned.into_iter().map(bits));
    assert_eq!(assigned, expected.assigned, "{text} on {row:?}: {program:?}");
    log.lock().unwrap().clear();
}

fn calculate_with_resolver(expr: &Expr, row: &[f64]) -> f64 {
    let element = |index| (0..3).find(|&it| it as f64 == index).map_or(f64::NAN, |it| row[3 + it]);
    let resolver = |question: &Question<f64>| {
        Ok(match (question.token, question.operands) {
            ("v", &[index]) => Some(element(index)),
            (name, _) => NAMES.iter().position(|&it| it == name).map(|index| row[index]),
        })
    };
    expr.calculate(Arithmetic::Unchecked, resolver).unwrap()
}

/// Checks batches at each SIMD level. With `EXACT`, a batch must match the scalar results. Without
/// it, equal rows must still have equal results wherever they are in the batch.
fn check_batches(expr: &Expr, rows: &[[f64; WIDTH]], expected: &[Expected], log: &Log) {
    let table = Vec::from_iter(rows.iter().cycle().take(ROWS).flatten().copied());
    let columns =
        Vec::from_iter((0..WIDTH).map(|index| Column::every(&table[index..], WIDTH as isize)));
    let expected = Vec::from_iter(expected.iter().cycle().take(ROWS));
    let run = |program: &Program| {
        let mut out = [0.0; ROWS];
        program.eval_batch(&columns, &mut out, 1).unwrap();
        (out.map(bits), std::mem::take(&mut *log.lock().unwrap()))
    };
    let text = expr.write(Format::Infix).unwrap();
    check_native_loops(expr, &table, &text);
    check_broadcasting(expr, rows, &text, log);
    log.lock().unwrap().clear();
    for level in [Flags::default(), Flags::NO_AVX512, Flags::NO_AVX2] {
        let exact = expr.compile(&NAMES, level | Flags::EXACT).unwrap();
        let (out, calls) = run(&exact);
        assert!(
            out.iter().eq(expected.iter().map(|row| &row.observed.value)),
            "{text} on {rows:?}: {level:?}"
        );
        assert!(calls.iter().eq(expected.iter().flat_map(|row| &row.observed.calls)), "{text}");

        let mut assigned = vec![[0.0; ROWS]; expected[0].assigned.len()];
        let mut destinations = Vec::from_iter(assigned.iter_mut().map(|it| &mut it[..]));
        let mut again = [0.0; ROWS];
        exact.eval_batch_assigned(&columns, &mut again, &mut destinations, 1).unwrap();
        assert_eq!(again.map(bits), out, "{text}");
        for (row, expected) in expected.iter().enumerate() {
            assert_eq!(
                Vec::from_iter(assigned.iter().map(|column| bits(column[row]))),
                expected.assigned,
                "{text}"
            );
        }

        let (approximate, _) = run(&expr.compile(&NAMES, level).unwrap());
        assert_eq!(
            approximate[rows.len()..],
            approximate[..ROWS - rows.len()],
            "{text} depends on the position"
        );
    }
}

/// Checks that a batch compiled to a native loop returns the same bits as the block interpreter,
/// both for full vectors and for the remaining rows.
fn check_native_loops(expr: &Expr, table: &[f64], text: &str) {
    const MANY: usize = 8 * 11 + 3;
    let values = Vec::from_iter((0..WIDTH).map(|index| {
        Vec::from_iter(table[index..].iter().step_by(WIDTH).cycle().take(MANY).copied())
    }));
    let columns = Vec::from_iter(values.iter().map(|column| Column::new(column)));
    let [blocks, loops] = [Flags::INTERPRET, Flags::NATIVE_NOW].map(|flags| {
        let mut outputs = vec![[0.0; MANY]; 1 + expr.names(Names::Assigned).unwrap().len()];
        let (out, assigned) = outputs.split_first_mut().unwrap();
        let mut destinations = Vec::from_iter(assigned.iter_mut().map(|it| &mut it[..]));
        let program = expr.compile(&NAMES, flags).unwrap();
        program.eval_batch_assigned(&columns, out, &mut destinations, 1).unwrap();
        Vec::from_iter(outputs.into_iter().flatten().map(bits))
    });
    assert_eq!(blocks, loops, "{text} on {table:?}");
}

/// Checks that broadcast inputs produce the same results and callback calls as the same inputs
/// expanded to the full shape.
fn check_broadcasting(expr: &Expr, rows: &[[f64; WIDTH]], text: &str, log: &Log) {
    const SHAPE: [usize; 2] = [24, 25];
    const SHAPES: [[usize; 2]; 4] = [[1, 1], [SHAPE[0], 1], [1, SHAPE[1]], SHAPE];
    // The length of the formula serves as a source of pseudo-random bits.
    let shape = |input: usize| &SHAPES[text.len() >> input.min(3) & 3];
    let values = |input: usize, to: [usize; 2]| {
        let [height, width] = *shape(input);
        let source_row = |at: usize| at / to[1] % height + 2 * (at % to[1] % width);
        Vec::from_iter((0..to[0] * to[1]).map(|at| rows[source_row(at) % rows.len()][input]))
    };
    let flags = if text.len().is_multiple_of(3) { Flags::FAST } else { Flags::default() };
    let program = expr.compile(&NAMES, flags).unwrap();
    let [broadcast, full] = [false, true].map(|is_full| {
        let shapes = Vec::from_iter((0..WIDTH).map(|at| if is_full { &SHAPE } else { shape(at) }));
        let values = Vec::from_iter((0..WIDTH).map(|at| values(at, *shapes[at])));
        let arrays =
            Vec::from_iter((0..WIDTH).map(|at| Array::new(&values[at], shapes[at]).unwrap()));
        let mut out = [0.0; SHAPE[0] * SHAPE[1]];
        log.lock().unwrap().clear();
        program.eval_arrays(&arrays, &SHAPE, &mut out, 1).unwrap();
        (out.map(bits), std::mem::take(&mut *log.lock().unwrap()))
    });
    assert!(broadcast == full, "{text} on {rows:?}");
}

/// Returns the dialect with three callbacks added. The function `tick` and the operator `@` are
/// impure and log their arguments. The function `half` is pure.
fn with_callbacks(dialect: &str, log: &Log) -> Grammar {
    let log = log.clone();
    let tick = Meaning::impure(move |arguments| {
        log.lock().unwrap().extend(arguments.iter().copied().map(bits).chain([0]));
        arguments.iter().sum::<f64>() + 1.0
    });
    let mut grammar = Grammar::new(dialect).unwrap();
    grammar.define_function("tick", 0..=u32::MAX, tick.clone()).unwrap();
    grammar.define_operator("@", Fixity::InfixLeft, 115, tick).unwrap();
    grammar.define_function("half", 1..=1, Meaning::pure(|arguments| arguments[0] / 2.0)).unwrap();
    grammar
}

/// Generates random formulas.
struct Generator<'a, 'b> {
    choices: &'a mut Choices<'b>,
    is_c: bool,
    has_side_effects: bool,
}

impl Generator<'_, '_> {
    /// Picks one of the space-separated `words`.
    fn word(&mut self, words: &'static str) -> &'static str {
        self.choices.pick(&Vec::from_iter(words.split_whitespace()))
    }

    /// Returns a formula that nests at most `depth` levels. Kinds 0 and 1 are leaves, and kinds 15
    /// and above have side effects.
    fn formula(&mut self, depth: u32) -> String {
        let kind = if depth == 0 {
            self.choices.below(2)
        } else {
            self.choices.below(if self.has_side_effects { 20 } else { 15 })
        };
        let word = match (kind, self.is_c) {
            (0, _) => {
                return self.word(if self.has_side_effects { "a b c t" } else { "a b c" }).into();
            }
            (1, _) => return self.word("0 1 2 3 0.5 4 0.1 1e308 5e-324 pi nan inf a b").into(),
            (2..=5, _) => self.word("+ - * /"),
            (6, false) => self.word("^ % < <= > >= == != & | << >> xor"),
            (6, true) => self.word("^ % < <= > >= == != & | << >> ,"),
            (7, _) => self.word("&& ||"),
            (8, _) => self.word("- ! + ~"),
            (9, _) => self.word(UNARY),
            (10, _) => self.word(BINARY),
            (11, _) => self.word("if clamp lerp fma min max"),
            (15 | 16, _) => self.word("a b t"),
            (17, false) => self.word("; @"),
            _ => "@",
        };
        let update = self.word("= += *= -=");
        let step = self.word("++ --");
        let is_c = self.is_c;
        let mut x = || self.formula(depth - 1);
        match kind {
            2..=7 | 17 => format!("({} {word} {})", x(), x()),
            8 => format!("({word}{})", x()),
            9 => format!("{word}({})", x()),
            10 => format!("{word}({}, {})", x(), x()),
            11 => format!("{word}({}, {}, {})", x(), x(), x()),
            12 => format!("({} ? {} : {})", x(), x(), x()),
            13 => format!("v[{}]", x()),
            14 if update == "=" && !is_c => format!("({}!)", x()),
            14 => format!("half({})", x()),
            15 if is_c => format!("({word} {update} {})", x()),
            16 if is_c && update == "=" => format!("({word}{step})"),
            16 if is_c => format!("({step}{word})"),
            15 | 16 => format!("({word} = {})", x()),
            18 => format!("tick({}, {})", x(), x()),
            _ => "tick()".into(),
        }
    }
}
