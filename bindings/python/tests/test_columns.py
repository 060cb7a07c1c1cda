"""Evaluation on NumPy arrays, lists and pandas columns."""

import subprocess
import sys
import tracemalloc
import weakref
from array import array

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
import shuntyard
from shuntyard import Grammar, compile, evaluate, parse

GRID = np.arange(3 * 4 * 1500.0).reshape(3, 4, 1500)
PROGRAM = compile("2*a - b")


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (GRID, GRID[::-1]),
        (GRID.T, 3),
        (GRID[:, ::2, ::-1], GRID[0, 0]),
        (GRID[:, :, :2], GRID[:, :1, 5:6]),
        (GRID[0, :, :1], GRID[0, 0, :7]),
        (GRID[:0], 1),
        (GRID[:1, :1, :1], np.float32(2)),
        (GRID.astype(">f8"), GRID.astype(np.float32)),
        (np.array([True, False]), np.array([7, 200], np.uint8)),
        (np.array([(1, 2.5)] * 9, "i1,f8")["f1"], np.array(4.0)),
        ([[1, 2], [3, 4]], array("i", [5, 6])),
        (pd.Series([1.5, 2.5]), pd.Series([1, 2], dtype="Int64")),
        (range(3), np.array([1, 2, 3], object)),
    ],
)
def test_layouts_and_types(a, b):
    expected = 2 * np.asarray(a, float) - np.asarray(b, float)
    np.testing.assert_array_equal(PROGRAM(a, b), expected, strict=True)


@pytest.mark.parametrize(
    "a",
    [
        np.array([1j]),
        np.complex128(1),
        ["1"],
        b"12",
        np.array([1], "M8[s]"),
        pd.Series(["1"]),
        [1, None],
    ],
)
def test_values_that_are_not_real_numbers_are_refused(a):
    with pytest.raises(TypeError, match="a must .* real number"):
        PROGRAM(a, 1)


@pytest.mark.parametrize(
    "a",
    [np.ma.array([1, 2], mask=[0, 1]), [1, np.ma.masked], pd.Series([1, None], dtype="Float64")],
)
def test_masks_are_kept(a):
    assert evaluate("a > 0", a=a).tolist() == [1, None]
    assert evaluate("a > 0", a=a, out=np.ma.zeros(2)).tolist() == [1, None]
    with pytest.raises(TypeError, match="masked"):
        evaluate("a > 0", a=a, out=np.zeros(2))


@pytest.mark.parametrize(
    "a",
    [
        polars.Series([1, None]),
        polars.Series([True, None]),
        pyarrow.array([1.0, None]),
        pyarrow.chunked_array([[True], [None]]),
        pd.Series([True, None], dtype="boolean"),
        [pd.Series([1, None], dtype="Int64")],
        [[polars.Series([1, None])]],
        np.ma.masked_equal([1, 0], 0),
        pd.DataFrame({"a": [1, None]}, dtype="Int64"),
        polars.DataFrame({"a": [1, None]}),
    ],
)
def test_missing_values_stay_missing_and_reach_no_callback(a):
    seen, grammar = [], Grammar()
    grammar.define_function("f", lambda x: seen.append(x) or x)
    assert evaluate("a > 0", a=a).ravel().tolist() == [1, None]
    assert grammar.evaluate("f(a)", a=a).ravel().tolist() == [1, None] and seen == [1]


@pytest.mark.parametrize("frame", [pd.DataFrame, polars.DataFrame, pyarrow.table])
def test_a_frame_supplies_columns_and_cannot_be_subscripted(frame):
    assert PROGRAM(frame({"a": [1, 2], "b": [3, 4]})).tolist() == [-1, 0]
    for v in (frame({"0": [1], "1": [2]}), {0: 10, 1: 20}):
        with pytest.raises(TypeError, match="must be a sequence"):
            evaluate("v[1]", v=v)
        with pytest.raises(TypeError, match="must be a sequence"):
            parse("v[1]").fold({"v": v})


@pytest.mark.parametrize("place", [slice(0, 10), slice(1, 11), slice(0, 20, 2), slice(9, None, -1)])
def test_out_may_overlap_anything(place):
    memory = np.arange(20.0)
    out, expected = memory[place], 2 * memory[:10] - memory[3]
    assert PROGRAM(memory[:10], memory[3:4], out=out) is out
    np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize("place", [slice(0, 10), slice(1, 11), slice(0, 20, 2), slice(9, None, -1)])
def test_a_read_only_input_may_overlap_out(place):
    memory = np.arange(20.0)
    a, out, expected = memory[place], memory[:10], 2 * memory[place] - 3
    a.flags.writeable = False
    assert PROGRAM(a, 3.0, out=out) is out
    np.testing.assert_array_equal(out, expected)


def test_an_invalid_out_is_refused():
    for out, error in [
        (np.zeros(2, complex), TypeError),
        (np.zeros(3), ValueError),
        (np.zeros(1), ValueError),
        (np.broadcast_to(0.0, 2), ValueError),
    ]:
        with pytest.raises(error):
            PROGRAM([1, 2], 3, out=out)


def test_frames_arrays_and_assigned_columns():
    frame = pd.DataFrame({"a": [1, 2], "b": [3, 4], "note": ["x", "y"]})
    assert PROGRAM(frame).tolist() == evaluate("2*a - b", frame).tolist() == [-1, 0]
    assert evaluate("v[i]", v=[10, [20, 30]], i=[0, 1]).tolist() == [10, 30]
    assert compile("out + 1")({"out": [1]}, out=np.zeros(1)).tolist() == [2]
    result, assigned = compile("t = a + 1; t * t").eval_assigned(frame, threads=2)
    assert (result.tolist(), assigned["t"].tolist()) == ([4, 9], [2, 3])


def test_float64_is_neither_copied_nor_kept():
    a, out = np.ones((300, 4000)), np.empty((300, 2000))
    alive = weakref.ref(a)
    tracemalloc.start()
    PROGRAM(a[:, ::-2], a[0, :2000], out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    del a
    assert peak < 100_000 and alive() is None and (out == 1).all()


def test_without_numpy():
    script = """
import sys
from array import array
sys.modules["numpy"] = None
from shuntyard import evaluate
out = array("d", [1, 2])
assert evaluate("a * b + c", a=out, b=(3, 4), c=1, out=out) == array("d", [4, 9])
assert evaluate("-a", a=[]) == array("d")
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("dtype", [*"?bhiqBHIQefdg", ">i4", ">f8"])
@pytest.mark.parametrize("shape", [(300,), (3, 100)])
def test_columns_of_every_type(dtype, shape):
    x, program = (np.arange(300) % 7).astype(dtype).reshape(shape), shuntyard.compile("x / 2")
    expected = x.astype(float) / 2
    assert program(x).dtype == np.float64 and np.array_equal(program(x), expected)
    assert np.array_equal(program(x[..., ::-3]), expected[..., ::-3])
    for kind in np.float32, bool:
        assert np.array_equal(program(x, out=np.empty(shape, kind)), expected.astype(kind))


def test_a_column_of_another_type_is_not_copied():
    x, out = np.ones(1_000_000, np.int32), np.empty(1_000_000, bool)
    tracemalloc.start()
    for column in x, pd.Series(x, copy=False), x.reshape(1000, 1000):
        assert shuntyard.evaluate("x > 0", x=column, out=out.reshape(column.shape)).all()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 500_000


def test_evaluate_keeps_programs_but_no_data_and_sees_changes():
    grammar, x = shuntyard.Grammar(), np.ones(3)
    assert [grammar.evaluate("x * e", x=1.0) for _ in range(2)] == [np.e] * 2
    assert grammar.evaluate("x * e", {"x": 1.0, "e": 2.0}) == 2
    with pytest.raises(shuntyard.Error, match="unknown variable"):
        grammar.evaluate("x * e", y=1.0)
    grammar.define_constant("e", 3)
    assert list(grammar.evaluate("x * e", x=x)) == [3] * 3
    watched, x = weakref.ref(x), None
    assert watched() is None
    assert sum(grammar.evaluate(f"x + {n}", x=0) for n in range(1000)) == 499500
    assert len(grammar._recent) <= 256


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 has at most 32 dimensions")
@pytest.mark.parametrize("dimensions", [33, 64])
@pytest.mark.parametrize("dtype", [float, object])
def test_more_than_32_dimensions(dimensions, dtype):
    shape = (1,) * (dimensions - 1) + (2,)
    a = np.array([1, 2], dtype).reshape(shape)
    for out in None, np.empty(shape):
        result = evaluate("a + b", a=a, b=np.ones(1), out=out)
        assert (result.shape, result.ravel().tolist()) == (shape, [2, 3])
    masked = evaluate("a + b", a=a, b=np.ma.array([1, 1], mask=[True, False]))
    assert masked.ravel().tolist() == [None, 3]
    with pytest.raises(ValueError, match="do not broadcast"):
        evaluate("a + b", a=a, b=np.ones(3))
