//! The slope of each primitive. Both the written derivative and the gradient follow these; the gradient
//! has more to say at the edges, in `calculus/edges.rs`.
//!
//! A slope is in RPN. `x` and `y` are the operands, and `r` is the result. `s` is the slope that
//! the chain rule brings: the operand's going forward, and the result's going back.

use crate::error::Result;
use crate::grammar::operations::{Binary, Unary};
use core::f64::consts::FRAC_2_SQRT_PI;

#[rustfmt::skip]
macro_rules! word {
    (x) => { Word::Operand(0) };
    (y) => { Word::Operand(1) };
    (z) => { Word::Operand(2) };
    (inf) => { Word::Number(f64::INFINITY) };
    (r) => { Word::Result };
    (s) => { Word::Seed };
    (+) => { Word::Binary(Binary::Add) };
    (-) => { Word::Binary(Binary::Sub) };
    (*) => { Word::Binary(Binary::Mul) };
    (/) => { Word::Binary(Binary::Div) };
    (^) => { Word::Binary(Binary::Pow) };
    (==) => { Word::Binary(Binary::Eq) };
    (!=) => { Word::Binary(Binary::Ne) };
    (<) => { Word::Binary(Binary::Lt) };
    (>) => { Word::Binary(Binary::Gt) };
    (<=) => { Word::Binary(Binary::Le) };
    (>=) => { Word::Binary(Binary::Ge) };
    (and) => { Word::Binary(Binary::BitAnd) };
    (or) => { Word::Binary(Binary::BitOr) };
    (ldexp) => { Word::Binary(Binary::Ldexp) };
    ($function:ident) => { Word::Unary(Unary::$function) };
    ($number:tt) => { Word::Number($number as f64) };
}

macro_rules! rpn {
    ($($word:tt)+) => { &[$($crate::eval::derivatives::word!($word)),+] };
}

pub(crate) use {rpn, word};

pub fn of_unary(operation: Unary) -> DerivativeRule {
    use Unary::*;
    DerivativeRule::Is(match operation {
        SkipNan => rpn!(s),
        Neg => rpn!(s Neg),
        Abs => rpn!(s x Sign *),
        Sqrt => rpn!(s 2 r * /),
        Cbrt => rpn!(s 3 r 2 ^ * /),
        Exp => rpn!(s r *),
        Exp2 => rpn!(s 2 Log * r *),
        Expm1 => rpn!(s x Exp *),
        Log => rpn!(s x /),
        Log2 => rpn!(s x 2 Log * /),
        Log10 => rpn!(s x 10 Log * /),
        Log1p => rpn!(s 1 x + /),
        Sin => rpn!(s x Cos *),
        Cos => rpn!(s Neg x Sin *),
        Tan => rpn!(s 1 r 2 ^ + *),
        Asin => rpn!(s 1 x 2 ^ - Sqrt /),
        Acos => rpn!(s Neg 1 x 2 ^ - Sqrt /),
        Atan => rpn!(s 1 x 2 ^ + /),
        Sinh => rpn!(s x Cosh *),
        Cosh => rpn!(s x Sinh *),
        // Far from 0, `1 - r^2` would have no right digit.
        Tanh => rpn!(s x Cosh 2 ^ /),
        Asinh => rpn!(s x 2 ^ 1 + Sqrt /),
        Acosh => rpn!(s x 2 ^ 1 - Sqrt /),
        Atanh => rpn!(s 1 x 2 ^ - /),
        Erf => rpn!(s (FRAC_2_SQRT_PI) * x 2 ^ Neg Exp *),
        Erfc => rpn!(s (-FRAC_2_SQRT_PI) * x 2 ^ Neg Exp *),
        Lgamma => rpn!(s x Digamma *),
        Tgamma => rpn!(s x Digamma * r *),
        Factorial => rpn!(s x 1 + Digamma * r *),
        Floor | Ceil | Trunc | Round | Rint | Logb | Sign | BitNot | Orderings => {
            return DerivativeRule::Flat;
        }
        IsNan | IsInf | IsFinite | SignBit | Invert | Neither => return DerivativeRule::Flat,
        Reduction(_) if operation.is_test() => return DerivativeRule::Flat,
        // The gradient has a way of its own through these.
        Digamma | Reduction(_) => return DerivativeRule::Unknown,
    })
}

/// By `x`, and by `y`.
pub fn of_binary(operation: Binary) -> [DerivativeRule; 2] {
    use {Binary::*, DerivativeRule::*};
    let one_of = |first| [If(first, rpn!(s)), Unless(first, rpn!(s))];
    match operation {
        Add => [Is(rpn!(s)), Is(rpn!(s))],
        Sub => [Is(rpn!(s)), Is(rpn!(s Neg))],
        Mul => [Is(rpn!(s y *)), Is(rpn!(x s *))],
        Div => [Is(rpn!(s y /)), Is(rpn!(s y / r * Neg))],
        Pow => [
            Unless(rpn!(y 0 ==), rpn!(s y * x y 1 - ^ *)),
            Unless(rpn!(x 0 == y 0 > and), rpn!(s r * x Log *)),
        ],
        Fmod | Mod | Remainder => [Is(rpn!(s)), Is(rpn!(s r x - y / *))],
        Min => one_of(rpn!(x y <=)),
        Max => one_of(rpn!(x y >=)),
        Fmin | Fmax => one_of(rpn!(r x ==)),
        Fdim => [If(rpn!(x y >), rpn!(s)), If(rpn!(x y >), rpn!(s Neg))],
        Atan2 => [Is(rpn!(s x 2 ^ y 2 ^ + / y *)), Is(rpn!(s x 2 ^ y 2 ^ + / x * Neg))],
        Hypot => [Unless(rpn!(r 0 ==), rpn!(s x r / *)), Unless(rpn!(r 0 ==), rpn!(s y r / *))],
        CopySign => [Is(rpn!(s x Sign * r Sign *)), Flat],
        NextAfter | Beside => [Is(rpn!(s)), Flat],
        Ldexp => [Is(rpn!(s y ldexp)), Flat],
        Along | AlongKeepingDimensions => [Unknown, Flat],
        FloorDiv | Lt | Le | Gt | Ge | Eq | Ne | In | BitAnd | BitOr | BitXor | Shl | Shr
        | Choices => [Flat, Flat],
    }
}

pub const OF_FMA: [DerivativeRule; 3] =
    [DerivativeRule::Is(rpn!(s y *)), DerivativeRule::Is(rpn!(x s *)), DerivativeRule::Is(rpn!(s))];
/// Of a callback, where `x` is what its partial gives.
pub const TIMES_X: Rpn = rpn!(s x *);
/// Of `x ? y : z`.
pub const OF_CHOICE: [DerivativeRule; 3] = [
    DerivativeRule::Flat,
    DerivativeRule::If(rpn!(x), rpn!(s)),
    DerivativeRule::Unless(rpn!(x), rpn!(s)),
];

#[derive(Clone, Copy)]
pub enum DerivativeRule {
    /// A step, which adds exactly 0.
    Flat,
    Unknown,
    Is(Rpn),
    /// The second where the first is true. Elsewhere the operand is unused, and adds exactly 0.
    If(Rpn, Rpn),
    Unless(Rpn, Rpn),
}

pub type Rpn = &'static [Word];

#[derive(Clone, Copy)]
pub enum Word {
    Operand(usize),
    Result,
    Seed,
    Number(f64),
    Unary(Unary),
    Binary(Binary),
}

/// The operands and the result of one operation, and the slope that the chain rule brings.
pub struct RuleInputs<'a, V> {
    pub operands: &'a [V],
    pub result: V,
    pub seed: V,
}

/// What slopes are worked out in.
pub trait Algebra {
    type Value: Copy;

    fn number(number: f64) -> Self::Value;
    fn unary(&mut self, operation: Unary, x: Self::Value) -> Result<Self::Value>;
    fn binary(&mut self, operation: Binary, x: Self::Value, y: Self::Value) -> Result<Self::Value>;

    fn evaluate_rule(
        &mut self,
        words: Rpn,
        place: &RuleInputs<Self::Value>,
    ) -> Result<Self::Value> {
        let (mut stack, mut len) = ([place.seed; 5], 0);
        for &word in words {
            let (taken, value) = match word {
                Word::Operand(position) => (0, place.operands[position]),
                Word::Result => (0, place.result),
                Word::Seed => (0, place.seed),
                Word::Number(number) => (0, Self::number(number)),
                Word::Unary(operation) => (1, self.unary(operation, stack[len - 1])?),
                Word::Binary(operation) => {
                    (2, self.binary(operation, stack[len - 2], stack[len - 1])?)
                }
            };
            len = len + 1 - taken;
            stack[len - 1] = value;
        }
        Ok(stack[0])
    }
}
