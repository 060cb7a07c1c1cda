"""The one plain type that every foreign value becomes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._abi import KINDS

NUMBER, TRUTH, FLAG, STRING, TEXT, CATEGORY, ANY, MEMBER, WHOLE = range(len(KINDS))


@dataclass
class Column:
    values: Any
    """A number, a bool, a str, or an array of a type that the library reads. None for text."""
    kind: int = NUMBER
    missing: Any = None
    """True for the rows that have no value, if there may be any."""
    equals: Callable[[str], Any] | None = None
    """For text: gives an array that is true for the rows that equal a string."""
    source: str = ""
    """For text: what it is, to refuse it by where numbers are needed."""
    fill_value: Any = None
    """A masked array's own."""
    indexes: tuple[Any, ...] = ()
    """For pandas and xarray: each axis's index, or None."""
    dimensions: tuple[Any, ...] = ()
    """For xarray: each axis's name."""
    objects: Callable[[], Any] | None = None
    """For text: gives an array of Python's own strings. It is slower than a few `equals`."""
    is_constant: bool = True
    """For one number: whether it counts as a number in the formula does, and not as a column."""

    def is_whole(self) -> bool:
        values = self.values
        code = getattr(getattr(values, "dtype", None), "char", None) or getattr(
            values, "typecode", "d"
        )
        return self.kind == NUMBER and (type(values) is int or code.lower() in "bhilq")


# Reads a foreign value of any type, given its name.
Reader = Callable[[str, Any], Column]


def not_real(name: str, what: object) -> TypeError:
    return TypeError(f"{name} must hold real numbers, not {what}")
