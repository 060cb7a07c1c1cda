"""Hands NumPy arrays and floats to the library, which broadcasts them. Every batch ends here."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from ctypes import POINTER, addressof, c_bool, c_double, c_size_t, cast, sizeof
from functools import lru_cache
from struct import Struct
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import empty, float64, ndarray

from .._columns.from_numpy import TYPES
from .._columns.scalars import EXACT, PLAIN_TYPES

if TYPE_CHECKING:
    from .compiled import Compiled

OUT_TYPES = {dtype: kind for dtype, kind in TYPES.items() if dtype.kind in "fb"}
_TRUTHS = (c_bool * 2)(False, True)

# In CPython an object's id is its address. After the object's head come a float's value, or what
# NumPy's C ABI fixes: an array's data, its number of dimensions, its shape and its strides. Asking
# for those would take ten times as long.
_IS_CPYTHON = sys.implementation.name == "cpython"
_HEAD, _WORD = object.__basicsize__ if _IS_CPYTHON else 0, sizeof(c_size_t)
_after_head = cast(_HEAD, POINTER(c_size_t))


def compute(
    compiled: Compiled,
    values: Sequence[Any],
    extras: int | None,
    out: Any,
    threads: int,
    is_truth: bool | None = None,
) -> list[Any] | None:
    """The result, and the extras as one array if they are wanted. None if the values or `out`
    need preparing first. With `is_truth` given, the kinds have been read.
    """
    fields: list[int] = []
    shape: tuple[int, ...] = ()
    kept: list[Any] = []
    is_mixed = False
    for value in values:
        kind = type(value)
        if kind is ndarray:
            if (own := value.shape) != shape:
                shape, is_mixed = own, is_mixed or shape != ()
            if (number := TYPES.get(value.dtype)) is None:
                return None
            at = id(value) // _WORD
            data, _, lengths, strides = (
                _after_head[at : at + 4] if _IS_CPYTHON else _ask(value, kept)
            )
            fields += data, lengths, strides, len(own), number
        elif (kind is float or kind is float64) and _IS_CPYTHON:
            fields += id(value) + _HEAD, 0, 0, 0, 0
        elif kind is float or kind in PLAIN_TYPES and -EXACT <= value <= EXACT:
            kept.append(c_double(value))
            fields += addressof(kept[-1]), 0, 0, 0, 0
        elif kind is bool or kind is np.bool_:
            fields += addressof(_TRUTHS) + bool(value), 0, 0, 0, TYPES[np.dtype(bool)]
        else:
            return None
    if is_mixed:
        shape = broadcast(values)
    if is_truth is None:
        reading = compiled.plain_readings.get(tuple(fields[4::5]))
        if reading is None or not shape and out is None:
            return None
        is_truth = reading.is_truth
    if out is None:
        out = empty(
            shape, bool if is_truth else float, "C" if len(shape) < 2 else order(values, shape)
        )
    elif type(out) is not ndarray or out.dtype not in OUT_TYPES or not _can_be_filled(out, shape):
        return None
    at = id(out) // _WORD
    data, _, lengths, strides = _after_head[at : at + 4] if _IS_CPYTHON else _ask(out, kept)
    fields += data, lengths, strides, out.ndim, TYPES[out.dtype]
    results = [out]
    if extras is not None:
        results.append(block := _block_like(out, extras))
        at = id(block) // _WORD
        data, _, lengths, strides = _after_head[at : at + 4] if _IS_CPYTHON else _ask(block, kept)
        for index in range(extras):
            fields += data + index * block.strides[0], lengths + _WORD, strides + _WORD, out.ndim, 0
    count = len(fields) // 5
    return results if compiled.batch(_packer(count)(*fields), count, threads) else None


def _block_like(out: Any, count: int) -> Any:
    """So many arrays of doubles, each laid out as `out` is."""
    if out.flags.c_contiguous:
        return empty((count, *out.shape))
    return np.moveaxis(empty((*out.shape, count), order="F"), -1, 0)


def _ask(array: Any, kept: list[Any]) -> list[int]:
    kept += array.ctypes.shape, array.ctypes.strides
    return [array.ctypes.data, array.ndim, addressof(kept[-2]), addressof(kept[-1])]


@lru_cache(256)
def _packer(count: int) -> Callable[..., bytes]:
    """For so many of `sy_array`."""
    return Struct("PPPII" * count).pack


def _can_be_filled(out: Any, shape: tuple[int, ...]) -> bool:
    flags = out.flags
    fits = out.shape == shape or np.broadcast_shapes(shape, out.shape) == out.shape
    return bool(fits and flags.forc and flags.writeable)


def broadcast(values: Sequence[Any]) -> tuple[int, ...]:
    if len(values) <= 32:  # It is quicker, but takes no more.
        return np.broadcast(*values).shape if values else ()
    return np.broadcast_shapes(*map(np.shape, values))


def order(values: Sequence[Any], shape: tuple[int, ...]) -> Any:
    """That of the first input that has the whole shape, so that both are walked as they lie."""
    for value in values:
        if type(value) is ndarray and value.shape == shape:
            return "F" if 0 < abs(value.strides[0]) < abs(value.strides[-1]) else "C"
    return "C"
