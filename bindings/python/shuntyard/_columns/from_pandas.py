"""pandas' series, indexes, arrays and frames."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from . import from_arrow, from_numpy
from .column import ANY, CATEGORY, TEXT, Column, not_real

_MASKED = (pd.arrays.BooleanArray, pd.arrays.IntegerArray, pd.arrays.FloatingArray)


def series(name: str, value: Any) -> Column:
    is_series, dtype = isinstance(value, pd.Series), value.dtype
    if isinstance(dtype, np.dtype):
        made = from_numpy.array(name, value.values)
    else:
        made = _extension(name, value.array if is_series or isinstance(value, pd.Index) else value)
    made.indexes = (value.index,) if is_series else ()
    return made


def frame(name: str, value: Any) -> Column:
    dtypes = set(value.dtypes)
    if len(dtypes) <= 1 and all(isinstance(it, np.dtype) for it in dtypes):
        made = from_numpy.array(name, value.to_numpy())
    else:
        made = from_numpy.stacked(name, [series(name, it) for _, it in value.items()], axis=1)
    made.indexes = value.index, value.columns
    return made


def _extension(name: str, array: Any) -> Column:
    if isinstance(array, _MASKED):
        # `to_numpy` would go through the gaps one by one, to fill what is never read.
        made, missing = from_numpy.array(name, array._data), array.isna()
        made.missing = missing if missing.any() else None
        return made
    if isinstance(array, pd.Categorical):
        return _categorical(name, array)
    if array.dtype.type is str:
        return _text(array, lambda it: _is_true(array == it), str(array.dtype))
    if array.dtype.kind in "Mm" or isinstance(array, pd.arrays.PeriodArray):
        raise not_real(
            name, f"{'spans of time' if array.dtype.kind == 'm' else 'dates'} ({array.dtype})"
        )
    if isinstance(array.dtype, getattr(pd, "ArrowDtype", ())):
        made = from_arrow.pyarrow_array(name, array.__arrow_array__())
        if made.kind == TEXT and (nulls := made.missing) is not None:
            made.missing, made.find_missing = None, lambda: nulls
        return made
    return from_numpy.array(name, array)


def _is_true(compared: Any) -> Any:
    is_plain = isinstance(compared, np.ndarray)
    return compared if is_plain else compared.to_numpy(dtype=bool, na_value=False)


def _categorical(name: str, array: Any) -> Column:
    """Only the few categories are looked at. A gap has the code -1."""
    codes, index = array.codes, array.categories
    if (categories := series(name, index)).kind != TEXT:
        labels, missing = categories.values, codes < 0
        if not len(labels):  # With no category, it may as well be text.
            return Column(np.full(codes.shape, np.nan), ANY, find_missing=array.isna)
        if not missing.any():
            return Column(labels.take(codes), CATEGORY)
        values = from_numpy.doubles(name, np.where(missing, 0, labels.take(codes)))
        values[missing] = np.nan
        return Column(values, CATEGORY, missing)

    def equals(string: str) -> Any:
        return codes == index.get_loc(string) if string in index else np.zeros(codes.shape, bool)

    return _text(array, equals, "categories of text")


def _text(array: Any, equals: Callable[[str], Any], source: str) -> Column:
    made = Column(None, TEXT, None, equals, source, objects=lambda: np.asarray(array, object))
    made.find_missing = array.isna
    return made
