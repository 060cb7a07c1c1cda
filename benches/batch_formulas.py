"""The formulas of the batch benchmark, in Python syntax.

Some are generated from a fixed seed, and the rest are sampled from the files of `--formulas`.
"""

from __future__ import annotations

import random
import re

import numpy as np
from formulas import WORDS, Formula

FUNCTIONS = ("sqrt", "abs", "sin", "cos", "tan", "exp", "log", "log10", "tanh")
# The number of generated formulas in each category, and also the number sampled from files. It is
# small because Numba takes a second to compile each formula.
COUNT = 10


def draw(files: dict[str, list[Formula]]) -> dict[str, list[Formula]]:
    """Returns the formulas in two categories: arithmetic and transcendental."""
    rng = random.Random(1961)
    found = [
        _as_python(it)
        for title, formulas in files.items()
        if "letters" not in title
        for it in formulas
    ]
    found = [it for it in found if _works_in_every_library(it)]
    kinds = {}
    for title, functions in ("arithmetic", ()), ("transcendental", FUNCTIONS[2:]):
        from_files = [it for it in found if _is_transcendental(it.text) == bool(functions)]
        kinds[title] = [seeded(rng, 2 + 3 * index, functions) for index in range(COUNT)]
        kinds[title] += rng.sample(from_files, min(COUNT, len(from_files)))
    return kinds


def seeded(rng: random.Random, size: int, functions: tuple[str, ...]) -> Formula:
    """Generates a formula of `size` operations that every compared library can evaluate."""

    def term(size: int) -> str:
        if size == 0:
            return rng.choice([*WORDS[:3], f"{rng.uniform(0.1, 9):.2f}"])
        if functions and rng.random() < 0.3:
            template = rng.choice([*(f"{name}(X)" for name in functions), f"abs(X)**{WORDS[0]}"])
            return template.replace("X", term(size - 1))
        if rng.random() < 0.1:
            return rng.choice(["sqrt(abs(X))", "(X)**2", "(X)**3"]).replace("X", term(size - 1))
        left = rng.choice([0, size - 1, rng.randrange(size)])
        return f"({term(left)} {rng.choice('++--***/')} {term(size - 1 - left)})"

    while True:
        formula = _as_python(Formula(term(size), WORDS))
        if _is_transcendental(formula.text) == bool(functions) and _works_in_every_library(formula):
            return formula


def _as_python(formula: Formula) -> Formula:
    text = formula.text.replace("^", "**")
    for name, value in ("pi", np.pi), ("e", np.e):
        text = text if name in formula.names else re.sub(rf"(?<![\w.]){name}\b", repr(value), text)
    return Formula(text, tuple(it for it in formula.names if re.search(rf"\b{it}\b", text)))


def _is_transcendental(text: str) -> bool:
    return bool(re.search(rf"\b({'|'.join(FUNCTIONS[2:])})\(|\*\* *(?! *\d+(?![.\d]))", text))


def _works_in_every_library(formula: Formula) -> bool:
    """Whether every library supports the formula, and its value is finite and well-conditioned."""
    words = set(re.findall(r"(?<![\w.])[A-Za-z_]\w*", formula.text))
    unknown_names = words - {*formula.names, *FUNCTIONS}
    has_unsupported_syntax = unknown_names or re.search("[<>=;,]", formula.text)
    if not formula.names or has_unsupported_syntax:
        return False
    rng = np.random.default_rng(0)
    columns = {name: rng.uniform(0.1, 4, 1000) for name in formula.names}
    scope = {name: getattr(np, name) for name in FUNCTIONS}
    with np.errstate(all="ignore"):
        value, nudged = (
            eval(formula.text, scope | {name: it * factor for name, it in columns.items()})
            for factor in (1, 1 + 1e-14)
        )
    return bool(np.isfinite(value).all() and np.allclose(value, nudged, rtol=1e-8, atol=1e-8))
