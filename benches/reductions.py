"""Times reductions and membership tests against NumPy, polars, JAX and Numba.

The Numba loops are allowed to reorder their sums, so that they can be vectorised.
"""

from __future__ import annotations

from functools import partial
from statistics import geometric_mean
from typing import Any

import jax
import numba
import numpy as np
import polars
import typed
from batch import ROWS
from report import table
from timing import Engines, best

rng = np.random.default_rng(1961)
COLUMNS = typed.COLUMNS | {name: rng.uniform(50, 150, ROWS) for name in ("seen", "model")}
SCOPE = typed.SCOPE | {"sum": np.sum, "max": np.max, "isin": np.isin}
FOR_POLARS: dict[str, Any] = {name: polars.col(name) for name in COLUMNS}
FOR_POLARS |= {name: getattr(polars.Expr, name) for name in ("sum", "max", "exp")}
FOR_POLARS["isin"] = polars.Expr.is_in

# Each case has a formula, the dtype of its result, the expression for NumPy and polars, and the
# expression for one row of the Numba loop. An empty expression is derived from the formula.
CASES = [
    ("sum((seen - model)**2 / model)", "f8", "", ""),
    ("sum(seen * model)", "f8", "", ""),
    ("sum((x > y) & (z > 1))", "i8", "", "total + ((x > y) & (z > f4(1)))"),
    ("max(abs(seen - model))", "f8", "", "maximum(total, abs(seen - model))"),
    ("sum(exp(-seen / model))", "f8", "", ""),
    ("sum(price * count)", "i8", "", ""),
    (
        "kind in [2, 5, 11, 17] & 20 <= price < 70",
        "?",
        "isin(kind, [2, 5, 11, 17]) & (20 <= price) & (price < 70)",
        "((kind == 2) | (kind == 5) | (kind == 11) | (kind == 17)) & (20 <= price) & (price < 70)",
    ),
]


def loop(row: str, names: tuple[str, ...], dtype: str) -> Any:
    """Compiles a Numba loop. If `row` mentions `total`, the loop accumulates into it."""
    if "total" not in row:
        return typed.loop(typed.Case(row, dtype), names)
    scope = dict(typed.SCOPE)
    reads = "; ".join(f"{it} = all_{it}[at]" for it in names)
    exec(
        f"def loop({', '.join(f'all_{it}' for it in names)}):\n"
        f" total = np.{np.dtype(dtype).name}(0)\n"
        f" for at in range({ROWS}):\n  {reads}; total = {row}\n return total",
        scope,
    )
    return numba.njit(scope["loop"], error_model="numpy", fastmath={"reassoc"})


def ratios(name: str, engines: Engines) -> dict[str, float]:
    """Checks that the engines agree, and returns each one's time divided by shuntyard's."""
    for peer, engine in engines.items():
        if not np.allclose(np.ravel(engine()), np.ravel(engines["ours"]()), 1e-10, 0):
            raise SystemExit(f"the answers differ: {name} by {peer}")
    times = best(engines, 3)
    return {peer: it / times["ours"] for peer, it in times.items()}


def measure_case(formula: str, dtype: str, vector: str, row: str, avx512: bool) -> list[float]:
    program = typed.compiled(formula, avx512)
    named = {name: COLUMNS[name] for name in program.names}
    # NumPy counts true values faster with `count_nonzero` than with `sum`.
    counted = formula.replace("sum((x", "np.count_nonzero((x")
    engines: Engines = {
        "ours": partial(program, *named.values(), dtype=dtype, threads=1),
        "two": partial(program, *named.values(), dtype=dtype, threads=2),
        "NumPy": partial(eval, compile(vector or counted, "", "eval"), SCOPE, named),
        "Numba": partial(
            loop(row or f"total + {formula[3:]}", program.names, dtype), *named.values()
        ),
    }
    frame = polars.DataFrame(named)
    query = eval(vector or formula, FOR_POLARS)
    # polars sums int32 values as int32, which would overflow here.
    if formula == "sum(price * count)":
        query = (polars.col("price") * polars.col("count")).cast(polars.Int64).sum()
    engines["polars"] = lambda: frame.select(query).to_series()
    found = ratios(formula, engines)
    fastest = min(found["NumPy"], found["Numba"])
    return [found["NumPy"], found["Numba"], fastest, found["polars"], 1 / found["two"]]


def against_jax(avx512: bool) -> float:
    jax.config.update("jax_enable_x64", True)
    formula = "sum((y - a * exp(-k * x))**2)"
    x = np.linspace(0, 4, ROWS)
    y = 3 * np.exp(-x / 2)
    scope = {"sum": jax.numpy.sum, "exp": jax.numpy.exp}
    loss = typed.compiled(formula, avx512).gradient(["a", "k"])
    peer = jax.jit(jax.value_and_grad(eval(f"lambda a, k, x, y: {formula}", scope), (0, 1)))
    jax_arrays = jax.numpy.asarray(x), jax.numpy.asarray(y)
    engines: Engines = {
        "ours": lambda: np.hstack(loss(y, 2.0, 1.0, x, threads=1)),
        "JAX": lambda: np.hstack(jax.tree.leaves(peer(2.0, 1.0, *jax_arrays))),
    }
    return ratios(formula, engines)["JAX"]


def against_isin(items: int, highest: int, avx512: bool) -> float:
    n = rng.integers(0, highest, ROWS)
    members = rng.integers(0, highest, items)
    n[::7] = rng.choice(members, len(n[::7]))
    ours = partial(typed.compiled("n in members", avx512), n, members, threads=1)
    return ratios("a list", {"ours": ours, "NumPy": partial(np.isin, n, members)})["NumPy"]


def speed(avx512: bool) -> None:
    found = {f"`{it[0]}`": measure_case(*it, avx512) for it in CASES}
    found["Together"] = [*map(geometric_mean, zip(*found.values()))]
    heads = ["Formula", "NumPy", "Numba", "The faster", "polars", "Gain of a second thread"]
    table(
        "Reductions", heads, ([name, *(f"{it:.2f}x" for it in row)] for name, row in found.items())
    )
    others = {
        "A loss with its gradient, vs JAX": against_jax(avx512),
        "50,000 items below 10^6, vs `numpy.isin`": against_isin(50_000, 10**6, avx512),
        "50,000 items below 10^15, vs `numpy.isin`": against_isin(50_000, 10**15, avx512),
        "20 items below 100, vs `numpy.isin`": against_isin(20, 100, avx512),
    }
    table("Losses and lists", ["Work", "Speed"], ([k, f"**{v:.2f}x**"] for k, v in others.items()))
