"""Subscripted arrays, which are passed as one table or element by element."""

import subprocess
import sys
from array import array

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shuntyard as sy

pytestmark = pytest.mark.filterwarnings("error::shuntyard.FormulaWarning")

PANDAS = sy.Grammar("pandas")
# The short length is passed element by element in some calls, and the long one as a table.
LENGTHS = pytest.mark.parametrize("length", [5, 300])
CONTAINERS = {
    "list": list,
    "tuple of floats": lambda items: tuple(map(float, items)),
    "mixed list": lambda items: [0.0, *items[1:]],
    "range": lambda items: items,
    "int64": np.array,
    "uint16": lambda items: np.array(items, "u2"),
    "float32": lambda items: np.array(items, "f4"),
    "big-endian": lambda items: np.array(items, ">f8"),
    "reversed view": lambda items: np.array(items[::-1])[::-1],
    "objects": lambda items: np.array(items, object),
    "masked": np.ma.array,
    "array.array": lambda items: array("i", items),
    "pandas": lambda items: pd.Series(items, index=items[::-1]),
    "polars": pl.Series,
    "pyarrow": pa.array,
}


@LENGTHS
@pytest.mark.parametrize("container", CONTAINERS)
def test_any_sequence_can_be_subscripted(container, length):
    table = CONTAINERS[container](range(0, 2 * length, 2))
    for names in None, [f"v[{length}]", "i"]:
        program = sy.compile("v[i] + v[1]", names)
        # The second call takes the fast path.
        for _ in range(2):
            result = program(table, np.array([0, length - 1, length]))
            assert type(result) is np.ndarray
            np.testing.assert_equal(result, [2, 2 * length, np.nan])
            scalar = program(table, 3.0)
            assert (type(scalar), scalar) == (float, 8)


def test_a_wrong_length_is_refused_on_the_fast_path_too():
    program = sy.compile("v[i]", ["v[3]", "i"])
    assert program(np.ones(3), np.arange(2)).tolist() == [1, 1]
    with pytest.raises(ValueError, match="v must have 3 items, not 4"):
        program(np.ones(4), np.arange(2))


@LENGTHS
def test_a_call_on_scalars_rounds_as_the_scalar_code_does(length):
    table = np.linspace(0.1, 9, length)
    program = sy.compile("sin(v[i]) * exp(v[i])")
    expected = [sy.evaluate("sin(x) * exp(x)", x=float(x)) for x in table]
    assert [program(table, i) for i in range(length)] == expected


@LENGTHS
def test_a_missing_element_masks_only_the_rows_that_read_it(length):
    table = np.ma.masked_equal(np.arange(length), 1)
    assert sy.evaluate("v[i]", v=table, i=[0, 1, 2]).tolist() == [0, None, 2]
    assert sy.evaluate("v[i]", v=table, i=1).mask


@LENGTHS
def test_each_row_may_have_its_own_elements(length):
    grid = np.arange(2 * length).reshape(length, 2)
    program = sy.compile("v[i] + w[i]", [f"v[{length}]", f"w[{length}]", "i"])
    for v, expected in (grid[:, 0], [3, 7]), (grid, [3, 8]), (grid.tolist(), [3, 8]):
        assert program(v, np.ones(length), np.array([1, 3])).tolist() == expected


@LENGTHS
def test_types_are_kept(length):
    large = [2**60 + n for n in range(length)]
    for table in large, np.array(large):
        assert sy.evaluate("v[i] + 1", v=table, i=[2], dtype="i8").tolist() == [2**60 + 3]
    for table in [True] * length, np.ones(length, bool):
        assert PANDAS.evaluate("~v[i]", v=table, i=[2]).tolist() == [False]
    # As in NumPy, an element of a float32 array is compared with a literal in float32.
    assert PANDAS.evaluate("v[1] == 0.1", v=np.full(length, 0.1, "f4")) is True
    # Python floats are typed like literals, so they are compared with a float32 in float32.
    assert PANDAS.evaluate("x == v[1]", x=np.float32([0.1]), v=[0.1] * length).all()


@LENGTHS
def test_gradients(length):
    table = np.arange(float(length))
    gradient = sy.compile("v[1] * v[i] * x").gradient(["v", "x"])
    expected = [0, 6, 0, 2, *[0] * (length - 4), 3]
    assert gradient(v=table, i=3, x=2) == (6, tuple(expected))
    value, partials = gradient(v=table, i=np.array([3]), x=2)
    assert (value.tolist(), partials.tolist()) == ([6], [expected])


@LENGTHS
def test_a_table_does_not_shape_a_reduction(length):
    table = np.arange(length)
    assert PANDAS.evaluate("sum(v[i]) + v[1]", v=table, i=[2, 3]) == 6
    assert PANDAS.evaluate("sum(v[i]) + v[i]", v=table, i=[2, 3]).tolist() == [7, 8]


@LENGTHS
def test_out_may_be_the_table(length):
    program = sy.compile("v[i]", [f"v[{length}]", "i"])
    for _ in range(2):
        table = np.arange(float(length))
        program(table, np.arange(length)[::-1], out=table)
        assert table.tolist() == [*reversed(range(length))]


@LENGTHS
def test_without_numpy(length):
    script = f"""
import sys
sys.modules["numpy"] = None
from array import array
import shuntyard
program = shuntyard.compile("v[i] + v[1]")
table = array("d", range({length}))
for v in table, list(table), range({length}):
    assert (list(program(v, [0, 4])), program(v, 2)) == ([1, 5], 3)
assert list(program([[0, 0], [1, 2]] * {length}, [0, 1])) == [1, 4]
assert shuntyard.Grammar("pandas").evaluate("sum(v[i]) + v[1]", v=table, i=[2, 3]) == 6
program(table, range({length})[::-1], out=table)
print(table[0], table[-1])
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output == f"{length}.0 1.0\n"
