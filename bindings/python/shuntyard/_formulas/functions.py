"""Wraps a Python callable as the C callback of a function or an operator.

Every callable becomes a block callback, which computes many rows at a time and returns a status.
A callable that takes one row at a time is wrapped in a loop. It needs the block form too, because
only the status can stop the evaluation as soon as the callable raises an exception.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import partial
from itertools import repeat
from typing import Any

from .. import _abi
from .._abi.callbacks import callback
from .._abi.errors import Status
from .._columns.libraries import is_a
from .._columns.scalars import number

_OK = 0
# The type of an array that is longer than any block. ctypes makes a class for each array length,
# which is slow, so this one type serves all calls.
_DOUBLES = ctypes.c_double * 2**24


def is_ufunc(function: Any) -> bool:
    """Return whether `function` is a NumPy ufunc that works element by element."""
    return is_a(type(function), "numpy", "ufunc") and function.signature is None


def block_callback(name: str, function: Callable[..., Any], takes_arrays: bool) -> Any:
    """Wrap `function` as a C block callback. `name` is used in error messages."""
    compute = partial(_on_arrays, name) if takes_arrays else _row_by_row
    return callback(_abi.sy_block_callback, partial(compute, function), Status.CALLBACK)


def _row_by_row(
    function: Callable[..., Any], _data: None, arguments: Any, count: int, rows: int, out: Any
) -> int:
    columns = [column[:rows] for column in arguments[:count]]
    for row, values in enumerate(zip(*columns) if columns else repeat((), rows)):
        out[row] = number(function(*values))
    return _OK


def _on_arrays(
    name: str,
    function: Callable[..., Any],
    _data: None,
    arguments: Any,
    count: int,
    rows: int,
    out: Any,
) -> int:
    if not count:
        # Without an argument, the function could not know how many values to return.
        return _row_by_row(function, _data, arguments, count, rows, out)
    import numpy as np

    # The function may keep or change its arguments, so it gets copies of the library's memory.
    columns = [_view(np, column, rows).copy() for column in arguments[:count]]
    result = np.asanyarray(function(*columns))
    if result.shape != (rows,):
        raise ValueError(
            f"the vectorized function {name!r} must return one value for each row, but it returned "
            f"the shape {result.shape} for arguments of the shape ({rows},)"
        )
    if result.dtype == object:
        result = np.array([*map(number, result)])
    elif result.dtype.kind not in "biuf":
        raise TypeError(
            f"the vectorized function {name!r} must return real numbers, not {result.dtype}"
        )
    is_masked = type(result) is not np.ndarray and isinstance(result, np.ma.MaskedArray)
    _view(np, out, rows)[:] = result.astype(float).filled(np.nan) if is_masked else result
    return _OK


def _view(np: Any, pointer: Any, rows: int) -> Any:
    """Return a NumPy array that shares the `rows` doubles at `pointer`."""
    memory = _DOUBLES.from_address(ctypes.addressof(pointer.contents))
    return np.frombuffer(memory, float, rows)
