"""Times reaction networks and their Jacobians, against compiled C, SymPy, symjit and SymEngine."""

from __future__ import annotations

import random
import subprocess
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shuntyard
import symengine
import symjit
import sympy
import toolchain
from report import table
from timing import Engines, best

# The nonzero entries of a Jacobian, keyed by (row, column), in row-major order.
Entries = dict[tuple[int, int], Any]


class Network(NamedTuple):
    """A system with the states y0, y1..., their derivatives d0, d1..., and rate constants."""

    text: str
    states: list[str]
    constants: list[str]

    @property
    def results(self) -> list[str]:
        return [f"d{at}" for at in range(len(self.states))]

    def point(self) -> tuple[Any, tuple[float, ...]]:
        """Returns a state vector and the rate constants, as a solver passes them."""
        constants = np.linspace(0.5, 1, len(self.constants))
        return np.linspace(1, 2, len(self.states)), tuple(constants.tolist())

    def ode(self, sparse: bool = False) -> shuntyard.Ode:
        program = shuntyard.compile(self.text, self.states + self.constants)
        return program.ode(dict(zip(self.states, self.results)), sparse=sparse)

    def symbolic(self, library: Any) -> tuple[list[Any], Entries]:
        """Returns the right-hand sides and the Jacobian in SymPy or SymEngine."""
        assigned: dict[Any, Any] = {}
        for line in self.text.split("; "):
            name, value = line.split(" = ")
            parsed = library.sympify(value)
            used = {it: assigned[it] for it in parsed.free_symbols if it in assigned}
            assigned[library.Symbol(name)] = parsed.xreplace(used)
        sides = [assigned[library.Symbol(name)] for name in self.results]
        columns = {library.Symbol(name): at for at, name in enumerate(self.states)}
        entries = {
            (row, columns[state]): side.diff(state)
            for row, side in enumerate(sides)
            for state in sorted(side.free_symbols & columns.keys(), key=columns.__getitem__)
        }
        return sides, entries


@cache
def network(size: int) -> Network:
    """Returns a seeded network of `size` species, with twice as many reactions."""
    rng = random.Random(1)
    lines = []
    terms = [""] * size
    for number in range(2 * size):
        first, second, product = rng.sample(range(size), 3)
        two_species = f"y{first}*y{second}"
        rate = rng.choice([two_species, two_species, f"y{first}", f"y{first}/(1 + y{second})"])
        lines.append(f"r{number} = k{number}*{rate}")
        terms[first] += f" - r{number}"
        terms[product] += f" + r{number}"
    lines += [f"d{at} = 0.01{it}" for at, it in enumerate(terms)]
    states = [f"y{at}" for at in range(size)]
    return Network("; ".join(lines), states, [f"k{at}" for at in range(2 * size)])


def checked_times(what: str, engines: Engines, number: int, rounds: int) -> dict[str, float]:
    """Checks that all engines give our answer, and returns their nanoseconds per call."""
    expected = engines["ours"]()
    for name, engine in engines.items():
        if not np.allclose(engine(), expected, 1e-10, 1e-12):
            raise SystemExit(f"the answers differ: {what} by {name}")
    return best(engines, number, rounds)


def compile_with_cc(system: Network, outputs: list[Any]) -> Path:
    """Shares subexpressions with SymPy's `cse`, and compiles the outputs with `cc -O2`."""
    shared, reduced = sympy.cse(outputs)
    inputs = system.states + system.constants
    lines = [
        "#include <math.h>",
        "void compiled(const double *restrict in, double *restrict out) {",
        *(f"double {name} = in[{at}];" for at, name in enumerate(inputs)),
        *(f"double {name} = {sympy.ccode(value)};" for name, value in shared),
        *(f"out[{at}] = {sympy.ccode(value)};" for at, value in enumerate(reduced)),
        "}",
    ]
    source = toolchain.WORK / "network.c"
    source.write_text("\n".join(lines))
    return toolchain.shared_object(source)


def from_c(harness: Path, size: int, has_jacobian: bool) -> list[str]:
    system = network(size)
    sides, entries = system.symbolic(sympy)
    outputs = [*sides, *entries.values()] if has_jacobian else sides
    names = system.states + system.constants, system.results, system.states * has_jacobian
    lines = "\n".join([system.text, *map(" ".join, names), str(len(outputs))])
    command = harness, compile_with_cc(system, outputs)
    done = subprocess.run(command, input=lines, check=True, stdout=subprocess.PIPE, text=True)
    ours, theirs = map(float, done.stdout.split())
    what = "Results and sparse Jacobian" if has_jacobian else "Results"
    return [str(size), what, f"{ours:.0f} ns", f"{theirs:.0f} ns", f"**{theirs / ours:.2f}x**"]


def from_python(size: int, is_jacobian: bool) -> list[str]:
    system = network(size)
    y, constants = system.point()
    ode = system.ode()
    sides, _ = system.symbolic(sympy)
    time = sympy.Symbol("t")
    states = sympy.symbols(system.states)
    parameters = sympy.symbols(system.constants)
    wanted = sympy.Matrix(sides).jacobian(states) if is_jacobian else sides

    ours = ode.jac if is_jacobian else ode.rhs
    by_sympy = sympy.lambdify([time, states, *parameters], wanted, cse=True)
    compile_with_symjit = symjit.compile_jac if is_jacobian else symjit.compile_ode
    by_symjit = compile_with_symjit(time, states, sides, params=parameters)
    by_symengine = symengine.Lambdify([*states, *parameters], wanted, cse=True)
    # SymEngine takes all its inputs in one array. The time to fill that array is not counted.
    joined = np.concatenate([y, constants])
    engines: Engines = {
        "ours": lambda: ours(0.0, y, *constants),
        "lambdify": lambda: np.asarray(by_sympy(0.0, y, *constants)),
        "symjit": lambda: by_symjit(0.0, y, *constants),
        "SymEngine": lambda: by_symengine(joined),
    }
    what = "`ode.jac`" if is_jacobian else "`ode.rhs`"
    times = checked_times(f"{what} of {size} equations", engines, 200, rounds=25)
    our_time = times.pop("ours")
    ratios = (f"**{it / our_time:.2f}x**" for it in times.values())
    return [str(size), what, f"{our_time:,.0f} ns", *ratios]


def first_jacobian(size: int) -> list[str]:
    """Times everything from the text to the nonzero entries of the first Jacobian."""
    system = network(size)
    y, constants = system.point()

    def ours() -> Any:
        return system.ode(sparse=True).jac(0.0, y, *constants).data

    def by_symengine(backend: str) -> Any:
        _, entries = system.symbolic(symengine)
        inputs = symengine.symbols(system.states + system.constants)
        function = symengine.Lambdify(inputs, [*entries.values()], cse=True, backend=backend)
        return function([*y, *constants])

    engines: Engines = {"ours": ours, "closures": partial(by_symengine, "lambda")}
    # SymEngine's default back end is LLVM, which takes too long on the larger systems.
    if size <= 50:
        engines["LLVM"] = partial(by_symengine, "llvm")
    rounds = 5 if size <= 500 else 1
    times = checked_times(f"the first Jacobian of {size} equations", engines, 1, rounds)
    our_time = times["ours"]
    ratios = (
        f"**{times[it] / our_time:.1f}x**" if it in times else "" for it in ("LLVM", "closures")
    )
    return [f"{size:,}", f"{our_time / 1e6:.2f} ms", f"{our_time / 1e3 / size:.1f} µs", *ratios]


def speed() -> None:
    harness = toolchain.harness("systems")
    table(
        "Systems from C",
        ["Equations", "Outputs", "Ours", "SymPy's `cse` and `cc -O2`", "Ratio"],
        (
            from_c(harness, size, has_jacobian)
            for size in (20, 50)
            for has_jacobian in (False, True)
        ),
    )
    table(
        "Systems from Python",
        ["Equations", "Call", "Ours", "vs `lambdify`", "vs symjit", "vs SymEngine"],
        (from_python(size, is_jacobian) for size in (3, 20, 50) for is_jacobian in (False, True)),
    )
    table(
        "From the text to the first sparse Jacobian",
        [
            "Equations",
            "Ours",
            "Per equation",
            "vs SymEngine with LLVM",
            "vs SymEngine without LLVM",
        ],
        map(first_jacobian, (20, 50, 500, 5000)),
    )
