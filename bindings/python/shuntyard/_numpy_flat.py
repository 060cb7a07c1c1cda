"""The short way for a batch: flat NumPy arrays of one length, which need no preparation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from ctypes import addressof, c_char, c_double
from typing import Any

import numpy as np

from ._numpy_inputs import OUT_TYPES, TYPES

_view = c_char.from_buffer


def evaluate(batch: Callable[..., None], values: Sequence[Any], out: Any, threads: int) -> Any:
    """The result, or None if the values need the long way."""
    fields: list[int] = []
    shape, numbers = None, []
    for value in values:
        if type(value) is np.ndarray:
            kind, shape = TYPES.get(value.dtype), shape or value.shape
            if kind is None or value.shape != shape or len(shape) != 1:
                return None
            fields += _address(value), value.strides[0], kind
        elif type(value) is float:
            numbers.append(c_double(value))
            fields += addressof(numbers[-1]), 0, 0
        else:
            return None
    if shape is None:
        return None
    if out is None:
        out, kind = np.empty(shape), 0
    elif _suits(out, shape, values):
        kind = OUT_TYPES[out.dtype]
    else:
        return None
    batch(threads, fields, shape[0], _address(out), kind)
    return out


def _suits(out: Any, shape: tuple[int, ...], values: Sequence[Any]) -> bool:
    if type(out) is not np.ndarray or out.shape != shape or out.dtype not in OUT_TYPES:
        return False
    return out.flags.carray and all(it is out or not np.may_share_memory(it, out) for it in values)


def _address(array: Any) -> int:
    try:
        return addressof(_view(array))
    except (TypeError, ValueError):  # It is empty, read-only or strided. This takes much longer.
        return array.ctypes.data  # type: ignore[no-any-return]
