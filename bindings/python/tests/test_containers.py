"""Random formulas on random containers, dtypes and missing values.

Each result is compared with that of the library that the container comes from.
"""

import ctypes
import random
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shuntyard as sy

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

PANDAS = sy.Grammar("pandas")
WORDS = ["Oslo", "Bern", "a rather long name of a town", ""]
FORMULAS = {
    "number": ["a + x", "a * 2 > x", "a != 1", "a == 2", "(a > 1) & (x < 3)", "abs(a - x)"],
    "boolean": ["a & (x > 2)", "~a", "a == (x > 2)"],
    "text": ["a == 'Oslo'", "a != 'Bern'", "(a == '') | (a == 'a rather long name of a town')"],
    "label": ["a == 1", "a != 2"],
}
PANDAS_DTYPES = {
    "number": ["float64", "float32", "Int8", "UInt64", "Float64", "object"],
    "boolean": ["boolean"],
    "text": ["object", "string", "category"],
    "label": ["category"],
}
POLARS_DTYPES = {
    "number": [pl.Float64, pl.Float32, pl.Int16, pl.UInt32, pl.Int64],
    "boolean": [pl.Boolean],
    "text": [pl.Utf8, pl.Categorical, pl.Enum(WORDS)],
    "label": [pl.Int8],
}


def draw(dice):
    kind, rows, share = dice.choice([*FORMULAS]), dice.choice([0, 1, 9, 70]), dice.choice([0, 0.3])
    pool = {"boolean": [True, False], "text": WORDS}.get(kind, [0, 1, 2, 3])
    a = [None if dice.random() < share else dice.choice(pool) for _ in range(rows)]
    return kind, dice.choice(FORMULAS[kind]), a, [dice.uniform(0, 4) for _ in range(rows)]


def check(formula, table, expected):
    """Compare a result with the expected values, where both None and NaN mean a missing row."""
    found = np.ma.filled(PANDAS.evaluate(formula, table) * 1.0, np.nan)
    expected = [np.nan if pd.isna(it) else float(it) for it in expected]
    np.testing.assert_allclose(found, expected, 1e-6, 1e-6, err_msg=formula)


@pytest.mark.parametrize("seed", range(6))
def test_against_pandas(seed):
    dice = random.Random(seed)
    for _ in range(100):
        kind, formula, a, x = draw(dice)
        dtype = dice.choice(PANDAS_DTYPES[kind])
        frame = pd.DataFrame({"a": pd.Series(a, dtype=dtype), "x": pd.Series(x, dtype=float)})
        frame = frame.iloc[dice.choice([slice(None), slice(1, None, 2), slice(None, None, -1)])]
        a, x = frame.a, frame.x
        # pandas cannot do arithmetic on None, and in `query` a missing string equals nothing.
        a = a.astype(float) if (kind, dtype) == ("number", "object") else a
        a = a.fillna("missing") if dtype == "string" else a
        expected = eval(formula, {"a": a, "x": x}).astype(object)
        check(formula, frame, expected)


@pytest.mark.parametrize("seed", range(6))
def test_against_polars_from_polars_and_arrow(seed):
    dice = random.Random(seed)
    for _ in range(100):
        kind, formula, a, x = draw(dice)
        columns = [
            pl.Series("a", a, dice.choice(POLARS_DTYPES[kind])),
            pl.Series("x", x, pl.Float64),
        ]
        frame, cut = pl.DataFrame(columns), dice.randrange(4)
        frame = pl.concat([frame[cut:], frame[:cut]], rechunk=False)
        expected = eval(formula, {"a": frame["a"], "x": frame["x"]}).to_list()
        check(formula, frame, expected)
        arrow = pa.array([a[0] if a else None] * cut + frame["a"].to_list())[cut:]
        if kind != "boolean" and dice.random() < 0.5 and arrow.type != pa.null():
            arrow = arrow.dictionary_encode()
        table = pa.table(
            {"a": pa.chunked_array([arrow[:5], arrow[5:]]), "x": frame["x"].to_numpy()}
        )
        check(formula, table, expected)


@pytest.mark.parametrize("seed", range(4))
def test_against_numpy(seed):
    dice, rng = random.Random(seed), np.random.default_rng(seed)
    program = sy.compile("sin(a) * b - c / (1 + exp(b))")

    def array(shape):
        own = [dice.choice([it, it, 1]) for it in shape[dice.randint(0, len(shape)) :]]
        order = dice.sample(range(len(own)), len(own))
        step, dtype = dice.choice([1, 1, 2, -1]), dice.choice(["f8", "f8", "f4", "i8", "u1", "?"])
        base = rng.uniform(0, 3, [own[it] * abs(step) for it in order]).astype(dtype)
        made = base[(..., *[slice(None, None, step)] * len(own))].transpose(np.argsort(order))
        return (
            np.ma.array(made, mask=rng.random(own) < 0.2) if own and dice.random() < 0.2 else made
        )

    for _ in range(150):
        shape = dice.choice([(700,), (3, 400), (300, 3), (2, 5, 40), (7, 0), (40, 40)])
        given = [array(shape) for _ in "abc"]
        a, b, c = (np.ma.asarray(it).astype(float) for it in given)
        found, expected = program(*given), np.sin(a) * b - c / (1 + np.exp(b))
        assert np.shape(found) == np.shape(expected)
        assert np.array_equal(np.ma.getmaskarray(found), np.ma.getmaskarray(expected))
        assert np.ma.allclose(found, expected, rtol=1e-13, atol=1e-14)


class OnlyArrow:
    def __init__(self, array):
        self.array = array

    def __arrow_c_array__(self, requested_schema=None):
        return self.array.__arrow_c_array__()


class ArrowAndNumPy(OnlyArrow):
    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.array)


PAIR = np.array([1.0, 2.0])


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: pd.Series([1.0, None], dtype=object), [2, np.nan]),
        (lambda: pd.Series([True, np.nan, None], dtype=object), [2, None, None]),
        (lambda: pd.Series([1, pd.NA], dtype=object), [2, None]),
        (lambda: pd.Series([1.0, np.nan], dtype="Sparse[float]"), [2, np.nan]),
        (lambda: pd.Index([1, 2]), [2, 3]),
        (lambda: pa.array([Decimal("0.1"), None, Decimal("-2.5")]), [1.1, None, -1.5]),
        (lambda: pa.array([Decimal(10**30)]), [1e30]),
        (lambda: pa.array([None, None]), [None, None]),
        (lambda: pa.chunked_array([], pa.int8()), []),
        (lambda: [pa.scalar(1), np.float32(2)], [2, 3]),
        (lambda: memoryview(bytes([1, 2])), [2, 3]),
        (lambda: pa.Tensor.from_numpy(PAIR), [2, 3]),
        (lambda: SimpleNamespace(__array_interface__=PAIR.__array_interface__), [2, 3]),
        (lambda: [ctypes.c_double(1), ctypes.c_int(2)], [2, 3]),
        (lambda: pl.Series([[1, 2], None], dtype=pl.Array(pl.Int8, 2)), [[2, 3], [None, None]]),
        (lambda: pl.Series([{"p": 1, "q": 2}]), [[2, 3]]),
        (lambda: pd.DataFrame(index=[1, 2]), [[], []]),
    ],
)
def test_rarer_columns(make, expected):
    np.testing.assert_equal(sy.evaluate("a + 1", a=make()).tolist(), expected)


@pytest.mark.parametrize("row", [list, np.array, pd.Series])
def test_rows_of_text(row):
    rows = [row(["x", "y"]), row(["y", "x"])]
    assert PANDAS.evaluate("a == 'x'", a=rows).tolist() == [[True, False], [False, True]]
    rows[0] = pl.Series(["x", None])
    assert PANDAS.evaluate("a == 'x'", a=rows).tolist() == [[True, None], [False, True]]
    with pytest.raises(ValueError, match="a has items of different shapes"):
        PANDAS.evaluate("a == 'x'", a=[row(["x"]), row(["x", "y"])])


def test_an_empty_column_has_no_mask():
    assert type(sy.evaluate("a + 1", a=pl.Series([]))) is np.ndarray


@pytest.mark.skipif(not hasattr(pa.Array, "__arrow_c_array__"), reason="pyarrow is too old")
def test_any_arrow_array_and_no_leak():
    before = pa.total_allocated_bytes()
    assert sy.evaluate("a + 1", a=OnlyArrow(pa.array([1, None]))).tolist() == [2, None]
    assert sy.evaluate("a + 1", a=pa.chunked_array([[1], [None]])).tolist() == [2, None]
    assert pa.total_allocated_bytes() == before
    assert sy.evaluate("a + 1", a=ArrowAndNumPy(pa.array([1, None]))).tolist() == [2, None]
    assert PANDAS.evaluate("a == 'x'", a=ArrowAndNumPy(pa.array(["x"]))).tolist() == [True]


@pytest.mark.skipif(not hasattr(pa, "bool8"), reason="pyarrow is too old")
def test_encoded_arrow_arrays():
    runs = pa.RunEndEncodedArray.from_arrays([2, 3], [1.0, None])
    assert sy.evaluate("a + 1", a=runs).tolist() == [2, 2, None]
    truths = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([0, 2], pa.int8()))
    assert PANDAS.evaluate("~a", a=truths).tolist() == [True, False]


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (pd.Series(pd.to_datetime(["2020-01-01"])), "dates"),
        (pd.Series(pd.to_datetime(["2020-01-01"], utc=True)), "dates"),
        (pd.Series(pd.to_datetime(["2020-01-01"]).date), "dates"),
        (pa.array([0], pa.date32()), "dates"),
        (pl.Series([0], dtype=pl.Date), "dates"),
        (pa.array([[1]]), "lists|ndarray"),
        (pl.Series([b"1"]), "bytes"),
        (np.timedelta64(1), "timedelta64"),
        ({1.0}, "set"),
        (iter([1.0]), "list_iterator"),
        (object(), "object"),
    ],
)
def test_an_error_names_the_refused_type(value, words):
    with pytest.raises(TypeError, match=words):
        PANDAS.evaluate("day > 1", day=value)


@pytest.mark.parametrize("wrap", [np.asarray, np.ma.masked_invalid])
def test_shapes_that_do_not_fit_are_named(wrap):
    program = sy.compile("a + k * b")
    for _ in range(2):
        with pytest.raises(ValueError, match=r"do not broadcast: a \(2,\), b \(3,\)$"):
            program(a=wrap([1.0, 2.0]), k=2.0, b=np.ones(3))
    with pytest.raises(ValueError, match="b has items of different shapes"):
        program(a=1, k=2, b=[wrap([1.0, 2.0]), [3]])


def test_labels():
    twice = pd.DataFrame([[1, 2, 10]], columns=["price", "price", "tax"])
    for table in (twice, twice.iloc[0], pa.table([[1], [2], [10]], names=list(twice))):
        with pytest.raises(ValueError, match="'price' stands for 2"):
            sy.evaluate("price + tax", table)
        assert np.all(sy.evaluate("tax", table) == 10)
    assert sy.evaluate("columns * flat", pd.Series({"columns": 2.0, "flat": 3.0})) == 6
    a, b = pd.Series([1, 2], index=["p", "q"]), pd.Series([20, 10], index=["q", "p"])
    with pytest.warns(sy.FormulaWarning, match="different indexes"):
        assert sy.evaluate("a + b", a=a, b=b).tolist() == [21, 12]


@pytest.mark.filterwarnings("error")
def test_labels_are_compared_on_every_axis():
    import xarray

    a = pd.DataFrame({"p": [1, 2], "q": [3, 4]})
    for b in (a, a.iloc[0]):
        assert np.array_equal(sy.evaluate("a + b", a=a, b=b), a + b)
    cube = xarray.DataArray(a, dims=["x", "y"])
    assert np.array_equal(sy.evaluate("a + b", a=cube, b=cube.T), 2 * a)
    for first, b in [(a, a[["q", "p"]]), (a, a[::-1]), (a, a["p"]), (cube, cube.T[::-1])]:
        with pytest.warns(sy.FormulaWarning, match="a and b have different indexes"):
            sy.evaluate("a + b", a=first, b=b)


class OwnTable:
    """A table whose `columns` is an instance attribute, as in astropy."""

    def __init__(self, **columns):
        self.columns = columns

    def __getitem__(self, name):
        return self.columns[name]


RECORDS = np.array([(1, 2.5, "x")], [("a", "i4"), ("b", "f8"), ("note", "U1")])


@pytest.mark.parametrize(
    "table", [OwnTable(a=[1], b=[2.5]), RECORDS, RECORDS.view(np.recarray), RECORDS[0]]
)
def test_other_tables(table):
    assert sy.evaluate("a + b", table) == sy.compile("a + b")(table) == 3.5
    with pytest.raises(sy.Error, match="unknown variable `notes`"):
        sy.evaluate("notes", table)


def test_a_table_that_cannot_list_its_names():
    class Lookup:
        def __contains__(self, name):
            return name in ("a", "b")

        def __getitem__(self, name):
            return {"a": 1, "b": 2.5}[name]

    assert sy.evaluate("a + b", Lookup()) == 3.5


def test_xarray_dimensions_are_matched_by_name():
    import xarray

    a = xarray.DataArray(np.arange(6).reshape(2, 3), dims=["x", "y"])
    for b in (a.T, a[:, 0], a[0]):
        assert np.array_equal(sy.evaluate("a - 2 * b", a=a, b=b), a - 2 * b)


def test_masks_and_fill_values_are_kept():
    import dask.array

    x = np.ma.masked_equal([1.0, -999.0], -999)
    for value in (x, dask.array.from_array(x, 1, asarray=False)):
        assert sy.evaluate("x + 1", x=value).filled().tolist() == [2, -999]
    assert PANDAS.evaluate("x != 0", x=x).filled().tolist() == [True, False]
