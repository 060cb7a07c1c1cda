//! Instruction selection: which machine instructions compute each typed instruction.

use super::accumulators::Accumulators;
use crate::asm::x86_64::assembler::rounding_mode;
use crate::asm::x86_64::opcodes::*;
use crate::batch::lower::code::{Instruction, Operation, float_value, small_exponent};
use crate::batch::lower::stages::{Location, Stage};
use crate::batch::types::Type::{self, Double, Float};
use crate::error::Result;
use crate::grammar::operations::Binary::{self, *};
use crate::grammar::operations::Unary;
use crate::system::memory;
use alloc::vec::Vec;
use core::ops::Range;

/// Says which machine instructions compute one typed instruction. A few recipes need constants that the typed
/// instruction does not have, and get those as extra operands.
#[derive(Clone, Copy)]
pub enum Recipe {
    /// One machine instruction on one operand.
    Unary {
        opcode: Opcode,
        immediate: Option<u8>,
    },
    /// One machine instruction on two operands.
    Binary {
        opcode: Opcode,
        commutes: bool,
    },
    /// A comparison, which gives a mask. A floating-point comparison has a `predicate`.
    Compare {
        opcode: Opcode,
        predicate: Option<u8>,
        commutes: bool,
    },
    /// An integer `<`. The processor has only `>`, so this is the opcode of `>`, and the operands are swapped.
    Less(Opcode),
    /// A shift by a constant. `digit` is the opcode extension that selects the kind of shift, such as `SHIFT_LEFT`.
    Shift {
        digit: u8,
        count: u8,
    },
    Copy,
    Select,
    /// The test for an overflow of a signed sum. The field is the opcode of `>` for the sum's type.
    SumOverflow(Opcode),
    /// The floating-point minimum in the general case, where either operand may be NaN or a zero of either sign.
    Minimum,
    /// The floating-point maximum in the general case, computed as `-minimum(-x, -y)`. The third operand is a
    /// constant with only the sign bit set, for the negations.
    Maximum,
    /// A minimum or a maximum that needs just one machine instruction, because the operand at the index `constant`
    /// is a constant other than zero or NaN.
    ///
    /// The processor's instruction mishandles two cases: it just returns its second source if either source is NaN
    /// or both are zeros. Making the constant the first source solves both. The sources cannot both be zeros, and a
    /// NaN can only be the second source, so it is returned as it should be.
    Clamp {
        opcode: Opcode,
        constant: usize,
    },
    /// A power of float32 values with this constant exponent. If the exponent is negative, the second operand is
    /// the double 1, for taking the reciprocal.
    FloatPower(i32),
    /// A power of doubles with this constant exponent. The power is computed together with an estimate of its
    /// rounding error. The second and third operands are the largest finite double and its negation, which are used
    /// to clamp that estimate to a finite value.
    DoublePower(u32),
    /// A cast from double to float.
    NarrowDouble,
    /// A cast to a smaller integer. The second operand, if there is one, is a mask of the bits that the cast keeps.
    NarrowInteger,
}

/// One typed instruction of a loop, together with the `Recipe` that says which machine instructions compute it.
pub struct Step {
    pub recipe: Recipe,
    pub target: Location,
    /// The type of the result.
    pub element: Type,
    /// The size of an element of the first operand.
    pub source_bytes: usize,
    /// The most bytes that the step reads or writes for one row.
    pub span: usize,
    operands: [Option<Location>; 3],
}

impl Step {
    /// Selects the machine instructions for a range of the stage's instructions, and returns one `Step` for each.
    /// `Recipe::of` must succeed for every instruction in the range.
    pub fn all(
        stage: &Stage,
        range: Range<usize>,
        accumulators: &Accumulators,
        exact: bool,
    ) -> Result<Vec<Step>> {
        let steps = stage.instructions[range].iter().map(|&(target, mut instruction)| {
            if let Some(accumulator) = accumulators.find(target) {
                instruction = accumulator.simplify(instruction);
            }
            Step::new(stage, target, &instruction, exact)
        });
        Ok(memory::collect(steps)?)
    }

    fn new(
        stage: &Stage,
        target: Location,
        instruction: &Instruction<Location>,
        exact: bool,
    ) -> Step {
        let recipe = Recipe::of(instruction, exact).expect("a fused instruction has a recipe");
        let element = instruction.element;
        let [x, y, z] = [0, 1, 2].map(|position| instruction.operands().get(position).copied());
        let constant = |bits| Some(Location::Constant(bits));
        let operands = match recipe {
            Recipe::Shift { .. } => [x, None, None],
            Recipe::Maximum if element == Double => [x, y, constant(1 << 63)],
            Recipe::Maximum => [x, y, constant(1 << 63 | 1 << 31)],
            Recipe::FloatPower(..0) => [x, constant(1.0_f64.to_bits()), None],
            Recipe::FloatPower(_) => [x, None, None],
            Recipe::DoublePower(_) => {
                [x, constant(f64::MAX.to_bits()), constant(f64::MIN.to_bits())]
            }
            Recipe::NarrowInteger => [x, narrowing_mask(stage, instruction), None],
            _ => [x, y, z],
        };
        let source_bytes = match instruction.operation {
            Operation::Cast(from) => from.size(),
            _ => element.size(),
        };
        Step { recipe, target, element, source_bytes, span: instruction.span(), operands }
    }

    pub fn operands(&self) -> impl Iterator<Item = Location> + Clone + use<> {
        self.operands.into_iter().flatten()
    }

    pub fn first_operand(&self) -> Location {
        self.operands[0].expect("every step has an operand")
    }

    /// Whether the step reads full vectors. A cast to a larger type reads only part of one.
    pub fn reads_full_vectors(&self) -> bool {
        self.source_bytes >= self.span
    }
}

impl Recipe {
    /// Chooses the machine instructions for a typed instruction. Returns `None` if the JIT does not support it, so
    /// that a precompiled kernel must run it. If `exact` is true, that includes every floating-point power, because
    /// the result must then come from the C library.
    pub fn of(instruction: &Instruction<Location>, exact: bool) -> Option<Recipe> {
        let element = instruction.element;
        let second = instruction.operands[1].constant();
        let product = |opcode| Some(Recipe::Binary { opcode, commutes: true });
        match instruction.operation {
            Operation::Copy => Some(Recipe::Copy),
            Operation::Select => Some(Recipe::Select),
            Operation::SumOverflow => Some(Recipe::SumOverflow(integer_opcode(Lt, element)?)),
            Operation::Cast(from) => cast(from, element),
            Operation::Unary(Unary::Sqrt) => {
                Some(Recipe::Unary { opcode: float_opcode(0x51, element), immediate: None })
            }
            Operation::Unary(operation) => {
                let round = x66_0f3a(if element == Double { 0x09 } else { 0x08 });
                Some(Recipe::Unary { opcode: round, immediate: Some(rounding_mode(operation)?) })
            }
            Operation::Binary(Pow) if element.is_float() && !exact => power(second?, element),
            Operation::Binary(operation @ (Min | Max)) if element.is_float() => {
                Some(float_extreme(operation, instruction))
            }
            Operation::Binary(operation) if element.is_float() => float_binary(operation, element),
            Operation::Binary(operation @ (Shl | Shr)) => shift(operation, element, second),
            Operation::Binary(operation) => integer_binary(operation, element),
            Operation::MulHigh if element.is_signed() => product(x66_0f(0xE5)),
            Operation::MulHigh => product(x66_0f(0xE4)),
            Operation::MulHalves if element.is_signed() => product(x66_0f38(0x28)),
            Operation::MulHalves => product(x66_0f(0xF4)),
            _ => None,
        }
    }
}

/// The packed-single or packed-double variant of a floating-point instruction.
pub fn float_opcode(byte: u8, element: Type) -> Opcode {
    if element == Double { x66_0f(byte) } else { x0f(byte) }
}

// The opcode bytes of some floating-point instructions. They have names because `operations.rs` uses them too, in
// the sequences for minimum, maximum and powers.
pub const FLOAT_ADD: u8 = 0x58;
pub const FLOAT_MUL: u8 = 0x59;
pub const FLOAT_MIN: u8 = 0x5D;
pub const FLOAT_DIV: u8 = 0x5E;
pub const FLOAT_MAX: u8 = 0x5F;

/// Chooses the machine instructions for a power with a constant exponent, or returns `None` to leave the power to
/// the precompiled kernel. The JIT must give the same bits as that kernel, so it handles only exponents for which
/// the kernel uses repeated multiplication.
fn power(exponent_bits: u64, element: Type) -> Option<Recipe> {
    match (element, small_exponent(float_value(exponent_bits, element))?) {
        (Float, exponent @ (..-1 | 3..)) => Some(Recipe::FloatPower(exponent)),
        (Double, exponent @ 3..) => Some(Recipe::DoublePower(exponent as u32)),
        _ => None,
    }
}

fn float_binary(operation: Binary, element: Type) -> Option<Recipe> {
    let commutes = matches!(operation, Add | Mul | Eq | Ne);
    let arithmetic = |byte| Recipe::Binary { opcode: float_opcode(byte, element), commutes };
    let compare = |predicate| Recipe::Compare {
        opcode: float_opcode(0xC2, element),
        predicate: Some(predicate),
        commutes,
    };
    Some(match operation {
        Add => arithmetic(FLOAT_ADD),
        Mul => arithmetic(FLOAT_MUL),
        Sub => arithmetic(0x5C),
        Div => arithmetic(FLOAT_DIV),
        Eq => compare(0),
        Lt => compare(1),
        Le => compare(2),
        Ne => compare(4),
        _ => return None,
    })
}

fn float_extreme(operation: Binary, instruction: &Instruction<Location>) -> Recipe {
    let element = instruction.element;
    let is_nonzero_number = |operand: &Location| {
        operand.constant().is_some_and(|bits| float_value(bits, element).abs() > 0.0)
    };
    match instruction.operands().iter().position(is_nonzero_number) {
        Some(constant) => {
            let byte = if operation == Min { FLOAT_MIN } else { FLOAT_MAX };
            Recipe::Clamp { opcode: float_opcode(byte, element), constant }
        }
        None if operation == Min => Recipe::Minimum,
        None => Recipe::Maximum,
    }
}

fn integer_binary(operation: Binary, element: Type) -> Option<Recipe> {
    let opcode = integer_opcode(operation, element)?;
    Some(match operation {
        Eq => Recipe::Compare { opcode, predicate: None, commutes: true },
        Lt => Recipe::Less(opcode),
        _ => Recipe::Binary { opcode, commutes: !matches!(operation, Sub | Fdim) },
    })
}

/// Returns the opcode for an operation on integers. For `Lt`, it is the opcode of `>`.
fn integer_opcode(operation: Binary, element: Type) -> Option<Opcode> {
    // Each list has the opcodes for elements of 1, 2, 4 and 8 bytes. A list ends early if AVX2 has no such
    // instruction for the larger sizes.
    let by_size = |opcodes: &[Opcode]| opcodes.get(element.size().ilog2() as usize).copied();
    Some(match (operation, element.is_signed()) {
        (BitAnd, _) => PAND,
        (BitOr, _) => POR,
        (BitXor, _) => PXOR,
        (Add, _) => by_size(&[x66_0f(0xFC), x66_0f(0xFD), PADDD, PADDQ])?,
        (Sub, _) => by_size(&[0xF8, 0xF9, 0xFA, 0xFB].map(x66_0f))?,
        (Fdim, false) => by_size(&[0xD8, 0xD9].map(x66_0f))?,
        (Mul, _) if element.size() == 2 => x66_0f(0xD5),
        (Mul, _) if element.size() == 4 => x66_0f38(0x40),
        (Eq, _) => by_size(&[x66_0f(0x74), x66_0f(0x75), x66_0f(0x76), x66_0f38(0x29)])?,
        (Lt, _) => by_size(&[x66_0f(0x64), x66_0f(0x65), x66_0f(0x66), x66_0f38(0x37)])?,
        (Min, true) => by_size(&[x66_0f38(0x38), x66_0f(0xEA), x66_0f38(0x39)])?,
        (Min, false) => by_size(&[x66_0f(0xDA), x66_0f38(0x3A), x66_0f38(0x3B)])?,
        (Max, true) => by_size(&[x66_0f38(0x3C), x66_0f(0xEE), x66_0f38(0x3D)])?,
        (Max, false) => by_size(&[x66_0f(0xDE), x66_0f38(0x3E), x66_0f38(0x3F)])?,
        _ => return None,
    })
}

fn shift(operation: Binary, element: Type, constant_count: Option<u64>) -> Option<Recipe> {
    if let Some(count) = constant_count {
        let digit = match operation {
            Shl => SHIFT_LEFT,
            _ if element.is_signed() => SHIFT_RIGHT_ARITHMETIC,
            _ => SHIFT_RIGHT_LOGICAL,
        };
        return Some(Recipe::Shift { digit, count: count as u8 });
    }
    let opcode = x66_0f38(if operation == Shl { 0x47 } else { 0x45 }).wide(element.size() == 8);
    (element.size() >= 4).then_some(Recipe::Binary { opcode, commutes: false })
}

fn cast(from: Type, to: Type) -> Option<Recipe> {
    let opcode = match (from, to) {
        (Float, Double) => CVTPS2PD,
        (Double, Float) => return Some(Recipe::NarrowDouble),
        (Type::Int32, Float) => x0f(0x5B),
        _ if from.is_float() || to.is_float() => return None,
        _ if from.size() > to.size() => return Some(Recipe::NarrowInteger),
        _ => {
            // The opcodes of `vpmovsx` start at 0x20 and those of `vpmovzx` at 0x30. Both run through the source
            // and target sizes in this order.
            let sizes = [(1, 2), (1, 4), (1, 8), (2, 4), (2, 8), (4, 8)];
            let position = sizes.iter().position(|&it| it == (from.size(), to.size()))?;
            x66_0f38(position as u8 + if from.is_signed() { 0x20 } else { 0x30 })
        }
    };
    Some(Recipe::Unary { opcode, immediate: None })
}

/// Returns the mask that a narrowing cast must apply before it packs. The pack instructions saturate instead of
/// truncating, so the bits that the cast drops must be cleared first.
///
/// Returns `None` if the cast needs no pack instruction, or if an AND has already cleared those bits of the
/// operand, as is the case for a boolean.
fn narrowing_mask(stage: &Stage, cast: &Instruction<Location>) -> Option<Location> {
    let from_size = cast.span();
    let to_size = cast.element.size();
    let kept_bits = |element_bytes: usize| {
        let ones = |bytes: usize| u64::MAX >> (64 - 8 * bytes);
        u64::MAX / ones(element_bytes) * ones(to_size)
    };
    let earlier_mask = match cast.operands[0] {
        Location::Register(number) => stage.instructions[number as usize].1.as_masking(),
        _ => None,
    };
    let is_masked = earlier_mask.is_some_and(|(_, mask)| mask & !kept_bits(from_size) == 0);
    // 64-bit elements are first cut to 32 bits by a shuffle, which needs no mask. So the mask is for elements of at
    // most 4 bytes.
    (to_size < 4 && !is_masked).then(|| Location::Constant(kept_bits(from_size.min(4))))
}

impl Location {
    /// The bits of a constant.
    pub(super) fn constant(self) -> Option<u64> {
        if let Location::Constant(bits) = self { Some(bits) } else { None }
    }

    /// Whether the value is the same in every row.
    pub(super) fn is_loop_invariant(self) -> bool {
        matches!(self, Location::Constant(_) | Location::Scalar(_))
    }
}

impl Instruction<Location> {
    /// If the instruction is an AND with a constant, returns the other operand and the constant.
    pub(super) fn as_masking(&self) -> Option<(Location, u64)> {
        let is_and = self.operation == Operation::Binary(BitAnd) && !self.element.is_float();
        match *self.operands() {
            [x, Location::Constant(mask)] | [Location::Constant(mask), x] if is_and => {
                Some((x, mask))
            }
            _ => None,
        }
    }
}
