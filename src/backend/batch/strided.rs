//! Where the values of one column are.

use super::element::Type;

/// The value of row `i` is `stride * i` bytes from `data`, and need not be aligned.
#[derive(Clone, Copy, Debug)]
pub struct Strided {
    pub data: *const u8,
    pub stride: isize,
    pub kind: Type,
}

impl Strided {
    pub fn contiguous<T>(data: *const T, kind: Type) -> Self {
        Strided { data: data.cast(), stride: kind.size() as isize, kind }
    }

    #[inline]
    pub fn is_contiguous(self) -> bool {
        self.stride == self.kind.size() as isize
    }

    /// Whether a vector loop can use it as it is.
    #[cfg(not(small_core))]
    #[inline]
    pub fn holds_plain_doubles(self) -> bool {
        self.kind == Type::Double && self.is_contiguous()
    }

    /// The column without its first `rows` rows.
    #[inline]
    pub fn skip(self, rows: usize) -> Self {
        Strided { data: self.data.wrapping_offset(self.stride.wrapping_mul(rows as isize)), ..self }
    }
}
