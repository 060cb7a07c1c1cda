//! Writes the machine instructions that compute one typed instruction on one vector of rows. The instruction's
//! `Recipe` says which machine instructions to use.

use super::recipes::{
    FLOAT_ADD, FLOAT_DIV, FLOAT_MAX, FLOAT_MIN, FLOAT_MUL, Recipe, Step, float_opcode,
};
use super::registers::SCRATCH;
use crate::asm::x86_64::assembler::At::{self, Register};
use crate::asm::x86_64::opcodes::*;
use crate::asm::x86_64::vector::{MASK_REGISTER, VectorEncoder, VectorSize};
use crate::batch::types::Type;

/// The truth table with which `vpternlog` computes `a ? b : c`.
const SELECT_TRUTH_TABLE: u8 = 0xCA;
/// The truth table with which `vpternlog` computes `(a ^ b) & (a ^ c)`.
const OVERFLOW_TRUTH_TABLE: u8 = 0x18;

/// Writes the code for a step, and returns the register that holds the result, which is usually `target`.
///
/// `target` may also hold an operand, so only the last machine instruction writes to it. If operand number `i` is
/// in memory but is needed in a register, it is loaded into `SCRATCH[i]`. Only the recipes for powers use the last
/// scratch register.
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
        Recipe::SumOverflow(greater) => return sum_overflow(out, greater, target, operands),
        Recipe::FloatPower(exponent) => float_power(out, exponent, target, x, y),
        Recipe::DoublePower(exponent) => return double_power(out, exponent, operands),
        Recipe::NarrowDouble | Recipe::NarrowInteger => unreachable!("see `narrowing`"),
    }
    target
}

/// Returns the first two operands as an instruction's two sources, in reverse order if `swaps` is true. Only the
/// second source may be in memory, so the first is loaded into a register if necessary.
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
    // Expand the mask register's bits to whole lanes, with `vpmovm2b`, `vpmovm2w`, `vpmovm2d` or `vpmovm2q`.
    let expand = xf3_0f38(if element.size() < 4 { 0x28 } else { 0x38 });
    let expand = expand.wide(matches!(element.size(), 2 | 8));
    out.put(expand, [target, 0], Register(MASK_REGISTER), None);
}

/// Writes `mask ? then : otherwise`, and returns the register that holds the result.
fn select(out: &mut VectorEncoder, target: u8, [mask, then, otherwise]: [At; 3]) -> u8 {
    if out.size == VectorSize::Avx512 {
        return ternary_logic(out, SELECT_TRUTH_TABLE, [mask, then, otherwise]);
    }
    let mask = out.in_register(mask, SCRATCH[0]);
    let otherwise = out.in_register(otherwise, SCRATCH[2]);
    out.put(PBLENDVB, [target, otherwise], then, Some(mask << 4));
    target
}

/// Writes the code that sets the sign bit of each lane in which the wrapping `sum` of `x` and `y` has overflowed, and
/// returns the register that holds the result. `greater` is the opcode of a signed `>`.
fn sum_overflow(out: &mut VectorEncoder, greater: Opcode, target: u8, [sum, x, y]: [At; 3]) -> u8 {
    if out.size == VectorSize::Avx512 {
        // A sum has overflowed if its sign differs from the signs of both terms.
        return ternary_logic(out, OVERFLOW_TRUTH_TABLE, [sum, x, y]);
    }
    // Without an overflow, `x > sum` holds exactly when `y` is negative. So the sum has overflowed if exactly one of
    // `x > sum` and `y < 0` holds.
    let x = out.in_register(x, SCRATCH[1]);
    out.binary(greater, SCRATCH[0], x, sum);
    out.binary(PXOR, target, SCRATCH[0], y);
    target
}

/// Writes AVX-512's `vpternlog`, which computes any function of three bits from its truth table. Returns the register
/// that holds the result.
fn ternary_logic(out: &mut VectorEncoder, truth_table: u8, [a, b, c]: [At; 3]) -> u8 {
    // The instruction overwrites its first source, so copy that operand to a scratch register.
    let b = out.in_register(b, SCRATCH[1]);
    out.load(SCRATCH[0], a);
    out.put(PTERNLOG, [SCRATCH[0], b], c, Some(truth_table));
    SCRATCH[0]
}

/// Writes the minimum as `primitives` defines it, which propagates a NaN and prefers -0 to +0.
///
/// The processor's minimum just returns its second source if either source is NaN or both are zeros. So this
/// computes it with the operands in both orders, and ORs the two results.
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

/// Writes an integer power of float32 values, with the same operations as `kernels::float32::integer_power`. The
/// third and fourth powers are multiplied out in float32. Any other power is multiplied out in doubles, one half of
/// the vector at a time.
fn float_power(out: &mut VectorEncoder, exponent: i32, target: u8, x: At, one: At) {
    let x = out.in_register(x, SCRATCH[0]);
    let [_, base, lower, upper] = SCRATCH;
    if let 3 | 4 = exponent {
        let mul = float_opcode(FLOAT_MUL, Type::Float);
        out.binary(mul, lower, x, Register(x));
        return out.binary(mul, target, lower, Register(if exponent == 3 { x } else { lower }));
    }
    // The encoder is set for float32 elements, so the instructions on doubles need an explicit W bit.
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

/// Writes an integer power of doubles, with the same operations as `kernels::float64::integer_power`. For extra
/// precision, the running power is kept as an unevaluated sum `high + low`. Returns the register that holds the
/// result.
fn double_power(out: &mut VectorEncoder, exponent: u32, [x, largest, lowest]: [At; 3]) -> u8 {
    let [add, mul, min, max] = [FLOAT_ADD, FLOAT_MUL, FLOAT_MIN, FLOAT_MAX].map(x66_0f);
    // These are `vfmadd213pd` and `vfmsub213pd`, which compute `target = target * first ± second`.
    let [mul_add, mul_sub] = [0xA8, 0xAA].map(|byte| x66_0f38(byte).wide(true));
    let x = out.in_register(x, SCRATCH[0]);
    let [_, mut high, low, mut next] = SCRATCH;
    // The last multiplication is done separately, so that the result is rounded only once. It multiplies by `x` if
    // the exponent is odd, and is a squaring otherwise.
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
    // Clamp the correction `low` to the finite range. If it were infinite or NaN, it would turn an infinite result
    // into NaN.
    out.binary(min, low, low, largest);
    out.binary(max, low, low, lowest);
    out.binary(mul_add, high, factor, Register(low));
    high
}
