"""A million rows of doubles, against Numba, numexpr, NumPy and symjit."""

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
from shuntyard import _abi
from timing import Engines, best

ROWS = 1_000_000
PEERS = ("Numba", "numexpr", "NumPy", "symjit")


def flags(avx512: bool, fast: bool) -> int:
    return _abi.SY_COMPILE_FAST * fast | _abi.SY_COMPILE_NO_AVX512 * (not avx512)


def compiled(
    text: str, names: Iterable[str], avx512: bool, fast: bool = False
) -> shuntyard.Program:
    return shuntyard.Program._make(shuntyard.parse(text), tuple(names), flags(avx512, fast))


def random_columns(names: Iterable[str], rows: int) -> dict[str, Any]:
    rng = np.random.default_rng(1961)
    return {name: rng.uniform(0.1, 4, rows) for name in names}


def numba_loop(formula: Formula) -> Any:
    scope: dict[str, Any] = {name: getattr(math, name, abs) for name in FUNCTIONS}
    head = f"def loop({', '.join(f'_{name}' for name in formula.names)}, out):"
    lines = [*(f"{name} = _{name}[_row]" for name in formula.names), f"out[_row] = {formula.text}"]
    exec(f"{head}\n for _row in range(len(out)):\n  {'; '.join(lines)}", scope)
    # NumPy's error model drops the checks for division by zero, which would block vectorising.
    return numba.njit(scope["loop"], error_model="numpy")


def symjit_function(formula: Formula, avx512: bool) -> Any:
    symbols = {name: sympy.Symbol(name) for name in formula.names}
    # SymPy would otherwise simplify the formula.
    expression = sympy.parse_expr(
        formula.text, symbols | {"log10": lambda x, **_: sympy.log(x, 10)}, evaluate=False
    )
    options = {"use_threads": False, "enable_simd512": avx512}
    return symjit.compile_func(list(symbols.values()), expression, **options)


def engines(formula: Formula, avx512: bool) -> Engines:
    """All are compiled first. NumPy and symjit make their own result, and the rest fill one."""
    columns, out = random_columns(formula.names, ROWS), np.empty(ROWS)
    program = compiled(formula.text, formula.names, avx512)
    peer = numexpr.NumExpr(formula.text, [(name, np.float64) for name in formula.names])
    scope, loop = {name: getattr(np, name) for name in FUNCTIONS} | columns, numba_loop(formula)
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
        # Among a million rows, a few are so ill conditioned that any rounding shows.
        if np.isclose(np.ravel(run()), expected, 1e-9, 1e-9, equal_nan=True).mean() < 0.999:
            raise SystemExit(f"{name} gives wrong answers for {formula.text}")
    return runs


def speed(kinds: dict[str, list[Formula]], avx512: bool, verbose: bool) -> list[Ratio]:
    numexpr.set_num_threads(1)
    with np.errstate(all="ignore"):
        times = {it: best(engines(it, avx512), rounds=7) for own in kinds.values() for it in own}
    if verbose:
        rows = (
            [f"`{it.text[:100]}`", *(f"{time[name] / ROWS:.2f}" for name in ("ours", *PEERS))]
            for it, time in times.items()
        )
        table("Nanoseconds for a row", ["Formula", "shuntyard", *PEERS], rows)

    def ratios(own: Iterable[Formula], peer: str, ours: str = "ours") -> list[float]:
        return [times[it][peer] / times[it][ours] for it in own]

    def cell(found: list[float]) -> str:
        return f"**{geometric_mean(found):.2f}x** ({min(found):.2f} to {max(found):.1f})"

    table(
        f"A million rows, one thread, {'AVX-512' if avx512 else 'AVX2'}",
        ["Formulas", *PEERS, "Gain from a second thread"],
        (
            [f"{len(own)} {title}", *(cell(ratios(own, peer)) for peer in PEERS)]
            + [f"{geometric_mean(ratios(own, 'ours', 'two threads')):.2f}x"]
            for title, own in (kinds | {"together": list(times)}).items()
        ),
    )
    return [(f"a million rows vs {it}", geometric_mean(ratios(times, it))) for it in PEERS]


def whole_powers(avx512: bool) -> None:
    rows = []
    for text in "1.5*x**5 - 2*x**4 + 0.3*x**3 + x**2 - x + 7", "4*((0.3/x)**12 - (0.3/x)**6)":
        runs = engines(Formula(text, ("x",)), avx512)
        fast = compiled(text, "x", avx512, fast=True)
        # On the same arrays as the others, so that it finds the same caches.
        runs["fast"] = partial(fast, **cast("partial[Any]", runs["ours"]).keywords)
        if not np.allclose(runs["fast"](), runs["NumPy"]()):
            raise SystemExit(f"the fast flag gives wrong answers for {text}")
        times = best({name: runs[name] for name in ("ours", "fast", "Numba")})
        rows.append(
            [f"`{text}`", *(f"**{times['Numba'] / times[it]:.2f}x**" for it in ("ours", "fast"))]
        )
    table("Whole powers against Numba", ["Formula", "Plain", "Fast"], rows)
