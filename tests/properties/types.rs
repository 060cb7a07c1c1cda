//! On columns of any types, every integer width and instruction set gives what the reference gives. On integers,
//! that is what 128-bit arithmetic gives.

use super::choices::Choices;
use super::evaluators::same;
use shuntyard::{Array, Element, Flags, Grammar, Meaning, Program, Status};
use std::fmt::Debug;
use std::sync::LazyLock;

const NAMES: [&str; 4] = ["a", "b", "c", "v[2]"];
/// The shapes cover less than a vector, some vectors with a remainder, and several blocks of bytes.
const SHAPES: [[usize; 2]; 6] = [[1, 1], [1, 7], [3, 23], [1, 67], [2, 150], [2, 2100]];
/// The constants of the formulas, which include the ends of the integer types.
const INTEGERS: &str = "0 1 2 3 7 8 -1 -3 24 31 63 64 100 127 128 255 256 1000 -32768 65535 16777217 2147483647 \
    4294967296 3600000000000 9007199254740993 9223372036854775807 -9223372036854775808 18446744073709551615";
const INTEGER_FORMS: &str = "A + B; A - B; A * B; A // B; mod(A, B); fmod(A, B); A & B; A | B; bitxor(A, B); A << B; A >> B; \
    min(A, B); max(A, B); A < B; A <= B; A == B; A != B; -A; abs(A); sign(A); ~A; A ^ 3; A ^ B; A ^ (B & 7); A ? B : C";
const OTHER_FORMS: &str = "A / B; A * 0.1; A > 0.3; 2.5 <= A; A == 0.1; A + 1e10; sqrt(A); exp(A); sin(A); floor(A); \
    round(A); 2 ^ A; (-1) ^ A; 10 ^ -A; isnan(A); signbit(A); isfinite(A); !A; A && B; A || B; fma(A, B, C); v[A]; v[A & 1]; \
    remainder(A, B); nextafter(A, B); half(A); A ? half(B) : C; (A && (t = B)) + t; (1 << 60) + A";

/// A result of any type. Every NaN is alike, and the two zeros are not.
#[derive(Clone, Copy, Debug)]
pub enum Value {
    Integer(i128),
    Float(f64),
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (*self, *other) {
            (Value::Integer(x), Value::Integer(y)) => x == y,
            (Value::Float(x), Value::Float(y)) => same(x, y),
            _ => false,
        }
    }
}

pub trait Data: Debug {
    fn array<'a>(&'a self, shape: &'a [usize], is_constant: bool) -> Array<'a>;
    fn value(&self, at: usize) -> Value;
}

macro_rules! data {
    ($kind:path: $($type:ty),*) => {$(
        impl Data for Vec<$type> {
            fn array<'a>(&'a self, shape: &'a [usize], is_constant: bool) -> Array<'a> {
                if is_constant { Array::constant(&self[0]) } else { Array::new(self, shape).unwrap() }
            }

            fn value(&self, at: usize) -> Value {
                $kind(self[at].into())
            }
        }
    )*};
}

data!(Value::Integer: i8, i16, i32, i64, u8, u16, u32, u64, bool);
data!(Value::Float: f32, f64);

pub struct Input {
    pub data: Box<dyn Data>,
    pub shape: [usize; 2],
    pub is_constant: bool,
}

/// The first rows are small, so that a batch must change to wider integers midway.
pub fn input(choices: &mut Choices, [tall, wide]: [usize; 2], are_integers: bool) -> Input {
    let shape =
        choices.pick(&[[tall, wide], [tall, wide], [tall, wide], [1, wide], [tall, 1], [1, 1]]);
    let (len, most_bits) = (shape[0] * shape[1], choices.pick(&[64, 3, 7, 15, 30, 64]));
    let mut state = choices.below(256) as u64;
    let bits = Vec::from_iter((0..len).map(|row| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let size = if row < len / 2 { 2 } else { (state >> 58) as u32 % most_bits + 1 };
        let value = [state.rotate_left(32) >> (64 - size), (1 << (size - 1)) - 1, 1 << (size - 1)];
        let value = value[(state >> 40) as usize % 3];
        if state >> 50 & 3 == 0 && most_bits > 3 { value.wrapping_neg() } else { value }
    }));
    let float = |bits: u64| {
        [bits as i64 as f64, bits as i64 as f64 / 10.0, f64::NAN][(bits % 7 / 3) as usize]
    };
    macro_rules! all {
        (|$bits:ident| $value:expr) => {
            Box::new(Vec::from_iter(bits.iter().map(|&$bits| $value)))
        };
    }
    let data: Box<dyn Data> = match choices.below(if are_integers { 8 } else { 13 }) {
        0 => all!(|it| it as i8),
        1 => all!(|it| it as i16),
        2 => all!(|it| it as i32),
        3 => all!(|it| it as i64),
        4 => all!(|it| it as u8),
        5 => all!(|it| it as u16),
        6 => all!(|it| it as u32),
        7 => all!(|it| it),
        8 | 9 => all!(|it| it & 1 == 1),
        10 | 11 => all!(|it| float(it) as f32),
        _ => all!(|it| float(it)),
    };
    Input { data, shape, is_constant: len == 1 && !are_integers && choices.one_in(2) }
}

enum Tree {
    Input(usize),
    Number(i128),
    Form(&'static str, Vec<Tree>),
}

impl Tree {
    /// The first operand has an input, so that a formula of integer forms is exact throughout.
    fn draw(choices: &mut Choices, depth: u32, are_integers: bool, is_first: bool) -> Tree {
        if !is_first && choices.one_in(3) {
            return Tree::Number(
                choices.pick(&Vec::from_iter(INTEGERS.split_whitespace())).parse().unwrap(),
            );
        }
        if depth == 0 || choices.below(5) == 0 {
            return Tree::Input(choices.below(3));
        }
        let forms = if are_integers || choices.one_in(2) { INTEGER_FORMS } else { OTHER_FORMS };
        let form = choices.pick(&Vec::from_iter(forms.split("; ")));
        let count = ["A", "B", "C"].iter().filter(|&it| form.contains(it)).count();
        Tree::Form(
            form,
            Vec::from_iter(
                (0..count).map(|at| {
                    Tree::draw(choices, depth - 1, are_integers, at == 0 && are_integers)
                }),
            ),
        )
    }

    fn text(&self) -> String {
        match self {
            Tree::Input(index) => NAMES[*index].into(),
            Tree::Number(value) => format!("({value})"),
            Tree::Form(form, operands) => {
                let named = ["A", "B", "C"].iter().zip(operands);
                format!(
                    "({})",
                    named.fold(form.to_string(), |text, (name, it)| text.replace(name, &it.text()))
                )
            }
        }
    }

    /// The exact value, or `None` once a part leaves the range.
    fn exact(&self, inputs: &[i128]) -> Option<i128> {
        let (form, operands) = match self {
            Tree::Input(index) => return Some(inputs[*index]),
            Tree::Number(value) => return Some(*value),
            Tree::Form(form, operands) => (*form, operands),
        };
        let (x, at) = (operands[0].exact(inputs)?, |at: usize| operands[at].exact(inputs));
        let floor = |x: i128, y: i128| (x * y.signum()).checked_div_euclid(y.abs());
        let value = match form {
            "A + B" => x + at(1)?,
            "A - B" => x - at(1)?,
            "A * B" => x.checked_mul(at(1)?)?,
            "A // B" => floor(x, at(1)?)?,
            "mod(A, B)" => x - floor(x, at(1)?)? * at(1)?,
            "fmod(A, B)" => x.checked_rem(at(1)?)?,
            "A & B" => x & at(1)?,
            "A | B" => x | at(1)?,
            "bitxor(A, B)" => x ^ at(1)?,
            "A << B" => x.checked_mul(2_i128.checked_pow(at(1)?.try_into().ok()?)?)?,
            "A >> B" => x >> u64::try_from(at(1)?).ok()?.min(100),
            "min(A, B)" => x.min(at(1)?),
            "max(A, B)" => x.max(at(1)?),
            "A < B" => (x < at(1)?).into(),
            "A <= B" => (x <= at(1)?).into(),
            "A == B" => (x == at(1)?).into(),
            "A != B" => (x != at(1)?).into(),
            "-A" => -x,
            "abs(A)" => x.abs(),
            "sign(A)" => x.signum(),
            "~A" => !x,
            "A ^ 3" => x.checked_pow(3)?,
            "A ^ B" => x.checked_pow(at(1)?.try_into().ok()?)?,
            "A ^ (B & 7)" => x.checked_pow(at(1)? as u32 & 7)?,
            _ => at(if x != 0 { 1 } else { 2 })?,
        };
        (i64::MIN.into()..=u64::MAX.into()).contains(&value).then_some(value)
    }
}

/// Each result, or the error. Where only rounding is reported, the results count.
pub type Outcome = Result<Vec<Value>, String>;

pub fn run<T: Element + Default>(program: &Program, arrays: &[Array], shape: &[usize; 2]) -> Outcome
where
    Vec<T>: Data,
{
    let mut out = vec![T::default(); shape[0] * shape[1]];
    match program.eval_arrays(arrays, shape, &mut out, 1) {
        Err(error) if error.status() != Status::Inexact => Err(error.to_string()),
        _ => Ok(Vec::from_iter((0..out.len()).map(|at| out.value(at)))),
    }
}

static GRAMMAR: LazyLock<Grammar> = LazyLock::new(|| {
    let mut grammar = Grammar::math();
    let floor_division = Meaning::builtin("floordiv").unwrap();
    grammar.define_operator("//", shuntyard::Fixity::InfixLeft, 120, floor_division).unwrap();
    for name in ["sum", "min", "max"] {
        let meaning = Meaning::builtin(&format!("column_{name}")).unwrap();
        grammar.define_function(&format!("{name}_of"), 1..=1, meaning).unwrap();
    }
    grammar.define_function("half", 1..=1, Meaning::pure(|it| it[0] / 2.0)).unwrap();
    grammar.define_function("tick", 0..=0, Meaning::impure(|_| 0.0)).unwrap();
    grammar
});

pub fn check(bytes: &[u8]) {
    let choices = &mut Choices(bytes);
    let (shape, are_integers) = (choices.pick(&SHAPES), choices.one_in(2));
    let runs = [
        run::<f64>,
        run::<i64>,
        run::<u64>,
        run::<bool>,
        run::<f32>,
        run::<u8>,
        run::<i8>,
        run::<u16>,
        run::<i32>,
    ];
    let (out, mut flags) =
        (choices.below(runs.len()), choices.pick(&[Flags::default(), Flags::SINGLE]));
    let inputs = [0; 5].map(|_| input(choices, shape, are_integers));
    let tree = Tree::draw(choices, 3, are_integers, are_integers);
    // The result is often cut to seven bits, so that most results fit a narrow type.
    let is_cut = out > 4 && choices.below(4) > 0;
    let text = format!("t = a; {}{}", tree.text(), if is_cut { " & 127" } else { "" });
    let arrays = inputs.each_ref().map(|it| it.data.array(&it.shape, it.is_constant));
    let run = |text: &str, flags| {
        runs[out](&GRAMMAR.parse(text).unwrap().compile(&NAMES, flags).unwrap(), &arrays, &shape)
    };
    let agree = |found: Outcome, expected: &Outcome, flags: Flags| {
        let rows = found.iter().flatten().zip(expected.iter().flatten());
        let row = rows.into_iter().position(|(found, expected)| found != expected);
        let shown = |it: &Outcome| it.clone().map(|rows| row.map(|row| rows[row]));
        assert!(
            found == *expected,
            "{text} in row {row:?} into {out}, {flags:?}: {:?}, not {:?}: {arrays:?}",
            shown(&found),
            shown(expected)
        );
    };

    // With two impure calls, a batch goes row by row.
    let expected = run(&format!("tick(); tick(); {text}"), flags);
    for level in
        [Flags::NATIVE_NOW, Flags::INTERPRET, Flags::NO_AVX512 | Flags::NATIVE_NOW, Flags::NO_AVX2]
    {
        agree(run(&text, flags | level | Flags::EXACT), &expected, flags | level);
    }
    if let (true, Ok(results), 1 | 2 | 5..) = (are_integers, &expected, out) {
        for (row, found) in results.iter().enumerate() {
            let at =
                |[tall, wide]: [usize; 2]| row / shape[1] % tall * wide + row % shape[1] % wide;
            let values = inputs.each_ref().map(|it| match it.data.value(at(it.shape)) {
                Value::Integer(value) => value,
                Value::Float(_) => unreachable!("all the inputs are integers"),
            });
            let exact = tree.exact(&values).map(|it| if is_cut { it & 127 } else { it });
            assert!(
                exact.is_none_or(|it| Value::Integer(it) == *found),
                "{text} on {values:?}: {found:?}"
            );
        }
    }
    flags = flags | choices.pick(&[Flags::default(), Flags::FAST]);
    agree(run(&text, flags | Flags::NATIVE_NOW), &run(&text, flags | Flags::INTERPRET), flags);
}

/// A null mask changes no row that is present, and a reduction covers just those rows.
pub fn check_reductions(bytes: &[u8]) {
    let choices = &mut Choices(bytes);
    let (shape, are_integers) = (choices.pick(&SHAPES), choices.one_in(2));
    let inputs = [0; 5].map(|_| input(choices, shape, are_integers));
    let (rows, tree) = (shape[0] * shape[1], Tree::draw(choices, 3, are_integers, are_integers));
    // The condition gives every reduction the full shape.
    let text = format!("t = a; u = {}; all ? u : u", tree.text()).replace("isnan", "isinf");
    let (period, all) = (choices.pick(&[2, 9, 999]), vec![true; rows]);
    let gaps = Vec::from_iter((0..rows + 5).map(|at| at % period == 1));
    let mut arrays = Vec::new();
    for (at, it) in inputs.iter().enumerate() {
        arrays.push(it.data.array(&it.shape, it.is_constant));
        arrays.push(Array::gaps(&gaps[at..][..it.shape[0] * it.shape[1]], &it.shape).unwrap());
    }
    arrays.push(Array::new(&all, &shape).unwrap());
    let compile = |text: &str, flags| {
        let names = [&NAMES[..], &["all"]].concat();
        GRAMMAR.parse(text).unwrap().compile(&names, flags | Flags::EXACT).unwrap()
    };
    let with_masks = |text: &str, flags, shape: &[usize]| {
        let len = shape.iter().product();
        let (mut out, mut are_missing) = (vec![0.0_f64; len], vec![false; len]);
        let done = compile(text, flags).eval_arrays_with_gaps(
            &arrays,
            shape,
            &mut out,
            &mut are_missing,
            1,
        );
        assert!(
            done.as_ref().err().is_none_or(|it| it.status() == Status::Inexact),
            "{text}: {done:?}"
        );
        Vec::from_iter(
            out.into_iter().zip(are_missing).map(|(it, is_missing)| (!is_missing).then_some(it)),
        )
    };
    let found = with_masks(&text, Flags::NATIVE_NOW, &shape);
    let plain = Vec::from_iter(arrays.iter().copied().step_by(2));
    let expected = run::<f64>(&compile(&text, Flags::INTERPRET), &plain, &shape).unwrap();
    for (row, (found, expected)) in found.iter().zip(&expected).enumerate() {
        assert!(
            found.is_none_or(|it| Value::Float(it) == *expected),
            "{text} in row {row}: {found:?}, not {expected:?}"
        );
    }
    let (present, name) = (found.iter().flatten().copied(), choices.pick(&["sum", "min", "max"]));
    let expected = match name {
        "sum" => present.clone().sum(),
        _ if present.clone().any(f64::is_nan) => f64::NAN,
        _ => present
            .clone()
            .reduce(if name == "min" { f64::min } else { f64::max })
            .unwrap_or(f64::NAN),
    };
    let text = text.replace("all ? u : u", &format!("{name}_of(all ? u : u)"));
    let results = [Flags::NATIVE_NOW, Flags::NATIVE_NOW | Flags::NO_AVX512, Flags::NO_AVX2]
        .map(|it| with_masks(&text, it, &[])[0].unwrap());
    let (reduced, error) =
        (results[0], if name == "sum" { 1e-12 * present.map(f64::abs).sum::<f64>() } else { 0.0 });
    let is_near = reduced == expected
        || (reduced - expected).abs() <= error
        || !error.is_finite()
        || reduced.is_nan() && expected.is_nan();
    assert!(
        is_near && results.iter().all(|&it| same(it, reduced)),
        "{text}: {results:?}, not {expected}: {arrays:?}"
    );
}
