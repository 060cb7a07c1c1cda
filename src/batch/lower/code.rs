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
    /// Loads the input with this index, which is the result of an integer reduction. The `Reading` says whether to
    /// convert that result or to test it.
    Reading(u32, Reading),
    /// A vector that repeats these eight bytes.
    Constant(u64),
    Copy,
    /// Converts from this type to the instruction's element type. An integer is either truncated, or extended
    /// according to the signedness of the source type.
    Cast(Type),
    /// Applies this unary operation to floating-point elements. `eval::primitives` defines what it computes.
    Unary(Unary),
    /// Applies this binary operation. On floating-point elements it computes what `eval::primitives` defines,
    /// except that a comparison gives a mask.
    ///
    /// On integers, `Lt` is the only ordering comparison, `Shr` is arithmetic if the type is signed, and `Fdim` is
    /// a subtraction that saturates at 0.
    Binary(Binary),
    Fma,
    /// The upper half of the product of 16-bit elements.
    MulHigh,
    /// The 64-bit product of the lower halves of 64-bit elements.
    MulHalves,
    /// Selects by a mask, which is the first operand. The result is the second operand where the mask is set, and
    /// the third operand elsewhere.
    Select,
    /// Reads the element of this array whose index is the operand. The type is that of the index, which is a double
    /// or, for a lookup table, may be a 64-bit integer.
    Element(Array, Type),
    /// Tests whether the operand is in the list with this number, and gives a mask. If the second field is true,
    /// the list's items are rounded to float32 first.
    Search(u32, bool),
    /// Calls the callback with this number, with doubles as arguments. The instruction's operand is a mask, and the
    /// call is skipped in each row where that mask has any bit set.
    Call(u32, Arguments),
}

/// What to load for the result of a reduction: its value, or a test of that value. The tests are needed because an
/// integer result may not fit the type that was planned for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    /// The result, converted to this type. A floating-point type gets the nearest value.
    As(Type),
    /// A mask that is set if the result is not an integer of this type.
    IsNot(Type),
    /// A mask that is set if the result is an integer that a double cannot hold.
    IsRounded,
}

/// An instruction whose operands have the type `X`. That is `Node` while the code is being built, and `Location`
/// once the instruction has been placed in a stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction<X> {
    pub operation: Operation,
    pub element: Type,
    /// The size of the result in bytes per row. The element type may be wider than this, and one lane then holds
    /// several rows.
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

    /// The instruction's *span*: the size in bytes per row of its widest operand or result. The span decides how
    /// many rows a vector holds.
    pub fn span(&self) -> usize {
        match self.operation {
            Operation::Cast(from) => from.size().max(self.size.into()),
            _ => self.size.into(),
        }
    }
}

/// A condition that typed code reports for each row. Each flag has an array with one element per row, and the flag
/// is set in a row if any bit of that element is set.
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
    /// Whether the operands of a 64-bit product or quotient are assumed to fit 32 bits. Few processors multiply or
    /// divide vectors of 64-bit integers, so the first 64-bit variant makes this assumption, and checks it at run
    /// time.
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

/// Returns the exponent as an integer if it is an integer from -32 to 32. A batch computes such powers by repeated
/// multiplication.
pub fn small_exponent(exponent: f64) -> Option<i32> {
    Some(exponent as i32).filter(|&n| n.unsigned_abs() <= 32 && f64::from(n) == exponent)
}
