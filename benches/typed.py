"""Columns in their own types, beside NumPy and a Numba loop whose types were chosen with care."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import blosc2
import numba
import numpy as np
import shuntyard
from batch import ROWS, limit_simd
from report import table
from timing import Engines, best

# This value is from shuntyard.h.
PANDAS = shuntyard.Grammar("pandas")
SCOPE: dict[str, Any] = {name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "tanh")}
SCOPE |= {"np": np, "minimum": np.minimum, "maximum": np.maximum, "where": np.where}
SCOPE |= {code: np.dtype(code).type for code in ("f4", "u1", "u2", "i4")}

rng = np.random.default_rng(1961)
COLUMNS: dict[str, Any] = {name: rng.uniform(0.5, 3, ROWS).astype("f4") for name in "xyz"}
COLUMNS |= {name: rng.integers(1, 10_000, ROWS, "u2") for name in ("nir", "red")}
COLUMNS |= {name: rng.integers(0, 256, ROWS, "u1") for name in ("front", "back", "alpha")}
COLUMNS |= {name: rng.integers(1, 100, ROWS, "i4") for name in ("price", "count", "kind")}
COLUMNS["ns"] = rng.integers(16 * 10**17, 18 * 10**17, ROWS)


class Case(NamedTuple):
    formula: str
    dtype: str
    columns: dict[str, Any] = COLUMNS
    # Where they differ from the formula: NumPy's, and one row of the loop.
    vector: str = ""
    row: str = ""


RATIO = "(f4(nir) - f4(red)) / (f4(nir) + f4(red))"
WORK = [
    Case("(x*x + y*y) / z - 0.5*x*y + 1.5", "f4", row="(x*x + y*y) / z - f4(0.5)*x*y + f4(1.5)"),
    Case("exp(-x*x / z) * cos(3*y)", "f4", row="exp(-x*x / z) * cos(f4(3)*y)"),
    Case("x * tanh(log(1 + exp(x)))", "f4", row="x * tanh(log(f4(1) + exp(x)))"),
    Case("(nir - red) / (nir + red)", "f4", vector="(f4(nir) - red) / (f4(nir) + red)", row=RATIO),
    Case("(((alpha >> 2) & 3) == 0) & ((alpha & 1) == 1)", "?"),
    Case(
        "(front*alpha + back*(255 - alpha) + 127) // 255",
        "u1",
        vector="u1((u2(front)*alpha + u2(back)*(255 - alpha) + 127) // 255)",
        row="u2(front*alpha + back*u2(255 - alpha) + u2(127)) // u2(255)",
    ),
    Case("ns // 3600000000000 % 24", "i8"),
    Case("(ns >> 4) & 15", "i8"),
    Case(
        "price*count - price*count*kind // 100",
        "i4",
        row="price*count - i4(price*count*kind) // i4(100)",
    ),
    Case("(x > y) & (kind != 3)", "?"),
]


# In single precision, each power is timed beside our own speed on its multiplied-out form.
MULTIPLIED_OUT = {
    "x**3 - 2*y**4 + z": "x*x*x - 2*((y*y)*(y*y)) + z",
    "x**5 + y**-2": "(x*x)*(x*x)*x + 1/(y*y)",
    "x**12 - x**6": "((x*x*x)**2)**2 - (x*x*x)**2",
}
# These are timed beside NumPy on float32.
SINGLE_FUNCTIONS = (
    "tan(x); asin(x); acos(x); atan(x); sinh(x); cosh(x); asinh(x); acosh(z); "
    "atanh(x); exp2(x); expm1(x); log1p(x); cbrt(x); atan2(x, y); hypot(x, y); pow(x, y)"
)


def sweep() -> Iterator[Case]:
    """Each type against each operation, on values for which NumPy does not wrap."""
    for dtype in "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4":
        columns = {"a": rng.integers(6, 12, ROWS).astype(dtype)}
        columns["b"] = rng.integers(1, 4, ROWS).astype(dtype)
        formulas = "a + b; a - b; a * b; a * 3; a // 7; a % 7; a // b; minimum(a, b); abs(a - b); "
        formulas += "a < b; a == 7; "
        formulas += "a / b; exp(b)" if dtype == "f4" else "a & b; a >> 2; a << b"
        for formula in formulas.split("; "):
            yield Case(formula, "?" if formula[2:4] in ("< ", "==") else dtype, columns)


def loop(case: Case, names: tuple[str, ...]) -> Any:
    scope, reads = dict(SCOPE), "; ".join(f"{it} = all_{it}[at]" for it in names)
    exec(
        f"def loop({', '.join(f'all_{it}' for it in names)}):\n"
        f" out = np.empty({ROWS}, np.{np.dtype(case.dtype).name.replace('bool', 'bool_')})\n"
        f" for at in range({ROWS}):\n  {reads}; out[at] = {case.row or case.formula}\n return out",
        scope,
    )
    return numba.njit(scope["loop"], error_model="numpy")


def compiled(formula: str, avx512: bool, single: bool = False) -> shuntyard.Program:
    return limit_simd(PANDAS.parse(formula).compile(single=single), avx512)


def ratios(case: Case, avx512: bool) -> dict[str, float]:
    single = case.dtype == "f4"
    program = compiled(case.formula, avx512, single)
    named = {name: case.columns[name] for name in program.names}
    vector, looped = compile(case.vector or case.formula, "", "eval"), loop(case, program.names)
    engines: Engines = {
        "ours": lambda: program(*named.values(), dtype=case.dtype, threads=1),
        "NumPy": lambda: eval(vector, SCOPE, named),
        "Numba": lambda: looped(*named.values()),
    }
    if "exp" in case.formula:
        engines["blosc2"] = lambda: blosc2.evaluate(case.formula, named)
    for name, engine in engines.items():
        if not np.allclose(engine(), engines["ours"](), *(1e-4, 1e-5) if single else (0, 0)):
            raise SystemExit(f"the answers differ: {case.formula} by {name}")
    times = best(engines, 3, rounds=9)
    found = {name: it / times["ours"] for name, it in times.items() if name != "ours"}
    return found | {"The fastest": min(found.values())}


def single_precision(avx512: bool) -> None:
    """Powers beside their multiplied-out forms, and functions beside NumPy, all on float32."""
    columns = {name: rng.uniform(0.1, 0.9, ROWS).astype("f4") for name in "xy"}
    columns["z"] = COLUMNS["z"] + 1

    def ours(formula: str) -> Callable[[], Any]:
        program = limit_simd(shuntyard.parse(formula).compile(single=True), avx512)
        arguments = [columns[name] for name in program.names]
        return lambda: program(*arguments, threads=1)

    def numpy(formula: str) -> Callable[[], Any]:
        code = compile(formula, "", "eval")
        return lambda: eval(code, vars(np), columns)

    def row(formula: str, peer: Callable[[], Any]) -> list[str]:
        engines: Engines = {"ours": ours(formula), "peer": peer}
        if not np.allclose(engines["ours"](), peer(), rtol=2e-6, atol=1e-6):
            raise SystemExit(f"the answers differ: {formula} in single precision")
        times = best(engines, 3, rounds=9)
        speedup = times["peer"] / times["ours"]
        return [f"`{formula}`", f"{times['ours'] / ROWS:.2f}", f"**{speedup:.2f}x**"]

    headings = ["Formula", "ns for each row"]
    powers = [row(power, ours(products)) for power, products in MULTIPLIED_OUT.items()]
    table("Powers in single precision", [*headings, "Beside the multiplied-out form"], powers)
    functions = [row(formula, numpy(formula)) for formula in SINGLE_FUNCTIONS.split("; ")]
    table("Functions in single precision", [*headings, "Beside NumPy"], functions)


def speed(avx512: bool, verbose: bool) -> None:
    blosc2.set_nthreads(1)
    peers, found = ["NumPy", "Numba", "blosc2", "The fastest"], [ratios(it, avx512) for it in WORK]
    rows = [
        [f"`{case.formula}`", *(f"{it[peer]:.2f}x" if peer in it else "" for peer in peers)]
        for case, it in zip(WORK, found)
    ]
    rows.append(
        ["Together", "", "", "", f"**{geometric_mean(it[peers[-1]] for it in found):.2f}x**"]
    )
    table("Typed columns", ["Formula", *peers], rows)

    swept = {
        f"`{it.formula}` on {it.columns['a'].dtype}": ratios(it, avx512)[peers[-1]]
        for it in sweep()
    }
    shown = {name: it for name, it in swept.items() if verbose or it < 0.5}
    shown[f"All {len(swept)} together"], shown["Their median"] = (
        geometric_mean(swept.values()),
        median(swept.values()),
    )
    table(
        "Types against operations",
        ["Work", "Speed"],
        ([k, f"**{v:.2f}x**"] for k, v in shown.items()),
    )
    single_precision(avx512)
