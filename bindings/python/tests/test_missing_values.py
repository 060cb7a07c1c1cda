"""Missing values in text, booleans and lists, and the right operand of `in`."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shuntyard as sy

pytestmark = pytest.mark.filterwarnings("error::shuntyard.FormulaWarning")

PANDAS = sy.Grammar("pandas")
BIG = 2**60 + 1
TOWNS = pd.DataFrame({"town": ["Oslo", "Bern", None], "size": [1, 0, 1]})


@pytest.mark.parametrize(
    "items",
    [
        ["Oslo", None],
        {"Oslo", np.nan},
        ("Oslo", 1),
        ["Oslo", pd.NA],
        np.array([["Oslo", None]]),
        pd.Series(["Oslo", None], dtype="string"),
        pd.Categorical(["Oslo", None]),
        pl.Series(["Oslo", None]),
    ],
)
def test_a_non_string_item_matches_no_text(items):
    assert PANDAS.evaluate("town in @items", TOWNS).tolist() == [True, False, False]
    assert PANDAS.evaluate("town not in (@items)", TOWNS).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("sought", "items"),
    [
        (np.array([BIG - 1, BIG]), [BIG, pd.NA]),
        (np.array([BIG - 1, BIG]), [BIG, None, 0.5, 2**70]),
        (np.array([BIG, BIG - 1]), [float(BIG - 1)]),
        (np.array([BIG - 1, BIG]), pd.Series([BIG, np.nan], dtype=object)),
        (np.array([BIG - 1, BIG]), pd.Categorical.from_codes([0, -1], [BIG])),
        (np.array([2**63 + 1, 2**63 + 2], "u8"), [2**63 + 2, -1]),
        (np.array([-2, -1]), [2**63 + 2, -1]),
    ],
)
def test_a_list_of_integers_stays_exact(sought, items):
    assert PANDAS.evaluate("a in @items", a=sought).tolist() == [False, True]
    assert PANDAS.evaluate("a in @items", a=int(sought[1])) is True


@pytest.mark.parametrize(
    "formula",
    [
        "'Bern' in town",
        "'Oslo' in town & size > 0",
        "'Bern' not  in town",
        "@wanted in town | town in town & size < 0",
        "'Bern' in @column",
    ],
)
def test_a_string_in_a_column_is_compared_row_by_row(formula):
    values = {"wanted": "Bern", "column": TOWNS["town"]}
    expected = TOWNS.eval(formula, engine="python", local_dict=values).tolist()
    stored = PANDAS.parse(PANDAS.parse(formula).write("counted"), "counted")
    values = {name: it for name, it in values.items() if name in formula}
    assert PANDAS.evaluate(formula, TOWNS, **values).tolist() == expected
    assert stored.fold().compile()(TOWNS, **values).tolist() == expected


def test_a_string_in_a_list_gives_one_boolean():
    assert PANDAS.evaluate("'Bern' in @towns", towns=["Oslo", "Bern"]) is True
    assert PANDAS.evaluate("'Bern' in towns", towns={"Oslo"}) is False
    assert PANDAS.evaluate("town in towns", TOWNS.iloc[0], towns=["Bern", "Oslo"]) is True


def test_rewriting_in_keeps_the_positions_of_errors():
    with pytest.raises(sy.Error, match="can only be compared") as caught:
        PANDAS.evaluate("'Bern' not # never\n in town & town < 'P'", TOWNS)
    assert (caught.value.line, caught.value.column) == (2, 17)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x | y", [True, True, None, True]),
        ("x & y", [None, None, False, False]),
        ("x | blank", [True, None, None, True]),
        ("x & (blank != 'a')", [True, None, False, True]),
        ("x + y", [None, None, None, 1.0]),
    ],
)
def test_booleans_with_blanks_from_a_csv_file(formula, expected):
    frame = pd.read_csv(io.StringIO("x,y,blank\nTrue,,\n,True,\nFalse,,\nTrue,False,\n"))
    found = PANDAS.evaluate(formula, frame).tolist()
    assert (found, type(found[-1])) == (expected, type(expected[-1]))


@pytest.mark.parametrize(
    "make", [list, pd.Series, pd.Categorical, pd.array, pl.Series, pa.array], ids=repr
)
def test_isnan_finds_missing_text(make):
    column = make(["a", None, ""])
    assert PANDAS.evaluate("isnan(s)", s=column).tolist() == [False, True, False]
    assert PANDAS.evaluate("isnan(s) | s == 'a'", s=column).tolist() == [True, True, False]


def test_missing_text_without_numpy():
    script = """
import sys
sys.modules["numpy"] = None
import shuntyard
evaluate = shuntyard.Grammar("pandas").evaluate
print(evaluate("s in @v", s=["a", "b", None], v=["a", None]), evaluate("isnan(s)", s=["a", None]))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == "[True, False, False] [False, True]\n"


@pytest.mark.parametrize(
    "make",
    [
        pa.array,
        pl.Series,
        lambda it: pa.chunked_array([it[:1], it[1:]]),
        lambda it: pa.array(it).dictionary_encode(),
        lambda it: pa.DictionaryArray.from_arrays(pa.array([0, 1, 2], pa.uint64()), it),
        lambda it: pa.RunEndEncodedArray.from_arrays([3, 4, 9], it)[2:5],
    ],
)
def test_integers_beside_a_null_stay_exact(make):
    assert PANDAS.evaluate("x % 10", x=make([BIG, None, 3])).tolist() == [7, None, 3]


def test_rounding_inside_a_polars_array_issues_a_warning():
    with pytest.warns(sy.FormulaWarning, match="rounded"):
        sy.evaluate("x % 10", x=pl.Series([[BIG, None]], dtype=pl.Array(pl.Int64, 2)))
