"""Reductions, missing values, `in` lists and ranges."""

import math
import pickle
import random

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shuntyard as sy

pytestmark = pytest.mark.filterwarnings("error::shuntyard.FormulaWarning")

PANDAS = sy.Grammar("pandas")
WORDS = [f"town {it}" for it in range(40)]


def number(dice, depth):
    """Return a random numeric formula, as our text and as a polars expression."""
    if depth == 0:
        name = dice.choice("nkx")
        return name, pl.col(name)
    (a, left), (b, right) = number(dice, depth - 1), number(dice, dice.randrange(depth))
    kind = dice.choice("+-*cwt")
    if kind == "c":
        return f"({a} + 2)", left + 2
    if kind == "w":
        test, condition = predicate(dice, depth - 1)
        chosen = pl.when(condition).then(left).when(~condition).then(right)
        return f"where({test}, {a}, {b})", chosen
    if kind == "t":
        reduction = dice.choice(["sum", "mean", "min", "max"])
        return f"({b} - {reduction}({a}))", right - getattr(left, reduction)()
    return f"({a} {kind} {b})", eval(f"left {kind} right")


def predicate(dice, depth):
    (a, left), (b, right) = number(dice, depth), number(dice, 0)
    kind = dice.choice("<&|~ilrn" if depth else "<ilrn")
    if kind == "<":
        return f"({a} < {b} + 0.001)", left < right + 0.001
    if kind in "il":
        items = dice.sample(range(-30, 30), 3 if kind == "i" else 25)
        return f"({a} in {items})", left.cast(float).is_in([*map(float, items)])
    if kind == "r":
        return f"(-2.001 < {b} <= {a} + 0.001)", (right > -2.001) & (right <= left + 0.001)
    if kind == "n":
        return f"isnan({a})", left.is_null()
    (p, one), (q, other) = predicate(dice, depth - 1), predicate(dice, depth - 1)
    if kind == "~":
        return f"~{p}", ~one
    word = dice.choice([kind, {"&": "and", "|": "or"}[kind]])
    return f"({p} {word} {q})", one & other if kind == "&" else one | other


def frame(dice, rows):
    def column(share, scale):
        some = [None if dice.random() < share else dice.randint(-8, 8) * scale for _ in range(rows)]
        return [1 * scale, *some]

    return pl.DataFrame({"n": column(0.3, 1), "k": column(0, 1), "x": column(0.2, 0.25)})


@pytest.mark.parametrize("seed", range(4))
def test_against_polars(seed):
    dice = random.Random(seed)
    for _ in range(150):
        table = frame(dice, dice.choice([7, 63, 1023]))
        formula, expression = dice.choice([number, predicate])(dice, dice.randrange(4))
        expected = table.select(expression).to_series().to_list()
        found = np.ma.asanyarray(PANDAS.evaluate(formula, table)).tolist()
        assert found == pytest.approx(expected, abs=1e-9), formula


@pytest.mark.parametrize(
    "formula",
    [
        "(n > 1) | (k == 2)",
        "~((n > 1) & (x < 0))",
        "n > 1 or not x < 0 and k > 0",
        "-3 < k <= n",
        "-1 < x < k != n",
        "k in [1, -2] | n in (3, 4)",
        "k not in @some",
    ],
)
def test_against_pandas(formula):
    table, some = frame(random.Random(1), 300).to_pandas().convert_dtypes(), [1, 2, 3]
    found = np.flatnonzero(np.ma.filled(PANDAS.evaluate(formula, table, some=some), False))
    assert found.tolist() == table.query(formula, engine="python").index.tolist()


@pytest.mark.parametrize("rows", [1, 5, 1000, 70_001, 1_000_003])
def test_sums_are_accurate_and_the_same_on_any_threads(rows):
    rng = np.random.default_rng(rows)
    x, n = rng.lognormal(0, 3, rows), rng.integers(-(2**42), 2**42, rows)
    (found,) = {PANDAS.evaluate("sum(x)", x=x, threads=it) for it in (1, 2, 3, 0)}
    assert abs(found - math.fsum(x)) <= max(abs(x.sum() - math.fsum(x)), 2 * math.ulp(found))
    assert PANDAS.evaluate("sum(n)", n=n, dtype="i8") == sum(n.tolist())
    assert PANDAS.evaluate("sum(x)", x=x[::-1].copy()[::-1]) == found


@pytest.mark.parametrize("dtype", ["i8", "u8"])
def test_a_sum_beyond_64_bits_is_rounded_once(dtype):
    n = np.random.default_rng(1).integers(0, 2**64, 100_003, "u8").view(dtype)
    assert PANDAS.evaluate("sum(n | 1)", n=n) == pytest.approx(sum((n | 1).tolist()), rel=3e-16)


@pytest.mark.parametrize(
    ("formula", "values", "expected"),
    [
        ("sum(x) + prod(x)", {"x": []}, 1.0),
        ("any(x > 1) | all(x > 1)", {"x": np.zeros(0)}, True),
        ("sum(1) + max(2)", {}, 3.0),
        ("prod(x)", {"x": [2.0**900, 2.0**-900] * 99}, 1.0),
        ("mean(x)", {"x": 2.5}, 2.5),
        ("sum(a * b)", {"a": np.ones((3, 1)), "b": np.ones(4)}, 12.0),
        ("sum(a) / sum(b)", {"a": [1, 2, 3], "b": pd.Series([1, 1])}, 3.0),
        ("mean(n)", {"n": pa.array([1, None, 3])}, 2.0),
        ("sum(n)", {"n": np.ma.masked_all(3)}, 0.0),
        ("max(n) - min(n)", {"n": [2**63 + 5, 2**63 + 1], "dtype": "u1"}, 4),
        ("x in @some", {"x": 2, "some": {1, 2}}, True),
        ("x in @some", {"x": 2**60 + 1, "some": [2**60]}, False),
        ("x not in @some", {"x": "a", "some": ("a", "b")}, False),
    ],
)
def test_one_value_is_a_scalar(formula, values, expected):
    program = pickle.loads(pickle.dumps(PANDAS.compile(formula)))
    for found in PANDAS.evaluate(formula, **values), program(**values), program(**values):
        assert (found, type(found)) == (expected, type(expected))


def test_the_result_has_the_shape_of_the_inputs_outside_reductions():
    program, out = PANDAS.compile("a + b - sum(c)"), np.zeros((2, 2))
    assert program(1, 2, [1, 2, 3]) == -3
    assert program([[1], [2]], [1, 2, 3], np.ones(7)).tolist() == [[-5, -4, -3], [-4, -3, -2]]
    assert program(1, [1, 2], np.ones(3), out=out) is out and out.tolist() == [[-1, 0]] * 2
    assert program(1, 2, [1, 2, 3]) == -3
    x = np.arange(4.0)
    assert PANDAS.evaluate("x - mean(x)", x=x, out=x).tolist() == [-1.5, -0.5, 0.5, 1.5]
    with pytest.raises(ValueError, match=r"b: the shape \[3\]"):
        program(1, [1, 2, 3], 1, out=out)
    inner = PANDAS.compile("sum(a * b)")
    with pytest.raises(ValueError, match="broadcast"):
        inner([1, 2], [1, 2, 3])
    assert inner([1, 2], [1, 2]) == 5


def test_assigned_variables_have_their_own_null_masks():
    grammar = sy.Grammar()
    grammar.define_function("total", "column_sum")
    program = grammar.compile("a = n + 1; b = total(a); c = k; k > 1 && (c = n); b", ["n", "k"])
    value, last = program.eval_assigned(np.ma.array([1, 2, 3], mask=[1, 0, 1]), [1, 2, 3])
    assert value.tolist() == [3] * 3
    assert [last[it].tolist() for it in "ac"] == [[None, 3, None], [1, 2, None]]


def test_no_callback_sees_a_missing_value():
    grammar, seen = sy.Grammar(), []
    grammar.define_function("see", lambda x: seen.append(x) or x, pure=False)
    n = np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0])
    assert grammar.evaluate("n != 3 ? see(n) : 0", n=n).tolist() == [1, None, 0, 4]
    assert seen == [1, 4]
    grammar.define_function("total", "column_sum")
    with pytest.raises(sy.Error, match="impure"):
        grammar.evaluate("total(see(n))", n=n)


def test_the_gradient_of_a_loss():
    x = np.linspace(0, 4, 3000)
    y = np.ma.array(3 * np.exp(-x / 2), mask=x > 3)
    for formula in "sum((y - a * exp(-k * x))**2)", "max(a * x) / mean((y - k - mean(a * x))**2)":
        loss = PANDAS.compile(formula, ["a", "k", "x", "y"])
        value, partials = loss.gradient(["a", "k"])(2.0, 1.0, x, y)
        steps = [(2 + 1e-6, 1), (2 - 1e-6, 1), (2, 1 + 1e-6), (2, 1 - 1e-6)]
        nearby = np.array([loss(*it, x, y) for it in steps])
        assert value == loss(2.0, 1.0, x, y) and type(partials) is tuple
        assert partials == pytest.approx((nearby[::2] - nearby[1::2]) / 2e-6, rel=1e-6)
    with pytest.raises(sy.Error, match="x has several"):
        loss.gradient(["x"])(2.0, 1.0, x, y)


@pytest.mark.parametrize("count", [0, 2, 30])
@pytest.mark.parametrize(
    "make", [list, np.array, pd.Series, pd.Categorical, pl.Series, pa.array], ids=repr
)
def test_lists_of_text(make, count):
    towns, some = make(WORDS), WORDS[5 : 5 + count]
    expected = [it in some for it in WORDS]
    assert PANDAS.evaluate(f"t in {some}", t=towns).tolist() == expected
    assert PANDAS.evaluate("~(t not in @some)", t=towns, some=some).tolist() == expected
    if count:
        found = PANDAS.evaluate("t in @some | t == 'town 0'", t=towns, some=make(some))
        assert found.tolist() == [True, *expected[1:]]


@pytest.mark.parametrize(
    ("formula", "place", "words"),
    [
        ("x + [1, 2]", 4, "list"),
        ("x in [1, 2] + 1", 12, "list"),
        ("x in [1, 'a']", 9, "a string with a number"),
        ("t in ['a', 1]", 11, "no string"),
        ("sum(x, x)", 0, "found 2"),
        ("sum(x, dtype=0)", 12, "axis, keepdims and ddof"),
        ("sum(t)", 0, "compared"),
        ("x.isna()", 0, "`isnan(x)`"),
    ],
)
def test_invalid_queries_are_refused(formula, place, words):
    with pytest.raises(sy.Error) as caught:
        PANDAS.evaluate(formula, x=[1, 2], t=["a", "b"])
    assert words in caught.value.message and caught.value.span[0] == place


def test_a_rounded_reduction_does_not_blame_its_input():
    with pytest.warns(sy.FormulaWarning, match="^the result of a reduction") as caught:
        reduction = PANDAS.evaluate("sum(a * a)", a=np.array([3, 2**31 + 6]))
    assert reduction == float(9 + (2**31 + 6) ** 2)
    assert [it.message.status for it in caught] == [sy.Status.INEXACT]
