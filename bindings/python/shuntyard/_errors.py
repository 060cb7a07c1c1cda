"""The exception, and the status numbers."""

from __future__ import annotations

from ctypes import create_string_buffer
from enum import IntEnum
from typing import Any

from ._abi import lib, sy_error


class Status(IntEnum):
    """The kinds of failure, numbered as in the C API."""

    NULL_POINTER = 1
    INVALID_ARGUMENT = 2
    INVALID_UTF8 = 3
    BUFFER_TOO_SMALL = 4
    OUT_OF_MEMORY = 5
    INTERNAL = 6
    TOO_LONG = 7
    TOO_DEEP = 8
    OUTPUT_TOO_LARGE = 9
    UNKNOWN_TOKEN = 10
    MISSING_OPERAND = 11
    MISSING_OPERATOR = 12
    UNBALANCED = 13
    MISPLACED_SEPARATOR = 14
    NOT_ASSOCIATIVE = 15
    INVALID_OPERAND = 16
    UNKNOWN_VARIABLE = 17
    UNKNOWN_FUNCTION = 18
    ARGUMENT_COUNT = 19
    NOT_COMPUTABLE = 20
    AMBIGUOUS_CALL = 21
    INVALID_DEFINITION = 22
    OVERLAP = 23
    DIVISION_BY_ZERO = 24
    DOMAIN = 25
    OVERFLOW = 26
    CALLBACK = 27
    AMBIGUOUS_TEXT = 28


class Error(ValueError):
    """A refused formula or definition. `str(error)` shows the line and a caret."""

    status: Status
    message: str
    span: tuple[int, int] | None
    """The offending characters are `formula[span[0]:span[1]]`. None if there is no place."""
    line: int
    """From 1; 0 if there is no place."""
    column: int


def exception(failure: sy_error, source: bytes) -> Error:
    """Turn the C error about `source` into an exception."""
    # The library shows only the part of a line around the place, so this is always enough.
    display = create_string_buffer(2048)
    lib.sy_error_render(failure, source, len(source), display, len(display), None, None)
    error = Error(display.value.decode())
    error.status, error.message = Status(failure.status), failure.message.decode()
    error.line, error.column = failure.line, failure.column
    span: Any = (characters(source[: failure.start]), characters(source[: failure.end]))
    error.span = span if failure.line else None
    return error


_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))


def characters(utf8: bytes) -> int:
    """How many characters start in these bytes."""
    return len(utf8.translate(None, _CONTINUATION_BYTES))
