"""Formulas follow the conventions of Python and pandas, and programs behave like functions."""

import inspect
import pickle
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shuntyard as sy

pytestmark = pytest.mark.filterwarnings("error::shuntyard.FormulaWarning")

PANDAS = sy.Grammar("pandas")
FRAME = pd.DataFrame({"year": [2019, 2020], "town": ["Oslo", "Bern"], "@year": [1, 2]})
LIMIT = 2019


def test_at_names_read_the_callers_variables():
    town, years, model = "Oslo", FRAME.year, SimpleNamespace(first=2020)  # noqa: F841
    for formula in ["year > @LIMIT", "town != @town", "@years == 2_020", "year == @model.first"]:
        assert PANDAS.evaluate(formula, FRAME).tolist() == [False, True]
    for year in (2019, 2020):
        assert PANDAS.evaluate("year == @year", FRAME).tolist() == [year == 2019, year == 2020]
    assert PANDAS.evaluate("year - @year", FRAME, year=2019).tolist() == [0, 1]
    assert PANDAS.evaluate("`@year`", FRAME).tolist() == [1, 2]
    assert PANDAS.compile("year - @year")(FRAME, year=2019).tolist() == [0, 1]
    with pytest.raises(sy.Error, match="unknown variable `@nobody`"):
        PANDAS.evaluate("@nobody", FRAME)
    with pytest.raises(TypeError, match="@years is a list"):
        PANDAS.evaluate("year == @years", FRAME, years=[2020, 2019])


def test_a_negative_subscript_counts_from_the_end():
    assert PANDAS.evaluate("w[-1] * w[i]", w=[1, 2, 3], i=[-3, 1]).tolist() == [3, 6]


def test_booleans_keep_their_type():
    b, n = np.array([True, True]), np.array([1, 2])
    assert PANDAS.evaluate("b & n > 1", b=b, n=n).tolist() == [False, True]
    assert PANDAS.compile("b & n > 1")(b, n).tolist() == [False, True]
    assert sy.evaluate("b & n > 1", b=b, n=n).tolist() == [0, 1]
    with pytest.warns(sy.FormulaWarning, match="compare the bits"):
        PANDAS.compile("b & n > 1")(b * 1, n)
    folded = PANDAS.parse("where(n > 1, k > 1, p)").fold({"k": 2, "p": False})
    assert str(pickle.loads(pickle.dumps(folded))) == "where(n > 1, True, False)"
    assert folded.compile()(n).dtype == bool


def test_the_rounded_column_is_named():
    with pytest.warns(sy.FormulaWarning, match="^large holds"):
        sy.evaluate("v[0] + large", v=[2, 1], large=np.array([2**53 + 1]))


def test_numpy_keywords_issue_a_warning():
    for _ in range(2):
        with pytest.warns(sy.FormulaWarning, match="where"):
            sy.evaluate("x + 1", x=[1, 2], where=[True, False])
    assert sy.evaluate("where + 1", where=1) == 2


def test_the_resolver_gets_a_members_name():
    values = {"p": 100, "->": lambda base, member: base + {"next": 8}[member], "next": 1}
    assert sy.Grammar("c").calculate("p->next + next", values, integer=True) == 109


def test_a_program_is_a_function():
    import dask.array
    from scipy.optimize import curve_fit

    line = sy.compile("slope * x + offset", ["x", "slope", "offset"])
    assert str(inspect.signature(line)) == "(x, slope, offset, *, out=None, threads=0)"
    assert np.allclose(curve_fit(line, [0, 1, 2], [1, 3, 5])[0], [2, 1])
    blocks = dask.array.map_blocks(line, dask.array.arange(4, chunks=2), 2, 1)
    assert blocks.compute().tolist() == [1, 3, 5, 7] and line.__name__
    assert len(inspect.signature(sy.compile("a.b + lambda + out")).parameters) == 4


@pytest.mark.parametrize(
    "module", ["_errors", "_expr", "_grammar", "_parsed", "_program", "_trace"]
)
def test_pickles_find_their_former_modules(module):
    script = f"import pickle; print(pickle.loads(b'cshuntyard.{module}\\nNode\\n.').__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "Node\n"


def test_numbers_import_no_other_library():
    script = "import shuntyard, sys; shuntyard.evaluate('x', x=1); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
