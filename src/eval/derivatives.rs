//! The derivative of each primitive. Symbolic derivatives and gradients both use these rules.
//! `calculus/stability.rs` adds special cases for gradients, where these formulas would overflow or
//! lose precision.
//!
//! Each rule is written in RPN. `x`, `y` and `z` are the operands, and `r` is the operation's
//! result. `s` is the *seed*, the derivative that the chain rule multiplies by. It is the operand's
//! derivative in forward mode, and the result's adjoint in reverse mode. So the rule for `sin` is
//! `s x Cos *`.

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

/// Returns the rule for the derivative of a unary primitive.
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
        // The usual formula, `1 - r^2`, would lose all its digits to cancellation for large `x`.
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
        // The derivative of digamma is not a primitive. A reduction combines many rows, so the
        // gradient treats it separately.
        Digamma | Reduction(_) => return DerivativeRule::Unknown,
    })
}

/// Returns the rules for the partial derivatives with respect to `x` and to `y`.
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

/// The rules for the three operands of `fma(x, y, z)`.
pub const OF_FMA: [DerivativeRule; 3] =
    [DerivativeRule::Is(rpn!(s y *)), DerivativeRule::Is(rpn!(x s *)), DerivativeRule::Is(rpn!(s))];
/// The chain rule for a call of a host's callback: the seed `s` times `x`. Here `x` is not an
/// operand, but the value of the partial derivative that the host supplied for the callback.
pub const TIMES_X: Rpn = rpn!(s x *);
/// The rules for the three operands of `x ? y : z`.
pub const OF_CHOICE: [DerivativeRule; 3] = [
    DerivativeRule::Flat,
    DerivativeRule::If(rpn!(x), rpn!(s)),
    DerivativeRule::Unless(rpn!(x), rpn!(s)),
];

/// How to compute the derivative of an operation with respect to one of its operands.
#[derive(Clone, Copy)]
pub enum DerivativeRule {
    /// The operation is piecewise constant, like `floor`. The derivative is exactly 0, even if the
    /// seed is infinite or NaN.
    Flat,
    /// The derivative has no rule in this file.
    Unknown,
    /// The derivative is this formula.
    Is(Rpn),
    /// A condition and a formula. The derivative is the formula where the condition is true, and
    /// exactly 0 elsewhere.
    If(Rpn, Rpn),
    /// Like `If`, but the formula applies where the condition is false.
    Unless(Rpn, Rpn),
}

pub type Rpn = &'static [Word];

/// One token of a rule.
#[derive(Clone, Copy)]
pub enum Word {
    Operand(usize),
    Result,
    Seed,
    Number(f64),
    Unary(Unary),
    Binary(Binary),
}

/// The values that a rule can refer to: the operation's operands, its result, and the seed.
pub struct RuleInputs<'a, V> {
    pub operands: &'a [V],
    pub result: V,
    pub seed: V,
}

/// The values and operations with which rules are evaluated: symbolic terms for a written
/// derivative, or registers for a gradient.
pub trait Algebra {
    type Value: Copy;

    fn number(number: f64) -> Self::Value;
    fn unary(&mut self, operation: Unary, x: Self::Value) -> Result<Self::Value>;
    fn binary(&mut self, operation: Binary, x: Self::Value, y: Self::Value) -> Result<Self::Value>;

    fn evaluate_rule(
        &mut self,
        words: Rpn,
        inputs: &RuleInputs<Self::Value>,
    ) -> Result<Self::Value> {
        // No rule needs a deeper stack than this. The initial contents are never read.
        let mut stack = [inputs.seed; 5];
        let mut len = 0;
        for &word in words {
            let (taken, value) = match word {
                Word::Operand(position) => (0, inputs.operands[position]),
                Word::Result => (0, inputs.result),
                Word::Seed => (0, inputs.seed),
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
