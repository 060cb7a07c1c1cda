"""Reads NumPy arrays, including masked arrays and arrays of text or Python objects."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .. import _abi
from .._abi.errors import warn_inexact
from . import scalars
from .column import ANY, BOOLEAN, NUMBER, TEXT, Column, not_real_error
from .scalars import (
    MAX_EXACT_INT,
    is_inexact,
    is_missing,
    is_number,
    is_temporal,
    unwrap_numpy,
    warn_about_units,
)

# The `sy_type` number of each dtype that the library can read without conversion.
TYPES = {np.dtype({"float": "float32"}.get(it, it)): at for at, it in enumerate(_abi.TYPES)}
# How many items `objects` looks at first, to see whether an array of Python objects holds text. If
# one of them is a string, the array is read as text without a scan of the other items.
_PEEKED_ROWS = 64
_NOT_REAL = {"M": "dates", "m": "spans of time", "c": "complex numbers", "S": "bytes"}


def array(name: str, value: Any) -> Column:
    data = np.asarray(value)
    code = data.dtype.kind
    if code == "O":
        return objects(name, data)
    if code in "UT":
        return _text(lambda: data, data.dtype)
    if code not in "biuf":
        raise not_real_error(name, f"{_NOT_REAL.get(code, 'records')} ({data.dtype})")
    if data.dtype not in TYPES:
        native = data.dtype.newbyteorder("=")
        data = data.astype(native if native in TYPES else float)
    if data is not value:
        warn_about_units(name, value)
    kind = BOOLEAN if code == "b" else NUMBER
    return Column(data, kind) if data.shape else scalars.column(name, data[()])


def masked(name: str, value: Any) -> Column:
    mask = np.ma.getmaskarray(value)
    # An object array may hold anything under its mask, so replace those items with None.
    data = np.where(mask, None, value.data) if value.dtype.kind == "O" else value.data
    result = array(name, data)
    result.missing = mask if result.missing is None else mask | result.missing
    if result.kind == ANY:
        result.find_missing = None
    if value.dtype.kind in "iuf" and value is not np.ma.masked:
        result.fill_value = value.fill_value
    return result


def missing_scalar(name: str, value: Any) -> Column:
    """Read a missing scalar, such as `pandas.NA` in a row of a data frame."""
    return Column(np.nan, ANY, np.True_)


def _text(rows: Callable[[], Any], dtype: Any) -> Column:
    """Read an array of strings. As in pandas, a missing string is unequal to every string."""
    source = "str" if dtype.kind == "O" else str(dtype)
    result = Column(None, TEXT, None, lambda it: np.asarray(rows() == it), source, objects=rows)
    # NumPy's fixed-width strings cannot be missing.
    result.find_missing = None if dtype.kind == "U" else lambda: _missing_text(rows())
    return result


def _missing_text(data: Any) -> Any:
    found = (type(it) is not str and is_missing(it) for it in data.ravel())
    return np.fromiter(found, bool, data.size).reshape(data.shape)


def objects(name: str, data: Any) -> Column:
    """Read an array of Python objects, which may be strings, numbers or booleans.

    As in pandas, None among numbers becomes NaN. Among booleans, None and NaN are missing values.
    """
    if any(isinstance(it, str) for it in data.ravel()[:_PEEKED_ROWS]):
        # Replacing the missing items means checking the type of every row, which takes as long as
        # searching the text. So that is put off until the rows are needed.
        return _text(cache(lambda: _with_none_for_missing(data)[0]), data.dtype)
    data, missing, types = _with_none_for_missing(data)
    if any(issubclass(kind, str) for kind in types):
        return _text(lambda: data, data.dtype)
    for kind in types:
        if not is_number(unwrap_numpy(next(it for it in data.ravel() if type(it) is kind))):
            what = f"dates or times ({kind.__name__})" if is_temporal(kind) else kind.__name__
            raise not_real_error(name, what)
    values = doubles(name, data)
    numbers = types - {bool, np.bool_}
    if numbers and not _numbers_are_all_nan(data, values, numbers):
        return Column(values, NUMBER, missing)
    if types == numbers:
        # Every row is missing, so the column has no type and may be used as text too.
        return Column(values, ANY, missing, find_missing=lambda: np.isnan(values))
    blanks = np.isnan(values)
    return Column(
        np.asarray(values == 1), BOOLEAN, blanks if blanks.any() else None, allows_arithmetic=True
    )


def _with_none_for_missing(data: Any) -> tuple[Any, Any, set[type]]:
    """Replace `pandas.NA` and `numpy.ma.masked`, which cannot be compared, with None.

    Return three things: the new array, a mask of the replaced items, and the set of the other
    items' types. The mask is None if nothing was replaced.
    """
    types = set(map(type, data.ravel()))
    marks = (np.ma.masked, getattr(sys.modules.get("pandas"), "NA", np.ma.masked))
    missing = None
    if absent := types & {type(mark) for mark in marks}:
        missing = np.fromiter((type(it) in absent for it in data.ravel()), bool).reshape(data.shape)
        data = np.where(missing, None, data)
    return data, missing, types - {*absent, type(None)}


def _numbers_are_all_nan(data: Any, values: Any, numbers: set[type]) -> bool:
    """Return whether every item whose type is in `numbers` is a NaN."""
    if not all(issubclass(kind, (float, np.floating)) for kind in numbers):
        return False
    return not any(type(it) in numbers for it in data[~np.isnan(values)])


def doubles(name: str, data: Any) -> Any:
    """Convert numbers to an array of doubles, and warn if that rounds an integer."""
    values = np.asarray(data, float)
    large = np.abs(values) >= MAX_EXACT_INT
    if large.any() and any(map(is_inexact, np.asarray(data, object)[large])):
        warn_inexact(name)
    return values


def stacked(name: str, parts: list[Column], axis: int) -> Column:
    """Stack columns of equal shape along a new axis, as `numpy.stack` does."""
    if parts and all(part.kind == TEXT for part in parts):
        return _stacked_text(name, parts, axis)
    for part in parts:
        if part.source:
            raise not_real_error(name, part.source)
    if not parts:
        return Column(np.empty((0, 0)), ANY)
    arrays = [np.asarray(part.values) for part in parts]
    if len(shapes := {data.shape for data in arrays}) > 1:
        raise ValueError(f"{name} has items of different shapes: {sorted(shapes)}")
    values = np.stack(arrays, axis)
    if values.dtype.kind == "f":
        # Stacking integers with floats converts them to floats, so warn if any was rounded.
        for part, data in zip(parts, arrays):
            if data.dtype.kind in "iu":
                doubles(name, data if part.missing is None else np.where(part.missing, 0, data))
    result = Column(values, BOOLEAN if all(part.kind == BOOLEAN for part in parts) else NUMBER)
    result.allows_arithmetic = result.kind == BOOLEAN and any(
        part.allows_arithmetic for part in parts
    )
    if any(part.missing is not None for part in parts):
        masks = (False if part.missing is None else part.missing for part in parts)
        result.missing = np.stack([np.broadcast_to(it, arrays[0].shape) for it in masks], axis)
    return result


def _stacked_text(name: str, parts: list[Column], axis: int) -> Column:
    def compared(string: str) -> Column:
        booleans = [Column(it.equals(string), BOOLEAN, it.missing) for it in parts if it.equals]
        return stacked(name, booleans, axis)

    def objects() -> Any:
        return np.stack([it.objects() for it in parts if it.objects], axis)

    missing = compared("").missing
    result = Column(None, TEXT, missing, lambda it: compared(it).values, "str", objects=objects)
    result.find_missing = lambda: _missing_text(objects())
    return result
