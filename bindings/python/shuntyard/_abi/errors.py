"""`Error`, `FormulaWarning` and `Status`, and the functions that create and issue them."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Callable, Iterable
from copy import copy
from ctypes import create_string_buffer
from enum import IntEnum
from functools import wraps
from traceback import walk_tb
from types import FrameType
from typing import Any, TypeVar, cast

from .._help import OwnEnumMembers, OwnMembers
from . import lib, sy_error

_PACKAGE = __name__.partition(".")[0]


class Status(IntEnum, metaclass=OwnEnumMembers):
    """The kind of an `Error` or a `FormulaWarning`. The numbers are those of the C API."""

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


class _Report(metaclass=OwnMembers):
    status: Status
    message: str
    span: tuple[int, int] | None
    line: int
    column: int


class Error(_Report, ValueError):
    """A formula or a definition is invalid. This is a subclass of ValueError.

    `str(error)` shows the message, the line of the formula, and a caret under the mistake.

    Attributes:
        status: The kind of error, as a `Status`.
        message: The message alone, without the line and the caret.
        span: The mistake is `formula[span[0]:span[1]]`. None if the error has no position.
        line, column: Where the mistake starts, counted from 1. Both are 0 if it has no position.
    """


class FormulaWarning(_Report, UserWarning):
    """A formula or a value is valid, but probably does not mean what was intended.

    This is a subclass of UserWarning, with the same attributes as `Error`.
    """


Function = TypeVar("Function", bound=Callable[..., Any])
Report = TypeVar("Report", Error, FormulaWarning)


def exception(failure: sy_error, source: bytes) -> Error:
    """Convert a C error about the formula `source` into an exception."""
    return report(Error, failure, source, count_characters(source[: failure.start]))


def report(kind: type[Report], failure: sy_error, source: bytes, start: int) -> Report:
    """Convert a C error into an `Error` or a `FormulaWarning`.

    C counts positions in bytes and Python in characters. `start` is `failure.start` converted to
    characters.
    """
    # The library renders only the part of the line around the error, so this buffer is always large
    # enough.
    display = create_string_buffer(2048)
    lib.sy_error_render(failure, source, len(source), display, len(display), None, None)
    result = kind(display.value.decode())
    result.status, result.message = Status(failure.status), failure.message.decode()
    result.line, result.column = failure.line, failure.column
    end = start + count_characters(source[failure.start : failure.end])
    result.span = (start, end) if failure.line else None
    return result


def report_at(
    kind: type[Report], status: Status, message: str, source: bytes, span: tuple[int, int]
) -> Report:
    """Create an error or a warning for a problem that this package found, not the C library.

    `span` gives the position of the problem in the formula, counted in characters.
    """
    text = source.decode("utf-8", "surrogatepass")
    start, end = (len(text[:at].encode("utf-8", "surrogatepass")) for at in span)
    lines = re.split("\r\n|\r|\n", text[: span[0]].removeprefix("\ufeff"))
    truncated = message.encode()[:255].decode(errors="ignore").encode()
    failure = sy_error(status, len(lines), len(lines[-1]) + 1, start, end, truncated)
    return report(kind, failure, source, span[0])


def is_internal(frame: FrameType) -> bool:
    """Return whether a stack frame belongs to this package."""
    return str(frame.f_globals.get("__package__")).partition(".")[0] == _PACKAGE


def hide_internal_frames(error: Error) -> None:
    """Remove this package's frames from a traceback, so that a typo shows only the caller's line.

    The traceback is kept if the error came through a user's callback, whose frames are useful.
    On Python 3.9 and 3.10 the frames still show, because re-raising the error restores them.
    """
    if all(is_internal(frame) for frame, _ in walk_tb(error.__traceback__)):
        error.__traceback__ = None


def hides_internal_frames(method: Function) -> Function:
    """Decorate a public method, to apply `hide_internal_frames` to any `Error` that it raises."""

    @wraps(method)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        try:
            return method(*arguments, **keywords)
        except Error as error:
            hide_internal_frames(error)
            raise

    return cast(Function, wrapper)


def warn(found: Iterable[FormulaWarning]) -> None:
    """Issue each warning, attributed to the line that called into this package."""
    for warning in found:
        level, frame = 1, sys._getframe()
        while frame.f_back and is_internal(frame):
            level, frame = level + 1, frame.f_back
        # Issue a copy. A warnings filter may raise the warning as an exception, which attaches a
        # traceback to it. The original is cached, so a traceback on it would keep the caller's
        # frames alive.
        warnings.warn(copy(warning), stacklevel=level)


def warn_about_values(message: str, status: Status = Status.DOUBTFUL) -> None:
    """Issue a warning about a call's values. Such a warning has no position in the formula."""
    failure = sy_error(status, message=message.encode(errors="replace"))
    warn([report(FormulaWarning, failure, b"", 0)])


_USE_INTEGER_DTYPE = "integer arithmetic is exact if you pass an integer `dtype`"


def warn_inexact(name: str) -> None:
    """Warn that an integer in the input `name` was rounded to a double."""
    message = f"{name[:40]} holds an integer that a double cannot represent, so it is rounded"
    warn_about_values(f"{message}; {_USE_INTEGER_DTYPE}", Status.INEXACT)


def warn_inexact_reduction() -> None:
    """Warn that the integer result of a reduction, such as `sum(a*a)`, was rounded to a double."""
    message = "the result of a reduction is an integer that a double cannot represent"
    warn_about_values(f"{message}, so it is rounded; {_USE_INTEGER_DTYPE}", Status.INEXACT)


_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))


def count_characters(utf8: bytes) -> int:
    """Count the characters that start in these UTF-8 bytes."""
    return len(utf8.translate(None, _CONTINUATION_BYTES))
