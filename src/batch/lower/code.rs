//! The instructions of *typed code*, which is a formula's code after an element type has been chosen for each
//! value. Most instructions correspond to one vector instruction of the processor, and there are no branches.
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
    /// Loads the result of an integer reduction, such as a sum, which this code receives as the input with this
    /// index. The `Reading` selects what is loaded: the result converted to some type, or a mask that tells whether
    /// the result fits some type.
    Reading(u32, Reading),
    /// A constant vector, filled with copies of this 64-bit pattern.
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
    /// Detects signed overflow in a wrapping sum. The operands are the sum and its two terms. The result has its sign
    /// bit set where the sum has overflowed, and its other bits are unspecified.
    SumOverflow,
    /// Selects by a mask, which is the first operand. The result is the second operand where the mask is set, and
    /// the third operand elsewhere.
    Select,
    /// A subscript, `array[index]`, where the instruction's operand is the index. The second field is the type of
    /// that index. It is a double, except that it may be a 64-bit integer if the array is a lookup table.
    Element(Array, Type),
    /// Computes `x in list` as a mask, where `x` is the operand and the first field identifies the list. If the
    /// second field is true, the list's items are rounded to float32 before they are compared.
    Search(u32, bool),
    /// Calls the host's callback with this number. `Arguments` locates its arguments, which are doubles. The
    /// instruction's own operand is not an argument but a mask of the rows to skip: the callback is not called in a
    /// row where that mask has any bit set.
    Call(u32, Arguments),
}

/// Selects what an instruction loads for the result of a reduction: either the value, or a mask that tells whether
/// the value fits some type. The masks are needed because the code is generated before the result is known, and an
/// integer result may turn out not to fit the type that the code assumes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    /// The result, converted to this type. A floating-point type gets the nearest value.
    As(Type),
    /// A mask that is set if the result is not an integer of this type.
    IsNot(Type),
    /// A mask that is set if the result is an integer that a double cannot hold.
    IsRounded,
}

/// An instruction of typed code. `X` is the way in which it refers to its operands. While the code is being built,
/// `X` is `Node`, the index of another instruction. After scheduling, `X` is `Location`, which says where the
/// operand is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction<X> {
    pub operation: Operation,
    pub element: Type,
    /// The size of the result in bytes per row. It may be smaller than the size of `element`, in which case one
    /// lane holds several rows. For example, an AND of 1-byte values works on 64-bit lanes of eight rows each.
    pub size: u8,
    /// The operands. An instruction with fewer than three fills the unused entries with copies of its first
    /// operand.
    pub operands: [X; 3],
}

impl<X> Instruction<X> {
    /// Returns a copy of the instruction in which each operand `x` is replaced by `new(x)`.
    pub fn map<Y>(self, new: impl FnMut(X) -> Y) -> Instruction<Y> {
        let Instruction { operation, element, size, operands } = self;
        Instruction { operation, element, size, operands: operands.map(new) }
    }

    pub fn operands(&self) -> &[X] {
        &self.operands[..match self.operation {
            Operation::Input(_) | Operation::Reading(..) | Operation::Constant(_) => 0,
            Operation::Binary(_) | Operation::MulHigh | Operation::MulHalves => 2,
            Operation::Fma | Operation::SumOverflow | Operation::Select => 3,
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
    /// An integer was converted to floating point although a double cannot hold it exactly, so it was rounded.
    Rounded,
    /// A bit operation on floating-point values gave NaN.
    InvalidBits,
}

impl RowFlag {
    pub const ALL: [RowFlag; 3] = [RowFlag::Overflow, RowFlag::Rounded, RowFlag::InvalidBits];
}

/// The size that all integers have in one variant of the code. A formula may be lowered into several variants, so
/// that a wider one can take over when a narrower one overflows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    pub bytes: usize,
    /// Whether the operands of a 64-bit product or quotient are assumed to fit 32 bits. Few processors multiply or
    /// divide vectors of 64-bit integers, so the first 64-bit variant makes this assumption, and checks it at run
    /// time.
    pub assumes_32_bits: bool,
}

impl Width {
    /// All widths, from the narrowest to the widest. After an overflow, a batch moves on to a later one.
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

/// Decodes the bit pattern of a constant as a number of the floating-point type `element`.
pub fn float_value(bits: u64, element: Type) -> f64 {
    if element == Type::Float { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// Returns the exponent as an integer if it is an integer from -32 to 32. A batch computes such powers by repeated
/// multiplication.
pub fn small_exponent(exponent: f64) -> Option<i32> {
    Some(exponent as i32).filter(|&n| n.unsigned_abs() <= 32 && f64::from(n) == exponent)
}
