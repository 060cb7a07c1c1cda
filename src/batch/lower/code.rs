//! The instructions of typed code. They are what a vector unit does, and have no branches.
//!
//! A truth value is a mask, with all bits set or none. Integers wrap. A value can be read in any lane
//! of its size.

use crate::batch::types::Type;
use crate::compile::code::Arguments;
use crate::eval::scope::Array;
use crate::grammar::operations::{Binary, Unary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Input(u32),
    /// Another reading of an input that is the result of an integer reduction.
    Reading(u32, Reading),
    /// These eight bytes, over and over.
    Constant(u64),
    Copy,
    /// From this type. An integer is cut short, or extended by its own sign.
    Cast(Type),
    /// In a real lane, the primitive.
    Unary(Unary),
    /// In a real lane, the primitive, though a comparison gives a mask. On integers the only order is `Lt`,
    /// `Shr` is arithmetic if the type is signed, and `Fdim` is the subtraction that saturates at 0.
    Binary(Binary),
    Fma,
    /// The upper half of a product of 16 bits.
    MulHigh,
    /// The product of the lower halves of 64 bits.
    MulHalves,
    /// Where the first operand is set the second, and elsewhere the third.
    Select,
    /// A subscript, with the type of its index. That is a double, or for a table it may be a 64-bit integer.
    Element(Array, Type),
    /// A mask: whether it is in the list of this number. With `true`, the items are rounded to floats.
    Search(u32, bool),
    /// A callback, on doubles. It is not called where the one operand has a bit set.
    Call(u32, Arguments),
}

/// How the result of a reduction is read. An integer result may not fit the type that was planned for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    /// The value in this type. A floating-point type gets the nearest value.
    As(Type),
    /// A mask that is set if the result is not an integer of this type.
    IsNot(Type),
    /// A mask that is set if the result is an integer that a double cannot hold.
    IsRounded,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction<X> {
    pub operation: Operation,
    pub element: Type,
    /// The bytes of the result for each row. A lane may be wider, and then takes several rows.
    pub size: u8,
    /// Those that it does not have repeat the first.
    pub operands: [X; 3],
}

impl<X> Instruction<X> {
    /// The same instruction, with other operands.
    pub fn map<Y>(self, new: impl FnMut(X) -> Y) -> Instruction<Y> {
        let Instruction { operation, element, size, operands } = self;
        Instruction { operation, element, size, operands: operands.map(new) }
    }

    pub fn operands(&self) -> &[X] {
        &self.operands[..match self.operation {
            Operation::Input(_) | Operation::Reading(..) | Operation::Constant(_) => 0,
            Operation::Binary(_) | Operation::MulHigh | Operation::MulHalves => 2,
            Operation::Fma | Operation::Select => 3,
            _ => 1,
        }]
    }

    /// The most bytes that it reads or writes for a row.
    pub fn span(&self) -> usize {
        match self.operation {
            Operation::Cast(from) => from.size().max(self.size.into()),
            _ => self.size.into(),
        }
    }
}

/// What typed code can say of a row, by setting any bit for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowFlag {
    /// Its results may be wrong.
    Overflow,
    /// A whole value that a double cannot hold was rounded.
    Rounded,
    /// A bit operation on reals gave NaN.
    InvalidBits,
}

impl RowFlag {
    pub const ALL: [RowFlag; 3] = [RowFlag::Overflow, RowFlag::Rounded, RowFlag::InvalidBits];
}

/// The lanes of the whole values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    pub bytes: usize,
    /// Few processors can multiply or divide vectors of 64 bits, so at first their operands are hoped to have 32.
    pub assumes_32_bits: bool,
}

impl Width {
    /// The widths in the order in which a pass tries them.
    pub const ALL: [Width; 5] = [
        Width { bytes: 1, assumes_32_bits: true },
        Width { bytes: 2, assumes_32_bits: true },
        Width { bytes: 4, assumes_32_bits: true },
        Width { bytes: 8, assumes_32_bits: true },
        Width { bytes: 8, assumes_32_bits: false },
    ];

    /// The width's index in [`ALL`](Self::ALL).
    pub fn index(self) -> usize {
        self.bytes.ilog2() as usize + usize::from(!self.assumes_32_bits)
    }
}

/// The value of a constant, in a real lane.
pub fn real(bits: u64, element: Type) -> f64 {
    if element == Type::Float { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// `exponent`, if a batch works that power out by multiplying.
pub fn small_exponent(exponent: f64) -> Option<i32> {
    Some(exponent as i32).filter(|&n| n.unsigned_abs() <= 32 && f64::from(n) == exponent)
}
