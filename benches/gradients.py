"""Times the evaluation of a formula with its gradient, against SymEngine, Lepton and JAX."""

from __future__ import annotations

import random
import re
import subprocess
import sysconfig
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import jax
import numpy as np
import shuntyard
import symengine
import toolchain
from batch import ROWS, compiled
from batch_formulas import FUNCTIONS, seeded
from formulas import Formula
from report import Ratio, table
from timing import best

# Maps each variable to its lowest and highest value.
Ranges = dict[str, tuple[float, float]]
# JAX is timed on a sample of this many formulas, because it compiles slowly.
JAX_SAMPLE_SIZE = 20
LENNARD_JONES = Formula("4*0.24*((0.34/r)^12 - (0.34/r)^6)", ("r",))


def load(path: Path) -> dict[str, Ranges]:
    """Reads a file in which each line has a formula, a tab, and ranges such as `x=1:5`."""
    lines = (line.split("\t") for line in path.read_text().splitlines() if line[:1] != "#")
    return {
        re.sub(r"\barc(?=\w+\()", "a", text).replace("ln(", "log("): {
            name: (float(low), float(high))
            for name, low, high in re.findall(r"(\w+)=(\S+):(\S+)", ranges)
        }
        for text, ranges in lines
    }


def generated_formulas() -> dict[str, Ranges]:
    rng = random.Random(1961)
    formulas: dict[str, Ranges] = {}
    while (size := len(formulas)) < 20:
        text, names = seeded(rng, 4 + size, ("sin", "cos", "exp") * (size % 2))
        if "abs" not in text:  # SymEngine cannot differentiate abs.
            formulas[text] = dict.fromkeys(names, (0.1, 4.0))
    return formulas


def random_inputs(ranges: Ranges, rows: int) -> list[Any]:
    rng = np.random.default_rng(1961)
    return [rng.uniform(low, high, rows) for low, high in ranges.values()]


def check(text: str, ours: Any, theirs: Any) -> None:
    if np.isclose(ours, theirs, 1e-7, 1e-9, equal_nan=True).mean() < 0.999:
        raise SystemExit(f"the answers differ: {text}")


def cost_relative_to_value(text: str, ranges: Ranges, avx512: bool, fast: bool) -> float:
    """Returns the time for the value and gradient, divided by the time for the value alone."""
    program = compiled(text, ranges, avx512, fast)
    columns = random_inputs(ranges, 20_000)
    runs: dict[str, Any] = {"value": program, "both": program.gradient()}
    times = best({name: partial(it, *columns, threads=1) for name, it in runs.items()}, 3)
    return times["both"] / times["value"]


def against_symengine(text: str, ranges: Ranges, avx512: bool, fast: bool) -> float:
    point = [float(it[0]) for it in random_inputs(ranges, 1)]
    # The variables are renamed, because SymEngine treats some of the names as constants or
    # functions.
    names = {name: f"v{at}" for at, name in enumerate(ranges)}
    text = re.sub(r"[A-Za-z_]\w*", lambda it: names.get(it[0], it[0]), text)

    def ours() -> Any:
        return shuntyard.compile(text, names.values(), fast=fast).gradient()(*point)

    def theirs() -> Any:
        formula, symbols = symengine.sympify(text), [*map(symengine.Symbol, names.values())]
        wanted = [formula, *map(formula.diff, symbols)]
        return symengine.Lambdify(symbols, wanted, cse=True)(point)

    check(text, np.hstack(ours()), theirs())
    times = best({"ours": ours, "theirs": theirs}, rounds=3)
    return times["theirs"] / times["ours"]


def against_jax(text: str, ranges: Ranges, avx512: bool, fast: bool) -> float:
    scope = {name: getattr(jax.numpy, name) for name in (*FUNCTIONS, "asin", "acos", "pi")}
    function = eval(f"lambda {', '.join(ranges)}: {text}", scope)
    peer = jax.jit(jax.vmap(jax.value_and_grad(function, tuple(range(len(ranges))))))
    columns = random_inputs(ranges, ROWS)
    theirs = partial(peer, *map(jax.numpy.asarray, columns))
    ours = partial(compiled(text, ranges, avx512, fast).gradient(), *columns, threads=1)
    check(text, np.column_stack(ours()), np.column_stack(jax.tree.leaves(theirs())))
    times = best({"ours": ours, "theirs": lambda: jax.block_until_ready(theirs())}, rounds=3)
    return times["theirs"] / times["ours"]


def from_c(formulas: list[Formula]) -> list[list[float]]:
    """Runs gradients.cpp, and returns the six times that it prints for each formula."""
    lepton = Path(sysconfig.get_path("platlib")) / "OpenMM.libs"
    options = [f"-isystem{lepton}/include", f"-L{lepton}/lib", f"-Wl,-rpath,{lepton}/lib"]
    harness = toolchain.harness("gradients", *options, "-lOpenMM")
    lines = "".join(f"{' '.join(it.names)}\t{it.text.replace('**', '^')}\n" for it in formulas)
    done = subprocess.run(harness, input=lines, check=True, stdout=subprocess.PIPE, text=True)
    return [[*map(float, line.split())] for line in done.stdout.splitlines()]


def speed(path: Path | None, avx512: bool) -> list[Ratio]:
    jax.config.update("jax_enable_x64", True)
    sets = ({path.stem: load(path)} if path else {}) | {"seeded": generated_formulas()}
    cells: dict[str, list[float]] = {}
    for formulas in sets.values():
        times = from_c([Formula(text, tuple(ranges)) for text, ranges in formulas.items()])
        everything = list(formulas.items())
        sample = random.Random(1961).sample(everything, JAX_SAMPLE_SIZE)
        for fast in False, True:
            for title, ratios in {
                "Cost beside the value alone, 20,000 rows": [
                    cost_relative_to_value(*it, avx512, fast) for it in everything
                ],
                "First gradient vs SymEngine, from Python": [
                    against_symengine(*it, avx512, fast) for it in everything
                ],
                "First gradient vs Lepton, from C": [it[2] / it[fast] for it in times],
                "One gradient vs Lepton, from C": [it[5] / it[3 + fast] for it in times],
                "A Jacobian of a million rows vs JAX": [
                    against_jax(*it, avx512, fast) for it in sample
                ],
            }.items():
                cells.setdefault(title, []).append(geometric_mean(ratios))
    headings = [f"{name} ({len(it)}){flag}" for name, it in sets.items() for flag in ("", ", fast")]
    rows = ([title, *(f"**{it:.2f}x**" for it in ratios)] for title, ratios in cells.items())
    table("Gradients", ["", *headings], rows)
    ((*_, plain_ns, fast_ns, lepton_ns),) = from_c([LENNARD_JONES])
    row = [f"{it:.1f} ns" for it in (plain_ns, fast_ns, lepton_ns)]
    table("A Lennard-Jones potential and its force", ["Ours", "Ours, fast", "Lepton"], [row])
    return [(title, ratios[0]) for title, ratios in cells.items() if " vs " in title][2:]
