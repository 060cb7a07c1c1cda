"""Which Python values are real numbers."""

from __future__ import annotations

from decimal import Decimal
from numbers import Real
from typing import Any


def is_number(value: Any) -> bool:
    dtype = getattr(value, "dtype", None)
    if dtype is None:
        return isinstance(value, (Real, Decimal))
    is_scalar = getattr(value, "shape", None) == () and not hasattr(value, "mask")
    return is_scalar and dtype.kind in "biuf"


def number(value: Any, what: str = "a callback's result") -> float:
    """Convert a real number. Unlike `float`, refuse text and anything complex."""
    if type(value) is float:
        return value
    if not is_number(value):
        raise TypeError(f"{what} must be a real number, not {type(value).__name__}")
    return float(value)
