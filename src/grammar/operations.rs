//! The names of the built-in operations. What they compute is defined in `eval`.

/// A primitive of one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Unary {
    Neg, Abs, Sign, BitNot, Factorial, Orderings,
    /// pandas' `~`: a logical not, but a bitwise one of a whole value that goes into `&`.
    Invert,
    Floor, Ceil, Trunc, Round, Rint,
    Sqrt, Cbrt, Exp, Exp2, Expm1, Log, Log2, Log10, Log1p, Logb,
    Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh,
    Erf, Erfc, Tgamma, Lgamma, Digamma,
    IsNan, IsInf, IsFinite, SignBit,
    /// Over the rows of a batch. Anywhere else there is one row.
    Reduction(Reduction),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Reduction { Sum, Prod, Mean, Min, Max, Any, All }

/// A primitive of two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Binary {
    Add, Sub, Mul, Div, FloorDiv, Pow, Fmod, Mod, Remainder,
    Lt, Le, Gt, Ge, Eq, Ne,
    BitAnd, BitOr, BitXor, Shl, Shr,
    Min, Max, Fmin, Fmax, Fdim,
    Atan2, Hypot, CopySign, NextAfter, Ldexp, Choices,
    /// Whether the first equals the second in any row of a batch.
    In,
    /// The first. A total of it runs over the rows, and skips the gaps, of the second too.
    Beside,
}

impl Unary {
    /// Whether it gives a whole value for a whole operand.
    pub fn keeps_whole(self) -> bool {
        use Unary::*;
        self.tests()
            || matches!(self, Reduction(total) if total != self::Reduction::Mean)
            || matches!(
                self,
                Neg | Abs | Sign | BitNot | Invert | Floor | Ceil | Trunc | Round | Rint
            )
    }

    pub fn tests(self) -> bool {
        matches!(
            self,
            Unary::IsNan
                | Unary::IsInf
                | Unary::IsFinite
                | Unary::SignBit
                | Unary::Reduction(Reduction::Any | Reduction::All)
        )
    }
}

impl Binary {
    /// Whether it gives a whole value for whole operands. A power does if its exponent is a constant from 0 on.
    pub fn keeps_whole(self) -> bool {
        use Binary::*;
        self.compares()
            || self.is_on_bits()
            || matches!(
                self,
                Add | Sub | Mul | FloorDiv | Fmod | Mod | Remainder | Min | Max | Fmin | Fmax
            )
    }

    /// Whether it gives 0 or 1 if both operands are.
    pub fn keeps_truth(self) -> bool {
        use Binary::*;
        self.compares() || matches!(self, Mul | Min | Max | BitAnd | BitOr | BitXor)
    }

    pub fn is_on_bits(self) -> bool {
        matches!(self, Binary::BitAnd | Binary::BitOr | Binary::BitXor | Binary::Shl | Binary::Shr)
    }

    /// A cheaper operation that does the same to 0 and 1.
    pub fn on_truths(self) -> Option<Binary> {
        match self {
            Binary::BitAnd => Some(Binary::Mul),
            Binary::BitOr => Some(Binary::Max),
            Binary::BitXor => Some(Binary::Ne),
            _ => None,
        }
    }

    pub fn compares(self) -> bool {
        matches!(
            self,
            Binary::Lt
                | Binary::Le
                | Binary::Gt
                | Binary::Ge
                | Binary::Eq
                | Binary::Ne
                | Binary::In
        )
    }
}

/// An operation that takes the values of all its operands and has no effect.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Strict {
    Unary(Unary),
    Binary(Binary),
    /// One or more operands, combined from the left.
    Chain(Binary),
    /// The operand times this factor.
    Times(f64),
    Not,
    Xor,
    Avg,
    Clamp,
    Lerp,
    Fma,
    /// tinyexpr's `npr`.
    Arrangements,
    /// muparser's `rint`.
    HalfUp,
    /// muparser's `sign`, which is 0 for a NaN.
    SignOrZero,
    /// muparser's `min` and `max`, which pass on only a NaN that comes first. They are made of the
    /// extreme that passes any on, and the one that passes none.
    FromFirst(Binary, Binary),
    /// `x in [1, 2]`: whether the first operand equals any other. With `true`, the opposite.
    InList(bool),
    /// `x in y`, and likewise.
    InColumn(bool),
    /// Of a truth value and two numbers: whether it holds, and they compare so.
    AndCompared(Binary),
    /// The value of the right operand.
    Sequence,
}

/// An operation whose first operand decides which of the others are evaluated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lazy {
    And,
    Or,
    If,
}

impl Lazy {
    /// Whether operand `position` is evaluated, given the truth of operand 0.
    pub fn takes(self, position: u32, condition: bool) -> bool {
        match (self, position) {
            (_, 0) => true,
            (Lazy::And | Lazy::If, 1) => condition,
            _ => !condition,
        }
    }
}

/// An operation that changes the variable that is its first operand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Assignment {
    /// `x = y`
    Plain,
    /// `x += y`
    Compound(Binary),
    /// `++x` and `x++`
    ByOne(Binary),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Builtin {
    Strict(Strict),
    Lazy(Lazy),
    Assignment(Assignment),
    /// The `<=` of `a < b <= c`. Its left operand is a comparison, whose right one it compares in turn.
    Link(Binary),
    /// C's `.` and `->`, which convert but cannot be computed.
    Member,
}

/// The upper bound on the arguments of a function that takes any number.
pub(crate) const VARIADIC: u32 = u32::MAX;

impl Builtin {
    /// The fewest and the most operands.
    pub const fn arity(self) -> (u32, u32) {
        use Strict::*;
        match self {
            Builtin::Strict(Unary(_) | Times(_) | Not | HalfUp | SignOrZero) => (1, 1),
            Builtin::Assignment(Assignment::ByOne(_)) => (1, 1),
            Builtin::Strict(Chain(_) | Avg | FromFirst(..) | InList(_)) => (1, VARIADIC),
            Builtin::Strict(Clamp | Lerp | Fma | AndCompared(_)) | Builtin::Lazy(Lazy::If) => {
                (3, 3)
            }
            _ => (2, 2),
        }
    }

    /// Whether, in a batch, it looks at all the rows of an operand.
    pub fn totals(self) -> bool {
        matches!(self, Builtin::Strict(Strict::Unary(Unary::Reduction(_)) | Strict::InColumn(_)))
    }

    /// Whether it is a comparison, or the end of a run of them.
    pub fn compares(self) -> bool {
        matches!(self, Builtin::Link(_))
            || matches!(self, Builtin::Strict(Strict::Binary(it)) if it.compares())
    }
}

pub const fn unary(operation: Unary) -> Builtin {
    Builtin::Strict(Strict::Unary(operation))
}

pub const fn binary(operation: Binary) -> Builtin {
    Builtin::Strict(Strict::Binary(operation))
}

pub const fn total(total: Reduction) -> Builtin {
    unary(Unary::Reduction(total))
}

pub const IDENTITY: Builtin = Builtin::Strict(Strict::Times(1.0));
pub const NOT: Builtin = Builtin::Strict(Strict::Not);
pub const XOR: Builtin = Builtin::Strict(Strict::Xor);
pub const SEQUENCE: Builtin = Builtin::Strict(Strict::Sequence);
pub const AND: Builtin = Builtin::Lazy(Lazy::And);
pub const OR: Builtin = Builtin::Lazy(Lazy::Or);
pub const IF: Builtin = Builtin::Lazy(Lazy::If);
pub const ASSIGN: Builtin = Builtin::Assignment(Assignment::Plain);
pub const INCREMENT: Builtin = Builtin::Assignment(Assignment::ByOne(Binary::Add));
pub const DECREMENT: Builtin = Builtin::Assignment(Assignment::ByOne(Binary::Sub));
