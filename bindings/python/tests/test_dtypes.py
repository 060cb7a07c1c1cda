"""Columns are read and written in their own dtypes."""

import subprocess
import sys
from array import array

import numpy as np
import pandas as pd
import pytest
import shuntyard as sy
from shuntyard._programs import numpy_batch

pytestmark = pytest.mark.filterwarnings("error")

PANDAS = sy.Grammar("pandas")
LATE = 1721142608025339991
FLAGS = np.array([3, 2**60, 2**63 + 5], "u8")


@pytest.mark.parametrize(
    ("formula", "values", "expected"),
    [
        ("(n & 4) != 0", {"n": FLAGS}, [False, False, True]),
        ("(n & @mask) != 0", {"n": FLAGS, "mask": 1}, [True, False, True]),
        ("n & ~2 & 15", {"n": FLAGS}, [1, 0, 5]),
        ("n & ~@mask & 15", {"n": FLAGS, "mask": 4}, [3, 0, 1]),
        ("n & ~2", {"n": 3}, 1),
        ("n % 1000", {"n": LATE}, 991),
        ("n % 1000", {"n": [1, LATE]}, [1, 991]),
        ("n % 1000", {"n": pd.array([None, LATE], "Int64")}, [None, 991]),
        (f"n >= {LATE}", {"n": np.array([LATE - 1, LATE])}, [False, True]),
        (f"n + {LATE} - {LATE - 1}", {"n": 1}, 2),
        ("a < b", {"a": np.array([-1]), "b": FLAGS[2:]}, [True]),
        ("a * a", {"a": np.array([200], "u1")}, [40000]),
        ("1 / -k * x", {"k": 0, "x": np.ones(1)}, [-np.inf]),
        ("x <= 0.3", {"x": np.array([0.3], "f4")}, [True]),
        ("abs(x) == -@k", {"x": np.array([0.3], "f4"), "k": -0.3}, [True]),
        ("x == @k", {"x": np.array([0.3], "f4"), "k": np.float32(0.3)}, [True]),
    ],
)
@pytest.mark.parametrize("can_peek", [True, False])
def test_values(formula, values, expected, can_peek, monkeypatch):
    """The second call takes the fast path. Interpreters other than CPython have no `can_peek`."""
    monkeypatch.setattr(numpy_batch, "_CAN_PEEK", can_peek and numpy_batch._CAN_PEEK)
    program = PANDAS.compile(formula)
    for _ in range(2):
        assert np.ma.asanyarray(program(**values)).tolist() == expected


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"])
def test_results_of_every_type(dtype):
    ends = np.array([np.iinfo(dtype).min, np.iinfo(dtype).max], dtype)
    found = sy.evaluate("n - 0", n=ends, dtype=dtype)
    assert found.dtype == dtype and found.tolist() == ends.tolist()
    with pytest.raises(sy.Error, match=f"row 1 gives .*, which {np.dtype(dtype)} cannot hold"):
        sy.evaluate("n + 1", n=ends, out=found)


def test_dtype_converts_as_out_does():
    assert repr(sy.evaluate("n + 1", n=LATE, dtype=int)) == str(LATE + 1)
    assert sy.evaluate("dtype + 1", dtype=2) == 3
    hidden = np.ma.array([1.0, np.nan], mask=[0, 1])
    assert sy.evaluate("x", x=hidden, dtype="u1").tolist() == [1, None]
    for options in {"dtype": complex}, {"dtype": "i4", "out": np.zeros(1)}:
        with pytest.raises(TypeError, match="dtype"):
            sy.evaluate("x", x=[1], **options)


def test_single_precision():
    x = np.linspace(0, 2, 99, dtype="f4")
    program = sy.compile("t = 0.1 * x; t * t + 1", single=True)
    found, assigned = program.eval_assigned(x)
    assert found.dtype == assigned["t"].dtype == "f4" and (found == (0.1 * x) ** 2 + 1).all()
    assert program(2.0) == float(found[-1])


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("x holds floats", lambda: sy.evaluate("x == 0.1", x=np.ones(1, "f4"))),
        ("x holds floats", lambda: sy.evaluate("k != x", x=np.ones(1, "f4"), k=0.1)),
        ("NaN in row 1", lambda: PANDAS.evaluate("(q & 8) != 0", q=np.array([8, np.nan]))),
        ("cannot hold", lambda: sy.compile(f"x - {LATE}")(np.ones(1))),
    ],
)
def test_warnings(words, call):
    with pytest.warns(sy.FormulaWarning, match=words):
        call()


@pytest.mark.parametrize("formula", ["x & ~2", "n & ~x", "~n", "n | ~2", "(x > 1) & ~n"])
def test_a_not_that_is_neither_logical_nor_bitwise(formula):
    with pytest.raises(sy.Error, match="needs a boolean|needs booleans"):
        PANDAS.evaluate(formula, x=np.ones(1), n=np.ones(1, int))


def test_without_numpy():
    script = f"""
import sys
sys.modules["numpy"] = None
import shuntyard
from array import array
print(shuntyard.evaluate("n % 1000 + k", n=array("q", [{LATE}]), k=[1], dtype="int16"))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == f"{array('h', [992])}\n"
