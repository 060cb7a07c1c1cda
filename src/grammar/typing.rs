//! The typing rule: the type of an operation's result, given the types of its operands.
//!
//! Nothing else decides whether a value is a boolean, an integer, a float32 or a double. Constant folding, the
//! warnings, the checks of the `pandas` dialect, the compiler and the batch engine all ask the functions here.

use super::composite::{Expansion, INPUTS, Primitive, SLOTS, Slot, Y};
use super::keywords::Keywords;
use super::operations::{Assignment, Binary, Builtin, Lazy, Reduction, Strict, Unary};
use Numeric::{Double, Float32, Integer, WeakInteger};

/// The numeric types. When two meet in an operation, the later one in this list wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Numeric {
    /// An integer that does not come from an integer column: a constant, a boolean, or a value computed from those.
    ///
    /// Like a Python scalar in NumPy, it takes its type from the other operand. If it is combined with an
    /// `Integer`, it is computed exactly. Otherwise it is computed in doubles. For example, with an integer column
    /// `n`, the shift in `n & (1 << 60)` is exact. But the formula `1 << 60` alone gives NaN, because bit
    /// operations on doubles are limited to 53 bits.
    WeakInteger,
    /// An integer that comes from an integer column, and is computed exactly. In a row where the exact result lies
    /// outside the range from -2^63 to 2^64 - 1, the value becomes a double.
    Integer,
    /// A value from a float32 column on which no arithmetic has been done. It may have passed through operations
    /// that only select a value or change its sign, such as `where`, `max` or `abs`.
    Float32,
    Double,
}

/// Whether a value is a boolean. The variants are ordered from `No` to `Yes`, so that `min` combines them: `a & b`
/// is a boolean only if both `a` and `b` are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Boolean {
    No,
    /// The value may be a boolean, depending on an input whose type is not known yet.
    Perhaps,
    Yes,
}

/// The type of a value, with the other facts that are known before the value is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ValueType {
    /// A boolean counts as the integer 0 or 1.
    pub numeric: Numeric,
    pub boolean: Boolean,
    /// Whether the value is a constant in the formula, or a scalar input that the caller has asked to be typed like
    /// a constant, with the flag `SY_TYPE_CONSTANT`.
    pub is_constant: bool,
    /// Whether the value is known to be negative. An integer raised to such an exponent is not an integer.
    is_negative: bool,
}

/// The types that one operation computes in and returns.
#[derive(Clone, Copy)]
pub struct Signature {
    /// The type that the operands are converted to. It is `Float32` only when a float32 is compared with a
    /// constant.
    pub arithmetic: Numeric,
    pub result: ValueType,
}

impl Signature {
    /// The signature of an operation that converts its operands to the type of its result.
    pub fn giving(result: ValueType) -> Self {
        Signature { arithmetic: result.numeric.widened(), result }
    }
}

impl Numeric {
    pub fn is_integer(self) -> bool {
        self <= Integer
    }

    /// Returns the type that arithmetic on this type is done in. For float32 values, that is double.
    fn widened(self) -> Numeric {
        if self == Float32 { Double } else { self }
    }
}

impl ValueType {
    pub const BOOLEAN: Self = ValueType { boolean: Boolean::Yes, ..Self::of(WeakInteger) };
    pub const DOUBLE: Self = Self::of(Double);

    /// Returns the type of a number that is not a constant.
    pub const fn of(numeric: Numeric) -> Self {
        ValueType { numeric, boolean: Boolean::No, is_constant: false, is_negative: false }
    }

    /// Returns the type of a constant. The type depends only on the value and not on how it is written, so `2`,
    /// `2.0` and `4 / 2` are all `WeakInteger`.
    pub const fn constant(is_integer: bool, is_negative: bool) -> Self {
        let numeric = if is_integer { WeakInteger } else { Double };
        ValueType { is_constant: true, is_negative, ..Self::of(numeric) }
    }

    pub fn with_boolean(self, boolean: Boolean) -> Self {
        ValueType { boolean, ..self }
    }

    pub fn with_constant(self, is_constant: bool) -> Self {
        ValueType { is_constant, ..self }
    }

    pub fn is_boolean(self) -> bool {
        self.boolean == Boolean::Yes
    }

    /// Whether a batch outputs the value as an exact integer. It does so for booleans, and for integers that come
    /// from an integer column. Any other integer, such as the constant `2`, is output as a double.
    pub fn is_exact(self) -> bool {
        self.numeric == Integer || self.is_boolean()
    }

    /// Returns the type of a value that may be either `self` or `other`, as the result of a conditional is. If one
    /// is a float32 and the other is a constant or a boolean, the result is a float32.
    pub fn either(self, other: Self) -> Self {
        let adapts = |it: Self| it.numeric == Float32 || it.is_constant || it.is_boolean();
        let has_float32 = self.numeric == Float32 || other.numeric == Float32;
        let numeric = match has_float32 && adapts(self) && adapts(other) {
            true => Float32,
            false => self.numeric.max(other.numeric).widened(),
        };
        ValueType {
            numeric,
            boolean: self.boolean.min(other.boolean),
            is_constant: self.is_constant && other.is_constant,
            is_negative: false,
        }
    }

    /// Returns the type of a selection such as `c ? a : b` or `v[c]`. `self` is the type of the values to select
    /// from, and `chooser` is the type of `c`. If `c` comes from an integer column, a `WeakInteger` result is
    /// promoted to `Integer`, and is therefore computed exactly.
    pub fn chosen_by(self, chooser: Self) -> Self {
        let least = if chooser.numeric == Integer { Integer } else { WeakInteger };
        let is_constant = self.is_constant && chooser.is_constant;
        ValueType { numeric: self.numeric.max(least), is_constant, ..self }
    }

    /// Returns the type of the result when operands of this type are computed in the type `numeric`.
    fn computed_in(self, numeric: Numeric) -> Self {
        Self::of(numeric.widened()).with_constant(self.is_constant)
    }

    /// Returns the type of a comparison or another test on operands of this type.
    fn tested(self) -> Self {
        Self::BOOLEAN.with_constant(true).chosen_by(self)
    }
}

pub fn unary(operation: Unary, x: ValueType) -> Signature {
    use Unary::*;
    let result = match operation {
        IsNan | IsInf | IsFinite | SignBit => x.tested(),
        Reduction(reduction) => reduced(reduction, x),
        SkipNan => x,
        Neg if x.numeric == Float32 => x,
        Abs => ValueType { is_negative: false, ..x },
        Invert | Neither => x.computed_in(x.numeric).with_boolean(x.boolean),
        Neg | Sign | BitNot | Floor | Ceil | Trunc | Round | Rint => x.computed_in(x.numeric),
        _ => x.computed_in(Double),
    };
    let arithmetic = if operation.is_test() { x.numeric } else { result.numeric };
    Signature { arithmetic: arithmetic.widened(), result }
}

fn reduced(reduction: Reduction, x: ValueType) -> ValueType {
    match reduction {
        Reduction::Any | Reduction::All => x.tested(),
        Reduction::Min | Reduction::Max if x.is_boolean() || x.numeric != WeakInteger => x,
        // A sum of booleans is a count, which is exact just as the sum of an integer column is.
        Reduction::Sum | Reduction::Prod if x.is_boolean() || x.numeric == Integer => {
            x.computed_in(Integer)
        }
        _ => x.computed_in(Double),
    }
}

pub fn binary(operation: Binary, x: ValueType, y: ValueType) -> Signature {
    use Binary::*;
    let both = x.either(y);
    let promoted = both.computed_in(both.numeric);
    let result = match operation {
        Lt | Le | Gt | Ge | Eq | Ne | In => {
            let is_float32 = both.numeric == Float32 && (x.is_constant || y.is_constant);
            let arithmetic = if is_float32 { Float32 } else { promoted.numeric };
            return Signature { arithmetic, result: both.tested() };
        }
        Beside => x.with_constant(both.is_constant),
        Along | AlongKeepingDimensions => x,
        Min | Max | Fmin | Fmax => both,
        Mul | BitAnd | BitOr | BitXor => promoted.with_boolean(both.boolean),
        Add | Sub | FloorDiv | Fmod | Mod | Remainder | Shl | Shr => promoted,
        Pow if !y.is_negative => promoted,
        _ => both.computed_in(Double),
    };
    Signature::giving(result)
}

/// The type of `array[index]`, where `elements` is the type of any of the array's elements.
pub fn element(elements: ValueType, index: ValueType) -> ValueType {
    match elements.chosen_by(index) {
        // An index that is out of range gives NaN. So the result is a double, unless an integer column is involved.
        weak if weak.numeric == WeakInteger => weak.computed_in(Double),
        other => other,
    }
}

/// Returns the type of a built-in's result. A built-in such as `clamp` may consist of several primitives.
pub fn builtin(builtin: Builtin, mut operands: impl Iterator<Item = ValueType>) -> ValueType {
    let first = operands.next().unwrap_or(ValueType::DOUBLE);
    let operation = match builtin {
        Builtin::Strict(Strict::Unary(operation)) => return unary(operation, first).result,
        Builtin::Strict(Strict::Times(1.0) | Strict::Keyword(_)) => return first,
        Builtin::Strict(Strict::Complement) => return unary(Unary::Invert, first).result,
        Builtin::Strict(operation @ Strict::Composite(_)) => {
            let second = operands.next();
            let result = composite(operation, first, second);
            return operands.fold(result, |x, y| composite(operation, x, Some(y)));
        }
        Builtin::Lazy(Lazy::AndOperand | Lazy::OrOperand) => {
            return operands.fold(first, ValueType::either).chosen_by(first);
        }
        Builtin::Strict(Strict::Sequence) | Builtin::Assignment(Assignment::Plain) => {
            return operands.last().unwrap_or(first);
        }
        Builtin::Lazy(Lazy::If) => {
            return operands.reduce(ValueType::either).unwrap_or(first).chosen_by(first);
        }
        Builtin::Lazy(Lazy::And | Lazy::Or)
        | Builtin::Link(_)
        | Builtin::Strict(Strict::Not | Strict::Xor | Strict::AndCompared(_))
        | Builtin::Strict(Strict::InList(_) | Strict::InColumn(_)) => {
            return operands.fold(first, ValueType::either).tested();
        }
        Builtin::Strict(Strict::Binary(it) | Strict::Chain(it) | Strict::FromFirst(it, _))
        | Builtin::Assignment(Assignment::Compound(it) | Assignment::ByOne(it)) => it,
        Builtin::Strict(Strict::Clamp) => Binary::Min,
        Builtin::Strict(Strict::Lerp) => Binary::Add,
        _ => return operands.fold(first, ValueType::either).computed_in(Double),
    };
    operands.fold(first, |x, y| binary(operation, x, y).result)
}

/// The type of a composite's result. Keyword arguments never change that type.
#[inline(never)]
fn composite(operation: Strict, x: ValueType, y: Option<ValueType>) -> ValueType {
    let expansion = Expansion::of(operation, y.is_some(), Keywords::NONE);
    let mut types = [x; SLOTS];
    types[usize::from(Y)] = y.unwrap_or(x);
    let mut result = x;
    for (slot, &primitive) in (INPUTS..).zip(expansion.primitives()) {
        let of = |slot: Slot| types[usize::from(slot)];
        result = match primitive {
            // The numbers in a composite's expansion are typed as integer constants, except that 0 is typed as a
            // boolean. `nansum(x)` replaces each NaN by 0 before summing. If `x` is boolean, the summands must
            // remain booleans, so that their sum is an exact count.
            Primitive::Number(0.0) => ValueType::BOOLEAN.with_constant(true),
            Primitive::Number(_) => ValueType::constant(true, false),
            Primitive::Unary(operation, x) => unary(operation, of(x)).result,
            Primitive::Binary(operation, x, y) => binary(operation, of(x), of(y)).result,
            Primitive::Fma([x, ..]) => of(x).computed_in(Double),
            Primitive::Select([condition, x, y]) => of(x).either(of(y)).chosen_by(of(condition)),
        };
        types[slot] = result;
    }
    result
}

/// Estimates the result type of a call of a function that was defined by a formula, without inlining the function.
///
/// `body` is the type that was inferred for the function's body when it was defined, by assuming that each
/// parameter is an `Integer` that may be a boolean. If the body came out as `Integer`, or as perhaps a boolean,
/// that part of its type depends on the parameters, so it is taken from the actual `arguments`.
pub fn call(body: ValueType, arguments: impl Iterator<Item = ValueType>) -> ValueType {
    let mut all = ValueType::BOOLEAN.with_constant(true);
    let mut integers = None;
    for argument in arguments {
        all = all.either(argument);
        integers = integers.max(Some(argument.numeric).filter(|it| it.is_integer()));
    }
    let numeric = match (body.numeric, integers) {
        (Integer, Some(widest)) => widest,
        (Integer, None) if body.is_boolean() => WeakInteger,
        (Integer, None) => Double,
        (independent, _) => independent,
    };
    let boolean = if body.boolean == Boolean::Perhaps { all.boolean } else { body.boolean };
    all.computed_in(numeric).with_boolean(boolean)
}
