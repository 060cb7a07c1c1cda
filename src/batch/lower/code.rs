//! The instructions of typed code. Most match one vector instruction, and there are no branches.
//!
//! A boolean is a mask, which has all bits set or none. Integer arithmetic wraps. A value is only bits, so an
//! instruction may read it as any element type of the same size.

use crate::batch::types::Type;
use crate::compile::code::Arguments;
use crate::eval::scope::Array;
use crate::grammar::operations::{Binary, Unary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Input(u32),
    /// Another reading of an input that is the result of an integer reduction.
    Reading(u32, Reading),
    /// A vector that repeats these eight bytes.
    Constant(u64),
    Copy,
    /// A conversion from this type. An integer is truncated, or is extended according to this type's signedness.
    Cast(Type),
    /// The primitive of this name, on floating-point elements.
    Unary(Unary),
    /// On floating-point elements this is the primitive, except that a comparison gives a mask. On integers the
    /// only ordering is `Lt`, `Shr` is arithmetic if the type is signed, and `Fdim` subtracts and saturates at 0.
    Binary(Binary),
    Fma,
    /// The upper half of the product of 16-bit elements.
    MulHigh,
    /// The 64-bit product of the lower halves of 64-bit elements.
    MulHalves,
    /// The second operand where the first, a mask, is set, and the third operand elsewhere.
    Select,
    /// A subscript, with the type of its index. That is a double, or for a table it may be a 64-bit integer.
    Element(Array, Type),
    /// The mask of the rows whose operand is in the list with this number. With `true`, the list's items are
    /// rounded to floats first.
    Search(u32, bool),
    /// A call of the callback with this number, on doubles. Rows in which the operand has a bit set are skipped.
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

/// An instruction whose operands are of the type `X`: nodes while it is built, and locations in a stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction<X> {
    pub operation: Operation,
    pub element: Type,
    /// The bytes of the result for each row. The element type may be wider, and a lane then holds several rows.
    pub size: u8,
    /// An instruction with fewer than three operands repeats its first in the unused entries.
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

    /// The most bytes that the instruction reads or writes for one row. This decides how many rows a vector holds.
    pub fn span(&self) -> usize {
        match self.operation {
            Operation::Cast(from) => from.size().max(self.size.into()),
            _ => self.size.into(),
        }
    }
}

/// A condition that typed code reports for each row, by setting any bit of that row's element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowFlag {
    /// An integer did not fit its type, so the row's results may be wrong.
    Overflow,
    /// An integer that a double cannot hold was rounded.
    Rounded,
    /// A bit operation on floating-point values gave NaN.
    InvalidBits,
}

impl RowFlag {
    pub const ALL: [RowFlag; 3] = [RowFlag::Overflow, RowFlag::Rounded, RowFlag::InvalidBits];
}

/// The size of all integers in one variant of the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    pub bytes: usize,
    /// Few processors multiply or divide vectors of 64-bit integers, so the first 64-bit variant assumes that
    /// the operands of those operations fit 32 bits, and checks that they do.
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

/// The value of a constant whose element type is floating-point.
pub fn float_value(bits: u64, element: Type) -> f64 {
    if element == Type::Float { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// The exponent as an integer, if a batch computes that power by repeated multiplication.
pub fn small_exponent(exponent: f64) -> Option<i32> {
    Some(exponent as i32).filter(|&n| n.unsigned_abs() <= 32 && f64::from(n) == exponent)
}
