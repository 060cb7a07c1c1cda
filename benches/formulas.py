"""The scalar benchmark's formula sets: seeded ones of our own, or files."""

from __future__ import annotations

import ast
import random
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import shuntyard

LETTERS = tuple("abcxyzw")
WORDS = ("mass", "unit_price", "x_0", "ambient_temperature2", "k", "initial_velocity", "sigma_y")


class Formula(NamedTuple):
    text: str
    names: tuple[str, ...]


def with_names(sets: dict[str, list[str]]) -> dict[str, list[Formula]]:
    """A set in one-letter names runs as it is and in words. Any other keeps its own names."""
    named = {}
    for title, texts in sets.items():
        own = [Formula(text, names) for text in texts if (names := _variables(text)) is not None]
        if all(set(formula.names) <= set(LETTERS) for formula in own):
            named[f"{title}, letters"] = [Formula(text, LETTERS) for text in texts]
            named[f"{title}, words"] = [_in_words(text, turn) for turn, text in enumerate(texts)]
        else:
            named[title] = own
    return named


def _variables(text: str) -> tuple[str, ...] | None:
    """None if it needs a function that its own program defines, or has no twin in C."""
    try:
        with warnings.catch_warnings():
            # The sets do mean the constant by `e`.
            warnings.simplefilter("ignore", shuntyard.FormulaWarning)
            names = shuntyard.compile(text).names
        as_c(Formula(text, names))
    except (shuntyard.Error, SyntaxError, KeyError):
        return None
    return names


def _in_words(text: str, turn: int) -> Formula:
    """The words take turns, for some letters are far more common than others."""
    names = WORDS[turn % len(WORDS) :] + WORDS[: turn % len(WORDS)]
    words = dict(zip(LETTERS, names))
    return Formula(re.sub(r"\b[a-z]\b", lambda it: words.get(it[0], it[0]), text), names)


def seeded() -> dict[str, list[str]]:
    rng = random.Random(1961)

    def leaf() -> str:
        return rng.choice(["a", "b", "c", "x", "pi", f"{rng.uniform(0.1, 9):.2f}"])

    def formula(size: int, functions: list[str]) -> str:
        if size == 0:
            return leaf()
        if functions and rng.random() < 0.25:
            return f"{rng.choice(functions)}({formula(size - 1, functions)})"
        left = rng.choice([0, size - 1, rng.randrange(size)])
        return (
            f"({formula(left, functions)}{rng.choice('+-*/')}{formula(size - 1 - left, functions)})"
        )

    def many(sizes: range, functions: list[str]) -> list[str]:
        return [formula(rng.choice(sizes), functions) for _ in range(100)]

    return {
        "short": many(range(1, 7), ["abs", "sin", "exp"]),
        "arithmetic": many(range(3, 40), []),
        "functions": many(range(3, 50), ["sin", "cos", "tan"]),
    }


def load(paths: list[Path]) -> dict[str, list[str]]:
    """One formula on each line; `#` starts a comment. A folder stands for its files.

    Powers are spelled `^`, which every peer reads.
    """
    files = [
        file for path in paths for file in (sorted(path.glob("*.txt")) if path.is_dir() else [path])
    ]
    sets = {}
    for file in files:
        lines = file.read_text(encoding="latin-1").splitlines()
        texts = (line.partition("#")[0].strip().replace("**", "^") for line in lines)
        sets[file.stem.removeprefix("bench_expr_random_")] = [text for text in texts if text]
    return sets


def as_c(formula: Formula) -> str:
    """The body of a C function on the array `v`. Python's parser reads the formula, not ours."""
    signs = {
        ast.Add: "+",
        ast.Sub: "-",
        ast.Mult: "*",
        ast.Div: "/",
        ast.USub: "-",
        ast.UAdd: "+",
        ast.Lt: "<",
        ast.Gt: ">",
        ast.LtE: "<=",
        ast.GtE: ">=",
        ast.Eq: "==",
        ast.NotEq: "!=",
        ast.And: "&&",
        ast.Or: "||",
    }
    names = {"pi": "M_PI", "e": "M_E", "abs": "fabs", "min": "fmin", "max": "fmax"} | {
        name: f"v[{i}]" for i, name in enumerate(formula.names)
    }

    def write(node: ast.AST) -> str:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            return f"pow({write(node.left)}, {write(node.right)})"
        if isinstance(node, ast.BinOp):
            return f"({write(node.left)} {signs[type(node.op)]} {write(node.right)})"
        if isinstance(node, ast.UnaryOp):
            return f"({signs[type(node.op)]}{write(node.operand)})"
        if isinstance(node, ast.Compare):
            left, right = write(node.left), write(node.comparators[0])
            return f"(double)({left} {signs[type(node.ops[0])]} {right})"
        if isinstance(node, ast.BoolOp):
            return f"(double)({signs[type(node.op)].join(map(write, node.values))})"
        if isinstance(node, ast.Assign):
            return f"double {write(node.targets[0])} = {write(node.value)}"
        if isinstance(node, ast.Expr):
            return write(node.value)
        if isinstance(node, ast.Call) and write(node.func) == "if_":
            return "({} ? {} : {})".format(*map(write, node.args))
        if isinstance(node, ast.Call):
            return f"{write(node.func)}({', '.join(map(write, node.args))})"
        if isinstance(node, ast.Name):
            return names.get(node.id, node.id)
        return repr(float(ast.literal_eval(ast.unparse(node))))

    source = re.sub(r"\bif\b", "if_", formula.text.replace("^", "**"))
    *assignments, value = map(write, ast.parse(source).body)
    return "; ".join([*assignments, f"return {value};"])
