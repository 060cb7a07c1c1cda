"""Which Python values are real numbers, and which are sequences of them."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from .._abi.errors import warn_inexact

# A double holds every integer up to this.
EXACT = 2**53


def is_number(value: Any) -> bool:
    dtype = getattr(value, "dtype", None)
    if dtype is None:
        return isinstance(value, (Real, Decimal))
    is_scalar = getattr(value, "shape", None) == () and not hasattr(value, "mask")
    return is_scalar and dtype.kind in "biuf"


def number(value: Any, what: str = "a callback's result") -> float:
    """Convert a real number. Unlike `float`, refuse text and complex ones, and warn of rounding."""
    if type(value) is float:
        return value
    rounded = real(value, what)
    if abs(rounded) >= EXACT and is_inexact(value):
        warn_inexact(what)
    return rounded


def real(value: Any, what: str) -> float:
    if not is_number(value):
        raise TypeError(f"{what} must be a real number, not {type(value).__name__}")
    return float(value)


def is_inexact(value: Any) -> bool:
    """Whether it is an integer that a double cannot hold."""
    kind = getattr(getattr(value, "dtype", None), "kind", "f")
    return (isinstance(value, Integral) or kind in "iu") and int(float(value)) != int(value)


def is_frame(value: Any) -> bool:
    """Whether it is a table of pandas, polars, pyarrow or the like."""
    return hasattr(value, "columns")


def is_sequence(value: Any) -> bool:
    """Whether going through it gives values in order, and not characters or labels."""
    is_other = isinstance(value, (str, bytes, bytearray, Mapping, set, frozenset))
    return not (is_other or is_frame(value) or is_number(value))


def array_items(name: str, value: Any) -> list[Any]:
    if not is_sequence(value) or not hasattr(value, "__len__"):
        raise TypeError(
            f"{name} takes a subscript, so it must be a sequence, not {type(value).__name__}"
        )
    return list(value)
