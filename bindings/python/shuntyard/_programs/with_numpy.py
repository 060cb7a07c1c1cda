"""Columns as plain arrays: their labels, what is missing, text, and any `out`."""

from __future__ import annotations

from array import array
from functools import reduce
from typing import Any

import numpy as np

from .._abi.errors import warn_of_values
from .._columns.column import Column
from .._columns.door import column
from .arguments import Options
from .compiled import Compiled
from .plain_arrays import TAGS, broadcast, checked, compute, fits
from .reading import Reading

__all__ = ["coded", "column", "evaluate", "holds_flags", "item", "quick"]
quick = compute


def item(result: Any) -> Any:
    return result.item()


def holds_flags(column: Column) -> bool:
    is_flag = (column.values == 0) | (column.values == 1)
    return bool(np.all(is_flag if column.missing is None else is_flag | column.missing))


def coded(column: Column, strings: dict[str, int]) -> Any:
    """For each row, the code of the string that it equals, or 0."""
    if column.equals is None:
        return np.zeros(np.shape(column.values), bool)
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
    masks = [it.missing for it in columns if it.missing is not None]
    usual = np.dtype(bool if reading.is_truth else np.float32 if compiled.is_single else float)
    shape = broadcast(compiled.owners, values) if masks or out is not None else ()
    target = None if out is None else _target(out, dtype, shape, bool(masks))
    dtype = target.dtype if target is not None else usual if dtype is None else checked(dtype)

    mask = None
    if masks or isinstance(out, np.ma.MaskedArray):
        mask = np.zeros(shape if target is None else target.shape, bool)
        mask = reduce(lambda so_far, it: np.logical_or(so_far, it, out=so_far), masks, mask)
    if mask is not None and masks:
        results = _run_present(compiled, values, extras, mask, threads, dtype)
    else:
        given = (None, threads, dtype) if target is None else (target, threads, None)
        found = compute(compiled, values, given, extras, usual, is_plain)
        # A target may have gaps, or overlap an input.
        results = found or _run(compiled, values, extras, np.empty_like(target, order="C"), threads)
    if target is not None and results[0] is not target:
        target[...] = results[0]
        results[0] = target
    if mask is not None:
        fill = next((it.fill_value for it in columns if it.fill_value is not None), None)
        masks = [mask, *(np.broadcast_to(mask, it.shape).copy() for it in results[1:])]
        results = [_masked(it, own, fill) for it, own in zip(results, masks)]
        if out is not None:
            out.mask = mask
    return results if out is None else [out, *results[1:]]


def _run(compiled: Compiled, values: list[Any], extras: int | None, out: Any, threads: int) -> Any:
    return compute(compiled, values, (out, threads, None), extras, out.dtype)


def _run_present(
    compiled: Compiled, values: list[Any], extras: int | None, mask: Any, threads: int, dtype: Any
) -> list[Any]:
    """As `_run`, but no callback, warning or error comes of a row that is missing."""
    options = np.empty(mask.shape, dtype), threads, None
    if not compiled.calls_back and (
        found := compute(compiled, values, options, extras, dtype, is_trial=True)
    ):
        return found
    present = ~mask
    packed = [np.broadcast_to(it, mask.shape)[present] if np.ndim(it) else it for it in values]
    results = []
    for some in _run(compiled, packed, extras, np.empty(present.sum(), dtype), threads):
        results.append(np.zeros(some.shape[:-1] + mask.shape, some.dtype))
        results[-1][..., present] = some
    return results


def _masked(result: Any, mask: Any, fill_value: Any) -> Any:
    if result.dtype == bool:  # So that a row that is missing selects nothing.
        np.greater(result, mask, out=result)
        fill_value = False
    elif result.dtype.kind in "iu":
        fill_value = None
    return np.ma.MaskedArray(result, mask, fill_value=fill_value)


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
    firsts: dict[int, tuple[str, Any]] = {}
    for name, it in zip(names, columns):
        for axis, index in enumerate(reversed(it.indexes)):
            if index is None:
                continue
            other, first = firsts.setdefault(axis, (name, index))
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
