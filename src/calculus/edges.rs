//! What the gradient does where the textbook's slopes would overflow, cancel, or multiply 0 by infinity.

use crate::compile::code::{Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::eval::derivatives::{Rpn, Word, rpn};
use crate::grammar::operations::{self, Binary, Unary};
use crate::system::memory;
use alloc::vec::Vec;

/// A condition, and the form that the slope by an operand takes where that holds.
#[rustfmt::skip]
pub fn careful_form(op: Op, position: usize) -> Option<[Rpn; 2]> {
    use {Binary::*, Unary::*};
    const NEAR_ONE: Rpn = rpn!(x Abs 0.9375 >);
    const HUGE: Rpn = rpn!(x Abs 1e150 >);
    const SQUARES_LEAVE: Rpn = rpn!(x Abs y Abs + 1e150 > x Abs y Abs + 1e-150 < or);
    Some(match (op, position) {
        (Op::Unary(Asin, _), _) => [NEAR_ONE, rpn!(s 1 x - 1 x + * Sqrt /)],
        (Op::Unary(Acos, _), _) => [NEAR_ONE, rpn!(s Neg 1 x - 1 x + * Sqrt /)],
        (Op::Unary(Atanh, _), _) => [NEAR_ONE, rpn!(s 1 x - 1 x + * /)],
        (Op::Unary(Acosh, _), _) => [rpn!(x 1.0625 < x 1e150 > or), rpn!(s x 1 - Sqrt / x 1 + Sqrt /)],
        (Op::Unary(Asinh, _), _) => [HUGE, rpn!(s x Abs /)],
        (Op::Unary(Atan, _), _) => [HUGE, rpn!(s x / x /)],
        (Op::Unary(Log10, _), _) => [rpn!(x 1e307 >), rpn!(s x / 10 Log /)],
        (Op::Binary(Atan2, ..), 0) => [SQUARES_LEAVE, rpn!(s x x y / * y + /)],
        (Op::Binary(Atan2, ..), _) => [SQUARES_LEAVE, rpn!(s Neg y y x / * x + /)],
        (Op::Binary(Mod | Remainder, ..), 1) => [rpn!(x Abs 1e307 >), rpn!(s r y / x y / - *)],
        // There `y - 1` is rounded to an even number.
        (Op::Binary(Pow, ..), 0) => [rpn!(y Abs 9007199254740992.0 >), rpn!(s y * r * x Sign *)],
        (Op::Binary(Pow, ..), _) => [rpn!(x inf == r 0 == and), rpn!(s r *)],
        _ => return None,
    })
}

/// The other side, if the operand at `position` is one side of a product or a quotient.
pub fn other_side(op: Op, operands: &[Operand], position: usize) -> Option<Operand> {
    let has_sides = matches!(op, Op::Binary(Binary::Mul | Binary::Div, ..) | Op::Fma(_));
    (has_sides && position < 2).then(|| operands[1 - position])
}

/// Where a formula's value can be finite though a part of it is not. A guard costs time, so most
/// operations should need none.
pub struct Infinities {
    /// By register.
    sources: Vec<Source>,
    /// By register, whether an infinity there can become a finite number further on.
    pub is_absorbed: Vec<bool>,
}

/// What may have made a value infinite, when the inputs are ordinary numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Nothing,
    Logarithm,
    Growth,
}

impl Infinities {
    pub fn of(code: &Code) -> Result<Self> {
        let len = code.registers as usize;
        let (mut sources, mut is_absorbed) =
            (memory::filled(Source::Nothing, len)?, memory::filled(false, len)?);
        let registers_of = |instruction: &Instruction, visit: &mut dyn FnMut(usize)| {
            let visit = |x| {
                if let Operand::Register(register) = x {
                    visit(register as usize);
                }
            };
            match instruction.op {
                Op::If(_) | Op::Else(_) => {}
                Op::End(operands) => code.three(operands).into_iter().for_each(visit),
                _ => code.reads(instruction, visit),
            }
        };
        for instruction in &code.instructions {
            let mut found = source(instruction.op);
            registers_of(instruction, &mut |register| found = found.max(sources[register]));
            sources[instruction.result as usize] = found;
        }
        for instruction in code.instructions.iter().rev() {
            if is_absorbed[instruction.result as usize] || !passes_infinity_on(instruction.op) {
                registers_of(instruction, &mut |register| is_absorbed[register] = true);
            } else if let Op::Binary(Binary::Div, _, Operand::Register(below)) = instruction.op {
                is_absorbed[below as usize] = true;
            }
        }
        Ok(Infinities { sources, is_absorbed })
    }

    /// The condition that `result` has run off to infinity while the formula's value is finite. It then
    /// stays there, so the operand `x` at `position` adds exactly 0. `y` is the other one, and `z` that value.
    pub fn has_run_off(
        &self,
        op: Op,
        operands: &[Operand],
        position: usize,
        result: usize,
    ) -> Option<Rpn> {
        let source_of = |x| match x {
            Operand::Register(register) => self.sources.get(register as usize).copied(),
            _ => None,
        };
        macro_rules! run_off {
            ($($and:tt)*) => { Some(rpn!(r Abs inf == z Abs inf < and $($and)*)) };
        }
        match op {
            _ if !self.is_absorbed[result] => None,
            // A pole has a slope of its own: `1 / x^-1` and `1 / (1 / x)^y` at 0.
            Op::Binary(Binary::Pow, ..) if position == 0 => {
                run_off!(x 0 != and x Abs inf < y 1 > or and)
            }
            Op::Binary(Binary::Mul, x, y) if x == y => {
                if source_of(x) == Some(Source::Growth) {
                    run_off!()
                } else {
                    None
                }
            }
            _ if source(op) == Source::Growth => run_off!(),
            _ if source_of(other_side(op, operands, position)?)? == Source::Nothing => None,
            _ => run_off!(x 0 != and x Abs inf < and),
        }
    }
}

fn source(op: Op) -> Source {
    use Unary::*;
    match op {
        Op::Unary(Exp | Exp2 | Expm1 | Sinh | Cosh, _) | Op::Binary(Binary::Pow, ..) => {
            Source::Growth
        }
        Op::Unary(Log | Log2 | Log10, _) => Source::Logarithm,
        _ => Source::Nothing,
    }
}

/// Whether no finite result comes of an infinite first operand.
fn passes_infinity_on(op: Op) -> bool {
    use {Binary::*, Unary::*};
    match op {
        Op::Unary(Reduction(total), _) => {
            matches!(total, operations::Reduction::Sum | operations::Reduction::Mean)
        }
        Op::Unary(operation, _) => matches!(operation, Neg | Abs | Sqrt | Log | Sin | Cos),
        Op::Binary(operation, ..) => {
            matches!(operation, Add | Sub | Mul | Div) || operation.compares()
        }
        _ => !matches!(op, Op::Call(..)),
    }
}
