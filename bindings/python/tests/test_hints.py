"""Typing what an error's hint suggests must compute what the user meant."""

import re

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
import shuntyard as sy

pytestmark = pytest.mark.filterwarnings("error::shuntyard.FormulaWarning")

PANDAS = sy.Grammar("pandas")
FRAME = pd.DataFrame(
    {
        "x": [1.26, 10, 15.5, 20, np.nan, -3],
        "n": [0, 3, 1, 7, 2, 0],
        "p": [True, False, True, False, True, False],
        "q": [True, True, False, False, True, False],
        "s": ["a", None, "b", "a", "c", None],
        "c": pd.Categorical([1, 2, None, 1, 2, 2]),
    }
)


def hint(formula):
    """Return the code that the formula's error message suggests after each "type"."""
    with pytest.raises(sy.Error) as caught:
        PANDAS.evaluate(formula, FRAME)
    return re.findall("type `([^`]*)`", caught.value.message)


def check(formula, python):
    """`python` is computed by pandas, with the frame's columns as variables."""
    found = PANDAS.evaluate(formula, FRAME)
    expected = np.asarray(eval(python, {"np": np, "pd": pd, **FRAME}), float)
    np.testing.assert_allclose(np.asarray(found, float), expected, err_msg=formula)


@pytest.mark.parametrize(
    "formula",
    [
        *(f"{column}.{method}()" for column in "xsc" for method in ("isna", "notnull", "count")),
        *(
            f"x.{it}()"
            for it in ("sum", "prod", "mean", "min", "max", "any", "all", "abs", "round")
        ),
        *(f"x.between(10, 20, inclusive='{it}')" for it in ("both", "left", "right", "neither")),
        "x.between(10, 20)",
        "x.between(n, 2 * n + 9) & p",
        "~x.between(10, 20)",
        "x.fillna(-1)",
        "2 * (x + n).fillna(value=n - 1)",
        "x.fillna(x.mean())",
        "x.isin([15.5, -3])",
        "s.isin(['a', 'c']) | q",
        "n.isin((1, 2))",
        "x.clip(2, 12)",
        "x.clip(upper=12)",
        "x.clip(lower=n)",
        "x.round(1)",
        "x.where(p, -1)",
        "x.mask(n > 1, n)",
        "x - x.min()",
        "p.sum() / n.max()",
        "np.sqrt(n) + 1",
        "pd.isna(s)",
    ],
)
def test_a_corrected_formula_gives_what_pandas_gives(formula):
    check(hint(formula)[0], formula)


@pytest.mark.parametrize(
    ("formula", "python"),
    [
        ("x if p else n", "x.where(p, n)"),
        ("n > 1 ? x : -1", "x.where(n > 1, -1)"),
        ("max(n, 2)", "n.clip(lower=2)"),
    ],
)
def test_python_that_pandas_cannot_compute_by_rows(formula, python):
    check(hint(formula)[0], python)


@pytest.mark.parametrize(
    ("formula", "typed", "followed", "python"),
    [
        ("n ^ 2", "**", "n {} 2", "n**2"),
        ("n = 3", "==", "n {} 3", "n == 3"),
        ("!p", "~", "{}p", "~p"),
        ("x + ones_like(x)", "1", "x + {}", "x + 1"),
        ("not x", "(x == 0)", "{}", "~x.astype(bool)"),
        ("p & x", "(x != 0)", "p & {}", "p & x.astype(bool)"),
        ("p + q", "(1 * p)", "{} + q", "p.astype(int) + q"),
    ],
)
def test_a_hint_that_gives_a_part_of_the_formula(formula, typed, followed, python):
    assert hint(formula) == [typed]
    check(followed.format(typed), python)


@pytest.mark.parametrize(
    "make",
    [
        pl.LazyFrame,
        lambda it: duckdb.from_arrow(pa.table(it)),
        lambda it: pa.table(it).to_reader(),
        lambda it: pyarrow.dataset.dataset(pa.table(it)),
    ],
)
def test_an_unread_table_names_the_method_that_reads_it(make):
    table, program = make({"x": [1, 2]}), PANDAS.compile("x > 1")
    for call in program, lambda it: program(x=it), lambda it: PANDAS.evaluate("x > 1", it):
        with pytest.raises(TypeError, match="holds no rows yet") as caught:
            call(table)
    method = re.search(r"`\.(\w+)\(\)`", str(caught.value))[1]
    assert program(getattr(table, method)()).tolist() == [False, True]


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("formula", ["day >= '2021-01-01'", "day >= @start", "x > @start"])
def test_the_advice_on_dates_runs(make, formula):
    *days, start = pd.to_datetime(["2020-05-01", "2022-05-01", "2021-01-01"]).to_pydatetime()
    df = make({"day": days, "x": [1, 1]})
    with pytest.raises(TypeError, match="outside the formula") as caught:
        PANDAS.evaluate(formula, df)
    example = re.search("as in `(.*)`", str(caught.value))[1]
    found = eval(example, {"evaluate": PANDAS.evaluate, "df": df, "start": start})
    assert found.tolist() == [False, True]
