//! Every way to evaluate a formula gives the same bits, and runs callbacks in the same order.

use super::choices::Choices;
use shuntyard::{
    Arithmetic, Array, Column, Expr, Fixity, Flags, Format, Grammar, Meaning, Names, Program,
    Question,
};
use std::sync::{Arc, Mutex};

const NAMES: [&str; 4] = ["a", "b", "c", "v[3]"];
const WIDTH: usize = 6;
/// One whole vector and a ragged end.
const ROWS: usize = 11;

const UNARY: &str = "abs sqrt floor ceil trunc rint round sign sin cos tan exp log log2 log10 tanh cbrt \
    exp2 expm1 log1p logb asin acos atan sinh cosh asinh acosh atanh erf erfc tgamma lgamma \
    isnan isinf isfinite signbit deg rad";
const BINARY: &str = "min max sum avg pow mod fmod remainder fmin fmax fdim atan2 hypot copysign nextafter ldexp bitxor";

pub fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan()
}

/// Comparable bits: every NaN is alike.
fn bits(value: f64) -> u64 {
    if value.is_nan() { u64::MAX } else { value.to_bits() }
}

type Log = Arc<Mutex<Vec<u64>>>;

pub fn check(bytes: &[u8]) {
    let choices = &mut Choices(bytes);
    let rows = [[0.0; WIDTH]; 3].map(|row| row.map(|_| choices.number()));
    let (is_c, effects) = (choices.one_in(4), choices.one_in(2));
    let mut generator = Generator { choices, is_c, effects };
    let body = generator.formula(6);
    let sequence = if is_c { ',' } else { ';' };
    let text = format!("(a < b) && (t = c){sequence} {body}");
    let text = if effects { &text } else { &body };
    agree(if is_c { "c" } else { "math" }, text, &rows);
}

pub fn agree(dialect: &str, text: &str, rows: &[[f64; WIDTH]]) {
    let log = Log::default();
    let grammar = with_callbacks(dialect, &log);
    let observe = |run: &dyn Fn() -> f64| (bits(run()), std::mem::take(&mut *log.lock().unwrap()));
    let expr = grammar.parse(text).unwrap();
    let assigned = expr.names(Names::Assigned).unwrap();
    let programs =
        [Flags::INTERPRET, Flags::NATIVE_NOW].map(|flags| expr.compile(&NAMES, flags).unwrap());

    // For each row: the value, the calls, and the assigned variables.
    let mut expected = Vec::new();
    for row in rows {
        let once = observe(&|| grammar.calculate(text, &NAMES, row).unwrap());
        let sequence = if dialect == "c" { ',' } else { ';' };
        let last = |name: &&str| {
            observe(&|| {
                grammar.calculate(&format!("{text}{sequence} {name}"), &NAMES, row).unwrap()
            })
            .0
        };
        let last = Vec::from_iter(assigned.iter().map(last));
        for program in &programs {
            assert_eq!(
                observe(&|| program.eval(row).unwrap()),
                once,
                "{text} on {row:?}: {program:?}"
            );
            let mut values = vec![0.0; assigned.len()];
            assert_eq!(bits(program.eval_assigned(row, &mut values).unwrap()), once.0, "{text}");
            assert_eq!(
                Vec::from_iter(values.into_iter().map(bits)),
                last,
                "{text} on {row:?}: {program:?}"
            );
            log.lock().unwrap().clear();
        }
        let resolver = |asked: &Question<f64>| {
            let element =
                |index| (0..3).find(|&it| it as f64 == index).map_or(f64::NAN, |it| row[3 + it]);
            Ok(match (asked.token, asked.operands) {
                ("v", &[index]) => Some(element(index)),
                (name, _) => NAMES.iter().position(|&it| it == name).map(|index| row[index]),
            })
        };
        assert_eq!(
            observe(&|| expr.calculate(Arithmetic::Unchecked, resolver).unwrap()),
            once,
            "{text}"
        );
        let folded = expr.fold(&NAMES[..2], &row[..2], &[]).unwrap().write(Format::Infix).unwrap();
        assert_eq!(
            observe(&|| grammar.calculate(&folded, &NAMES[2..], &row[2..]).unwrap()),
            once,
            "{text} as {folded}"
        );
        expected.push((once, last));
    }
    check_batches(&expr, rows, &expected, &log);
}

type Outcome = ((u64, Vec<u64>), Vec<u64>);

fn check_batches(expr: &Expr, rows: &[[f64; WIDTH]], expected: &[Outcome], log: &Log) {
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
            out.iter().eq(expected.iter().map(|((value, _), _)| value)),
            "{text} on {rows:?}: {level:?}"
        );
        assert!(calls.iter().eq(expected.iter().flat_map(|((_, calls), _)| calls)), "{text}");

        let mut assigned = vec![[0.0; ROWS]; expected[0].1.len()];
        let (mut places, mut again) =
            (Vec::from_iter(assigned.iter_mut().map(|it| &mut it[..])), [0.0; ROWS]);
        exact.eval_batch_assigned(&columns, &mut again, &mut places, 1).unwrap();
        assert_eq!(again.map(bits), out, "{text}");
        for (row, (_, last)) in expected.iter().enumerate() {
            assert_eq!(
                Vec::from_iter(assigned.iter().map(|column| bits(column[row]))),
                *last,
                "{text}"
            );
        }

        let (near, _) = run(&expr.compile(&NAMES, level).unwrap());
        assert_eq!(near[rows.len()..], near[..ROWS - rows.len()], "{text} depends on the position");
    }
}

/// Native loops give the bits that blocks give, on whole vectors and on the rows that are left.
fn check_native_loops(expr: &Expr, table: &[f64], text: &str) {
    const MANY: usize = 8 * 11 + 3;
    let values = Vec::from_iter((0..WIDTH).map(|index| {
        Vec::from_iter(table[index..].iter().step_by(WIDTH).cycle().take(MANY).copied())
    }));
    let columns = Vec::from_iter(values.iter().map(|column| Column::new(column)));
    let [blocks, loops] = [Flags::INTERPRET, Flags::NATIVE_NOW].map(|flags| {
        let mut outputs = vec![[0.0; MANY]; 1 + expr.names(Names::Assigned).unwrap().len()];
        let (out, assigned) = outputs.split_first_mut().unwrap();
        let mut places = Vec::from_iter(assigned.iter_mut().map(|it| &mut it[..]));
        let program = expr.compile(&NAMES, flags).unwrap();
        program.eval_batch_assigned(&columns, out, &mut places, 1).unwrap();
        Vec::from_iter(outputs.into_iter().flatten().map(bits))
    });
    assert_eq!(blocks, loops, "{text} on {table:?}");
}

/// Inputs that stay the same along some axes give what they give when they are written out in full.
fn check_broadcasting(expr: &Expr, rows: &[[f64; WIDTH]], text: &str, log: &Log) {
    const SHAPE: [usize; 2] = [24, 25];
    const SHAPES: [[usize; 2]; 4] = [[1, 1], [SHAPE[0], 1], [1, SHAPE[1]], SHAPE];
    let shape = |input: usize| &SHAPES[text.len() >> input.min(3) & 3];
    let values = |input: usize, to: [usize; 2]| {
        let [tall, wide] = *shape(input);
        let place = |at: usize| at / to[1] % tall + 2 * (at % to[1] % wide);
        Vec::from_iter((0..to[0] * to[1]).map(|at| rows[place(at) % rows.len()][input]))
    };
    let flags = if text.len().is_multiple_of(3) { Flags::FAST } else { Flags::default() };
    let program = expr.compile(&NAMES, flags).unwrap();
    let [small, full] = [false, true].map(|is_full| {
        let shapes = Vec::from_iter((0..WIDTH).map(|at| if is_full { &SHAPE } else { shape(at) }));
        let values = Vec::from_iter((0..WIDTH).map(|at| values(at, *shapes[at])));
        let arrays =
            Vec::from_iter((0..WIDTH).map(|at| Array::new(&values[at], shapes[at]).unwrap()));
        let mut out = [0.0; SHAPE[0] * SHAPE[1]];
        log.lock().unwrap().clear();
        program.eval_arrays(&arrays, &SHAPE, &mut out, 1).unwrap();
        (out.map(bits), std::mem::take(&mut *log.lock().unwrap()))
    });
    assert!(small == full, "{text} on {rows:?}");
}

/// `tick` and `@` are impure and log their arguments. `half` is pure.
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

struct Generator<'a, 'b> {
    choices: &'a mut Choices<'b>,
    is_c: bool,
    effects: bool,
}

impl Generator<'_, '_> {
    fn word(&mut self, words: &'static str) -> &'static str {
        self.choices.pick(&Vec::from_iter(words.split_whitespace()))
    }

    fn formula(&mut self, depth: u32) -> String {
        let kind = if depth == 0 {
            self.choices.below(2)
        } else {
            self.choices.below(if self.effects { 20 } else { 15 })
        };
        let word = match (kind, self.is_c) {
            (0, _) => return self.word(if self.effects { "a b c t" } else { "a b c" }).into(),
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
        let (update, step) = (self.word("= += *= -="), self.word("++ --"));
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
