"""Whole columns, against numexpr, NumPy and Numba. Also the cost of one call from Python."""

from __future__ import annotations

import math
import timeit
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import Any

import numba
import numexpr
import numpy as np
import shuntyard
from report import Ratio, table
from shuntyard._abi import lib, sy_column

ARITHMETIC = [
    "a + b",
    "2*a + 3*b",
    "a*b - 4.1*a + c/2.5",
    "(a + b)*(a - b)/(c + 1)",
    "sqrt(a^2 + b^2 + c^2)",
    "((0.25*a + 0.75)*a - 1.5)*a^3 - 2",
]
TRANSCENDENTAL = [
    "sin(2*a) + cos(3.14/b)",
    "exp(-a^2/2)/sqrt(6.28*b)",
    "log(a) + log10(b)*c",
    "tanh(a*b - c)",
    "a^b + c",
    "tan(a)*exp(-b) + sin(c)^2",
]
FUNCTIONS = ("sqrt", "sin", "cos", "tan", "exp", "log", "log10", "tanh")
PEERS = ("numexpr", "NumPy", "Numba")

Engines = dict[str, Callable[[], Any]]


def numba_loop(source: str, parallel: bool) -> Any:
    scope: dict[str, Any] = {name: getattr(math, name) for name in FUNCTIONS} | {
        "prange": numba.prange
    }
    body = f"        a, b, c = A[i], B[i], C[i]\n        out[i] = {source}"
    exec(f"def loop(A, B, C, out):\n    for i in prange(len(out)):\n{body}", scope)
    # NumPy's error model drops the checks for division by zero, which would block vectorising.
    return numba.njit(scope["loop"], error_model="numpy", parallel=parallel)


def engines(formula: str, columns: dict[str, Any], out: Any, threads: int) -> Engines:
    """Every engine is compiled beforehand, and all but NumPy write into `out`."""
    source = formula.replace("^", "**")
    numexpr.set_num_threads(threads)
    program = shuntyard.compile(formula, columns)
    strided = (sy_column * 3)(*(sy_column(column.ctypes.data, 8) for column in columns.values()))
    raw = (program._main.handle, strided, len(out), out.ctypes.data, threads, None)
    used = shuntyard.parse(formula).variables
    peer = numexpr.NumExpr(source, [(name, np.float64) for name in used])
    scope = {name: getattr(np, name) for name in FUNCTIONS} | columns
    return {
        "C API": partial(lib.sy_eval_batch, *raw),
        "Python": partial(program, **columns, out=out, threads=threads),
        "numexpr": partial(peer, *(columns[name] for name in used), out=out, ex_uses_vml=False),
        "NumPy": partial(eval, compile(source, "formula", "eval"), scope),
        "Numba": partial(numba_loop(source, threads > 1), *columns.values(), out),
    }


def best(runs: Engines, rows: int) -> dict[str, float]:
    """Nanoseconds for each row: the best of several interleaved rounds."""
    number, times = max(1, 200_000 // rows), dict.fromkeys(runs, math.inf)
    for _ in range(3 if rows > 1_000_000 else 15):
        for name, run in runs.items():
            times[name] = min(times[name], timeit.timeit(run, number=number) / number / rows * 1e9)
    return times


def random_columns(rows: int) -> dict[str, Any]:
    rng = np.random.default_rng(1961)
    return {name: rng.uniform(0.1, 4, rows) for name in "abc"}


def measure(rows: int, threads: int) -> tuple[dict[str, dict[str, float]], float]:
    """Each formula's times, and that of a plain copy."""
    columns, out = random_columns(rows), np.empty(rows)
    times = {}
    for formula in ARITHMETIC + TRANSCENDENTAL:
        runs = engines(formula, columns, out, threads)
        expected = runs["NumPy"]()
        for name in runs.keys() - {"NumPy"}:
            out.fill(np.nan)
            runs[name]()
            if not np.allclose(out, expected, rtol=1e-12, atol=1e-12):
                raise SystemExit(f"{name} gives a wrong answer for {formula}")
        times[formula] = best(runs, rows)
    return times, best({"copy": partial(np.copyto, out, columns["a"])}, rows)["copy"]


def second_thread_gain(formula: str, rows: int = 1_000_000) -> float:
    program, columns, out = (
        shuntyard.compile(formula, list("abc")),
        random_columns(rows),
        np.empty(rows),
    )
    times = best({str(n): partial(program, **columns, out=out, threads=n) for n in (1, 2)}, rows)
    return times["1"] / times["2"]


def speed() -> list[Ratio]:
    # First, while the peers have no idle threads that spin on the second core.
    gain = geometric_mean(map(second_thread_gain, TRANSCENDENTAL))
    settings = [(1_000_000, 1), (1_000_000, 2), (1_000, 1), (10_000_000, 1)]
    results = {setting: measure(*setting) for setting in settings}
    one, two = results[1_000_000, 1][0], results[1_000_000, 2][0]
    rows = [
        [
            f"`{formula}`",
            *(f"{time:.2f}" for time in times.values()),
            f"{two[formula]['C API']:.2f}",
        ]
        for formula, times in one.items()
    ]
    table(
        "A million rows, ns for each",
        ["Formula", "C API", "Python", *PEERS, "C API, two threads"],
        rows,
    )

    def ratio(times: dict[str, dict[str, float]], ours: str, peer: str) -> float:
        return geometric_mean(row[peer] / row[ours] for row in times.values())

    rows = [
        [
            f"{count:,}",
            str(threads),
            *(
                f"**{ratio(times, 'C API', peer):.2f}x** / {ratio(times, 'Python', peer):.2f}x"
                for peer in PEERS
            ),
            f"{copy:.2f}",
        ]
        for (count, threads), (times, copy) in results.items()
    ]
    table(
        "Batch speed (C API / from Python)", ["Rows", "Threads", *PEERS, "A copy, ns a row"], rows
    )
    print(f"\nTwo threads against one, on the transcendental formulas: **{gain:.2f}x**.")
    return [(f"batch of a million rows vs {peer}", ratio(one, "C API", peer)) for peer in PEERS]


def scalar_call() -> None:
    program, code = shuntyard.compile("a*b + sin(a)"), compile("a*b + sin(a)", "formula", "eval")
    scope = {"sin": math.sin}
    runs: Engines = {
        "`program(1.5, 2.5)`": lambda: program(1.5, 2.5),
        "`program(a=1.5, b=2.5)`": lambda: program(a=1.5, b=2.5),
        "Python's `eval` of compiled code": lambda: eval(code, scope, {"a": 1.5, "b": 2.5}),
    }
    if len({run() for run in runs.values()}) != 1:
        raise SystemExit("the scalar calls disagree")
    times = {
        name: min(timeit.repeat(run, number=20_000, repeat=9)) / 20_000 * 1e9
        for name, run in runs.items()
    }
    table(
        "One call of `a*b + sin(a)` from Python",
        ["", "ns"],
        ([name, f"{time:.0f}"] for name, time in times.items()),
    )
