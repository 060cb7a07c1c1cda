//! The element types of arrays, and what a plan knows about the inputs and outputs of a pass.

use crate::eval::exact::{self, Number};
use crate::grammar::operations::Reduction;
use crate::grammar::typing::{Numeric, ValueType};

/// The type of an array's elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(C)]
pub enum Type {
    /// `double`
    Double = 0,
    /// `float`
    Float = 1,
    /// One byte. Any value other than 0 is read as 1, and any result other than 0 is written as 1.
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

/// A type that a column may hold: `f64`, `f32`, `bool` or an integer of 8 to 64 bits.
pub trait Element: Sealed {}

pub trait Sealed: Copy {
    const TYPE: Type;
}

macro_rules! elements {
    ($($rust:ty: $name:ident),*) => {$(
        impl Element for $rust {}

        impl Sealed for $rust {
            const TYPE: Type = Type::$name;
        }
    )*};
}

elements!(f64: Double, f32: Float, bool: Bool, i8: Int8, i16: Int16, i32: Int32, i64: Int64);
elements!(u8: Uint8, u16: Uint16, u32: Uint32, u64: Uint64);

impl Type {
    #[inline(always)]
    pub(crate) fn size(self) -> usize {
        // A table lookup is used because a `match` would sometimes compile to an indirect jump, which measurably
        // slows a short call.
        const SIZES: [u8; 11] = [8, 4, 1, 1, 2, 4, 8, 1, 2, 4, 8];
        SIZES[self as usize].into()
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Type::Double | Type::Float)
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Type::Int8 | Type::Int16 | Type::Int32 | Type::Int64)
    }

    /// The least and the greatest value of an integer or boolean type.
    pub(crate) fn range(self) -> (i128, i128) {
        let count = if self == Type::Bool { 2 } else { 1 << (8 * self.size()) };
        if self.is_signed() { (-count >> 1, (count >> 1) - 1) } else { (0, count - 1) }
    }

    /// Whether the value is in the range of this integer or boolean type.
    pub(crate) fn holds(self, value: i128) -> bool {
        let (least, greatest) = self.range();
        (least..=greatest).contains(&value)
    }

    /// The integer type that has `size` bytes.
    #[cfg(not(small_core))]
    pub(crate) fn integer(size: usize, is_signed: bool) -> Type {
        use Type::*;
        let all = [[Uint8, Uint16, Uint32, Uint64], [Int8, Int16, Int32, Int64]];
        all[usize::from(is_signed)][size.ilog2() as usize]
    }

    /// The type's name in messages.
    pub(crate) fn name(self) -> &'static str {
        let integers = ["int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"];
        let mut names = ["double", "float", "bool"].into_iter().chain(integers);
        names.nth(self as usize).expect("every type has a name")
    }

    /// # Safety
    /// A value of this type can be read at `address`, which need not be aligned.
    #[inline]
    pub(crate) unsafe fn read(self, address: *const u8) -> Number {
        macro_rules! read {
            ($rust:ty) => {
                // SAFETY: the caller promises that the value is there.
                unsafe { address.cast::<$rust>().read_unaligned() }
            };
        }
        Number::Integer(match self {
            Type::Double => return Number::Float(read!(f64)),
            Type::Float => return Number::Float(read!(f32).into()),
            Type::Bool => (read!(u8) != 0).into(),
            Type::Int8 => read!(i8).into(),
            Type::Int16 => read!(i16).into(),
            Type::Int32 => read!(i32).into(),
            Type::Int64 => read!(i64).into(),
            Type::Uint8 => read!(u8).into(),
            Type::Uint16 => read!(u16).into(),
            Type::Uint32 => read!(u32).into(),
            Type::Uint64 => read!(u64).into(),
        })
    }

    /// Converts a value to this type, and returns its bits in the low bytes. An integer type returns `None` for
    /// a value that it cannot hold.
    #[inline]
    pub(crate) fn encode(self, value: Number) -> Option<u64> {
        Some(match (self, value) {
            (Type::Double, _) => value.double().to_bits(),
            (Type::Float, Number::Integer(x)) => exact::float(x).to_bits().into(),
            (Type::Float, Number::Float(x)) => (x as f32).to_bits().into(),
            (Type::Bool, _) => (value.double() != 0.0).into(),
            _ => value.integer().filter(|&x| self.holds(x))? as u64,
        })
    }

    /// Stores what [`encode`](Self::encode) returned.
    ///
    /// # Safety
    /// A value of this type can be written at `address`, which need not be aligned.
    #[inline]
    pub(crate) unsafe fn write(self, address: *mut u8, bits: u64) {
        // SAFETY: the caller promises that the value fits there.
        unsafe {
            match self.size() {
                1 => address.write(bits as u8),
                2 => address.cast::<u16>().write_unaligned(bits as u16),
                4 => address.cast::<u32>().write_unaligned(bits as u32),
                _ => address.cast::<u64>().write_unaligned(bits),
            }
        }
    }
}

/// What planning knows about one input of a pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input {
    pub element: Type,
    /// The type that type inference uses for the input. It usually follows from `element`, but may differ for the
    /// result of a reduction. For example, the maximum of float32 values is stored as a double, but is typed as a
    /// float32.
    pub value_type: ValueType,
    /// A bit for each axis along which the input varies. A scalar has none.
    pub axes: u64,
    /// The number of entries, if the input is a lookup table. A whole table is one input, so an `Op::Element` that
    /// indexes it gives the array's length as 1, and the true length is found here.
    pub table_len: Option<u32>,
    /// Whether the input is the result of a reduction in an earlier pass. If `element` is an integer type, the
    /// result may still turn out not to fit that type, as when a sum overflows.
    pub is_reduction: bool,
}

impl Input {
    /// Describes a scalar input. If `is_constant` is true, the input follows the typing rules for a number written
    /// in the formula.
    pub fn scalar(element: Type, is_constant: bool) -> Self {
        let value_type = match element {
            Type::Double => ValueType::DOUBLE,
            Type::Float => ValueType::of(Numeric::Float32),
            Type::Bool => ValueType::BOOLEAN,
            _ if is_constant => ValueType::of(Numeric::WeakInteger),
            _ => ValueType::of(Numeric::Integer),
        };
        let value_type = value_type.with_constant(is_constant);
        Input { element, value_type, axes: 0, table_len: None, is_reduction: false }
    }
}

/// Where one output of a pass's code goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// The value is written to one of the caller's arrays, which has this element type.
    Array(Type),
    /// The value is added to the pass's accumulator with this number.
    Reduction(u32, Reduction),
    /// The value is inserted into a set, which a test such as `x in y` will search.
    Item,
    /// The value is the null mask of the output that the code writes next, and is not stored itself. In a row where
    /// the mask is true, that next output is missing and is skipped.
    NullMask,
}
