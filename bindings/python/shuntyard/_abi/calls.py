"""Calling the library: arguments in; text, handles and exceptions out."""

from __future__ import annotations

import ctypes
import operator
from collections.abc import Iterable, Sequence
from ctypes import Array, byref, c_char_p, c_size_t, c_void_p, create_string_buffer, py_object
from typing import Any

from . import sy_error
from .errors import Error, Status, exception, placed


def call(function: Any, *arguments: Any, source: bytes = b"") -> None:
    """Call a function that returns a status. An error's place refers to `source`."""
    failure = sy_error()
    if function(*arguments, byref(failure)):
        raise exception(failure, source)


def text(function: Any, *arguments: Any, source: bytes = b"") -> str:
    """Call a function that fills a buffer."""
    out, length = create_string_buffer(256), c_size_t()
    status = function(*arguments, out, len(out), length, failure := sy_error())
    if status == Status.BUFFER_TOO_SMALL:
        out = create_string_buffer(length.value + 1)
        status = function(*arguments, out, len(out), length, failure)
    if status:
        raise exception(failure, source)
    return out.raw[: length.value].decode()


class Handle:
    """Owns a C object, and frees it when the last reference goes."""

    __slots__ = ("_as_parameter_", "_free")

    def __init__(self, free: Any, make: Any, *arguments: Any, source: bytes = b"") -> None:
        self._free, self._as_parameter_ = free, c_void_p()
        # The collector finalizes a cycle in any order, and another finalizer may still need this
        # object. Unknown to the collector, it is finalized only once nothing can reach it.
        _untrack(self)
        call(make, *arguments, byref(self._as_parameter_), source=source)

    def __del__(self) -> None:
        self._free(self._as_parameter_)


_untrack: Any = id  # Other implementations finalize an object after those that refer to it.
if hasattr(ctypes, "pythonapi"):
    _untrack = ctypes.PYFUNCTYPE(None, py_object)(("PyObject_GC_UnTrack", ctypes.pythonapi))


def utf8(string: str) -> bytes:
    """Encode text that goes with its length. A lone surrogate is left for the library to report."""
    if not isinstance(string, str):
        raise TypeError(f"expected str, found {type(string).__name__}")
    return string.encode("utf-8", "surrogatepass")


def c_string(string: str) -> bytes:
    """Encode text that a NUL ends."""
    encoded = utf8(string)
    if b"\0" in encoded:
        at, message = string.index("\0"), "unexpected character U+0000"
        raise placed(Error, Status.UNKNOWN_TOKEN, message, encoded, (at, at + 1))
    return encoded


def c_strings(strings: Sequence[str]) -> Array[c_char_p]:
    return (c_char_p * len(strings))(*map(c_string, strings))


def string_tuple(strings: Iterable[str], what: str) -> tuple[str, ...]:
    if isinstance(strings, str):
        raise TypeError(f"{what} must be a list of names, not one str")
    return tuple(strings)


def u32(value: int, what: str) -> int:
    """Check a number that ctypes would silently wrap."""
    if not 0 <= operator.index(value) < 1 << 32:
        raise ValueError(f"{what} must be from 0 to {(1 << 32) - 1}, not {value}")
    return operator.index(value)


def choice(value: str, choices: Sequence[str], what: str) -> int:
    """The number of an enum's value."""
    if value not in choices:
        raise ValueError(f"unknown {what} {value!r}; expected one of {', '.join(choices)}")
    return choices.index(value)
