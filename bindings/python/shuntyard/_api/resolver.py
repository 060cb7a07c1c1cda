"""Evaluation that takes each value from a mapping as it is reached."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from ctypes import byref, c_double, string_at
from functools import partial
from typing import Any

from .. import _abi
from .._abi import lib
from .._abi.callbacks import callback, calling_back
from .._abi.calls import call
from .._abi.errors import Status, warn
from .._columns.column import MEMBER
from .._columns.scalars import number, plain
from .._formulas.parsed import Parsed

_DECLINED = object()


class Unsigned(int):
    """An integer of C's type `uint64_t`: a result of `calculate`, or a value for it."""


def calculate(parsed: Parsed, values: Mapping[str, Any], integer: bool, checked: bool) -> float:
    def resolve(_data: None, node: Any, operands: Any, out: Any, _error: Any) -> int:
        node = node.contents
        kind, token = _abi.NODE_KINDS[node.kind], string_at(node.token, node.token_len).decode()
        given = [_whole(it) if integer else it for it in operands[: node.child_count]]
        if kind == "infix" and parsed.kind(node.children[1]) == MEMBER:
            given[1] = parsed.nodes[node.children[1]].token
        value = _answer(values, kind, token, given)
        if value is _DECLINED:
            return Status.UNKNOWN_VARIABLE
        out[0] = _integer(value, token) if integer else number(value, token)
        return 0

    if integer:
        warn(it for it in parsed.first_warnings if it.status == Status.UNSIGNED)
    function, prototype, result = (
        (lib.sy_expr_calculate_typed, _abi.sy_typed_resolver, _abi.sy_integer())
        if integer
        else (lib.sy_expr_calculate, _abi.sy_resolver, c_double())
    )
    resolver = callback(prototype, resolve, Status.CALLBACK)
    arguments = (resolver, None, _abi.SY_CALCULATE_CHECKED if checked else 0, byref(result))
    call(partial(calling_back, function), parsed.handle, *arguments, source=parsed.source)
    return _whole(result) if integer else float(result.value)


def _whole(value: Any) -> int:
    return Unsigned(value.bits % 2**64) if value.is_unsigned else int(value.bits)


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


def _integer(value: Any, name: str) -> _abi.sy_integer:
    """Check what ctypes would silently wrap."""
    value = plain(value)
    if not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    whole, is_unsigned = operator.index(value), isinstance(value, Unsigned)
    if not 0 <= whole + (0 if is_unsigned else 2**63) < 2**64:
        kind = "an unsigned" if is_unsigned else "a signed"
        advice = "; pass `shuntyard.Unsigned(value)`" * (0 <= whole < 2**64)
        raise OverflowError(f"{name} is {whole}, which {kind} 64-bit integer cannot hold{advice}")
    return _abi.sy_integer(whole, is_unsigned)
