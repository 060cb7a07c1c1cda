"""A formula has one value, however its constants arrive and whichever evaluator runs it."""

from __future__ import annotations

import itertools
import random
import warnings
from typing import Any

import numpy as np
import pytest
import shuntyard as sy

PANDAS = sy.Grammar("pandas")
BIG = 2**53 + 1
TENTH = np.float32([0.1])


@pytest.mark.parametrize(
    ("formula", "values", "expected"),
    [
        ("s**(1 + 1) & ~4", {"s": [7, 6]}, [49, 32]),
        ("s**(4 / 2) & ~(2**2)", {"s": [7, 6]}, [49, 32]),
        ("where(x > 0, s, 0) & ~4", {"s": [7, 6], "x": [1.0, 2.0]}, [3, 2]),
        ("(max(s) + s) & ~4", {"s": [7, 6]}, [10, 9]),
        ("5 & ~1", {}, 4),
        ("n**k % 1000", {"n": [7], "k": 20}, [1]),
        ("ns // 10**k", {"ns": [1700000000999999999], "k": 9}, [1700000000]),
        ("a**b", {"a": [3, -2, 0, -1], "b": [39, 63, 0, 1001]}, [3**39, -(2**63), 1, -1]),
        ("2**b - 1", {"b": [60, 0]}, [2**60 - 1, 0]),
        ("min(n * m)", {"n": [2**62, BIG], "m": [8, 1]}, BIG),
        ("max(n * m)", {"n": [2**62, BIG], "m": [-8, 1]}, BIG),
        (f"where(any(n > 0), {BIG}, 0)", {"n": [1]}, BIG),
        ("where(all(n), 2**53 + 1, 0)", {"n": [1]}, BIG),
        ("prod(n)", {"n": [2**62] * 20 + [0]}, 0),
    ],
)
def test_integers_are_exact(formula: str, values: dict[str, Any], expected: Any) -> None:
    arrays = {name: np.array(it) if isinstance(it, list) else it for name, it in values.items()}
    assert np.asarray(PANDAS.evaluate(formula, dtype="int64", **arrays)).tolist() == expected


@pytest.mark.parametrize(
    ("formula", "values", "expected"),
    [
        ("2**b + 1", {"b": np.array([-1, 3])}, [1.5, 9]),
        ("n * 10**-k", {"n": np.array([250]), "k": 1}, [25]),
        ("where(isnan(x), 0, x) > 0.1", {"x": TENTH}, [False]),
        ("maximum(-x, -1) == -0.1", {"x": TENTH}, [True]),
        ("minimum(x, y) == 0.1", {"x": TENTH, "y": np.float32([1])}, [True]),
        ("minimum(x, y) == 0.1", {"x": TENTH, "y": np.ones(1)}, [False]),
        ("max(abs(x)) == 0.1", {"x": TENTH}, True),
        ("min(x) in [0.1]", {"x": TENTH}, True),
        ("x in y", {"x": np.float32([2**24, 0.3]), "y": np.array([2**24 + 1, 0.3])}, [False] * 2),
        ("x in y", {"x": np.float32([2**24]), "y": np.array([2**24 + 1])}, [False]),
        ("(2**53 + 1) in y", {"y": np.array([BIG])}, True),
        ("n in @v", {"n": np.array([BIG]), "v": []}, [False]),
        ("max(x > 5)", {"x": np.zeros(0)}, False),
        ("~min(x > 5)", {"x": np.zeros(0)}, True),
        ("prod(n % m)", {"n": np.array([4, 5]), "m": np.array([2, 0])}, np.nan),
    ],
)
def test_other_values(formula: str, values: dict[str, Any], expected: Any) -> None:
    np.testing.assert_array_equal(PANDAS.evaluate(formula, **values), expected)


def test_a_defined_function_keeps_an_integer() -> None:
    grammar = sy.Grammar("pandas")
    grammar.define_formula("bit(k) = 1 << k")
    grammar.define_formula("twice(n) = 2 * n")
    values = {"n": np.array([2**59 + 1]), "w": np.array(["a"])}
    assert grammar.evaluate("(twice(n) & ~bit(60)) == 2 & w == 'a'", **values).tolist() == [True]


@pytest.mark.parametrize(
    "form", ["A & ~B", "~A & B", "~A & ~B & 7", "A & ~(B | 2)", "~A & ~(B + 2)"]
)
def test_every_evaluator_reads_a_bitwise_not_as_python_does(form: str) -> None:
    named = form.replace("A", "a").replace("B", "b")
    for a, b in itertools.product([0, 1, 5, 6], repeat=2):
        typed = form.replace("A", str(a)).replace("B", str(b))
        found = [
            PANDAS.evaluate(typed),
            PANDAS.parse(typed).fold().compile()(),
            PANDAS.parse(named).fold({"b": b}).compile()(a=a),
            PANDAS.evaluate(named, a=a, b=b),
            PANDAS.evaluate(named, a=np.array([a]), b=np.array([b]))[0],
        ]
        assert found == [eval(typed)] * len(found), typed


FORMS = ["X + Y", "X - Y", "X * K", "X // Y", "X % Y", "X ** K", "K ** X", "X & ~K", "X / Y"]
FORMS += ["where(X > Y, X, Y)", "maximum(X, Y)", "X - min(X)", "where(X in [K, K], K, X)"]
CONSTANT_FORMS = ["N", "N", "N + N", "N * N", "N ** 7", "N << N", "-N", "2 ** N + N"]


def draw(dice: random.Random, form: str, depth: int) -> str:
    """`X` depends on a column, `K` is a constant, and `Y` is either. Each number becomes `{}`."""

    def part(letter: str) -> str:
        if letter == "K" or letter == "Y" and dice.random() < 0.5:
            return f"({dice.choice(CONSTANT_FORMS).replace('N', '{}')})"
        if letter not in "XY":
            return letter
        return f"({draw(dice, dice.choice(FORMS), depth - 1)})" if depth else dice.choice("nm")

    return "".join(map(part, form))


def outcome(expr: sy.Expr, **values: Any) -> list[str]:
    """The results as doubles and as integers, or the status of each refusal."""
    found = []
    for dtype in ("float64", "int64"):
        try:
            given = {name: values[name] for name in expr.variables}
            found.append(repr(expr.compile(exact=True)(**given, dtype=dtype).tolist()))
        except sy.Error as error:
            found.append(str(error.status))
    return found


@pytest.mark.parametrize("seed", range(4))
def test_a_formula_agrees_with_itself_however_its_constants_arrive(seed: int) -> None:
    dice = random.Random(seed)
    grammar = sy.Grammar("pandas")
    grammar.define_formula("same(k) = k")
    columns = {"n": np.array([0, 3, -7, 20, BIG]), "m": np.array([2, 39, 1, 5, 60], "u1")}
    masked = {name: np.ma.array(it, mask=np.zeros(5, bool)) for name, it in columns.items()}
    for _ in range(40):
        template = draw(dice, dice.choice(FORMS[:-1]), 1)
        count = template.count("{}")
        numbers = {f"k{at}": dice.choice([2, 3, 7, 20, 53, 60]) for at in range(count)}
        typed = template.format(*numbers.values())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sy.FormulaWarning)
            expected = outcome(grammar.parse(typed), **columns)
            named = grammar.parse(template.format(*numbers))
            defined = grammar.parse(template.format(*(f"same({it})" for it in numbers.values())))
            assert outcome(grammar.parse(typed), **masked) == expected, typed
            assert outcome(named, **columns, **numbers) == expected, typed
            for expr in grammar.parse(typed).fold(), named.fold(numbers), defined, defined.fold():
                assert outcome(expr, **columns) == expected, f"{typed} as {expr}"
