//! The names of the built-in operations. `typing` gives the types of their results, and `eval` what they compute.

use super::composite::Composite;
use super::keywords::Keyword;

/// A primitive of one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Unary {
    Neg, Abs, Sign, BitNot, Factorial, Orderings,
    /// pandas' `~`. As a primitive it is the `~b` of `a & ~b`: logical on a boolean, and bitwise on a number.
    Invert,
    /// Takes the bitwise result of pandas' `~a & ~b`. On doubles, it gives the logical one if both were 0 or 1.
    Neither,
    Floor, Ceil, Trunc, Round, Rint,
    Sqrt, Cbrt, Exp, Exp2, Expm1, Log, Log2, Log10, Log1p, Logb,
    Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh,
    Erf, Erfc, Tgamma, Lgamma, Digamma,
    IsNan, IsInf, IsFinite, SignBit,
    /// Returns its operand. A reduction of the result skips NaN, as it skips missing values.
    SkipNan,
    /// A reduction over the rows of a batch. Outside a batch there is one row.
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
    /// Whether the first operand equals the second in any row of a batch.
    In,
    /// The first operand. A reduction of it also covers the second operand's rows, and skips its missing values.
    Beside,
    /// Returns the first operand. A reduction of the result runs only along one axis, as NumPy's `axis` does. The second
    /// operand is that axis, and must be a constant.
    Along,
    /// Like `Along`, with NumPy's `keepdims`. Here the axis may be NaN, which stands for all the axes.
    AlongKeepingDimensions,
}

impl Unary {
    /// Whether the result is a boolean for any operand.
    pub fn is_test(self) -> bool {
        use Unary::{IsFinite, IsInf, IsNan, SignBit};
        matches!(self, IsNan | IsInf | IsFinite | SignBit)
            || matches!(self, Unary::Reduction(Reduction::Any | Reduction::All))
    }
}

impl Binary {
    pub fn is_on_bits(self) -> bool {
        matches!(self, Binary::BitAnd | Binary::BitOr | Binary::BitXor | Binary::Shl | Binary::Shr)
    }

    /// A cheaper operation that gives the same result on booleans.
    pub fn on_booleans(self) -> Option<Binary> {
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
    /// muparser's `min` and `max`, which give NaN only if the first operand is NaN. They are made of
    /// two extremes: one that propagates NaN, and one that skips it.
    FromFirst(Binary, Binary),
    /// `x in [1, 2]`: whether the first operand equals any other. With `true`, the opposite.
    InList(bool),
    /// `x in y`: whether `x` equals any row of `y`. With `true`, the opposite.
    InColumn(bool),
    /// Takes a boolean and two numbers. It is true if the boolean is, and the numbers pass this comparison.
    AndCompared(Binary),
    /// The value of the right operand.
    Sequence,
    /// Python's `~` as NumPy computes it: logical on a boolean, and bitwise on an integer.
    Complement,
    /// Passes its operand to the enclosing reduction, as the value of this keyword.
    Keyword(Keyword),
    Composite(Composite),
}

/// An operation whose first operand decides which of the others are evaluated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lazy {
    And,
    Or,
    /// Python's `a and b`, which is `a` if that is false, and otherwise `b`.
    AndOperand,
    /// Python's `a or b`, which is `a` if that is true, and otherwise `b`.
    OrOperand,
    If,
}

impl Lazy {
    /// Whether operand `position` is evaluated, given whether operand 0 is true.
    pub fn takes(self, position: u32, condition: bool) -> bool {
        match (self, position) {
            (_, 0) => true,
            (Lazy::And | Lazy::AndOperand | Lazy::If, 1) => condition,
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
            Builtin::Strict(Complement | Keyword(_))
            | Builtin::Assignment(Assignment::ByOne(_)) => (1, 1),
            Builtin::Strict(Composite(composite)) => composite.0.arity,
            Builtin::Strict(Chain(_) | Avg | FromFirst(..) | InList(_)) => (1, VARIADIC),
            Builtin::Strict(Clamp | Lerp | Fma | AndCompared(_)) | Builtin::Lazy(Lazy::If) => {
                (3, 3)
            }
            _ => (2, 2),
        }
    }

    /// Whether, with so many positional operands, its result depends on all the rows of a batch.
    /// The count matters for Python's `max`: `max(x)` reduces, and `max(x, y)` does not.
    pub fn reduces(self, operands: u32) -> bool {
        match self {
            Builtin::Strict(Strict::Composite(composite)) => composite.0.reduces && operands == 1,
            Builtin::Strict(Strict::Unary(Unary::Reduction(_)) | Strict::InColumn(_)) => true,
            _ => false,
        }
    }

    /// Whether it is a comparison, or the end of a chain of comparisons.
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

pub const fn reduction(reduction: Reduction) -> Builtin {
    unary(Unary::Reduction(reduction))
}

pub const IDENTITY: Builtin = Builtin::Strict(Strict::Times(1.0));
pub const TILDE: Builtin = unary(Unary::Invert);
pub const COMPLEMENT: Builtin = Builtin::Strict(Strict::Complement);
pub const NOT: Builtin = Builtin::Strict(Strict::Not);
pub const XOR: Builtin = Builtin::Strict(Strict::Xor);
pub const SEQUENCE: Builtin = Builtin::Strict(Strict::Sequence);
pub const AND: Builtin = Builtin::Lazy(Lazy::And);
pub const OR: Builtin = Builtin::Lazy(Lazy::Or);
pub const IF: Builtin = Builtin::Lazy(Lazy::If);
pub const ASSIGN: Builtin = Builtin::Assignment(Assignment::Plain);
pub const INCREMENT: Builtin = Builtin::Assignment(Assignment::ByOne(Binary::Add));
pub const DECREMENT: Builtin = Builtin::Assignment(Assignment::ByOne(Binary::Sub));
