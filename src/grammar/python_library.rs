//! The functions and constants of the `python` dialect: Python's built-ins, `math` and NumPy.
//!
//! A qualified name such as `math.pow` or `np.round` behaves as it does in that module. An unqualified name is
//! looked up first among Python's built-ins, then in `math`, and then in NumPy.

use super::composite::{Definition, Expansion, Slot, X, Y};
use super::dialects::{constant, function};
use super::operations::{Binary::*, Reduction, Unary::*, *};
use super::reductions::{REDUCTIONS, composite};
use super::row::Row;
use core::f64::consts::{E, PI, TAU};

/// One function of `math` or NumPy, with all its qualified names, such as `np.abs` and `numpy.abs`.
struct Entry {
    /// The names, with a space between them.
    spellings: &'static str,
    meaning: Builtin,
}

macro_rules! math {
    ($($name:literal => $meaning:expr,)*) => {
        &[$(Entry { spellings: concat!("math.", $name), meaning: $meaning },)*]
    };
}

macro_rules! numpy {
    ($($($name:literal)+ => $meaning:expr,)*) => {
        &[$(Entry { spellings: concat!($("np.", $name, " numpy.", $name, " "),+), meaning: $meaning },)*]
    };
}

/// Returns all the functions and constants. The unqualified names come first, because a symbolic derivative is
/// written with the first name in the table for each function that it needs. It should say `cos`, and not
/// `math.cos`.
pub fn rows() -> impl Iterator<Item = Row> {
    let names_of = |module: &'static [Entry], prefix: &'static str| {
        prefixed(module).filter_map(move |(name, it)| Some((name.strip_prefix(prefix)?, it)))
    };
    let is_built_in = |name: &str| BUILT_INS.iter().any(|it| it.0 == name);
    let is_in_math = move |name: &str| names_of(MATH, "math.").any(|it| it.0 == name);
    let from_numpy = names_of(NUMPY, "np.").filter(move |it| !is_in_math(it.0));
    let from_modules = names_of(MATH, "math.").chain(from_numpy);
    let plain = BUILT_INS.iter().copied().chain(from_modules.filter(move |it| !is_built_in(it.0)));
    let functions = plain.chain(prefixed(MATH)).chain(prefixed(NUMPY));
    let constants = CONSTANTS.iter().flat_map(|&(spellings, value)| {
        spellings.split(' ').map(move |name| constant(name, value))
    });
    functions.map(|(name, meaning)| function(name, meaning)).chain(constants)
}

fn prefixed(module: &'static [Entry]) -> impl Iterator<Item = (&'static str, Builtin)> {
    module.iter().flat_map(|it| it.spellings.split_terminator(' ').map(|name| (name, it.meaning)))
}

/// `e` and `tau` without a prefix are deliberately missing, so that they can be variables.
static CONSTANTS: &[(&str, f64)] = &[
    ("True", 1.0),
    ("False", 0.0),
    ("pi math.pi np.pi numpy.pi", PI),
    ("inf math.inf np.inf numpy.inf", f64::INFINITY),
    ("nan math.nan np.nan numpy.nan", f64::NAN),
    ("math.e np.e numpy.e", E),
    ("math.tau", TAU),
];

static BUILT_INS: &[(&str, Builtin)] = &[
    ("abs", unary(Abs)),
    ("bool", composite(&BOOL)),
    ("float", composite(&FLOAT)),
    ("int", unary(Trunc)),
    ("max", composite(&MAX)),
    ("min", composite(&MIN)),
    ("pow", binary(Pow)),
    ("round", composite(&ROUND)),
];

const TO_DEGREES: Builtin = Builtin::Strict(Strict::Times(180.0 / PI));
const TO_RADIANS: Builtin = Builtin::Strict(Strict::Times(PI / 180.0));

static MATH: &[Entry] = math![
    "acos" => unary(Acos),
    "acosh" => unary(Acosh),
    "asin" => unary(Asin),
    "asinh" => unary(Asinh),
    "atan" => unary(Atan),
    "atan2" => binary(Atan2),
    "atanh" => unary(Atanh),
    "cbrt" => unary(Cbrt),
    "ceil" => unary(Ceil),
    "copysign" => binary(CopySign),
    "cos" => unary(Cos),
    "cosh" => unary(Cosh),
    "degrees" => TO_DEGREES,
    "erf" => unary(Erf),
    "erfc" => unary(Erfc),
    "exp" => unary(Exp),
    "exp2" => unary(Exp2),
    "expm1" => unary(Expm1),
    "fabs" => unary(Abs),
    "factorial" => unary(Factorial),
    "floor" => unary(Floor),
    "fma" => Builtin::Strict(Strict::Fma),
    "fmod" => binary(Fmod),
    "gamma" => unary(Tgamma),
    "hypot" => composite(&HYPOT),
    "isfinite" => unary(IsFinite),
    "isinf" => unary(IsInf),
    "isnan" => unary(IsNan),
    "ldexp" => binary(Ldexp),
    "lgamma" => unary(Lgamma),
    "log" => composite(&LOG),
    "log10" => unary(Log10),
    "log1p" => unary(Log1p),
    "log2" => unary(Log2),
    "nextafter" => binary(NextAfter),
    "pow" => composite(&FLOAT_POWER),
    "prod" => reduction(Reduction::Prod),
    "radians" => TO_RADIANS,
    "remainder" => binary(Remainder),
    "sin" => unary(Sin),
    "sinh" => unary(Sinh),
    "sqrt" => unary(Sqrt),
    "tan" => unary(Tan),
    "tanh" => unary(Tanh),
    "trunc" => unary(Trunc),
];

static NUMPY: &[Entry] = numpy![
    "abs" "absolute" "fabs" => unary(Abs),
    "add" => binary(Add),
    "arccos" "acos" => unary(Acos),
    "arccosh" "acosh" => unary(Acosh),
    "arcsin" "asin" => unary(Asin),
    "arcsinh" "asinh" => unary(Asinh),
    "arctan" "atan" => unary(Atan),
    "arctan2" "atan2" => binary(Atan2),
    "arctanh" "atanh" => unary(Atanh),
    "bitwise_and" => binary(BitAnd),
    "bitwise_or" => binary(BitOr),
    "bitwise_xor" => binary(BitXor),
    "cbrt" => unary(Cbrt),
    "ceil" => unary(Ceil),
    "clip" => Builtin::Strict(Strict::Clamp),
    "copysign" => binary(CopySign),
    "cos" => unary(Cos),
    "cosh" => unary(Cosh),
    "degrees" "rad2deg" => TO_DEGREES,
    "divide" "true_divide" => binary(Div),
    "equal" => binary(Eq),
    "exp" => unary(Exp),
    "exp2" => unary(Exp2),
    "expm1" => unary(Expm1),
    "float64" => composite(&FLOAT),
    "float_power" => composite(&FLOAT_POWER),
    "floor" => unary(Floor),
    "floor_divide" => binary(FloorDiv),
    "fmax" => binary(Fmax),
    "fmin" => binary(Fmin),
    "fmod" => binary(Fmod),
    "greater" => binary(Gt),
    "greater_equal" => binary(Ge),
    "heaviside" => composite(&HEAVISIDE),
    "hypot" => binary(Hypot),
    "invert" "bitwise_not" => COMPLEMENT,
    "isfinite" => unary(IsFinite),
    "isinf" => unary(IsInf),
    "isnan" => unary(IsNan),
    "ldexp" => binary(Ldexp),
    "left_shift" => binary(Shl),
    "less" => binary(Lt),
    "less_equal" => binary(Le),
    "log" => unary(Log),
    "log10" => unary(Log10),
    "log1p" => unary(Log1p),
    "log2" => unary(Log2),
    "logaddexp" => composite(&LOGADDEXP),
    "logical_and" => AND,
    "logical_not" => NOT,
    "logical_or" => OR,
    "logical_xor" => XOR,
    "maximum" => binary(Max),
    "minimum" => binary(Min),
    "mod" "remainder" => binary(Mod),
    "multiply" => binary(Mul),
    "negative" => unary(Neg),
    "nextafter" => binary(NextAfter),
    "not_equal" => binary(Ne),
    "positive" => IDENTITY,
    "power" "pow" => binary(Pow),
    "radians" "deg2rad" => TO_RADIANS,
    "reciprocal" => composite(&RECIPROCAL),
    "right_shift" => binary(Shr),
    "rint" => unary(Rint),
    "round" "around" => composite(&NUMPY_ROUND),
    "sign" => unary(Sign),
    "signbit" => unary(SignBit),
    "sin" => unary(Sin),
    "sinh" => unary(Sinh),
    "sqrt" => unary(Sqrt),
    "square" => composite(&SQUARE),
    "subtract" => binary(Sub),
    "tan" => unary(Tan),
    "tanh" => unary(Tanh),
    "trunc" "fix" => unary(Trunc),
    "where" => IF,
    "sum" => shared("sum"),
    "prod" => shared("prod"),
    "mean" => shared("mean"),
    "min" "amin" => shared("min"),
    "max" "amax" => shared("max"),
    "any" => shared("any"),
    "all" => shared("all"),
    "std" => shared("std"),
    "var" => shared("var"),
    "count_nonzero" => shared("count_nonzero"),
    "nansum" => shared("nansum"),
    "nanmean" => shared("nanmean"),
    "nanmin" => shared("nanmin"),
    "nanmax" => shared("nanmax"),
    "nanstd" => shared("nanstd"),
    "nanvar" => shared("nanvar"),
];

/// Returns the reduction called `name` from the list that this dialect shares with `pandas`. The lookup runs at
/// compile time.
const fn shared(name: &str) -> Builtin {
    let mut index = 0;
    while !REDUCTIONS[index].0.as_bytes().eq_ignore_ascii_case(name.as_bytes()) {
        index += 1;
    }
    REDUCTIONS[index].1
}

const fn elementwise(arity: (u32, u32), expand: fn(&mut Expansion) -> Slot) -> Definition {
    Definition { arity, reduces: false, takes_ddof: false, expand }
}

static BOOL: Definition = elementwise((1, 1), |code| code.with_number(Ne, X, 0.0));
static FLOAT: Definition = elementwise((1, 1), to_float);
static SQUARE: Definition = elementwise((1, 1), |code| code.binary(Mul, X, X));
static HYPOT: Definition = elementwise((2, VARIADIC), |code| code.binary(Hypot, X, Y));

static RECIPROCAL: Definition = elementwise((1, 1), |code| {
    let one = code.number(1.0);
    code.binary(Div, one, X)
});

static FLOAT_POWER: Definition = elementwise((2, 2), |code| {
    let base = to_float(code);
    code.binary(Pow, base, Y)
});

/// Converts the first operand to a double by dividing it by 1, because a quotient is always a double.
fn to_float(code: &mut Expansion) -> Slot {
    code.with_number(Div, X, 1.0)
}

static LOG: Definition = elementwise((1, 2), |code| {
    let natural = code.unary(Log, X);
    if !code.has_two_operands {
        return natural;
    }
    let of_base = code.unary(Log, Y);
    code.binary(Div, natural, of_base)
});

static HEAVISIDE: Definition = elementwise((2, 2), |code| {
    let sign = code.unary(Sign, X);
    let step = code.with_number(Max, sign, 0.0);
    code.select(X, step, Y)
});

static LOGADDEXP: Definition = elementwise((2, 2), |code| {
    let larger = code.binary(Max, X, Y);
    let smaller = code.binary(Min, X, Y);
    let difference = code.binary(Sub, smaller, larger);
    // The difference of two equal infinities would be NaN, so use 0 in its place.
    let is_infinite = code.unary(IsInf, larger);
    let zero = code.number(0.0);
    let exponent = code.select(is_infinite, zero, difference);
    let ratio = code.unary(Exp, exponent);
    let excess = code.unary(Log1p, ratio);
    code.binary(Add, larger, excess)
});

static MIN: Definition = Definition {
    reduces: true,
    ..elementwise((1, VARIADIC), |code| extreme(code, Reduction::Min, Lt))
};
static MAX: Definition = Definition {
    reduces: true,
    ..elementwise((1, VARIADIC), |code| extreme(code, Reduction::Max, Gt))
};

/// Computes Python's `min` or `max`, which keeps the earlier argument unless the later one is strictly smaller or
/// larger. So `max(nan, 1)` is NaN, and `max(1, nan)` is 1.
fn extreme(code: &mut Expansion, reduction: Reduction, comparison: Binary) -> Slot {
    if !code.has_two_operands {
        return code.reduce(reduction, X);
    }
    let is_better = code.binary(comparison, Y, X);
    code.select(is_better, Y, X)
}

static ROUND: Definition = elementwise((1, 2), |code| round(code, true));
static NUMPY_ROUND: Definition = elementwise((1, 2), |code| round(code, false));

/// Rounds `x` to a number of decimals: it scales `x` by a power of ten, rounds to an integer, and scales back.
///
/// The scaling has a rounding error, which can create a false tie. The double 1.115 is slightly less than 1.115,
/// but multiplying it by 100 gives exactly 111.5. NumPy treats that as a tie and Python does not. `is_exact`
/// selects Python's behaviour.
fn round(code: &mut Expansion, is_exact: bool) -> Slot {
    if !code.has_two_operands {
        return code.unary(Rint, X);
    }
    // Scale only by non-negative powers of ten, because a number such as 0.01 is not an exact double. So
    // `round(x, 2)` multiplies by 100, and `round(x, -2)` divides by 100. Whichever of `factor` and `divisor` is
    // not needed is 1.
    let ten = code.number(10.0);
    let decimals = code.with_number(Max, Y, 0.0);
    let factor = code.binary(Pow, ten, decimals);
    let zeros = code.binary(Sub, decimals, Y);
    let zeros = code.with_number(Min, zeros, f64::MAX_10_EXP as f32);
    let divisor = code.binary(Pow, ten, zeros);

    let product = code.binary(Mul, X, factor);
    let scaled = code.binary(Div, product, divisor);
    let mut integer = code.unary(Rint, scaled);
    if is_exact {
        // Fused multiply-adds give the exact error of the scaling. Its sign tells on which side of a tie `x` really
        // lies.
        let minus_product = code.unary(Neg, product);
        let product_error = code.fma(X, factor, minus_product);
        let quotient_excess = code.fma(scaled, divisor, minus_product);
        let error = code.binary(Sub, product_error, quotient_excess);
        let distance = code.binary(Sub, scaled, integer);
        let step = code.binary(Add, distance, distance);
        let side = code.unary(Sign, error);
        let is_past_the_tie = code.binary(Eq, step, side);
        let neighbour = code.binary(Add, integer, step);
        integer = code.select(is_past_the_tie, neighbour, integer);
    }
    let quotient = code.binary(Div, integer, factor);
    let rounded = code.binary(Mul, quotient, divisor);

    // From 2^53 on, a scaled double has no fraction to round away, so `x` is returned as it is.
    let magnitude = code.unary(Abs, scaled);
    let has_fraction = code.with_number(Lt, magnitude, (1_u64 << f64::MANTISSA_DIGITS) as f32);
    code.select(has_fraction, rounded, X)
}
