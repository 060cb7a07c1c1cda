"""The error of the vector transcendentals, against mpmath at 160 bits."""

from __future__ import annotations

import math
from typing import Any

import mpmath
import numpy as np
import shuntyard
from report import table

FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "log2", "log10", "tanh")
FORMULAS = [f"{name}(x)" for name in FUNCTIONS] + ["x^y", "x^3", "x^-1", "x^-7", "x^32", "x^0.5"]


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
    if formula[:3] in ("sin", "cos") or formula == "tan(x)":
        near_zeros = np.round(magnitudes(0, 30)) * (math.pi / 2)
        parts = [whole_range * signs, rng.uniform(-10, 10, share), magnitudes(0, 31), near_zeros]
    elif formula in ("exp(x)", "tanh(x)"):
        parts = [
            whole_range * signs,
            rng.uniform(-2, 2, share),
            rng.uniform(-750, 712, share),
            magnitudes(-30, 5),
        ]
    elif formula.startswith("log") or formula in ("x^y", "x^0.5"):
        parts = [whole_range, rng.uniform(0.5, 2, share), rng.uniform(0, 100, share), near_one]
        # Exponents that spread the result over the whole range.
        y = rng.uniform(-750, 712, 4 * share) / np.log(np.concatenate(parts))
    else:
        parts = [whole_range * signs, rng.uniform(-2, 2, share), magnitudes(-40, 40), near_one]
    return np.concatenate(parts), y


def worst_error(formula: str, count: int) -> float:
    """The largest error on so many arguments, in units in the last place."""
    xs, ys = arguments(formula, count)
    results = shuntyard.evaluate(formula, x=xs, y=ys)
    code = compile(formula.replace("^", "**"), "formula", "eval")
    scope = {name: getattr(mpmath, name) for name in FUNCTIONS if name != "log2"}
    scope["log2"] = lambda x: mpmath.log(x, 2)
    worst = 0.0
    with mpmath.workprec(160):
        for x, y, result in zip(xs.tolist(), ys.tolist(), results.tolist()):
            # Far past overflow and saturation, mpmath is slow and the answer is the same.
            x = max(-1e4, min(x, 1e4)) if formula in ("exp(x)", "tanh(x)") else x
            exact = eval(code, scope, {"x": mpmath.mpf(x), "y": mpmath.mpf(y)})
            if math.isfinite(result) and math.isfinite(float(exact)):
                worst = max(worst, float(abs(result - exact) / math.ulp(float(exact))))
            elif result != float(exact):
                return math.inf
    return worst


def report(count: int = 400_000) -> None:
    errors = [f"{worst_error(formula, count):.2f}" for formula in FORMULAS]
    table(
        f"Largest error in ulp, on {count:,} arguments each", [f"`{f}`" for f in FORMULAS], [errors]
    )
