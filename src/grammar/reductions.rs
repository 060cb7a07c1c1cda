//! NumPy's reductions, which the `python` and `pandas` dialects share.
//!
//! The batch engine implements `sum`, `prod`, `mean`, `min`, `max`, `any` and `all` directly. This file builds the
//! other reductions from those seven.

use super::composite::{AXIS, Composite, DDOF, Definition, Expansion, Slot, X};
use super::operations::{Binary, Builtin, Reduction, Strict, Unary, reduction};

pub static REDUCTIONS: [(&str, Builtin); 16] = [
    ("sum", reduction(Reduction::Sum)),
    ("prod", reduction(Reduction::Prod)),
    ("mean", reduction(Reduction::Mean)),
    ("min", reduction(Reduction::Min)),
    ("max", reduction(Reduction::Max)),
    ("any", reduction(Reduction::Any)),
    ("all", reduction(Reduction::All)),
    ("std", composite(&STD)),
    ("var", composite(&VAR)),
    ("count_nonzero", composite(&COUNT_NONZERO)),
    ("nansum", composite(&NANSUM)),
    ("nanmean", composite(&NANMEAN)),
    ("nanmin", composite(&NANMIN)),
    ("nanmax", composite(&NANMAX)),
    ("nanstd", composite(&NANSTD)),
    ("nanvar", composite(&NANVAR)),
];

pub const fn composite(definition: &'static Definition) -> Builtin {
    Builtin::Strict(Strict::Composite(Composite(definition)))
}

const fn plain(expand: fn(&mut Expansion) -> Slot) -> Definition {
    Definition { arity: (1, 1), reduces: true, takes_ddof: false, expand }
}

const fn with_ddof(expand: fn(&mut Expansion) -> Slot) -> Definition {
    Definition { takes_ddof: true, ..plain(expand) }
}

static STD: Definition = with_ddof(|code| standard_deviation(code, false));
static VAR: Definition = with_ddof(|code| variance(code, false));
static NANSTD: Definition = with_ddof(|code| standard_deviation(code, true));
static NANVAR: Definition = with_ddof(|code| variance(code, true));
static NANMEAN: Definition = plain(|code| skipping_nan(code, Reduction::Mean));
static NANMIN: Definition = plain(|code| skipping_nan(code, Reduction::Min));
static NANMAX: Definition = plain(|code| skipping_nan(code, Reduction::Max));

static COUNT_NONZERO: Definition = plain(|code| {
    let is_nonzero = code.with_number(Binary::Ne, X, 0.0);
    code.reduce(Reduction::Sum, is_nonzero)
});

/// `nansum` replaces each NaN by 0 and then sums. It cannot use the `SkipNan` primitive as `nanmean` does, because
/// `SkipNan` has no effect when a formula is evaluated on scalars, and `nansum(nan)` must be 0 there too.
static NANSUM: Definition = plain(|code| {
    let is_nan = code.unary(Unary::IsNan, X);
    let zero = code.number(0.0);
    let summand = code.select(is_nan, zero, X);
    code.reduce(Reduction::Sum, summand)
});

fn skipping_nan(code: &mut Expansion, reduction: Reduction) -> Slot {
    let x = code.unary(Unary::SkipNan, X);
    code.reduce(reduction, x)
}

fn standard_deviation(code: &mut Expansion, skips_nan: bool) -> Slot {
    let variance = variance(code, skips_nan);
    code.unary(Unary::Sqrt, variance)
}

/// The mean is subtracted before squaring. That takes two passes, but stays accurate for data far from zero.
fn variance(code: &mut Expansion, skips_nan: bool) -> Slot {
    let x = if skips_nan { code.unary(Unary::SkipNan, X) } else { X };
    let marked = match code.keywords.axis {
        Some(()) => code.binary(Binary::AlongKeepingDimensions, x, AXIS),
        None => x,
    };
    let mean = code.unary(Unary::Reduction(Reduction::Mean), marked);
    let deviation = code.binary(Binary::Sub, x, mean);
    let square = code.binary(Binary::Mul, deviation, deviation);
    if code.keywords.ddof.is_none() {
        return code.reduce(Reduction::Mean, square);
    }
    let sum = code.reduce(Reduction::Sum, square);
    let one = code.number(1.0);
    let one_for_each_row = code.binary(Binary::Beside, one, square);
    let count = code.reduce(Reduction::Sum, one_for_each_row);
    let freedom = code.binary(Binary::Sub, count, DDOF);
    // With no degrees of freedom left, NumPy's `var` divides by zero, and its `nanvar` gives NaN.
    let has_freedom = code.with_number(Binary::Gt, freedom, 0.0);
    let fallback = code.number(if skips_nan { f32::NAN } else { 0.0 });
    let divisor = code.select(has_freedom, freedom, fallback);
    code.binary(Binary::Div, sum, divisor)
}
