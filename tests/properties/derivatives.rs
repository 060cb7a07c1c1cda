//! Checks symbolic derivatives and compiled gradients against forward-mode differentiation with
//! dual numbers, which shares no code with the library.

use super::choices::Choices;
use super::evaluators::same;
use shuntyard::{Column, Flags, Format, Grammar};

/// `x` and `y` are the inputs, and `t` and `u` are local variables. Inside the definition of `f`,
/// all four names are parameters.
const NAMES: [&str; 4] = ["x", "y", "t", "u"];

/// An operation's text, with `#` for each operand, and a function that returns its value and its
/// partial derivatives with respect to the two operands.
type Operation = (&'static str, fn(f64, f64) -> [f64; 3]);

#[rustfmt::skip]
const OPERATIONS: &[Operation] = &[
    ("(# + #)", |a, b| [a + b, 1.0, 1.0]),
    ("(# - #)", |a, b| [a - b, 1.0, -1.0]),
    ("(# * #)", |a, b| [a * b, b, a]),
    ("(# / #)", |a, b| [a / b, 1.0 / b, -a / (b * b)]),
    ("(abs(#) + 0.5)^#", |a, b| {
        let (base, sign) = (a.abs() + 0.5, if a == 0.0 { 0.0 } else { a.signum() });
        [base.powf(b), sign * b * base.powf(b - 1.0), base.powf(b) * base.ln()]
    }),
    ("min(#, #)", |a, b| if a <= b || a.is_nan() { [a, 1.0, 0.0] } else { [b, 0.0, 1.0] }),
    ("max(#, #)", |a, b| if a >= b || a.is_nan() { [a, 1.0, 0.0] } else { [b, 0.0, 1.0] }),
    ("atan2(#, #)", |a, b| [a.atan2(b), b / (a * a + b * b), -a / (a * a + b * b)]),
    ("hypot(#, #)", |a, b| [a.hypot(b), a / a.hypot(b), b / a.hypot(b)]),
    ("fmod(#, #)", |a, b| [a % b, 1.0, -((a - a % b) / b).round()]),
    ("(-#)", |a, _| [-a, -1.0, 0.0]),
    ("(#^2)", |a, _| [a * a, 2.0 * a, 0.0]),
    ("(#^-1)", |a, _| [1.0 / a, -1.0 / (a * a), 0.0]),
    ("floor(#)", |a, _| [a.floor(), 0.0, 0.0]),
    ("sqrt(#)", |a, _| [a.sqrt(), 0.5 / a.sqrt(), 0.0]),
    ("exp(#)", |a, _| [a.exp(), a.exp(), 0.0]),
    ("expm1(#)", |a, _| [a.exp_m1(), a.exp(), 0.0]),
    ("log(#)", |a, _| [a.ln(), 1.0 / a, 0.0]),
    ("log10(#)", |a, _| [a.log10(), std::f64::consts::LOG10_E / a, 0.0]),
    ("sin(#)", |a, _| [a.sin(), a.cos(), 0.0]),
    ("cos(#)", |a, _| [a.cos(), -a.sin(), 0.0]),
    ("tan(#)", |a, _| [a.tan(), a.cos().powi(-2), 0.0]),
    ("asin(#)", |a, _| [a.asin(), 1.0 / a.asin().cos(), 0.0]),
    ("atan(#)", |a, _| [a.atan(), a.atan().cos().powi(2), 0.0]),
    ("cosh(#)", |a, _| [a.cosh(), a.sinh(), 0.0]),
    ("tanh(#)", |a, _| [a.tanh(), 1.0 - a.tanh().powi(2), 0.0]),
];

enum Tree {
    Number(f64),
    Name(usize),
    Apply(&'static Operation, Vec<Tree>),
    /// The conditional `a < b ? c : d`, with its four operands.
    Conditional(Vec<Tree>),
    /// A call of the user-defined function `f`.
    Call(Vec<Tree>),
}

#[derive(Clone, Copy, Default)]
struct Dual {
    value: f64,
    derivative: f64,
    /// The size that the derivative would have if no terms cancelled, which scales the tolerance.
    /// It is NaN if an operation is so close to a pole that the results cannot be compared.
    scale: f64,
}

impl Tree {
    fn new(choices: &mut Choices, depth: u32, may_call: bool) -> Tree {
        let kind = if depth == 0 { choices.below(3) } else { choices.below(16) };
        let operation = &OPERATIONS[choices.below(if kind < 8 { 4 } else { OPERATIONS.len() })];
        let name = choices.below(4);
        let number = choices.pick(&[2.0, 0.0, 1.0, 0.5, 3.0]);
        let mut subtrees =
            |count| (0..count).map(|_| Tree::new(choices, depth - 1, may_call)).collect();
        match kind {
            0 | 1 => Tree::Name(name),
            2 => Tree::Number(number),
            3 | 4 => Tree::Conditional(subtrees(4)),
            5 if may_call => Tree::Call(subtrees(4)),
            _ => Tree::Apply(operation, subtrees(operation.0.matches('#').count())),
        }
    }

    fn text(&self) -> String {
        let (template, parts) = match self {
            Tree::Number(number) => return number.to_string(),
            Tree::Name(name) => return NAMES[*name].into(),
            Tree::Apply((template, _), parts) => (*template, parts),
            Tree::Conditional(parts) => ("(# < # ? # : #)", parts),
            Tree::Call(parts) => ("f(#, #, #, #)", parts),
        };
        let filled = parts.iter().fold(template.into(), |text: String, part| {
            text.replacen('#', &format!("({})", part.text()), 1)
        });
        format!("({filled})")
    }

    /// Evaluates the tree on dual numbers. `names` holds the values of `NAMES`, and `body` is the
    /// definition of `f`.
    fn dual(&self, names: &[Dual], body: &Tree) -> Dual {
        let all = |parts: &[Tree]| Vec::from_iter(parts.iter().map(|it| it.dual(names, body)));
        match self {
            Tree::Number(value) => Dual { value: *value, ..Dual::default() },
            Tree::Name(name) => names[*name],
            Tree::Call(parts) => body.dual(&all(parts), body),
            Tree::Conditional(parts) => {
                let parts = all(parts);
                parts[if parts[0].value < parts[1].value { 2 } else { 3 }]
            }
            Tree::Apply((_, operation), parts) => {
                let parts = all(parts);
                let [value, partials @ ..] =
                    operation(parts[0].value, parts[parts.len() - 1].value);
                let mut dual = Dual { value, ..Dual::default() };
                for (part, derivative) in parts.iter().zip(partials) {
                    let is_moderate = [value, derivative].iter().all(|it| it.abs() < 1e4);
                    dual.derivative += derivative * part.derivative;
                    dual.scale +=
                        if is_moderate { (derivative.abs() + 1e-3) * part.scale } else { f64::NAN };
                }
                dual
            }
        }
    }
}

pub fn check(bytes: &[u8]) {
    let choices = &mut Choices(bytes);
    let point = [0; 2].map(|_| choices.below(200) as f64 / 37.0 - 2.0);
    let body = Tree::new(choices, 2, false);
    let [first, condition, second, last] =
        [2, 1, 2, 4].map(|depth| Tree::new(choices, depth, true));
    let mut grammar = Grammar::math();
    let definition = format!("f(x, y, t, u) = {}", body.text());
    grammar.define_formula(&definition).unwrap();
    let [a, b, c, d] = [&first, &condition, &second, &last].map(Tree::text);
    let text = format!("t = x; u = y; t = {a}; {b} > 0 && (u = {c}); {d}");
    let expr = grammar.parse(&text).unwrap();
    let inputs = &NAMES[..2];

    let value = grammar.calculate(&text, inputs, &point).unwrap();
    let [mut partials, mut native, mut batch] = [[0.0; 2]; 3];
    for (flags, destination) in
        [(Flags::INTERPRET, &mut partials), (Flags::NATIVE_NOW, &mut native)]
    {
        let program = expr.compile_gradient(inputs, inputs, flags).unwrap();
        assert!(same(program.eval_assigned(&point, destination).unwrap(), value), "{text}");
    }
    let columns = point.each_ref().map(Column::repeat);
    let destination = &mut batch.each_mut().map(std::slice::from_mut);
    let exact = expr.compile_gradient(inputs, inputs, Flags::EXACT).unwrap();
    exact.eval_batch_assigned(&columns, &mut [0.0], destination, 1).unwrap();

    for by in 0..2 {
        assert!(same(partials[by], native[by]) && same(partials[by], batch[by]), "{text}");
        let input =
            |at: usize| Dual { value: point[at], derivative: f64::from(at == by), scale: 1.0 };
        let mut names = [0, 1, 0, 1].map(input);
        names[2] = first.dual(&names, &body);
        if condition.dual(&names, &body).value > 0.0 {
            names[3] = second.dual(&names, &body);
        }
        let expected = last.dual(&names, &body);
        let written = expr.derivative(NAMES[by]).unwrap().write(Format::Infix).unwrap();
        for found in [partials[by], grammar.calculate(&written, inputs, &point).unwrap()] {
            // Rust's functions may round differently from the library's, and so take another branch.
            // The derivatives are compared only if the values agree.
            let is_comparable = expected.scale.is_finite() && same(expected.value, value);
            assert!(
                !is_comparable || (found - expected.derivative).abs() <= 1e-9 * expected.scale,
                "{found} and not {}: {text} with {definition}, by {by} at {point:?}, as {written}",
                expected.derivative
            );
        }
    }
}
