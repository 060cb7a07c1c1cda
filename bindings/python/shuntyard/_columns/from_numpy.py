"""NumPy's arrays, masked ones too."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .. import _abi
from .._abi.errors import warn_inexact
from . import scalars
from .column import ANY, NUMBER, TEXT, TRUTH, Column, not_real
from .scalars import EXACT, is_inexact, is_missing, is_number, is_temporal, plain, warn_of_units

# The library's numbers for the types that it reads in place.
TYPES = {np.dtype({"float": "float32"}.get(it, it)): at for at, it in enumerate(_abi.TYPES)}
_NOT_REAL = {"M": "dates", "m": "spans of time", "c": "complex numbers", "S": "bytes"}


def array(name: str, value: Any) -> Column:
    data = np.asarray(value)
    code = data.dtype.kind
    if code == "O":
        return objects(name, data)
    if code in "UT":
        return text(data, str(data.dtype))
    if code not in "biuf":
        raise not_real(name, f"{_NOT_REAL.get(code, 'records')} ({data.dtype})")
    if data.dtype not in TYPES:
        native = data.dtype.newbyteorder("=")
        data = data.astype(native if native in TYPES else float)
    if data is not value:
        warn_of_units(name, value)
    kind = TRUTH if code == "b" else NUMBER
    return Column(data, kind) if data.shape else scalars.column(name, data[()])


def masked(name: str, value: Any) -> Column:
    mask = np.ma.getmaskarray(value)
    # What lies under the mask of an array of objects may be anything.
    data = np.where(mask, None, value.data) if value.dtype.kind == "O" else value.data
    made = array(name, data)
    made.missing = mask if made.missing is None else mask | made.missing
    if made.kind == ANY:
        made.find_missing = None
    if value.dtype.kind in "iuf" and value is not np.ma.masked:
        made.fill_value = value.fill_value
    return made


def gap(name: str, value: Any) -> Column:
    """One value that is a gap, as in a row of a table."""
    return Column(np.nan, ANY, np.True_)


def text(data: Any, source: str) -> Column:
    """As in pandas, text that is missing equals nothing."""
    made = Column(None, TEXT, None, lambda it: np.asarray(data == it), source, objects=lambda: data)
    # NumPy's strings of a fixed width have no missing value.
    made.find_missing = None if data.dtype.kind == "U" else lambda: _missing_text(data)
    return made


def _missing_text(data: Any) -> Any:
    found = (type(it) is not str and is_missing(it) for it in data.flat)
    return np.fromiter(found, bool, data.size).reshape(data.shape)


def objects(name: str, data: Any) -> Column:
    """As in pandas, a None among numbers is NaN. Among truth values, a gap is a missing row."""
    types = set(map(type, data.flat))
    marks = (np.ma.masked, getattr(sys.modules.get("pandas"), "NA", np.ma.masked))
    missing = None
    if absent := types & {type(mark) for mark in marks}:
        missing = np.fromiter((type(it) in absent for it in data.flat), bool).reshape(data.shape)
        data = np.where(missing, None, data)
    types -= {*absent, type(None)}
    if any(issubclass(kind, str) for kind in types):
        return text(data, "str")
    for kind in types:
        if not is_number(plain(next(it for it in data.flat if type(it) is kind))):
            what = f"dates or times ({kind.__name__})" if is_temporal(kind) else kind.__name__
            raise not_real(name, what)
    values = doubles(name, data)
    numbers = types - {bool, np.bool_}
    if numbers and not _are_all_gaps(data, values, numbers):
        return Column(values, NUMBER, missing)
    if types == numbers:  # Every row is missing, so the column may as well be text.
        return Column(values, ANY, missing, find_missing=lambda: np.isnan(values))
    blanks = np.isnan(values)
    return Column(np.asarray(values == 1), TRUTH, blanks if blanks.any() else None, may_count=True)


def _are_all_gaps(data: Any, values: Any, numbers: set[type]) -> bool:
    if not all(issubclass(kind, (float, np.floating)) for kind in numbers):
        return False
    return not any(type(it) in numbers for it in data[~np.isnan(values)])


def doubles(name: str, data: Any) -> Any:
    values = np.asarray(data, float)
    large = np.abs(values) >= EXACT
    if large.any() and any(map(is_inexact, np.asarray(data, object)[large])):
        warn_inexact(name)
    return values


def stacked(name: str, parts: list[Column], axis: int) -> Column:
    if parts and all(part.kind == TEXT for part in parts):
        return _stacked_text(name, parts, axis)
    for part in parts:
        if part.source:
            raise not_real(name, part.source)
    if not parts:
        return Column(np.empty((0, 0)), ANY)
    arrays = [np.asarray(part.values) for part in parts]
    if len(shapes := {data.shape for data in arrays}) > 1:
        raise ValueError(f"{name} has items of different shapes: {sorted(shapes)}")
    values = np.stack(arrays, axis)
    if values.dtype.kind == "f":  # Integers turn into floats beside a float.
        for part, data in zip(parts, arrays):
            if data.dtype.kind in "iu":
                doubles(name, data if part.missing is None else np.where(part.missing, 0, data))
    made = Column(values, TRUTH if all(part.kind == TRUTH for part in parts) else NUMBER)
    made.may_count = made.kind == TRUTH and any(part.may_count for part in parts)
    if any(part.missing is not None for part in parts):
        masks = (False if part.missing is None else part.missing for part in parts)
        made.missing = np.stack([np.broadcast_to(it, arrays[0].shape) for it in masks], axis)
    return made


def _stacked_text(name: str, parts: list[Column], axis: int) -> Column:
    def compared(string: str) -> Column:
        truths = [Column(it.equals(string), TRUTH, it.missing) for it in parts if it.equals]
        return stacked(name, truths, axis)

    def objects() -> Any:
        return np.stack([it.objects() for it in parts if it.objects], axis)

    missing = compared("").missing
    made = Column(None, TEXT, missing, lambda it: compared(it).values, "str", objects=objects)
    made.find_missing = lambda: _missing_text(objects())
    return made
