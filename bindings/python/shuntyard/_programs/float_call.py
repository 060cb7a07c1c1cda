"""The fast path from packed doubles to a NumPy array of a system's outputs."""

from __future__ import annotations

import ctypes
from ctypes import byref, c_void_p
from math import prod
from typing import Any

import numpy as np

from .._abi import lib, sy_error
from .._abi.errors import Error, exception
from .._columns.column import NUMBER
from .compiled import Compiled
from .type_check import Typing

# `sy_eval_assigned` is loaded without `argtypes`, because ctypes takes longer to convert the
# arguments than a small system takes to run. For the same reason the call keeps the GIL, unless the
# formula has callbacks.
_keeping_gil = getattr(ctypes, "PyDLL", ctypes.CDLL)(lib._name).sy_eval_assigned
_releasing_gil = lib["sy_eval_assigned"]


def accepts_floats(compiled: Compiled) -> bool:
    """Return whether floats can be passed to `sy_eval_assigned` with no check of their values."""
    if compiled.is_float32 or compiled.has_reductions:
        return False
    try:
        typing = Typing(compiled.parsed, dict.fromkeys(compiled.inputs, NUMBER), compiled.warned)
    except Error:
        # The formula needs an input that is not a number, such as a string.
        return False
    return typing.is_cacheable


class FloatCall:
    """Evaluates a program at one point, and returns its last outputs as an array of `shape`."""

    def __init__(self, compiled: Compiled, shape: tuple[int, ...]) -> None:
        rules = compiled.parsed.rules
        self._evaluate = rules.with_callbacks(_releasing_gil) if rules.calls_back else _keeping_gil
        # This reference keeps the C program alive.
        self._compiled = compiled
        self._address = compiled.address
        self._count = c_void_p.from_param(compiled.extra_count)
        self._shape = shape
        # The output buffers that no call is using. Copying from a reused buffer is faster than
        # asking NumPy for the address of a new array. `list.pop` is atomic, so two threads never
        # get the same buffer.
        self._buffers: list[tuple[Any, Any, Any]] = []

    def compute(self, values: bytes) -> Any:
        """Return a new array. `values` must hold a double for each input, which is not checked."""
        try:
            buffer = self._buffers.pop()
        except IndexError:
            buffer = self._new_buffer()
        wanted, outputs, failure = buffer
        if self._evaluate(self._address, values, None, outputs, self._count, failure):
            raise exception(failure._obj, b"")
        result = wanted.copy()
        self._buffers.append(buffer)
        return result

    def _new_buffer(self) -> tuple[Any, Any, Any]:
        """Return a view of the wanted outputs, a pointer to all outputs, and an `sy_error *`."""
        outputs = (ctypes.c_double * self._compiled.extra_count)()
        wanted = np.frombuffer(memoryview(outputs))[len(outputs) - prod(self._shape) :]
        return wanted.reshape(self._shape), byref(outputs), byref(sy_error())
