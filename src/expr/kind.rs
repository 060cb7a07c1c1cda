//! The kinds of value.

/// What an input or a node holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Kind {
    /// Any number. That is what an input holds unless the host says otherwise.
    Number = 0,
    /// True or false.
    Truth = 1,
    /// Numbers that are all 0 or 1, and so may stand for truth values.
    Flag = 2,
    /// One string. The host gives each distinct string a number.
    String = 3,
    /// A column of text. Each row has the number of the string that it equals, or one of no string.
    Text = 4,
    /// A column of numbers that are only labels.
    Category = 5,
    /// It may stand for any other, as an empty column does.
    Any = 6,
    /// The `m` of `p.m`, which has no value.
    Member = 7,
    /// A column of integers. In `pandas`, `~` is bitwise on it in an operand of `&`. It may be a `Flag` too.
    Whole = 8,
}

impl Kind {
    pub(crate) fn may_be_truth(self) -> bool {
        matches!(self, Kind::Truth | Kind::Any)
    }
}
