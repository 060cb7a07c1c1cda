//! Corrects the textbook's derivatives where they would overflow, lose digits, or multiply 0 by infinity.

use crate::compile::code::{Code, Instruction, Op, Operand, Register};
use crate::error::Result;
use crate::eval::derivatives::{Rpn, Word, rpn};
use crate::grammar::operations::{self, Binary, Unary};
use crate::system::memory;
use alloc::vec::Vec;

/// Returns a numerically stable formula for the derivative of `op` with respect to its operand at `position`, or
/// `None` if the usual formula is good enough. The result is two RPN expressions: the condition under which the
/// usual formula is inaccurate, and the formula to use in that case.
#[rustfmt::skip]
pub fn stable_form(op: Op, position: usize) -> Option<[Rpn; 2]> {
    use {Binary::*, Unary::*};
    const NEAR_ONE: Rpn = rpn!(x Abs 0.9375 >);
    const HUGE: Rpn = rpn!(x Abs 1e150 >);
    const SQUARES_OUT_OF_RANGE: Rpn = rpn!(x Abs y Abs + 1e150 > x Abs y Abs + 1e-150 < or);
    Some(match (op, position) {
        (Op::Unary(Asin, _), _) => [NEAR_ONE, rpn!(s 1 x - 1 x + * Sqrt /)],
        (Op::Unary(Acos, _), _) => [NEAR_ONE, rpn!(s Neg 1 x - 1 x + * Sqrt /)],
        (Op::Unary(Atanh, _), _) => [NEAR_ONE, rpn!(s 1 x - 1 x + * /)],
        (Op::Unary(Acosh, _), _) => [rpn!(x 1.0625 < x 1e150 > or), rpn!(s x 1 - Sqrt / x 1 + Sqrt /)],
        (Op::Unary(Asinh, _), _) => [HUGE, rpn!(s x Abs /)],
        (Op::Unary(Atan, _), _) => [HUGE, rpn!(s x / x /)],
        (Op::Unary(Log10, _), _) => [rpn!(x 1e307 >), rpn!(s x / 10 Log /)],
        (Op::Binary(Atan2, ..), 0) => [SQUARES_OUT_OF_RANGE, rpn!(s x x y / * y + /)],
        (Op::Binary(Atan2, ..), _) => [SQUARES_OUT_OF_RANGE, rpn!(s Neg y y x / * x + /)],
        (Op::Binary(Mod | Remainder, ..), 1) => [rpn!(x Abs 1e307 >), rpn!(s r y / x y / - *)],
        // Above 2^53, `y - 1` is rounded to an even number, so `x^(y - 1)` would lose the sign of `x`.
        (Op::Binary(Pow, ..), 0) => [rpn!(y Abs 9007199254740992.0 >), rpn!(s y * r * x Sign *)],
        (Op::Binary(Pow, ..), _) => [rpn!(x inf == r 0 == and), rpn!(s r *)],
        _ => return None,
    })
}

/// If the operand at `position` is one of the two operands of a product or a quotient, returns the other one. The
/// two factors of an `fma` count as a product.
pub fn other_side(op: Op, operands: &[Operand], position: usize) -> Option<Operand> {
    let has_sides = matches!(op, Op::Binary(Binary::Mul | Binary::Div, ..) | Op::Fma(_));
    (has_sides && position < 2).then(|| operands[1 - position])
}

/// Finds the intermediate results that can be infinite while the formula's value is finite, as `exp(-x)` is in
/// `1 / (1 + exp(-x))` at `x = -800`. The derivative needs a run-time test for overflow only at those results. Such
/// tests cost time, so they are left out elsewhere.
pub struct Infinities {
    /// For each register, which kind of operation that can give an infinity occurs anywhere in its computation. If
    /// several kinds do, this is the one that comes last in `Cause`.
    causes: Vec<Cause>,
    /// For each register, whether it may be infinite because of a logarithm, an exponential, a hyperbolic function
    /// or a power, either in its own instruction or in an earlier one whose infinity propagates to it.
    is_reached: Vec<bool>,
    /// For each register, whether a later operation can turn an infinity in that register into a finite number.
    is_absorbed: Vec<bool>,
}

/// What can make a value infinite when the inputs are finite, apart from a division by 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Nothing,
    Logarithm,
    /// An exponential, a hyperbolic function or a power.
    Growth,
}

impl Infinities {
    pub fn of(code: &Code) -> Result<Self> {
        let registers = code.registers as usize;
        let mut causes = memory::filled(Cause::Nothing, registers)?;
        let mut is_reached = memory::filled(false, registers)?;
        let mut is_absorbed = memory::filled(false, registers)?;
        for instruction @ &Instruction { result, op } in &code.instructions {
            let mut cause = cause_of(op);
            let mut may_be_infinite = cause != Cause::Nothing;
            operand_registers(code, instruction, |operand| {
                cause = cause.max(causes[operand as usize]);
                may_be_infinite |= is_reached[operand as usize] && !stays_finite(op, operand);
            });
            causes[result as usize] = cause;
            is_reached[result as usize] = may_be_infinite;
        }
        for instruction @ &Instruction { result, op } in code.instructions.iter().rev() {
            if is_absorbed[result as usize] || !passes_infinity_on(op) {
                operand_registers(code, instruction, |it| is_absorbed[it as usize] = true);
            } else if let Op::Binary(Binary::Div, _, Operand::Register(divisor)) = op {
                is_absorbed[divisor as usize] = true;
            }
        }
        Ok(Infinities { causes, is_reached, is_absorbed })
    }

    /// Whether a later operation can turn an infinity in `register` into a finite number.
    pub fn is_absorbed(&self, register: Register) -> bool {
        self.is_absorbed[register as usize]
    }

    /// Whether `register` can be infinite through an overflow while a value that is computed from it is finite.
    pub fn may_hide_overflow(&self, register: Register) -> bool {
        self.is_absorbed(register) && self.is_reached[register as usize]
    }

    /// Returns an RPN expression that tests at run time whether the instruction has overflowed while the value that
    /// is being differentiated is still finite. Returns `None` if no test is needed. Where the test is true, a
    /// small change of the operand at `position` leaves the instruction's result infinite. That operand then
    /// contributes exactly 0 to the derivative.
    ///
    /// In the expression, `x` is that operand, `y` is the other operand, `r` is the instruction's result, and `z`
    /// is the value that is being differentiated.
    pub fn overflow_test(
        &self,
        Instruction { result, op }: Instruction,
        operands: &[Operand],
        position: usize,
    ) -> Option<Rpn> {
        let cause_in = |x| match x {
            Operand::Register(register) => self.causes.get(register as usize).copied(),
            _ => None,
        };
        macro_rules! has_overflowed {
            ($($and:tt)*) => { Some(rpn!(r Abs inf == z Abs inf < and $($and)*)) };
        }
        match op {
            _ if !self.is_absorbed(result) => None,
            // A power can also be infinite at a pole, as `0^-1` is, and that must not count as an overflow. For
            // example, `1 / x^-1` and `1 / (1 / x)^y` can have a nonzero derivative at `x = 0`. So the test counts
            // an infinite power as an overflow only if the base is nonzero, and if either the base is finite or the
            // exponent exceeds 1.
            Op::Binary(Binary::Pow, ..) if position == 0 => {
                has_overflowed!(x 0 != and x Abs inf < y 1 > or and)
            }
            Op::Binary(Binary::Mul, x, y) if x == y => match cause_in(x) {
                Some(Cause::Growth) => has_overflowed!(),
                _ => None,
            },
            _ if cause_of(op) == Cause::Growth => has_overflowed!(),
            _ if cause_in(other_side(op, operands, position)?)? == Cause::Nothing => None,
            _ => has_overflowed!(x 0 != and x Abs inf < and),
        }
    }
}

/// Calls `visit` on each register that an instruction's result is computed from.
fn operand_registers(code: &Code, instruction: &Instruction, mut visit: impl FnMut(Register)) {
    let visit = |x| {
        if let Operand::Register(register) = x {
            visit(register);
        }
    };
    match instruction.op {
        Op::If(_) | Op::Else(_) => {}
        Op::End(operands) => code.three(operands).into_iter().for_each(visit),
        _ => code.reads(instruction, visit),
    }
}

fn cause_of(op: Op) -> Cause {
    use Unary::*;
    match op {
        Op::Unary(Exp | Exp2 | Expm1 | Sinh | Cosh, _) | Op::Binary(Binary::Pow, ..) => {
            Cause::Growth
        }
        Op::Unary(Log | Log2 | Log10, _) => Cause::Logarithm,
        _ => Cause::Nothing,
    }
}

/// Whether `op` stops an infinity in `operand` from propagating, so that the result is not infinite. For example,
/// `tanh(x)` and `1 / x` are finite for an infinite `x`.
fn stays_finite(op: Op, operand: Register) -> bool {
    use Unary::*;
    match op {
        Op::Unary(operation, _) => matches!(operation, Sin | Cos | Tanh | Atan | Erf | Erfc),
        Op::Binary(Binary::Div, dividend, _) => dividend != Operand::Register(operand),
        Op::Binary(operation, ..) => operation.compares(),
        _ => false,
    }
}

/// Whether an infinity in the first operand of `op` always shows in the result, as an infinity or a NaN. That is
/// true of `x + y`, for example, but not of `tanh(x)`. An operation that has no derivative, such as a comparison,
/// also counts as true.
fn passes_infinity_on(op: Op) -> bool {
    use {Binary::*, Unary::*};
    match op {
        Op::Unary(Reduction(reduction), _) => {
            matches!(reduction, operations::Reduction::Sum | operations::Reduction::Mean)
        }
        Op::Unary(operation, _) => matches!(operation, Neg | Abs | Sqrt | Log | Sin | Cos),
        Op::Binary(operation, ..) => {
            matches!(operation, Add | Sub | Mul | Div) || operation.compares()
        }
        _ => !matches!(op, Op::Call(..)),
    }
}
