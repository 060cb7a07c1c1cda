"""Converts a NumPy result to a column of pandas, polars or pyarrow, for the `like` keyword."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from .._abi.errors import warn_about_values
from .libraries import is_a, refuse_unread

ACCEPTED = "a frame or a column of pandas, polars or pyarrow"
# A function that builds a column. Its three arguments are the object that was passed as `like`, a
# NumPy array of the results, and their null mask. The mask is None if no row is missing.
_Writer = Callable[[Any, Any, Any], Any]


def is_accepted(like: Any) -> bool:
    """Return whether a value can be passed as `like`."""
    kind: type = type(like)
    return _writer(kind) is not None or is_a(kind, "numpy", "ndarray")


def gives_columns(like: Any) -> bool:
    """Return whether `like` asks for a conversion. If it is a NumPy array, none is needed."""
    kind: type = type(like)
    if not is_accepted(like):
        refuse_unread(kind)
        raise TypeError(f"like must be {ACCEPTED}, not {kind.__name__}")
    return _writer(kind) is not None


def column(like: Any, result: Any) -> Any:
    """Return a result as a column of the same library and length as `like`.

    The result is a number, a NumPy array or a masked array. A single value fills every row.
    """
    import numpy as np

    rows = len(like)
    values = np.asarray(result)
    missing = np.ma.getmaskarray(result) if np.ma.is_masked(result) else None
    if values.shape not in ((rows,), (1,), ()):
        raise ValueError(
            f"like has {rows} rows, but the result has shape {values.shape}; "
            "a column needs one value for each row"
        )
    if values.shape != (rows,):
        values = np.repeat(values, rows)
        missing = None if missing is None else np.ones(rows, bool)
    kind: type = type(like)
    write: Any = _writer(kind)
    return write(like, values, missing)


def check_index(like: Any, inputs: Iterable[tuple[str, Any]]) -> None:
    """Warn if the result would get a pandas index that differs from the index of an input."""
    index = _index(like) if is_a(type(like), "pandas", "Series DataFrame Index") else None
    for name, value in () if index is None else inputs:
        is_series = is_a(type(value), "pandas", "Series")
        if is_series and len(value) == len(like) and not value.index.equals(index):
            return warn_about_values(
                f"like and {name[:40]} have different indexes, and are matched by position; "
                "align them first, or pass `.to_numpy()`"
            )


@lru_cache(256)
def _writer(kind: type) -> _Writer | None:
    is_pandas_array = is_a(kind, "pandas.api.extensions", "ExtensionArray")
    if is_a(kind, "pandas", "Series DataFrame Index") or is_pandas_array:
        return _to_pandas
    if is_a(kind, "polars", "Series DataFrame"):
        return _to_polars
    if is_a(kind, "pyarrow", "Array RecordBatch"):
        return _to_pyarrow
    if is_a(kind, "pyarrow", "ChunkedArray Table"):
        return _to_chunked_pyarrow
    return None


def _index(like: Any) -> Any:
    """Return the row labels of a pandas object, or None if it has no labels."""
    return like if is_a(type(like), "pandas", "Index") else getattr(like, "index", None)


def _to_pandas(like: Any, values: Any, missing: Any) -> Any:
    pandas = sys.modules["pandas"]
    if missing is not None:
        arrays = pandas.arrays
        nullable = {"b": arrays.BooleanArray, "f": arrays.FloatingArray}
        values = nullable.get(values.dtype.kind, arrays.IntegerArray)(values, missing)
    return pandas.Series(values, _index(like), copy=False)


def _to_polars(like: Any, values: Any, missing: Any) -> Any:
    polars = sys.modules["polars"]
    series = polars.Series(values)
    if missing is None:
        return series
    return polars.select(polars.when(polars.Series(~missing)).then(series)).to_series()


def _to_pyarrow(like: Any, values: Any, missing: Any) -> Any:
    return sys.modules["pyarrow"].array(values, mask=missing)


def _to_chunked_pyarrow(like: Any, values: Any, missing: Any) -> Any:
    return sys.modules["pyarrow"].chunked_array([_to_pyarrow(like, values, missing)])
