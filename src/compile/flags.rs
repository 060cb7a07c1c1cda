//! The options of a program.

use crate::error::{Error, Result, Status};
use core::ops::BitOr;

/// Options for [`Expr::compile`](crate::Expr::compile). Combine them with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(u32);

impl Flags {
    /// Never generate native code.
    pub const INTERPRET: Flags = Flags(1);
    /// Generate native code at once, and not when the program proves hot.
    pub const NATIVE_NOW: Flags = Flags(2);
    /// In a batch, use the C library's transcendentals, so that rows match `eval` bit for bit.
    pub const EXACT: Flags = Flags(4);
    /// In a batch, do not use AVX-512.
    pub const NO_AVX512: Flags = Flags(8);
    /// In a batch, use neither AVX-512 nor AVX2.
    pub const NO_AVX2: Flags = Flags(16);
    /// Trade the last digits for speed: multiply powers out, divide by a constant with a product, and
    /// in a batch use vector versions of more functions.
    pub const FAST: Flags = Flags(32);
    /// In a batch, compute on floats wherever it would be on doubles.
    pub const SINGLE: Flags = Flags(64);
    /// Have a batch give [`Doubtful`](Status::Doubtful), once it has computed all its rows, if a bit operation
    /// gave NaN, or if floats are tested for being equal to a number that no float equals.
    pub const WARN: Flags = Flags(128);
    /// Write only the entries of a Jacobian or a gradient that [`Program::pattern`](crate::Program::pattern) lists.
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
