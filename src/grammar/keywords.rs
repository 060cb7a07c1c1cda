//! The keyword arguments of reductions, as in `std(x, axis=0, ddof=1)`.
//!
//! In the tree and in RPN, a keyword is a prefix operator that is spelled `axis=`. Its operand is the
//! argument's value. Keyword arguments do not count towards a function's number of arguments.

use super::operations::{Builtin, Strict};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Axis,
    KeepDims,
    Ddof,
}

impl Keyword {
    pub const ALL: [Keyword; 3] = [Keyword::Axis, Keyword::KeepDims, Keyword::Ddof];

    pub const fn spelling(self) -> &'static str {
        match self {
            Keyword::Axis => "axis=",
            Keyword::KeepDims => "keepdims=",
            Keyword::Ddof => "ddof=",
        }
    }

    pub fn applies_to(self, function: Builtin) -> bool {
        match (self, function) {
            (Keyword::Ddof, Builtin::Strict(Strict::Composite(it))) => it.0.takes_ddof,
            (Keyword::Ddof, _) | (_, Builtin::Strict(Strict::InColumn(_))) => false,
            _ => function.reduces(1),
        }
    }
}

/// The keyword arguments of one call, with values of type `V`.
#[derive(Clone, Copy)]
pub struct Keywords<V> {
    pub count: u32,
    pub axis: Option<V>,
    pub ddof: Option<V>,
    pub keeps_dimensions: bool,
}

impl<V: Copy> Keywords<V> {
    pub const NONE: Self = Keywords { count: 0, axis: None, ddof: None, keeps_dimensions: false };

    /// Returns a copy that records which keywords were given, but drops the values of `axis` and `ddof`.
    pub fn without_values(self) -> Keywords<()> {
        let Keywords { count, axis, ddof, keeps_dimensions } = self;
        Keywords { count, axis: axis.map(drop), ddof: ddof.map(drop), keeps_dimensions }
    }
}
