"""NumPy arrays as batch columns: conversion, masks, broadcasting and `out`."""

from __future__ import annotations

from array import array
from functools import reduce
from typing import Any

import numpy as np

from ._numpy_flat import evaluate as flat
from .._columns._numpy_inputs import OUT_TYPES, TYPES, Array, coded, column
from .without_numpy import Batch

__all__ = ["coded", "evaluate", "flat"]

# Below this many rows for each call, Python's overhead is worse than copying.
_SHORTEST_RUN = 1024


def evaluate(
    batch: Batch,
    values: list[tuple[str, Any]],
    outputs: int,
    out: Any,
    is_truth: bool,
    calls_back: bool,
) -> list[Any]:
    inputs = [column(name, value) for name, value in values]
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
    first = target.dtype if target is not None else bool if is_truth else float
    for dtype in [first, *[float] * (outputs - 1)][direct:]:
        results.append(np.empty(shape, dtype, order="F" if by_column else "C"))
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

    if masks and results[0].dtype == bool:
        results[0] &= ~mask  # So that a row that is missing selects nothing.
    if target is not None and not direct:
        target[...] = results[0]
    if masks or hasattr(out, "mask"):
        results = [np.ma.MaskedArray(result, mask.copy()) for result in results]
        if out is not None:
            out.mask = mask
    return results if out is None else [out, *results[1:]]


def _target(out: Any, masked: bool) -> Array:
    target = np.asarray(out) if isinstance(out, (np.ndarray, array)) else None
    if target is None or target.dtype not in OUT_TYPES:
        raise TypeError("out must be an array of float64, float32 or bool")
    if not target.flags.writeable:
        raise ValueError("out is read-only")
    if masked and not isinstance(out, np.ma.MaskedArray):
        raise TypeError("an input has a mask, so out must be a masked array")
    return target


def _is_safe_output(target: Array, arrays: list[Array]) -> bool:
    """Whether each input is apart from the output, or is exactly the output."""

    def layout(item: Array) -> tuple[Any, ...]:
        return item.ctypes.data, item.shape, item.strides, item.itemsize

    return all(
        not np.may_share_memory(item, target) or layout(item) == layout(target) for item in arrays
    )


def _run_present(batch: Batch, views: list[Array], inputs: int, present: Any) -> None:
    """As `_run`, but no callback sees a row that is missing."""
    packed = [view[present] for view in views]
    _run(batch, packed, inputs)
    for view, result in zip(views[inputs:], packed[inputs:]):
        view[...] = np.nan
        view[present] = result


def _run(batch: Batch, views: list[Array], inputs: int) -> None:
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
    starts, kinds = [view.ctypes.data for view in views], [TYPES[view.dtype] for view in views]
    for index in np.ndindex(*(shape[axis] for axis in axes)):
        addresses = [
            start + sum(step * view.strides[axis] for step, axis in zip(index, axes))
            for start, view in zip(starts, views)
        ]
        fields = [it for fields in zip(addresses[:inputs], strides, kinds) for it in fields]
        batch(fields, rows, addresses[inputs], kinds[inputs], *addresses[inputs + 1 :])
