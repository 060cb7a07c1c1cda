"""Values that once misled, or were refused."""

import datetime
import subprocess
import sys
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shuntyard as sy

pytestmark = pytest.mark.filterwarnings("error::shuntyard.FormulaWarning")

PANDAS = sy.Grammar("pandas")
BIG = 2**60 + 1


class Stream:
    def __init__(self, *chunks):
        self.column = pa.chunked_array(chunks)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.column.__arrow_c_stream__()


class Money(pa.ExtensionType):
    def __init__(self):
        super().__init__(pa.int64(), "example.money")

    def __arrow_ext_serialize__(self):
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, *_):
        return cls()


class Scalar:
    shape = ()

    def __init__(self, value):
        self.value, self.dtype = value, np.asarray(value).dtype

    def __float__(self):
        return float(self.value)


def test_units_are_not_dropped_in_silence():
    import pint

    units = pint.UnitRegistry()
    for a in 1 * units.km, [1 * units.km], np.ones(2) * units.km:
        with pytest.warns(UserWarning) as caught:
            sy.evaluate("a + 1", a=a)
        assert any("a has the unit kilometer" in str(it.message) for it in caught)
    with pytest.raises(TypeError, match="not Quantity"):
        sy.calculate("a + 1", {"a": 1 * units.km})
    assert sy.evaluate("a + 1", a=units.Quantity(1.0)) == 2


@pytest.mark.parametrize("wrap", [lambda it: it, lambda it: pa.chunked_array([it]), Stream])
def test_extension_types(wrap):
    flags = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([0, 2, None], pa.int8()))
    assert PANDAS.evaluate("~a", a=wrap(flags)).tolist() == [True, False, None]
    with pytest.raises(TypeError, match="a must hold real numbers, not dates"):
        sy.evaluate("a", a=wrap(pa.array(pd.period_range("2020-01", periods=2, freq="M"))))
    with pytest.warns(sy.FormulaWarning, match="example.money"):
        sy.evaluate("a", a=wrap(pa.ExtensionArray.from_storage(Money(), pa.array([1]))))


@pytest.mark.parametrize("inner", [datetime.date(2020, 1, 1), datetime.timedelta(1)])
def test_dates_inside_polars_columns(inner):
    arrays = pl.Series([[inner]]).list.to_array(1)
    for column in pl.Series([{"a": 1.5, "b": inner}]), pl.Series([{"a": {"b": inner}}]), arrays:
        with pytest.raises(TypeError, match="dates or times"):
            sy.evaluate("x", x=column)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pd.Series([BIG], dtype="category"),
        lambda: pd.Series([BIG, None], dtype="Int64").astype("category"),
        lambda: Decimal(BIG),
        lambda: [Decimal(BIG)],
        lambda: pa.array([Decimal(BIG)]),
        lambda: pl.Series([BIG << 30], dtype=pl.Int128),
    ],
)
def test_rounding_is_told(make):
    with pytest.warns(sy.FormulaWarning, match="rounded"):
        sy.evaluate("x / 2", x=make())


def test_a_masked_row_is_not_looked_at():
    n = np.ma.masked_equal([1, BIG], BIG)
    assert sy.evaluate("n / 2", n=n).tolist() == [0.5, None]
    assert sy.evaluate("n / k", n=n.data, k=n).tolist() == [1, None]
    assert sy.evaluate("n", n=[n, [0.5, 1]]).tolist() == [[1, None], [0.5, 1]]


@pytest.mark.parametrize("values", [[-2, None, 5], [2**63, None, 5], [-(2**70), None, 5]])
def test_polars_wide_integers(values):
    assert sy.evaluate("n", n=pl.Series(values, dtype=pl.Int128)).tolist() == values


def test_other_arrow_libraries():
    import arro3.core
    import nanoarrow

    chunked = nanoarrow.Array(pa.chunked_array([[1], [None, 3]]))
    assert sy.evaluate("a + 1", a=chunked).tolist() == [2, None, 4]
    table = arro3.core.Table.from_arrow(pa.table({"a": [1, 2], "b": [3, None]}))
    assert sy.compile("a + b")(table).tolist() == sy.evaluate("a + b", table).tolist() == [4, None]
    batch = pa.RecordBatch.from_pydict({"a": [1], "b": [2]})
    assert sy.compile("a + b")(batch).tolist() == [3]
    uncounted = nanoarrow.c_array_from_buffers(
        nanoarrow.float64(), 2, [b"\x03", np.ones(2)], null_count=-1
    )
    assert sy.evaluate("a + 1", a=uncounted, out=np.empty(2)).tolist() == [2, 2]


def test_chunks_of_a_dictionary():
    truths = pa.DictionaryArray.from_arrays([1, 0], [False, True])
    other = pa.DictionaryArray.from_arrays([1, None], [True, False])
    for column in Stream(truths[:0], truths, other), pa.chunked_array([truths[:0], truths, other]):
        assert PANDAS.evaluate("~a", a=column).tolist() == [False, True, True, None]


def test_an_index_that_is_not_pandas():
    import xarray

    points = xarray.DataArray([1, 2], dims="p", coords={"u": ("p", [0, 1]), "v": ("p", [0, 1])})
    points = points.set_xindex(("u", "v"), xarray.indexes.NDPointIndex)
    assert sy.evaluate("a + b", a=points, b=points).tolist() == [2, 4]


def test_a_gap_in_a_row():
    row = pd.DataFrame({"a": pd.array([None], "Int64"), "b": [2], "c": ["x"]}).iloc[0]
    assert sy.evaluate("b + 1", row) == 3
    for result in sy.evaluate("a + b", row), sy.evaluate("a + 1", a=pa.scalar(None, pa.int8())):
        assert np.ma.is_masked(result)


def test_proxies_and_bare_scalars():
    class Proxy:
        def __getattr__(self, name):
            return getattr(frame, name)

        def __getitem__(self, name):
            return frame[name]

    frame = pd.DataFrame({"a": [1, 2], "b": [3, 4]})
    assert sy.compile("a + b")(Proxy()).tolist() == [4, 6]
    assert sy.evaluate("a + 1", a=Scalar(1.5)) == sy.calculate("a + 1", {"a": Scalar(1.5)}) == 2.5
    assert PANDAS.evaluate("~a", a=Scalar(False)) is True
    with pytest.raises(TypeError, match="SimpleNamespace"):
        sy.evaluate("a", a=SimpleNamespace(shape=(), dtype=np.dtype(float)))


def test_arrow_without_cpythons_api():
    script = """
import ctypes, numpy, polars, pyarrow
del ctypes.pythonapi
import shuntyard
print(shuntyard.evaluate("a + b", a=pyarrow.array([1, None]), b=polars.Series([2, 3])).tolist())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[3.0, None]\n"


@pytest.mark.parametrize("shape", [(3,), (), (2, 3)])
def test_an_out_of_the_wrong_shape(shape):
    program = sy.compile("x + 1")
    for _ in range(2):
        with pytest.raises(ValueError, match=r"but the result has shape \(2,\)"):
            program(np.ones(2), out=np.empty(shape))
        program(np.ones(2))
