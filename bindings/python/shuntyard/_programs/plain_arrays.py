"""Hands NumPy arrays and floats to the library, which broadcasts them. Every batch ends here."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from ctypes import POINTER, addressof, c_bool, c_char, c_double, cast
from struct import Struct, calcsize
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import empty, float64, ndarray

from .._columns.from_numpy import TYPES
from .._columns.scalars import EXACT, PLAIN_TYPES

if TYPE_CHECKING:
    from .compiled import Compiled

OUT_TYPES = {dtype for dtype in TYPES if dtype.kind in "fb"}
_TRUTHS = (c_bool * 2)(False, True)

# An `sy_array` is a place and then a type. The place is data, dimensions, shape and strides.
_PLACE, _single = Struct("PIPP"), Struct(f"P{3 * calcsize('P')}x").pack
TAGS = {dtype: Struct("I0P").pack(number) for dtype, number in TYPES.items()}
_DOUBLE, _BOOL = np.dtype(float), np.dtype(bool)
_DOUBLE_TAG, _SIZE = TAGS[_DOUBLE], _PLACE.size

# In CPython an object's id is its address. After the object's head come a float's value, or an
# array's place, as NumPy's C ABI fixes it. Asking for that would take ten times as long.
_CAN_PEEK = sys.implementation.name == "cpython" and sys.maxsize > 1 << 32
_HEAD = object.__basicsize__ if _CAN_PEEK else 0
_after_head: Any = cast(_HEAD, POINTER(c_char))


def compute(
    compiled: Compiled,
    values: Sequence[Any],
    extras: int | None,
    out: Any,
    threads: int,
    is_truth: bool | None = None,
    is_trial: bool = False,
) -> list[Any] | None:
    """The result, and the extras as one array if they are wanted. None if the values or `out`
    need preparing first. With `is_truth` given, the kinds have been read.
    """
    parts: list[Any] = []
    kept: list[Any] = []
    shape: tuple[int, ...] = ()
    widest, is_mixed = None, False
    for value in values:
        kind, at = type(value), id(value)
        if kind is ndarray:
            if value.shape != shape:
                shape, widest, is_mixed = value.shape, value, widest is not None
            place = _after_head[at : at + _SIZE] if _CAN_PEEK else _ask(value, kept)
            parts += place, TAGS.get(value.dtype)
        elif (kind is float or kind is float64) and _CAN_PEEK:
            parts += _single(at + _HEAD), _DOUBLE_TAG
        elif kind is float or kind in PLAIN_TYPES and -EXACT <= value <= EXACT:
            kept.append(c_double(value))
            parts += _single(addressof(kept[-1])), _DOUBLE_TAG
        elif kind is bool or kind is np.bool_:
            parts += _single(addressof(_TRUTHS) + bool(value)), TAGS[_BOOL]
        else:
            return None
    if is_truth is None:
        is_truth = compiled.gives_truth.get((*parts[1::2],))
        if is_truth is None or widest is None and out is None:
            return None
    if is_mixed:
        shape = broadcast(compiled.owners, values)
        widest = next((it for it in values if type(it) is ndarray and it.shape == shape), None)
    if out is None:
        # Laid out as an input is, both are walked as they lie.
        steps = widest.strides if len(shape) > 1 and widest is not None else (0,)
        out = empty(shape, _BOOL if is_truth else _DOUBLE, "F" if 0 < steps[0] < steps[-1] else "C")
    elif type(out) is not ndarray or out.dtype not in OUT_TYPES or not _can_be_filled(out, shape):
        return None
    at, results = id(out), [out]
    parts += _after_head[at : at + _SIZE] if _CAN_PEEK else _ask(out, kept), TAGS[out.dtype]
    if extras is not None:
        results.append(_block_like(out, extras))
        for extra in [results[1][index, ...] for index in range(extras)]:
            kept.append(extra)
            at = id(extra)
            parts += _after_head[at : at + _SIZE] if _CAN_PEEK else _ask(extra, kept), _DOUBLE_TAG
    return results if compiled.batch(b"".join(parts), len(parts) // 2, threads, is_trial) else None


def _block_like(out: Any, count: int) -> Any:
    """So many arrays of doubles, each laid out as `out` is."""
    if out.flags.c_contiguous:
        return empty((count, *out.shape))
    return np.moveaxis(empty((*out.shape, count), order="F"), -1, 0)


def _ask(array: Any, kept: list[Any]) -> bytes:
    kept += array.ctypes.shape, array.ctypes.strides
    return _PLACE.pack(array.ctypes.data, array.ndim, addressof(kept[-2]), addressof(kept[-1]))


def _can_be_filled(out: Any, shape: tuple[int, ...]) -> bool:
    flags = out.flags
    return bool((out.shape == shape or fits(shape, out.shape)) and flags.forc and flags.writeable)


def fits(shape: tuple[int, ...], to: tuple[int, ...]) -> bool:
    return len(shape) <= len(to) and all(own in (1, it) for own, it in zip(shape[::-1], to[::-1]))


def broadcast(names: list[str], values: Sequence[Any]) -> tuple[int, ...]:
    try:
        if len(values) <= 32:  # It is quicker, but takes no more.
            return np.broadcast(*values).shape if values else ()
        return np.broadcast_shapes(*map(np.shape, values))
    except ValueError:
        shapes = (f"{name} {np.shape(it)}" for name, it in zip(names, values) if np.shape(it))
        raise ValueError(f"these shapes do not broadcast: {', '.join(shapes)}") from None
