"""Reads lists, xarray's arrays, and any object that converts itself to Arrow or NumPy.

These containers can hold values of any type, so each function takes `read`, the general reader from
`dispatch.py`, and calls it on the contents.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import arrow_interface
from .column import ANY, BOOLEAN, NUMBER, Column, ColumnReader
from .from_numpy import doubles, objects, stacked
from .scalars import is_number, number, unwrap_tensor, warn_about_units


def sequence(read: ColumnReader, name: str, value: Sequence[Any]) -> Column:
    """Read a list or a tuple, whose items may themselves be arrays."""
    types = set(map(type, value))
    if not types or types == {type(None)}:
        return Column(np.full(len(value), np.nan), ANY, source="NoneType" if types else "")
    if types <= {bool, np.bool_}:
        return Column(np.array(value), BOOLEAN)
    if types <= {int, bool, np.int64} and (integer_value := _integers(value)) is not None:
        return Column(integer_value)
    if types <= {float, int, bool, np.float64, np.int64}:
        return Column(doubles(name, value), NUMBER)
    if any(issubclass(kind, str) for kind in types):
        return objects(name, np.array(value, object))
    return stacked(name, [read(name, item) for item in value], axis=0)


def convertible(read: ColumnReader, name: str, value: Any) -> Column:
    """Read any object that `numpy.asanyarray` accepts."""
    data = np.asanyarray(value)
    if data.dtype.kind == "O" and not data.shape and not is_number(data := unwrap_tensor(value)):
        # The value is neither an array nor a number, so `number` raises a TypeError that names its
        # type.
        return Column(number(value, name))
    result = read(name, data)
    warn_about_units(name, value)
    return result


def exported(read: ColumnReader, name: str, value: Any) -> Column:
    """Read an object that exports Arrow data.

    The Arrow interface is tried before `__array__`, because converting to NumPy loses the nulls.
    """
    try:
        return arrow_interface.column(name, value)
    except (TypeError, ImportError):
        if not hasattr(value, "__array__"):
            raise
    return convertible(read, name, value)


def labelled(read: ColumnReader, name: str, value: Any) -> Column:
    """Read an xarray array, and keep the name and the index of each dimension."""
    result = read(name, value.data)
    result.dimensions = value.dims
    result.indexes = tuple(_index(value, dimension) for dimension in value.dims)
    return result


def _index(value: Any, dimension: Any) -> Any:
    """Return a dimension's index as a pandas index, or None if it has no such index."""
    try:
        return value.xindexes[dimension].to_pandas_index()
    except (AttributeError, KeyError, TypeError):
        return None


def _integers(values: Sequence[Any]) -> Any:
    """Return the integers as an int64 or uint64 array, or None if neither type holds them all."""
    try:
        return np.array(values, np.int64)
    except OverflowError:
        return np.array(values, np.uint64) if min(values) >= 0 and max(values) < 2**64 else None
