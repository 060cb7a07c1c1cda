//! The operations of a native loop, in AVX2. Each gives the bits that a block gives.

use crate::backend::native::assembler::{Assembler, Place, avx, fma, rounding_mode, x64};
use crate::compile::code::{Code, Op, Operand};
use crate::grammar::operations::{Binary, Unary};

/// So many vector registers hold values. The rest are spare: one for each operand, and one more.
pub const REGISTERS: u8 = 12;
pub const SPARE: [u8; 4] = [12, 13, 14, 15];
/// A constant that is loaded once for all the vectors that go side by side.
pub const SHARED: u8 = SPARE[3];

const ZERO: u64 = 0;
const ONE: u64 = 1.0_f64.to_bits();
const SIGN: u64 = 1 << 63;
const ALL: u64 = u64::MAX;
const LARGEST: u64 = f64::MAX.to_bits();
/// What the operations need in the pool.
pub const CONSTANTS: [u64; 7] = [ZERO, ONE, SIGN, !SIGN, ALL, LARGEST, SIGN | LARGEST];

#[derive(Clone, Copy)]
pub enum Value {
    Number(Place),
    /// A register with all bits set where a truth value is 1.
    Mask(u8),
}

/// If results must be `exact`, powers are the C library's.
pub fn can_fuse(op: Op, exact: bool) -> bool {
    use {Binary::*, Unary::*};
    match op {
        Op::Unary(operation, _) => {
            matches!(operation, Neg | Abs | Sqrt | Floor | Ceil | Trunc | Rint)
        }
        Op::Binary(Pow, _, exponent) => !exact && exponent.small_exponent() >= Some(3),
        Op::Binary(operation, ..) => {
            matches!(operation, Add | Sub | Mul | Div | Lt | Le | Eq | Ne | Min | Max)
        }
        _ => !matches!(op, Op::Element(..) | Op::Fma(_) | Op::Call(..) | Op::Set(_)),
    }
}

/// The constant that `op` can take from [`SHARED`].
pub fn shared_constant(op: Op) -> Option<u64> {
    match op {
        Op::Binary(Binary::Pow, ..) => None,
        Op::Binary(_, Operand::Constant(bits), _) | Op::Binary(_, _, Operand::Constant(bits)) => {
            Some(bits)
        }
        _ => None,
    }
}

/// Computes into `work`, which may be where an operand is. So nothing but the last instruction of
/// an operation writes there.
pub fn operation(
    out: &mut Assembler,
    code: &Code,
    op: Op,
    work: u8,
    [x, y, z]: [Value; 3],
) -> Value {
    match op {
        Op::Unary(operation, _) => unary(out, operation, work, x),
        Op::Binary(Binary::Pow, _, exponent) => {
            return whole_power(out, x, exponent.small_exponent().expect("it can be fused") as u32);
        }
        Op::Binary(operation, left, right) => {
            return match logic(out, code, op, work, [x, y]) {
                Some(mask) => mask,
                None => binary(out, operation, work, [x, y], [left.number(), right.number()]),
            };
        }
        Op::End(operands) => return select(out, work, [x, y, z], code.three(operands), code),
        _ => return x,
    }
    Value::Number(Place::Xmm(work))
}

fn unary(out: &mut Assembler, operation: Unary, work: u8, x: Value) {
    let x = in_register(out, x, 0);
    match (operation, rounding_mode(operation)) {
        (_, Some(mode)) => x64!(out; vroundpd Ry(work), Ry(x), mode),
        (Unary::Neg, _) => avx!(out; vxorpd work, x; out.vector(SIGN)),
        (Unary::Abs, _) => avx!(out; vandpd work, x; out.vector(!SIGN)),
        _ => x64!(out; vsqrtpd Ry(work), Ry(x)),
    }
}

/// The compiler writes and, or, exclusive or and not as these four operations on truth values.
fn logic(out: &mut Assembler, code: &Code, op: Op, work: u8, [x, y]: [Value; 2]) -> Option<Value> {
    let Op::Binary(operation @ (Binary::Mul | Binary::Max | Binary::Ne | Binary::Eq), left, right) =
        op
    else {
        return None;
    };
    let is_not = operation == Binary::Eq && right == Operand::Constant(ZERO);
    if !code.is_truth(left) || !code.is_truth(right) || operation == Binary::Eq && !is_not {
        return None;
    }
    let x = mask(out, x, 0);
    let y = if is_not { out.vector(ALL) } else { Place::Xmm(mask(out, y, 1)) };
    match operation {
        Binary::Mul => avx!(out; vandpd work, x; y),
        Binary::Max => avx!(out; vorpd work, x; y),
        _ => avx!(out; vxorpd work, x; y),
    }
    Some(Value::Mask(work))
}

fn binary(
    out: &mut Assembler,
    operation: Binary,
    work: u8,
    [x, y]: [Value; 2],
    constants: [Option<f64>; 2],
) -> Value {
    let (mut x, mut y) = (number(out, x, 0), number(out, y, 1));
    // Only the second operand can be in memory.
    if matches!(operation, Binary::Add | Binary::Mul) && !matches!(x, Place::Xmm(_)) {
        (x, y) = (y, x);
    }
    let x = in_register(out, Value::Number(x), 0);
    match operation {
        Binary::Add => avx!(out; vaddpd work, x; y),
        Binary::Sub => avx!(out; vsubpd work, x; y),
        Binary::Mul => avx!(out; vmulpd work, x; y),
        Binary::Div => avx!(out; vdivpd work, x; y),
        Binary::Min | Binary::Max => {
            let y = in_register(out, Value::Number(y), 1);
            extreme(out, operation == Binary::Max, work, [x, y], constants);
        }
        Binary::Lt => avx!(out; vcmpltpd work, x; y; 1),
        Binary::Le => avx!(out; vcmplepd work, x; y; 1),
        Binary::Eq => avx!(out; vcmpeqpd work, x; y; 1),
        Binary::Ne => avx!(out; vcmpneqpd work, x; y; 1),
        _ => unreachable!("{operation:?} is not fused"),
    }
    if operation.compares() { Value::Mask(work) } else { Value::Number(Place::Xmm(work)) }
}

/// The processor's own gives its second operand for a NaN, and for zeros of both signs. That is
/// right if the first is a constant that is neither. Otherwise it is done both ways, as in `primitives`.
fn extreme(
    out: &mut Assembler,
    is_max: bool,
    work: u8,
    [x, y]: [u8; 2],
    constants: [Option<f64>; 2],
) {
    let [first, second, third, _] = SPARE;
    let is_plain = constants.map(|it| it.is_some_and(|constant| constant.abs() > 0.0));
    let (x, y) = if is_plain[1] { (y, x) } else { (x, y) };
    match (is_plain.contains(&true), is_max) {
        (true, true) => x64!(out; vmaxpd Ry(work), Ry(x), Ry(y)),
        (true, false) => x64!(out; vminpd Ry(work), Ry(x), Ry(y)),
        (false, false) => x64!(out
            ; vminpd Ry(third), Ry(x), Ry(y)
            ; vminpd Ry(first), Ry(y), Ry(x)
            ; vorpd Ry(work), Ry(first), Ry(third)
        ),
        (false, true) => {
            avx!(out; vxorpd first, x; out.vector(SIGN));
            avx!(out; vxorpd second, y; out.vector(SIGN));
            extreme(out, false, first, [first, second], constants);
            avx!(out; vxorpd work, first; out.vector(SIGN));
        }
    }
}

/// The steps of `transcendental::whole_power`.
fn whole_power(out: &mut Assembler, x: Value, n: u32) -> Value {
    let (x, [_, mut high, low, mut next]) = (in_register(out, x, 0), SPARE);
    let (is_odd, before) = if n % 2 == 1 { (true, n - 1) } else { (false, n / 2) };
    x64!(out; vmulpd Ry(high), Ry(x), Ry(x); vmovapd Ry(low), Ry(x));
    fma!(out; vfmsub213ps low, x, high);
    for bit in (0..before.ilog2()).rev() {
        if bit + 1 < before.ilog2() {
            x64!(out; vaddpd Ry(low), Ry(low), Ry(low); vmulpd Ry(low), Ry(low), Ry(high));
            x64!(out; vmulpd Ry(next), Ry(high), Ry(high));
            fma!(out; vfmsub213ps high, high, next);
            x64!(out; vaddpd Ry(low), Ry(low), Ry(high));
            (high, next) = (next, high);
        }
        if before >> bit & 1 == 1 {
            x64!(out; vmulpd Ry(next), Ry(high), Ry(x));
            fma!(out; vfmsub213ps high, x, next);
            fma!(out; vfmadd213ps low, x, high);
            (high, next) = (next, high);
        }
    }
    let factor = if is_odd { x } else { high };
    if !is_odd {
        x64!(out; vaddpd Ry(low), Ry(low), Ry(low));
    }
    x64!(out; vmulpd Ry(low), Ry(low), Ry(factor));
    avx!(out; vminpd low, low; out.vector(LARGEST));
    avx!(out; vmaxpd low, low; out.vector(SIGN | LARGEST));
    fma!(out; vfmadd213ps high, factor, low);
    Value::Number(Place::Xmm(high))
}

fn select(
    out: &mut Assembler,
    work: u8,
    [condition, then, otherwise]: [Value; 3],
    operands: [Operand; 3],
    code: &Code,
) -> Value {
    let condition = mask(out, condition, 0);
    let is_truth = code.is_truth(operands[1]) && code.is_truth(operands[2]);
    let mut branch = |value, position| match is_truth {
        true => mask(out, value, position),
        false => in_register(out, value, position),
    };
    // These two are how the compiler writes `&&` and `||`.
    match operands {
        [_, _, Operand::Constant(ZERO)] => {
            let then = branch(then, 1);
            x64!(out; vandpd Ry(work), Ry(condition), Ry(then));
        }
        [_, Operand::Constant(ONE), _] if is_truth => {
            let otherwise = branch(otherwise, 2);
            x64!(out; vorpd Ry(work), Ry(condition), Ry(otherwise));
        }
        _ => {
            let (then, otherwise) = (branch(then, 1), branch(otherwise, 2));
            x64!(out; vblendvpd Ry(work), Ry(otherwise), Ry(then), Ry(condition));
        }
    }
    if is_truth { Value::Mask(work) } else { Value::Number(Place::Xmm(work)) }
}

pub fn put_number(out: &mut Assembler, place: Place, value: Value) {
    match (place, in_register(out, value, 0)) {
        (Place::Memory(base, offset), source) => x64!(out; vmovupd [Rq(base) + offset], Ry(source)),
        (Place::Xmm(home), source) if home != source => x64!(out; vmovapd Ry(home), Ry(source)),
        _ => {}
    }
}

pub fn put_mask(out: &mut Assembler, home: u8, value: Value) {
    let source = mask(out, value, 0);
    put_number(out, Place::Xmm(home), Value::Number(Place::Xmm(source)));
}

// These three change a value's form if need be, in the spare register of the operand's position.

fn number(out: &mut Assembler, value: Value, position: usize) -> Place {
    match value {
        Value::Number(place) => place,
        Value::Mask(mask) => {
            avx!(out; vandpd SPARE[position], mask; out.vector(ONE));
            Place::Xmm(SPARE[position])
        }
    }
}

fn in_register(out: &mut Assembler, value: Value, position: usize) -> u8 {
    match number(out, value, position) {
        Place::Xmm(register) => register,
        place => {
            avx!(out; vmovupd SPARE[position]; place);
            SPARE[position]
        }
    }
}

/// NaN is true.
fn mask(out: &mut Assembler, value: Value, position: usize) -> u8 {
    if let Value::Mask(mask) = value {
        return mask;
    }
    let number = in_register(out, value, position);
    avx!(out; vcmpneqpd SPARE[position], number; out.vector(ZERO); 1);
    SPARE[position]
}
