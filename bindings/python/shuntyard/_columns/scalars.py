"""Single numbers."""

from __future__ import annotations

import sys
from datetime import date, time, timedelta
from decimal import Decimal
from math import inf
from numbers import Real
from typing import Any

from .._abi.errors import warn_inexact, warn_of_values
from .column import ADVICE_ON_DATES, NUMBER, STRING, TRUTH, Column
from .libraries import is_a

# A double holds every integer up to this.
EXACT = 2**53
# The types of numbers that have been met. One within that limit needs no closer look.
PLAIN_TYPES: set[type] = {float, int}


def column(name: str, given: Any) -> Column:
    """As in NumPy, a float of NumPy's keeps its precision. A large int counts as a column."""
    value = plain(given)
    # A float16 cannot be compared with EXACT, which overflows it.
    is_comparable = is_a(type(given), "numpy", "integer float32 float64")
    if is_comparable and type(value) in (float, int):
        PLAIN_TYPES.add(type(given))
    if isinstance(value, str):
        return Column(str(value), STRING, source="str")
    if type(value) is bool:
        return Column(value, TRUTH)
    if type(value) is int and -(2**63) <= value < 2**64:
        return Column(value, is_constant=abs(value) <= EXACT)
    return Column(number(value, name), NUMBER, is_constant=value is given)


def is_single(value: Any) -> bool:
    """Whether it is one value, and so needs no NumPy."""
    return isinstance(value, str) or is_number(value)


def plain(value: Any) -> Any:
    """A scalar of NumPy, or an array of no dimensions, as Python's own. All else stays as it is."""
    numpy = sys.modules.get("numpy")
    is_scalar = numpy and (isinstance(value, numpy.generic) or type(value) is numpy.ndarray)
    return value.item() if is_scalar and not value.shape and value.dtype.kind in "biuf" else value


def bare(value: Any) -> Any:
    """The same for a tensor or the like, of no dimensions."""
    if getattr(value, "shape", None) != () or hasattr(value, "mask"):
        return value
    if hasattr(type(value), "__array__"):
        return plain(value.__array__())
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind not in ("b", "i", "u", "f") or not hasattr(value, "__float__"):
        return value
    is_whole = kind in "iu" and hasattr(value, "__index__")
    return int(value) if is_whole else bool(float(value)) if kind == "b" else float(value)


def is_number(value: Any) -> bool:
    """For a `plain` value. NumPy's spans of time claim to be integers."""
    return isinstance(value, (Real, Decimal)) and type(value).__name__ != "timedelta64"


def is_missing(value: Any) -> bool:
    """Whether an object is None, a NaN, or the missing value of pandas or of NumPy's masks."""
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return True
    return is_number(value) and bool(value != value)


def is_temporal(kind: type) -> bool:
    """Whether it is a type of dates, times or spans of time."""
    return issubclass(kind, (date, time, timedelta)) or is_a(
        kind, "numpy", "datetime64 timedelta64"
    )


def number(value: Any, what: str = "a callback's result") -> float:
    """Convert a real number. Unlike `float`, refuse text and complex ones, and warn of rounding."""
    if type(value) is float:
        return value
    given, value = value, bare(value)
    if not is_number(value):
        advice = ADVICE_ON_DATES if is_temporal(type(given)) else ""
        raise TypeError(f"{what} must be a real number, not {type(given).__name__}{advice}")
    warn_of_units(what, given)
    if is_inexact(value):
        warn_inexact(what)
    return float(value)


def is_inexact(value: Any) -> bool:
    """Whether it is so large that a double cannot hold even its whole part."""
    if isinstance(value, float) or not is_number(value) or not EXACT <= abs(float(value)) < inf:
        return False
    return int(float(value)) != int(value)


def warn_of_units(name: str, value: Any) -> None:
    """The quantities of pint, astropy, unyt and their like hand over their bare numbers."""
    unit = getattr(value, "units", None)
    unit = getattr(value, "unit", None) if unit is None else unit
    if unit is not None and str(unit) not in ("", "dimensionless"):
        warn_of_values(
            f"{name[:40]} has the unit {str(unit)[:40]}, which is dropped; "
            "convert it to the unit that the formula expects, and pass its magnitude"
        )
