"""The formula sets of the scalar benchmark, generated from a fixed seed or read from files."""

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
C_OPERATORS = {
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


class Formula(NamedTuple):
    text: str
    names: tuple[str, ...]


def with_names(sets: dict[str, list[str]]) -> dict[str, list[Formula]]:
    """Pairs each formula with the names of its variables.

    A set whose variables are all in LETTERS is returned twice: once unchanged, and once with long
    names, which take longer to parse. Any other set keeps its names.
    """
    named = {}
    for title, texts in sets.items():
        usable = [Formula(text, names) for text in texts if (names := _variables(text)) is not None]
        if all(set(formula.names) <= set(LETTERS) for formula in usable):
            named[f"{title}, letters"] = [Formula(text, LETTERS) for text in texts]
            named[f"{title}, words"] = [
                _in_words(text, rotation) for rotation, text in enumerate(texts)
            ]
        else:
            named[title] = usable
    return named


def _variables(text: str) -> tuple[str, ...] | None:
    """Returns the formula's variables, or None if it calls an unknown function or has no C form."""
    try:
        with warnings.catch_warnings():
            # In these sets `e` does mean Euler's number, so the warning about it is ignored.
            warnings.simplefilter("ignore", shuntyard.FormulaWarning)
            names = shuntyard.compile(text).names
        as_c(Formula(text, names))
    except (shuntyard.Error, SyntaxError, KeyError):
        return None
    return names


def _in_words(text: str, rotation: int) -> Formula:
    """Replaces the one-letter variables with long names.

    The list of names is rotated for each formula, because some letters are far more common than
    others, and every name should be used about equally often.
    """
    names = WORDS[rotation % len(WORDS) :] + WORDS[: rotation % len(WORDS)]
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
    """Reads formula sets from files, or from the .txt files of folders.

    A file has one formula per line, and `#` starts a comment. `**` is replaced by `^`, which every
    compared library accepts.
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
    """Returns the body of a C function that evaluates the formula on the array `v`.

    The formula is parsed with Python's parser, so that the C code is independent of shuntyard.
    """
    names = {"pi": "M_PI", "e": "M_E", "abs": "fabs", "min": "fmin", "max": "fmax"} | {
        name: f"v[{i}]" for i, name in enumerate(formula.names)
    }

    def write(node: ast.AST) -> str:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            return f"pow({write(node.left)}, {write(node.right)})"
        if isinstance(node, ast.BinOp):
            return f"({write(node.left)} {C_OPERATORS[type(node.op)]} {write(node.right)})"
        if isinstance(node, ast.UnaryOp):
            return f"({C_OPERATORS[type(node.op)]}{write(node.operand)})"
        if isinstance(node, ast.Compare):
            left, right = write(node.left), write(node.comparators[0])
            return f"(double)({left} {C_OPERATORS[type(node.ops[0])]} {right})"
        if isinstance(node, ast.BoolOp):
            return f"(double)({C_OPERATORS[type(node.op)].join(map(write, node.values))})"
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
