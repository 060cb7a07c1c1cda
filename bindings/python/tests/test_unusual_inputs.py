"""Unusual values from other libraries: units, extension types, proxies, images and streams."""

import datetime
import subprocess
import sys
from collections import namedtuple
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shuntyard as sy
from shuntyard._programs.compiled import Compiled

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


def test_dropping_a_unit_issues_a_warning():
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
def test_rounding_issues_a_warning(make):
    with pytest.warns(sy.FormulaWarning, match="rounded"):
        sy.evaluate("x / 2", x=make())


def test_masked_values_are_ignored():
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


def test_a_missing_value_in_a_row():
    row = pd.DataFrame({"a": pd.array([None], "Int64"), "b": [2], "c": ["x"]}).iloc[0]
    assert sy.evaluate("b + 1", row) == 3
    for result in sy.evaluate("a + b", row), sy.evaluate("a + 1", a=pa.scalar(None, pa.int8())):
        assert np.ma.is_masked(result)


def test_proxies_and_zero_dimensional_values():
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


@pytest.mark.parametrize(
    "pixels", [np.eye(4, 5, dtype="u1"), np.eye(4, 5) > 0, np.ones((4, 5, 3), "u1")]
)
def test_an_image_keeps_its_shape(pixels):
    from PIL import Image

    assert np.array_equal(sy.evaluate("x * 2", x=Image.fromarray(pixels)), pixels * 2)


@pytest.mark.parametrize("make", [pd.Series, lambda it: namedtuple("Row", it)(**it)])
def test_a_row_gives_its_values_by_name(make):
    row = make({"b": 2.0, "a": 5.0})
    assert sy.compile("a - b")(row) == sy.evaluate("a - b", row) == 3
    assert sy.compile("a * x").gradient()(make({"x": 2.0}), a=3) == (6, (2, 3))
    assert sy.compile("y * 2")(row).tolist() == [4, 10]
    with pytest.raises(TypeError, match="missing a value for 'c'"):
        sy.compile("a - c")(row)
    # This call would also be valid with the row as a column, so it is ambiguous.
    with pytest.warns(sy.FormulaWarning, match="has the label 'a', but all of it is taken as a"):
        assert sy.compile("a * x")(row, x=10).tolist() == [20, 50]


@pytest.mark.filterwarnings("error")
def test_a_float16_scalar_does_not_overflow():
    program = sy.compile("a * x")
    for _ in range(3):
        assert program(np.float16(1.5), 2.0) == 3
        assert program(np.float16(1.5), np.ones(1)) == [1.5]


def test_a_failed_stream_reports_its_reason():
    def batches():
        raise ValueError("the disk is gone")
        yield

    class Failing:
        def __arrow_c_stream__(self, requested_schema=None):
            return pa.RecordBatchReader.from_batches(pa.schema([]), batches()).__arrow_c_stream__()

    with pytest.raises(OSError, match="the disk is gone"):
        sy.evaluate("a", a=Failing())


@pytest.mark.parametrize("wrap", [np.asarray, np.ma.asarray])
def test_arrays_may_be_reshaped_during_a_call(wrap, monkeypatch):
    """Reshaping frees an array's old shape and strides, and NumPy reuses that memory at once."""
    x, out, batch = np.arange(6.0).reshape(2, 3), np.zeros((2, 3)), Compiled.batch

    def after_another_thread(*arguments):
        for array in x, out:
            array.resize((6,))
        others = [np.empty((1, 1)) for _ in range(20)]
        return batch(*arguments) and bool(others)

    monkeypatch.setattr(Compiled, "batch", after_another_thread)
    sy.evaluate("x + 1", x=wrap(x), out=wrap(out))
    assert out.tolist() == [1, 2, 3, 4, 5, 6]
