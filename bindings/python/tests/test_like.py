"""The `like` keyword returns results as columns of pandas, polars or pyarrow."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import shuntyard

PANDAS = shuntyard.Grammar("pandas")
FRAME = pd.DataFrame({"n": pd.array([2**60, None], "Int64"), "x": [1.5, np.nan]}, index=["p", "q"])
ROWS = {"n": [3, None]}
# Each entry has a value for `like`, and the type of the result.
MODELS = [
    (pd.DataFrame(ROWS), pd.Series),
    (pd.Series([0, 0]), pd.Series),
    (pd.Index(["a", "b"]), pd.Series),
    (pd.array([0, 0]), pd.Series),
    (pl.DataFrame(ROWS), pl.Series),
    (pl.Series(["a", "b"]), pl.Series),
    (pa.table(ROWS), pa.ChunkedArray),
    (pa.chunked_array([[0], [0]]), pa.ChunkedArray),
    (pa.RecordBatch.from_pydict(ROWS), pa.Array),
    (pa.array([0, 0]), pa.Array),
]


def as_arrow(column):
    return column.to_arrow() if isinstance(column, pl.Series) else pa.array(column)


@pytest.mark.parametrize(("model", "kind"), MODELS)
@pytest.mark.parametrize(
    ("formula", "dtype", "arrow_type", "expected"),
    [
        ("n * 2", None, "double", [6, None]),
        ("n * 2", "float32", "float", [6, None]),
        ("n * 2", "uint8", "uint8", [6, None]),
        ("n > 2", None, "bool", [True, None]),
        ("k + 1", "int16", "int16", [2, 3]),
        ("sum(k)", "int32", "int32", [3, 3]),
        ("1 > 2", None, "bool", [False, False]),
        ("k[0] + absent", None, "double", [None, None]),
    ],
)
def test_the_result_is_a_column(model, kind, formula, dtype, arrow_type, expected):
    values = {"n": pa.array(ROWS["n"]), "k": np.array([1, 2]), "absent": pd.NA}
    result = PANDAS.evaluate(formula, values, dtype=dtype, like=model)
    assert isinstance(result, kind)
    assert (str(as_arrow(result).type), as_arrow(result).to_pylist()) == (arrow_type, expected)


def test_pandas_gets_the_index_and_a_nullable_type_only_if_it_is_needed():
    for formula, dtype in ("n + 1", "int64"), ("n > 1", None), ("x * 2", None), ("x > 1", None):
        result = PANDAS.compile(formula)(FRAME, dtype=dtype, like=FRAME)
        pd.testing.assert_series_equal(result, eval(formula, dict(FRAME)), check_names=False)


def test_nan_is_not_turned_into_a_null():
    for model in pl.DataFrame(ROWS), pa.table(ROWS):
        assert as_arrow(PANDAS.evaluate("x", x=[1, np.nan], like=model)).null_count == 0


def test_assigned_variables_are_columns_and_partials_are_not():
    value, assigned = shuntyard.compile("t = 2*x; t + 1").eval_assigned(FRAME, like=FRAME)
    assert (value["p"], assigned["t"]["p"]) == (4, 3)
    value, partials = shuntyard.compile("x^2").gradient()(FRAME, like=FRAME)
    assert (value["p"], type(partials), partials[0, 0]) == (2.25, np.ndarray, 3)


def test_the_column_does_not_share_the_memory_of_out():
    out = np.zeros(2)
    result = shuntyard.compile("x + 1")([1, 2], out=out, like=pl.DataFrame(ROWS))
    assert out.tolist() == [2, 3]
    out[:] = 0
    assert result.to_list() == [2, 3]


def test_a_variable_may_be_called_like():
    program = shuntyard.compile("like + 1")
    assert program(like=2) == shuntyard.evaluate("like + 1", like=2) == 3
    assert type(program(like=FRAME.x)) is np.ndarray
    assert PANDAS.evaluate("2 * @like", like=4) == 8
    assert program(FRAME.x, like=FRAME)["p"] == 2.5
    assert shuntyard.evaluate("x", {"x": 1, "like": FRAME}) == 1
    with pytest.warns(shuntyard.FormulaWarning, match="`like=` is ignored"):
        assert shuntyard.evaluate("x", x=1, like=7) == 1


def test_a_numpy_array_asks_for_the_usual_result():
    assert type(shuntyard.compile("x")([1, 2], like=np.zeros(2))) is np.ndarray


def test_mistakes_are_named():
    program = shuntyard.compile("x")
    with pytest.raises(TypeError, match="like must be a frame or a column .* not list"):
        program([1, 2], like=[1, 2])
    with pytest.raises(ValueError, match=r"like has 2 rows, but the result has shape \(3,\)"):
        program([1, 2, 3], like=FRAME)
    with pytest.raises(ValueError, match=r"shape \(2, 2\)"):
        program(np.eye(2), like=FRAME)
    with pytest.warns(shuntyard.FormulaWarning, match="like and x have different indexes"):
        program(x=FRAME.x[::-1], like=FRAME)
