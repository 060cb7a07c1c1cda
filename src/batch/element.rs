//! The values in a column.

use crate::batch::types::Type;
use crate::eval::whole::{self, Number};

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
    /// As NumPy and C's headers have it.
    pub(crate) fn name(self) -> &'static str {
        let integers = ["int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"];
        ["double", "float", "bool"].iter().chain(&integers).nth(self as usize).expect("it has one")
    }

    /// # Safety
    /// A value of this type can be read there. It need not be aligned.
    #[inline]
    pub(crate) unsafe fn read(self, place: *const u8) -> Number {
        macro_rules! read {
            ($rust:ty) => {
                // SAFETY: the caller's promise.
                unsafe { place.cast::<$rust>().read_unaligned() }
            };
        }
        Number::Whole(match self {
            Type::Double => return Number::Real(read!(f64)),
            Type::Float => return Number::Real(read!(f32).into()),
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

    /// `None`, with nothing written, if this is a type of integers and the value is not one of them.
    ///
    /// # Safety
    /// `place` has room for a value of this type. It need not be aligned.
    #[inline]
    pub(crate) unsafe fn write(self, place: *mut u8, value: Number) -> Option<()> {
        let bits = match (self, value) {
            (Type::Double, _) => value.double().to_bits(),
            (Type::Float, Number::Whole(x)) => whole::float(x).to_bits().into(),
            (Type::Float, Number::Real(x)) => (x as f32).to_bits().into(),
            (Type::Bool, _) => (value.double() != 0.0).into(),
            (_, Number::Whole(x)) => {
                (self.range().0..=self.range().1).contains(&x).then_some(x as u64)?
            }
            // SAFETY: the caller's promise.
            (_, Number::Real(x)) => {
                // SAFETY: the caller's promise.
                return unsafe { self.write(place, Number::Whole(whole::of(x)?)) };
            }
        };
        // SAFETY: the caller's promise.
        unsafe {
            match self.size() {
                1 => place.write(bits as u8),
                2 => place.cast::<u16>().write_unaligned(bits as u16),
                4 => place.cast::<u32>().write_unaligned(bits as u32),
                _ => place.cast::<u64>().write_unaligned(bits),
            }
        }
        Some(())
    }
}
