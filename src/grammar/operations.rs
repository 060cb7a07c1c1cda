//! The list of built-in operations. `typing.rs` gives the types of their results, and the `eval` folder computes
//! them.
//!
//! A *primitive* is an operation that every back end implements directly. The other built-ins are computed from
//! primitives.

use super::composite::Composite;
use super::keywords::Keyword;

/// A primitive operation with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Unary {
    Neg, Abs, Sign, BitNot, Factorial, Orderings,
    /// The `~` whose meaning depends on its operand's type: logical not on a boolean, and bitwise not on an
    /// integer.
    Invert,
    /// Turns the bitwise result of pandas' `~a & ~b` into the logical result. If `a` and `b` are each 0 or 1, the
    /// bitwise result is -1 or -2, which this operation maps to 1 or 0. Any other value is returned unchanged.
    Neither,
    Floor, Ceil, Trunc, Round, Rint,
    Sqrt, Cbrt, Exp, Exp2, Expm1, Log, Log2, Log10, Log1p, Logb,
    Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh,
    Erf, Erfc, Tgamma, Lgamma, Digamma,
    IsNan, IsInf, IsFinite, SignBit,
    /// Returns its operand unchanged, but marks it so that a reduction skips its NaNs, just as reductions skip
    /// missing values. `nanmean(x)` is `mean(SkipNan(x))`.
    SkipNan,
    /// A reduction over all the rows of a batch. When a formula is evaluated on scalars, there is only one row, so
    /// `sum(x)` is `x`.
    Reduction(Reduction),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Reduction { Sum, Prod, Mean, Min, Max, Any, All }

/// A primitive operation with two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Binary {
    Add, Sub, Mul, Div, FloorDiv, Pow, Fmod, Mod, Remainder,
    Lt, Le, Gt, Ge, Eq, Ne,
    BitAnd, BitOr, BitXor, Shl, Shr,
    Min, Max, Fmin, Fmax, Fdim,
    Atan2, Hypot, CopySign, NextAfter, Ldexp, Choices,
    /// Whether the first operand equals any row of the second operand, which is a column of a batch.
    In,
    /// Returns the first operand, broadcast to the rows of the second. A reduction of the result skips the rows in
    /// which the second operand is missing. So `sum(Beside(1, x))` counts the rows of `x`.
    Beside,
    /// Returns the first operand unchanged, but marks it so that a reduction runs along only one axis. The second
    /// operand is that axis, and must be a constant. NumPy's `sum(x, axis=0)` is `sum(Along(x, 0))`.
    Along,
    /// Like `Along`, with NumPy's `keepdims`. Here the axis may be NaN, which stands for all the axes.
    AlongKeepingDimensions,
}

impl Unary {
    /// Whether the result is always a boolean.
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

    /// Returns a cheaper operation that gives the same result if both operands are booleans.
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

/// A strict operation, which evaluates all its operands and has no side effect.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Strict {
    Unary(Unary),
    Binary(Binary),
    /// Combines one or more operands from left to right, as `max(a, b, c)` does.
    Chain(Binary),
    /// Multiplies the operand by this factor.
    Times(f64),
    Not,
    Xor,
    Avg,
    Clamp,
    Lerp,
    Fma,
    /// tinyexpr's `npr`, the number of permutations.
    Arrangements,
    /// muparser's `rint`, which rounds halves up.
    HalfUp,
    /// muparser's `sign`, which is 0 for a NaN.
    SignOrZero,
    /// muparser's `min` and `max`, which give NaN only if the first operand is NaN. They are computed from two
    /// primitives: the first field propagates NaN, and the second field skips it. For `min`, the fields are `Min`
    /// and `Fmin`.
    FromFirst(Binary, Binary),
    /// `x in [1, 2]`, which tests whether the first operand equals any of the others. The field is true for
    /// `not in`.
    InList(bool),
    /// `x in y`, which tests whether `x` equals any row of the column `y`. The field is true for `not in`.
    InColumn(bool),
    /// Computes one more comparison of a chain such as `a < b <= c`. Its three operands are the boolean result so
    /// far (`a < b`), `b` and `c`. The result is true if the first operand is true and `b <= c` holds. The field
    /// says which comparison to make.
    AndCompared(Binary),
    /// `a; b`, which has the value of `b`.
    Sequence,
    /// Python's `~` as NumPy computes it: logical on a boolean, and bitwise on an integer.
    Complement,
    /// A keyword argument of a reduction, such as the `axis=0` of `sum(x, axis=0)`. It is represented as a prefix
    /// operator `axis=`, whose operand is the argument's value.
    Keyword(Keyword),
    Composite(Composite),
}

/// A short-circuit operation, whose first operand decides which of the other operands are evaluated.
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
    /// The plain assignment `x = y`.
    Plain,
    /// A compound assignment such as `x += y`.
    Compound(Binary),
    /// An increment or a decrement, such as `++x` or `x++`.
    ByOne(Binary),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Builtin {
    Strict(Strict),
    Lazy(Lazy),
    Assignment(Assignment),
    /// A comparison that continues a chain, such as the `<=` of `a < b <= c`. In the tree, its operands are `a < b`
    /// and `c`. It is true if `a < b` is true and `b <= c`.
    Link(Binary),
    /// C's `.` and `->`. They can be parsed and converted to RPN, but not evaluated.
    Member,
}

/// The maximum number of arguments of a function that takes any number.
pub(crate) const VARIADIC: u32 = u32::MAX;

impl Builtin {
    /// Returns the minimum and the maximum number of operands.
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

    /// Whether the operation is a reduction when it has this many positional operands. The count matters for
    /// Python's `max`: `max(x)` is a reduction, and `max(x, y)` is not.
    pub fn reduces(self, operands: u32) -> bool {
        match self {
            Builtin::Strict(Strict::Composite(composite)) => composite.0.reduces && operands == 1,
            Builtin::Strict(Strict::Unary(Unary::Reduction(_)) | Strict::InColumn(_)) => true,
            _ => false,
        }
    }

    /// Whether the operation is a comparison, including one in a chain of comparisons.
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
