//! The flags that control how a formula is compiled.

use crate::error::{Error, Result, Status};
use core::ops::BitOr;

/// Options for [`Expr::compile`](crate::Expr::compile). Combine them with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(u32);

impl Flags {
    /// Never generate native code.
    pub const INTERPRET: Flags = Flags(1);
    /// Generate native code at once, rather than after the program has been evaluated many times.
    pub const NATIVE_NOW: Flags = Flags(2);
    /// In a batch, use the C library's transcendental functions, so that each row matches `eval` bit for bit.
    pub const EXACT: Flags = Flags(4);
    /// In a batch, do not use AVX-512.
    pub const NO_AVX512: Flags = Flags(8);
    /// In a batch, use neither AVX-512 nor AVX2.
    pub const NO_AVX2: Flags = Flags(16);
    /// Trade the last digits for speed. Powers become multiplications, a division by a constant becomes a
    /// multiplication, and a batch uses vector versions of more functions.
    pub const FAST: Flags = Flags(32);
    /// In a batch, do floating-point arithmetic in float32 rather than in doubles.
    pub const SINGLE: Flags = Flags(64);
    /// Make a batch report two likely mistakes: a bit operation that gives NaN, and a test for equality between a
    /// float32 and a number that float32 cannot represent. The batch still computes all its rows, and then returns
    /// the status [`Doubtful`](Status::Doubtful).
    pub const WARN: Flags = Flags(128);
    /// Leave out the entries of a Jacobian or a gradient that are structurally zero.
    /// [`Program::pattern`](crate::Program::pattern) lists the entries that remain.
    pub const SPARSE: Flags = Flags(256);

    pub(crate) fn from_bits(bits: u32) -> Result<Self> {
        match bits & !511 {
            0 => Ok(Flags(bits)),
            unknown => {
                Err(Error::new(Status::InvalidArgument, format!("unknown flags {unknown:#x}")))
            }
        }
    }

    pub(crate) const fn bits(self) -> u32 {
        self.0
    }

    pub(crate) fn has(self, flags: Flags) -> bool {
        self.0 & flags.0 == flags.0
    }
}

impl BitOr for Flags {
    type Output = Flags;

    fn bitor(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }
}
