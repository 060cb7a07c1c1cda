"""Single numbers."""

from __future__ import annotations

import sys
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from .._abi.errors import warn_inexact

# A double holds every integer up to this.
EXACT = 2**53
# The types of numbers that have been met. One within that limit needs no closer look.
PLAIN_TYPES: set[type] = {float, int}


def plain(value: Any) -> Any:
    """A scalar of NumPy, or an array of no dimensions, as Python's own. All else stays as it is."""
    numpy = sys.modules.get("numpy")
    is_scalar = numpy and (isinstance(value, numpy.generic) or type(value) is numpy.ndarray)
    return value.item() if is_scalar and not value.shape and value.dtype.kind in "biuf" else value


def is_number(value: Any) -> bool:
    """For a `plain` value. NumPy's spans of time claim to be integers."""
    return isinstance(value, (Real, Decimal)) and type(value).__name__ != "timedelta64"


def number(value: Any, what: str = "a callback's result") -> float:
    """Convert a real number. Unlike `float`, refuse text and complex ones, and warn of rounding."""
    if type(value) is float:
        return value
    value, kind = plain(value), type(value)
    # A tensor or the like, of no dimensions.
    if hasattr(type(value), "__array__") and getattr(value, "shape", None) == ():
        value = value if hasattr(value, "mask") else plain(value.__array__())
    if not is_number(value):
        raise TypeError(f"{what} must be a real number, not {kind.__name__}")
    if is_inexact(value):
        warn_inexact(what)
    return float(value)


def is_inexact(value: Any) -> bool:
    """Whether it is an integer that a double cannot hold."""
    return isinstance(value, Integral) and abs(int(value)) > EXACT and int(float(value)) != value
