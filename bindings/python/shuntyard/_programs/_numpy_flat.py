"""The short way for a batch: flat NumPy arrays of one length, which need no preparation."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from ctypes import POINTER, addressof, c_double, c_size_t, cast, sizeof
from typing import Any

import numpy as np

from .._abi.errors import Error, Status
from .._columns._numpy_inputs import OUT_TYPES, TYPES

_WORD = sizeof(c_size_t)
# In CPython, an object's id is its address, so the id picks here the word after the object's head.
_after_head: Any = None
if sys.implementation.name == "cpython":
    _after_head = cast(object.__basicsize__, POINTER(c_size_t))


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
    elif (
        type(out) is np.ndarray
        and out.shape == shape
        and out.dtype in OUT_TYPES
        and out.flags.carray
    ):
        kind = OUT_TYPES[out.dtype]
    else:
        return None
    try:
        batch(threads, fields, shape[0], _address(out), kind)
    except Error as error:
        if error.status != Status.OVERLAP:
            raise
        return None
    return out


def _address(array: Any) -> int:
    """NumPy's C ABI fixes where an array keeps this. Asking for it takes ten times as long."""
    address: int = array.ctypes.data if _after_head is None else _after_head[id(array) // _WORD]
    return address
