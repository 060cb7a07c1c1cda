//! The types that a column may hold, which are also the lanes that a batch computes in.

use crate::grammar::operations::Reduction;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(C)]
pub enum Type {
    /// `double`
    Double = 0,
    /// `float`
    Float = 1,
    /// One byte. Any but 0 is read as 1, and any result but 0 is written as 1.
    Bool = 2,
    /// `int8_t`
    Int8 = 3,
    /// `int16_t`
    Int16 = 4,
    /// `int32_t`
    Int32 = 5,
    /// `int64_t`
    Int64 = 6,
    /// `uint8_t`
    Uint8 = 7,
    /// `uint16_t`
    Uint16 = 8,
    /// `uint32_t`
    Uint32 = 9,
    /// `uint64_t`
    Uint64 = 10,
}

impl Type {
    #[inline(always)]
    pub(crate) fn size(self) -> usize {
        match self {
            Type::Bool | Type::Int8 | Type::Uint8 => 1,
            Type::Int16 | Type::Uint16 => 2,
            Type::Float | Type::Int32 | Type::Uint32 => 4,
            Type::Double | Type::Int64 | Type::Uint64 => 8,
        }
    }

    pub(crate) fn is_real(self) -> bool {
        matches!(self, Type::Double | Type::Float)
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Type::Int8 | Type::Int16 | Type::Int32 | Type::Int64)
    }

    /// The least and the greatest value of a type that is not real.
    pub(crate) fn range(self) -> (i128, i128) {
        let count = if self == Type::Bool { 2 } else { 1 << (8 * self.size()) };
        if self.is_signed() { (-count >> 1, (count >> 1) - 1) } else { (0, count - 1) }
    }

    #[cfg(not(small_core))]
    pub(crate) fn integer(size: usize, is_signed: bool) -> Type {
        use Type::*;
        let all = [[Uint8, Uint16, Uint32, Uint64], [Int8, Int16, Int32, Int64]];
        all[usize::from(is_signed)][size.ilog2() as usize]
    }
}

/// What a batch must know of an input before it can be planned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input {
    pub kind: Type,
    /// It is one value, to be taken as a number in the formula would be.
    pub is_constant: bool,
    /// One bit for each axis of the batch along which it varies.
    pub axes: u64,
}

/// What becomes of one of a batch's results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    Column(Type),
    Reduction(Reduction),
    /// It tells which rows the total before it skips.
    Gaps,
}
