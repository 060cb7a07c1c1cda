//! Writes the machine instructions of a recipe, for one vector.

use super::recipes::{
    FLOAT_ADD, FLOAT_DIV, FLOAT_MAX, FLOAT_MIN, FLOAT_MUL, Recipe, Step, float_opcode,
};
use super::registers::SCRATCH;
use crate::asm::x86_64::assembler::At::{self, Register};
use crate::asm::x86_64::opcodes::*;
use crate::asm::x86_64::vector::{VectorEncoder, VectorSize};
use crate::batch::types::Type;

/// An AVX-512 comparison writes one bit for each lane to this mask register, K1.
const MASK_REGISTER: u8 = 1;
/// The truth table with which `vpternlog` computes `a ? b : c`.
const SELECT_TRUTH_TABLE: u8 = 0xCA;

/// Computes a step, and returns the register that holds the result, which is usually `target`.
///
/// An operand may be in `target`, so only the last instruction writes there. An operand that must come from
/// a register is loaded into the scratch register of its position. Only a power uses the last scratch register.
pub fn write(out: &mut VectorEncoder, step: &Step, target: u8, operands: [At; 3]) -> u8 {
    let [x, y, z] = operands;
    let element = step.element;
    match step.recipe {
        Recipe::Unary { opcode, immediate } => out.put(opcode, [target, 0], x, immediate),
        Recipe::Binary { opcode, commutes } => {
            let (first, second) = sources(out, operands, commutes && !matches!(x, Register(_)));
            out.binary(opcode, target, first, second);
        }
        Recipe::Compare { opcode, predicate, commutes } => {
            let sources = sources(out, operands, commutes && !matches!(x, Register(_)));
            compare(out, opcode, predicate, element, target, sources);
        }
        Recipe::Less(greater) => {
            let sources = sources(out, operands, true);
            compare(out, greater, None, element, target, sources);
        }
        Recipe::Clamp { opcode, constant } => {
            let (first, second) = sources(out, operands, constant == 1);
            out.binary(opcode, target, first, second);
        }
        Recipe::Shift { digit, count } => {
            let x = Register(out.in_register(x, SCRATCH[0]));
            out.put(shift_by_immediate(element.size()), [digit, target], x, Some(count));
        }
        Recipe::Minimum => {
            let x = out.in_register(x, SCRATCH[0]);
            let y = out.in_register(y, SCRATCH[1]);
            minimum(out, element, target, x, y);
        }
        Recipe::Maximum => maximum(out, element, target, x, y, z),
        Recipe::Copy => return out.in_register(x, target),
        Recipe::Select => return select(out, target, operands),
        Recipe::FloatPower(exponent) => float_power(out, exponent, target, x, y),
        Recipe::DoublePower(exponent) => return double_power(out, exponent, operands),
        Recipe::NarrowDouble | Recipe::NarrowInteger => unreachable!("see `narrowing`"),
    }
    target
}

/// Returns the first two operands as an instruction's sources, of which only the second can be in memory.
fn sources(out: &mut VectorEncoder, [x, y, _]: [At; 3], swaps: bool) -> (u8, At) {
    if swaps { (out.in_register(y, SCRATCH[1]), x) } else { (out.in_register(x, SCRATCH[0]), y) }
}

/// Sets all bits of each lane of `target` in which the comparison holds, and clears the other lanes.
fn compare(
    out: &mut VectorEncoder,
    opcode: Opcode,
    predicate: Option<u8>,
    element: Type,
    target: u8,
    (first, second): (u8, At),
) {
    if out.size == VectorSize::Avx2 {
        return out.put(opcode, [target, first], second, predicate);
    }
    out.put(opcode, [MASK_REGISTER, first], second, predicate);
    // This is `vpmovm2b`, `vpmovm2w`, `vpmovm2d` or `vpmovm2q`.
    let expand = xf3_0f38(if element.size() < 4 { 0x28 } else { 0x38 });
    let expand = expand.wide(matches!(element.size(), 2 | 8));
    out.put(expand, [target, 0], Register(MASK_REGISTER), None);
}

/// Returns the register of the result.
fn select(out: &mut VectorEncoder, target: u8, [mask, then, otherwise]: [At; 3]) -> u8 {
    if out.size == VectorSize::Avx512 {
        // The instruction overwrites its first source, so that is a copy of the mask.
        let then = out.in_register(then, SCRATCH[1]);
        out.load(SCRATCH[0], mask);
        out.put(PTERNLOG, [SCRATCH[0], then], otherwise, Some(SELECT_TRUTH_TABLE));
        return SCRATCH[0];
    }
    let mask = out.in_register(mask, SCRATCH[0]);
    let otherwise = out.in_register(otherwise, SCRATCH[2]);
    out.put(PBLENDVB, [target, otherwise], then, Some(mask << 4));
    target
}

/// The processor's minimum returns its second source for a NaN and for two zeros. The OR of both orders
/// therefore keeps a NaN and prefers -0, as the definition in `primitives` does.
fn minimum(out: &mut VectorEncoder, element: Type, target: u8, x: u8, y: u8) {
    let opcode = float_opcode(FLOAT_MIN, element);
    out.binary(opcode, SCRATCH[2], x, Register(y));
    out.binary(opcode, SCRATCH[0], y, Register(x));
    out.binary(POR, target, SCRATCH[0], Register(SCRATCH[2]));
}

/// Computes `-minimum(-x, -y)`.
fn maximum(out: &mut VectorEncoder, element: Type, target: u8, x: At, y: At, sign: At) {
    for (operand, negated) in [(x, SCRATCH[0]), (y, SCRATCH[1])] {
        let operand = out.in_register(operand, negated);
        out.binary(PXOR, negated, operand, sign);
    }
    minimum(out, element, SCRATCH[0], SCRATCH[0], SCRATCH[1]);
    out.binary(PXOR, target, SCRATCH[0], sign);
}

/// Follows the steps of the kernel for integer powers of floats. The third and fourth powers are multiplied
/// out in floats, and any other in doubles, one half of the vector at a time.
fn float_power(out: &mut VectorEncoder, exponent: i32, target: u8, x: At, one: At) {
    let x = out.in_register(x, SCRATCH[0]);
    let [_, base, lower, upper] = SCRATCH;
    if let 3 | 4 = exponent {
        let mul = float_opcode(FLOAT_MUL, Type::Float);
        out.binary(mul, lower, x, Register(x));
        return out.binary(mul, target, lower, Register(if exponent == 3 { x } else { lower }));
    }
    // The encoder is set for floats, so the instructions on doubles need an explicit W bit.
    let [mul, div] = [FLOAT_MUL, FLOAT_DIV].map(|byte| x66_0f(byte).wide(true));
    let magnitude = exponent.unsigned_abs();
    out.extract_upper_half(upper, x);
    for (half, power) in [(x, lower), (upper, upper)] {
        out.put(CVTPS2PD, [base, 0], Register(half), None);
        let mut so_far = base;
        for bit in (0..magnitude.ilog2()).rev() {
            out.binary(mul, power, so_far, Register(so_far));
            so_far = power;
            if magnitude >> bit & 1 == 1 {
                out.binary(mul, power, power, Register(base));
            }
        }
        if exponent < 0 {
            let one = out.in_register(one, base);
            out.binary(div, power, one, Register(power));
        }
        out.put(CVTPD2PS.wide(true), [power, 0], Register(power), None);
    }
    out.join_halves(target, lower, upper);
}

/// Follows the steps of the kernel for integer powers of doubles, which keeps the power as an unevaluated sum
/// `high + low`. Returns the register of the result.
fn double_power(out: &mut VectorEncoder, exponent: u32, [x, largest, lowest]: [At; 3]) -> u8 {
    let [add, mul, min, max] = [FLOAT_ADD, FLOAT_MUL, FLOAT_MIN, FLOAT_MAX].map(x66_0f);
    // These multiply their target by the first source, and then add or subtract the second.
    let [mul_add, mul_sub] = [0xA8, 0xAA].map(|byte| x66_0f38(byte).wide(true));
    let x = out.in_register(x, SCRATCH[0]);
    let [_, mut high, low, mut next] = SCRATCH;
    // The last multiplication is by `x` or is a squaring, and rounds the result only once.
    let is_odd = exponent % 2 == 1;
    let before_last = if is_odd { exponent - 1 } else { exponent / 2 };
    out.binary(mul, high, x, Register(x));
    out.load(low, Register(x));
    out.binary(mul_sub, low, x, Register(high));
    for bit in (0..before_last.ilog2()).rev() {
        // The first squaring was done above.
        if bit + 1 < before_last.ilog2() {
            out.binary(add, low, low, Register(low));
            out.binary(mul, low, low, Register(high));
            out.binary(mul, next, high, Register(high));
            out.binary(mul_sub, high, high, Register(next));
            out.binary(add, low, low, Register(high));
            (high, next) = (next, high);
        }
        if before_last >> bit & 1 == 1 {
            out.binary(mul, next, high, Register(x));
            out.binary(mul_sub, high, x, Register(next));
            out.binary(mul_add, low, x, Register(high));
            (high, next) = (next, high);
        }
    }
    let factor = if is_odd { x } else { high };
    if !is_odd {
        out.binary(add, low, low, Register(low));
    }
    out.binary(mul, low, low, Register(factor));
    // A correction that is not finite would turn an infinite result into NaN.
    out.binary(min, low, low, largest);
    out.binary(max, low, low, lowest);
    out.binary(mul_add, high, factor, Register(low));
    high
}
