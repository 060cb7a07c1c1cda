"""Evaluates a call's columns with NumPy.

This module aligns labels, encodes text, and handles null masks and `out`, and then passes plain
arrays to `numpy_batch.py`. `without_numpy.py` has the same functions for use without NumPy.
"""

from __future__ import annotations

from array import array
from functools import reduce
from itertools import repeat
from typing import Any

import numpy as np

from .._abi.errors import warn_about_values
from .._columns.column import Column
from .._columns.dispatch import column
from .arguments import Options
from .compiled import Compiled
from .numpy_batch import TAGS, Table, broadcast, checked_dtype, compute, fits
from .type_check import Typing

__all__ = ["coded", "column", "evaluate", "fast_path", "is_all_nan", "is_zero_or_one", "item"]
fast_path = compute
# To encode a column of text, we compare the whole column with each string in turn. With more
# strings than this, it is faster to look each row up in a dict.
_MAX_COMPARISONS = 8


def item(result: Any) -> Any:
    return result.item()


def typed_scalar(compiled: Compiled, value: float, dtype: Any) -> Any:
    """Convert the Python number `value` to the dtype that the result would have as an array."""
    is_float32 = dtype is None and compiled.is_float32 and type(value) is float
    return np.array(value, np.float32 if is_float32 else dtype)


def is_zero_or_one(column: Column) -> bool:
    is_valid = (column.values == 0) | (column.values == 1)
    return bool(np.all(is_valid if column.missing is None else is_valid | column.missing))


def is_all_nan(column: Column) -> bool:
    """Return whether a column is a non-empty array that holds only NaN."""
    values = np.asarray(column.values)
    return bool(values.ndim and values.size and np.isnan(values).all())


def coded(column: Column, strings: dict[str, int], other: int, needs_nan: bool) -> Any:
    """Encode text as numbers: each row gets the code of the string it equals, or else `other`.

    With `needs_nan`, a missing row becomes NaN if the column has no null mask.
    """
    codes = _codes(column, strings)
    if other:
        codes = np.where(codes == 0, float(other), np.asarray(codes, float))
    if needs_nan and column.find_missing:
        return np.where(column.find_missing(), np.nan, np.asarray(codes, float))
    return codes


def _codes(column: Column, strings: dict[str, int]) -> Any:
    if column.equals is None:
        return np.zeros(np.shape(column.values), bool)
    if not strings:
        return np.zeros(np.shape(column.equals("")), bool)
    if column.objects and len(strings) > _MAX_COMPARISONS:
        objects = column.objects()
        codes = np.fromiter(map(strings.get, objects.ravel(), repeat(0)), np.uint32, objects.size)
        return codes.reshape(objects.shape) if objects.shape else float(codes[0])
    found = ((column.equals(string), code) for string, code in strings.items())
    parts = (it if code == 1 else it * np.min_scalar_type(code).type(code) for it, code in found)
    codes = reduce(np.add, parts)
    return codes if np.shape(codes) else float(codes)


def evaluate(
    compiled: Compiled,
    columns: list[Column],
    typing: Typing,
    is_cacheable: bool,
    options: Options,
    extra_count: int | None,
) -> list[Any]:
    """Run a batch on type-checked columns, and return the result and any extra outputs."""
    out, threads, dtype, _ = options
    if any(it.dimensions for it in columns):
        _align(columns)
    _check_indexes(compiled.owners, columns)
    # A non-constant scalar is passed as a 0-dimensional array, so that it is typed as a column.
    values = [it.values if it.is_constant else np.asarray(it.values) for it in columns]
    for position in compiled.tables:
        values[position] = Table(columns[position].values, columns[position].is_constant)
    masks = [None if it.missing is None else np.asarray(it.missing) for it in columns]
    has_masks = any(it is not None for it in masks)
    null_masks = masks if has_masks or isinstance(out, np.ma.MaskedArray) else None
    default_dtype = np.dtype(
        bool if typing.is_boolean else np.float32 if compiled.is_float32 else float
    )
    target = None
    if out is not None:
        shape = () if compiled.has_reductions else broadcast(compiled.owners, values)
        target = _target(out, dtype, shape, has_masks)
    given = target, threads, dtype if target is None else None, None
    results = compute(compiled, values, given, extra_count, default_dtype, is_cacheable, null_masks)
    if results is None:
        # `out` is not contiguous or overlaps an input, so compute into a temporary array and copy
        # it.
        given = np.empty_like(target, order="C"), threads, None, None
        results = (
            compute(compiled, values, given, extra_count, default_dtype, False, null_masks) or []
        )
        np.copyto(np.asarray(target), results[0])
    if null_masks is not None:
        _finish_masks(compiled, columns, results)
        if out is not None:
            out.mask = results[0].mask
    return results if out is None else [out, *results[1:]]


def _finish_masks(compiled: Compiled, columns: list[Column], results: list[Any]) -> None:
    """Set the fill values of masked results, and mask the derivatives of each missing row."""
    fill = next((it.fill_value for it in columns if it.fill_value is not None), None)
    for result in results:
        # A missing boolean is filled with False, so that `result.filled()` does not select its row.
        result.fill_value = {"b": False, "f": fill}.get(result.dtype.kind)
    if compiled.is_gradient:
        results[1].mask |= results[0].mask


def _target(out: Any, dtype: Any, shape: tuple[int, ...], has_masks: bool) -> Any:
    """Check that `out` can receive the result, and return it as a plain NumPy array."""
    target = np.asarray(out) if isinstance(out, (np.ndarray, array)) else None
    if target is None or target.dtype not in TAGS:
        raise TypeError("out must be an array of float64, float32, bool or integers")
    if dtype is not None and checked_dtype(dtype) != target.dtype:
        raise TypeError(f"dtype is {checked_dtype(dtype)}, but out holds {target.dtype}")
    if not target.flags.writeable:
        raise ValueError("out is read-only")
    if has_masks and not isinstance(out, np.ma.MaskedArray):
        raise TypeError("an input has a mask, so out must be a masked array")
    if not fits(shape, target.shape):
        raise ValueError(f"out has shape {target.shape}, but the result has shape {shape}")
    return target


def _check_indexes(names: list[str], columns: list[Column]) -> None:
    """Warn if two inputs have different pandas indexes on the same axis.

    Axes are matched from the last one backwards, so a Series is compared with a frame's columns, as
    in pandas.
    """
    firsts: dict[tuple[int, int], tuple[str, Any]] = {}
    for name, it in zip(names, columns):
        for axis, index in enumerate(reversed(it.indexes)):
            if index is None:
                continue
            other, first = firsts.setdefault((axis, len(index)), (name, index))
            if first is not index and not first.equals(index):
                return warn_about_values(
                    f"{other} and {name} have different indexes or columns, and are matched by "
                    "position; align them first, or pass `.to_numpy()`"
                )


def _align(columns: list[Column]) -> None:
    """Transpose xarray inputs so that dimensions with the same name are on the same axis.

    The order is that of the first input with the most dimensions.
    """
    labelled = [it for it in columns if it.dimensions]
    by_size = sorted((it.dimensions for it in labelled), key=len, reverse=True)
    names = list(dict.fromkeys(name for dimensions in by_size for name in dimensions))
    for it in labelled:
        own = it.dimensions
        it.indexes = tuple(map(dict(zip(own, it.indexes)).get, names))
        axes = [own.index(name) for name in names if name in own]
        spread = tuple(slice(None) if name in own else None for name in names)
        it.values = it.values.transpose(axes)[spread]
        it.missing = None if it.missing is None else it.missing.transpose(axes)[spread]
