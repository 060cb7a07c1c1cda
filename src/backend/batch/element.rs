//! The types that a column may hold. Whatever they are, values are computed as doubles.

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// A type that a column may hold: `f64`, `f32`, `bool` or an integer of 8 to 64 bits. Only the first
/// three can be written.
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
        match self {
            Type::Bool | Type::Int8 | Type::Uint8 => 1,
            Type::Int16 | Type::Uint16 => 2,
            Type::Float | Type::Int32 | Type::Uint32 => 4,
            Type::Double | Type::Int64 | Type::Uint64 => 8,
        }
    }

    pub(crate) fn can_be_written(self) -> bool {
        matches!(self, Type::Double | Type::Float | Type::Bool)
    }

    /// The value at `place`, and whether it is exact.
    ///
    /// # Safety
    /// A value of this type can be read there. It need not be aligned.
    #[inline(always)]
    pub(crate) unsafe fn read(self, place: *const u8) -> (f64, bool) {
        macro_rules! read {
            ($rust:ty) => {
                // SAFETY: the caller's promise.
                unsafe { place.cast::<$rust>().read_unaligned() }
            };
        }
        let fits =
            |size: u64| size.leading_zeros() + size.trailing_zeros() >= 64 - f64::MANTISSA_DIGITS;
        match self {
            Type::Double => (read!(f64), true),
            Type::Float => (read!(f32).into(), true),
            Type::Bool => (i32::from(read!(u8) != 0).into(), true),
            Type::Int8 => (read!(i8).into(), true),
            Type::Int16 => (read!(i16).into(), true),
            Type::Int32 => (read!(i32).into(), true),
            Type::Uint8 => (read!(u8).into(), true),
            Type::Uint16 => (read!(u16).into(), true),
            Type::Uint32 => (read!(u32).into(), true),
            Type::Int64 => (read!(i64) as f64, fits(read!(i64).unsigned_abs())),
            Type::Uint64 => (read!(u64) as f64, fits(read!(u64))),
        }
    }

    /// # Safety
    /// This type can be written, and `place` has room for it. It need not be aligned.
    #[inline(always)]
    pub(crate) unsafe fn write(self, place: *mut u8, value: f64) {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Type::Float => place.cast::<f32>().write_unaligned(value as f32),
                Type::Bool => place.write(u8::from(value != 0.0)),
                _ => place.cast::<f64>().write_unaligned(value),
            }
        }
    }
}
