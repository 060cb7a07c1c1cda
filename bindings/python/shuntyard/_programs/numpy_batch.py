"""Hands NumPy arrays and floats to the library, which broadcasts them. Every batch ends here."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from ctypes import POINTER, addressof, c_char, c_ssize_t, cast
from itertools import zip_longest
from typing import Any, Optional

import numpy as np
from numpy import empty, float64, ndarray

from .._abi import TYPES as NAMES
from .._columns import scalars
from .._columns.from_numpy import TYPES
from .._columns.scalars import EXACT, PLAIN_TYPES
from . import descriptors
from .arguments import Options
from .compiled import Compiled
from .descriptors import GAPS_TAG, PLACE, single

TAGS = {dtype: descriptors.TAGS[NAMES[number]] for dtype, number in TYPES.items()}
_DOUBLE, _CONSTANT, _SIZE = (
    descriptors.TAGS["double"],
    descriptors.CONSTANT_TAGS["double"],
    PLACE.size,
)

# In CPython an object's id is its address. After the object's head come a float's value, or an
# array's place, as NumPy's C ABI fixes it. Asking for that would take ten times as long.
# The place points to the array's own shape and strides, which NumPy frees when another thread or a
# callback reshapes that array. So the library gets a view, which nobody else can reach.
_CAN_PEEK = sys.implementation.name == "cpython" and sys.maxsize > 1 << 32
_HEAD = object.__basicsize__ if _CAN_PEEK else 0
_after_head: Any = cast(_HEAD, POINTER(c_char))
# The program, its inputs' parts, the options, the extras, the usual type, and if there are gaps.
_Call = tuple[Compiled, list[bytes], Options, Optional[int], Any, bool]


def compute(
    compiled: Compiled,
    values: Sequence[Any],
    options: Options,
    extras: int | None,
    usual: Any = None,
    is_plain: bool = False,
    masks: Sequence[Any] | None = None,
) -> list[Any] | None:
    """The result, and the extras as one array if they are wanted. None if the values or `out`
    need preparing first. With the result's `usual` type given, the kinds have been read,
    and `is_plain` tells whether values of these types will never need that again.
    With `masks`, which has one or None for each value, the results are masked arrays.
    """
    parts: list[Any] = []
    kept: list[Any] = []
    shape: tuple[int, ...] = ()
    widest, is_mixed = None, False
    for value in values:
        kind = type(value)
        if kind is ndarray:
            kept.append(value := value[...])
            at = id(value)
            if value.shape != shape:
                shape, widest, is_mixed = value.shape, value, widest is not None
            place = _after_head[at : at + _SIZE] if _CAN_PEEK else _place(value, kept)
            parts += place, TAGS.get(value.dtype)
        elif (kind is float or kind is float64) and _CAN_PEEK:
            parts += single(id(value) + _HEAD), _CONSTANT if kind is float else _DOUBLE
        elif kind is bool or kind is np.bool_ or kind in PLAIN_TYPES and -EXACT < value < EXACT:
            column = scalars.column("", value)
            parts += descriptors.number(column.values, column.is_constant, kept)
        elif kind is float or kind is float64:
            parts += descriptors.number(float(value), kind is float, kept)
        else:
            return None
    if usual is None:
        usual = compiled.results.get((*parts[1::2],))
        if usual is None or widest is None and options[0] is None:
            return None
    elif is_plain and len(compiled.results) < 256:
        compiled.results[(*parts[1::2],)] = usual
    for at, mask in enumerate(masks) if masks else ():
        if mask is not None:
            parts[2 * at + 1] += _place(mask, kept) + GAPS_TAG
    call = compiled, parts, options, extras, usual, masks is not None
    if compiled.outer is not None:
        return _fill_fitting(call, values)
    if is_mixed:
        shape, widest = _widest(compiled.owners, values)
    return _fill(call, shape, widest)


def _fill_fitting(call: _Call, values: Sequence[Any]) -> list[Any] | None:
    compiled, parts, (out, _, _) = call[:3]

    def attempt(outer: frozenset[int]) -> list[Any] | None:
        del parts[2 * len(values) :]
        if out is not None or not outer:
            return _fill(call, (), None)
        names = [compiled.owners[at] for at in outer]
        return _fill(call, *_widest(names, [values[at] for at in outer]))

    return compiled.fitting(attempt)


def _widest(names: list[str], values: Sequence[Any]) -> tuple[tuple[int, ...], Any]:
    shape = broadcast(names, values)
    return shape, next((it for it in values if type(it) is ndarray and it.shape == shape), None)


def _fill(call: _Call, shape: tuple[int, ...], widest: Any) -> list[Any] | None:
    """Adds the outputs to the parts, and runs the batch."""
    compiled, parts, (out, threads, dtype), extras, usual, has_gaps = call
    if out is None:
        dtype = usual if dtype is None else checked(dtype)
        # Laid out as an input is, both are walked as they lie.
        if len(shape) > 1 and widest is not None and 0 < widest.strides[0] < widest.strides[-1]:
            out = empty(shape, dtype, "F")
        else:
            out = empty(shape, dtype)
        results = [out]
    elif type(out) is ndarray and dtype is None:
        results = [out]
        out = out[...]
        if not _can_be_filled(out, shape):
            return None
    else:
        return None
    if extras is None and not has_gaps and _CAN_PEEK:
        at = id(out)
        parts += _after_head[at : at + _SIZE], TAGS[out.dtype]
        return results if compiled.batch(parts, threads) else None
    if extras is not None:
        results.append(_block_like(out, extras, np.float32 if compiled.is_single else float))
    masks, kept = [np.empty_like(it, bool) for it in results if has_gaps], list[Any]()
    for output, mask in zip_longest(_each(results), _each(masks)):
        parts += _place(output, kept), TAGS[output.dtype]
        parts += () if mask is None else (_place(mask, kept), GAPS_TAG)
    if not compiled.batch(parts, threads):
        return None
    return [*map(np.ma.MaskedArray, results, masks)] if has_gaps else results


def _each(results: list[Any]) -> list[Any]:
    """The first, and each array of the block that may follow it."""
    return results[:1] + [block[at, ...] for block in results[1:] for at in range(len(block))]


def checked(dtype: Any) -> Any:
    found = np.dtype(dtype)
    if found not in TAGS:
        raise TypeError(f"dtype must be float64, float32, bool or a type of integers, not {found}")
    return found


def _block_like(out: Any, count: int, dtype: Any) -> Any:
    """So many arrays, each laid out as `out` is."""
    if out.flags.c_contiguous:
        return empty((count, *out.shape), dtype)
    return np.moveaxis(empty((*out.shape, count), dtype, "F"), -1, 0)


def _place(array: Any, kept: list[Any]) -> bytes:
    kept.append(array := array[...])
    if _CAN_PEEK:
        return bytes(_after_head[id(array) : id(array) + _SIZE])
    kept += (c_ssize_t * array.ndim)(*array.shape), (c_ssize_t * array.ndim)(*array.strides)
    return PLACE.pack(array.ctypes.data, array.ndim, addressof(kept[-2]), addressof(kept[-1]))


def _can_be_filled(out: Any, shape: tuple[int, ...]) -> bool:
    flags = out.flags
    suits = out.dtype in TAGS and (out.shape == shape or fits(shape, out.shape))
    return bool(suits and flags.forc and flags.writeable)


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
