"""Describes NumPy arrays and scalars to `sy_eval_arrays`, and allocates the outputs.

Every call on NumPy data ends here. The cost of a small call is mostly the Python in this file, so
the common case is written inline.
"""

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
from .._columns.scalars import MAX_EXACT_INT, PLAIN_TYPES
from . import descriptors
from .arguments import Options
from .compiled import Compiled, Shape
from .descriptors import LAYOUT, NULL_MASK_TAG, scalar_layout

TAGS = {dtype: descriptors.TAGS[NAMES[number]] for dtype, number in TYPES.items()}
_DOUBLE = descriptors.TAGS["double"]
_CONSTANT = descriptors.CONSTANT_TAGS["double"]
_SIZE = LAYOUT.size
_MAX_CACHED_DTYPES = 256

# In CPython, `id(x)` is the address of `x`. A float's value lies directly after the object header.
# In a NumPy array, the header is followed by the data pointer, the dimension count, and pointers to
# the shape and the strides. Those four fields have the same layout as in `sy_array`, which NumPy's
# C ABI guarantees. Copying those bytes is ten times faster than asking NumPy for each field.
#
# The copied bytes point to the array's own shape and strides, which NumPy frees if another thread
# or a callback reshapes the array. So we first make a new view of the array, which no other code
# can reach, and copy the fields of that view.
_CAN_PEEK = sys.implementation.name == "cpython" and sys.maxsize > 1 << 32
_HEAD = object.__basicsize__ if _CAN_PEEK else 0
_after_head: Any = cast(_HEAD, POINTER(c_char))
# The state of a call: the program, the descriptors of its inputs, the options, the number of extra
# outputs, the result's default dtype, and whether the outputs have null masks.
_Call = tuple[Compiled, list[bytes], Options, Optional[int], Any, bool]


class Table:
    """A one-dimensional array that is passed with SY_TYPE_TABLE."""

    __slots__ = ("array", "tag")
    # Every row sees the whole table, so a table broadcasts like a scalar.
    shape = ()

    def __init__(self, array: Any, is_constant: bool) -> None:
        self.array = array
        self.tag = descriptors.table_tag(TYPES[array.dtype], is_constant)


def compute(
    compiled: Compiled,
    values: Sequence[Any],
    options: Options,
    extra_count: int | None,
    default_dtype: Any = None,
    is_cacheable: bool = False,
    masks: Sequence[Any] | None = None,
) -> list[Any] | None:
    """Run a batch. Return `[result]`, or `[result, extra_outputs]` if `extra_count` is given.

    This function has two kinds of caller. The fast path passes the user's values unchecked, and
    omits `default_dtype`. It gets None back if the values or `out` need the general path.

    The general path checks the types first, and passes the result's type as `default_dtype`. It
    sets `is_cacheable` if later calls with the same types may take the fast path.

    `masks` has a null mask or None for each value. If `masks` is given, the results are masked
    arrays.
    """
    if compiled.tables and default_dtype is None:
        values = _wrap_tables(compiled, values)
    # Each value adds two parts: its layout and its tag. `kept` holds what the layouts point to.
    parts: list[Any] = []
    kept: list[Any] = []
    shape: tuple[int, ...] = ()
    widest = None
    shapes_differ = False
    for value in values:
        kind = type(value)
        if kind is ndarray:
            kept.append(value := value[...])
            at = id(value)
            if value.shape != shape:
                shapes_differ = widest is not None
                shape = value.shape
                widest = value
            layout = _after_head[at : at + _SIZE] if _CAN_PEEK else _layout(value, kept)
            parts += layout, TAGS.get(value.dtype)
        elif (kind is float or kind is float64) and _CAN_PEEK:
            parts += scalar_layout(id(value) + _HEAD), _CONSTANT if kind is float else _DOUBLE
        elif kind is Table:
            parts += _layout(value.array, kept), value.tag
        elif (
            kind is bool
            or kind is np.bool_
            or kind in PLAIN_TYPES
            and -MAX_EXACT_INT < value < MAX_EXACT_INT
        ):
            column = scalars.column("", value)
            parts += descriptors.number(column.values, column.is_constant, kept)
        elif kind is float or kind is float64:
            parts += descriptors.number(float(value), kind is float, kept)
        else:
            return None
    if default_dtype is None:
        default_dtype = compiled.result_dtypes.get((*parts[1::2],))
        if default_dtype is None or widest is None and options[0] is None:
            return None
    elif is_cacheable and len(compiled.result_dtypes) < _MAX_CACHED_DTYPES:
        compiled.result_dtypes[(*parts[1::2],)] = default_dtype
    for at, mask in enumerate(masks) if masks else ():
        if mask is not None:
            parts[2 * at + 1] += _layout(mask, kept) + NULL_MASK_TAG
    call = compiled, parts, options, extra_count, default_dtype, masks is not None
    if compiled.has_reductions:
        shapes = [getattr(it, "shape", ()) for it in values]
        shape = compiled.result_shape(parts, shapes, extra_count)
        widest = _array_of_shape(shape, values) if len(shape) > 1 else None
        if type(options[0]) is ndarray and not fits(shape, options[0].shape):
            raise _too_small_error(options[0].shape, shape, dict(zip(shapes, compiled.owners)))
    elif shapes_differ:
        shape = broadcast(compiled.owners, values)
        widest = _array_of_shape(shape, values)
    return _fill(call, shape, widest)


def _wrap_tables(compiled: Compiled, values: Sequence[Any]) -> list[Any]:
    """Wrap the value of each declared array as a `Table`, for the fast path.

    A value that cannot be used as it is becomes None, which makes `compute` give up.
    """
    wrapped = list(values)
    for position, length in compiled.tables.items():
        value = values[position]
        is_usable = type(value) is ndarray and value.shape == (length,) and value.dtype in TYPES
        wrapped[position] = Table(value, False) if is_usable else None
    return wrapped


def _array_of_shape(shape: tuple[int, ...], values: Sequence[Any]) -> Any:
    """Return the first array among `values` that has this shape, or None."""
    return next((it for it in values if type(it) is ndarray and it.shape == shape), None)


def _fill(call: _Call, shape: tuple[int, ...], widest: Any) -> list[Any] | None:
    """Allocate or check the outputs, append their descriptors, and run the batch."""
    compiled, parts, (out, threads, dtype, _), extra_count, default_dtype, has_masks = call
    if out is None:
        dtype = default_dtype if dtype is None else checked_dtype(dtype)
        # If the input is in Fortran order, give the output that order too, so that both are
        # traversed sequentially in memory.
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
    if extra_count is None and not has_masks and _CAN_PEEK:
        at = id(out)
        parts += _after_head[at : at + _SIZE], TAGS[out.dtype]
        return results if compiled.batch(parts, threads) else None
    if extra_count is not None:
        results.append(_block_like(out, extra_count, np.float32 if compiled.is_float32 else float))
    masks = [np.empty_like(it, bool) for it in results if has_masks]
    kept: list[Any] = []
    for output, mask in zip_longest(_output_arrays(results), _output_arrays(masks)):
        parts += _layout(output, kept), TAGS[output.dtype]
        parts += () if mask is None else (_layout(mask, kept), NULL_MASK_TAG)
    if not compiled.batch(parts, threads):
        return None
    return [*map(np.ma.MaskedArray, results, masks)] if has_masks else results


def _output_arrays(results: list[Any]) -> list[Any]:
    """List the result, and then a view of each extra output. The extra outputs share one array."""
    return results[:1] + [block[at, ...] for block in results[1:] for at in range(len(block))]


def checked_dtype(dtype: Any) -> Any:
    found = np.dtype(dtype)
    if found not in TAGS:
        raise TypeError(f"dtype must be float64, float32, bool or a type of integers, not {found}")
    return found


def _block_like(out: Any, count: int, dtype: Any) -> Any:
    """Allocate one block of `count` arrays, each with the shape and memory order of `out`."""
    if out.flags.c_contiguous:
        return empty((count, *out.shape), dtype)
    return np.moveaxis(empty((*out.shape, count), dtype, "F"), -1, 0)


def _layout(array: Any, kept: list[Any]) -> bytes:
    kept.append(array := array[...])
    if _CAN_PEEK:
        return bytes(_after_head[id(array) : id(array) + _SIZE])
    kept += (c_ssize_t * array.ndim)(*array.shape), (c_ssize_t * array.ndim)(*array.strides)
    return LAYOUT.pack(array.ctypes.data, array.ndim, addressof(kept[-2]), addressof(kept[-1]))


def _can_be_filled(out: Any, shape: tuple[int, ...]) -> bool:
    flags = out.flags
    matches = out.dtype in TAGS and (out.shape == shape or fits(shape, out.shape))
    return bool(matches and flags.forc and flags.writeable)


def _too_small_error(out: Shape, result: Shape, names: dict[Shape, str]) -> ValueError:
    """Say that a result does not fit `out`, and name an input that has the result's shape."""
    name = names.get(result, "the result")[:40]
    return ValueError(f"{name}: the shape {[*result]} does not broadcast to that of out, {[*out]}")


def fits(shape: tuple[int, ...], to: tuple[int, ...]) -> bool:
    """Return whether `shape` broadcasts to the shape `to`."""
    return len(shape) <= len(to) and all(own in (1, it) for own, it in zip(shape[::-1], to[::-1]))


def broadcast(names: list[str], values: Sequence[Any]) -> tuple[int, ...]:
    """Return the broadcast shape of arrays and scalars, or raise ValueError with their names."""
    # `np.broadcast` is faster than the loop below, but takes at most 32 values of 32 dimensions.
    if 0 < len(values) <= 32:
        try:
            return np.broadcast(*values).shape
        except (ValueError, RuntimeError):
            pass
    shapes = [getattr(it, "shape", ()) for it in values]
    result = [1] * max(map(len, shapes), default=0)
    for shape in set(shapes):
        for axis, length in enumerate(shape, len(result) - len(shape)):
            if result[axis] == 1:
                result[axis] = length
            elif length != 1 and length != result[axis]:
                listed = ", ".join(f"{name} {it}" for name, it in zip(names, shapes) if it)
                raise ValueError(f"these shapes do not broadcast: {listed}")
    return tuple(result)
