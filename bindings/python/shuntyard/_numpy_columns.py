"""NumPy arrays as batch columns: conversion, masks, broadcasting and `out`."""

from __future__ import annotations

from array import array
from functools import reduce
from typing import Any

import numpy as np

from ._numpy_inputs import Doubles, coded, doubles
from ._plain_columns import Batch

__all__ = ["coded", "evaluate", "truths"]

# Below this many rows for each call, Python's overhead is worse than copying.
_SHORTEST_RUN = 1024
_DOUBLE = np.dtype(np.float64)


def evaluate(
    batch: Batch, values: list[tuple[str, Any]], outputs: int, out: Any, calls_back: bool
) -> list[Any]:
    columns = [value for _, value in values]
    if outputs == 1 and columns and _are_plain(columns, out):
        result = np.empty(len(columns[0])) if out is None else out
        inputs = [(column.ctypes.data, column.strides[0]) for column in columns]
        batch(inputs, len(result), [result.ctypes.data])
        return [result]
    return _evaluate_any(batch, values, outputs, out, calls_back)


def truths(result: Any) -> Any:
    """A row that is missing is false beneath its mask, so that it selects nothing."""
    if isinstance(result, np.ma.MaskedArray):
        return np.ma.MaskedArray(result.filled(0) != 0, result.mask, fill_value=False)
    return result != 0


def _are_plain(columns: list[Any], out: Any) -> bool:
    """Whether all are flat float64 arrays of one length, which need no preparation."""
    shape = getattr(columns[0], "shape", ())
    for item in columns if out is None else [*columns, out]:
        if type(item) is not np.ndarray or item.dtype != _DOUBLE or item.shape != shape:
            return False
    return len(shape) == 1 and (out is None or out.flags.carray and _is_safe_output(out, columns))


def _evaluate_any(
    batch: Batch, values: list[tuple[str, Any]], outputs: int, out: Any, calls_back: bool
) -> list[Any]:
    inputs = [doubles(name, value) for name, value in values]
    arrays, masks = [data for data, _ in inputs], [it for _, it in inputs if it is not None]
    target = None if out is None else _target(out, bool(masks))
    shapes = {item.shape for item in arrays} | (set() if target is None else {target.shape})
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    if target is not None and target.shape != shape:
        raise ValueError(f"out has shape {target.shape}, but the result has shape {shape}")

    # Work along the axis that is contiguous in memory.
    leaders = [item for item in arrays if item.shape == shape] if target is None else [target]
    by_column = len(shape) > 1 and bool(leaders) and all(item.flags.fnc for item in leaders)
    direct = target is not None and target.flags.forc and _is_safe_output(target, arrays)
    results: list[Any] = [target] if direct else []
    results += [np.empty(shape, order="F" if by_column else "C") for _ in range(outputs - direct)]
    views = [
        item if item.shape == shape else np.broadcast_to(item, shape) for item in arrays
    ] + results
    mask = reduce(
        np.logical_or, masks, np.zeros(shape if masks or hasattr(out, "mask") else (), bool)
    )
    if calls_back and masks:
        _run_present(batch, views, len(arrays), ~mask)
    else:
        _run(batch, [view.T for view in views] if by_column else views, len(arrays))

    if target is not None and not direct:
        target[...] = results[0]
    if masks or hasattr(out, "mask"):
        results = [np.ma.MaskedArray(result, mask.copy()) for result in results]
        if out is not None:
            out.mask = mask
    return results if out is None else [out, *results[1:]]


def _target(out: Any, masked: bool) -> Doubles:
    target = np.asarray(out) if isinstance(out, (np.ndarray, array)) else None
    if target is None or target.dtype != np.float64:
        raise TypeError("out must be an array of float64")
    if not target.flags.writeable:
        raise ValueError("out is read-only")
    if masked and not isinstance(out, np.ma.MaskedArray):
        raise TypeError("an input has a mask, so out must be a masked array")
    return target


def _is_safe_output(target: Doubles, arrays: list[Doubles]) -> bool:
    """Whether each input is apart from the output, or is exactly the output."""

    def layout(item: Doubles) -> tuple[Any, ...]:
        return item.ctypes.data, item.shape, item.strides

    return all(
        not np.may_share_memory(item, target) or layout(item) == layout(target) for item in arrays
    )


def _run_present(batch: Batch, views: list[Doubles], inputs: int, present: Any) -> None:
    """As `_run`, but no callback sees a row that is missing."""
    packed = [view[present] for view in views]
    _run(batch, packed, inputs)
    for view, result in zip(views[inputs:], packed[inputs:]):
        view[...] = np.nan
        view[present] = result


def _run(batch: Batch, views: list[Doubles], inputs: int) -> None:
    """Evaluate over views of one shape. Those after the `inputs` are C-contiguous outputs."""
    shape = views[-1].shape
    if 0 in shape:
        return
    # The last axes form one run of rows for as long as every view steps evenly through them.
    axes = [axis for axis, length in enumerate(shape) if length > 1]
    strides = [view.strides[axes[-1]] if axes else 0 for view in views]
    rows = 1
    while axes and all(
        view.strides[axes[-1]] == stride * rows for view, stride in zip(views, strides)
    ):
        rows *= shape[axes.pop()]
    if axes and rows < _SHORTEST_RUN:
        flat = [view.reshape(-1) for view in views]
        return _run(batch, flat, inputs)
    starts = [view.ctypes.data for view in views]
    for index in np.ndindex(*(shape[axis] for axis in axes)):
        addresses = [
            start + sum(step * view.strides[axis] for step, axis in zip(index, axes))
            for start, view in zip(starts, views)
        ]
        batch(list(zip(addresses[:inputs], strides)), rows, addresses[inputs:])
