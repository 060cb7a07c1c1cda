"""The exception, the warning, and the status numbers."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterable
from copy import copy
from ctypes import create_string_buffer
from enum import IntEnum
from types import FrameType
from typing import TypeVar

from . import lib, sy_error

_PACKAGE = __name__.partition(".")[0]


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
    DOUBTFUL = 29
    INEXACT = 30
    NOT_DIFFERENTIABLE = 31
    UNSIGNED = 32


class _Report:
    status: Status
    message: str
    span: tuple[int, int] | None
    """The offending characters are `formula[span[0]:span[1]]`. None if there is no place."""
    line: int
    """From 1; 0 if there is no place."""
    column: int


class Error(_Report, ValueError):
    """A refused formula or definition. `str(error)` shows the line and a caret."""


class FormulaWarning(_Report, UserWarning):
    """A formula or a value that is unlikely to be read as meant. It has an `Error`'s fields."""


Report = TypeVar("Report", Error, FormulaWarning)


def exception(failure: sy_error, source: bytes) -> Error:
    """Turn the C error about `source` into an exception."""
    return report(Error, failure, source, characters(source[: failure.start]))


def report(kind: type[Report], failure: sy_error, source: bytes, start: int) -> Report:
    """`start` is the place in characters."""
    # The library shows only the part of a line around the place, so this is always enough.
    display = create_string_buffer(2048)
    lib.sy_error_render(failure, source, len(source), display, len(display), None, None)
    made = kind(display.value.decode())
    made.status, made.message = Status(failure.status), failure.message.decode()
    made.line, made.column = failure.line, failure.column
    end = start + characters(source[failure.start : failure.end])
    made.span = (start, end) if failure.line else None
    return made


def placed(
    kind: type[Report], status: Status, message: str, source: bytes, span: tuple[int, int]
) -> Report:
    """A report of this package's own, about the characters at `span`."""
    text = source.decode("utf-8", "surrogatepass")
    start, end = (len(text[:at].encode("utf-8", "surrogatepass")) for at in span)
    lines = re.split("\r\n|\r|\n", text[: span[0]].removeprefix("\ufeff"))
    words = message.encode()[:255].decode(errors="ignore").encode()
    failure = sy_error(status, len(lines), len(lines[-1]) + 1, start, end, words)
    return report(kind, failure, source, span[0])


def is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__package__")).partition(".")[0] == _PACKAGE


def warn(found: Iterable[FormulaWarning]) -> None:
    """Raise each at the line that called into this package."""
    for warning in found:
        level, frame = 1, sys._getframe()
        while frame.f_back and is_ours(frame):
            level, frame = level + 1, frame.f_back
        # A filter may raise it, and a kept one would then hold on to the caller's frames.
        warnings.warn(copy(warning), stacklevel=level)


def warn_of_values(message: str, status: Status = Status.DOUBTFUL) -> None:
    """Raise a warning that has no place in the formula."""
    failure = sy_error(status, message=message.encode(errors="replace"))
    warn([report(FormulaWarning, failure, b"", 0)])


def warn_inexact(name: str) -> None:
    message = f"{name[:40]} holds an integer that a double cannot, so it is rounded"
    warn_of_values(f"{message}; whole arithmetic is exact, with an integer `dtype`", Status.INEXACT)


_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))


def characters(utf8: bytes) -> int:
    """How many characters start in these bytes."""
    return len(utf8.translate(None, _CONTINUATION_BYTES))
