"""Evaluation that takes each value from a mapping as it is reached."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from ctypes import byref, c_double, c_int64, string_at
from functools import partial
from typing import Any

from . import _abi
from ._abi import lib
from ._callbacks import callback, calling_back
from ._calls import call
from ._errors import Status
from ._numbers import number
from ._parsed import Parsed

_DECLINED = object()


def calculate(parsed: Parsed, values: Mapping[str, Any], integer: bool, checked: bool) -> Any:
    def resolve(_data: None, node: Any, operands: Any, out: Any, _error: Any) -> int:
        node = node.contents
        kind, token = _abi.NODE_KINDS[node.kind], string_at(node.token, node.token_len).decode()
        value = _answer(values, kind, token, operands[: node.child_count])
        if value is _DECLINED:
            return Status.UNKNOWN_VARIABLE
        out[0] = _integer(value, token) if integer else number(value, token)
        return 0

    function, prototype, result = (
        (lib.sy_expr_calculate_integer, _abi.sy_integer_resolver, c_int64())
        if integer
        else (lib.sy_expr_calculate, _abi.sy_resolver, c_double())
    )
    resolver = callback(prototype, resolve, Status.CALLBACK)
    arguments = (resolver, None, _abi.SY_CALCULATE_CHECKED if checked else 0, byref(result))
    call(partial(calling_back, function), parsed.handle, *arguments, source=parsed.source)
    return result.value


def _answer(values: Mapping[str, Any], kind: str, token: str, operands: list[Any]) -> Any:
    try:
        value = values[token]
    except KeyError:
        return _DECLINED
    if kind in ("name", "literal"):
        return value
    if callable(value):
        return value(*operands)
    if kind != "subscript" or len(operands) != 1:
        return _DECLINED
    # Python would count a negative index from the end.
    (index,) = operands
    if index % 1 != 0 or index < 0 and not isinstance(value, Mapping):
        raise IndexError(f"{token} has no element {index}")
    return value[int(index)]


def _integer(value: Any, name: str) -> int:
    """Check what ctypes would silently wrap."""
    if getattr(getattr(value, "dtype", None), "kind", "") == "b":
        return int(value)
    if not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if not -(1 << 63) <= operator.index(value) < 1 << 63:
        raise OverflowError(f"{name} is {value}, which a signed 64-bit integer cannot hold")
    return operator.index(value)
