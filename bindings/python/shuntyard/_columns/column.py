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
    find_missing: Callable[[], Any] | None = None
    """For text whose missing rows equal nothing, as in pandas: gives an array that marks them."""
    may_count: bool = False
    """For booleans held as objects: pandas also does arithmetic on them, as on 0 and 1."""

    def type_code(self) -> str:
        """The letter for the type of an array's elements, as in the `struct` module."""
        dtype = getattr(self.values, "dtype", None)
        return str(getattr(self.values, "typecode", "d") if dtype is None else dtype.char)

    def is_whole(self) -> bool:
        is_integer = type(self.values) is int or self.type_code().lower() in "bhilq"
        return self.kind == NUMBER and is_integer


# Reads a foreign value of any type, given its name.
Reader = Callable[[str, Any], Column]


ADVICE_ON_DATES = (
    "; compare dates and times outside the formula and pass the boolean column, "
    'as in `evaluate("recent & (x > 0)", df, recent=df["day"] >= start)`'
)


def not_real(name: str, what: str) -> TypeError:
    advice = ADVICE_ON_DATES if what.startswith(("dates", "times", "spans of time")) else ""
    return TypeError(f"{name} must hold real numbers, not {what}{advice}")
