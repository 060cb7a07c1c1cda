"""The error of the vector functions: on doubles against mpmath, and on float32 against doubles."""

from __future__ import annotations

import math
from typing import Any

import mpmath
import numpy as np
import shuntyard
from report import table

FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "log2", "log10", "tanh")
FORMULAS = [f"{name}(x)" for name in FUNCTIONS] + ["x^y", "x^3", "x^-1", "x^-7", "x^32", "x^0.5"]
FAST_FUNCTIONS = (
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "asinh",
    "acosh",
    "atanh",
    "expm1",
    "log1p",
)
FAST_FORMULAS = [f"{name}(x)" for name in (*FAST_FUNCTIONS, "exp2", "cbrt")]
FAST_FORMULAS += ["atan2(x, y)", "hypot(x, y)", "x / 3"]
FAST_POWERS = ["x^3", "x^12", "x^32", "x^-7", "x^-32", "x^0.5", "x^1.5", "x^-1.5"]
SINGLE_FORMULAS = FORMULAS + [it for it in FAST_FORMULAS if it != "x / 3"] + ["x^4", "x^-32"]
# Far past overflow and saturation, mpmath is slow and the answer is the same.
GROWING = ("exp(x)", "tanh(x)", "sinh(x)", "cosh(x)", "expm1(x)", "exp2(x)")


def arguments(formula: str, count: int) -> tuple[Any, Any]:
    """Equal shares of the whole range, of ordinary values, and of the function's hard places."""
    rng = np.random.default_rng(1961)
    share = count // 4

    def magnitudes(low: float, high: float) -> Any:
        return np.exp2(rng.uniform(low, high, share))

    signs = rng.choice([-1.0, 1.0], share)
    near_one = 1 + signs * magnitudes(-52, -1)
    whole_range = magnitudes(-1074, 1023.9)
    y = np.zeros(4 * share)
    if formula in ("sin(x)", "cos(x)", "tan(x)"):
        near_zeros = np.round(magnitudes(0, 30)) * (math.pi / 2)
        parts = [whole_range * signs, rng.uniform(-10, 10, share), magnitudes(0, 31), near_zeros]
    elif formula in ("asin(x)", "acos(x)", "atanh(x)", "log1p(x)"):
        inside = (1 - magnitudes(-53, -1)) * signs
        outside = whole_range if formula == "log1p(x)" else rng.uniform(-1, 1, share)
        parts = [outside, rng.uniform(-1, 1, share), magnitudes(-60, -0.1) * signs, inside]
    elif formula == "acosh(x)":
        parts = [
            1 + whole_range,
            rng.uniform(1, 3, share),
            1 + magnitudes(-9, 9),
            1 + magnitudes(-52, -1),
        ]
    elif formula in GROWING:
        parts = [
            whole_range * signs,
            rng.uniform(-2, 2, share),
            rng.uniform(-750, 712, share),
            magnitudes(-30, 5),
        ]
    elif formula.startswith("log") or formula == "x^y" or formula.endswith(".5"):
        parts = [whole_range, rng.uniform(0.5, 2, share), rng.uniform(0, 100, share), near_one]
        # Exponents that spread the result over the whole range.
        y = rng.uniform(-750, 712, 4 * share) / np.log(np.concatenate(parts))
    else:
        parts = [whole_range * signs, rng.uniform(-2, 2, share), magnitudes(-40, 40), near_one]
        y = np.concatenate([rng.permutation(part) for part in parts])
    return np.concatenate(parts), y


def worst_error(formula: str, count: int, fast: bool = False) -> float:
    """The largest error on so many arguments, in units in the last place."""
    xs, ys = arguments(formula, count)
    results = shuntyard.compile(formula, ["x", "y"], fast=fast)(xs, ys)
    code = compile(formula.replace("^", "**"), "formula", "eval")
    scope = vars(mpmath) | {
        "log2": lambda x: mpmath.log(x, 2),
        "exp2": lambda x: 2**x,
        "cbrt": lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)),
    }
    worst = 0.0
    with mpmath.workprec(160):
        for x, y, result in zip(xs.tolist(), ys.tolist(), results.tolist()):
            x = max(-1e4, min(x, 1e4)) if formula in GROWING else x
            exact = eval(code, scope, {"x": mpmath.mpf(x), "y": mpmath.mpf(y)})
            if math.isfinite(result) and math.isfinite(float(exact)):
                worst = max(worst, float(abs(result - exact) / math.ulp(float(exact))))
            elif result != float(exact):
                return math.inf
    return worst


def single_arguments(formula: str, count: int) -> tuple[Any, Any]:
    """Equal shares of any bits, of small values, of values up to overflow, and of values near 1."""
    rng = np.random.default_rng(1961)
    share = count // 4

    def column() -> Any:
        any_bits = rng.integers(0, 2**32, share, "u4").view("f4")
        near_one = rng.choice([-1, 1], share) + rng.normal(0, np.exp2(rng.uniform(-24, -1, share)))
        ordinary = [rng.uniform(-2, 2, share), rng.uniform(-130, 130, share), near_one]
        return np.concatenate([any_bits, *ordinary], dtype="f4")

    x, y = column(), column()
    if formula == "x^y":
        # These exponents spread the results over the whole range.
        y[::2] = rng.uniform(-150, 128, len(y[::2])) / np.log2(np.abs(x[::2]))
    return x, y


def worst_single_error(formula: str, count: int, fast: bool = False) -> float:
    """The largest error in single precision, in ulp of float32. A wrong special case is infinite.

    The reference is the C library on doubles, whose own error is negligible beside a float32's ulp.
    """
    with np.errstate(all="ignore"):
        x, y = single_arguments(formula, count)
        found = shuntyard.compile(formula, ["x", "y"], single=True, fast=fast)(x, y)
        exact = shuntyard.compile(formula, ["x", "y"], exact=True)(x.astype("f8"), y.astype("f8"))
        rounded = exact.astype("f4")
        is_ordinary = np.isfinite(rounded) & np.isfinite(found)
        if not np.array_equal(found[~is_ordinary], rounded[~is_ordinary], equal_nan=True):
            return math.inf
        ulp = np.maximum(np.spacing(np.abs(exact)) * 2.0**29, 2.0**-149)
        return float(np.max((np.abs(found - exact) / ulp)[is_ordinary]))


def report(count: int = 100_000) -> None:
    for formulas, fast in (FORMULAS, False), (FAST_FORMULAS, True), (FAST_POWERS, True):
        errors = [f"{worst_error(formula, count, fast):.2f}" for formula in formulas]
        title = f"Largest error in ulp, on {count:,} arguments each" + ", with the fast flag" * fast
        table(title, [f"`{it}`" for it in formulas], [errors])
    single_count = 40 * count
    errors = [f"{worst_single_error(formula, single_count):.2f}" for formula in SINGLE_FORMULAS]
    title = (
        f"Largest error in single precision, in ulp of float32, on {single_count:,} arguments each"
    )
    table(title, [f"`{it}`" for it in SINGLE_FORMULAS], [errors])
