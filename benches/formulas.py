"""The scalar benchmark's formula sets: seeded ones of our own, or files."""

from __future__ import annotations

import ast
import random
from pathlib import Path

VARIABLES = "abcxyzw"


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
    """One formula on each line of a file; `#` starts a comment. A folder stands for its files."""
    files = [
        file for path in paths for file in (sorted(path.glob("*.txt")) if path.is_dir() else [path])
    ]
    sets = {}
    for file in files:
        lines = file.read_text(encoding="latin-1").splitlines()
        sets[file.stem] = [text for line in lines if (text := line.partition("#")[0].strip())]
    return sets


def as_c(formula: str) -> str:
    """The formula as a C expression on the array `v`. Python's parser reads it, not ours."""
    signs = {
        ast.Add: "+",
        ast.Sub: "-",
        ast.Mult: "*",
        ast.Div: "/",
        ast.USub: "-",
        ast.UAdd: "+",
        ast.Lt: "<",
        ast.Gt: ">",
    }
    names = {"pi": "M_PI", "e": "M_E", "abs": "fabs"} | {
        name: f"v[{i}]" for i, name in enumerate(VARIABLES)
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
        if isinstance(node, ast.Call):
            return f"{write(node.func)}({', '.join(map(write, node.args))})"
        if isinstance(node, ast.Name):
            return names.get(node.id, node.id)
        return repr(float(ast.literal_eval(ast.unparse(node))))

    return write(ast.parse(formula.replace("^", "**"), mode="eval").body)
