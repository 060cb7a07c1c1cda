"""Columns as plain arrays: their labels, what is missing, text, and any `out`."""

from __future__ import annotations

from array import array
from functools import reduce
from itertools import repeat
from typing import Any

import numpy as np

from .._abi.errors import warn_of_values
from .._columns.column import Column
from .._columns.dispatch import column
from .arguments import Options
from .compiled import Compiled
from .numpy_batch import TAGS, broadcast, checked, compute, fits
from .type_check import Reading

__all__ = ["coded", "column", "evaluate", "holds_flags", "is_blank", "item", "quick"]
quick = compute
# For more strings than this, each row of text is looked up.
_MOST_COMPARED = 8


def item(result: Any) -> Any:
    return result.item()


def holds_flags(column: Column) -> bool:
    is_flag = (column.values == 0) | (column.values == 1)
    return bool(np.all(is_flag if column.missing is None else is_flag | column.missing))


def is_blank(column: Column) -> bool:
    """Whether it is an array of nothing but NaN."""
    values = np.asarray(column.values)
    return bool(values.ndim and values.size and np.isnan(values).all())


def coded(column: Column, strings: dict[str, int], other: int, needs_nan: bool) -> Any:
    """For each row, the code of the string that it equals, or else `other`.

    With `needs_nan`, a missing row that has no null mask is NaN.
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
    if column.objects and len(strings) > _MOST_COMPARED:
        objects = column.objects()
        codes = np.fromiter(map(strings.get, objects.flat, repeat(0)), np.uint32, objects.size)
        return codes.reshape(objects.shape) if objects.shape else float(codes[0])
    found = ((column.equals(string), code) for string, code in strings.items())
    parts = (it if code == 1 else it * np.min_scalar_type(code).type(code) for it, code in found)
    codes = reduce(np.add, parts)
    return codes if np.shape(codes) else float(codes)


def evaluate(
    compiled: Compiled,
    columns: list[Column],
    reading: Reading,
    is_plain: bool,
    options: Options,
    extras: int | None,
) -> list[Any]:
    out, threads, dtype = options
    if any(it.dimensions for it in columns):
        _align(columns)
    _check_indexes(compiled.owners, columns)
    # NumPy's numbers are not taken for constants.
    values = [it.values if it.is_constant else np.asarray(it.values) for it in columns]
    masks = [None if it.missing is None else np.asarray(it.missing) for it in columns]
    has_masks = any(it is not None for it in masks)
    gaps = masks if has_masks or isinstance(out, np.ma.MaskedArray) else None
    usual = np.dtype(bool if reading.is_truth else np.float32 if compiled.is_single else float)
    target = None
    if out is not None:
        shape = broadcast(compiled.owners, values) if compiled.outer is None else ()
        target = _target(out, dtype, shape, has_masks)
    given = (None, threads, dtype) if target is None else (target, threads, None)
    results = compute(compiled, values, given, extras, usual, is_plain, gaps)
    if results is None:  # The target has holes, or overlaps an input.
        given = np.empty_like(target, order="C"), threads, None
        results = compute(compiled, values, given, extras, usual, False, gaps) or []
        np.copyto(np.asarray(target), results[0])
    if gaps is not None:
        fill = next((it.fill_value for it in columns if it.fill_value is not None), None)
        for result in results:
            # Filled, a truth value that is missing selects nothing.
            result.fill_value = {"b": False, "f": fill}.get(result.dtype.kind)
        if compiled.is_gradient:
            results[1].mask |= results[0].mask
        if out is not None:
            out.mask = results[0].mask
    return results if out is None else [out, *results[1:]]


def _target(out: Any, dtype: Any, shape: tuple[int, ...], has_masks: bool) -> Any:
    target = np.asarray(out) if isinstance(out, (np.ndarray, array)) else None
    if target is None or target.dtype not in TAGS:
        raise TypeError("out must be an array of float64, float32, bool or integers")
    if dtype is not None and checked(dtype) != target.dtype:
        raise TypeError(f"dtype is {checked(dtype)}, but out holds {target.dtype}")
    if not target.flags.writeable:
        raise ValueError("out is read-only")
    if has_masks and not isinstance(out, np.ma.MaskedArray):
        raise TypeError("an input has a mask, so out must be a masked array")
    if not fits(shape, target.shape):
        raise ValueError(f"out has shape {target.shape}, but the result has shape {shape}")
    return target


def _check_indexes(names: list[str], columns: list[Column]) -> None:
    """Axes meet from the last one on, so a Series meets a frame's columns, as in pandas."""
    firsts: dict[tuple[int, int], tuple[str, Any]] = {}
    for name, it in zip(names, columns):
        for axis, index in enumerate(reversed(it.indexes)):
            if index is None:
                continue
            other, first = firsts.setdefault((axis, len(index)), (name, index))
            if first is not index and not first.equals(index):
                return warn_of_values(
                    f"{other} and {name} have different indexes or columns, and are matched by "
                    "position; align them first, or pass `.to_numpy()`"
                )


def _align(columns: list[Column]) -> None:
    """Put xarray's dimensions in one order: that of the first input that has the most."""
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
