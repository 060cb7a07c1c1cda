"""Lists, xarray's arrays, and whatever gives itself as Arrow data or as an array of NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import arrow_interface
from .column import ANY, NUMBER, TRUTH, Column, Reader
from .from_numpy import doubles, objects, stacked
from .scalars import bare, is_number, number, warn_of_units


def sequence(read: Reader, name: str, value: Sequence[Any]) -> Column:
    types = set(map(type, value))
    if not types or types == {type(None)}:
        return Column(np.full(len(value), np.nan), ANY, source="NoneType" if types else "")
    if types <= {bool, np.bool_}:
        return Column(np.array(value), TRUTH)
    if types <= {int, bool, np.int64} and (whole := _integers(value)) is not None:
        return Column(whole)
    if types <= {float, int, bool, np.float64, np.int64}:
        return Column(doubles(name, value), NUMBER)
    if any(issubclass(kind, str) for kind in types):
        return objects(name, np.array(value, object))
    return stacked(name, [read(name, item) for item in value], axis=0)


def convertible(read: Reader, name: str, value: Any) -> Column:
    data = np.asanyarray(value)
    if data.dtype.kind == "O" and not data.shape and not is_number(data := bare(value)):
        return Column(number(value, name))  # It is refused by its type.
    made = read(name, data)
    warn_of_units(name, value)
    return made


def exported(read: Reader, name: str, value: Any) -> Column:
    """From another library. Arrow's way is tried first, for NumPy's would lose the nulls."""
    try:
        return arrow_interface.column(name, value)
    except (TypeError, ImportError):
        if not hasattr(value, "__array__"):
            raise
    return convertible(read, name, value)


def labelled(read: Reader, name: str, value: Any) -> Column:
    made = read(name, value.data)
    made.dimensions = value.dims
    made.indexes = tuple(_index(value, dimension) for dimension in value.dims)
    return made


def _index(value: Any, dimension: Any) -> Any:
    """None unless it has one, of a kind that pandas can compare."""
    try:
        return value.xindexes[dimension].to_pandas_index()
    except (AttributeError, KeyError, TypeError):
        return None


def _integers(values: Sequence[Any]) -> Any:
    """None if no one type holds them all."""
    try:
        return np.array(values, np.int64)
    except OverflowError:
        return np.array(values, np.uint64) if min(values) >= 0 and max(values) < 2**64 else None
