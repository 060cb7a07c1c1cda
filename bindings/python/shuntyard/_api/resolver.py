"""Implements `calculate`, which looks each name up in a mapping when evaluation reaches it."""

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
from .._columns.scalars import number, unwrap_numpy
from .._formulas.parsed import Parsed
from .._help import OwnMembers

_DECLINED = object()


class Unsigned(int, metaclass=OwnMembers):
    """An `int` that has C's type `uint64_t` in `calculate(..., integer=True)`.

    Pass `Unsigned(n)` to make an input unsigned. An unsigned result is returned as this type.
    """


def calculate(parsed: Parsed, values: Mapping[str, Any], integer: bool, checked: bool) -> float:
    def resolve(_data: None, node: Any, operands: Any, out: Any, _error: Any) -> int:
        node = node.contents
        kind = _abi.NODE_KINDS[node.kind]
        token = string_at(node.token, node.token_len).decode()
        given = [_from_c_integer(it) if integer else it for it in operands[: node.child_count]]
        if kind == "infix" and parsed.kind(node.children[1]) == MEMBER:
            given[1] = parsed.nodes[node.children[1]].token
        value = _look_up(values, kind, token, given)
        if value is _DECLINED:
            return Status.UNKNOWN_VARIABLE
        out[0] = _to_c_integer(value, token) if integer else number(value, token)
        return 0

    if integer:
        warn(it for it in parsed.first_warnings if it.status == Status.UNSIGNED)
    function = lib.sy_expr_calculate_typed if integer else lib.sy_expr_calculate
    prototype = _abi.sy_typed_resolver if integer else _abi.sy_resolver
    result = _abi.sy_integer() if integer else c_double()
    resolver = callback(prototype, resolve, Status.CALLBACK)
    arguments = (resolver, None, _abi.SY_CALCULATE_CHECKED if checked else 0, byref(result))
    call(partial(calling_back, function), parsed.handle, *arguments, source=parsed.source)
    return _from_c_integer(result) if integer else float(result.value)


def _from_c_integer(value: Any) -> int:
    return Unsigned(value.bits % 2**64) if value.is_unsigned else int(value.bits)


def _look_up(values: Mapping[str, Any], kind: str, token: str, operands: list[Any]) -> Any:
    """Return the value of a name, a call or a subscript, or _DECLINED if `values` has none."""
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
    # Refuse a negative index into a sequence, which Python would count from the end.
    (index,) = operands
    if index % 1 != 0 or index < 0 and not isinstance(value, Mapping):
        raise IndexError(f"{token} has no element {index}")
    return value[int(index)]


def _to_c_integer(value: Any, name: str) -> _abi.sy_integer:
    """Convert a value to `sy_integer`. The range is checked, because ctypes would silently wrap."""
    value = unwrap_numpy(value)
    if not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    exact = operator.index(value)
    is_unsigned = isinstance(value, Unsigned)
    if not 0 <= exact + (0 if is_unsigned else 2**63) < 2**64:
        kind = "an unsigned" if is_unsigned else "a signed"
        advice = "; pass `shuntyard.Unsigned(value)`" * (0 <= exact < 2**64)
        raise OverflowError(f"{name} is {exact}, which {kind} 64-bit integer cannot hold{advice}")
    return _abi.sy_integer(exact, is_unsigned)
