"""Looks for performance cliffs: cases in which shuntyard is much slower than the same formula
written directly in NumPy, pandas or polars.
"""

from __future__ import annotations

import timeit
from collections.abc import Iterator
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import polars
import pyarrow
import shuntyard
from batch import ROWS, limit_simd
from report import table
from timing import Engines, best

PANDAS, MATH = shuntyard.Grammar("pandas"), shuntyard.Grammar()
# NumPy's names for the functions that only the math dialect has.
NUMPY: dict[str, Any] = {
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
}
NUMPY |= {"asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh, "pow": np.power}
NUMPY |= {"min": np.minimum, "max": np.maximum, "clamp": np.clip, "deg": np.degrees}


class Case(NamedTuple):
    """One comparison. `formula` is also valid Python, which is how the baseline evaluates it."""

    title: str
    formula: str
    columns: dict[str, Any]
    fast: bool = False
    grammar: shuntyard.Grammar = PANDAS


rng = np.random.default_rng(1961)
x, y = rng.uniform(0.1, 0.9, (2, ROWS))
n, m = rng.integers(0, 10**6, ROWS), rng.integers(1, 20, ROWS)


def everyday() -> Iterator[Case]:
    """Yields typical filters and formulas of data analysis."""
    town = rng.choice(["Accra", "Quito", "Perth", "Hanoi"], ROWS)
    nullable = pd.Series(rng.choice(np.array([True, False, None]), ROWS), dtype="boolean")
    by_town = "(town == 'Quito') & (x < 0.3)"
    fit = "top / (1 + exp(-rate * x)) + base"
    small = dict(zip("abc", rng.uniform(1, 2, (3, 10, 10))))
    scalars = dict(zip(("top", "rate", "base"), rng.uniform(1, 2, 3)))
    yield Case(
        "A nullable boolean in a filter", "b & (x < 0.3)", {"b": nullable, "x": pd.Series(x)}
    )
    yield Case(
        "A category", by_town, {"town": pd.Series(town, dtype="category"), "x": pd.Series(x)}
    )
    yield Case("polars text", by_town, {"town": polars.Series(town), "x": polars.Series(x)})
    for formula in "n % 7 == 3", "n // 60 + n % 60", "(n >> 4) & 15":
        yield Case(f"`{formula}`", formula, {"n": n})
    narrow = {"f": x.astype("f4"), "i": m.astype("i4")}
    yield Case("A filter on float32 and int32", "(f < 0.25) & (i != 3)", narrow)
    yield Case("A part of scalars", "x * exp(-k * t) * sin(k)", {"x": x, "k": 0.3, "t": 2.0})
    yield Case("A column and a row", "sin(x) * cos(y)", {"x": x[:1000, None], "y": y[:1000]})
    yield Case("10 by 10", "(a*b - 4.1*a + c/2.5) * (a + c) - b*b", small)
    yield Case("1,000 rows and NumPy scalars", fit, {"x": x[:1000], **scalars})
    for formula in "arctan2(y, x) + arcsin(x)", "log1p(x) * expm1(y) + sinh(x)":
        yield Case(f"`{formula}`, fast", formula, {"x": x, "y": y}, fast=True)


def operations() -> Iterator[Case]:
    """Yields one case for each operator and function."""
    columns = {"x": x, "y": y, "z": x + 1, "n": n, "m": m, "p": x < 0.5, "q": y < 0.5}
    on_floats = "-x; x + y; x * y; x / y; x ** y; x ** 2; x ** 3; x ** 0.5; x ** -1; x % y; x // y"
    on_integers = "n + m; n % m; n // m; n // 60; n & m; n | m; n << m; n >> m; ~n"
    for formula in f"{on_floats}; {on_integers}; x < y; x == y; p & q; ~p".split("; "):
        yield Case(f"`{formula}`", formula, columns, grammar=MATH if formula == "~n" else PANDAS)
    unary = "abs sqrt floor ceil trunc rint round sign isnan isinf isfinite signbit deg "
    unary += "sin cos tan exp log log2 log10 tanh"
    calls = [f"{name}(x)" for name in unary.split()] + ["clamp(x, 0.3, 0.7)", "ldexp(x, m)"]
    calls += [
        f"{it}(x, y)" for it in ("min", "max", "fmin", "fmax", "fmod", "copysign", "nextafter")
    ]
    unary = "asin acos atan sinh cosh asinh atanh exp2 expm1 log1p cbrt"
    with_flag = [f"{name}(x)" for name in unary.split()] + [
        "acosh(z)",
        "atan2(x, y)",
        "hypot(x, y)",
    ]
    for formula in calls + with_flag:
        yield Case(f"`{formula}`", formula, columns, grammar=MATH)
    for formula in with_flag:
        yield Case(f"`{formula}`, fast", formula, columns, True, MATH)


def layouts() -> Iterator[Case]:
    """Yields the same formula on many element types, memory layouts, containers and lengths."""
    square = x.reshape(1000, -1)
    tall = x.reshape(-1, 4)
    cube = x.reshape(100, 100, -1)
    pairs: dict[str, tuple[Any, Any]] = {
        dtype: ((x * 9).astype(dtype), (y * 9).astype(dtype))
        for dtype in ("f8", "f4", "f2", ">f8", "i1", "u1", "i2", "i4", "i8", "u8")
    }
    pairs |= {
        "every second": (x[::2], y[::2]),
        "reversed": (x[::-1], y[::-1]),
        "Fortran order": (square.T, square.T),
        "mixed orders": (square, square.T),
        "part of a matrix": (square[:, 1:], square[:, :-1]),
        "three of four columns": (tall[:, :3], tall[:, 1:]),
        "a short row": (tall, y[:4]),
        "a tall column": (tall, y[: len(tall), None]),
        "three dimensions": (cube, square[:100, None, :100]),
        "masked": (np.ma.masked_less(x, 0.2), y),
        "pandas": (pd.Series(x), pd.Series(y)),
        "pandas, nullable": (pd.Series(n, dtype="Int64").mask(m == 1), pd.Series(y)),
        "pandas on Arrow": (pd.Series(x, dtype=pd.ArrowDtype(pyarrow.float64())), pd.Series(y)),
        "polars": (polars.Series(x), polars.Series(y)),
        "polars with nulls": (polars.Series(x).set(polars.Series(m == 1), None), polars.Series(y)),
    }
    pairs |= {f"{rows:,} rows": (x[:rows], y[:rows]) for rows in (1, 10, 100, 1000, 10_000)}
    for title, (a, b) in pairs.items():
        yield Case(title, "(a - 0.5) * b + a * 2.5 - b / 3", {"a": a, "b": b})


def to_floats(result: Any) -> Any:
    """Converts a result to a float64 array, in which missing values become 0."""
    if isinstance(result, polars.Series):
        result = result.fill_null(0)
    elif isinstance(result, pd.Series):
        result = result.fillna(False if result.dtype == "boolean" else 0)
    return np.asarray(np.ma.filled(result, 0), float)


def ratio(case: Case, avx512: bool) -> float:
    """Returns how many times as fast as the baseline shuntyard is on this case."""
    program = limit_simd(case.grammar.compile(case.formula, fast=case.fast), avx512)
    values = [case.columns[name] for name in program.names]
    theirs = eval(f"lambda {', '.join(program.names)}: {case.formula}", vars(np) | NUMPY)
    runs: Engines = {"ours": lambda: program(*values, threads=1), "theirs": lambda: theirs(*values)}
    found, expected = (run() for run in runs.values())
    # NumPy computes in the precision of its inputs, so narrow floats need a loose tolerance.
    tolerance = 0.05 if getattr(expected, "dtype", None) in (np.float16, np.float32) else 1e-12
    if not np.allclose(to_floats(found), to_floats(expected), tolerance, tolerance):
        raise SystemExit(f"the answers differ: {case.title}")
    times = best(runs, max(1, int(0.002 / timeit.timeit(runs["ours"], number=1))), rounds=5)
    return times["theirs"] / times["ours"]


def speed(avx512: bool, verbose: bool) -> None:
    for title, cases in (
        ("Everyday work", everyday),
        ("Operations", operations),
        ("Columns", layouts),
    ):
        ratios = {case.title: ratio(case, avx512) for case in cases()}
        shown = {k: v for k, v in ratios.items() if verbose or cases is everyday or v < 0.5}
        shown[f"All {len(ratios)} together"] = geometric_mean(ratios.values())
        table(title, ["Work", "Speed"], ([name, f"**{it:.2f}x**"] for name, it in shown.items()))
