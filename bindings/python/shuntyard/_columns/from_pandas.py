"""Reads the Series, indexes, extension arrays and DataFrames of pandas."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from . import from_arrow, from_numpy
from .column import ANY, CATEGORY, TEXT, Column, not_real_error

_MASKED = (pd.arrays.BooleanArray, pd.arrays.IntegerArray, pd.arrays.FloatingArray)


def series(name: str, value: Any) -> Column:
    is_series = isinstance(value, pd.Series)
    if isinstance(value.dtype, np.dtype):
        result = from_numpy.array(name, value.values)
        if result.kind == TEXT:
            result.is_in = lambda strings: np.asarray(value.isin(strings))
    else:
        result = _extension(
            name, value.array if is_series or isinstance(value, pd.Index) else value
        )
    result.indexes = (value.index,) if is_series else ()
    return result


def frame(name: str, value: Any) -> Column:
    dtypes = set(value.dtypes)
    if len(dtypes) <= 1 and all(isinstance(it, np.dtype) for it in dtypes):
        result = from_numpy.array(name, value.to_numpy())
    else:
        result = from_numpy.stacked(name, [series(name, it) for _, it in value.items()], axis=1)
    result.indexes = value.index, value.columns
    return result


def _extension(name: str, array: Any) -> Column:
    if isinstance(array, _MASKED):
        # Read the private `_data` directly. `to_numpy` would copy the array just to fill in the
        # missing rows, and the values in those rows are never used.
        result = from_numpy.array(name, array._data)
        missing = array.isna()
        result.missing = missing if missing.any() else None
        return result
    if isinstance(array, pd.Categorical):
        return _categorical(name, array)
    if array.dtype.type is str:
        result = _text(array, lambda it: _is_true(array == it), str(array.dtype))
        result.is_in = lambda strings: _is_true(array.isin(strings))
        return result
    if array.dtype.kind in "Mm" or isinstance(array, pd.arrays.PeriodArray):
        raise not_real_error(
            name, f"{'spans of time' if array.dtype.kind == 'm' else 'dates'} ({array.dtype})"
        )
    if isinstance(array.dtype, getattr(pd, "ArrowDtype", ())):
        result = from_arrow.pyarrow_array(name, array.__arrow_array__())
        if result.kind == TEXT and (nulls := result.missing) is not None:
            result.missing, result.find_missing = None, lambda: nulls
        return result
    return from_numpy.array(name, array)


def _is_true(compared: Any) -> Any:
    is_plain = isinstance(compared, np.ndarray)
    return compared if is_plain else compared.to_numpy(dtype=bool, na_value=False)


def _categorical(name: str, array: Any) -> Column:
    """Read a Categorical through its integer codes, in which -1 marks a missing row."""
    codes, index = array.codes, array.categories
    if (categories := series(name, index)).kind != TEXT:
        labels, missing = categories.values, codes < 0
        if not len(labels):
            # Without categories the column has no type, and may be used as text too.
            return Column(np.full(codes.shape, np.nan), ANY, find_missing=array.isna)
        if not missing.any():
            return Column(labels.take(codes), CATEGORY)
        values = from_numpy.doubles(name, np.where(missing, 0, labels.take(codes)))
        values[missing] = np.nan
        return Column(values, CATEGORY, missing)

    def equals(string: str) -> Any:
        return codes == index.get_loc(string) if string in index else np.zeros(codes.shape, bool)

    def is_in(strings: list[str]) -> Any:
        # The extra item at the end is for the code -1, which marks a missing row.
        is_sought = np.zeros(len(index) + 1, bool)
        is_sought[index.get_indexer_for(strings)] = True
        is_sought[-1] = False
        return is_sought.take(codes)

    result = _text(array, equals, "categories of text")
    result.is_in = is_in
    return result


def _text(array: Any, equals: Callable[[str], Any], source: str) -> Column:
    result = Column(None, TEXT, None, equals, source, objects=lambda: np.asarray(array, object))
    result.find_missing = array.isna
    return result
