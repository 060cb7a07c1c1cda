"""Helpers that encode arguments, call the library, and raise its errors as exceptions."""

from __future__ import annotations

import ctypes
import operator
from collections.abc import Iterable, Sequence
from ctypes import Array, byref, c_char_p, c_size_t, c_void_p, create_string_buffer, py_object
from typing import Any

from . import sy_error
from .errors import Error, Status, exception, report_at


def call(function: Any, *arguments: Any, source: bytes = b"") -> None:
    """Call a C function that returns a status, and raise `Error` if it fails.

    `source` is the formula that the position of an error refers to.
    """
    failure = sy_error()
    if function(*arguments, byref(failure)):
        raise exception(failure, source)


def text(function: Any, *arguments: Any, source: bytes = b"") -> str:
    """Call a C function that writes text into a buffer, and return the text."""
    out = create_string_buffer(256)
    length = c_size_t()
    failure = sy_error()
    status = function(*arguments, out, len(out), length, failure)
    if status == Status.BUFFER_TOO_SMALL:
        out = create_string_buffer(length.value + 1)
        status = function(*arguments, out, len(out), length, failure)
    if status:
        raise exception(failure, source)
    return out.raw[: length.value].decode()


class Handle:
    """Owns a C object, and frees it when the last reference to the handle is dropped."""

    __slots__ = ("_as_parameter_", "_free")

    def __init__(self, free: Any, make: Any, *arguments: Any, source: bytes = b"") -> None:
        self._free, self._as_parameter_ = free, c_void_p()
        # The garbage collector finalizes the objects of a cycle in any order, so another object's
        # `__del__` could use this handle after it was freed. Hiding the handle from the collector
        # means that it is freed only when its reference count reaches zero.
        _untrack(self)
        call(make, *arguments, byref(self._as_parameter_), source=source)

    def __del__(self) -> None:
        self._free(self._as_parameter_)


# `_untrack` hides an object from the garbage collector. Outside CPython it does nothing. Other
# implementations already finalize an object only after the objects that refer to it.
_untrack: Any = id
if hasattr(ctypes, "pythonapi"):
    _untrack = ctypes.PYFUNCTYPE(None, py_object)(("PyObject_GC_UnTrack", ctypes.pythonapi))


def utf8(string: str) -> bytes:
    """Encode a string for a C function that also takes its length.

    A lone surrogate is passed through, so that the library reports it with its position.
    """
    if not isinstance(string, str):
        raise TypeError(f"expected str, found {type(string).__name__}")
    return string.encode("utf-8", "surrogatepass")


def c_string(string: str) -> bytes:
    """Encode a string for a C function that expects NUL-terminated text."""
    encoded = utf8(string)
    if b"\0" in encoded:
        at = string.index("\0")
        message = "unexpected character U+0000"
        raise report_at(Error, Status.UNKNOWN_TOKEN, message, encoded, (at, at + 1))
    return encoded


def c_strings(strings: Sequence[str]) -> Array[c_char_p]:
    return (c_char_p * len(strings))(*map(c_string, strings))


def string_tuple(strings: Iterable[str], what: str) -> tuple[str, ...]:
    if isinstance(strings, str):
        raise TypeError(f"{what} must be a list of names, not one str")
    return tuple(strings)


def u32(value: int, what: str) -> int:
    """Check that a number fits `uint32_t`, because ctypes would silently wrap it."""
    if not 0 <= operator.index(value) < 1 << 32:
        raise ValueError(f"{what} must be from 0 to {(1 << 32) - 1}, not {value}")
    return operator.index(value)


def choice(value: str, choices: Sequence[str], what: str) -> int:
    """Return the C number of the enum value named `value`, or raise ValueError."""
    if value not in choices:
        raise ValueError(f"unknown {what} {value!r}; expected one of {', '.join(choices)}")
    return choices.index(value)
