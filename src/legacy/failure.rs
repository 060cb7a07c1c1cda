//! How the legacy language fails.

use crate::system::memory::OutOfMemory;

/// Why a legacy call failed. The numbers are byte offsets.
pub(crate) enum Failure {
    StraySeparator(usize),
    StrayCloser(usize),
    Unclosed,
    UnknownToken(usize),
    TooFewOperands(usize),
    NoSingleResult,
    OutOfMemory,
}

impl From<OutOfMemory> for Failure {
    fn from(_: OutOfMemory) -> Self {
        Failure::OutOfMemory
    }
}

impl From<core::fmt::Error> for Failure {
    fn from(_: core::fmt::Error) -> Self {
        Failure::OutOfMemory
    }
}
