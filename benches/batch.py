"""Times formulas on a million float64 rows, against Numba, numexpr, NumPy and symjit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from statistics import geometric_mean
from typing import Any, cast

import numba
import numexpr
import numpy as np
import shuntyard
import symjit
import sympy
from batch_formulas import FUNCTIONS
from formulas import Formula
from report import Ratio, table
from timing import Engines, best

ROWS = 1_000_000
PEERS = ("Numba", "numexpr", "NumPy", "symjit")
# This value is from shuntyard.h.
SY_COMPILE_NO_AVX512 = 8


def limit_simd(program: shuntyard.Program, avx512: bool) -> shuntyard.Program:
    """Returns a copy of `program` that uses AVX-512 only if `avx512` is true.

    The Python API has no option for this. A program's pickled state, whose layout is kept stable
    across releases, ends with the C API's compile flags, so the flag is added there.
    """
    *state, compile_flags = program.__getstate__()
    limited = shuntyard.Program.__new__(shuntyard.Program)
    limited.__setstate__((*state, compile_flags | (0 if avx512 else SY_COMPILE_NO_AVX512)))
    return limited


def compiled(
    text: str, names: Iterable[str], avx512: bool, fast: bool = False
) -> shuntyard.Program:
    return limit_simd(shuntyard.parse(text).compile(names, fast=fast), avx512)


def random_columns(names: Iterable[str], rows: int) -> dict[str, Any]:
    rng = np.random.default_rng(1961)
    return {name: rng.uniform(0.1, 4, rows) for name in names}


def numba_loop(formula: Formula) -> Any:
    """Returns a Numba function that evaluates the formula row by row into its last argument."""
    scope: dict[str, Any] = {name: getattr(math, name, abs) for name in FUNCTIONS}
    head = f"def loop({', '.join(f'_{name}' for name in formula.names)}, out):"
    lines = [*(f"{name} = _{name}[_row]" for name in formula.names), f"out[_row] = {formula.text}"]
    exec(f"{head}\n for _row in range(len(out)):\n  {'; '.join(lines)}", scope)
    # With `error_model="numpy"`, Numba omits the checks for division by zero, which would prevent
    # vectorisation.
    return numba.njit(scope["loop"], error_model="numpy")


def symjit_function(formula: Formula, avx512: bool) -> Any:
    symbols = {name: sympy.Symbol(name) for name in formula.names}
    # `evaluate=False` keeps SymPy from simplifying the formula.
    expression = sympy.parse_expr(
        formula.text, symbols | {"log10": lambda x, **_: sympy.log(x, 10)}, evaluate=False
    )
    options = {"use_threads": False, "enable_simd512": avx512}
    return symjit.compile_func(list(symbols.values()), expression, **options)


def engines(formula: Formula, avx512: bool) -> Engines:
    """Compiles the formula with each library, and checks each result against NumPy's.

    NumPy and symjit allocate their result. The other libraries write into an existing array.
    """
    columns = random_columns(formula.names, ROWS)
    out = np.empty(ROWS)
    program = compiled(formula.text, formula.names, avx512)
    peer = numexpr.NumExpr(formula.text, [(name, np.float64) for name in formula.names])
    scope = {name: getattr(np, name) for name in FUNCTIONS} | columns
    loop = numba_loop(formula)
    runs: Engines = {
        "NumPy": partial(eval, compile(formula.text, "formula", "eval"), scope),
        "ours": partial(program, **columns, out=out, threads=1),
        "two threads": partial(program, **columns, out=out, threads=2),
        "Numba": lambda: loop(*columns.values(), out) or out,
        "numexpr": partial(peer, *columns.values(), out=out, ex_uses_vml=False),
        "symjit": partial(symjit_function(formula, avx512), *columns.values()),
    }
    expected = runs["NumPy"]().copy()
    for name, run in runs.items():
        out.fill(np.nan)
        # A few of the million rows are so ill-conditioned that any difference in rounding changes
        # the result, so 0.1% of the rows may differ.
        if np.isclose(np.ravel(run()), expected, 1e-9, 1e-9, equal_nan=True).mean() < 0.999:
            raise SystemExit(f"{name} gives wrong answers for {formula.text}")
    return runs


def speed(kinds: dict[str, list[Formula]], avx512: bool, verbose: bool) -> list[Ratio]:
    numexpr.set_num_threads(1)
    with np.errstate(all="ignore"):
        times = {
            formula: best(engines(formula, avx512), rounds=7)
            for formulas in kinds.values()
            for formula in formulas
        }
    if verbose:
        rows = (
            [f"`{it.text[:100]}`", *(f"{time[name] / ROWS:.2f}" for name in ("ours", *PEERS))]
            for it, time in times.items()
        )
        table("Nanoseconds for a row", ["Formula", "shuntyard", *PEERS], rows)

    def ratios(formulas: Iterable[Formula], peer: str, ours: str = "ours") -> list[float]:
        return [times[it][peer] / times[it][ours] for it in formulas]

    def cell(found: list[float]) -> str:
        return f"**{geometric_mean(found):.2f}x** ({min(found):.2f} to {max(found):.1f})"

    table(
        f"A million rows, one thread, {'AVX-512' if avx512 else 'AVX2'}",
        ["Formulas", *PEERS, "Gain from a second thread"],
        (
            [f"{len(formulas)} {title}", *(cell(ratios(formulas, peer)) for peer in PEERS)]
            + [f"{geometric_mean(ratios(formulas, 'ours', 'two threads')):.2f}x"]
            for title, formulas in (kinds | {"together": list(times)}).items()
        ),
    )
    return [(f"a million rows vs {it}", geometric_mean(ratios(times, it))) for it in PEERS]


def integer_powers(avx512: bool) -> None:
    """Times formulas with integer powers against Numba, with and without the fast flag."""
    rows = []
    for text in "1.5*x**5 - 2*x**4 + 0.3*x**3 + x**2 - x + 7", "4*((0.3/x)**12 - (0.3/x)**6)":
        runs = engines(Formula(text, ("x",)), avx512)
        fast = compiled(text, ["x"], avx512, fast=True)
        # The fast program uses the same arrays as the others, so that all have the same cache
        # behaviour.
        runs["fast"] = partial(fast, **cast("partial[Any]", runs["ours"]).keywords)
        if not np.allclose(runs["fast"](), runs["NumPy"]()):
            raise SystemExit(f"the fast flag gives wrong answers for {text}")
        times = best({name: runs[name] for name in ("ours", "fast", "Numba")})
        rows.append(
            [f"`{text}`", *(f"**{times['Numba'] / times[it]:.2f}x**" for it in ("ours", "fast"))]
        )
    table("Integer powers against Numba", ["Formula", "Plain", "Fast"], rows)
