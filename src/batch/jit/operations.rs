//! The operations of a native loop, in AVX2 and AVX-512. Each gives the bits that its kernel gives.

use super::encoding::Encoder;
use super::encoding::Operand::{self, Pool, Vector};
use crate::asm::x86_64::assembler::rounding_mode;
use crate::asm::x86_64::opcodes::{Opcode, x0f, x66_0f, x66_0f3a, x66_0f38, xf3_0f38};
use crate::batch::lower::code::{Instruction, Operation, real, small_exponent};
use crate::batch::lower::stages::Location;
use crate::batch::types::Type::{self, Double, Float};
use crate::grammar::operations::Binary::{self, *};
use crate::grammar::operations::Unary;

/// So many vector registers hold values. The rest are spare: one for each operand, and one more.
pub const REGISTERS: u8 = 12;
pub const SPARE: [u8; 4] = [12, 13, 14, 15];
/// A value that is loaded once for all the vectors that go side by side.
pub const SHARED: u8 = SPARE[3];

pub const LOAD: Opcode = x0f(0x10);
pub const STORE: Opcode = x0f(0x11);
pub const OR: Opcode = x66_0f(0xEB);
pub const XOR: Opcode = x66_0f(0xEF);
pub const ADDPD: Opcode = x66_0f(0x58);
pub const PADDD: Opcode = x66_0f(0xFE);
pub const PADDQ: Opcode = x66_0f(0xD4);
const LARGEST: [u64; 2] = [f64::MAX.to_bits(), f64::MIN.to_bits()];

/// How an instruction is done.
#[derive(Clone, Copy)]
pub enum Recipe {
    /// One instruction on one operand, with an immediate or none.
    One(Opcode, Option<u8>),
    /// The same on two, in their order. They may change places if the flag says so.
    Two(Opcode, Option<u8>, bool),
    /// The same on the two in reverse.
    Reversed(Opcode),
    /// With the number that chooses the direction, and the count.
    Shift(Opcode, u8, u8),
    Copy,
    Select,
    Extreme(Binary),
    Power(u32),
    Narrow(Type),
}

/// `None` if it cannot be in a loop. If results must be `exact`, powers are the C library's.
pub fn recipe(instruction: &Instruction<Location>, exact: bool) -> Option<Recipe> {
    let (element, is_signed) = (instruction.element, instruction.element.is_signed());
    let constant = match instruction.operands[1] {
        Location::Constant(bits) => Some(bits),
        _ => None,
    };
    Some(match instruction.operation {
        Operation::Copy => Recipe::Copy,
        Operation::Select => Recipe::Select,
        Operation::Cast(from) => return cast(from, element),
        Operation::Unary(Unary::Sqrt) => Recipe::One(on_reals(0x51, element), None),
        Operation::Unary(operation) => {
            Recipe::One(x66_0f3a(8 + u8::from(element == Double)), Some(rounding_mode(operation)?))
        }
        Operation::Binary(Pow) if element == Double && !exact => {
            Recipe::Power(small_exponent(real(constant?, element)).filter(|&n| n >= 3)? as u32)
        }
        Operation::Binary(operation) if element.is_real() => {
            return real_binary(operation, element);
        }
        Operation::Binary(operation) => return integer_binary(operation, element, constant),
        Operation::MulHigh => Recipe::Two(x66_0f(0xE4 + u8::from(is_signed)), None, true),
        Operation::MulHalves => {
            Recipe::Two(if is_signed { x66_0f38(0x28) } else { x66_0f(0xF4) }, None, true)
        }
        _ => return None,
    })
}

fn on_reals(byte: u8, element: Type) -> Opcode {
    if element == Double { x66_0f(byte) } else { x0f(byte) }
}

fn real_binary(operation: Binary, element: Type) -> Option<Recipe> {
    let (byte, test) = match operation {
        Add => (0x58, None),
        Mul => (0x59, None),
        Sub => (0x5C, None),
        Div => (0x5E, None),
        Eq => (0xC2, Some(0)),
        Lt => (0xC2, Some(1)),
        Le => (0xC2, Some(2)),
        Ne => (0xC2, Some(4)),
        _ => return matches!(operation, Min | Max).then_some(Recipe::Extreme(operation)),
    };
    Some(Recipe::Two(on_reals(byte, element), test, matches!(operation, Add | Mul | Eq | Ne)))
}

/// The tables go by the size of the lane.
fn integer_binary(operation: Binary, element: Type, constant: Option<u64>) -> Option<Recipe> {
    let (size, old, new) = (element.size().ilog2() as usize, x66_0f, x66_0f38);
    let opcode = match (operation, element.is_signed()) {
        (BitAnd, _) => old(0xDB),
        (BitOr, _) => OR,
        (BitXor, _) => XOR,
        (Add, _) => [old(0xFC), old(0xFD), PADDD, PADDQ][size],
        (Sub, _) => old([0xF8, 0xF9, 0xFA, 0xFB][size]),
        (Mul, _) => [None, Some(old(0xD5)), Some(new(0x40)), None][size]?,
        (Eq, _) => [old(0x74), old(0x75), old(0x76), new(0x29)][size],
        (Lt, _) => {
            return Some(Recipe::Reversed([old(0x64), old(0x65), old(0x66), new(0x37)][size]));
        }
        (Min, true) => *[new(0x38), old(0xEA), new(0x39)].get(size)?,
        (Min, false) => *[old(0xDA), new(0x3A), new(0x3B)].get(size)?,
        (Max, true) => *[new(0x3C), old(0xEE), new(0x3D)].get(size)?,
        (Max, false) => *[old(0xDE), new(0x3E), new(0x3F)].get(size)?,
        (Shl | Shr, _) => {
            let (direction, byte) = if operation == Shl { (6, 0x47) } else { (2, 0x45) };
            match constant {
                Some(count) => {
                    return Some(Recipe::Shift(old(0x70 + size as u8), direction, count as u8));
                }
                None => [None, None, Some(new(byte)), Some(new(byte).wide(true))][size]?,
            }
        }
        _ => return None,
    };
    Some(Recipe::Two(opcode, None, !matches!(operation, Sub | Shl | Shr)))
}

fn cast(from: Type, to: Type) -> Option<Recipe> {
    let opcode = match (from, to) {
        (Float, Double) => x0f(0x5A),
        (Double, Float) => return Some(Recipe::Narrow(from)),
        (Type::Int32, Float) => x0f(0x5B),
        _ if from.is_real() || to.is_real() => return None,
        _ if from.size() > to.size() => return Some(Recipe::Narrow(from)),
        _ => x66_0f38(pair(from, to) + if from.is_signed() { 0x20 } else { 0x30 }),
    };
    Some(Recipe::One(opcode, None))
}

/// The casts between integers have their opcodes in this order.
fn pair(narrow: Type, wide: Type) -> u8 {
    let pairs = [(1, 2), (1, 4), (1, 8), (2, 4), (2, 8), (4, 8)];
    pairs.iter().position(|&it| it == (narrow.size(), wide.size())).expect("the sizes differ") as u8
}

impl Recipe {
    /// What it needs in the pool, beside its operands.
    pub fn constants(self, element: Type) -> [u64; 2] {
        match self {
            Recipe::Extreme(_) => [sign(element); 2],
            Recipe::Narrow(from) => [lower_bytes(from, element); 2],
            _ => LARGEST,
        }
    }

    /// Whether it leaves [`SHARED`] alone, and can take a whole vector from there.
    pub fn can_share(self) -> bool {
        matches!(self, Recipe::Two(..) | Recipe::Reversed(_) | Recipe::Select | Recipe::Extreme(_))
    }

    /// The target may be where an operand is, so nothing but the last instruction writes there.
    pub fn write(
        self,
        out: &mut Encoder,
        instruction: &Instruction<Location>,
        target: Operand,
        [x, y, z]: [Operand; 3],
    ) {
        let (element, mut work) =
            (instruction.element, if let Vector(home) = target { home } else { SPARE[0] });
        // With AVX-512, a comparison gives a bit for each lane, in a register of its own.
        let gives_bits = out.bytes == 64
            && matches!(instruction.operation, Operation::Binary(it) if it.compares());
        let first = if gives_bits { 1 } else { work };
        out.is_wide =
            if let Operation::Cast(from) = instruction.operation { from } else { element }.size()
                == 8;
        match self {
            Recipe::One(opcode, byte) => out.put_with(opcode, [work, 0], x, byte.as_slice()),
            Recipe::Two(opcode, byte, may_swap) => {
                // Only the last operand can be in memory.
                let swaps = may_swap && !matches!(x, Vector(_));
                let (x, y) =
                    if swaps { (in_register(out, y, 1), x) } else { (in_register(out, x, 0), y) };
                out.put_with(opcode, [first, x], y, byte.as_slice());
            }
            Recipe::Reversed(opcode) => {
                let y = in_register(out, y, 1);
                out.put(opcode, [first, y], x);
            }
            Recipe::Shift(opcode, direction, count) => {
                let x = in_register(out, x, 0);
                out.put_with(opcode, [direction, work], Vector(x), &[count]);
            }
            Recipe::Copy => work = in_register(out, x, 0),
            // The immediate is the truth table.
            Recipe::Select if out.bytes == 64 => {
                let then = in_register(out, y, 1);
                work = SPARE[0];
                out.put(LOAD, [work, 0], x);
                out.put_with(x66_0f3a(0x25), [work, then], z, &[0xCA]);
            }
            Recipe::Select => {
                let (mask, otherwise) = (in_register(out, x, 0), in_register(out, z, 2));
                out.put_with(x66_0f3a(0x4C), [work, otherwise], y, &[mask << 4]);
            }
            Recipe::Extreme(operation) => {
                let is_plain = |at: usize| matches!(instruction.operands[at], Location::Constant(bits) if real(bits, element).abs() > 0.0);
                let operands = [in_register(out, x, 0), in_register(out, y, 1)];
                extreme(out, operation, element, work, operands, (0..2).find(|&at| is_plain(at)));
            }
            Recipe::Power(n) => work = whole_power(out, x, n),
            Recipe::Narrow(from) => return narrow(out, from, element, target, x),
        }
        if gives_bits {
            let spread = xf3_0f38(if element.size() < 4 { 0x28 } else { 0x38 });
            out.put(spread.wide(matches!(element.size(), 2 | 8)), [work, 0], Vector(first));
        }
        match target {
            Vector(home) if home == work => {}
            Vector(home) => out.put(LOAD, [home, 0], Vector(work)),
            _ => out.put(STORE, [work, 0], target),
        }
    }
}

/// Loads only so many bytes.
pub fn load(out: &mut Encoder, register: u8, source: Operand, bytes: usize) {
    let opcode = match bytes {
        4 => x66_0f(0x6E).on(16),
        8 => x66_0f(0x6E).on(16).wide(true),
        16 | 32 => LOAD.on(bytes),
        _ => LOAD,
    };
    out.put(opcode, [register, 0], source);
}

/// If need be, in the spare register of the operand's position.
fn in_register(out: &mut Encoder, x: Operand, position: usize) -> u8 {
    if let Vector(register) = x {
        return register;
    }
    out.put(LOAD, [SPARE[position], 0], x);
    SPARE[position]
}

fn sign(element: Type) -> u64 {
    if element == Double { 1 << 63 } else { 1 << 63 | 1 << 31 }
}

/// The shuffle that brings the lower bytes of each lane to the start of its half of a register.
fn lower_bytes(from: Type, to: Type) -> u64 {
    u64::from_le_bytes(core::array::from_fn(|at| {
        (at / to.size() * from.size() + at % to.size()) as u8
    }))
}

/// The result fills only part of a register, so its target is in memory.
fn narrow(out: &mut Encoder, from: Type, to: Type, target: Operand, x: Operand) {
    let [work, upper, ..] = SPARE;
    let (join, store) = match from.size() / to.size() {
        2 => (0x6C, STORE),
        4 => (0x62, x66_0f(0xD6)),
        _ => (0x61, x66_0f(0x7E)),
    };
    if from == Double {
        out.put(x66_0f(0x5A), [work, 0], x);
        return out.put(STORE.on(out.bytes / 2), [work, 0], target);
    }
    let x = in_register(out, x, 0);
    if out.bytes == 64 {
        return out.put(xf3_0f38(0x30 + pair(to, from)), [x, 0], target);
    }
    out.put(x66_0f38(0x00), [work, x], Pool(lower_bytes(from, to)));
    out.put_with(x66_0f3a(0x39), [work, 0], Vector(upper), &[1]);
    out.put(x66_0f(join).on(16), [work, work], Vector(upper));
    out.put(store.on(16), [work, 0], target);
}

/// The processor's own gives its second operand for a NaN, and for zeros of both signs. That is right if the
/// first is a `plain` constant, which is neither. Otherwise it is done both ways, as in `primitives`.
fn extreme(
    out: &mut Encoder,
    operation: Binary,
    element: Type,
    work: u8,
    both @ [x, y]: [u8; 2],
    plain: Option<usize>,
) {
    let ([first, second, third, _], sign) = (SPARE, Pool(sign(element)));
    let own = on_reals(if operation == Min { 0x5D } else { 0x5F }, element);
    match (plain, operation) {
        (Some(at), _) => out.put(own, [work, both[at]], Vector(both[1 - at])),
        (None, Min) => {
            out.put(own, [third, x], Vector(y));
            out.put(own, [first, y], Vector(x));
            out.put(OR, [work, first], Vector(third));
        }
        (None, _) => {
            out.put(XOR, [first, x], sign);
            out.put(XOR, [second, y], sign);
            extreme(out, Min, element, first, [first, second], None);
            out.put(XOR, [work, first], sign);
        }
    }
}

/// The steps of `transcendental::whole_power`. It gives the register of the result.
fn whole_power(out: &mut Encoder, x: Operand, n: u32) -> u8 {
    let (add, [mul, min, max]) = (ADDPD, [0x59, 0x5D, 0x5F].map(x66_0f));
    // The first register becomes its product with the second, plus or minus the third.
    let [mul_add, mul_sub] = [0xA8, 0xAA].map(|byte| x66_0f38(byte).wide(true));
    let (x, [_, mut high, low, mut next]) = (in_register(out, x, 0), SPARE);
    let (is_odd, before) = if n % 2 == 1 { (true, n - 1) } else { (false, n / 2) };
    let mut step =
        |opcode, [first, second, third]: [u8; 3]| out.put(opcode, [first, second], Vector(third));
    step(mul, [high, x, x]);
    step(LOAD, [low, 0, x]);
    step(mul_sub, [low, x, high]);
    for bit in (0..before.ilog2()).rev() {
        if bit + 1 < before.ilog2() {
            step(add, [low, low, low]);
            step(mul, [low, low, high]);
            step(mul, [next, high, high]);
            step(mul_sub, [high, high, next]);
            step(add, [low, low, high]);
            (high, next) = (next, high);
        }
        if before >> bit & 1 == 1 {
            step(mul, [next, high, x]);
            step(mul_sub, [high, x, next]);
            step(mul_add, [low, x, high]);
            (high, next) = (next, high);
        }
    }
    let factor = if is_odd { x } else { high };
    if !is_odd {
        step(add, [low, low, low]);
    }
    step(mul, [low, low, factor]);
    out.put(min, [low, low], Pool(LARGEST[0]));
    out.put(max, [low, low], Pool(LARGEST[1]));
    out.put(mul_add, [high, factor], Vector(low));
    high
}
