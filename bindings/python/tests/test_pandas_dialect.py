"""The pandas dialect, compared with pandas and numexpr."""

import pickle
import random

import numexpr
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shuntyard as sy

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

PANDAS = sy.Grammar("pandas")
rng = np.random.default_rng(1)
CITIES = rng.choice(["Oslo", "it's", "São Paulo"], 64)
FRAME = pd.DataFrame(
    {
        "x": rng.normal(size=64) * 4,
        "y": rng.integers(1, 40, 64) / 8,
        "n": rng.integers(-9, 10, 64),
        "p": rng.random(64) < 0.5,
        "q": rng.random(64) < 0.5,
        "flag": rng.integers(0, 2, 64),
        "unit price": rng.random(64),
        "city": [None, *CITIES[1:]],
        "kind": pd.Categorical([*CITIES[1:], None]),
        "grade": pd.Categorical(rng.integers(1, 4, 64), [3, 1, 2], ordered=True),
    }
)


def check(formula, expected):
    found, expected = np.asarray(PANDAS.evaluate(formula, FRAME)), np.asarray(expected)
    assert (found.dtype == bool) == (expected.dtype == bool), formula
    np.testing.assert_allclose(found, expected.astype(float), 1e-9, 1e-12, err_msg=formula)


@pytest.mark.parametrize(
    "formula",
    [
        "(x > 1) & ~p",
        "x > 1 & y < 2 | not q and p",
        "`unit price` * n // 0.25 % -3",
        "city == 'Oslo' | \"it's\" == city",
        "city != 'it\\'s' & kind == 'S\\xe3o Paulo'",
        "(kind != 'nowhere') * x",
        "p * q",
        "p == True",
        "1 * p + q",
        "p & flag | (x > 0)",
        "(n & flag) == 1",
        "grade == 1",
    ],
)
def test_against_pandas(formula):
    check(formula, FRAME.eval(formula, engine="python"))


def random_formula(dice, is_truth, depth, functions):
    def operand(is_truth):
        text = random_formula(dice, is_truth, depth - 1, functions)
        return text if text.isidentifier() else f"({text})"

    if depth == 0:
        return dice.choice("pq" if is_truth else ["x", "y", "(n + 0.5)"])
    truths = ["~P", "P & P", "P | P & P", "N < N", "N >= N + 1", "N != 2"]
    numbers = ["N + N * N", "N - N / y", "-N ** 2", "N // y - 1", "N % y", "N * P", *functions]
    shape = dice.choice(truths if is_truth else numbers)
    return "".join(operand(it == "P") if it in "NP" else it for it in shape)


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas_against_pandas_and_numexpr(seed):
    dice, columns = random.Random(seed), {name: FRAME[name].to_numpy() for name in "xynpq"}
    both = ["abs(N)", "sqrt(abs(N))", "floor(N)", "arctan2(N, y)"]
    for _ in range(40):
        formula = random_formula(dice, dice.random() < 0.5, 3, both)
        check(formula, FRAME.eval(formula, engine="python"))
        # numexpr rounds the quotient before it floors it.
        formula = random_formula(dice, dice.random() < 0.5, 2, [*both, "where(P, N, N)"])
        if "%" not in formula and "//" not in formula:
            check(formula, numexpr.evaluate(formula, columns))


def test_every_function_of_numexpr_is_computed_or_refused():
    refused = set()
    for name in numexpr.expressions.functions:
        two = name in ("arctan2", "copysign", "fmod", "hypot", "maximum", "minimum", "nextafter")
        formula = "where(p, x, y)" if name == "where" else f"{name}({'x, y' if two else 'y - 2'})"
        try:
            PANDAS.compile(formula)
        except sy.Error:
            refused.add(name)
        else:
            check(formula, numexpr.evaluate(formula, {it: FRAME[it].to_numpy() for it in "pxy"}))
    assert len(refused) <= 4


@pytest.mark.parametrize(
    ("formula", "place", "words"),
    [
        ("~n", 0, "needs a boolean"),
        ("not x", 0, "needs a boolean"),
        ("p + q", 2, "to count"),
        ("-p", 0, "to count"),
        ("p | n", 2, "n != 0"),
        ("p and n + 1", 2, r"\(n \+ 1\) != 0"),
        ("city < 'P'", 5, "can only be compared"),
        ("city == kind", 5, "can only be compared"),
        ("city == 1", 5, "can only be compared"),
        ("city", 0, "can only be compared"),
        ("where(p, 'a', 'b')", 0, "can only be compared"),
        ("x == 'a'", 2, "a string with a number"),
        ("grade < 2", 6, "categorical"),
        ("city == 'a\nb'", 8, "on one line"),
    ],
)
def test_formulas_that_pandas_reads_differently_are_refused(formula, place, words):
    with pytest.raises(sy.Error, match=words) as caught:
        PANDAS.evaluate(formula, FRAME)
    assert caught.value.span[0] == place


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_a_program_selects_rows_of_any_table(table):
    program = pickle.loads(pickle.dumps(PANDAS.compile("(city == 'Oslo') & ~retired")))
    rows = table({"city": ["Oslo", "Rome", "Oslo"], "retired": [False, False, True]})
    assert program.names == ("city", "retired")
    assert program(rows).tolist() == [True, False, False]
    assert program("Oslo", False) is True


def test_missing_and_empty_columns():
    frame = pd.DataFrame({"a": pd.array([1, None, 3]), "s": pd.array(["u", "v", None], "string")})
    for formula in "a != 1", "s != 'u'":
        assert frame[PANDAS.evaluate(formula, frame)].equals(frame.query(formula, engine="python"))
    assert PANDAS.evaluate("city == 'Oslo' & ~p", FRAME[:0]).shape == (0,)
    assert PANDAS.evaluate("city == wanted", FRAME, wanted="Oslo").sum() == sum(
        CITIES[1:] == "Oslo"
    )


def test_nan_is_not_a_boolean():
    with pytest.raises(sy.Error, match="x != 0"):
        PANDAS.evaluate("p & x", p=True, x=np.array([1, np.nan]))


def test_other_dialects_keep_their_doubles():
    assert sy.evaluate("x > 0", FRAME).dtype == np.float64
