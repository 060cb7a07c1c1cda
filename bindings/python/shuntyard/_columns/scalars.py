"""Reads scalars: Python's numbers and strings, NumPy's scalars, and 0-dimensional arrays."""

from __future__ import annotations

import sys
from datetime import date, time, timedelta
from decimal import Decimal
from math import inf
from numbers import Real
from typing import Any

from .._abi.errors import warn_about_values, warn_inexact
from .column import ADVICE_ON_DATES, BOOLEAN, NUMBER, STRING, Column
from .libraries import is_a

# A double represents every integer up to this magnitude exactly.
MAX_EXACT_INT = 2**53
# The scalar types that the fast paths accept without further checks, provided that the value's
# magnitude is below MAX_EXACT_INT. `column` adds NumPy's types as it meets them.
PLAIN_TYPES: set[type] = {float, int}


def column(name: str, given: Any) -> Column:
    """Read a scalar, and decide whether the library should treat it as a constant input.

    A constant input follows the typing rules of a number that is written in the formula, and any
    other scalar follows those of a column. Python floats are constant inputs, and so are integers
    up to 2**53. A NumPy float is not, so that it keeps its precision as it does in NumPy. A larger
    integer is not either, so that it stays exact.
    """
    value = unwrap_numpy(given)
    # The fast paths compare each value of a type in PLAIN_TYPES with MAX_EXACT_INT. That comparison
    # overflows for float16, so float16 is never added.
    is_comparable = is_a(type(given), "numpy", "integer float32 float64")
    if is_comparable and type(value) in (float, int):
        PLAIN_TYPES.add(type(given))
    if isinstance(value, str):
        return Column(str(value), STRING, source="str")
    if type(value) is bool:
        return Column(value, BOOLEAN)
    if type(value) is int and -(2**63) <= value < 2**64:
        return Column(value, is_constant=abs(value) <= MAX_EXACT_INT)
    return Column(number(value, name), NUMBER, is_constant=value is given)


def is_scalar(value: Any) -> bool:
    """Return whether a value is one number or one string, which can be read without NumPy."""
    return isinstance(value, str) or is_number(value)


def unwrap_numpy(value: Any) -> Any:
    """Convert a NumPy scalar or 0-dimensional array to a Python number, and keep other values."""
    numpy = sys.modules.get("numpy")
    is_numpy = numpy and (isinstance(value, numpy.generic) or type(value) is numpy.ndarray)
    return value.item() if is_numpy and not value.shape and value.dtype.kind in "biuf" else value


def unwrap_tensor(value: Any) -> Any:
    """Convert a 0-dimensional array of any library to a Python number, and keep other values."""
    if getattr(value, "shape", None) != () or hasattr(value, "mask"):
        return value
    if hasattr(type(value), "__array__"):
        return unwrap_numpy(value.__array__())
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind not in ("b", "i", "u", "f") or not hasattr(value, "__float__"):
        return value
    if kind in "iu" and hasattr(value, "__index__"):
        return int(value)
    return bool(float(value)) if kind == "b" else float(value)


def is_number(value: Any) -> bool:
    """Return whether a value is a real number. The caller first unwraps any 0-dimensional array.

    NumPy's timedelta64 is excluded by name, because it registers itself as an integer type.
    """
    return isinstance(value, (Real, Decimal)) and type(value).__name__ != "timedelta64"


def is_missing(value: Any) -> bool:
    """Return whether a value is None, NaN, `pandas.NA`, `pandas.NaT` or `numpy.ma.masked`."""
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return True
    return is_number(value) and bool(value != value)


def is_temporal(kind: type) -> bool:
    """Return whether a type represents dates, times or durations."""
    return issubclass(kind, (date, time, timedelta)) or is_a(
        kind, "numpy", "datetime64 timedelta64"
    )


def number(value: Any, what: str = "a callback's result") -> float:
    """Convert a real number to a float. `what` names the value in messages.

    Unlike `float`, this refuses strings and complex numbers, and warns if an integer is rounded.
    """
    if type(value) is float:
        return value
    given = value
    value = unwrap_tensor(given)
    if not is_number(value):
        advice = ADVICE_ON_DATES if is_temporal(type(given)) else ""
        raise TypeError(f"{what} must be a real number, not {type(given).__name__}{advice}")
    warn_about_units(what, given)
    if is_inexact(value):
        warn_inexact(what)
    return float(value)


def is_inexact(value: Any) -> bool:
    """Return whether converting a number to a double would change its integer part."""
    if (
        isinstance(value, float)
        or not is_number(value)
        or not MAX_EXACT_INT <= abs(float(value)) < inf
    ):
        return False
    return int(float(value)) != int(value)


def warn_about_units(name: str, value: Any) -> None:
    """Warn if a value has a physical unit, which is lost when the value is converted to numbers."""
    unit = getattr(value, "units", None)
    unit = getattr(value, "unit", None) if unit is None else unit
    if unit is not None and str(unit) not in ("", "dimensionless"):
        warn_about_values(
            f"{name[:40]} has the unit {str(unit)[:40]}, which is dropped; "
            "convert it to the unit that the formula expects, and pass its magnitude"
        )
